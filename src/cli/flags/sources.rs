//! Which traces to read.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::path::{Component, Path, PathBuf};

use super::{ProgramFlags, ReadFlags};
use crate::error::{Error, Result, refuse};
use crate::record::Program;

#[derive(clap::Args)]
pub struct TraceFlags {
    /// Trace files or folders of them, or - for standard input
    #[arg(value_name = "TRACE", help_heading = None)]
    pub traces: Vec<PathBuf>,
    /// Keys to use in place of a trace, such as "a b c b"
    #[arg(
        long,
        value_name = "KEYS",
        conflicts_with = "traces",
        allow_hyphen_values = true,
        help_heading = "Reading"
    )]
    pub sequence: Option<String>,
    #[command(flatten)]
    pub reading: ReadFlags,
    #[command(flatten)]
    pub program: ProgramFlags,
}

/// What `--` may introduce.
#[derive(Clone, Copy, PartialEq)]
pub enum AfterDashes {
    Program,
    /// Scripts also put it before their traces, in case a name starts with a dash.
    ProgramOrTraces,
}

/// Whether it is standard input, or exists and is no program.
fn names_a_trace(word: &OsString) -> bool {
    let path = Path::new(word);
    let mut head = Vec::new();
    if path.is_file() {
        File::open(path).and_then(|file| file.take(4).read_to_end(&mut head)).ok();
    }
    let is_program = head.starts_with(b"\x7fELF") || head.starts_with(b"#!");
    word == "-" || path.exists() && !is_program
}

#[derive(Clone)]
pub enum Source {
    File(PathBuf),
    Stdin,
    Sequence(String),
    Program(Program),
}

impl Source {
    /// The file that an output must not replace.
    pub fn path(&self) -> Option<PathBuf> {
        match self {
            Self::File(path) => Some(path.clone()),
            Self::Stdin => Some("/dev/stdin".into()),
            Self::Program(program) => program.command.first().map(Into::into),
            Self::Sequence(_) => None,
        }
    }

    /// Its name in results: the last `parts` of its path, which never start at the root.
    fn name(&self, parts: usize) -> String {
        let path = match self {
            Self::Stdin => return "stdin".into(),
            Self::Sequence(_) => return "sequence".into(),
            _ => self.path().unwrap_or_default(),
        };
        let names: Vec<_> = path
            .components()
            .filter(|part| matches!(part, Component::Normal(_)))
            .map(|part| part.as_os_str().to_string_lossy())
            .collect();
        names[names.len().saturating_sub(parts)..].join("/")
    }
}

impl TraceFlags {
    pub fn is_empty(&self) -> bool {
        self.traces.is_empty() && self.sequence.is_none() && self.program.words().is_empty()
    }

    /// Each trace with its name. Files of one name get as much of their path as tells them apart.
    pub fn sources(&self, after_dashes: AfterDashes) -> Result<Vec<(String, Source)>> {
        let mut paths = self.traces.clone();
        let words = self.program.words();
        let are_traces = words.first().is_none_or(|first| {
            after_dashes == AfterDashes::ProgramOrTraces && names_a_trace(first)
        });
        if are_traces {
            self.program.check_unused()?;
            paths.extend(words.iter().map(PathBuf::from));
        }
        let program = (!are_traces).then(|| self.program.program());
        let mut sources = Vec::from_iter(self.sequence.clone().map(Source::Sequence));
        for path in &paths {
            if path == Path::new("-") {
                sources.push(Source::Stdin);
            } else if !path.is_dir() {
                sources.push(Source::File(path.clone()));
            } else if list_folder(path, &mut sources)? == 0 {
                return Err(Error::input(path.display(), "this folder holds no traces"));
            }
        }
        match (sources.is_empty(), program) {
            (true, None) => refuse!(
                "there is no trace to read. Name a file, - for standard input, --sequence \"a b c b\" or -- PROGRAM"
            ),
            (false, Some(_)) => refuse!("give a trace or a program after --, and not both"),
            (_, program) => sources.extend(program.map(Source::Program)),
        }
        if sources.iter().filter(|source| matches!(source, Source::Stdin)).count() > 1 {
            refuse!("standard input can be read only once");
        }
        let mut names: Vec<String> = sources.iter().map(|source| source.name(1)).collect();
        for parts in 2..32 {
            let mut owners: HashMap<String, Vec<usize>> = HashMap::new();
            names
                .iter()
                .enumerate()
                .for_each(|(at, name)| owners.entry(name.clone()).or_default().push(at));
            let is_clash = |owners: &Vec<usize>| {
                owners.iter().any(|&at| sources[at].path() != sources[owners[0]].path())
            };
            for at in owners.into_values().filter(is_clash).flatten() {
                names[at] = sources[at].name(parts);
            }
        }
        Ok(names.into_iter().zip(sources).collect())
    }
}

/// Adds the files below `folder` in order of name, without hidden ones, and returns how many.
fn list_folder(folder: &Path, sources: &mut Vec<Source>) -> Result<usize> {
    let entries = std::fs::read_dir(folder).and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
    let mut entries =
        entries.map_err(|cause| Error::io(format!("cannot list {}", folder.display()), cause))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    let before = sources.len();
    for entry in
        entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
    {
        let path = entry.path();
        // Links to folders are not followed, since they can form a loop.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            list_folder(&path, sources)?;
        } else if path.is_file() || !path.exists() {
            sources.push(Source::File(path));
        }
    }
    Ok(sources.len() - before)
}
