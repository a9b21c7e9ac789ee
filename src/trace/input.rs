//! Where a trace's bytes come from.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use crate::context::{Context, Stage};
use crate::error::{Error, Result};

pub type ByteStream = Box<dyn Read + Send>;

pub enum Input {
    File(PathBuf),
    Stream {
        name: String,
        stream: ByteStream,
    },
    /// Keys separated by spaces or commas.
    Sequence(String),
}

impl Input {
    /// The name in error messages.
    pub fn describe(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Stream { name, .. } => name.clone(),
            Self::Sequence(_) => "sequence".into(),
        }
    }

    /// The name in results, which must not depend on where the file is kept.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.file_name().unwrap_or_default().to_string_lossy().into(),
            _ => self.describe(),
        }
    }

    pub(super) fn open(self, context: &Context) -> Result<ByteStream> {
        let (stream, length): (ByteStream, u64) = match self {
            Self::File(path) => open_file(&path)?,
            Self::Stream { stream, .. } => (stream, 0),
            Self::Sequence(keys) => (Box::new(Cursor::new(unwrapped(&keys).to_owned())), 0),
        };
        context.start(Stage::Reading, length);
        Ok(Box::new(Metered(stream, context.clone())))
    }
}

/// A sequence pasted from a book or a program may come with a full stop or in brackets.
fn unwrapped(keys: &str) -> &str {
    let keys = keys.trim();
    let keys = keys.strip_suffix('.').filter(|rest| !rest.contains('.')).unwrap_or(keys);
    let inside = |(open, close)| {
        keys.strip_prefix(open)?.strip_suffix(close).filter(|rest: &&str| !rest.contains(open))
    };
    [('[', ']'), ('(', ')'), ('{', '}')].into_iter().find_map(inside).unwrap_or(keys)
}

fn open_file(path: &Path) -> Result<(ByteStream, u64)> {
    if path.is_dir() {
        return Err(Error::input(path.display(), "this is a folder; name a trace inside it"));
    }
    let failed = |cause| Error::io(format!("cannot open {}", path.display()), cause);
    let file = File::open(path).map_err(failed)?;
    let length = file.metadata().map_err(failed)?.len();
    // Pipes, devices and files under /proc report no length and cannot be mapped.
    #[cfg(unix)]
    if length > 0
        && let Ok(mapped) = crate::sys::mapped::MappedFile::open(&file)
    {
        return Ok((Box::new(mapped), length));
    }
    Ok((Box::new(file), length))
}

struct Metered(ByteStream, Context);

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.advance(count as u64))
    }
}

/// Returns up to `length` bytes from the start of `stream`, and a stream that still holds them.
/// A read error comes back from the new stream, after the bytes that preceded it.
pub fn peek(mut stream: ByteStream, length: usize) -> (Vec<u8>, Option<String>, ByteStream) {
    let mut head = Vec::new();
    let outcome = stream.by_ref().take(length as u64).read_to_end(&mut head);
    let failure = outcome.as_ref().err().map(ToString::to_string);
    let rest: ByteStream = match outcome {
        Err(error) => Box::new(Failing(Some(error))),
        // A terminal would wait for a second end of input.
        Ok(count) if count < length => Box::new(io::empty()),
        Ok(_) => stream,
    };
    (head.clone(), failure, Box::new(Cursor::new(head).chain(rest)))
}

struct Failing(Option<io::Error>);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}
