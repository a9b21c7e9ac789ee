//! Page ids and page sizes.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, refuse};
use crate::numbers::{parse_bytes, split_list};
use crate::words::bytes;

/// A page, numbered from 0 in order of first appearance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct PageId(pub(crate) u32);

impl PageId {
    /// The number, for indexing an array with one entry per page.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The bytes in a page: a power of two. Parse one from text such as `"64"` or `"2MiB"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u64", into = "u64")]
pub struct PageSize(u32);

impl PageSize {
    pub(crate) const DEFAULT: Self = Self(12);

    /// Parses a comma list.
    pub(crate) fn parse_list(text: &str) -> Result<Vec<Self>> {
        split_list(text)?.iter().map(|item| item.parse()).collect()
    }

    /// The size in bytes.
    pub fn bytes(self) -> u64 {
        1 << self.0
    }

    pub(crate) fn shift(self) -> u32 {
        self.0
    }
}

impl TryFrom<u64> for PageSize {
    type Error = Error;

    fn try_from(bytes: u64) -> Result<Self> {
        if !bytes.is_power_of_two() {
            refuse!("a page size is a power of two, such as 64 or 4KiB, and {bytes} is not");
        }
        Ok(Self(bytes.ilog2()))
    }
}

impl From<PageSize> for u64 {
    fn from(size: PageSize) -> u64 {
        size.bytes()
    }
}

impl FromStr for PageSize {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_bytes(text)?.try_into()
    }
}

impl fmt::Display for PageSize {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&bytes(self.bytes()))
    }
}
