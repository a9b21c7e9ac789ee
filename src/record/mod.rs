//! Runs a program under Valgrind and writes its trace. Only this needs Linux.

#[cfg(target_os = "linux")]
mod command;
#[cfg(target_os = "linux")]
mod install;
#[cfg(target_os = "linux")]
mod launch;
#[cfg(target_os = "linux")]
mod pipe;
#[cfg(target_os = "linux")]
mod wire;

use std::ffi::OsString;
use std::path::PathBuf;

#[cfg(target_os = "linux")]
pub use launch::record;

/// What to run, and how.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The program and its arguments.
    pub command: Vec<OsString>,
    pub folder: Option<PathBuf>,
    pub clean_env: bool,
    pub env: Vec<(String, String)>,
    pub valgrind_options: Vec<String>,
    /// Keeps standard output free for results.
    pub output_to_stderr: bool,
}

pub struct Recording {
    pub accesses: u64,
    /// Why the program did not finish, if it did not.
    pub incomplete: Option<String>,
    pub was_interrupted: bool,
}

#[cfg(not(target_os = "linux"))]
pub fn record(
    _: &Program,
    _: &mut (dyn std::io::Write + Send),
    _: &dyn Fn(&str),
) -> crate::Result<Recording> {
    crate::error::refuse!(
        "recording needs Linux and Valgrind. A trace recorded there can be replayed here"
    )
}
