//! Miss rate against size.

mod curves;
mod knees;
mod series;

use serde::{Deserialize, Serialize};

use crate::analysis::sweep::{ascending, log_grid, set_grid};
use crate::analysis::{CacheSettings, Request, Sizes, Sweep};
use crate::context::Context;
use crate::error::Result;
use crate::pages::Trace;
use crate::policy::{Policies, PolicyChoice};
use crate::replay::stack::{Distances, lru_distances, opt_distances};
pub use curves::Curves;
pub use knees::Knee;
pub use series::Series;

/// The most sizes in the grid of an ordinary policy, and in OPT's where it needs one.
const GRID: usize = 32;
const DENSE_GRID: usize = 80;

/// Asks for the miss rate against the cache's size.
///
/// ```
/// use missrate::analysis::CurveRequest;
/// use missrate::{Context, ReadOptions, Request, Trace};
///
/// let trace = Trace::from_keys("a b c a b c a b c", &ReadOptions::default())?;
/// let curves = CurveRequest::default().answer(&trace, &Context::default())?;
/// assert_eq!([1, 2, 3].map(|size| curves.misses("lru", size)), [Some(9), Some(9), Some(3)]);
/// assert_eq!(curves.misses("opt", 2), Some(6));
/// # Ok::<(), missrate::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CurveRequest {
    /// By default OPT and LRU, which are exact at every size.
    pub policies: Policies,
    /// For the other policies. By default, a log-spaced grid.
    pub sizes: Sizes,
    /// With sets, every curve uses the grid.
    pub cache: CacheSettings,
    /// Whether to count evictions of written pages. Every curve then uses the grid.
    pub write_backs: bool,
}

impl Default for CurveRequest {
    fn default() -> Self {
        Self {
            policies: Policies::of([PolicyChoice::OPT, PolicyChoice::LRU]),
            sizes: Sizes::default(),
            cache: CacheSettings::default(),
            write_backs: false,
        }
    }
}

impl Request for CurveRequest {
    type Answer = Curves;

    fn answer(&self, trace: &Trace, context: &Context) -> Result<Curves> {
        self.answer_with_reuse(trace, context).map(|(curves, _)| curves)
    }
}

impl CurveRequest {
    /// Also returns the reuse distances, if LRU's curve came from them.
    pub(super) fn answer_with_reuse(
        &self,
        trace: &Trace,
        context: &Context,
    ) -> Result<(Curves, Option<Distances>)> {
        self.policies.check_some()?;
        self.sweep(self.policies.clone(), Sizes::default()).model().check(trace)?;
        let pages = trace.summary.pages;
        let grid = match self.cache.ways {
            ways if !self.sizes.is_default() => self.sizes.resolve(&trace.summary, ways)?,
            Some(ways) => set_grid(pages, ways, 2),
            None => log_grid(1, pages, GRID),
        };
        let (stacked, others): (Vec<_>, Vec<_>) =
            self.policies.iter().cloned().partition(|policy| self.has_stack(policy));
        let has_lru = stacked.contains(&PolicyChoice::LRU);
        let has_opt = stacked.contains(&PolicyChoice::OPT);
        trace.announce(stacked.len(), context);
        let (lru, opt) = context.install(|| {
            rayon::join(
                || has_lru.then(|| lru_distances(trace, context)).transpose(),
                || if has_opt { opt_distances(trace, context) } else { Ok(None) },
            )
        });
        let lru = lru?;
        let opt = opt?;

        let mut series = Vec::new();
        let opt_on_grid = has_opt && opt.is_none();
        if opt_on_grid {
            let shared =
                grid.iter().copied().filter(|_| !others.is_empty() || !self.sizes.is_default());
            let sizes = ascending(log_grid(1, pages, DENSE_GRID).into_iter().chain(shared));
            series = self.on_grid(vec![PolicyChoice::OPT], sizes, trace, context)?;
        }
        for (policy, distances) in [("opt", &opt), ("lru", &lru)] {
            let misses = distances.as_ref().map(|distances| distances.misses(trace));
            series.extend(misses.map(|misses| Series::EverySize { policy: policy.into(), misses }));
        }
        series.extend(self.on_grid(others, grid, trace, context)?);
        series.sort_by_key(|series| self.policies.names().position(|name| name == series.policy()));

        let curves = Curves {
            trace: trace.summary.clone(),
            cache: self.cache,
            knees: series.iter().flat_map(|series| knees::find(series, &trace.summary)).collect(),
            series,
            opt_on_grid,
            cold_misses: trace.cold_misses,
        };
        Ok((curves, lru))
    }

    /// Whether one pass gives this policy's misses at every size.
    fn has_stack(&self, policy: &PolicyChoice) -> bool {
        self.cache.ways.is_none()
            && !self.write_backs
            && (policy.is_opt() || *policy == PolicyChoice::LRU)
    }

    fn sweep(&self, policies: Policies, sizes: Sizes) -> Sweep {
        Sweep { write_backs: self.write_backs, ..Sweep::of(policies, sizes, self.cache) }
    }

    fn on_grid(
        &self,
        policies: Vec<PolicyChoice>,
        sizes: Vec<u64>,
        trace: &Trace,
        context: &Context,
    ) -> Result<Vec<Series>> {
        if policies.is_empty() {
            return Ok(Vec::new());
        }
        let run =
            self.sweep(Policies::of(policies), Sizes::frames(sizes)).answer(trace, context)?;
        Ok(run.by_policy().map(|row| Series::Grid(row.to_vec())).collect())
    }
}
