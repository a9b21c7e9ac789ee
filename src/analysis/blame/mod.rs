//! Charges each miss to the instruction that caused it.

mod symbols;

use std::collections::HashMap;

use serde::Serialize;

use crate::analysis::Sweep;
use crate::error::{Result, refuse};
use crate::named::named;
use crate::pages::{Trace, TraceSummary};
use crate::policy::PolicyChoice;
use crate::replay::{Job, Model, replay};
pub use symbols::Binary;
use symbols::{Owner, Place, Symbols};

/// What is added up in one row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Grouping {
    #[default]
    Line,
    Function,
    Address,
}

named!(Grouping, "grouping", Line = "line", Function = "function", Address = "address");

#[derive(Serialize)]
pub struct Blame {
    #[serde(flatten)]
    pub trace: TraceSummary,
    pub ways: Option<u64>,
    pub seed: u64,
    pub policy: String,
    pub size: u64,
    pub by: Grouping,
    pub misses: u64,
    pub opt_misses: u64,
    /// The most misses first.
    pub results: Vec<Culprit>,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct Culprit {
    /// In hex, of the row's instruction with the most misses, as is `line`.
    pub address: Option<String>,
    #[serde(flatten)]
    pub place: Place,
    pub references: u64,
    pub misses: u64,
    pub opt_misses: u64,
}

/// What the instructions of one row have in common.
#[derive(PartialEq, Eq, Hash)]
enum Row {
    Line(Place),
    Function(Place, Owner),
    Instruction(Option<u64>),
}

impl Blame {
    /// The trace must have been read with its sites.
    pub fn of(trace: &Trace, sweep: &Sweep, by: Grouping, binary: Option<&Binary>) -> Result<Self> {
        let TraceSummary { name, format, .. } = &trace.summary;
        let Some(sites) = trace.sites.as_ref().filter(|sites| sites.addresses.len() > 1) else {
            refuse!(
                "{name}: this {format} trace has no instruction addresses to blame. `missrate record` makes one that has"
            );
        };
        let sizes = sweep.sizes.resolve(&trace.summary, sweep.ways)?;
        let (policy, size) = match (sweep.policies.iter().as_slice(), &sizes[..]) {
            ([policy], [size]) => (policy, *size),
            ([policy], _) if sweep.sizes.is_default() => (policy, sizes[(sizes.len() - 1) / 2]),
            _ => refuse!("blame takes one policy and one size"),
        };
        let mut symbols = Symbols::new(trace, sites, binary)?;
        let model = Model { ways: sweep.ways, sites: true, ..Model::default() };
        let jobs = [policy, &PolicyChoice::OPT].map(|policy| Job::new(policy, size, sweep.seed));
        let outcomes = replay(trace, &model, &jobs)?;
        let misses = &outcomes[0].misses_by_site;
        let opt_misses = &outcomes[1].misses_by_site;

        let mut worst_first: Vec<usize> =
            (0..misses.len()).filter(|&site| sites.references[site] > 0).collect();
        worst_first.sort_by_key(|&site| (std::cmp::Reverse(misses[site]), sites.addresses[site]));
        let mut rows = HashMap::new();
        let mut results = Vec::<Culprit>::new();
        for site in worst_first {
            let address = (site > 0).then(|| sites.addresses[site]);
            let (place, owner) =
                address.map(|address| symbols.resolve(address)).unwrap_or_default();
            let key = match by {
                Grouping::Line if place.line.is_some() => Row::Line(place.clone()),
                Grouping::Line | Grouping::Function if place.function.is_some() => {
                    Row::Function(Place { file: None, line: None, ..place.clone() }, owner)
                }
                _ => Row::Instruction(address),
            };
            let row = *rows.entry(key).or_insert_with(|| {
                let address = address.map(|address| format!("{address:#x}"));
                results.push(Culprit { address, place, references: 0, misses: 0, opt_misses: 0 });
                results.len() - 1
            });
            results[row].references += sites.references[site];
            results[row].misses += misses[site];
            results[row].opt_misses += opt_misses[site];
        }
        results.sort_by_key(|row| std::cmp::Reverse(row.misses));
        Ok(Self {
            trace: trace.summary.clone(),
            ways: sweep.ways,
            seed: sweep.seed,
            policy: policy.name().into(),
            size,
            by,
            misses: outcomes[0].tally.misses,
            opt_misses: outcomes[1].tally.misses,
            results,
            warnings: symbols.warnings,
        })
    }
}
