//! `missrate lists`

use super::Status;
use super::flags::{AfterDashes, OutputFlags, TraceFlags};
use super::session::Session;
use crate::error::Result;
use crate::pages::ReadOptions;
use crate::theory::lists::{self, Rule};

/// Cost the rules for a self-organising list against the optimum
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  missrate lists --sequence \"a b c d c d c d d a\"
  missrate lists --sequence \"c c b a\" --initial \"a b c\" -p mtf,opt")]
pub struct Lists {
    /// Rules, as a comma list of opt, mtf, transpose and frequency-count, or `all`
    #[arg(short, long, value_name = "LIST", default_value = "all", value_delimiter = ',', value_parser = rules)]
    policies: Vec<Rules>,
    /// The list from front to back [default: the items in order of first appearance]
    #[arg(long, value_name = "ITEMS")]
    initial: Option<String>,
    #[command(flatten)]
    traces: TraceFlags,
    #[command(flatten)]
    output: OutputFlags,
}

/// Named, so that clap takes it for one value.
type Rules = Vec<Rule>;

fn rules(name: &str) -> Result<Rules> {
    if name.eq_ignore_ascii_case("all") { Ok(Rule::ALL.into()) } else { Ok(vec![name.parse()?]) }
}

impl Lists {
    pub(super) fn execute(self) -> Result<Status> {
        let rules = self.policies.concat();
        Session::start(&self.traces, AfterDashes::ProgramOrTraces, &ReadOptions::default())?.print(
            &self.output,
            &[rules],
            |trace, rules| lists::Lists::of(trace, rules, self.initial.as_deref()),
            |costs| costs.note.iter().cloned().collect(),
        )
    }
}
