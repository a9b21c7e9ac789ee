//! The start of a trace, from which its format is judged.

use super::batch::{Batch, Fault, Rules};
use super::text::{LineFormat, trim, without_comment};

pub const SAMPLE_BYTES: usize = 256 << 10;
/// Enough to judge by, and few enough that trying every format is quick.
const SAMPLE_LINES: usize = 4096;

pub struct Sample<'a> {
    pub bytes: &'a [u8],
    /// The trimmed lines that are neither blank nor leading comments.
    pub lines: Vec<SampledLine<'a>>,
}

#[derive(Clone, Copy)]
pub struct SampledLine<'a> {
    pub offset: usize,
    pub text: &'a [u8],
}

impl<'a> Sample<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut offset = 0;
        let mut lines: Vec<SampledLine> = bytes
            .split_inclusive(|&byte| byte == b'\n')
            .map(|raw| {
                offset += raw.len();
                SampledLine { offset: offset - raw.len(), text: trim(raw) }
            })
            .filter(|line| !line.text.is_empty())
            .skip_while(|line| line.text[0] == b'#')
            .take(SAMPLE_LINES)
            .collect();
        // The sample's own end may fall within a line.
        if bytes.len() == SAMPLE_BYTES && lines.len() > 1 {
            lines.pop();
        }
        Self { bytes, lines }
    }

    pub fn texts(&self) -> impl Iterator<Item = &'a [u8]> + Clone {
        self.lines.iter().map(|line| line.text)
    }

    /// The lines as a format with comments sees them.
    pub fn records(&self) -> impl Iterator<Item = &'a [u8]> + Clone {
        self.texts().map(without_comment).filter(|line| !line.is_empty())
    }

    /// Whether at least half of the records pass. Damage must not hide a format, so that it can
    /// be reported with its line.
    pub fn mostly(&self, mut passes: impl FnMut(&[u8]) -> bool) -> bool {
        let mut votes: Vec<bool> = self.records().map(&mut passes).collect();
        // A last line that may have been cut short can look like another format.
        if votes.len() > 1 && !self.bytes.ends_with(b"\n") {
            votes.pop();
        }
        let passed = votes.iter().filter(|&&vote| vote).count();
        passed > 0 && passed * 2 >= votes.len()
    }

    pub fn mostly_parses(&self, format: &impl LineFormat) -> bool {
        self.mostly(|line| parses(format, line))
    }

    /// The bytes before the first line that `format` parses, if those are a title or a header.
    pub fn heading(&self, format: &impl LineFormat) -> usize {
        let is_heading = |line: &&SampledLine| {
            let digits = line.text.iter().filter(|byte| byte.is_ascii_digit()).count();
            !parses(format, line.text) && digits * 3 < line.text.len()
        };
        let first_record = self.lines.iter().take(8).find(|line| !is_heading(line));
        first_record.map_or(0, |line| line.offset)
    }
}

/// Whether `line` is a record of the format's shape, whatever its values.
fn parses(format: &impl LineFormat, line: &[u8]) -> bool {
    let mut batch = Batch::new(Rules::default());
    match format.line(line, &mut batch) {
        Ok(()) => !batch.accesses.is_empty() || batch.ignored > 0,
        Err(fault) => matches!(fault, Fault::Impossible(_)),
    }
}
