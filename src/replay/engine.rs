//! Replays one policy at up to eight sizes in a single scan.
//!
//! Each page has 16 flags: for each cache, whether it lacks the page and whether it watches it. A
//! burst whose flags are all clear costs one load, and an update of the history that the policy needs.

use super::sets::Lane;
use crate::pages::{Bursts, PageId, burst_length, burst_writes};
use crate::policy::{Evictor, Tally, View, Visitor};

pub const MAX_LANES: usize = 8;
/// A lane's two flags, for lane 0.
const FLAGS: u16 = 0x101;

/// An [`Engine`] of any policy. Calls through this are made per block, never per reference.
pub trait Replayer: Send {
    fn feed(&mut self, bursts: Bursts);
    fn counts(&mut self, lane: usize) -> &mut Counts;
    /// Stops replaying a lane.
    fn retire(&mut self, lane: usize);
    /// Whether lane 0 holds the page, and whether it watches it.
    fn status(&self, page: PageId) -> (bool, bool);
}

/// What a lane has done so far. Only a detailed replay fills in more than the tally.
#[derive(Default)]
pub struct Counts {
    pub tally: Tally,
    pub last_victim: Option<PageId>,
    pub misses_by_site: Vec<u64>,
    /// The policy gave up a page that was not its own.
    pub misbehaved: bool,
}

/// Builds an engine for whichever policy it visits.
pub struct Setup {
    pub lanes: Vec<Lane>,
    pub pages: usize,
    pub sites: usize,
    /// Whether sets, writes, sites and victims are followed, at some cost in speed.
    pub detailed: bool,
}

impl Visitor for Setup {
    type Output = Box<dyn Replayer>;

    fn visit<P: Evictor>(self, create: &dyn Fn(usize, u64) -> P) -> Self::Output {
        if self.detailed {
            Box::new(Engine::<P, true>::new(self, create))
        } else {
            Box::new(Engine::<P, false>::new(self, create))
        }
    }
}

struct Set<P> {
    policy: P,
    free_frames: usize,
    previous_page: PageId,
}

struct Cache<P: Evictor> {
    /// Apart from the others, so that a cache of one set needs no lookup.
    first: Set<P>,
    others: Vec<Set<P>>,
    set_of: Vec<u32>,
    notes: Vec<P::Note>,
    slots: Vec<u32>,
    counts: Counts,
}

/// What the lanes share, by page.
struct History<'a> {
    attention: &'a mut [u16],
    last_uses: &'a mut [u64],
    use_counts: &'a mut [u64],
    next_uses: &'a mut [u64],
    /// A bit for each lane.
    dirty: &'a mut [u8],
}

struct Engine<P: Evictor, const DETAILED: bool> {
    caches: Vec<Cache<P>>,
    /// The flags of the lanes that are still replayed.
    live: u16,
    previous_page: PageId,
    attention: Vec<u16>,
    last_uses: Vec<u64>,
    use_counts: Vec<u64>,
    next_uses: Vec<u64>,
    dirty: Vec<u8>,
}

/// The reference that a cache must attend to.
#[derive(Clone, Copy)]
struct Reference {
    page: PageId,
    now: u64,
    previous_use: u64,
    previous_page: PageId,
    site: Option<u32>,
}

impl<P: Evictor, const DETAILED: bool> Engine<P, DETAILED> {
    fn new(Setup { lanes, pages, sites, .. }: Setup, create: &dyn Fn(usize, u64) -> P) -> Self {
        let length = |needed: bool| if needed { pages } else { 0 };
        let new_set = |&(frames, seed): &(usize, u64)| Set {
            policy: create(frames, seed),
            free_frames: frames,
            previous_page: PageId::default(),
        };
        let absent = (1 << lanes.len()) - 1;
        let caches = lanes.into_iter().map(|lane| Cache {
            first: new_set(&lane.sets[0]),
            others: lane.sets[1..].iter().map(new_set).collect(),
            set_of: lane.set_of,
            notes: vec![P::Note::default(); pages],
            slots: vec![0; length(P::NEEDS.slots)],
            counts: Counts { misses_by_site: vec![0; sites], ..Counts::default() },
        });
        Self {
            caches: caches.collect(),
            live: absent * FLAGS,
            previous_page: PageId::default(),
            attention: vec![absent; pages],
            last_uses: vec![0; length(P::NEEDS.last_use)],
            use_counts: vec![0; length(P::NEEDS.uses)],
            next_uses: vec![0; length(P::NEEDS.next_use)],
            dirty: vec![0; length(DETAILED)],
        }
    }
}

/// The set that a page belongs to.
#[inline(always)]
fn set_for<'a, P>(
    first: &'a mut Set<P>,
    others: &'a mut [Set<P>],
    set: Option<&u32>,
) -> &'a mut Set<P> {
    match set {
        None | Some(0) => first,
        Some(&index) => &mut others[index as usize - 1],
    }
}

impl<P: Evictor> Cache<P> {
    #[inline(always)]
    fn attend<const DETAILED: bool>(
        &mut self,
        absent: u16,
        misses: bool,
        at: Reference,
        history: &mut History,
    ) {
        let page = at.page;
        let counts = &mut self.counts;
        let own_set = if DETAILED { self.set_of.get(page.index()) } else { None };
        let set = set_for(&mut self.first, &mut self.others, own_set);
        let mut view = View {
            now: at.now,
            previous_use: at.previous_use,
            previous_page: if DETAILED { set.previous_page } else { at.previous_page },
            tally: &mut counts.tally,
            attention: history.attention,
            absent,
            last_uses: history.last_uses,
            use_counts: history.use_counts,
            next_uses: history.next_uses,
            notes: &mut self.notes,
            slots: &mut self.slots,
        };
        if !misses {
            return set.policy.hit(page, &mut view);
        }
        view.tally.misses += 1;
        if set.free_frames > 0 {
            set.free_frames -= 1;
            view.tally.fills += 1;
        } else if !P::NEEDS.counts_only {
            let victim = set.policy.evict(page, &mut view);
            if DETAILED {
                let is_held = victim.index() < view.attention.len() && view.holds(victim);
                if !is_held || victim == page || self.set_of.get(victim.index()) != own_set {
                    counts.misbehaved = true;
                    return;
                }
                view.tally.write_backs +=
                    u64::from(history.dirty[victim.index()] & absent as u8 != 0);
                counts.last_victim = Some(victim);
            }
            view.attention[victim.index()] |= absent;
        }
        set.policy.load(page, &mut view);
        if DETAILED {
            history.dirty[page.index()] &= !absent as u8;
            if let Some(site) = at.site {
                counts.misses_by_site[site as usize] += 1;
            }
        }
    }
}

impl<P: Evictor, const DETAILED: bool> Replayer for Engine<P, DETAILED> {
    fn feed(&mut self, bursts: Bursts) {
        // Slices of one length let one bounds check serve them all.
        let pages = self.attention.len();
        let length = |needed: bool| if needed { pages } else { 0 };
        let mut history = History {
            attention: &mut self.attention,
            last_uses: &mut self.last_uses[..length(P::NEEDS.last_use)],
            use_counts: &mut self.use_counts[..length(P::NEEDS.uses)],
            next_uses: &mut self.next_uses[..length(P::NEEDS.next_use)],
            dirty: &mut self.dirty[..length(DETAILED)],
        };
        let caches = &mut self.caches[..];
        let mut live = self.live;
        let mut before = bursts.start;
        let mut previous_page = self.previous_page;
        for (index, (&id, &tag)) in bursts.pages.iter().zip(bursts.tags).enumerate() {
            let page = PageId(id);
            let end = before + burst_length(tag);
            let mut now = before;
            while history.attention[page.index()] & live != 0 {
                now += 1;
                let flags = std::mem::take(&mut history.attention[page.index()]) & live;
                let site = if DETAILED { bursts.sites.get(index).copied() } else { None };
                let mut at = Reference { page, now, previous_use: 0, previous_page, site };
                if P::NEEDS.last_use {
                    at.previous_use = std::mem::replace(&mut history.last_uses[page.index()], now);
                }
                let mut lanes = u32::from(flags | flags >> 8) & 0xff;
                while lanes != 0 {
                    let cache = &mut caches[lanes.trailing_zeros() as usize];
                    let absent = (lanes & lanes.wrapping_neg()) as u16;
                    cache.attend::<DETAILED>(absent, flags & absent != 0, at, &mut history);
                    if DETAILED && cache.counts.misbehaved {
                        live &= !(absent * FLAGS);
                    }
                    lanes &= lanes - 1;
                }
                if P::NEEDS.skips_repeats | (history.attention[page.index()] == 0) | (now == end) {
                    break;
                }
            }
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
                history.dirty[page.index()] |= u8::from(burst_writes(tag)).wrapping_neg();
            }
            if DETAILED && P::NEEDS.previous_page {
                for Cache { first, others, set_of, .. } in caches.iter_mut() {
                    set_for(first, others, set_of.get(page.index())).previous_page = page;
                }
            }
            before = end;
            previous_page = page;
        }
        self.live = live;
        self.previous_page = previous_page;
    }

    fn counts(&mut self, lane: usize) -> &mut Counts {
        &mut self.caches[lane].counts
    }

    fn retire(&mut self, lane: usize) {
        self.live &= !(FLAGS << lane);
    }

    fn status(&self, page: PageId) -> (bool, bool) {
        let flags = self.attention[page.index()];
        (flags & 1 == 0, flags & 0x100 != 0)
    }
}
