//! When `check` fails before it can open its outputs, an earlier pass must not be left standing.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::builder::ValueParser;

use crate::cli::flags::Destination;
use crate::output::{Envelope, Failure, Format, ci, views};

/// Words that only the output of `check` holds, in one format or another.
const MARKS: [&str; 4] = [
    "\"baseline_references\"",
    ",baseline_miss_rate,",
    "<testsuites name=\"missrate\"",
    " within the limits.",
];
const MOST_READ: u64 = 64 << 20;

/// The inputs are not known yet, so nothing else may be replaced.
fn is_free_or_a_verdict(path: &Path) -> bool {
    if !path.is_file() {
        return !path.exists();
    }
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MOST_READ).read_to_end(&mut bytes));
    let text = String::from_utf8_lossy(&bytes);
    read.is_ok() && (text.is_empty() || MARKS.iter().any(|mark| text.contains(mark)))
}

/// Writes the error in place of the verdict. A failure to do so would only hide that error.
pub fn replace(error: &str, output: Option<&Path>, format: Format, junit: Option<&Path>) {
    let failure = Failure { name: "missrate".into(), error: error.into() };
    let checked = views::check::concluded(Envelope::failed(failure));
    let open = |path: Option<&Path>| {
        let path = path.filter(|&path| path != Path::new("-") && is_free_or_a_verdict(path))?;
        Destination::open(Some(path), &[]).ok()
    };
    if let Some(file) = open(output) {
        file.write(|out| checked.write(format, false, out)).ok();
    }
    if let Some(file) = open(junit) {
        file.write(|out| out.write_all(ci::junit(&checked).as_bytes())).ok();
    }
}

/// The same for a command line that does not parse, which is searched for its outputs.
pub fn replace_after_bad_flags(definition: &clap::Command, error: &str) {
    let mut words = std::env::args_os().skip(1);
    let Some(check) =
        words.next().filter(|name| name == "check").and(definition.find_subcommand("check"))
    else {
        return;
    };
    let any_value = |flag: clap::Arg| {
        if flag.get_action().takes_values() {
            flag.value_parser(ValueParser::path_buf())
        } else {
            flag
        }
    };
    let lenient = check.clone().mut_args(any_value).ignore_errors(true).no_binary_name(true);
    // Parsing would stop at a flag that it does not know.
    let is_unknown = |word: &std::ffi::OsString| {
        let name = word.to_str().and_then(|word| word.strip_prefix("--")?.split('=').next());
        name.is_some_and(|name| {
            !name.is_empty() && check.get_arguments().all(|flag| flag.get_long() != Some(name))
        })
    };
    let Ok(flags) = lenient.try_get_matches_from(words.filter(|word| !is_unknown(word))) else {
        return;
    };
    let value = |name: &str| flags.get_one::<PathBuf>(name).map(PathBuf::as_path);
    let format =
        value("format").and_then(|name| clap::ValueEnum::from_str(name.to_str()?, true).ok());
    replace(error, value("output"), format.unwrap_or_default(), value("junit"));
}
