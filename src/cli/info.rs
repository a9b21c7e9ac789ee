//! `missrate info`

use super::Status;
use super::flags::{AfterDashes, OutputFlags, TraceFlags};
use super::session::Session;
use crate::analysis::{Sizes, info};
use crate::error::Result;
use crate::pages::ReadOptions;

/// Show what a trace holds: its format, counts, footprint and reuse distances
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  missrate info app.trace
  missrate info app.trace -k 16,64")]
pub struct Info {
    /// Also cut the trace into phases for these sizes, spelled as for `run`
    #[arg(short = 'k', long, value_name = "LIST")]
    sizes: Option<Sizes>,
    #[command(flatten)]
    traces: TraceFlags,
    #[command(flatten)]
    output: OutputFlags,
}

impl Info {
    pub(super) fn execute(self) -> Result<Status> {
        let options = ReadOptions { census: true, ..ReadOptions::default() };
        Session::start(&self.traces, AfterDashes::ProgramOrTraces, &options)?.print(
            &self.output,
            &[self.sizes],
            |trace, sizes| info::Info::of(trace, sizes.as_ref()),
            |_| Vec::new(),
        )
    }
}
