//! `missrate curve`

use std::path::PathBuf;

use super::flags::{AfterDashes, ModelFlags, OutputFlags, TraceFlags};
use super::session::{self, Session};
use super::{Status, console};
use crate::analysis::curve::Curves;
use crate::analysis::{Sizes, Sweep};
use crate::error::Result;
use crate::output::chart::Chart;
use crate::output::file::OutputFile;
use crate::output::views::curve::grid_note;
use crate::policy::Policies;

/// Draw the miss rate against the cache's size
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  missrate curve app.trace
  missrate curve app.trace -p opt,lru,arc,s3fifo --plot curve.svg
  missrate curve app.trace --page-size 64 --format csv -o curve.csv")]
pub struct Curve {
    /// Policies, as a comma list or `all`. LRU and OPT are exact at every size
    #[arg(short, long, value_name = "LIST", default_value = "opt,lru")]
    policies: Policies,
    /// Sizes for the other policies, spelled as for `run` [default: a log-spaced grid]
    #[arg(short = 'k', long, value_name = "LIST")]
    sizes: Option<Sizes>,
    /// Also draw the curves into this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Also count the evictions of written pages, in JSON and CSV. Every curve then uses the grid
    #[arg(long)]
    write_backs: bool,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    traces: TraceFlags,
    #[command(flatten)]
    output: OutputFlags,
}

impl Curve {
    pub(super) fn execute(self) -> Result<Status> {
        let session =
            Session::start(&self.traces, AfterDashes::ProgramOrTraces, &self.model.options())?;
        let sweeps = self.model.sweeps(Sweep {
            write_backs: self.write_backs,
            ..Sweep::new(self.policies, self.sizes.unwrap_or_default())
        });
        let destination = session.destination(self.output.output.as_deref())?;
        let session = session.sparing(self.output.output.as_ref());
        let plot = self
            .plot
            .map(|path| {
                session.only("--plot")?;
                session::only_sweep(&sweeps, "--plot")?;
                OutputFile::create(&path, &session.inputs)
            })
            .transpose()?;
        let curves = session.analyse(&sweeps, Curves::of)?;
        if let Some((file, curves)) = plot.zip(curves.traces.first()) {
            file.write_text(&Chart::of_curves(curves).to_svg(&curves.trace.name))?;
        }
        let notes = curves
            .traces
            .iter()
            .flat_map(|curves| session::unless_shown(self.output.format, grid_note(curves)));
        notes.for_each(|note| console::note(&note));
        session::print(&curves, self.output.format, destination)
    }
}
