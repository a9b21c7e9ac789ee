//! Numbers for keys and disks that are text.

use std::hash::BuildHasher;

use hashbrown::HashTable;

/// Distinct byte strings, numbered in order of first appearance and stored end to end.
#[derive(Debug, Default, PartialEq)]
pub struct Names {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Names {
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.ends.len()).map(|index| self.get(index))
    }

    pub fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[index]]
    }
}

#[derive(Debug, Default)]
pub struct Interner {
    pub names: Names,
    table: HashTable<usize>,
    hasher: foldhash::fast::RandomState,
}

impl PartialEq for Interner {
    fn eq(&self, other: &Self) -> bool {
        self.names == other.names
    }
}

impl Interner {
    pub fn number(&mut self, name: &[u8]) -> usize {
        let Self { names, table, hasher } = self;
        let hash = hasher.hash_one(name);
        if let Some(&index) = table.find(hash, |&index| names.get(index) == name) {
            return index;
        }
        let index = names.ends.len();
        names.bytes.extend_from_slice(name);
        names.ends.push(names.bytes.len());
        table.insert_unique(hash, index, |&index| hasher.hash_one(names.get(index)));
        index
    }
}
