//! Questions about a trace, and their answers as plain data.

mod baseline;
mod corrections;
mod gate;
mod run;
mod sizes;
mod sweep;
mod verdict;

pub use baseline::{Baseline, SCHEMA};
#[cfg(feature = "cli")]
pub(crate) use gate::contradiction;
pub use gate::{Gate, Metric};
pub use run::{Anomaly, Measurement, Run, Window};
pub use sizes::Sizes;
pub use sweep::Sweep;
pub use verdict::{Comparison, Verdict};

// These answer only to the command line.
#[cfg(feature = "cli")]
pub mod augment;
#[cfg(feature = "cli")]
pub mod blame;
#[cfg(feature = "cli")]
pub mod curve;
#[cfg(feature = "cli")]
pub mod info;
#[cfg(feature = "cli")]
mod knees;
#[cfg(feature = "cli")]
pub mod report;
#[cfg(feature = "cli")]
mod search;
#[cfg(feature = "cli")]
mod series;
#[cfg(feature = "cli")]
pub mod sizing;
#[cfg(feature = "cli")]
pub mod summary;
#[cfg(feature = "cli")]
mod symbols;

/// A ratio to zero is `None`.
pub fn ratio(value: f64, to: f64) -> Option<f64> {
    (to != 0.0).then(|| value / to)
}
