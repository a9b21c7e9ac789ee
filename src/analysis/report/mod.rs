//! Everything that the report shows.

use super::blame::{Binary, Blame, Grouping};
use super::curve::{Curves, Series};
use super::info::{Percentiles, reuse_percentiles};
use super::sizing::augment::proved_bound;
use super::sweep::log_grid;
use super::sweep::standings::{self, Standing};
use crate::analysis::sweep::ascending;
use crate::analysis::{Run, Sizes, Sweep, ratio};
use crate::error::Result;
use crate::pages::Trace;
use crate::policy::{Policies, PolicyChoice};
use crate::replay::stack::lru_distances;

const WINDOWS: u64 = 100;
const CURVE_POINTS: usize = 14;
const HEAT_MAP_SIZES: usize = 8;

pub struct Report {
    /// The table of policies and sizes.
    pub run: Run,
    pub standings: Vec<Standing>,
    pub curves: Curves,
    /// The size that the sections on time and code are about.
    pub focus: u64,
    /// LRU at each k, against OPT at each h ≤ k.
    pub heat_map: Vec<Vec<HeatCell>>,
    /// The references whose reuse distance is 1, 2, 3 to 4, 5 to 8 and so on.
    pub reuse: Vec<u64>,
    pub reuse_percentiles: Option<Percentiles>,
    pub blame: Option<Blame>,
}

pub struct HeatCell {
    pub size: u64,
    pub opt_size: u64,
    pub ratio: Option<f64>,
    pub bound: Option<f64>,
}

impl Report {
    pub fn of(trace: &Trace, sweep: &Sweep, binary: Option<&Binary>) -> Result<Self> {
        let summary = &trace.summary;
        let sizes = sweep.sizes.resolve(summary, sweep.ways)?;
        let focus = sizes[(sizes.len() - 1) / 2];
        // The findings and the heat map are about these two.
        let basics = Policies::of([PolicyChoice::OPT, PolicyChoice::LRU]);
        let policies = Policies::of(basics.iter().chain(sweep.policies.iter()).cloned());
        let between = if sweep.ways.is_none() {
            log_grid(sizes[0], summary.pages, CURVE_POINTS)
        } else {
            Vec::new()
        };
        let window = Some(sweep.window.unwrap_or(summary.references.div_ceil(WINDOWS)));
        let grid = Sizes::frames(ascending(sizes.iter().copied().chain(between)));
        let mut run = Sweep { policies, sizes: grid, window, ..sweep.clone() }.run(trace)?;

        let exact = Sweep { ways: sweep.ways, ..Sweep::new(basics, Sizes::default()) };
        let (mut curves, distances) = Curves::with_reuse(trace, &exact)?;
        curves.series.extend(run.by_policy().skip(2).map(|row| Series::Grid(row.to_vec())));
        let distances = distances.map_or_else(|| lru_distances(trace), Ok)?;
        let mut reuse = vec![0; summary.pages.next_power_of_two().ilog2() as usize + 1];
        for (distance, references) in distances.0.iter().enumerate().skip(1) {
            reuse[distance.next_power_of_two().ilog2() as usize] += references;
        }
        run.results.retain(|result| sizes.binary_search(&result.size).is_ok());
        run.anomalies.retain(|found| {
            [found.size, found.larger_size].iter().all(|size| sizes.contains(size))
        });

        let shown: Vec<u64> =
            sizes.iter().copied().step_by(sizes.len().div_ceil(HEAT_MAP_SIZES)).collect();
        let misses =
            |policy, size| run.get(policy, size).map_or(0.0, |result| result.misses as f64);
        let cell = |size, opt_size| HeatCell {
            size,
            opt_size,
            ratio: ratio(misses("lru", size), misses("opt", opt_size)),
            bound: proved_bound(&run, &PolicyChoice::LRU, size, opt_size),
        };
        let row =
            |&size: &u64| shown.iter().filter(|&&h| h <= size).map(|&h| cell(size, h)).collect();

        let has_sites = trace.sites.as_ref().is_some_and(|sites| sites.addresses.len() > 1);
        let lru = Sweep {
            policies: Policies::of([PolicyChoice::LRU]),
            sizes: Sizes::frames([focus]),
            ..exact
        };
        let blame =
            (has_sites || binary.is_some()).then(|| Blame::of(trace, &lru, Grouping::Line, binary));
        Ok(Self {
            standings: standings::across(std::slice::from_ref(&run)),
            heat_map: shown.iter().map(row).collect(),
            reuse_percentiles: reuse_percentiles(&distances)?,
            blame: blame.transpose()?,
            run,
            curves,
            focus,
            reuse,
        })
    }
}
