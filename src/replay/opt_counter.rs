//! Counts OPT's misses in one forward pass. It knows which references miss, but not the victims.

use crate::pages::PageId;
use crate::policy::parts::Layers;
use crate::policy::{Evictor, Needs, View};

pub struct OptCounter(Layers);

impl OptCounter {
    pub fn new(frames: usize, _seed: u64) -> Self {
        Self(Layers::new(frames))
    }
}

impl Evictor for OptCounter {
    type Note = ();
    const NEEDS: Needs =
        Needs { counts_only: true, bytes_per_frame: 56, bytes_per_page: 12, ..Needs::QUEUES };

    #[inline(always)]
    fn hit(&mut self, page: PageId, view: &mut View<()>) {
        if self.0.reveal(page, view).is_none() {
            view.tally.misses += 1;
            self.0.miss(page, view);
        }
    }

    fn evict(&mut self, incoming: PageId, _: &mut View<()>) -> PageId {
        incoming
    }

    #[inline(always)]
    fn load(&mut self, page: PageId, view: &mut View<()>) {
        if !self.0.fill(page) {
            self.0.miss(page, view);
        }
    }
}
