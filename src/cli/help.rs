//! The top-level help, shell completions and the manual page.

use std::io::{self, Write};

use clap::Command;

use super::Status;
use super::flags::Destination;
use crate::error::Result;

const JOBS: [(&str, &[&str]); 5] = [
    ("Analyse a program", &["profile", "record", "run", "info", "blame", "report"]),
    ("Size a cache", &["curve", "size", "augment"]),
    ("Gate a CI job", &["check"]),
    ("Learn and teach", &["explain", "generate", "lists"]),
    ("Other", &["convert", "policies", "completions", "man"]),
];

const CLOSING: &str = "\
Exit codes: 0 done, 1 `check` found a regression, 2 anything else went wrong.
`missrate COMMAND --help` lists a command's flags.

Examples:
  missrate profile -- ./app
  missrate run -- sort notes.txt
  missrate size app.trace --target 0.1%
  missrate explain --sequence \"a b c b c a b\" -k 2";

/// Lists the commands by job, which clap cannot do by itself.
pub fn grouped(command: Command) -> Command {
    let mut template = "{about}\n\n{usage-heading} {usage}\n".to_string();
    for (job, names) in JOBS {
        template += &format!("\n\x1b[1m\x1b[4m{job}:\x1b[0m\n");
        for name in names {
            let about =
                command.find_subcommand(name).and_then(Command::get_about).map(ToString::to_string);
            template += &format!("  \x1b[1m{name:12}\x1b[0m {}\n", about.unwrap_or_default());
        }
    }
    command
        .after_help(CLOSING)
        .help_template(template + "\n\x1b[1m\x1b[4mOptions:\x1b[0m\n{options}{after-help}")
}

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  missrate completions bash > ~/.local/share/bash-completion/completions/missrate"
)]
pub struct Completions {
    #[arg(value_enum, ignore_case = true)]
    shell: clap_complete::Shell,
}

impl Completions {
    pub(super) fn execute(self, mut definition: Command) -> Result<Status> {
        // The generator panics if it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut definition, "missrate", &mut script);
        Destination::open(None, &[])?.write(|out| out.write_all(&script))?;
        Ok(Status::Done)
    }
}

/// Print the manual page
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  missrate man | man -l -\n  missrate man > ~/.local/share/man/man1/missrate.1"
)]
pub struct Man {}

impl Man {
    pub(super) fn execute(self, definition: Command) -> Result<Status> {
        Destination::open(None, &[])?.write(|out| write_manual(definition, out))?;
        Ok(Status::Done)
    }
}

/// One page, with a section for each command.
fn write_manual(definition: Command, out: &mut dyn Write) -> io::Result<()> {
    let mut definition = definition.disable_help_subcommand(true);
    definition.build();
    let page = clap_mangen::Man::new(definition.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    let verbatim = |text: &str| {
        let lines = text
            .lines()
            .map(|line| format!("\\&{}\n", line.replace('\\', "\\e").replace('-', "\\-")));
        format!(".PP\n.nf\n{}.fi\n", lines.collect::<String>())
    };
    write!(out, ".SH DESCRIPTION\n{}", verbatim(CLOSING))?;
    for command in JOBS
        .iter()
        .flat_map(|(_, names)| *names)
        .filter_map(|name| definition.find_subcommand(name))
    {
        let mut section = Vec::new();
        for part in [command].into_iter().chain(command.get_subcommands()) {
            let page = clap_mangen::Man::new(part.clone());
            page.render_synopsis_section(&mut section)?;
            page.render_description_section(&mut section)?;
            page.render_options_section(&mut section)?;
        }
        let section = String::from_utf8_lossy(&section).replace("\n.SH ", "\n.SS ");
        let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        write!(
            out,
            ".SH \"MISSRATE {}\"\n{section}{}",
            command.get_name().to_uppercase(),
            verbatim(&examples)
        )?;
    }
    Ok(())
}
