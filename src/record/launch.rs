//! Starts Valgrind with our tool, or else with Lackey, and follows the program to its end.

use std::fs::File;
use std::io::{self, PipeReader, Read, Write};
use std::ops::ControlFlow;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus};

use super::install::{self, TOOL, Tool};
use super::wire::{End, Wire};
use super::{Program, Recording};
use crate::error::{Error, Result, refuse};
use crate::sys::interrupt::Interrupts;
use crate::trace::formats::native::Writer;
use crate::trace::{Hints, Input, Layout, LoadedObject, Origin, Reader};

const CLEAN_ENV: [(&str, &str); 2] = [("PATH", "/usr/local/bin:/usr/bin:/bin"), ("LC_ALL", "C")];
/// Above the descriptors that a program expects to get, and with a fixed number of digits.
const FIRST_DESCRIPTOR: i32 = 100;

/// Records `program` into `out`. `warn` is told at once of a fall-back to Lackey, which is slow.
pub fn record(
    program: &Program,
    out: &mut (dyn Write + Send),
    warn: &dyn Fn(&str),
) -> Result<Recording> {
    let folder = program.folder.as_deref().unwrap_or(Path::new("."));
    let Some(name) = program.command.first() else { refuse!("there is no program to record") };
    let Some(path) = install::find_program(name, folder) else {
        refuse!("cannot run {}: there is no such program, or it is not executable", name.display());
    };
    let valgrind = install::find_valgrind()?;
    let tool = install::tool(&valgrind)
        .and_then(|tool| check_word_size(&folder.join(&path)).map(|()| tool));
    let tool = tool.map_err(|why| warn(&format!("using Lackey, which is far slower, because the recorder cannot be built or used: {why}"))).ok();

    let interrupts = Interrupts::catch();
    let (mut child, pipe) = spawn(&valgrind, tool.as_ref(), program, &path)
        .map_err(|cause| Error::io("cannot start Valgrind", cause))?;
    let followed =
        Writer::new(out, &Layout::program()).map_err(write_failed).and_then(|mut writer| {
            let (cut_off, objects) = match tool {
                Some(_) => follow_tool(pipe, &mut writer)?,
                None => (follow_lackey(pipe, &mut writer)?, Vec::new()),
            };
            Ok((writer, cut_off, objects))
        });
    if followed.is_err() {
        child.kill().ok();
    }
    let status = child.wait().map_err(|cause| Error::io("cannot wait for Valgrind", cause))?;
    let (writer, cut_off, objects) = followed?;

    let was_interrupted = interrupts.happened();
    let incomplete = was_interrupted
        .then(|| "the recording was interrupted".into())
        .or(failure(status))
        .or(cut_off);
    let accesses = writer
        .finish(incomplete.clone(), Origin { objects, recorder: None })
        .map_err(write_failed)?;
    if accesses == 0 {
        refuse!("Valgrind could not run {} ({status})", name.display());
    }
    Ok(Recording { accesses, incomplete, was_interrupted })
}

fn write_failed(cause: io::Error) -> Error {
    Error::io("cannot write the recording", cause)
}

fn check_word_size(path: &Path) -> Result<(), String> {
    let mut head = [0; 5];
    let is_narrow = File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && head == *b"\x7fELF\x01";
    if is_narrow { Err("it takes only 64-bit programs".into()) } else { Ok(()) }
}

fn failure(status: ExitStatus) -> Option<String> {
    match (status.signal(), status.code()) {
        (Some(signal), _) => Some(format!("the program died of signal {signal}")),
        (None, Some(code)) if code != 0 => Some(format!("the program exited with status {code}")),
        _ => None,
    }
}

/// A copy of a descriptor that the next child inherits.
fn inheritable(descriptor: impl AsFd) -> io::Result<OwnedFd> {
    let copy = rustix::io::fcntl_dupfd_cloexec(descriptor, FIRST_DESCRIPTOR)?;
    rustix::io::fcntl_setfd(&copy, rustix::io::FdFlags::empty())?;
    Ok(copy)
}

fn spawn(
    valgrind: &Path,
    tool: Option<&Tool>,
    program: &Program,
    path: &Path,
) -> io::Result<(Child, PipeReader)> {
    let (reader, writer) = io::pipe()?;
    // A larger pipe lets the program run on while a block is compressed.
    rustix::pipe::fcntl_setpipe_size(&writer, 1 << 20).ok();
    let (writer, folder) =
        (inheritable(writer)?, tool.map(|tool| inheritable(&tool.folder)).transpose()?);

    let mut command = Command::new(valgrind);
    command.args(["--command-line-only=yes", "--vgdb=no"]);
    if program.clean_env {
        command.env_clear().envs(CLEAN_ENV);
    }
    command.envs(program.env.iter().cloned());
    if let Some(folder) = &folder {
        // The program sees this variable, and its length moves the stack. Going through a
        // descriptor makes it the same for every user.
        command.env("VALGRIND_LIB", format!("/proc/self/fd/{}", folder.as_raw_fd()));
        command.args([
            "-q",
            &format!("--tool={TOOL}"),
            &format!("--out-fd={}", writer.as_raw_fd()),
        ]);
    } else {
        command.args(["--tool=lackey", "--trace-mem=yes", "--child-silent-after-fork=yes"]);
        command.arg(format!("--log-fd={}", writer.as_raw_fd()));
    }
    // With another PATH, Valgrind might not find the program by its name.
    let keeps_path = !program.clean_env && program.env.iter().all(|(name, _)| name != "PATH");
    command.arg("--").arg(if keeps_path { &program.command[0] } else { path.as_os_str() });
    command.args(&program.command[1..]);
    if let Some(folder) = &program.folder {
        command.current_dir(folder);
    }
    if program.output_to_stderr {
        command.stdout(io::stderr());
    }
    Ok((command.spawn()?, reader))
}

/// Returns why the trace stops short, if it does, and the objects that the program loaded.
fn follow_tool(
    pipe: PipeReader,
    writer: &mut Writer<impl Write>,
) -> Result<(Option<String>, Vec<LoadedObject>)> {
    let mut wire = Wire::read(pipe, |accesses| writer.write(accesses)).map_err(write_failed)?;
    for object in &mut wire.objects {
        object.crc32 = checksum(Path::new(&object.path));
    }
    let cut_off = match wire.end {
        End::Properly => None,
        End::InExec => Some(
            "the program called exec, which is not followed; record the program that it starts",
        ),
        End::Abruptly => Some("Valgrind was killed"),
    };
    Ok((cut_off.map(Into::into), wire.objects))
}

fn checksum(path: &Path) -> Option<u32> {
    let mut file =
        flate2::CrcReader::new(File::open(Some(path).filter(|path| path.is_file())?).ok()?);
    io::copy(&mut file, &mut io::sink()).ok()?;
    Some(file.crc().sum())
}

fn follow_lackey(
    pipe: PipeReader,
    writer: &mut Writer<impl Write + Send>,
) -> Result<Option<String>> {
    let hints = Hints { format: Some("lackey".parse()?), ..Hints::default() };
    let input = Input::Stream { name: "Lackey's output".into(), stream: Box::new(pipe) };
    let findings =
        Reader::open(input, &hints, &Default::default())?.read(&hints, u32::MAX, |accesses| {
            writer.write(accesses).map(ControlFlow::Continue).map_err(write_failed)
        })?;
    Ok(findings.incomplete)
}
