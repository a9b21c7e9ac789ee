//! Replays one policy at up to eight sizes in a single scan.
//!
//! Each size is a cache, in a lane of its own. A page has two flags for each lane: whether that
//! cache lacks the page, and whether it watches it. A burst whose flags are all clear is a hit
//! that no policy cares about. It costs one load, and an update of the history that the lanes share.

use super::cache::{Cache, Details, Reference};
use super::sets::Geometry;
use crate::collections::lengthen;
use crate::pages::{Bursts, Growth, PageId, burst_length, burst_writes};
use crate::policy::{Dirty, Flags, History, Lanes, Moment, Replayable, Tally, Visitor};
use crate::sys::lanes::prefetch;

/// Beyond so many pages, their state leaves the processor's cache, and is fetched some bursts ahead.
const CACHED_PAGES: usize = 1 << 16;
const AHEAD: usize = 24;

/// An [`Engine`] of any policy. Calls through this are made per block, never per reference.
pub trait Replayer: Send {
    /// Makes room for more pages and sites.
    fn grow(&mut self, growth: Growth);
    fn feed(&mut self, bursts: Bursts);
    fn tally(&mut self, lane: usize) -> &mut Tally;
    fn details(&mut self, lane: usize) -> &mut Details;
    /// Stops replaying a lane.
    fn retire(&mut self, lane: usize);
    fn flags(&self, page: PageId) -> Flags;
    /// See [`crate::policy::Needs::skips_repeats`].
    fn ignores_repeats(&self) -> bool;
}

/// Builds an engine for whichever policy it visits.
pub struct Setup {
    pub caches: Vec<Geometry>,
    /// Whether sets, writes, sites and victims are followed, at some cost in speed.
    pub detailed: bool,
}

impl Visitor for Setup {
    type Output = Box<dyn Replayer>;

    fn visit<P: Replayable>(self, create: &dyn Fn(usize, u64) -> P) -> Self::Output {
        if self.detailed {
            Box::new(Engine::<P, true>::new(self, create))
        } else {
            Box::new(Engine::<P, false>::new(self, create))
        }
    }
}

/// `P::NEEDS` and `DETAILED` are constants, so each policy's loop holds only what it needs.
struct Engine<P: Replayable, const DETAILED: bool> {
    caches: Vec<Cache<P>>,
    /// The flags of the lanes that are still replayed.
    live: Flags,
    previous_page: PageId,
    // The rest is by page.
    flags: Vec<Flags>,
    last_uses: Vec<u64>,
    use_counts: Vec<u64>,
    next_uses: Vec<u64>,
    dirty: Vec<Dirty>,
}

impl<P: Replayable, const DETAILED: bool> Engine<P, DETAILED> {
    fn new(Setup { caches, .. }: Setup, create: &dyn Fn(usize, u64) -> P) -> Self {
        Self {
            live: Flags::both(Lanes::first(caches.len())),
            caches: caches.into_iter().map(|sets| Cache::new(sets, create)).collect(),
            previous_page: PageId::default(),
            flags: Vec::new(),
            last_uses: Vec::new(),
            use_counts: Vec::new(),
            next_uses: Vec::new(),
            dirty: Vec::new(),
        }
    }
}

impl<P: Replayable, const DETAILED: bool> Replayer for Engine<P, DETAILED> {
    fn grow(&mut self, growth: Growth) {
        let length = |needed: bool| if needed { growth.pages } else { 0 };
        lengthen(&mut self.flags, growth.pages, Flags::absent(Lanes::first(self.caches.len())));
        lengthen(&mut self.last_uses, length(P::NEEDS.last_use), 0);
        lengthen(&mut self.use_counts, length(P::NEEDS.uses), 0);
        lengthen(&mut self.next_uses, length(P::NEEDS.next_use), 0);
        lengthen(&mut self.dirty, length(DETAILED), Dirty::default());
        self.caches.iter_mut().for_each(|cache| cache.grow(growth));
    }

    fn feed(&mut self, bursts: Bursts) {
        // Slices of one length let one bounds check serve them all, and locals stay in registers.
        let pages = self.flags.len();
        let length = |needed: bool| if needed { pages } else { 0 };
        let mut history = History {
            flags: &mut self.flags,
            last_uses: &mut self.last_uses[..length(P::NEEDS.last_use)],
            use_counts: &mut self.use_counts[..length(P::NEEDS.uses)],
            next_uses: &mut self.next_uses[..length(P::NEEDS.next_use)],
        };
        let dirty = &mut self.dirty[..length(DETAILED)];
        let caches = &mut self.caches[..];
        let is_large = pages > CACHED_PAGES;
        let mut live = self.live;
        let mut previous_page = self.previous_page;
        // The references before the current burst.
        let mut before = bursts.start;

        for (index, (&id, &tag)) in bursts.pages.iter().zip(bursts.tags).enumerate() {
            if is_large && let Some(&coming) = bursts.pages.get(index + AHEAD) {
                let coming = coming as usize;
                prefetch(history.flags, coming);
                if P::NEEDS.last_use {
                    prefetch(history.last_uses, coming);
                }
                if P::NEEDS.uses {
                    prefetch(history.use_counts, coming);
                }
                if DETAILED {
                    prefetch(dirty, coming);
                    caches[0].prefetch_set(coming);
                }
            }
            let page = PageId(id);
            let end = before + burst_length(tag);

            // Step through the burst's references for as long as some cache cares. Usually none
            // does. After a miss, one may watch the page, and so hear of the next reference too.
            let mut now = before;
            while history.flags[page.index()].has_any(live) {
                now += 1;
                // Every cache is about to hold the page, and a hit ends a watch.
                let flags = std::mem::take(&mut history.flags[page.index()]);
                let mut moment = Moment { now, previous_use: 0, previous_page };
                if P::NEEDS.last_use {
                    moment.previous_use =
                        std::mem::replace(&mut history.last_uses[page.index()], now);
                }
                let site = if DETAILED { bursts.sites.get(index).copied() } else { None };
                let reference = Reference { page, moment, site };

                for (number, lane) in flags.lanes(live) {
                    let cache = &mut caches[number];
                    let is_miss = flags.has_any(Flags::absent(lane));
                    cache.attend::<DETAILED>(reference, is_miss, lane, &mut history, dirty);
                    if DETAILED && cache.details.misbehaved {
                        live.clear(Flags::both(lane));
                    }
                }
                // Neither test can be predicted, so they share one branch.
                if P::NEEDS.skips_repeats | history.flags[page.index()].is_clear() | (now == end) {
                    break;
                }
            }

            // The whole burst enters the history at once. Policies consult it when they evict.
            if P::NEEDS.last_use {
                history.last_uses[page.index()] = end;
            }
            if P::NEEDS.uses {
                history.use_counts[page.index()] += end - before;
            }
            if P::NEEDS.next_use {
                let gap = bursts.gaps[index];
                history.next_uses[page.index()] = if gap == 0 { 0 } else { before + 1 + gap };
            }
            if DETAILED {
                dirty[page.index()].note(burst_writes(tag));
            }
            if DETAILED && P::NEEDS.previous_page {
                caches.iter_mut().for_each(|cache| cache.pass(page));
            }
            before = end;
            previous_page = page;
        }
        self.live = live;
        self.previous_page = previous_page;
    }

    fn tally(&mut self, lane: usize) -> &mut Tally {
        &mut self.caches[lane].memory.tally
    }

    fn details(&mut self, lane: usize) -> &mut Details {
        &mut self.caches[lane].details
    }

    fn retire(&mut self, lane: usize) {
        self.live.clear(Flags::both(Lanes::only(lane)));
    }

    fn ignores_repeats(&self) -> bool {
        P::NEEDS.skips_repeats
    }

    fn flags(&self, page: PageId) -> Flags {
        self.flags[page.index()]
    }
}
