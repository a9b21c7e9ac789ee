//! Pages one stream of accesses at each page size, and makes a [`Trace`] of each.

use std::sync::Arc;

use super::pager::Pager;
use super::select::Selector;
use super::store::Budget;
use super::stream::PageStream;
use super::{Block, PageSize, ReadOptions, SiteList, Trace, TraceSummary};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::trace::{Access, Compression, Findings, Layout, Reader, TraceFormat};
use crate::words::counted;

/// What is known of a trace before its first access.
pub struct Provenance {
    /// For results.
    pub name: String,
    /// For errors.
    pub described: String,
    pub format: TraceFormat,
    pub layout: Layout,
    pub compression: Option<Compression>,
}

impl Provenance {
    pub fn of(name: &str, reader: &Reader) -> Self {
        Self {
            name: name.into(),
            described: reader.described.clone(),
            format: reader.format,
            layout: reader.layout.clone(),
            compression: reader.compression,
        }
    }
}

pub struct Loader {
    provenance: Provenance,
    pagings: Vec<Paging>,
}

/// The trace at one page size.
struct Paging {
    options: ReadOptions,
    /// One byte, for keys.
    divisor: PageSize,
    selector: Selector,
    pager: Pager,
}

impl Loader {
    pub fn new(
        provenance: Provenance,
        options: &ReadOptions,
        page_sizes: &[PageSize],
        context: &Context,
    ) -> Result<Self> {
        let budget = Budget::new(context.memory().unwrap_or(options.memory).into());
        let mut page_sizes = Vec::from_iter(page_sizes.iter().copied().map(Some));
        if page_sizes.is_empty() {
            page_sizes.push(options.page_size);
        }
        let mut pagings = Vec::new();
        for page_size in page_sizes {
            let options = ReadOptions { page_size, ..options.clone() };
            let divisor = options.page_size_for(&provenance)?;
            let selector = Selector::new(&options, divisor);
            let pager = Pager::new(&options, divisor, provenance.layout.code, budget.clone());
            pagings.push(Paging { options, divisor, selector, pager });
        }
        Ok(Self { provenance, pagings })
    }

    pub fn least_page(&self) -> PageSize {
        self.pagings.iter().map(|paging| paging.divisor).min().expect("there is a page size")
    }

    pub fn has_reached_limit(&self) -> bool {
        self.pagings.iter().all(|paging| paging.selector.is_done())
    }

    pub fn push(&mut self, accesses: &[Access]) -> Result<()> {
        self.pagings
            .iter_mut()
            .try_for_each(|paging| paging.pager.push(paging.selector.select(accesses)))
    }

    pub fn finish(self, findings: Findings) -> Result<Vec<Trace>> {
        let findings = Arc::new(findings);
        self.pagings.into_iter().map(|paging| paging.finish(&self.provenance, &findings)).collect()
    }
}

impl Paging {
    fn finish(self, provenance: &Provenance, findings: &Arc<Findings>) -> Result<Trace> {
        let Self { options, selector, mut pager, .. } = self;
        let Provenance { name, described, format, layout, compression } = provenance;
        pager.finish()?;
        let total = pager.stream.references();
        let pages = pager.table.known.numbers.len() as u64;
        if total == 0 {
            return Err(options.nothing_left(described, selector.skipped, findings));
        }
        if total <= options.warmup {
            let total = counted(total, "reference");
            let problem =
                format!("--warmup {} leaves nothing to count: it has {total}", options.warmup);
            return Err(Error::input(described, problem));
        }
        let summary = TraceSummary {
            name: name.clone(),
            format: format.name().into(),
            keys: layout.keys,
            page_size: options.page_size.or((!layout.keys).then_some(PageSize::DEFAULT)),
            accesses: options.accesses,
            references: total - options.warmup,
            pages,
            complete: findings.incomplete.is_none(),
            skipped: findings.skipped,
            trace_format: options.format.map(|format| format.name().into()),
            column: options.column,
            fields: options.fields,
            ops: options.ops,
            radix: options.radix,
            skip: options.skip,
            limit: options.limit,
            warmup: options.warmup,
            recorder: findings.origin.recorder,
            detail: layout.detail.clone(),
            correction: layout.correction,
        };
        Ok(Trace {
            summary,
            cold_misses: pages - pages_within(&pager.stream, options.warmup)?,
            stream: pager.stream,
            layout: layout.clone(),
            compression: *compression,
            findings: Arc::clone(findings),
            census: pager.census,
            sites: pager.sites.map(|sites| SiteList {
                addresses: sites.addresses.known.numbers,
                references: sites.references,
                lengths: sites.lengths,
            }),
            numbers: pager.table.known,
        })
    }
}

/// The distinct pages among the first `references`.
fn pages_within(stream: &PageStream, references: u64) -> Result<u64> {
    let mut block = Block::default();
    let mut pages = 0;
    for index in 0..stream.blocks() {
        if block.span.end >= references {
            break;
        }
        stream.read(index, &mut block)?;
        // Ids are given out in order, so the largest tells how many there are.
        let largest = block.bursts().split_before(references).pages.iter().max();
        pages = pages.max(largest.map_or(0, |&id| u64::from(id) + 1));
    }
    Ok(pages)
}
