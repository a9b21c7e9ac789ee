//! Accesses to dense page ids in compact blocks, which spill to disk; and each one's next use.

#[cfg(feature = "cli")]
pub mod convert;
mod future;
mod loaded;
mod options;
mod pager;
mod select;
mod store;
mod stream;
mod table;
mod units;

pub use future::Future;
pub use loaded::{SiteList, Trace, TraceSummary};
pub use options::{Accesses, ReadOptions};
#[cfg(feature = "cli")]
pub use pager::ByKind;
pub use stream::{Block, Bursts, burst_length, burst_writes};
pub use units::{PageId, PageSize};

/// The most distinct pages in a trace.
pub const MAX_PAGES: usize = 1 << 30;
