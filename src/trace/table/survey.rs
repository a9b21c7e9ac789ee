//! Finds a table's delimiter, title, header and key column in a sample.

use crate::trace::fields::{DELIMITERS, fields, is_empty_row, is_number};
use crate::trace::formats::ids;
use crate::trace::sample::{Sample, SampledLine};
use crate::words::{counted, excerpt, listed, unknown};

const KEY_NAMES: [&str; 7] = ["key", "id", "page", "block", "lbn", "address", "addr"];

pub type Row = Vec<Vec<u8>>;

pub fn row(line: &[u8], delimiter: u8) -> Row {
    fields(line, delimiter).map(|field| field.unwrap_or_default().into_owned()).collect()
}

fn is_named(cell: &[u8], name: &str) -> bool {
    String::from_utf8_lossy(cell).to_lowercase() == name.to_lowercase()
}

fn is_key_name(cell: &[u8]) -> bool {
    KEY_NAMES.iter().any(|name| is_named(cell, name))
}

/// The delimiter and number of columns that most lines agree on.
fn shape(sample: &Sample) -> Option<(u8, usize)> {
    DELIMITERS.into_iter().chain([b' ']).find_map(|delimiter| {
        let mut widths: Vec<_> =
            sample.texts().map(|line| fields(line, delimiter).count()).collect();
        let is_even = widths[..widths.len().saturating_sub(1)].windows(2).all(|at| at[0] == at[1]);
        widths.sort_unstable();
        let width = *widths.get(widths.len() / 2)?;
        let agreeing = widths.iter().filter(|&&other| other == width).count();
        let has_header = || {
            sample
                .texts()
                .take(8)
                .any(|line| row(line, delimiter).iter().any(|cell| is_key_name(cell)))
        };
        let is_table = agreeing * 5 >= widths.len() * 4
            || delimiter != b' '
                && (has_header()
                    || is_even
                        && widths.len() > 2
                        && sample.texts().all(|line| !line.contains(&b' ')));
        (width > 1 && is_table).then_some((delimiter, width))
    })
}

pub fn fits(sample: &Sample) -> bool {
    let has_header = sample.texts().take(1).any(|line| match row(line, b',').as_slice() {
        [only] => is_key_name(only),
        cells => sample.lines.len() == 1 && cells.iter().any(|cell| is_key_name(cell)),
    });
    let ends: Vec<bool> = sample.texts().map(|line| line.ends_with(b",")).collect();
    let is_wrapped = matches!(ends.split_last(), Some((false, rest)) if !rest.contains(&false));
    has_header || !is_wrapped && !ids::is_wrapped_string(sample) && shape(sample).is_some()
}

pub struct Table<'a> {
    pub delimiter: u8,
    pub width: usize,
    pub header: Option<Row>,
    pub body: Vec<SampledLine<'a>>,
}

impl<'a> Table<'a> {
    pub fn find(sample: &Sample<'a>, column: Option<&str>) -> Self {
        let (delimiter, width) = shape(sample).unwrap_or((b',', 1));
        let names_key = |cells: &Row| {
            cells.iter().any(|cell| match column.filter(|name| name.parse::<usize>().is_err()) {
                Some(name) => is_named(cell, name),
                None => is_key_name(cell),
            })
        };
        let mut body: Vec<SampledLine> = sample.lines.clone();
        body.retain(|line| !is_empty_row(line.text, delimiter));
        let rows: Vec<Row> = body.iter().take(64).map(|line| row(line.text, delimiter)).collect();

        let is_title = |cells: &&Row| {
            width > 1 && cells.iter().skip(1).all(Vec::is_empty) && !is_number(&cells[0])
        };
        let titles =
            rows.iter().take(8).take_while(is_title).count().min(rows.len().saturating_sub(1));
        // Without a known name, a header shows as words above a column of values with digits.
        let has_digit = |cell: &Vec<u8>| cell.iter().any(u8::is_ascii_digit);
        let tops_values = |first: &Row, rest: &[Row]| {
            let is_below = |at: usize, passes: &dyn Fn(&Vec<u8>) -> bool| {
                !rest.is_empty() && rest.iter().all(|cells| cells.get(at).is_none_or(passes))
            };
            !first.iter().any(|cell| is_number(cell))
                && first.iter().enumerate().any(|(at, cell)| {
                    !cell.is_empty()
                        && (is_below(at, &|cell| is_number(cell))
                            || !has_digit(cell) && is_below(at, &has_digit))
                })
        };
        let is_header = |cells: &Row| names_key(cells) && !cells.iter().any(|cell| is_number(cell));
        let header_at = rows.iter().take(8).position(is_header).or_else(|| {
            let may_be_title = |cells: &&Row| !is_number(&cells[0]);
            let mut candidates =
                titles..rows.iter().take(titles + 3).take_while(may_be_title).count();
            candidates.find(|&at| tops_values(&rows[at], &rows[at + 1..]))
        });
        body.drain(..header_at.map_or(titles, |at| at + 1));
        Self { delimiter, width, header: header_at.map(|at| rows[at].clone()), body }
    }

    pub fn names(&self) -> Vec<String> {
        self.header.iter().flatten().map(|cell| String::from_utf8_lossy(cell).into()).collect()
    }

    pub fn choose(&self, column: Option<&str>) -> Result<usize, String> {
        let names = self.names();
        let matching = |passes: &dyn Fn(&[u8]) -> bool| -> Vec<usize> {
            (0..names.len()).filter(|&at| passes(names[at].as_bytes())).collect()
        };
        let width = self.width.max(names.len());
        let found = match column.map(|name| (name, name.parse::<usize>())) {
            Some((_, Ok(number))) if (1..=width).contains(&number) => vec![number - 1],
            Some((_, Ok(number))) => {
                let columns = counted(width as u64, "column");
                return Err(format!("--column {number}: the table has {columns}, counted from 1"));
            }
            Some((name, _)) => matching(&|cell| is_named(cell, name)),
            None if width == 1 => vec![0],
            None => matching(&is_key_name),
        };
        match (&found[..], column) {
            ([only], _) => Ok(*only),
            ([], Some(name)) if !names.is_empty() => {
                Err(unknown("column", name, &names.iter().map(String::as_str).collect::<Vec<_>>()))
            }
            _ if !names.is_empty() => Err(format!(
                "which of the columns {} is the key? Pass --column with its name, or its number from 1",
                listed(&names)
            )),
            _ => Err(format!(
                "this looks like a table with no header: it starts {}. Pass --column with the key's \
                 column, from 1 to {width}, or --trace-format ids if every value is a key",
                excerpt(self.body.first().map_or(&[][..], |line| line.text))
            )),
        }
    }
}
