//! The table that textbooks draw: what the cache holds after each reference.

use serde::Serialize;

use super::schedule::Schedule;
use super::step::{Step, take_frame};
use crate::analysis::Sweep;
use crate::error::{Result, refuse};
use crate::pages::{Block, Future, PageId, Trace, TraceSummary};
use crate::policy::PolicyChoice;
use crate::replay::Stepper;
use crate::replay::phases::Phases;
use crate::words::{counted, grouped};

/// A trace up to this long is shown whole, and of a longer one so many steps.
const SHOWN_WHOLE: u64 = 1000;
const DEFAULT_STEPS: u64 = 40;
/// Steps × frames × policies.
const MAX_CELLS: u64 = 10_000_000;

#[derive(Serialize)]
pub struct Explanation {
    #[serde(flatten)]
    pub trace: TraceSummary,
    pub seed: u64,
    pub results: Vec<Story>,
}

/// One policy at one size. Its counts are of the steps shown.
#[derive(Serialize)]
pub struct Story {
    pub policy: String,
    pub size: u64,
    pub misses: u64,
    pub evictions: u64,
    #[serde(flatten)]
    pub schedule: Option<ScheduleFigures>,
    pub steps: Vec<Step>,
}

/// For the user's own schedule, whose reduced form the steps show.
#[derive(Serialize)]
pub struct ScheduleFigures {
    /// The cost as it was written.
    pub loads: u64,
    pub reduced: bool,
    pub opt_misses: u64,
}

/// Which references to show.
#[derive(Clone, Copy)]
pub struct Excerpt {
    /// Counted from 1.
    pub from: u64,
    pub steps: Option<u64>,
}

impl Story {
    fn new(policy: &str, size: u64, steps: Vec<Step>) -> Self {
        let count =
            |passes: fn(&Step) -> bool| steps.iter().filter(|step| passes(step)).count() as u64;
        let misses = count(|step| !step.hit);
        let evictions = count(|step| step.evicted.is_some());
        Self { policy: policy.into(), size, misses, evictions, schedule: None, steps }
    }
}

impl Explanation {
    /// `schedule` is the name and text of the user's own schedule, which then comes first.
    pub fn of(
        trace: &Trace,
        sweep: &Sweep,
        excerpt: Excerpt,
        schedule: Option<(&str, &str)>,
    ) -> Result<Self> {
        let total = trace.summary.references;
        let sizes = sweep.sizes.resolve(&trace.summary, None)?;
        if !(1..=total).contains(&excerpt.from) {
            refuse!("--from {} is outside the trace, whose steps are 1 to {total}", excerpt.from);
        }
        let is_whole = total <= SHOWN_WHOLE || schedule.is_some();
        let steps = excerpt.steps.unwrap_or(if is_whole { total } else { DEFAULT_STEPS });
        let shown = excerpt.from - 1..total.min((excerpt.from - 1).saturating_add(steps));
        let frames: u64 = sizes.iter().map(|&size| size.min(trace.summary.pages)).sum();
        let stories = sweep.policies.iter().len() as u64 + u64::from(schedule.is_some());
        if (shown.end - shown.start).saturating_mul(frames).saturating_mul(stories) > MAX_CELLS {
            let shorten = if schedule.is_some() { "pass --limit" } else { "lower --steps" };
            refuse!("steps × frames × policies exceeds {}; {shorten}", grouped(MAX_CELLS));
        }
        let has_opt = schedule.is_some() || sweep.policies.iter().any(PolicyChoice::is_opt);
        let future = has_opt.then(|| Future::of(trace)).transpose()?;
        let teller = Teller { trace, future: future.as_ref(), seed: sweep.seed, shown };

        let mut results = Vec::new();
        if let Some((name, text)) = schedule {
            let [size] = sizes[..] else {
                refuse!(
                    "a schedule has one size, and --sizes gives {}",
                    counted(sizes.len() as u64, "size")
                )
            };
            let opt = teller.tell(&PolicyChoice::OPT, size)?;
            let schedule = Schedule::parse(name, text, &opt.steps, size)?;
            let figures = ScheduleFigures {
                loads: schedule.loads(),
                reduced: schedule.is_reduced(),
                opt_misses: opt.misses,
            };
            results.push(Story {
                schedule: Some(figures),
                ..Story::new("schedule", size, schedule.reduce())
            });
        }
        for policy in sweep.policies.iter() {
            for &size in &sizes {
                results.push(teller.tell(policy, size)?);
            }
        }
        Ok(Self { trace: trace.summary.clone(), seed: sweep.seed, results })
    }
}

struct Teller<'a> {
    trace: &'a Trace,
    future: Option<&'a Future>,
    seed: u64,
    /// Positions, counted from 0.
    shown: std::ops::Range<u64>,
}

impl Teller<'_> {
    fn tell(&self, policy: &PolicyChoice, size: u64) -> Result<Story> {
        let trace = self.trace;
        let pages = self.trace.page_count();
        let mut cache = Stepper::new(policy, size, self.seed, pages);
        let mut phases = Phases::new(size, pages);
        let mut block = Block::default();
        let mut frames = Vec::new();
        let mut steps = Vec::new();
        for index in 0..trace.stream.blocks() {
            if block.span.end >= self.shown.end {
                break;
            }
            trace.stream.read(index, &mut block)?;
            self.future.iter().try_for_each(|future| future.read(index, &mut block))?;
            let bursts = block.bursts();
            if block.span.end <= self.shown.start {
                cache.feed(bursts);
                bursts.pages.iter().for_each(|&page| _ = phases.see(PageId(page)));
                continue;
            }
            for (position, page, gap) in
                bursts.references().take_while(|&(position, ..)| position < self.shown.end)
            {
                if position == self.shown.start {
                    frames =
                        (0..pages as u32).map(PageId).filter(|&page| cache.holds(page)).collect();
                }
                let step = cache.step(position, page, gap);
                phases.see(page);
                if position < self.shown.start {
                    continue;
                }
                if !step.hit {
                    take_frame(&mut frames, page, step.evicted.as_ref());
                }
                let labels = |keeps: &dyn Fn(PageId) -> bool| {
                    frames
                        .iter()
                        .filter(|&&page| keeps(page))
                        .map(|&page| trace.label(page))
                        .collect()
                };
                steps.push(Step {
                    step: position + 1,
                    page: trace.label(page),
                    hit: step.hit,
                    evicted: step.evicted.map(|page| trace.label(page)),
                    cache: labels(&|_| true),
                    phase: phases.count,
                    // Marking watches just its unmarked pages.
                    marked: policy.has_expectation().then(|| labels(&|page| !cache.watches(page))),
                });
            }
        }
        Ok(Story::new(policy.name(), size, steps))
    }
}
