//! Splits a cache into sets.

use hashbrown::HashMap;

use crate::policy::parts::Rng;

/// The sets of one cache, and the pages that each serves.
pub struct Geometry {
    /// The frames and seed of each set that some page belongs to.
    pub sets: Vec<(usize, u64)>,
    /// Each page's index in `sets`. Empty if there is one set.
    pub set_of: Vec<u32>,
    /// Whether `sets` has them all, in order, so that pages yet to come can be given theirs.
    pub is_open: bool,
}

impl Geometry {
    /// Frames beyond the number of pages would stay empty, so they are left out.
    pub fn whole(frames: u64, seed: u64, pages: usize) -> Self {
        Self {
            sets: vec![(frames.min(pages as u64) as usize, seed)],
            set_of: Vec::new(),
            is_open: false,
        }
    }

    /// For a trace whose pages are not known yet. Frames that stay empty change no count.
    pub fn open(frames: u64, seed: u64, ways: Option<u64>) -> Self {
        let ways = ways.unwrap_or(frames);
        if ways == frames {
            return Self::whole(frames, seed, usize::MAX);
        }
        let seeds = Rng::new(seed);
        let sets = (0..frames / ways).map(|set| (ways as usize, seeds.nth(set + 1))).collect();
        Self { sets, set_of: Vec::new(), is_open: true }
    }

    pub fn with_ways(frames: u64, seed: u64, ways: u64, numbers: &[u64]) -> Self {
        let count = frames / ways;
        if count == 1 {
            return Self::whole(frames, seed, numbers.len());
        }
        let mut sets = Vec::new();
        let seeds = Rng::new(seed);
        let mut indexes = HashMap::with_hasher(foldhash::fast::RandomState::default());
        let set_of = numbers.iter().map(|number| {
            let set = number % count;
            let index = *indexes.entry(set).or_insert_with(|| {
                sets.push((0, seeds.nth(set + 1)));
                sets.len() as u32 - 1
            });
            let frames = &mut sets[index as usize].0;
            *frames += usize::from((*frames as u64) < ways);
            index
        });
        Self { set_of: set_of.collect(), sets, is_open: false }
    }
}
