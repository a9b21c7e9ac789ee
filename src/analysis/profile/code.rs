//! A profile's misses by source line.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use crate::analysis::symbols::{Owner, Place, Symbols};
use crate::hierarchy::{Machine, Misses, Outcome};

/// A source line or, without debug information, a function or an instruction.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Code {
    /// Where it is.
    pub place: Place,
    /// That of its instruction with the most misses. `None` where the trace names no instruction.
    pub address: Option<u64>,
    /// By origin.
    pub(crate) accesses: [u64; 3],
    pub(crate) by_cache: Vec<Misses>,
    caches: Arc<[String]>,
}

impl Code {
    /// Each cache's name, and the misses there that this code set off.
    pub fn misses(&self) -> impl Iterator<Item = (&str, u64)> {
        self.caches.iter().map(String::as_str).zip(self.by_cache.iter().map(Misses::total))
    }

    pub(crate) fn total(&self) -> u64 {
        self.by_cache.iter().map(Misses::total).sum()
    }
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Row<'a> {
            #[serde(flatten)]
            place: &'a Place,
            address: Option<String>,
            #[serde(serialize_with = "by_name")]
            misses: &'a Code,
        }
        fn by_name<S: Serializer>(code: &&Code, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_map(code.misses())
        }
        let address = self.address.map(|address| format!("{address:#x}"));
        Row { place: &self.place, address, misses: self }.serialize(serializer)
    }
}

/// All the code that ran, the most misses first.
pub fn by_line(machine: &Machine, outcome: &Outcome, symbols: &mut Symbols) -> Vec<Code> {
    let Outcome { sites, charges, .. } = outcome;
    let caches: Arc<[String]> = machine.caches.iter().map(|cache| cache.name.clone()).collect();
    let mut worst_first =
        Vec::from_iter((0..sites.addresses.len()).filter(|&site| sites.references[site] > 0));
    let total = |site| charges.misses(site).iter().map(Misses::total).sum::<u64>();
    worst_first.sort_by_cached_key(|&site| (Reverse(total(site)), sites.addresses[site]));
    let mut rows = HashMap::new();
    let mut code = Vec::new();
    for site in worst_first {
        let address = (site > 0).then(|| sites.addresses[site]);
        let (place, owner) = address.map(|address| symbols.resolve(address)).unwrap_or_default();
        let key = match place {
            Place { line: Some(_), .. } => (Owner::Unknown, None),
            Place { function: Some(_), .. } => (owner, None),
            _ => (Owner::Unknown, address),
        };
        let row = *rows.entry((place.clone(), key)).or_insert_with(|| {
            let by_cache = vec![Misses::default(); caches.len()];
            code.push(Code {
                place,
                address,
                accesses: [0; 3],
                by_cache,
                caches: Arc::clone(&caches),
            });
            code.len() - 1
        });
        let row = &mut code[row];
        row.accesses.iter_mut().zip(charges.accesses[site]).for_each(|(sum, count)| *sum += count);
        row.by_cache.iter_mut().zip(charges.misses(site)).for_each(|(sum, misses)| sum.add(misses));
    }
    code.sort_by_cached_key(|row| Reverse(row.total()));
    code
}
