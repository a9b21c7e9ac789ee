//! Decides a trace's format from its content.

use super::encoding;
use super::formats::{self, Class, Format, Hints, Opened, TraceFormat};
use super::input::{ByteStream, peek};
use super::sample::{SAMPLE_BYTES, Sample};
use crate::words::{excerpt, listed};

/// Returns the format, its parser, and the stream as that parser reads it.
pub fn identify(
    stream: ByteStream,
    hints: &Hints,
) -> Result<(TraceFormat, Opened, ByteStream), String> {
    let (mut head, mut failure, mut stream) = peek(stream, SAMPLE_BYTES);
    refuse_archives(&head)?;
    if head.starts_with(b"\x7fELF") {
        return Err(
            "this is a program, and no trace. To record and analyse it, put it last, after --"
                .into(),
        );
    }
    // A binary record may start like a byte-order mark, so those formats look first.
    let format = match hints.format {
        Some(named) => Some(named.details()),
        None => only_fit(Class::Binary, &Sample::new(&head))?,
    };
    if format.is_none_or(|format| format.class != Class::Binary) {
        (head, failure, stream) = peek(encoding::normalise(stream), SAMPLE_BYTES);
    }
    let sample = Sample::new(&head);
    // When the stream broke early, that is the news, and not what its few bytes look like.
    let explain = |problem: String| match &failure {
        Some(failure) => format!("{failure}. Get the trace again"),
        None => problem,
    };
    if head.is_empty() || format.is_none() && sample.lines.is_empty() {
        return Err(explain("the trace is empty: it has no references".into()));
    }
    let format = format.map_or_else(|| text_format(&sample, hints), Ok).map_err(explain)?;
    if hints.column.is_some() && format.name != formats::csv::FORMAT.name {
        let name = format.name;
        return Err(format!(
            "--column applies to tables, but this trace's format is {name}. \
             --trace-format csv reads it as a table"
        ));
    }
    Ok((TraceFormat::of(format), (format.open)(&sample, hints).map_err(explain)?, stream))
}

fn text_format(sample: &Sample, hints: &Hints) -> Result<&'static Format, String> {
    let first = sample.lines[0].text;
    refuse_downloads(first)?;
    if let Some(format) = only_fit(Class::Text, sample)? {
        return Ok(format);
    }
    if hints.column.is_some() {
        return Ok(&formats::csv::FORMAT);
    }
    let is_binary = sample.texts().any(|line| line.iter().any(|&byte| byte < b'\t'));
    for class in [Class::Columns, Class::AnyTable, Class::AnyKeys] {
        if let Some(format) = only_fit(class, sample)?.filter(|_| !is_binary) {
            return Ok(format);
        }
    }
    let start = if is_binary {
        let bytes: Vec<_> =
            sample.bytes.iter().take(12).map(|byte| format!("{byte:02x}")).collect();
        format!("is binary, and starts {}", bytes.join(" "))
    } else {
        format!("starts {}", excerpt(first))
    };
    Err(format!(
        "this is no trace that missrate knows: it {start}. If it is one, name its format with \
         --trace-format ({}), or pass --column 1 if each line is a key",
        formats::names().join(", ")
    ))
}

fn only_fit(class: Class, sample: &Sample) -> Result<Option<&'static Format>, String> {
    let fits = |format: &&&Format| format.class == class && (format.fits)(sample);
    match formats::ALL.iter().filter(fits).copied().collect::<Vec<_>>()[..] {
        [] => Ok(None),
        [format] => Ok(Some(format)),
        ref several => Err(format!(
            "this could be any of {}: it starts {}. Choose with --trace-format",
            listed(&several.iter().map(|format| format.name).collect::<Vec<_>>()),
            excerpt(sample.texts().next().unwrap_or_default())
        )),
    }
}

fn refuse_archives(head: &[u8]) -> Result<(), String> {
    let (kind, list, extract) = match head.get(257..263) {
        Some(b"ustar\0" | b"ustar ") => ("tar", "tar -tf", "tar -xOf"),
        _ if head.starts_with(b"PK\x03\x04") => ("zip", "unzip -l", "unzip -p"),
        _ => return Ok(()),
    };
    Err(format!(
        "this is a {kind} archive. List its members with `{list} ARCHIVE`, and pipe one in: \
         `{extract} ARCHIVE MEMBER | missrate run -`"
    ))
}

/// What a failed download or a mistaken argument leaves in a trace's place.
fn refuse_downloads(first_line: &[u8]) -> Result<(), String> {
    let line = first_line.to_ascii_lowercase();
    let starts = |starts: &[&str]| starts.iter().any(|start| line.starts_with(start.as_bytes()));
    let what = if starts(&["version https://git-lfs"]) {
        "a Git LFS pointer. Fetch the trace with `git lfs pull`"
    } else if starts(&["<!doctype", "<html", "<head", "<?xml"]) {
        "an HTML or XML page, perhaps from a failed download"
    } else if line == b"{" || line == b"[" || starts(&["{\"", "[{"]) {
        "JSON"
    } else {
        return Ok(());
    };
    Err(format!("this is not a trace but {what}. --trace-format reads it all the same"))
}
