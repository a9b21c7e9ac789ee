//! The frames that each policy needs to reach a miss rate.

use serde::{Deserialize, Serialize};

use super::smallest::{Shown, smallest_sizes};
use crate::analysis::{Answer, CacheSettings, Request, Settings};
use crate::context::Context;
use crate::error::{Result, refuse};
use crate::pages::{Trace, TraceSummary};
use crate::policy::Policies;

/// Asks for the frames that each policy needs to reach a miss rate.
///
/// For LRU and OPT that is the smallest such size. Other policies can miss more with more frames,
/// and get a size that meets the target where one frame fewer does not.
///
/// ```
/// use missrate::analysis::SizeRequest;
/// use missrate::{Context, ReadOptions, Request, Trace};
///
/// let trace = Trace::from_keys("a b c a b c a b c", &ReadOptions::default())?;
/// let mut request = SizeRequest::default();
/// request.policies = "opt,lru".parse()?;
/// request.targets = vec![0.7];
/// let sizing = request.answer(&trace, &Context::default())?;
/// assert_eq!((sizing.results[0].size, sizing.results[1].size), (Some(2), Some(3)));
/// # Ok::<(), missrate::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SizeRequest {
    /// Miss rates to reach, from 0 to 1. At least one is needed.
    pub targets: Vec<f64>,
    /// By default, all.
    pub policies: Policies,
    /// With sets, only powers of two of them are tried.
    pub cache: CacheSettings,
}

impl Default for SizeRequest {
    fn default() -> Self {
        Self { targets: Vec::new(), policies: Policies::all(), cache: CacheSettings::default() }
    }
}

/// The answer to a [`SizeRequest`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// What was replayed.
    #[serde(flatten)]
    pub trace: TraceSummary,
    /// The cache.
    #[serde(flatten)]
    pub cache: CacheSettings,
    /// The rate of cold misses, below which no size can go.
    pub floor_miss_rate: f64,
    /// By policy, then by target.
    pub results: Vec<Need>,
}

impl Answer for Sizing {
    fn trace(&self) -> &TraceSummary {
        &self.trace
    }

    fn settings(&self) -> Settings {
        Settings::of(&self.trace, self.cache)
    }
}

/// What one policy needs for one target.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Need {
    /// The policy's name.
    pub policy: String,
    /// The miss rate to reach.
    pub target: f64,
    /// In frames. `None` if no size reaches it.
    pub size: Option<u64>,
    /// The same in bytes, if there is a page size.
    pub bytes: Option<u64>,
    /// At that size.
    pub misses: Option<u64>,
    /// At that size.
    pub miss_rate: Option<f64>,
}

/// The most misses whose rate, as we print it, is within `target`.
fn allowance(trace: &TraceSummary, target: f64) -> u64 {
    let near = (target * trace.references as f64) as u64;
    (near.saturating_sub(1)..=near + 1).rfind(|&misses| trace.rate(misses) <= target).unwrap_or(0)
}

impl Request for SizeRequest {
    type Answer = Sizing;

    fn answer(&self, trace: &Trace, context: &Context) -> Result<Sizing> {
        let Self { targets, policies, cache } = self;
        if targets.is_empty() || !targets.iter().all(|target| (0.0..=1.0).contains(target)) {
            refuse!("--target needs at least one miss rate, each from 0 to 1");
        }
        let summary = &trace.summary;
        let goals: Vec<u64> = targets.iter().map(|&target| allowance(summary, target)).collect();
        let found = smallest_sizes(trace, policies, *cache, &goals, &Shown::default(), context)?;
        let rows = policies.iter().zip(found);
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
        Ok(Sizing {
            trace: summary.clone(),
            cache: *cache,
            floor_miss_rate: summary.rate(trace.cold_misses),
            results: results.collect(),
        })
    }
}
