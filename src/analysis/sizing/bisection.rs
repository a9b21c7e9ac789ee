//! Finds the frames with which a policy misses no more than some goal.
//!
//! For LRU and OPT that is the smallest such size. Other policies can miss more with more frames,
//! and get a size that meets the goal where one frame fewer does not.

use std::collections::BTreeMap;

use crate::analysis::sweep::{ascending, set_grid};
use crate::analysis::{CacheSettings, Measurement};
use crate::context::Context;
use crate::error::Result;
use crate::pages::Trace;
use crate::policy::{Policies, PolicyChoice};
use crate::replay::stack::lru_distances;
use crate::replay::{Job, Model, Outcome, replay};

/// With sets, the search ends at this many times the footprint.
const SET_GRID_REACH: u64 = 64;

/// A size that meets a goal, and the misses there.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub size: u64,
    pub misses: u64,
}

/// Sizes that stand beside the answers.
#[derive(Default)]
pub struct Shown<'a> {
    /// Each policy's results so far, by ascending size.
    pub results: Vec<&'a [Measurement]>,
    /// Further sizes for a search with sets, which otherwise tries only powers of two of them.
    pub sizes: Vec<u64>,
}

/// The sizes tried depend only on the policy and the goal, so no other search changes the answer.
struct Search {
    policy: usize,
    goal: u64,
    fails: u64,
    meets: Option<Found>,
    /// The next size to try, while there is one.
    probe: Option<u64>,
    stride: u64,
}

impl Search {
    /// Strides away from the last probe until the answer is hemmed in, then bisects.
    fn learn(&mut self, size: u64, misses: u64, grid: Option<&[u64]>) {
        let met = misses <= self.goal;
        if met {
            self.meets = Some(Found { size, misses });
        } else {
            self.fails = size;
        }
        if let Some(grid) = grid {
            self.probe = grid.iter().copied().find(|&next| !met && next > size);
            return;
        }
        let gap = self.meets.map_or(0, |found| found.size - self.fails);
        let step = self.stride.min(gap / 2);
        self.probe = (gap > 1).then(|| if met { size - step } else { size + step });
        self.stride = self.stride.saturating_mul(3);
    }
}

/// For each policy, an answer for each goal. `None` where no size meets it.
///
/// No answer is above a size in `shown` that meets its goal, so that a table of those sizes and
/// the answers cannot contradict each other.
pub fn smallest_sizes(
    trace: &Trace,
    policies: &Policies,
    cache: CacheSettings,
    goals: &[u64],
    shown: &Shown,
    context: &Context,
) -> Result<Vec<Vec<Option<Found>>>> {
    policies.check_some()?;
    let pages = trace.summary.pages;
    let model = Model { ways: cache.ways, ..Default::default() };
    model.check(trace)?;
    let grid = cache.ways.map(|ways| {
        ascending(set_grid(pages, ways, SET_GRID_REACH).into_iter().chain(shown.sizes.clone()))
    });
    trace.announce(1, context);
    let lru =
        if grid.is_none() { lru_distances(trace, context)?.misses(trace) } else { Vec::new() };
    let policies = policies.iter().as_slice();

    let start = |policy: usize, goal: u64| {
        let mut search = Search { policy, goal, fails: 0, meets: None, probe: None, stride: 1 };
        let by_lru = lru.partition_point(|&misses| misses > goal);
        let size = by_lru as u64 + 1;
        match &grid {
            _ if trace.cold_misses > goal => {}
            Some(grid) => search.probe = Some(grid[0]),
            None if policies[policy] == PolicyChoice::LRU => {
                search.meets = Some(Found { size, misses: lru[by_lru] })
            }
            // Most policies need about what LRU needs.
            None => {
                search.meets = Some(Found { size: pages, misses: trace.cold_misses });
                search.probe = Some(size);
                search.stride = (size / 16).max(1);
            }
        }
        search
    };
    let mut searches: Vec<_> = (0..policies.len())
        .flat_map(|policy| goals.iter().map(move |&goal| (policy, goal)))
        .map(|(policy, goal)| start(policy, goal))
        .collect();

    let probe = |probes: &Probes| {
        let job = |(&(policy, size), &goal): (&(usize, u64), &u64)| Job {
            give_up_above: goal,
            ..Job::new(&policies[policy], size, cache.seed)
        };
        replay(trace, &model, &Vec::from_iter(probes.iter().map(job)), context)
    };
    let finish = |searches: &mut [Search]| finish(searches, probe, grid.as_deref());
    finish(&mut searches)?;
    // A policy can meet a goal, fail it with more frames, and meet it again.
    for search in searches.iter_mut().filter(|_| grid.is_none()) {
        let results = shown.results.get(search.policy).copied().unwrap_or_default();
        if let Some(result) = results.iter().find(|result| result.misses <= search.goal)
            && search.meets.is_some_and(|found| found.size > result.size)
        {
            search.fails = 0;
            search.stride = 1;
            search.learn(result.size, result.misses, None);
        }
    }
    finish(&mut searches)?;
    Ok(searches
        .chunks(goals.len().max(1))
        .map(|row| row.iter().map(|search| search.meets).collect())
        .collect())
}

/// For each policy's index and size to try, the misses above which no search cares.
type Probes = BTreeMap<(usize, u64), u64>;

/// Replays the searches' probes together, until none has another.
fn finish(
    searches: &mut [Search],
    probe: impl Fn(&Probes) -> Result<Vec<Outcome>>,
    grid: Option<&[u64]>,
) -> Result<()> {
    loop {
        let mut probes = Probes::new();
        for search in &*searches {
            if let Some(size) = search.probe {
                let goal = probes.entry((search.policy, size)).or_insert(0);
                *goal = search.goal.max(*goal);
            }
        }
        if probes.is_empty() {
            return Ok(());
        }
        let outcomes = probe(&probes)?;
        let misses: BTreeMap<_, _> =
            probes.into_keys().zip(outcomes.iter().map(|outcome| outcome.tally.misses)).collect();
        for search in &mut *searches {
            if let Some(size) = search.probe {
                search.learn(size, misses[&(search.policy, size)], grid);
            }
        }
    }
}
