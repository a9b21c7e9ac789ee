//! Least frequently used: the fewest references since it was loaded, and of those the least
//! recently used.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};

use super::{About, Evictor, Guarantee, Needs, View};
use crate::pages::PageId;

pub static ABOUT: About = About {
    title: "LFU",
    name: "lfu",
    evicts: "the least referenced since loading",
    guarantee: Guarantee::Unbounded,
    time: "O(log k)",
    ..About::PLAIN
};

/// References since loading, then the last use.
type Rank = (u64, u64);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Held {
    page: PageId,
    uses_before: u64,
}

impl Held {
    #[inline(always)]
    fn rank(self, view: &View<()>) -> Rank {
        (view.uses(self.page) - self.uses_before, view.last_use(self.page))
    }
}

pub struct Lfu {
    /// The page loaded last, which is usually the victim once the others have built up counts.
    latest: Option<Held>,
    /// In load order. The first that has had no hit is the victim.
    newcomers: VecDeque<Held>,
    /// The others, by their rank when last looked at. Ranks only rise.
    settled: BinaryHeap<Reverse<(Rank, Held)>>,
    /// No page but the latest has fewer references than this.
    floor: u64,
}

impl Lfu {
    pub fn new(_frames: usize, _seed: u64) -> Self {
        Self { latest: None, newcomers: VecDeque::new(), settled: BinaryHeap::new(), floor: 0 }
    }

    #[inline(always)]
    fn evict_newcomer(&mut self, view: &View<()>) -> Option<PageId> {
        loop {
            let held = self.newcomers.pop_front()?;
            match held.rank(view) {
                (1, _) if !self.newcomers.is_empty() => return Some(held.page),
                rank => self.settled.push(Reverse((rank, held))),
            }
        }
    }

    #[inline(always)]
    fn evict_settled(&mut self, view: &View<()>) -> Option<PageId> {
        loop {
            let mut least = self.settled.peek_mut()?;
            let (rank, held) = least.0;
            if held.rank(view) == rank {
                PeekMut::pop(least);
                self.floor = self.settled.peek().map_or(u64::MAX, |least| least.0.0.0);
                return Some(held.page);
            }
            least.0.0 = held.rank(view);
        }
    }
}

impl Evictor for Lfu {
    type Note = ();
    const NEEDS: Needs = Needs { uses: true, bytes_per_frame: 136, ..Needs::RECENCY };

    #[inline(always)]
    fn evict(&mut self, _: PageId, view: &mut View<()>) -> PageId {
        match self.latest.take() {
            Some(latest) if view.uses(latest.page) - latest.uses_before < self.floor => {
                return latest.page;
            }
            Some(latest) => self.newcomers.push_back(latest),
            None => {}
        }
        self.floor = 0;
        match self.evict_newcomer(view) {
            Some(victim) => victim,
            None => self.evict_settled(view).unwrap_or_default(),
        }
    }

    #[inline(always)]
    fn load(&mut self, page: PageId, view: &mut View<()>) {
        if let Some(earlier) = self.latest.replace(Held { page, uses_before: view.uses(page) }) {
            self.newcomers.push_back(earlier);
        }
    }
}
