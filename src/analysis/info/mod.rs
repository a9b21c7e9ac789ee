//! What a trace holds.

mod percentiles;

use std::ops::ControlFlow;

use percentiles::Samples;
pub use percentiles::{Percentiles, reuse_percentiles};
use rayon::prelude::*;
use serde::Serialize;

use crate::analysis::Sizes;
use crate::error::Result;
use crate::pages::{ByKind, PageId, Trace, TraceSummary, burst_length};
use crate::replay::phases::Phases;
use crate::replay::stack::lru_distances;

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

#[derive(Serialize)]
pub struct PhaseFigures {
    pub size: u64,
    pub phases: u64,
    pub new_pages: u64,
    pub opt_lower_bound: u64,
    /// In references.
    pub phase_length: Option<Percentiles>,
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
