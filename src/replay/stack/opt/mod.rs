//! OPT's stack distances in one forward pass. A plain list is quickest while distances are small.
//! Once they are not, a row with trees takes over, and bounds the time for a reference.

mod list;
mod row;
mod trees;

use super::Distances;
use crate::collections::lengthen;
use crate::error::{Result, refuse};
use crate::pages::{Block, Consumer, Growth, Trace};
use crate::sys::lanes::widened;
use crate::words::grouped;
use list::List;
use row::{MOST_PAGES, Row};

/// About what the row takes for a reference, in steps along the list.
const STEPS_PER_REFERENCE: u64 = 48;
/// The list may save up so many steps for a stretch of large distances.
const MOST_CREDIT: u64 = 1 << 24;

enum Method {
    List(List),
    Row(Box<Row>),
}

pub struct OptStack {
    warmup: u64,
    distances: Distances,
    method: Method,
    credit: u64,
}

impl OptStack {
    pub fn new(warmup: u64) -> Self {
        let method = Method::List(List::default());
        Self { warmup, distances: Distances(Vec::new()), method, credit: MOST_CREDIT }
    }

    pub fn finish(self, trace: &Trace) -> Distances {
        self.distances.complete(trace)
    }

    fn follow(&mut self, pages: &[u32], weight: u64) {
        let counts = &mut self.distances.0[..];
        for piece in pages.chunks(256) {
            match &mut self.method {
                Method::List(list) => {
                    piece.iter().for_each(|&page| counts[list.reference(page)] += weight);
                    let earned = self.credit + STEPS_PER_REFERENCE * piece.len() as u64;
                    match earned.checked_sub(std::mem::take(&mut list.steps)) {
                        Some(left) => self.credit = left.min(MOST_CREDIT),
                        None => self.method = Method::Row(Box::new(list.to_row())),
                    }
                }
                Method::Row(row) => widened(
                    #[inline(always)]
                    || {
                        for &page in piece {
                            counts[row.reference(page)] += weight;
                        }
                    },
                ),
            }
        }
    }
}

impl Consumer for OptStack {
    fn grow(&mut self, growth: Growth) -> Result<()> {
        if growth.pages > MOST_PAGES {
            refuse!(
                "OPT's curve takes at most {} distinct pages; `run` gives it at some sizes",
                grouped(MOST_PAGES as u64)
            );
        }
        lengthen(&mut self.distances.0, growth.pages + 1, 0);
        match &mut self.method {
            Method::List(list) => list.grow(growth.pages),
            Method::Row(row) => row.grow(growth.pages),
        }
        Ok(())
    }

    fn take(&mut self, block: &Block) -> Result<()> {
        let mut bursts = block.bursts();
        self.follow(bursts.split_before(self.warmup).pages, 0);
        self.follow(bursts.pages, 1);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::parts::Rng;

    #[test]
    fn the_row_agrees_with_the_list_wherever_it_takes_over() {
        let mut rng = Rng::new(5);
        for _ in 0..200 {
            let pages = 1 << rng.below(11);
            let mut list = List::default();
            list.grow(pages);
            let mut row = None;
            let switch = rng.below(2000) >> rng.below(12);
            for time in 0..4000 {
                if time == switch {
                    row = Some(list.to_row());
                }
                let spread = 1 + rng.below(pages);
                let page =
                    if time / 700 % 2 == 0 { rng.below(spread) } else { time % pages } as u32;
                let distance = list.reference(page);
                assert!(row.as_mut().is_none_or(|row| row.reference(page) == distance));
            }
        }
    }
}
