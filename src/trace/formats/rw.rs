//! Traces from operating-systems courses: `0041f7a0 R`, `W 0x41f7a0`, or `l 0x1fffff80 6`, whose
//! last number counts instructions and is not a size.

use std::io::{self, Write};

use nom::Parser as _;
use nom::branch::alt;

use super::{Class, Format, Layout, Opened};
use crate::trace::batch::{Batch, Fault};
use crate::trace::text::LineFormat;
use crate::trace::tokens::{Parsed, decimal, gap, hex, letter, whole};
use crate::trace::{Access, Kind, PageSize};

pub static FORMAT: Format = Format {
    name: "rw",
    class: Class::Text,
    fits: |sample| sample.mostly_parses(&Rw),
    open: |_, _| Ok(Opened::new(Rw, Layout::data())),
};

/// `R` or `W`.
pub fn read_or_write(input: &[u8]) -> Parsed<'_, Kind> {
    either(b'r', b'w', input)
}

fn either(load: u8, store: u8, input: &[u8]) -> Parsed<'_, Kind> {
    letter(|found| {
        (found == load).then_some(Kind::Load).or((found == store).then_some(Kind::Store))
    })
    .parse(input)
}

struct Rw;

impl LineFormat for Rw {
    fn line(&self, line: &[u8], batch: &mut Batch) -> Result<(), Fault> {
        let load_or_store = |input| either(b'l', b's', input);
        let record = alt((
            (hex, gap, read_or_write).map(|(address, _, kind)| (kind, address)),
            (read_or_write, gap, hex).map(|(kind, _, address)| (kind, address)),
            (load_or_store, gap, hex, gap, decimal).map(|(kind, _, address, ..)| (kind, address)),
        ));
        let shape = Fault::Expected("a hex address and R or W, such as `0041f7a0 R`");
        let (kind, address) = whole(record, line).ok_or(shape)?;
        batch.push(kind, address, 0)
    }
}

/// Writes a line for each page that the access touches.
pub fn write(access: &Access, size: PageSize, out: &mut impl Write) -> io::Result<()> {
    let letter = if access.kind.writes() { 'W' } else { 'R' };
    let (first, last) = access.pages(size);
    (first..=last).try_for_each(|page| {
        writeln!(out, "{:08x} {letter}", access.address.max(page * size.bytes()))
    })
}
