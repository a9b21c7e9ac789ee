//! `missrate convert`

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use super::flags::{AfterDashes, TraceFlags, values};
use super::session::{self, Session};
use super::{Status, console};
use crate::error::{Error, Result, refuse};
use crate::pages::ReadOptions;
use crate::pages::convert::{Target, convert};
use crate::trace::{Compression, Compressor};

/// Write a trace in another format
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  missrate convert app.lackey.zst --to missrate -o app.trace
  missrate convert app.trace --to oracle-general -o app.oracleGeneral.zst
  missrate convert app.trace --to lackey --limit 20")]
pub struct Convert {
    /// The format to write
    #[arg(long, value_parser = values::one_of::<Target>(), ignore_case = true, value_name = "FORMAT")]
    to: Target,
    /// The file to write, compressed if it ends in .zst, .gz, .xz, .bz2 or .lz4 [default: standard
    /// output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    traces: TraceFlags,
}

impl Convert {
    pub(super) fn execute(self) -> Result<Status> {
        let session =
            Session::start(&self.traces, AfterDashes::ProgramOrTraces, &ReadOptions::default())?;
        let ((name, source), options) = session.only("convert")?;
        let path = self.output.as_deref().filter(|path| *path != Path::new("-"));
        if path.is_none()
            && matches!(self.to, Target::Missrate | Target::OracleGeneral)
            && std::io::stdout().is_terminal()
        {
            refuse!("that format is binary, so name a file with -o");
        }
        let mut notes = Vec::new();
        session.destination(path)?.stream(|out| {
            let failed = |cause| Error::io("cannot write the converted trace", cause);
            let mut out =
                Compressor::new(path.and_then(Compression::for_name), out).map_err(failed)?;
            let input = session::open(name, source)?;
            notes = console::with_progress(&options.progress, || {
                convert(input, options, self.to, out.writer())
            })?;
            out.finish().map(drop).map_err(failed)
        })?;
        notes.iter().for_each(|note| console::note(note));
        Ok(Status::Done)
    }
}
