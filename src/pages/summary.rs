//! What was read.

use serde::{Deserialize, Serialize};

use super::{Accesses, PageSize};
use crate::trace::{Fields, Ops, Radix};

/// What was read, and every option that shaped it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TraceSummary {
    /// The file's name without its folder.
    pub name: String,
    /// The format that it was read as.
    pub format: String,
    /// Whether the trace holds keys, and not addresses.
    pub keys: bool,
    /// `None` for a trace of keys that was given none.
    pub page_size: Option<PageSize>,
    /// Which accesses count.
    pub accesses: Accesses,
    /// The references counted, so without the warm-up.
    pub references: u64,
    /// Distinct pages, those of the warm-up included.
    pub pages: u64,
    /// False if the program or the recording did not finish.
    pub complete: bool,
    /// Damaged records that a lenient reading left out.
    #[serde(default)]
    pub skipped: u64,
    /// The format, if it was named and not detected.
    #[serde(default)]
    pub trace_format: Option<String>,
    /// See [`ReadOptions::column`](crate::ReadOptions::column).
    #[serde(default)]
    pub column: Option<String>,
    /// See [`ReadOptions::fields`](crate::ReadOptions::fields).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fields: Option<Fields>,
    /// See [`ReadOptions::ops`](crate::ReadOptions::ops).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ops: Option<Ops>,
    /// See [`ReadOptions::radix`](crate::ReadOptions::radix).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub radix: Option<Radix>,
    /// See [`ReadOptions::skip`](crate::ReadOptions::skip).
    #[serde(default)]
    pub skip: u64,
    /// See [`ReadOptions::limit`](crate::ReadOptions::limit).
    #[serde(default)]
    pub limit: Option<u64>,
    /// See [`ReadOptions::warmup`](crate::ReadOptions::warmup).
    #[serde(default)]
    pub warmup: u64,
    /// The revision of the recorder that made the trace, if it states one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recorder: Option<u32>,
    /// A choice that was made in reading, for headings.
    #[serde(skip)]
    pub(crate) detail: Option<String>,
    /// How its reading differs from the first release's.
    #[serde(skip)]
    pub(crate) correction: Option<&'static str>,
}

impl TraceSummary {
    /// The bytes in so many frames, if there is a page size and they can be counted.
    pub(crate) fn bytes(&self, frames: u64) -> Option<u64> {
        frames.checked_mul(self.page_size?.bytes())
    }

    pub(crate) fn rate(&self, misses: u64) -> f64 {
        misses as f64 / self.references as f64
    }
}
