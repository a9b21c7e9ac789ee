//! `missrate size`

use super::Status;
use super::flags::{AfterDashes, ModelFlags, OutputFlags, TraceFlags};
use super::session::Session;
use crate::analysis::SizeRequest;
use crate::error::Result;
use crate::numbers;
use crate::policy::Policies;

/// Find the frames that each policy needs to reach a miss rate
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  missrate size app.trace --target 0.1%
  missrate size requests.csv --target 10%,1% -p lru,s3fifo --warmup 1e6")]
pub struct SizeCommand {
    /// Miss rates to reach, as a comma list: 0.001 or 0.1%
    #[arg(long, value_name = "LIST", required = true, value_delimiter = ',', value_parser = numbers::rate)]
    target: Vec<f64>,
    /// Policies, as a comma list or `all`
    #[arg(short, long, value_name = "LIST", default_value = "all")]
    policies: Policies,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    traces: TraceFlags,
    #[command(flatten)]
    output: OutputFlags,
}

impl SizeCommand {
    pub(super) fn execute(self) -> Result<Status> {
        let requests = self.model.requests(|cache| SizeRequest {
            targets: self.target.clone(),
            policies: self.policies.clone(),
            cache,
        });
        Session::start(&self.traces, AfterDashes::ProgramOrTraces, self.model.warmup)?
            .print(&requests, &self.output)
    }
}
