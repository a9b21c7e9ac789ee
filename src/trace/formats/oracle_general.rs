//! libCacheSim's oracleGeneral: 24 bytes of time (u32), key (u64), size (u32) and the position of
//! the key's next reference (i64), which is not trusted.

use super::{Class, Format, Layout, Opened, Parser, ZEROED, fixed_records, u32_at, u64_at};
use crate::trace::batch::Batch;
use crate::trace::sample::Sample;
use crate::trace::{Access, Kind};

pub static FORMAT: Format = Format {
    name: "oracle-general",
    class: Class::Binary,
    fits,
    open: |sample, _| {
        let has_sizes = sample.bytes.as_chunks::<RECORD>().0.iter().any(|at| u32_at(at, 12) != 1);
        let layout = if has_sizes { Layout::objects() } else { Layout::keys() };
        Ok(Opened::new(OracleGeneral { looks_ahead: fits(sample) }, layout))
    },
};

const RECORD: usize = 24;

/// The format has no magic number. Real logs are slightly out of order now and then.
pub(super) fn fits(sample: &Sample) -> bool {
    let records = sample.bytes.as_chunks::<RECORD>().0;
    let is_ahead = |&(index, record): &(usize, &[u8; RECORD])| match u64_at(record, 16) as i64 {
        -1 | i64::MAX => true,
        next => (index as i64 + 1..1 << 44).contains(&next),
    };
    let ahead = records.iter().enumerate().filter(is_ahead).count();
    let falls = records.windows(2).filter(|at| u32_at(&at[1], 0) < u32_at(&at[0], 0)).count();
    ahead > 0
        && (records.len() - ahead + falls) * 20 <= records.len()
        && !super::native::has_magic(sample)
}

/// A record of size 1. `position` and `next` count from 0.
pub fn encode(position: u64, key: u64, next: Option<u64>) -> [u8; RECORD] {
    let mut record = [0; RECORD];
    // The time is in seconds, and must not fall.
    record[..4].copy_from_slice(&((position >> 20) as u32).to_le_bytes());
    record[4..12].copy_from_slice(&key.to_le_bytes());
    record[12] = 1;
    record[16..].copy_from_slice(&next.map_or(-1, |next| next as i64 + 1).to_le_bytes());
    record
}

struct OracleGeneral {
    /// Whether records give their next reference, so that none can be all zeros.
    looks_ahead: bool,
}

impl Parser for OracleGeneral {
    fn cut(&self, data: &[u8]) -> usize {
        data.len() - data.len() % RECORD
    }

    fn parse(&self, chunk: &[u8], _: bool, batch: &mut Batch) {
        fixed_records::<RECORD>(chunk, batch, |record, batch| {
            if self.looks_ahead && *record == [0; RECORD] {
                return Err(ZEROED);
            }
            batch.accesses.push(Access::new(Kind::Load, u64_at(record, 4), 1));
            Ok(())
        });
    }
}
