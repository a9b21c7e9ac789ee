//! Takes one engine through the trace, and reads its counts at the warm-up's end and each window's.

use super::engine::{Replayer, Setup};
use super::sets::Geometry;
use super::{Job, Model, Outcome};
use crate::context::Context;
use crate::error::Result;
use crate::pages::{Block, Future, Trace};

pub struct Task<'a> {
    trace: &'a Trace,
    model: &'a Model,
    future: Option<&'a Future>,
    jobs: &'a [Job],
    /// Built by the thread that first needs it, and dropped as soon as it is done.
    engine: Option<Box<dyn Replayer>>,
    next_block: usize,
    is_warm: bool,
    /// Where the warm-up or the current window ends.
    boundary: u64,
    /// Until the end, `misses_by_window` holds running totals.
    pub outcomes: Vec<Outcome>,
}

impl<'a> Task<'a> {
    pub fn new(
        trace: &'a Trace,
        model: &'a Model,
        future: Option<&'a Future>,
        jobs: &'a [Job],
    ) -> Self {
        Self {
            trace,
            model,
            future: future.filter(|_| jobs[0].policy.is_opt()),
            jobs,
            engine: None,
            next_block: 0,
            is_warm: false,
            boundary: trace.summary.warmup,
            outcomes: vec![Outcome::default(); jobs.len()],
        }
    }

    pub fn blocks_done(&self) -> usize {
        self.next_block
    }

    pub fn blocks_left(&self) -> usize {
        self.trace.stream.blocks() - self.next_block
    }

    fn build(&self) -> Box<dyn Replayer> {
        let pages = self.trace.page_count();
        let policy = &self.jobs[0].policy;
        let by_ways = self.model.ways.and_then(|ways| Some((ways, self.trace.page_numbers()?)));
        let caches = self.jobs.iter().map(|job| match by_ways {
            Some((ways, numbers)) => Geometry::with_ways(job.frames, job.seed, ways, numbers),
            None => Geometry::whole(job.frames, job.seed, pages),
        });
        let sites = self.trace.sites.as_ref().filter(|_| self.model.sites);
        let sites = sites.map_or(0, |sites| sites.addresses.len());
        let detailed = self.model.is_detailed(policy);
        self.model.visit(policy, Setup { caches: caches.collect(), pages, sites, detailed })
    }

    /// Replays the next block.
    pub fn advance(&mut self, block: &mut Block, context: &Context) -> Result<()> {
        context.check_cancelled()?;
        let mut engine = self.engine.take().unwrap_or_else(|| self.build());
        self.trace.stream.read(self.next_block, block)?;
        if let Some(future) = self.future {
            future.read(self.next_block, block)?;
        }
        if self.model.sites {
            self.trace.stream.read_sites(self.next_block, block)?;
        }
        let mut bursts = block.bursts();
        while self.boundary < block.span.end {
            engine.feed(bursts.split_before(self.boundary));
            self.pass_boundary(&mut *engine);
        }
        engine.feed(bursts);

        let mut is_wanted = false;
        for (lane, job) in self.jobs.iter().enumerate() {
            if engine.details(lane).misbehaved {
                return Err(job.policy.bad_victim());
            }
            if self.is_warm && engine.tally(lane).misses > job.give_up_above {
                engine.retire(lane);
            } else {
                is_wanted = true;
            }
        }
        let step = if is_wanted { 1 } else { self.blocks_left() };
        self.next_block += step;
        context.advance(step as u64);
        if self.blocks_left() == 0 {
            self.finish(&mut *engine);
        } else {
            self.engine = Some(engine);
        }
        Ok(())
    }

    fn pass_boundary(&mut self, engine: &mut dyn Replayer) {
        for (lane, outcome) in self.outcomes.iter_mut().enumerate() {
            if self.is_warm {
                outcome.misses_by_window.push(engine.tally(lane).misses);
            } else {
                *engine.tally(lane) = Default::default();
                engine.details(lane).misses_by_site.fill(0);
            }
        }
        self.is_warm = true;
        self.boundary = self.boundary.saturating_add(self.model.window.unwrap_or(u64::MAX));
    }

    fn finish(&mut self, engine: &mut dyn Replayer) {
        if self.model.window.is_some() {
            self.pass_boundary(engine);
        }
        for (lane, outcome) in self.outcomes.iter_mut().enumerate() {
            outcome.tally = *engine.tally(lane);
            outcome.misses_by_site = std::mem::take(&mut engine.details(lane).misses_by_site);
            let mut before = 0;
            for total in &mut outcome.misses_by_window {
                *total -= std::mem::replace(&mut before, *total);
            }
        }
    }
}
