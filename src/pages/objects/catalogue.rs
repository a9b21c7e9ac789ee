//! What the application has said of each key, and what a cache with no limit would hold. That settles
//! the size and the TTL of a row that states none.

use super::RowKind;
use crate::sys::lanes::prefetch;
use crate::trace::{Action, Item};

const NEVER: u64 = u64::MAX;

#[derive(Clone, Copy, Default)]
struct Entry {
    /// The last that were given.
    size: u64,
    ttl: u64,
    /// It is held before this time.
    deadline: u64,
    database: u16,
    /// Only a get has loaded it, so the application has yet to give it its deadline.
    is_presumed: bool,
}

/// A row as every cache takes it.
pub struct Settled {
    pub kind: RowKind,
    pub size: u64,
    pub ttl: u64,
}

pub struct Catalogue {
    entries: Vec<Entry>,
    /// For objects that have none, or 0.
    default_ttl: u64,
}

impl Catalogue {
    pub fn new(default_ttl: u64) -> Self {
        Self { entries: Vec::new(), default_ttl }
    }

    pub fn prefetch(&self, key: u32) {
        prefetch(&self.entries, key as usize);
    }

    /// The keys that a flush deletes.
    pub fn held(&self, database: Option<u16>) -> Vec<u32> {
        let is_flushed =
            |entry: &Entry| entry.deadline != 0 && database.is_none_or(|own| own == entry.database);
        (0..)
            .zip(&self.entries)
            .filter(|(_, entry)| is_flushed(entry))
            .map(|(key, _)| key)
            .collect()
    }

    /// `None` if the row changes nothing.
    pub fn settle(&mut self, key: u32, item: &Item, now: u64) -> Option<Settled> {
        if key as usize >= self.entries.len() {
            self.entries.resize(key as usize + 1, Entry::default());
        }
        let entry = &mut self.entries[key as usize];
        entry.database = item.database;
        let is_held = now < entry.deadline;
        let or_default = |ttl: u64| if ttl == 0 { self.default_ttl } else { ttl };
        let deadline_for = |ttl: u64| if ttl == 0 { NEVER } else { now.saturating_add(ttl) };
        let size = match item.size {
            Some(0) if item.action == Action::Get => entry.size,
            Some(size) => size,
            None => entry.size.max(item.least_size.into()),
        };
        let (kind, ttl) = match item.action {
            Action::Get => {
                if item.ttl > 0 {
                    entry.ttl = item.ttl;
                }
                if item.size == Some(0) && !is_held {
                    return Some(Settled { kind: RowKind::Probe, size: 0, ttl: 0 });
                }
                (RowKind::Get, or_default(entry.ttl))
            }
            Action::Update if is_held && !entry.is_presumed => {
                (RowKind::Set, if entry.deadline == NEVER { 0 } else { entry.deadline - now })
            }
            Action::Set | Action::Update => {
                entry.ttl = item.ttl;
                (RowKind::Set, or_default(item.ttl))
            }
            Action::Retime if is_held => {
                entry.ttl = item.ttl;
                (RowKind::Retime, or_default(item.ttl))
            }
            Action::Retime => return None,
            Action::Delete | Action::Flush(_) => {
                entry.deadline = 0;
                return Some(Settled { kind: RowKind::Delete, size: 0, ttl: 0 });
            }
        };
        entry.size = size;
        if kind != RowKind::Get || !is_held {
            entry.deadline = deadline_for(ttl);
            entry.is_presumed = kind == RowKind::Get;
        }
        Some(Settled { kind, size, ttl })
    }
}
