//! `missrate profile`

use std::path::{Path, PathBuf};

use super::Status;
use super::console;
use super::flags::{AfterDashes, Destination, SeedFlag, SymbolFlags, TraceFlags};
use super::session::{self, Session};
use crate::analysis::{Machine, ProfileRequest};
use crate::error::{Result, refuse};
use crate::numbers;
use crate::output::OutputFormat;

const TABLE_ROWS: u64 = 10;
const CACHEGRIND: &str = "cachegrind";

/// Replay a program on a whole processor: every cache, and why it missed
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  missrate profile -- ./app
  missrate profile app.trace --machine generic --opt
  missrate profile --print-machine > mine.toml
  missrate profile --D1 32768,8,64 --format cachegrind -o cachegrind.out -- ./app")]
pub struct ProfileCommand {
    /// Add OPT's misses on the references that each cache saw
    #[arg(long)]
    opt: bool,
    /// Rows of code to list [default: 10 in a table, all in JSON]
    #[arg(long, value_name = "N", value_parser = numbers::positive)]
    top: Option<u64>,
    /// Replay the first N accesses without counting them
    #[arg(long, value_name = "N", value_parser = numbers::count)]
    warmup: Option<u64>,
    #[command(flatten)]
    seed: SeedFlag,
    #[command(flatten)]
    symbols: SymbolFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    traces: TraceFlags,
    /// How to print the results
    #[arg(long, help_heading = "Output", ignore_case = true, default_value = "table",
          value_parser = ["table", "json", "csv", "markdown", "md", CACHEGRIND])]
    format: String,
    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Machine")]
struct MachineFlags {
    /// This computer's caches, a fixed set for CI, or a file of them
    #[arg(long, value_name = "host|generic|FILE", default_value = "host")]
    machine: PathBuf,
    /// Cachegrind's instruction cache, by its rules. Any of its three that is not given is the machine's
    #[arg(long = "I1", value_name = "BYTES,WAYS,LINE")]
    instructions: Option<String>,
    /// Cachegrind's data cache
    #[arg(long = "D1", value_name = "BYTES,WAYS,LINE")]
    data: Option<String>,
    /// Cachegrind's last level
    #[arg(long = "LL", value_name = "BYTES,WAYS,LINE")]
    last_level: Option<String>,
    /// Write the machine as a file to edit, and replay nothing
    #[arg(long)]
    print_machine: bool,
}

impl MachineFlags {
    fn file(&self) -> Option<&PathBuf> {
        Some(&self.machine)
            .filter(|&path| path != Path::new("host") && path != Path::new("generic"))
    }

    fn machine(&self) -> Result<Machine> {
        let spelled = [&self.instructions, &self.data, &self.last_level].map(Option::as_deref);
        let machine = if let Some(path) = self.file() {
            if !path.exists() {
                refuse!(
                    "--machine takes host, generic or a file, and there is no file {}",
                    path.display()
                );
            }
            Machine::read(path)?
        } else if self.machine == Path::new("generic") {
            Machine::generic()
        } else {
            Machine::host().unwrap_or_else(|error| {
                if spelled.contains(&None) {
                    console::note(&format!(
                        "using the machine generic, since this one's is unknown ({error})"
                    ));
                }
                Machine::generic()
            })
        };
        if spelled == [None; 3] { Ok(machine) } else { Machine::cachegrind(spelled, &machine) }
    }
}

impl ProfileCommand {
    pub(super) fn execute(self) -> Result<Status> {
        let machine = self.machine.machine()?;
        if self.machine.print_machine {
            let inputs =
                Vec::from_iter(self.traces.traces.iter().chain(self.machine.file()).cloned());
            Destination::open(self.output.as_deref(), &inputs)?
                .write(|out| out.write_all(machine.to_toml().as_bytes()))?;
            return Ok(Status::Done);
        }
        let is_cachegrind = self.format.eq_ignore_ascii_case(CACHEGRIND);
        let format = if is_cachegrind { OutputFormat::Json } else { self.format.parse()? };
        let request = ProfileRequest {
            machine,
            opt: self.opt,
            seed: self.seed.seed.unwrap_or(0),
            top: self.top.or(format.is_for_a_person().then_some(TABLE_ROWS)),
            binary: self.symbols.binary(),
        };
        let session = Session::start(&self.traces, AfterDashes::Program, self.warmup)?
            .sparing(self.symbols.binary.as_ref())
            .sparing(self.machine.file());
        if is_cachegrind {
            session.check_single(1, "--format cachegrind")?;
        }
        let destination = session.destination(self.output.as_deref())?;
        let results = session.gather(|study, context| study.profile(&request, context))?;
        if !is_cachegrind {
            return session::print(&results, format, destination);
        }
        results.notes(format).iter().for_each(|note| console::note(note));
        destination.write(|out| results.traces[0].write_cachegrind(out))?;
        Ok(Status::Done)
    }
}
