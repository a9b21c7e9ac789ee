//! The frames that each policy needs to reach a miss rate.

use serde::Serialize;

use super::bisection::{Shown, smallest_sizes};
use crate::analysis::Sweep;
use crate::error::Result;
use crate::pages::{Trace, TraceSummary};

#[derive(Serialize)]
pub struct Sizing {
    #[serde(flatten)]
    pub trace: TraceSummary,
    pub ways: Option<u64>,
    pub seed: u64,
    /// The rate of cold misses, below which no size can go.
    pub floor_miss_rate: f64,
    /// By policy, then by target.
    pub results: Vec<Need>,
}

#[derive(Serialize)]
pub struct Need {
    pub policy: String,
    pub target: f64,
    pub size: Option<u64>,
    pub bytes: Option<u64>,
    pub misses: Option<u64>,
    pub miss_rate: Option<f64>,
}

/// The most misses whose rate, as we print it, is within `target`.
fn allowance(trace: &TraceSummary, target: f64) -> u64 {
    let near = (target * trace.references as f64) as u64;
    (near.saturating_sub(1)..=near + 1).rfind(|&misses| trace.rate(misses) <= target).unwrap_or(0)
}

impl Sizing {
    pub fn of(trace: &Trace, sweep: &Sweep, targets: &[f64]) -> Result<Self> {
        let summary = &trace.summary;
        let goals: Vec<u64> = targets.iter().map(|&target| allowance(summary, target)).collect();
        let rows =
            sweep.policies.iter().zip(smallest_sizes(trace, sweep, &goals, &Shown::default())?);
        let results = rows.flat_map(|(policy, row)| {
            targets.iter().zip(row).map(|(&target, found)| Need {
                policy: policy.name().into(),
                target,
                size: found.map(|found| found.size),
                bytes: found.and_then(|found| summary.bytes(found.size)),
                misses: found.map(|found| found.misses),
                miss_rate: found.map(|found| summary.rate(found.misses)),
            })
        });
        Ok(Self {
            trace: summary.clone(),
            ways: sweep.ways,
            seed: sweep.seed,
            floor_miss_rate: summary.rate(trace.cold_misses),
            results: results.collect(),
        })
    }
}
