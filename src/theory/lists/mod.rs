//! List update. Finding the item at position i costs i, and a swap of neighbours costs 1.

mod frequency_count;
mod optimum;

use std::collections::HashMap;
use std::ops::ControlFlow;

use rayon::prelude::*;
use serde::Serialize;

use crate::analysis::ratio;
use crate::error::{Result, refuse};
use crate::named::named;
use crate::pages::{PageId, Trace, TraceSummary, burst_length};
use crate::replay::stack::{NO_SLOT, Ranks};
use crate::words::excerpt;

/// Sleator and Tarjan's bound for move-to-front, when every swap is paid for.
const MTF_BOUND: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    /// The least possible cost, knowing the future
    Opt,
    /// Move the item to the front
    Mtf,
    /// Swap the item with the one before it
    Transpose,
    /// Keep the items in order of their counts
    FrequencyCount,
}

named!(
    Rule,
    "rule",
    Opt = "opt",
    Mtf = "mtf" | "move-to-front",
    Transpose = "transpose",
    FrequencyCount = "frequency-count"
);

impl Rule {
    /// In the order of the results.
    pub const ALL: &[Self] = &[Self::Opt, Self::Mtf, Self::Transpose, Self::FrequencyCount];
}

#[derive(Serialize)]
pub struct Lists {
    #[serde(flatten)]
    pub trace: TraceSummary,
    pub results: Vec<ListCost>,
    /// Why the optimum is left out, if it was wanted and is.
    #[serde(skip)]
    pub note: Option<String>,
}

#[derive(Serialize)]
pub struct ListCost {
    pub policy: Rule,
    pub cost: u64,
    pub access_cost: u64,
    pub swaps: u64,
    pub vs_opt: Option<f64>,
    pub bound: Option<f64>,
}

#[derive(Clone, Copy, Default)]
struct Cost {
    access: u64,
    swaps: u64,
}

trait List {
    /// Serves an item `times` in a row.
    fn serve(&mut self, item: u32, times: u64);
    fn cost(&self) -> Cost;
}

/// Its positions are LRU's stack distances.
struct MoveToFront {
    back_to_front: Ranks,
    slots: Vec<u32>,
    cost: Cost,
}

impl MoveToFront {
    fn new(order: &[u32]) -> Self {
        let mut back_to_front = Ranks::default();
        let mut slots = vec![NO_SLOT; order.len()];
        order.iter().rev().for_each(|&item| back_to_front.push(item, &mut slots));
        Self { back_to_front, slots, cost: Cost::default() }
    }
}

impl List for MoveToFront {
    #[inline]
    fn serve(&mut self, item: u32, times: u64) {
        let ahead = self.back_to_front.remove(self.slots[item as usize]) as u64;
        self.back_to_front.push(item, &mut self.slots);
        self.cost.access += ahead + times;
        self.cost.swaps += ahead;
    }

    fn cost(&self) -> Cost {
        self.cost
    }
}

struct Transpose {
    order: Vec<u32>,
    indexes: Vec<u32>,
    cost: Cost,
}

impl Transpose {
    fn new(order: &[u32]) -> Self {
        let mut indexes = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&item, index)| indexes[item as usize] = index);
        Self { order: order.into(), indexes, cost: Cost::default() }
    }
}

impl List for Transpose {
    #[inline]
    fn serve(&mut self, item: u32, times: u64) {
        let start = self.indexes[item as usize] as usize;
        let end = start.saturating_sub(times as usize);
        for index in (end + 1..=start).rev() {
            self.order[index] = self.order[index - 1];
            self.indexes[self.order[index] as usize] = index as u32;
            self.cost.access += index as u64;
        }
        self.order[end] = item;
        self.indexes[item as usize] = end as u32;
        self.cost.access += times;
        self.cost.swaps += (start - end) as u64;
    }

    fn cost(&self) -> Cost {
        self.cost
    }
}

fn serve_all(trace: &Trace, mut list: impl List) -> Result<Cost> {
    trace.scan(|bursts, _| {
        bursts
            .pages
            .iter()
            .zip(bursts.tags)
            .for_each(|(&item, &tag)| list.serve(item, burst_length(tag)));
        ControlFlow::Continue(())
    })?;
    Ok(list.cost())
}

/// The items from front to back. Those that the trace never asks for get the ids after its own.
fn starting_order(trace: &Trace, initial: Option<&str>) -> Result<Vec<u32>> {
    let pages = 0..trace.page_count() as u32;
    let Some(initial) = initial else { return Ok(pages.collect()) };
    let mut ids: HashMap<String, u32> =
        pages.clone().map(|id| (trace.label(PageId(id)), id)).collect();
    let mut order = Vec::new();
    let mut listed = std::collections::HashSet::new();
    for item in initial
        .split(|between: char| between.is_whitespace() || between == ',')
        .filter(|item| !item.is_empty())
    {
        let unused = ids.len() as u32;
        let id = *ids.entry(item.into()).or_insert(unused);
        if !listed.insert(id) {
            refuse!("--initial lists {} twice", excerpt(item.as_bytes()));
        }
        order.push(id);
    }
    match pages.into_iter().find(|id| !listed.contains(id)) {
        Some(id) => refuse!(
            "the trace asks for {}, which is missing from --initial",
            excerpt(trace.label(PageId(id)).as_bytes())
        ),
        None => Ok(order),
    }
}

impl Lists {
    pub fn of(trace: &Trace, rules: &[Rule], initial: Option<&str>) -> Result<Self> {
        let order = starting_order(trace, initial)?;
        let note = optimum::out_of_reach(order.len(), trace.summary.references)
            .filter(|_| rules.contains(&Rule::Opt));
        let rules: Vec<Rule> = Rule::ALL
            .iter()
            .copied()
            .filter(|rule| rules.contains(rule) && (*rule != Rule::Opt || note.is_none()))
            .collect();
        if let Some(note) = note.as_ref().filter(|_| rules.is_empty()) {
            refuse!("{note}");
        }
        trace.progress.start_replaying((rules.len() * trace.stream.blocks()) as u64);
        let serve = |rule: &Rule| match rule {
            Rule::Opt => serve_all(trace, optimum::Optimum::new(&order)),
            Rule::Mtf => serve_all(trace, MoveToFront::new(&order)),
            Rule::Transpose => serve_all(trace, Transpose::new(&order)),
            Rule::FrequencyCount => serve_all(trace, frequency_count::FrequencyCount::new(&order)),
        };
        let costs = rules.par_iter().with_max_len(1).map(serve).collect::<Result<Vec<_>>>()?;
        let least = (rules[0] == Rule::Opt).then(|| costs[0].access + costs[0].swaps);
        let result = |(policy, Cost { access, swaps })| ListCost {
            policy,
            cost: access + swaps,
            access_cost: access,
            swaps,
            vs_opt: least.and_then(|least| ratio((access + swaps) as f64, least as f64)),
            bound: (policy == Rule::Mtf).then_some(MTF_BOUND),
        };
        Ok(Self {
            trace: trace.summary.clone(),
            results: rules.into_iter().zip(costs).map(result).collect(),
            note,
        })
    }
}
