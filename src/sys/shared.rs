//! Memory that a child process fills and this one reads.

use std::fs::File;
use std::io;

use memmap2::Mmap;
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};
use rustix::process::{Resource, getrlimit};

pub struct SharedWords {
    /// For the child to map.
    pub file: File,
    map: Mmap,
}

impl SharedWords {
    pub fn new(words: usize) -> io::Result<Self> {
        let length = 8 * words as u64;
        // The kernel takes this for a file, and would end the process for exceeding the limit.
        if getrlimit(Resource::Fsize).current.is_some_and(|limit| limit < length) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let file =
            File::from(memfd_create("missrate", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?);
        file.set_len(length)?;
        fcntl_add_seals(&file, SealFlags::SHRINK)?;
        // SAFETY: the seal keeps every page there. The child writes only to the parts that it has
        // been told are free, and any bytes are valid words.
        let map = unsafe { Mmap::map(&file)? };
        Ok(Self { file, map })
    }

    pub fn words(&self, start: usize, count: usize) -> &[u64] {
        bytemuck::cast_slice(&self.map[8 * start..][..8 * count])
    }
}
