//! Dinero: a label and a hex address (`2 400b10`), or in the extended form a letter, a hex
//! address and a hex size (`r 400b10 10`). The rest of a line is a comment.

use std::io::{self, Write};

use nom::Parser as _;
use nom::branch::alt;
use nom::combinator::eof;

use super::{Class, Format, Layout, Opened};
use crate::trace::batch::{Batch, Fault};
use crate::trace::sample::Sample;
use crate::trace::text::LineFormat;
use crate::trace::tokens::{Parsed, gap, hex, letter, whole_decimal, words};
use crate::trace::{Access, Kind};

pub static FORMAT: Format = Format {
    name: "din",
    class: Class::Text,
    fits,
    open: |sample, hints| {
        // A course's `R address size` looks the same, and may mean a decimal size.
        let is_unsure = hints.format.is_none() && sample.mostly(|line| b"RW".contains(&line[0]));
        let note = is_unsure.then_some("read as Dinero's extended format, whose sizes are hex");
        Ok(Opened::new(Din, Layout { note, ..Layout::program() }))
    },
};

/// By label. Miscellaneous accesses are reads. Copy-backs and invalidations are not accesses.
const KINDS: [Option<Kind>; 6] =
    [Some(Kind::Load), Some(Kind::Store), Some(Kind::Fetch), Some(Kind::Load), None, None];

fn fits(sample: &Sample) -> bool {
    // Rows of small numbers are a textbook string or a table.
    let has_address = |line: &[u8]| {
        let words: Vec<_> = words(line).collect();
        let is_hex = words.iter().take(2).any(|word| whole_decimal(word).is_none());
        words.len() >= 2 && (is_hex || words[1].len() >= if words.len() == 2 { 3 } else { 6 })
    };
    let is_record = |line: &[u8]| record(line).is_ok() && !super::arc::is_record(line);
    let is_all_letters = |line: &[u8]| words(line).all(|word| word.len() == 1);
    sample.mostly(|line| is_record(line) && !is_all_letters(line))
        && sample.records().any(|line| is_record(line) && has_address(line))
        && !super::ids::is_textbook_string(sample)
}

fn record(input: &[u8]) -> Parsed<'_, (Option<Kind>, u64, u64)> {
    let label = |labels: &'static [u8; 6]| {
        letter(move |found| labels.iter().position(|&label| label == found).map(|at| KINDS[at]))
    };
    let classic = (label(b"012345"), gap, hex).map(|(kind, _, address)| (kind, address, 0));
    let extended = (label(b"rwimcv"), gap, hex, gap, hex)
        .map(|(kind, _, address, _, size)| (kind, address, size));
    (alt((classic, extended)), alt((eof, gap))).map(|(record, _)| record).parse(input)
}

struct Din;

impl LineFormat for Din {
    fn line(&self, line: &[u8], batch: &mut Batch) -> Result<(), Fault> {
        match record(line) {
            Ok((_, (Some(kind), address, size))) => return batch.push(kind, address, size),
            Ok(_) => batch.ignored += 1,
            Err(_) => return Err(Fault::Expected("a record such as `2 400b10` or `r 400b10 4`")),
        }
        Ok(())
    }
}

/// Writes an access in the extended form, which has no modify.
pub fn write(access: &Access, out: &mut impl Write) -> io::Result<()> {
    let label = match access.kind {
        Kind::Fetch => 'i',
        kind if kind.writes() => 'w',
        _ => 'r',
    };
    writeln!(out, "{label} {:#x} {:x}", access.address, access.size.max(1))
}
