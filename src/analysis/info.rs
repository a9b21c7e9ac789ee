//! What a trace holds.

use std::ops::ControlFlow;

use hdrhistogram::Histogram;
use rayon::prelude::*;
use serde::Serialize;

use super::Sizes;
use crate::error::{Error, Result};
use crate::pages::{ByKind, PageId, Trace, TraceSummary, burst_length};
use crate::replay::phases::Phases;
use crate::replay::stack::{Distances, lru_distances};

#[derive(Serialize)]
pub struct Info {
    #[serde(flatten)]
    pub trace: TraceSummary,
    pub compression: Option<&'static str>,
    pub footprint_bytes: Option<u64>,
    pub records: u64,
    pub records_by_kind: ByKind,
    pub references_by_kind: ByKind,
    pub spanning_accesses: u64,
    /// Text that is no record, such as the program's output.
    pub skipped_lines: u64,
    /// Records that are not accesses, such as invalidations.
    pub ignored_records: u64,
    /// `None` if no page is used twice.
    pub reuse_distance: Option<Percentiles>,
    pub results: Vec<PhaseFigures>,
}

/// Exact up to 2,048, and to three digits beyond.
#[derive(Clone, Copy, Serialize)]
pub struct Percentiles {
    pub p50: u64,
    pub p90: u64,
    pub p99: u64,
    pub p999: u64,
    pub max: u64,
}

#[derive(Serialize)]
pub struct PhaseFigures {
    pub size: u64,
    pub phases: u64,
    pub new_pages: u64,
    pub opt_lower_bound: u64,
    /// In references.
    pub phase_length: Option<Percentiles>,
}

struct Samples {
    histogram: Histogram<u64>,
    max: u64,
}

impl Samples {
    fn up_to(largest: u64) -> Result<Self> {
        let histogram = Histogram::new_with_max(largest.max(2), 3);
        Ok(Self {
            histogram: histogram.map_err(|error| Error::Request(error.to_string()))?,
            max: 0,
        })
    }

    fn add(&mut self, value: u64, times: u64) {
        if times > 0 {
            self.histogram.saturating_record_n(value, times);
            self.max = self.max.max(value);
        }
    }

    fn percentiles(&self) -> Option<Percentiles> {
        let at = |quantile| self.histogram.value_at_quantile(quantile).min(self.max);
        (self.max > 0).then(|| Percentiles {
            p50: at(0.5),
            p90: at(0.9),
            p99: at(0.99),
            p999: at(0.999),
            max: self.max,
        })
    }
}

pub(super) fn reuse_percentiles(distances: &Distances) -> Result<Option<Percentiles>> {
    let mut samples = Samples::up_to(distances.0.len() as u64)?;
    distances.0.iter().zip(0..).for_each(|(&times, distance)| samples.add(distance, times));
    Ok(samples.percentiles())
}

fn phase_figures(trace: &Trace, size: u64) -> Result<PhaseFigures> {
    let mut phases = Phases::new(size, trace.page_count());
    let mut length = 0;
    let mut lengths = Samples::up_to(trace.stream.references())?;
    trace.scan(|bursts, _| {
        for (&page, &tag) in bursts.pages.iter().zip(bursts.tags) {
            if phases.see(PageId(page)) {
                lengths.add(std::mem::take(&mut length), 1);
            }
            length += burst_length(tag);
        }
        ControlFlow::Continue(())
    })?;
    lengths.add(length, 1);
    let opt_lower_bound = phases.opt_lower_bound();
    let phase_length = lengths.percentiles();
    Ok(PhaseFigures {
        size,
        phases: phases.count,
        new_pages: phases.new_pages,
        opt_lower_bound,
        phase_length,
    })
}

impl Info {
    /// The trace must have been read with its census.
    pub fn of(trace: &Trace, sizes: Option<&Sizes>) -> Result<Self> {
        let summary = &trace.summary;
        let sizes = sizes.map_or(Ok(Vec::new()), |sizes| sizes.resolve(summary, None))?;
        trace.progress.start_replaying(((sizes.len() + 1) * trace.stream.blocks()) as u64);
        let (distances, results) = rayon::join(
            || lru_distances(trace),
            || sizes.par_iter().map(|&size| phase_figures(trace, size)).collect::<Result<_>>(),
        );
        let census = trace.census.unwrap_or_default();
        let ByKind { fetches, loads, stores, modifies } = census.records();
        Ok(Self {
            trace: summary.clone(),
            compression: trace.compression.map(|compression| compression.name()),
            footprint_bytes: summary.bytes(summary.pages),
            records: fetches + loads + stores + modifies,
            records_by_kind: census.records(),
            references_by_kind: census.references(),
            spanning_accesses: census.spanning,
            skipped_lines: trace.findings.foreign_lines,
            ignored_records: trace.findings.ignored_records,
            reuse_distance: reuse_percentiles(&distances?)?,
            results: results?,
        })
    }
}
