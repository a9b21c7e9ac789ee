//! `missrate blame`

use super::Status;
use super::flags::{AfterDashes, ModelFlags, OutputFlags, SymbolFlags, TraceFlags, values};
use super::session::Session;
use crate::analysis::blame::{self, Grouping};
use crate::analysis::{Sizes, Sweep};
use crate::error::Result;
use crate::numbers;
use crate::output::OutputFormat;
use crate::pages::ReadOptions;
use crate::policy::Policies;

const TABLE_ROWS: u64 = 15;

/// List the code that misses most
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  missrate blame app.trace -k 64
  missrate blame --page-size 64 --ways 8 -k 32KiB --accesses data -- ./app
  missrate blame app.lackey --binary ./app --by function")]
pub struct Blame {
    /// The policy
    #[arg(short, long, value_name = "NAME", default_value = "lru", alias = "policy")]
    policies: Policies,
    /// The size, spelled as for `run` [default: the middle of run's sizes]
    #[arg(short = 'k', long, value_name = "SIZE")]
    sizes: Option<Sizes>,
    /// What to add up in one row
    #[arg(long, value_parser = values::one_of::<Grouping>(), ignore_case = true, default_value_t)]
    by: Grouping,
    /// Rows to list [default: 15 in a table, all in JSON and CSV]
    #[arg(long, value_name = "N", value_parser = numbers::positive)]
    top: Option<u64>,
    #[command(flatten)]
    symbols: SymbolFlags,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    traces: TraceFlags,
    #[command(flatten)]
    output: OutputFlags,
}

impl Blame {
    pub(super) fn execute(self) -> Result<Status> {
        let options = ReadOptions { sites: true, ..self.model.options() };
        let session = Session::start(&self.traces, AfterDashes::Program, &options)?
            .sparing(self.symbols.binary.as_ref());
        let sweeps = self.model.sweeps(Sweep::new(self.policies, self.sizes.unwrap_or_default()));
        let binary = self.symbols.binary();
        let is_for_a_person =
            matches!(self.output.format, OutputFormat::Table | OutputFormat::Markdown);
        let rows = self.top.unwrap_or(if is_for_a_person { TABLE_ROWS } else { u64::MAX });
        let analyse = |trace: &_, sweep: &_| {
            let mut found = blame::Blame::of(trace, sweep, self.by, binary.as_ref())?;
            found.results.truncate(rows.try_into().unwrap_or(usize::MAX));
            Ok(found)
        };
        session.print(&self.output, &sweeps, analyse, |found| found.warnings.clone())
    }
}
