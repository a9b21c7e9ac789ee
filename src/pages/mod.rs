//! Accesses to dense page ids in compact blocks, which spill to disk; and each one's next use.

mod constructors;
pub mod convert;
mod future;
mod loaded;
mod loader;
mod options;
mod pager;
mod select;
mod source;
mod store;
mod stream;
mod summary;
mod table;
mod units;

pub use future::Future;
pub use loaded::{SiteList, Trace};
pub use options::{Accesses, ReadOptions};
pub use pager::ByKind;
pub use source::{Source, Workload};
pub use stream::{Block, Bursts, burst_length, burst_writes};
pub use summary::TraceSummary;
pub use units::PageId;

pub use crate::trace::PageSize;

/// The most distinct pages in a trace.
pub const MAX_PAGES: usize = 1 << 30;
