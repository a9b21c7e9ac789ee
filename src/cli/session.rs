//! What every analysing command does: read each trace in turn, analyse it, and print the results.

use std::io::Seek;
use std::path::{Path, PathBuf};

use super::flags::{AfterDashes, Destination, OutputFlags, Source, TraceFlags};
use super::{Status, console};
use crate::analysis::Sweep;
use crate::error::{Error, Result, refuse};
use crate::output::{Envelope, Failure, OutputFormat, Render};
use crate::pages::{ReadOptions, Trace};
use crate::record::{self, Program};
use crate::trace::Input;

pub struct Session {
    pub sources: Vec<(String, Source)>,
    /// One for each page size.
    pub variants: Vec<ReadOptions>,
    /// The files that no output may replace.
    pub inputs: Vec<PathBuf>,
}

impl Session {
    pub fn start(
        flags: &TraceFlags,
        after_dashes: AfterDashes,
        base: &ReadOptions,
    ) -> Result<Self> {
        flags.reading.start_threads()?;
        let sources = flags.sources(after_dashes)?;
        let inputs = sources.iter().filter_map(|(_, source)| source.path()).collect();
        Ok(Self { sources, variants: flags.reading.over(base), inputs })
    }

    /// Adds a file that no output may replace.
    pub fn sparing(mut self, path: Option<&PathBuf>) -> Self {
        self.inputs.extend(path.cloned());
        self
    }

    pub fn destination(&self, path: Option<&Path>) -> Result<Destination> {
        Destination::open(path, &self.inputs)
    }

    /// For what can take only one trace at one page size.
    pub fn only(&self, what: &str) -> Result<(&(String, Source), &ReadOptions)> {
        match (&self.sources[..], &self.variants[..]) {
            ([source], [options]) => Ok((source, options)),
            _ => refuse!("{what} takes one trace and one page size"),
        }
    }

    /// Asks each question of each trace, holding one trace at a time. Of several traces, one that
    /// fails is reported and the rest go on.
    pub fn analyse<Q, T>(
        &self,
        questions: &[Q],
        answer: impl Fn(&Trace, &Q) -> Result<T>,
    ) -> Result<Envelope<T>> {
        let answer_all = |trace: &Trace| -> Result<Vec<T>> {
            questions.iter().map(|question| answer(trace, question)).collect()
        };
        let mut envelope = Envelope::new(Vec::new());
        for (name, source) in &self.sources {
            match analyse_source(name, source, &self.variants, answer_all) {
                Ok(results) => envelope.traces.extend(results.into_iter().flatten()),
                Err(error) if self.sources.len() == 1 => return Err(error),
                Err(error) => envelope.errors.push(report_failure(name, &error)),
            }
        }
        Ok(envelope)
    }

    /// The whole of a command that has nothing to add. `notes` gives what goes to standard error
    /// about each result.
    pub fn print<Q, T: Render>(
        &self,
        output: &OutputFlags,
        questions: &[Q],
        answer: impl Fn(&Trace, &Q) -> Result<T>,
        notes: impl Fn(&T) -> Vec<String>,
    ) -> Result<Status> {
        let destination = self.destination(output.output.as_deref())?;
        let envelope = self.analyse(questions, answer)?;
        envelope.traces.iter().flat_map(notes).for_each(|note| console::note(&note));
        print(&envelope, output.format, destination)
    }
}

/// For what can take only one number of ways.
pub fn only_sweep(sweeps: &[Sweep], what: &str) -> Result<()> {
    if sweeps.len() > 1 {
        refuse!("{what} takes one number of --ways");
    }
    Ok(())
}

pub fn report_failure(name: &str, error: &Error) -> Failure {
    let error = match error {
        Error::Request(problem) if !problem.contains(name) => format!("{name}: {problem}"),
        other => other.to_string(),
    };
    console::error(&error);
    Failure { name: name.into(), error }
}

pub fn print<T: Render>(
    envelope: &Envelope<T>,
    format: OutputFormat,
    destination: Destination,
) -> Result<Status> {
    let colour = destination.takes_colour();
    if !envelope.traces.is_empty() {
        destination.write(|out| envelope.write(format, colour, out))?;
    }
    Ok(status(envelope))
}

pub fn status<T>(envelope: &Envelope<T>) -> Status {
    if envelope.errors.is_empty() { Status::Done } else { Status::Failed }
}

/// A remark that a table has in its text, and that other formats need on standard error.
pub fn unless_shown(format: OutputFormat, remark: Option<String>) -> Vec<String> {
    remark
        .filter(|_| matches!(format, OutputFormat::Json | OutputFormat::Csv))
        .into_iter()
        .collect()
}

/// A program is recorded first, into a file that has no name.
pub fn open(name: &str, source: &Source) -> Result<Input> {
    Ok(match source {
        Source::File(path) => Input::File(path.clone()),
        Source::Stdin => Input::Stream { name: name.into(), stream: Box::new(std::io::stdin()) },
        Source::Sequence(keys) => Input::Sequence(keys.clone()),
        Source::Program(program) => {
            let failed = |cause| {
                Error::io(
                    format!("cannot keep the recording in {}", std::env::temp_dir().display()),
                    cause,
                )
            };
            let mut file = tempfile::tempfile().map_err(failed)?;
            let program = Program { output_to_stderr: true, ..program.clone() };
            let recording = record::record(&program, &mut file, &console::warn).map_err(
                |error| match error {
                    Error::Io { cause, .. } if cause.kind() == std::io::ErrorKind::StorageFull => {
                        failed(cause)
                    }
                    other => other,
                },
            )?;
            if recording.was_interrupted {
                refuse!("the recording was interrupted");
            }
            file.rewind().map_err(failed)?;
            Input::Stream { name: name.into(), stream: Box::new(file) }
        }
    })
}

/// Returns a result for each page size.
pub fn analyse_source<T>(
    name: &str,
    source: &Source,
    variants: &[ReadOptions],
    analyse: impl Fn(&Trace) -> Result<T>,
) -> Result<Vec<T>> {
    let input = open(name, source)?;
    let progress = &variants[0].progress;
    let mut traces = console::with_progress(progress, || Trace::load_each(input, variants))?;
    traces[0].warnings().for_each(|warning| console::warn(&format!("{name}: {warning}")));
    traces.iter_mut().for_each(|trace| trace.summary.name = name.into());
    console::with_progress(progress, || traces.iter().map(analyse).collect())
}
