//! ChampSim: 64 bytes an instruction. Its address, two flags, six registers, two store addresses
//! and four load addresses, of which zero means unused.

use super::{Class, Format, Layout, Opened, Parser, ZEROED, fixed_records, u64_at};
use crate::trace::batch::Batch;
use crate::trace::sample::Sample;
use crate::trace::{Access, Kind};

pub static FORMAT: Format = Format {
    name: "champsim",
    class: Class::Binary,
    fits,
    open: |_, _| Ok(Opened::new(ChampSim, Layout::program())),
};

const RECORD: usize = 64;

fn has_flags(record: &[u8; RECORD]) -> bool {
    record[8] <= 1 && record[9] <= 1
}

/// The format has no magic number.
fn fits(sample: &Sample) -> bool {
    let records = sample.bytes.as_chunks::<RECORD>().0;
    let is_sound = |record| has_flags(record) && u64_at(record, 0) != 0;
    !records.is_empty()
        && records.iter().all(is_sound)
        && !super::native::has_magic(sample)
        && !super::oracle_general::fits(sample)
}

struct ChampSim;

impl Parser for ChampSim {
    fn cut(&self, data: &[u8]) -> usize {
        data.len() - data.len() % RECORD
    }

    fn parse(&self, chunk: &[u8], _: bool, batch: &mut Batch) {
        use Kind::{Load, Store};
        fixed_records(chunk, batch, |record, batch| {
            if !has_flags(record) {
                return Err("found a ChampSim record whose branch flags are not 0 or 1");
            }
            if *record == [0; RECORD] {
                return Err(ZEROED);
            }
            batch.accesses.push(Access::new(Kind::Fetch, u64_at(record, 0), 0));
            for (kind, at) in
                [(Load, 32), (Load, 40), (Load, 48), (Load, 56), (Store, 16), (Store, 24)]
            {
                let address = u64_at(record, at);
                if address != 0 {
                    batch.accesses.push(Access::new(kind, address, 0));
                }
            }
            Ok(())
        });
    }
}
