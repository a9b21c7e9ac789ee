//! A case with every setting decided, and checked against its baseline before any trace is read.

use super::choices::Choices;
use crate::analysis::{Gate, Run, Sweep, Verdict, contradiction};
use crate::error::{Error, Result};
use crate::pages::{PageSize, ReadOptions, Trace};
use crate::policy::Policies;

pub struct Plan {
    gate: Gate,
    /// One for each page size.
    pub readings: Vec<ReadOptions>,
    /// One for each page size and number of ways.
    replays: Vec<Replay>,
}

struct Replay {
    page_size: PageSize,
    sweep: Sweep,
    baseline: Option<Run>,
}

fn or_default(page_size: Option<PageSize>) -> PageSize {
    page_size.unwrap_or(PageSize::DEFAULT)
}

/// The run at this page size and number of ways.
fn find<'a>(runs: &[&'a Run], page_size: PageSize, ways: Option<u64>) -> Option<&'a Run> {
    let fits = |run: &&Run| or_default(run.trace.page_size) == page_size && run.ways == ways;
    runs.iter().copied().find(fits)
}

impl Plan {
    /// A plan that is held to its ceilings alone. Policies and sizes that are open come from the
    /// nearest of `models`, if there are any.
    pub fn new(choices: &Choices, gate: Gate, base: &ReadOptions, models: &[&Run]) -> Result<Self> {
        let readings = choices.readings(base);
        let all_ways = if choices.ways.is_empty() { &[None] } else { &choices.ways[..] };
        let mut replays = Vec::new();
        for page_size in readings.iter().map(|options| or_default(options.page_size)) {
            for &ways in all_ways {
                let same_pages = |run: &&Run| or_default(run.trace.page_size) == page_size;
                let model = find(models, page_size, ways)
                    .or(models.iter().copied().find(same_pages))
                    .or(models.first().copied());
                let usual = match model {
                    Some(run) => {
                        run.sweep().map_err(|error| Error::input("the baseline", error))?
                    }
                    None => Sweep::new(Policies::all(), Default::default()),
                };
                let policies = choices.policies.clone().unwrap_or(usual.policies);
                let sizes = choices.sizes.clone().unwrap_or(usual.sizes);
                let seed = choices.seed.unwrap_or(0);
                let sweep = Sweep { ways, seed, ..Sweep::new(policies, sizes) };
                replays.push(Replay { page_size, sweep, baseline: None });
            }
        }
        Ok(Self { gate, readings, replays })
    }

    /// Pairs each replay with its run in the baseline, and refuses unless they all pair up.
    pub fn against(mut self, name: &str, runs: &[&Run]) -> Result<Self> {
        let agree = |setting: &str, new: String, old: String| {
            if new == old { Ok(()) } else { Err(contradiction(name, setting, &new, &old)) }
        };
        agree(
            "--page-size",
            spell(self.replays.iter().map(|replay| Some(replay.page_size.bytes()))),
            spell(runs.iter().map(|run| Some(or_default(run.trace.page_size).bytes()))),
        )?;
        for page_size in self.readings.iter().map(|options| or_default(options.page_size)) {
            let stored = runs.iter().filter(|run| or_default(run.trace.page_size) == page_size);
            agree(
                "--ways",
                spell(self.replays.iter().map(|replay| replay.sweep.ways)),
                spell(stored.map(|run| run.ways)),
            )?;
        }
        for Replay { page_size, sweep, baseline } in &mut self.replays {
            let old = find(runs, *page_size, sweep.ways).expect("the settings agree");
            let before = old.sweep()?;
            agree("--policies", names(&sweep.policies), names(&before.policies))?;
            // A share of the pages means the baseline's pages, so that both have the same frames.
            let frames = sweep.sizes.resolve(&old.trace, sweep.ways)?;
            let stored = old.sizes();
            agree(
                "--sizes",
                spell(frames.into_iter().map(Some)),
                spell(stored.into_iter().map(Some)),
            )?;
            sweep.sizes = before.sizes;
            *baseline = Some(old.clone());
        }
        Ok(self)
    }

    /// Replays and judges a trace that was read with one of the readings.
    pub fn judge(&self, trace: &Trace) -> Result<Vec<(Run, Verdict)>> {
        let page_size = or_default(trace.summary.page_size);
        let replays = self.replays.iter().filter(|replay| replay.page_size == page_size);
        let judge =
            |replay: &Replay| self.gate.replay(trace, &replay.sweep, replay.baseline.as_ref());
        replays.map(judge).collect()
    }
}

fn names(policies: &Policies) -> String {
    let mut names: Vec<&str> = policies.iter().map(|policy| policy.name()).collect();
    names.sort_unstable();
    names.join(",")
}

/// A comma list that does not depend on order or repeats.
fn spell(numbers: impl Iterator<Item = Option<u64>>) -> String {
    let mut numbers: Vec<_> = numbers.collect();
    numbers.sort_unstable();
    numbers.dedup();
    let word = |number: Option<u64>| number.map_or("none".into(), |number| number.to_string());
    numbers.into_iter().map(word).collect::<Vec<_>>().join(",")
}
