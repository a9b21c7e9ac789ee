//! Any delimited table, of which one column is the key or the address.

mod table;

use table::{Row, Table, fits, row};

use super::{Class, Format, Hints, Layout, Opened};
use crate::trace::Kind;
use crate::trace::batch::{Batch, Fault};
use crate::trace::fields::{fields, is_empty_row};
use crate::trace::sample::{Sample, SampledLine};
use crate::trace::text::LineFormat;
use crate::trace::tokens::{hex, whole, whole_decimal};

pub static FORMAT: Format = Format { name: "csv", class: Class::AnyTable, fits, open };

fn open(sample: &Sample, hints: &Hints) -> Result<Opened, String> {
    let table = Table::find(sample, hints.column.as_deref());
    let column = table.choose(hints.column.as_deref())?;
    let names = table.names();
    let name = names.get(column);
    let cell = |line: &SampledLine| row(line.text, table.delimiter).into_iter().nth(column);
    let is_hex = |line: &SampledLine| {
        cell(line).is_some_and(|cell| {
            cell.iter().any(u8::is_ascii_alphabetic) && whole(hex, &cell).is_some()
        })
    };
    let (values, meaning) = match name {
        Some(name)
            if !name.eq_ignore_ascii_case("address") && !name.eq_ignore_ascii_case("addr") =>
        {
            (Values::Keys, "")
        }
        None => (Values::Keys, ", no header"),
        Some(_) if table.body.iter().any(is_hex) => (Values::Hex, " in hex"),
        Some(_) => (Values::Decimal, " in decimal"),
    };
    let has_prefix = |line: &SampledLine| cell(line).is_some_and(|cell| cell.starts_with(b"0x"));
    let has_sizes = names.iter().any(|name| name.to_lowercase().contains("size"));
    let layout = Layout {
        keys: values == Values::Keys,
        detail: Some(format!(
            "column {}{meaning}",
            name.cloned().unwrap_or((column + 1).to_string())
        )),
        note: match values {
            Values::Keys if !table.body.is_empty() && table.body.iter().all(has_prefix) => {
                Some("each value is a key; to map addresses to pages, name their column `address`")
            }
            Values::Keys => has_sizes.then_some(Layout::SIZES_IGNORED),
            _ => has_sizes.then_some("sizes are ignored: each row touches one page"),
        },
        ..Layout::default()
    };
    let preamble = table.body.first().map_or(sample.bytes.len(), |line| line.offset);
    let width = table.width.max(names.len());
    let csv = Csv { delimiter: table.delimiter, width, column, values, header: table.header };
    Ok(Opened { preamble, ..Opened::new(csv, layout) })
}

#[derive(Clone, Copy, PartialEq)]
enum Values {
    Keys,
    Hex,
    Decimal,
}

struct Csv {
    delimiter: u8,
    width: usize,
    column: usize,
    values: Values,
    header: Option<Row>,
}

impl LineFormat for Csv {
    const COMMENTS: bool = false;

    fn line(&self, line: &[u8], batch: &mut Batch) -> Result<(), Fault> {
        // A row that starts with `#`, as a spreadsheet's errors do, has the table's width.
        let is_comment = line[0] == b'#'
            && (self.is_short(line) || self.width == 1 && self.values != Values::Keys);
        if is_comment || is_empty_row(line, self.delimiter) {
            return Ok(());
        }
        let mut key = None;
        let mut width = 0;
        for (at, field) in fields(line, self.delimiter).enumerate() {
            let field = field.ok_or(Fault::Expected("every quote to be closed on its line"))?;
            width += 1;
            if at == self.column {
                key = Some(field);
            } else if at >= self.width && !field.is_empty() {
                return Err(Fault::Impossible(format!("the table has {} columns", self.width)));
            }
        }
        if width == 1 && self.width > 1 {
            return Err(Fault::Expected("a row of the table"));
        }
        let key = key
            .filter(|key| !key.is_empty())
            .ok_or(Fault::Expected("a value in the key's column"))?;
        // Joined files repeat their header. In a table of one column, that word may be a key.
        if let Some(header) = self.header.as_ref().filter(|_| width > 1)
            && header.get(self.column).is_some_and(|name| **name == *key)
            && *header == row(line, self.delimiter)
        {
            return Ok(());
        }
        let address = match self.values {
            Values::Keys => {
                batch.push_key(&key);
                return Ok(());
            }
            Values::Hex => whole(hex, &key).ok_or(Fault::Expected("a hex address")),
            Values::Decimal => {
                whole_decimal(&key).ok_or(Fault::Expected("a decimal address, as above"))
            }
        };
        batch.push(Kind::Load, address?, 0)
    }

    fn last_line(&self, line: &[u8], batch: &mut Batch) -> Result<(), Fault> {
        if line[0] != b'#' && self.is_short(line) && !is_empty_row(line, self.delimiter) {
            return Err(Fault::Expected("a whole row"));
        }
        self.line(line, batch)
    }
}

impl Csv {
    fn is_short(&self, line: &[u8]) -> bool {
        fields(line, self.delimiter).count() < self.width
    }
}
