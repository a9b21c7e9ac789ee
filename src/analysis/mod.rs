//! Questions about a trace, a folder for each, and their answers as plain data.

#[cfg(feature = "cli")]
pub mod blame;
#[cfg(feature = "cli")]
pub mod curve;
pub mod gate;
#[cfg(feature = "cli")]
pub mod info;
#[cfg(feature = "cli")]
pub mod report;
#[cfg(feature = "cli")]
pub mod sizing;
pub mod sweep;

pub(crate) use gate::contradiction;
pub use gate::{Baseline, Comparison, Gate, Metric, SCHEMA, Verdict};
pub use sweep::{Anomaly, Measurement, Run, Sizes, Sweep, Window};

/// A ratio to zero is `None`.
pub fn ratio(value: f64, to: f64) -> Option<f64> {
    (to != 0.0).then(|| value / to)
}
