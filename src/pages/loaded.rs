//! A trace that has been read and is ready to replay.

use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::pager::{Census, Pager};
use super::select::Selector;
use super::store::Budget;
use super::stream::PageStream;
use super::table::Numbers;
use super::{Accesses, Block, Bursts, PageId, PageSize, ReadOptions};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::trace::{Access, Compression, Findings, Input, Layout, Reader};
use crate::words::counted;

/// What was read, and every option that shaped it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TraceSummary {
    /// The file's name without its folder.
    pub name: String,
    /// The format that it was read as.
    pub format: String,
    /// Whether the trace holds keys, and not addresses.
    pub keys: bool,
    /// `None` for a trace of keys that was given none.
    pub page_size: Option<PageSize>,
    /// Which accesses count.
    pub accesses: Accesses,
    /// The references counted, so without the warm-up.
    pub references: u64,
    /// Distinct pages, those of the warm-up included.
    pub pages: u64,
    /// False if the program or the recording did not finish.
    pub complete: bool,
    /// Damaged records that a lenient reading left out.
    #[serde(default)]
    pub skipped: u64,
    /// The format, if it was named and not detected.
    #[serde(default)]
    pub trace_format: Option<String>,
    /// See [`ReadOptions::column`].
    #[serde(default)]
    pub column: Option<String>,
    /// See [`ReadOptions::skip`].
    #[serde(default)]
    pub skip: u64,
    /// See [`ReadOptions::limit`].
    #[serde(default)]
    pub limit: Option<u64>,
    /// See [`ReadOptions::warmup`].
    #[serde(default)]
    pub warmup: u64,
    /// The revision of the recorder that made the trace, if it states one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recorder: Option<u32>,
    /// A choice that was made in reading, for headings.
    #[serde(skip)]
    pub(crate) detail: Option<String>,
}

impl TraceSummary {
    /// The bytes in so many frames, if there is a page size and they can be counted.
    pub(crate) fn bytes(&self, frames: u64) -> Option<u64> {
        frames.checked_mul(self.page_size?.bytes())
    }

    pub(crate) fn rate(&self, misses: u64) -> f64 {
        misses as f64 / self.references as f64
    }
}

/// The instructions behind a trace's references, by site.
#[derive(Debug)]
pub struct SiteList {
    /// Site 0 has no address: it is for references before any instruction is known.
    pub addresses: Vec<u64>,
    pub references: Vec<u64>,
    /// In bytes, or 0 where the trace gives none.
    pub lengths: Vec<u32>,
}

impl SiteList {
    /// The address and length of each.
    pub fn instructions(&self) -> impl Iterator<Item = (u64, u32)> {
        self.addresses.iter().copied().zip(self.lengths.iter().copied()).skip(1)
    }
}

/// A trace, read once and held as a compact stream of pages that can be replayed many times.
///
/// ```
/// use missrate::{ReadOptions, Trace};
///
/// let trace = Trace::from_keys("a b c b c a b", &ReadOptions::default())?;
/// assert_eq!((trace.summary().references, trace.summary().pages), (7, 3));
/// # Ok::<(), missrate::Error>(())
/// ```
#[derive(Debug)]
pub struct Trace {
    pub(crate) summary: TraceSummary,
    pub(crate) stream: PageStream,
    pub(crate) layout: Layout,
    pub(crate) compression: Option<Compression>,
    pub(crate) findings: Arc<Findings>,
    pub(crate) census: Option<Census>,
    pub(crate) sites: Option<SiteList>,
    /// First references after the warm-up.
    pub(crate) cold_misses: u64,
    pub(crate) progress: Arc<Progress>,
    pub(super) numbers: Numbers,
}

impl Trace {
    /// Reads a file of any supported format and compression.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::load(Input::File(path.as_ref().into()), options)
    }

    /// Reads a pipe or any other stream. `name` stands for it in results and errors.
    pub fn from_reader(
        name: &str,
        reader: impl Read + Send + 'static,
        options: &ReadOptions,
    ) -> Result<Self> {
        Self::load(Input::Stream { name: name.into(), stream: Box::new(reader) }, options)
    }

    /// Reads keys separated by spaces or commas.
    pub fn from_keys(keys: &str, options: &ReadOptions) -> Result<Self> {
        Self::load(Input::Sequence(keys.into()), options)
    }

    /// What was read.
    pub fn summary(&self) -> &TraceSummary {
        &self.summary
    }

    /// What a person should know about the reading, such as lines that were skipped.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        let TraceSummary { keys, references, page_size, .. } = self.summary;
        let is_tiny = !keys
            && page_size == Some(PageSize::DEFAULT)
            && self.numbers.numbers == [0]
            && references > 1;
        let tiny = is_tiny
            .then_some("every address is in page 0; if these are page numbers, pass --page-size 1");
        self.findings.warnings.iter().map(String::as_str).chain(self.layout.note).chain(tiny)
    }

    pub(crate) fn load(input: Input, options: &ReadOptions) -> Result<Self> {
        Ok(Self::load_each(input, std::slice::from_ref(options))?.swap_remove(0))
    }

    /// Reads the input once, and pages it for each of `variants`, which differ in page size only.
    pub(crate) fn load_each(input: Input, variants: &[ReadOptions]) -> Result<Vec<Self>> {
        let name = input.name();
        let hints = variants[0].hints();
        let reader = Reader::open(input, &hints, &variants[0].progress)?;
        let described = reader.described.clone();
        let format = reader.format;
        let layout = reader.layout.clone();
        let compression = reader.compression;
        let budget = Budget::new(variants[0].memory.into());
        let mut stages = Vec::new();
        let mut least_shift = u32::MAX;
        for options in variants {
            let shift = options.shift_for(&reader)?;
            least_shift = least_shift.min(shift);
            let pager = Pager::new(options, shift, layout.code, budget.clone());
            stages.push((Selector::new(options, shift), pager));
        }
        // A recording lists its objects at its end.
        let to_the_end = variants[0].to_the_end || variants[0].sites && layout.trailer;
        let findings = Arc::new(reader.read(&hints, least_shift, |accesses| {
            for (selector, pager) in &mut stages {
                pager.push(selector.select(accesses))?;
            }
            let is_done = !to_the_end && stages.iter().all(|(selector, _)| selector.is_done());
            Ok(if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?);

        let finish = |((selector, mut pager), options): ((Selector, Pager), &ReadOptions)| {
            pager.finish()?;
            let total = pager.stream.references();
            let pages = pager.table.known.numbers.len() as u64;
            if total == 0 {
                return Err(options.nothing_left(&described, selector.skipped));
            }
            if total <= options.warmup {
                let warmup = options.warmup;
                let total = counted(total, "reference");
                let problem = format!("--warmup {warmup} leaves nothing to count: it has {total}");
                return Err(Error::input(&described, problem));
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
                column: options.column.clone(),
                skip: options.skip,
                limit: options.limit,
                warmup: options.warmup,
                recorder: findings.origin.recorder,
                detail: layout.detail.clone(),
            };
            Ok(Self {
                summary,
                cold_misses: pages - pages_within(&pager.stream, options.warmup)?,
                stream: pager.stream,
                layout: layout.clone(),
                compression,
                findings: Arc::clone(&findings),
                census: pager.census,
                sites: pager.sites.map(|sites| SiteList {
                    addresses: sites.addresses.known.numbers,
                    references: sites.references,
                    lengths: sites.lengths,
                }),
                progress: Arc::clone(&options.progress),
                numbers: pager.table.known,
            })
        };
        stages.into_iter().zip(variants).map(finish).collect()
    }

    pub(crate) fn page_count(&self) -> usize {
        self.numbers.numbers.len()
    }

    /// Each page's number, unless some keys are text.
    pub(crate) fn page_numbers(&self) -> Option<&[u64]> {
        let has_names = self.layout.keys && self.numbers.spaces.contains(&Access::NAMED);
        (!has_names).then_some(&self.numbers.numbers)
    }

    /// The key as the trace wrote it, or the page's number in hex.
    pub(crate) fn label(&self, page: PageId) -> String {
        let number = self.numbers.numbers[page.index()];
        match (self.layout.keys, self.numbers.spaces[page.index()]) {
            (true, Access::NAMED) => {
                String::from_utf8_lossy(self.findings.names.get(number as usize)).into()
            }
            (true, _) => number.to_string(),
            (false, 0) => format!("{number:#x}"),
            (false, disk) => format!("{disk}:{number:#x}"),
        }
    }

    /// Visits the bursts in order, saying whether they are counted or belong to the warm-up.
    pub(crate) fn scan(
        &self,
        mut visit: impl FnMut(Bursts, bool) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut block = Block::default();
        for index in 0..self.stream.blocks() {
            self.stream.read(index, &mut block)?;
            let mut bursts = block.bursts();
            let warming = bursts.split_before(self.summary.warmup);
            if visit(warming, false).is_break() || visit(bursts, true).is_break() {
                break;
            }
            self.progress.advance(1);
        }
        Ok(())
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
