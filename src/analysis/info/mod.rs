//! What a trace holds.

mod percentiles;

use std::ops::ControlFlow;

use percentiles::Samples;
pub use percentiles::{Percentiles, reuse_percentiles};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::analysis::{Answer, CacheSettings, Request, Settings, Sizes};
use crate::context::Context;
use crate::error::{Result, refuse};
use crate::pages::{ByKind, PageId, ReadOptions, Trace, TraceSummary, burst_length};
use crate::replay::phases::Phases;
use crate::replay::stack::lru_distances;

/// Asks what a trace holds. It needs [`ReadOptions::census`].
///
/// ```
/// use missrate::analysis::InfoRequest;
/// use missrate::{Context, ReadOptions, Request, Trace};
///
/// let mut request = InfoRequest::default();
/// request.sizes = Some("2".parse()?);
/// let mut options = ReadOptions::default();
/// request.prepare(&mut options);
/// let info = request.answer(&Trace::from_keys("a b c b c a b", &options)?, &Context::default())?;
/// assert_eq!((info.records, info.results[0].phases), (7, 3));
/// # Ok::<(), missrate::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct InfoRequest {
    /// Also cut the trace into phases for these sizes.
    pub sizes: Option<Sizes>,
}

/// The answer to an [`InfoRequest`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// What was read.
    #[serde(flatten)]
    pub trace: TraceSummary,
    /// Such as `zstd`.
    pub compression: Option<&'static str>,
    /// The distinct pages in bytes, if there is a page size.
    pub footprint_bytes: Option<u64>,
    /// The accesses that count.
    pub records: u64,
    /// The same by kind.
    pub records_by_kind: ByKind,
    /// The references that they make.
    pub references_by_kind: ByKind,
    /// Those that touch more than one page.
    pub spanning_accesses: u64,
    /// Text that is no record, such as the program's output.
    pub skipped_lines: u64,
    /// Records that are not accesses, such as invalidations.
    pub ignored_records: u64,
    /// `None` if no page is used twice.
    pub reuse_distance: Option<Percentiles>,
    /// One for each size.
    pub results: Vec<PhaseFigures>,
}

impl Answer for Info {
    fn trace(&self) -> &TraceSummary {
        &self.trace
    }

    fn settings(&self) -> Settings {
        Settings::of(&self.trace, CacheSettings::default())
    }
}

/// The trace cut into the longest stretches that each touch at most `size` pages.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PhaseFigures {
    /// In frames.
    pub size: u64,
    /// How many there are.
    pub phases: u64,
    /// The pages of each phase that the one before lacks, added up.
    pub new_pages: u64,
    /// The least that OPT can miss, by the phases alone.
    pub opt_lower_bound: u64,
    /// In references.
    pub phase_length: Option<Percentiles>,
}

fn phase_figures(trace: &Trace, size: u64, context: &Context) -> Result<PhaseFigures> {
    let mut phases = Phases::new(size, trace.page_count());
    let mut length = 0;
    let mut lengths = Samples::up_to(trace.stream.references())?;
    trace.scan(context, |bursts, _| {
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

impl Request for InfoRequest {
    type Answer = Info;

    fn prepare(&self, options: &mut ReadOptions) {
        options.census = true;
    }

    fn answer(&self, trace: &Trace, context: &Context) -> Result<Info> {
        let summary = &trace.summary;
        let Some(census) = trace.census else {
            refuse!("{} was read without `ReadOptions::census`, which info needs", summary.name);
        };
        let sizes =
            self.sizes.as_ref().map_or(Ok(Vec::new()), |sizes| sizes.resolve(summary, None))?;
        trace.announce(sizes.len() + 1, context);
        let figures = |&size: &u64| phase_figures(trace, size, context);
        let (distances, results) = context.install(|| {
            rayon::join(
                || lru_distances(trace, context),
                || sizes.par_iter().map(figures).collect::<Result<_>>(),
            )
        });
        let ByKind { fetches, loads, stores, modifies } = census.records();
        Ok(Info {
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
