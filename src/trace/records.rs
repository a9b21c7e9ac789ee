//! What the binary formats with records of one length share.

use super::batch::Batch;
use super::chunks::Parser;

pub const ZEROED: &str = "found a record of zeros, so part of the file is lost";

/// Records of `length` bytes. `parse` says what is wrong with one, and then adds nothing.
pub struct Records<F> {
    length: usize,
    parse: F,
}

impl<F: Fn(&[u8], &mut Batch) -> Result<(), &'static str>> Records<F> {
    pub fn new(length: usize, parse: F) -> Self {
        Self { length, parse }
    }
}

impl<F: Fn(&[u8], &mut Batch) -> Result<(), &'static str> + Send + Sync> Parser for Records<F> {
    fn cut(&self, data: &[u8]) -> usize {
        data.len() - data.len() % self.length
    }

    fn parse(&self, chunk: &[u8], _: bool, batch: &mut Batch) {
        let length = self.length;
        for (index, record) in chunk.chunks_exact(length).enumerate() {
            if let Err(problem) = (self.parse)(record, batch)
                && !batch.reject(index * length, || problem.into())
            {
                return;
            }
        }
        let whole = self.cut(chunk);
        if whole < chunk.len() {
            batch.cut_short = true;
            batch.reject(whole, || format!("truncated within a record of {length} bytes"));
        }
    }
}

#[inline]
pub fn is_zeroed(record: &[u8]) -> bool {
    record.iter().all(|&byte| byte == 0)
}

#[inline]
pub fn u64_at(record: &[u8], offset: usize) -> u64 {
    u64::from_le(bytemuck::pod_read_unaligned(&record[offset..offset + 8]))
}

#[inline]
pub fn u32_at(record: &[u8], offset: usize) -> u32 {
    u32::from_le(bytemuck::pod_read_unaligned(&record[offset..offset + 4]))
}
