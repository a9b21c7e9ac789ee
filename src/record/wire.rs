//! Reads what `tool.c` writes.

use std::io::{self, Read};
use std::ops::Range;

use crate::trace::{Access, Kind, LoadedObject};

const BUFFER_WORDS: usize = 1 << 16;
/// Accesses are passed on in batches that stay in the processor's cache.
const BATCH: usize = 2048;

/// How the stream ended.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum End {
    #[default]
    Abruptly,
    InExec,
    Properly,
}

#[derive(Default)]
pub struct Wire {
    pub end: End,
    pub objects: Vec<LoadedObject>,
    /// Every segment's accesses, and the places among them that take a data address.
    described: Vec<Access>,
    data: Vec<u8>,
    segments: Vec<(Range<usize>, Range<usize>)>,
    batch: Vec<Access>,
}

fn malformed() -> io::Error {
    io::Error::other("the Valgrind tool sent something unexpected")
}

impl Wire {
    /// Reads `pipe` to its end. A message that was cut off is dropped.
    pub fn read(
        mut pipe: impl Read,
        mut sink: impl FnMut(&[Access]) -> io::Result<()>,
    ) -> io::Result<Self> {
        let mut wire = Self::default();
        let mut buffer = vec![0u64; BUFFER_WORDS];
        let mut filled = 0;
        loop {
            match pipe.read(&mut bytemuck::cast_slice_mut(&mut buffer)[filled..]) {
                Ok(0) => return sink(&wire.batch).map(|()| wire),
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(error),
            }
            let mut taken = 0;
            while let Some(length) = wire.take_message(&buffer[taken..filled / 8])? {
                taken += length;
                if wire.batch.len() >= BATCH {
                    sink(&wire.batch)?;
                    wire.batch.clear();
                }
            }
            buffer.copy_within(taken..filled.div_ceil(8), 0);
            filled -= taken * 8;
        }
    }

    /// Returns the message's length, or `None` if it is not all there yet.
    #[inline]
    fn take_message(&mut self, words: &[u64]) -> io::Result<Option<usize>> {
        let Some((&head, rest)) = words.split_first() else { return Ok(None) };
        let message = head >> 56;
        let count = (head << 8 >> 8) as usize;
        let length = match message {
            0 => self.segments.get(count).ok_or_else(malformed)?.1.len(),
            1 => 2 * count,
            2 => 3 + count.div_ceil(8),
            _ => 0,
        };
        let Some(body) = rest.get(..length) else { return Ok(None) };
        match message {
            0 => self.run(count, body),
            1 => self.describe(body),
            2 => self.add_object(body, count),
            3 => self.end = End::InExec,
            4 => self.end = End::Abruptly,
            5 => self.end = End::Properly,
            _ => return Err(malformed()),
        }
        Ok(Some(1 + length))
    }

    #[inline]
    fn run(&mut self, segment: usize, addresses: &[u64]) {
        let (accesses, data) = self.segments[segment].clone();
        let start = self.batch.len();
        self.batch.extend_from_slice(&self.described[accesses]);
        for (&place, &address) in self.data[data].iter().zip(addresses) {
            let access = &mut self.batch[start + usize::from(place)];
            // A wild pointer may point at the very end of the address space.
            access.address = address.min(u64::from(access.size).wrapping_neg());
        }
    }

    fn describe(&mut self, body: &[u64]) {
        let accesses = self.described.len();
        let data = self.data.len();
        for (place, &[shape, code]) in body.as_chunks().0.iter().enumerate() {
            let kind = Kind::ACCESSES[(shape & 3) as usize];
            self.described.push(Access::new(kind, code, (shape >> 2) as u32));
            self.data.extend((kind != Kind::Fetch).then_some(place as u8));
        }
        self.segments.push((accesses..self.described.len(), data..self.data.len()));
    }

    fn add_object(&mut self, body: &[u64], path_length: usize) {
        let path =
            String::from_utf8_lossy(&bytemuck::cast_slice(&body[3..])[..path_length]).into_owned();
        let object =
            LoadedObject { path, start: body[0], end: body[1], offset: body[2], crc32: None };
        if !self.objects.contains(&object) {
            self.objects.push(object);
        }
    }
}
