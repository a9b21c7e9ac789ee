//! Accesses to dense page ids in compact blocks, which spill to disk; and each one's next use.

mod census;
mod constructors;
pub mod convert;
mod digest;
mod feed;
mod future;
mod launch;
mod loaded;
mod loader;
mod objects;
mod options;
mod pager;
mod paging;
mod reading;
mod sampling;
mod select;
mod sites;
mod source;
mod store;
mod stream;
mod summary;
mod table;
mod units;
pub mod wide;

pub use census::ByKind;
pub use digest::{Digest, Stretch};
pub use feed::{Consumer, Growth};
pub use future::Future;
pub use launch::Launch;
pub use loaded::Trace;
pub use objects::{Interval, Intervals, ObjectStream, RowKind, Rows};
pub use options::{Accesses, ReadOptions};
pub use reading::{AccessFollower, Followed, Reading};
pub use sampling::Sample;
pub use select::Selector;
pub use sites::{SiteList, SiteTable};
pub use source::{Source, Workload};
pub use stream::{Block, Bursts, burst_length, burst_writes};
pub use summary::TraceSummary;
pub use table::PageTable;
pub use units::PageId;

pub use crate::trace::PageSize;

/// The most distinct pages in a trace.
pub const MAX_PAGES: usize = 1 << 30;
