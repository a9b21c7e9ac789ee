//! Miss rate against size.

mod knees;
mod series;

use serde::ser::SerializeSeq;
use serde::{Serialize, Serializer};

use crate::analysis::sweep::{ascending, log_grid, set_grid};
use crate::analysis::{Measurement, Sizes, Sweep};
use crate::error::Result;
use crate::pages::{Trace, TraceSummary};
use crate::policy::{Policies, PolicyChoice, Tally};
use crate::replay::stack::{Distances, lru_distances, opt_distances};
pub use knees::Knee;
pub use series::Series;

/// The most sizes in the grid of an ordinary policy, and in OPT's where it needs one.
const GRID: usize = 32;
const DENSE_GRID: usize = 80;

pub struct Curves {
    pub trace: TraceSummary,
    pub ways: Option<u64>,
    pub seed: u64,
    pub series: Vec<Series>,
    /// Whether OPT's stack was too deep for every size.
    pub opt_on_grid: bool,
    pub knees: Vec<Knee>,
    pub cold_misses: u64,
}

impl Curves {
    pub fn of(trace: &Trace, sweep: &Sweep) -> Result<Self> {
        Self::with_reuse(trace, sweep).map(|(curves, _)| curves)
    }

    /// Also returns the reuse distances, if LRU's curve came from them.
    pub(super) fn with_reuse(trace: &Trace, sweep: &Sweep) -> Result<(Self, Option<Distances>)> {
        sweep.model().check(trace)?;
        let pages = trace.summary.pages;
        let given =
            (!sweep.sizes.is_default()).then(|| sweep.sizes.resolve(&trace.summary, sweep.ways));
        let given = given.transpose()?;
        let has_stack = |policy: &PolicyChoice| {
            sweep.ways.is_none()
                && !sweep.write_backs
                && sweep.policies.iter().any(|other| other == policy)
        };
        let has_lru = has_stack(&PolicyChoice::LRU);
        let has_opt = has_stack(&PolicyChoice::OPT);
        trace.progress.start_replaying(
            (u64::from(has_lru) + u64::from(has_opt)) * trace.stream.blocks() as u64,
        );
        let (lru, opt) = rayon::join(
            || has_lru.then(|| lru_distances(trace)).transpose(),
            || if has_opt { opt_distances(trace) } else { Ok(None) },
        );
        let lru = lru?;
        let opt = opt?;

        let on_grid = |policies: Vec<PolicyChoice>, sizes: Vec<u64>| -> Result<Vec<Series>> {
            if policies.is_empty() {
                return Ok(Vec::new());
            }
            let sweep = Sweep {
                policies: Policies::of(policies),
                sizes: Sizes::frames(sizes),
                ..sweep.clone()
            };
            Ok(sweep.run(trace)?.by_policy().map(|row| Series::Grid(row.to_vec())).collect())
        };
        let grid = given.unwrap_or_else(|| match sweep.ways {
            Some(ways) => set_grid(pages, ways, 2),
            None => log_grid(1, pages, GRID),
        });
        let has_own_pass = |policy: &PolicyChoice| {
            has_opt && policy.is_opt() || has_lru && *policy == PolicyChoice::LRU
        };
        let others: Vec<_> =
            sweep.policies.iter().filter(|policy| !has_own_pass(policy)).cloned().collect();
        let mut series = Vec::new();
        let opt_on_grid = has_opt && opt.is_none();
        if opt_on_grid {
            let shared =
                grid.iter().copied().filter(|_| !others.is_empty() || !sweep.sizes.is_default());
            let sizes = ascending(log_grid(1, pages, DENSE_GRID).into_iter().chain(shared));
            series = on_grid(vec![PolicyChoice::OPT], sizes)?;
        }
        for (policy, distances) in [("opt", &opt), ("lru", &lru)] {
            let misses = distances.as_ref().map(|distances| distances.misses(trace));
            series.extend(misses.map(|misses| Series::EverySize { policy: policy.into(), misses }));
        }
        series.extend(on_grid(others, grid)?);
        series.sort_by_key(|series| {
            sweep.policies.iter().position(|policy| policy.name() == series.policy())
        });

        let knees = series.iter().flat_map(|series| knees::find(series, &trace.summary)).collect();
        let summary = trace.summary.clone();
        let cold_misses = trace.cold_misses;
        Ok((
            Self {
                trace: summary,
                ways: sweep.ways,
                seed: sweep.seed,
                series,
                opt_on_grid,
                knees,
                cold_misses,
            },
            lru,
        ))
    }

    /// Every point. They are made as they are needed, since there can be millions.
    pub fn results(&self) -> impl Iterator<Item = Measurement> {
        let opt = self.series.iter().find(|series| series.policy() == "opt");
        let warm_pages = self.trace.pages - self.cold_misses;
        self.series.iter().flat_map(move |series| {
            (0..series.len()).map(move |index| {
                let mut result = match series {
                    Series::Grid(results) => results[index].clone(),
                    Series::EverySize { policy, .. } => {
                        let (size, misses) = series.point(index);
                        let tally = Tally {
                            misses,
                            fills: size.saturating_sub(warm_pages),
                            ..Tally::default()
                        };
                        Measurement::new(&self.trace, policy, size, &tally, self.cold_misses)
                    }
                };
                result.compare_with_opt(opt.and_then(|opt| opt.misses_at(result.size)));
                result
            })
        })
    }
}

impl Serialize for Curves {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Entry<'a> {
            #[serde(flatten)]
            trace: &'a TraceSummary,
            ways: Option<u64>,
            seed: u64,
            /// The policies whose curve has every size.
            every_size: Vec<&'a str>,
            knees: &'a [Knee],
            #[serde(serialize_with = "results")]
            results: &'a Curves,
        }
        fn results<S: Serializer>(curves: &&Curves, serializer: S) -> Result<S::Ok, S::Error> {
            let mut sequence = serializer.serialize_seq(None)?;
            curves.results().try_for_each(|result| sequence.serialize_element(&result))?;
            sequence.end()
        }
        let exact = self.series.iter().filter(|series| matches!(series, Series::EverySize { .. }));
        let every_size = exact.map(Series::policy).collect();
        let knees = &self.knees;
        Entry {
            trace: &self.trace,
            ways: self.ways,
            seed: self.seed,
            every_size,
            knees,
            results: self,
        }
        .serialize(serializer)
    }
}
