//! Stack distances: for each reference, the fewest frames with which it hits. LRU and OPT have
//! them, so one pass gives their misses at every size.

mod opt;
mod ranks;

use std::ops::ControlFlow;

pub use opt::opt_distances;
pub use ranks::{NO_SLOT, Ranks};

use crate::context::Context;
use crate::error::Result;
use crate::pages::Trace;

/// The counted references that are not cold, by their distance. Entry 0 is unused.
pub struct Distances(pub Vec<u64>);

impl Distances {
    fn new(trace: &Trace) -> Self {
        Self(vec![0; trace.page_count() + 1])
    }

    /// Fills in distance 1, which takes no work to find: it is whatever is left.
    fn complete(mut self, trace: &Trace) -> Self {
        let deeper: u64 = self.0[2..].iter().sum();
        self.0[0] = 0;
        self.0[1] = trace.summary.references - trace.cold_misses - deeper;
        self
    }

    /// The misses with 1, 2, 3… frames, up to the footprint.
    pub fn misses(&self, trace: &Trace) -> Vec<u64> {
        let mut misses = trace.summary.references;
        self.0[1..]
            .iter()
            .map(|hits| {
                misses -= hits;
                misses
            })
            .collect()
    }
}

/// LRU's distance is the reuse distance: the distinct pages since the last use, itself included.
pub fn lru_distances(trace: &Trace, context: &Context) -> Result<Distances> {
    let mut distances = Distances::new(trace);
    let mut stack = Ranks::default();
    let mut slots = vec![NO_SLOT; trace.page_count()];
    trace.scan(context, |bursts, is_counted| {
        for &page in bursts.pages {
            let slot = slots[page as usize];
            let distance = if slot == NO_SLOT { 0 } else { stack.remove(slot) + 1 };
            distances.0[distance] += u64::from(is_counted);
            stack.push(page, &mut slots);
        }
        ControlFlow::Continue(())
    })?;
    Ok(distances.complete(trace))
}
