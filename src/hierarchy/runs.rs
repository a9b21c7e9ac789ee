//! Takes a running program's segments without expanding them.
//!
//! A segment's references to the first levels are worked out once, as probes. Fetches that cannot
//! change anything get none, and the references are counted by the run.

use std::ops::Range;

use super::charges::Origin;
use super::machine::Rules;
use super::processor::{Demand, Processor};
use super::uses::{Hits, Sets, Window};
use crate::sys::lanes::{prefetch, widened};
use crate::trace::{Access, Kind, Segments, within_space};

/// The words were written by another core.
const WORDS_AHEAD: usize = 256;

/// What it takes to try a reference's shortcut.
#[derive(Clone, Copy)]
struct Probe {
    /// The address is this word of the run plus `offset`. For a fetch, the word is the segment's
    /// number, so fetches and data take the same steps.
    word: u8,
    offset: u64,
    /// The access's size, less one.
    reach: u16,
    shift: u8,
    window: Window,
    sets: Sets,
}

#[derive(Clone, Default)]
struct Template {
    probes: Range<u32>,
    /// In a run, or 0 if it is always expanded.
    words: u16,
    accesses: u16,
    last_site: u32,
    /// Not yet added to the counts.
    runs: u64,
}

#[derive(Default)]
pub struct Templates {
    by_segment: Vec<Template>,
    probes: Vec<Probe>,
    /// For each probe, what to do if it has no shortcut. The bytes of data are the run's.
    demands: Vec<Demand>,
    /// By segment, each access with its site. Empty until it has run.
    accesses: Vec<Vec<(Access, u32)>>,
}

/// What [`Templates::take_runs`] took.
pub struct Taken {
    pub words: usize,
    pub accesses: u64,
}

impl Templates {
    pub fn knows(&self, segment: usize) -> bool {
        self.accesses.get(segment).is_some_and(|accesses| !accesses.is_empty())
    }

    /// `sites` has one for each of its accesses.
    pub fn learn(
        &mut self,
        segments: &Segments,
        segment: usize,
        processor: &Processor,
        sites: &[u32],
    ) {
        self.by_segment.resize(segments.len(), Template::default());
        self.accesses.resize(segments.len(), Vec::new());
        self.accesses[segment] =
            segments.accesses(segment).iter().copied().zip(sites.iter().copied()).collect();
        let accesses = &self.accesses[segment];
        let (Some(probes), Some(&last_site)) =
            (probes_of(segment, accesses, processor), sites.last())
        else {
            return;
        };
        let start = self.probes.len() as u32;
        self.probes.extend(probes.iter().map(|(probe, _)| probe));
        self.demands.extend(probes.iter().map(|(_, demand)| demand));
        self.by_segment[segment] = Template {
            probes: start..self.probes.len() as u32,
            words: 1 + accesses.iter().filter(|(access, _)| access.kind != Kind::Fetch).count()
                as u16,
            accesses: accesses.len() as u16,
            last_site,
            runs: 0,
        };
    }

    /// Takes runs while they have templates, and leaves `site` at the last instruction.
    pub fn take_runs(&mut self, words: &[u64], processor: &mut Processor, site: &mut u32) -> Taken {
        let mut cursor = Cursor { rest: words, probes: 0..0, run: &[], accesses: 0, site: *site };
        let sifts = processor.rules == Rules::Cachegrind;
        widened(
            #[inline(always)]
            || {
                while let Some((index, address)) = processor.uses.with_hits(
                    #[inline(always)]
                    |hits| {
                        if sifts {
                            cursor.pass_hits::<true>(&mut self.by_segment, &self.probes, hits)
                        } else {
                            cursor.pass_hits::<false>(&mut self.by_segment, &self.probes, hits)
                        }
                    },
                ) {
                    take_slowly(&self.probes[index], &self.demands[index], address, processor);
                }
            },
        );
        *site = cursor.site;
        Taken { words: words.len() - cursor.rest.len(), accesses: cursor.accesses }
    }

    /// Adds the runs that went by their templates to the counts.
    pub fn settle(&self, processor: &mut Processor) {
        for (template, accesses) in self.by_segment.iter().zip(&self.accesses) {
            for &(access, site) in accesses {
                let (access, origin) = processor.as_counted(access);
                processor.charges.accesses[site as usize][origin as usize] += template.runs;
                for index in processor.entrances(access.kind).to_vec() {
                    let level = &mut processor.levels[index];
                    let mut lines = 1;
                    if access.kind == Kind::Fetch && processor.rules == Rules::Lines {
                        lines +=
                            (access.last_byte() >> level.shift) - (access.address >> level.shift);
                    }
                    level.counts.references += lines * template.runs;
                }
            }
        }
    }
}

/// A place in a run. That run has been counted.
#[derive(Clone)]
struct Cursor<'a> {
    run: &'a [u64],
    probes: Range<usize>,
    /// The words after it.
    rest: &'a [u64],
    accesses: u64,
    site: u32,
}

impl Cursor<'_> {
    /// Goes past the next probe that has no shortcut, and returns its index and address. `None` at a
    /// run with no template. It calls nothing, so that it has all the registers.
    #[inline(always)]
    fn pass_hits<const SIFTS: bool>(
        &mut self,
        templates: &mut [Template],
        probes: &[Probe],
        hits: &mut Hits,
    ) -> Option<(usize, u64)> {
        let Self { mut run, probes: mut own, mut rest, mut accesses, mut site } = self.clone();
        let found = 'runs: loop {
            let mut left = probes[own.clone()].iter();
            while let Some(probe) = left.next() {
                let address = run[usize::from(probe.word)].wrapping_add(probe.offset);
                let last = address.wrapping_add(probe.reach.into()) >> probe.shift;
                let first = address >> probe.shift;
                let is_hit = if SIFTS {
                    hits.take_sifting(probe.window, probe.sets, first, last)
                } else {
                    hits.take(probe.window, first, last)
                };
                if !is_hit {
                    own.start = own.end - left.len();
                    break 'runs Some((own.start - 1, address));
                }
            }
            let template = rest.first().and_then(|&segment| templates.get_mut(segment as usize));
            let Some(template) =
                template.filter(|template| (1..=rest.len()).contains(&template.words.into()))
            else {
                break None;
            };
            prefetch(rest, WORDS_AHEAD);
            (run, rest) = rest.split_at(template.words.into());
            own = template.probes.start as usize..template.probes.end as usize;
            template.runs += 1;
            accesses += u64::from(template.accesses);
            site = template.last_site;
        };
        *self = Self { run, probes: own, rest, accesses, site };
        found
    }
}

#[cold]
#[inline(never)]
fn take_slowly(probe: &Probe, demand: &Demand, address: u64, processor: &mut Processor) {
    let mut demand = *demand;
    if probe.word != 0 {
        let first = within_space(address, u32::from(probe.reach) + 1);
        demand.bytes = (first, first + u64::from(probe.reach));
    }
    processor.deliver(demand);
    // The run counts it.
    processor.levels[usize::from(demand.level)].counts.references -= 1;
}

/// `None` if a first level cannot be probed, or an access is longer than its line.
fn probes_of(
    segment: usize,
    accesses: &[(Access, u32)],
    processor: &Processor,
) -> Option<Vec<(Probe, Demand)>> {
    let mut probes = Vec::new();
    // By level, the line that it has just fetched from.
    let mut latest = vec![None; processor.levels.len()];
    let mut word: u8 = 0;
    for &(access, site) in accesses {
        let (access, origin) = processor.as_counted(access);
        let writes = matches!(origin, Origin::Write);
        word = word.checked_add((access.kind != Kind::Fetch).into())?;
        for &index in processor.entrances(access.kind) {
            let level = &processor.levels[index];
            if processor.rules == Rules::Cachegrind && level.sifting.is_none() {
                return None;
            }
            let shift = level.shift;
            let reach = u16::try_from(access.size.saturating_sub(1))
                .ok()
                .filter(|&reach| u64::from(reach) >> shift == 0)?;
            let probe = Probe {
                word,
                offset: 0,
                reach,
                shift: shift as u8,
                window: level.window?.to_write_if(writes),
                sets: level.sifting.unwrap_or_default(),
            };
            let demand = Demand {
                level: index as u8,
                bytes: (access.address, access.last_byte()),
                writes,
                site,
                origin,
                owner: None,
            };
            if access.kind != Kind::Fetch {
                probes.push((probe, demand));
                latest[index] = None;
                continue;
            }
            // Cachegrind's rules take both lines when either probe fails. They are in different sets.
            let is_whole = processor.rules == Rules::Cachegrind;
            for line in access.address >> shift..=access.last_byte() >> shift {
                if latest[index].replace(line) != Some(line) || !level.ignores_repeats {
                    let offset = (line << shift).wrapping_sub(segment as u64);
                    let (first, last) = level.bytes_of(line);
                    let bytes =
                        if is_whole { demand.bytes } else { (first.max(access.address), last) };
                    probes.push((
                        Probe { word: 0, offset, reach: 0, ..probe },
                        Demand { bytes, ..demand },
                    ));
                }
            }
        }
    }
    Some(probes)
}
