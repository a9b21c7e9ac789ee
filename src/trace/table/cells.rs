//! Splits a line of a delimited table into fields.

use std::borrow::Cow;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{is_not, tag};
use nom::character::complete::char;
use nom::combinator::recognize;
use nom::multi::many0_count;
use nom::sequence::delimited;

use super::tokens::Parsed;

/// In order of preference. Commas come late because they are also decimal points.
pub const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];

/// A field's text, or `None` where its quotes are broken.
pub type Field<'a> = Option<Cow<'a, [u8]>>;

fn quoted(input: &[u8]) -> Parsed<'_, &[u8]> {
    let inside = recognize(many0_count(alt((is_not("\""), tag("\"\"")))));
    delimited(char('"'), inside, char('"')).parse(input)
}

fn undouble_quotes(inside: &[u8]) -> Cow<'_, [u8]> {
    if !inside.contains(&b'"') {
        return inside.into();
    }
    let mut dropped = false;
    let keep = |byte: &u8| {
        dropped = *byte == b'"' && !dropped;
        !dropped
    };
    inside.iter().copied().filter(keep).collect()
}

/// The fields of `line`, trimmed and unquoted. A space as `delimiter` stands for any gap.
pub fn fields(line: &[u8], delimiter: u8) -> impl Iterator<Item = Field<'_>> {
    let ends = move |byte: &u8| *byte == delimiter || delimiter == b' ' && *byte == b'\t';
    let is_padding = move |byte: &&u8| **byte == b' ' || **byte == b'\t' && delimiter != b'\t';
    let mut remaining = Some(line);
    std::iter::from_fn(move || {
        let text = remaining.take()?;
        let text = &text[text.iter().take_while(is_padding).count()..];
        let (rest, inside) = match text.first() {
            Some(b'"') => match quoted(text) {
                Ok((rest, inside)) => (rest, Some(inside)),
                Err(_) => return Some(None),
            },
            _ => (text, None),
        };
        let end = rest.iter().position(ends).unwrap_or(rest.len());
        remaining = rest.get(end + 1..);
        Some(match (inside, rest[..end].trim_ascii_end()) {
            (None, bare) => Some(bare.into()),
            (Some(inside), []) => Some(undouble_quotes(inside)),
            (Some(_), _) => None,
        })
    })
}

/// The first `N` fields, if there are as many.
pub fn first_fields<const N: usize>(line: &[u8], delimiter: u8) -> Option<[Cow<'_, [u8]>; N]> {
    let mut found = [const { Cow::Borrowed(&[] as &[u8]) }; N];
    let mut fields = fields(line, delimiter);
    for slot in &mut found {
        *slot = fields.next()??;
    }
    Some(found)
}

/// A spreadsheet saves an empty row as a line of delimiters, and other tools draw a rule.
pub fn is_empty_row(line: &[u8], delimiter: u8) -> bool {
    line.iter().all(|byte| [delimiter, b' ', b'"'].contains(byte))
        || line.iter().all(|byte| b"-+|: ".contains(byte))
            && line.windows(2).any(|pair| pair == b"--")
}

pub fn is_number(field: &[u8]) -> bool {
    field.iter().any(u8::is_ascii_digit)
        && field.iter().all(|byte| byte.is_ascii_digit() || b"+-.,eE".contains(byte))
}
