//! Gives each distinct page number a dense id.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::MAX_PAGES;

const RECENT: usize = 4096;

/// The number and address space of each id.
#[derive(Debug, Default)]
pub struct Numbers {
    pub numbers: Vec<u64>,
    pub spaces: Vec<u16>,
}

impl Numbers {
    #[inline]
    fn get(&self, id: u32) -> Option<(u64, u16)> {
        Some((*self.numbers.get(id as usize)?, *self.spaces.get(id as usize)?))
    }
}

/// A direct-mapped cache, which answers nearly all of a program's references.
pub struct Recent([(u64, u16, u32); RECENT]);

impl Recent {
    #[inline(always)]
    fn index(number: u64) -> usize {
        (number ^ number >> 12) as usize % RECENT
    }

    /// The number, space and id that occupy this number's place.
    #[inline(always)]
    pub fn entry(&self, number: u64) -> (u64, u16, u32) {
        self.0[Self::index(number)]
    }
}

pub struct PageTable {
    pub known: Numbers,
    ids: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    recent: Box<Recent>,
    last_found: u32,
    /// More than [`MAX_PAGES`] were seen, and the ids are no longer right.
    pub overflowed: bool,
}

impl PageTable {
    pub fn new() -> Self {
        Self {
            known: Numbers::default(),
            ids: HashTable::new(),
            hasher: Default::default(),
            // Each entry starts with a number that belongs elsewhere, and so never matches.
            recent: Box::new(Recent(std::array::from_fn(|index| (index as u64 ^ 1, 0, 0)))),
            last_found: 0,
            overflowed: false,
        }
    }

    /// The id of a page that is likely to come again soon.
    #[inline(always)]
    pub fn id(&mut self, space: u16, number: u64) -> u32 {
        let index = Recent::index(number);
        let (known, known_space, _) = self.recent.0[index];
        if known != number || known_space != space {
            self.recent.0[index] = (number, space, self.id_in(space, number));
        }
        self.recent.0[index].2
    }

    pub fn recent(&self) -> &Recent {
        &self.recent
    }

    #[inline(never)]
    pub fn id_in(&mut self, space: u16, number: u64) -> u32 {
        let Self { known, ids, hasher, .. } = self;
        let page = Some((number, space));
        // Pages that were first read in a row tend to be read in that row again.
        if known.get(self.last_found + 1) == page {
            self.last_found += 1;
            return self.last_found;
        }
        let hash = hasher.hash_one(page);
        self.last_found = match ids.find(hash, |&id| known.get(id) == page) {
            Some(&id) => id,
            None if known.numbers.len() == MAX_PAGES => {
                self.overflowed = true;
                0
            }
            None => {
                if ids.len() == ids.capacity() {
                    // Growing in place would visit the numbers in random order.
                    *ids = HashTable::with_capacity((ids.len() * 2).max(1024));
                    for id in 0..known.numbers.len() as u32 {
                        ids.insert_unique(hasher.hash_one(known.get(id)), id, |_| 0);
                    }
                }
                let id = known.numbers.len() as u32;
                known.numbers.push(number);
                known.spaces.push(space);
                ids.insert_unique(hash, id, |&id| hasher.hash_one(known.get(id)));
                id
            }
        };
        self.last_found
    }
}
