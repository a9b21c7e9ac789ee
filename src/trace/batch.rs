//! What one chunk of a trace parses to.

use std::ops::Range;

use super::trailer::Trailer;
use super::valgrind_log::Event;
use super::{Access, Kind};
use crate::words::{excerpt, grouped};

/// Why a record cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    /// It does not look like this.
    Expected(&'static str),
    /// It is well formed, but beyond a limit or otherwise impossible.
    Impossible(String),
}

/// The first bad record of a chunk.
#[derive(Debug, PartialEq, Eq)]
pub struct Damage {
    /// From the start of the chunk.
    pub offset: usize,
    pub problem: String,
}

/// Text that stands for an access's key or disk until it is given a number.
#[derive(Debug, PartialEq, Eq)]
pub struct PendingName {
    pub access: usize,
    pub text: Range<usize>,
    pub is_disk: bool,
}

#[derive(Debug, Default, PartialEq)]
pub struct Batch {
    pub accesses: Vec<Access>,
    pub names: Vec<PendingName>,
    pub name_bytes: Vec<u8>,
    /// Valgrind's own lines, each with the number of accesses before it.
    pub events: Vec<(usize, Event)>,
    /// For Lackey, whose summary states how many there should be.
    pub fetches: u64,
    pub trailer: Option<Trailer>,
    pub damage: Option<Damage>,
    pub damaged: u64,
    /// The whole lines that were parsed.
    pub lines: u64,
    /// Lines that the traced program printed.
    pub foreign: u64,
    /// Sound records that are not accesses, such as invalidations.
    pub ignored: u64,
    /// The last line was cut short and dropped.
    pub cut_short: bool,
    pub rules: Rules,
}

/// The options that every parser obeys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rules {
    pub lenient: bool,
    /// The largest size of an access.
    pub max_size: u64,
    /// Whether to emit [`Kind::Code`].
    pub code: bool,
}

impl Batch {
    pub fn new(rules: Rules) -> Self {
        Self { rules, ..Self::default() }
    }

    /// Empties the batch and keeps its largest buffers.
    pub fn clear(&mut self) {
        let old = std::mem::replace(self, Self::new(self.rules));
        self.accesses = old.accesses;
        self.names = old.names;
        self.name_bytes = old.name_bytes;
        self.accesses.clear();
        self.names.clear();
        self.name_bytes.clear();
    }

    pub fn check_range(&self, address: u64, size: u64) -> Result<(), Fault> {
        if size > self.rules.max_size {
            let size = grouped(size);
            let limit = grouped(self.rules.max_size);
            return Err(Fault::Impossible(format!(
                "its size of {size} is over the limit of {limit}"
            )));
        }
        match address.checked_add(size.saturating_sub(1)) {
            Some(_) => Ok(()),
            None => Err(Fault::Impossible("it runs past the end of the address space".into())),
        }
    }

    #[inline]
    pub fn push(&mut self, kind: Kind, address: u64, size: u64) -> Result<(), Fault> {
        self.check_range(address, size)?;
        self.accesses.push(Access::new(kind, address, size as u32));
        Ok(())
    }

    /// Notes the instruction that makes the next accesses.
    pub fn push_code(&mut self, address: u64) {
        if self.rules.code {
            self.accesses.push(Access::new(Kind::Code, address, 0));
        }
    }

    pub fn push_key(&mut self, key: &[u8]) {
        let number = super::tokens::plain_decimal(key);
        self.accesses.push(Access::new(Kind::Load, number.unwrap_or(0), 1));
        if number.is_none() {
            self.name_last(&[key], false);
        }
    }

    /// Puts the last access on the disk that `parts` name together.
    pub fn set_disk(&mut self, parts: &[&[u8]]) {
        self.name_last(parts, true);
    }

    fn name_last(&mut self, parts: &[&[u8]], is_disk: bool) {
        let start = self.name_bytes.len();
        parts.iter().for_each(|part| self.name_bytes.extend_from_slice(part));
        let text = start..self.name_bytes.len();
        self.names.push(PendingName { access: self.accesses.len() - 1, text, is_disk });
    }

    /// Records damage, and says whether parsing may go on.
    pub fn reject(&mut self, offset: usize, problem: impl FnOnce() -> String) -> bool {
        self.damaged += 1;
        self.damage.get_or_insert_with(|| Damage { offset, problem: problem() });
        self.rules.lenient
    }

    /// [`Self::reject`] for a line of text.
    pub fn reject_line(&mut self, offset: usize, line: &[u8], fault: &Fault) -> bool {
        self.reject(offset, || match fault {
            Fault::Expected(shape) => format!("found {}, expected {shape}", excerpt(line)),
            Fault::Impossible(reason) => format!("found {}, but {reason}", excerpt(line)),
        })
    }
}
