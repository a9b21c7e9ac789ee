//! Replays memory traces through eviction policies and Belady's optimum.
//!
//! Read a [`Trace`] once, replay it with a [`Sweep`], and hold the [`Run`] to limits with a
//! [`Gate`]. Implement [`Policy`] to replay a policy of your own beside the built-in ones.
//!
//! ```
//! use missrate::{ReadOptions, Sweep, Trace};
//!
//! let trace = Trace::open("fixtures/sort.lackey.zst", &ReadOptions::default())?;
//! let run = Sweep::new("opt,lru,arc".parse()?, "16,256KiB".parse()?).run(&trace)?;
//! for result in &run.results {
//!     println!("{} with {} frames: {}", result.policy, result.size, result.miss_rate);
//! }
//! # Ok::<(), missrate::Error>(())
//! ```
//!
//! The library returns errors. It never prints, exits or panics on input. Work runs on the current
//! `rayon` pool, and results do not depend on its size. On Unix, the first file that is opened
//! installs a SIGBUS handler, which turns a mapped file's truncation into an error and passes every
//! other fault on.
//!
//! With `default-features = false` the crate leaves out the command line and its dependencies.

// The lower layers also serve the command line, and that build has the lint on.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod analysis;
#[cfg(feature = "cli")]
mod cli;
mod collections;
mod error;
mod named;
mod numbers;
#[cfg(feature = "cli")]
mod output;
mod pages;
mod policy;
mod progress;
#[cfg(feature = "cli")]
mod record;
mod replay;
mod sys;
#[cfg(feature = "cli")]
mod theory;
mod trace;
mod words;

pub use analysis::{
    Anomaly, Baseline, Comparison, Gate, Measurement, Metric, Run, Sizes, Sweep, Verdict, Window,
};
/// The binary's entry point, and no part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as __main;
pub use error::{Error, ErrorKind, Result};
pub use pages::{Accesses, PageId, PageSize, ReadOptions, Trace, TraceSummary};
pub use policy::{Policies, Policy};
pub use trace::TraceFormat;
