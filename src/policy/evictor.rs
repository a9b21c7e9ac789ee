//! What a built-in policy implements, and what it can see.
//!
//! Nearly every reference of a program is a hit, so a policy is not told of hits unless it asks.
//! Like an operating system that protects a page to learn of its next use, it *watches* the pages
//! whose next hit would change its mind. For the rest it looks up the last use, or the count of
//! uses, when it needs a victim. One scan of the trace then serves several cache sizes.

use crate::pages::PageId;

/// An eviction policy for one cache, or for one set of a cache.
///
/// Functions that take the view are inlined, since one real call would make the replay loop build
/// it in memory for every miss.
pub trait Evictor: Send + 'static {
    /// What it remembers about each page, held or not.
    type Note: Copy + Default + Send;

    const NEEDS: Needs;

    /// A watched page was hit. That ends the watch.
    fn hit(&mut self, _page: PageId, _view: &mut View<Self::Note>) {}

    /// Gives up a page, because `incoming` missed and every frame is taken.
    fn evict(&mut self, incoming: PageId, view: &mut View<Self::Note>) -> PageId;

    /// `page` missed and now has a frame. It starts unwatched.
    fn load(&mut self, page: PageId, view: &mut View<Self::Note>);
}

/// Which parts of the [`View`] must be kept up for a policy, and the memory that it takes.
#[derive(Clone, Copy)]
pub struct Needs {
    pub last_use: bool,
    pub uses: bool,
    pub next_use: bool,
    pub previous_page: bool,
    pub slots: bool,
    /// Immediate repeats change nothing, so it need not be told of all of them.
    pub skips_repeats: bool,
    /// It is never asked to evict, and reports misses on pages that it has seen by itself.
    pub counts_only: bool,
    /// Upper estimates, by which jobs are put into waves.
    pub bytes_per_frame: usize,
    pub bytes_per_page: usize,
}

impl Needs {
    pub const NOTHING: Self = Self {
        last_use: false,
        uses: false,
        next_use: false,
        previous_page: false,
        slots: false,
        skips_repeats: false,
        counts_only: false,
        bytes_per_frame: 8,
        bytes_per_page: 0,
    };
    /// For [`super::parts::Queue`].
    pub const QUEUES: Self = Self { slots: true, bytes_per_frame: 32, ..Self::NOTHING };
    /// For [`super::parts::ByRecency`].
    pub const RECENCY: Self = Self { last_use: true, bytes_per_frame: 40, ..Self::NOTHING };
    pub const QUEUES_AND_RECENCY: Self = Self { slots: true, bytes_per_frame: 80, ..Self::RECENCY };
}

/// Receives a policy's type, so that a replay loop can be compiled for it.
pub trait Visitor {
    type Output;

    /// `create` takes the frames and the seed.
    fn visit<P: Evictor>(self, create: &dyn Fn(usize, u64) -> P) -> Self::Output;
}

/// One cache's counts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub misses: u64,
    /// Misses that found a free frame.
    pub fills: u64,
    pub write_backs: u64,
    pub expected_misses: f64,
}

/// What a policy knows about pages. Times count references from 1, and 0 means never.
pub struct View<'a, Note> {
    pub now: u64,
    /// When the current page was referenced before now.
    pub previous_use: u64,
    /// The page that this cache, or this set, last saw before the current burst of references.
    pub previous_page: PageId,
    pub tally: &'a mut Tally,
    /// Each page's flags for all the caches that share the scan.
    pub attention: &'a mut [u16],
    /// This cache's flag for a page that it does not hold. The watch flag is 8 bits higher.
    pub absent: u16,
    pub last_uses: &'a [u64],
    pub use_counts: &'a [u64],
    pub next_uses: &'a [u64],
    pub notes: &'a mut [Note],
    pub slots: &'a mut [u32],
}

impl<Note> View<'_, Note> {
    /// Asks to be told of the page's next hit.
    #[inline(always)]
    pub fn watch(&mut self, page: PageId) {
        self.attention[page.index()] |= self.absent << 8;
    }

    #[inline(always)]
    pub fn is_watched(&self, page: PageId) -> bool {
        self.attention[page.index()] & self.absent << 8 != 0
    }

    #[inline(always)]
    pub fn holds(&self, page: PageId) -> bool {
        self.attention[page.index()] & self.absent == 0
    }

    #[inline(always)]
    pub fn last_use(&self, page: PageId) -> u64 {
        self.last_uses[page.index()]
    }

    /// The page's references since the trace began. A page being loaded has not had this one yet.
    #[inline(always)]
    pub fn uses(&self, page: PageId) -> u64 {
        self.use_counts[page.index()]
    }

    /// Not valid for the current page.
    #[inline(always)]
    pub fn next_use(&self, page: PageId) -> Option<u64> {
        Some(self.next_uses[page.index()]).filter(|&time| time != 0)
    }

    #[inline(always)]
    pub fn note(&mut self, page: PageId) -> &mut Note {
        &mut self.notes[page.index()]
    }

    /// The page's place in whichever list holds it.
    #[inline(always)]
    pub fn slot(&mut self, page: PageId) -> &mut u32 {
        &mut self.slots[page.index()]
    }
}
