//! `missrate explain`

use std::path::PathBuf;

use super::Status;
use super::flags::{AfterDashes, OutputFlags, SeedFlag, TraceFlags};
use super::session::Session;
use crate::analysis::{Sizes, Sweep};
use crate::error::{Error, Result};
use crate::numbers;
use crate::pages::ReadOptions;
use crate::policy::Policies;
use crate::theory::explain::{Excerpt, Explanation};
use crate::trace::decode_text;

/// Show each step: the frames, hit or miss, the victim and the phase
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  missrate explain --sequence \"7 0 1 2 0 3 0 4 2 3\" -k 3 -p fifo,lru,opt
  missrate explain app.trace -k 8 -p clock --from 100000 --steps 12
  missrate explain --sequence \"a b c b c a b\" -k 2 --schedule mine.txt")]
pub struct Explain {
    /// Policies, as a comma list or `all` [default: opt,lru,fifo, or none beside --schedule]
    #[arg(short, long, value_name = "LIST")]
    policies: Option<Policies>,
    /// Sizes, spelled as for `run`
    #[arg(short = 'k', long, value_name = "LIST")]
    sizes: Sizes,
    /// The first step to show, counted from 1. The steps before it are replayed all the same
    #[arg(long, value_name = "STEP", default_value = "1", value_parser = numbers::positive)]
    from: u64,
    /// Steps to show [default: all of a trace of up to 1,000 references, or else 40]
    #[arg(long, value_name = "N", value_parser = numbers::positive)]
    steps: Option<u64>,
    /// Validate, cost and reduce your own schedule: one line a step, with the pages held after it
    #[arg(long, value_name = "FILE", conflicts_with_all = ["from", "steps"])]
    schedule: Option<PathBuf>,
    #[command(flatten)]
    seed: SeedFlag,
    #[command(flatten)]
    traces: TraceFlags,
    #[command(flatten)]
    output: OutputFlags,
}

impl Explain {
    pub(super) fn execute(self) -> Result<Status> {
        let read = |path: &PathBuf| {
            let name = path.display().to_string();
            let text = std::fs::read(path)
                .and_then(decode_text)
                .map_err(|cause| Error::io(format!("cannot read {name}"), cause))?;
            Ok((name, text))
        };
        let schedule = self.schedule.as_ref().map(read).transpose()?;
        let schedule = schedule.as_ref().map(|(name, text)| (name.as_str(), text.as_str()));
        let usual = if schedule.is_some() { Policies::none() } else { "opt,lru,fifo".parse()? };
        let sweep = Sweep {
            seed: self.seed.seed.unwrap_or(0),
            ..Sweep::new(self.policies.unwrap_or(usual), self.sizes)
        };
        let excerpt = Excerpt { from: self.from, steps: self.steps };
        let session =
            Session::start(&self.traces, AfterDashes::ProgramOrTraces, &ReadOptions::default())?
                .sparing(self.schedule.as_ref());
        let answer = |trace: &_, sweep: &_| Explanation::of(trace, sweep, excerpt, schedule);
        session.print(&self.output, &[sweep], answer, |_| Vec::new())
    }
}
