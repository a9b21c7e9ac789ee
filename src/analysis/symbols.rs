//! From instruction addresses to functions and source lines.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use object::{Object, ObjectKind, ObjectSegment, ObjectSymbol, SymbolKind};
use serde::Serialize;

use super::blame::Binary;
use crate::error::{Error, Result, refuse};
use crate::pages::Trace;
use crate::trace::LoadedObject;

/// Where a position-independent program lands: under older and newer Valgrind, and under Linux
/// without address randomisation.
const USUAL_LOAD_ADDRESSES: [u64; 3] = [0x10_8000, 0x400_0000, 0x5555_5555_4000];
/// Code inlined from here is charged to its caller, which the user can change.
const LIBRARY_SOURCES: [&str; 4] =
    ["/rustc/", "/rustlib/src/rust/", "/usr/include/", "/usr/lib/gcc/"];

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
pub struct Place {
    pub function: Option<String>,
    pub file: Option<String>,
    pub line: Option<u32>,
    /// The program or library, without its folder.
    pub object: Option<String>,
}

/// An executable file and its debug information.
struct Image {
    loader: addr2line::Loader,
    /// Each segment's offset in the file, its length there, and its address.
    segments: Vec<(u64, u64, u64)>,
    /// The symbol tables' functions by address, each with its size and name.
    functions: Vec<(u64, u64, String)>,
    crc32: u32,
    entry: u64,
    is_relocatable: bool,
}

impl Image {
    fn open(path: &Path) -> Result<Self, String> {
        if !path.is_file() {
            return Err("there is no such file".into());
        }
        let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
        let file = object::File::parse(&*bytes).map_err(|error| error.to_string())?;
        let separate =
            file.build_id().ok().flatten().and_then(debug_file).filter(|path| path.is_file());
        let loader = addr2line::Loader::new(separate.as_deref().unwrap_or(path));
        let symbols = file
            .symbols()
            .chain(file.dynamic_symbols())
            .filter(|symbol| symbol.kind() == SymbolKind::Text && symbol.size() > 0);
        let mut functions: Vec<_> = symbols
            .filter_map(|symbol| {
                Some((symbol.address(), symbol.size(), symbol.name().ok()?.into()))
            })
            .collect();
        functions.sort();
        Ok(Self {
            functions,
            loader: loader.map_err(|error| error.to_string())?,
            segments: file
                .segments()
                .map(|part| (part.file_range().0, part.file_range().1, part.address()))
                .collect(),
            crc32: crc32fast::hash(&bytes),
            entry: file.entry(),
            is_relocatable: file.kind() == ObjectKind::Dynamic,
        })
    }

    fn resolve(&self, offset: u64) -> Option<Place> {
        let holds = |&&(start, length, _): &&(u64, u64, u64)| offset.wrapping_sub(start) < length;
        let address = self
            .segments
            .iter()
            .find(holds)
            .map(|(start, _, base)| base.wrapping_add(offset - start))?;
        let mut inlined = Vec::new();
        if let Ok(mut frames) = self.loader.find_frames(address) {
            while let Ok(Some(frame)) = frames.next() {
                inlined.push(Place {
                    function: frame
                        .function
                        .and_then(|name| Some(name.demangle().ok()?.into_owned())),
                    file: frame.location.as_ref().and_then(|at| at.file).map(Into::into),
                    line: frame.location.and_then(|at| at.line),
                    object: None,
                });
            }
        }
        let is_own = |place: &&Place| {
            place
                .file
                .as_ref()
                .is_some_and(|file| !LIBRARY_SOURCES.iter().any(|part| file.contains(part)))
        };
        let mut place = inlined.iter().find(is_own).or(inlined.last()).cloned().unwrap_or_default();
        if place.function.is_none() {
            // The nearest symbol of a stripped library may be a different function.
            let before =
                &self.functions[..self.functions.partition_point(|function| function.0 <= address)];
            let function = before.last().filter(|(start, size, _)| address - start < *size);
            place.function =
                function.map(|(.., name)| addr2line::demangle_auto(name.into(), None).into_owned());
        }
        Some(place)
    }

    /// The usual load address at which the trace ran this program's entry point.
    fn find_load_address(&self, ran: &[u64], has_fetches: bool) -> Option<u64> {
        let end =
            self.segments.iter().map(|(_, length, base)| base.saturating_add(*length)).max()?;
        match (self.is_relocatable, has_fetches) {
            (false, _) => Some(0),
            (true, true) => USUAL_LOAD_ADDRESSES
                .into_iter()
                .find(|base| ran.contains(&base.wrapping_add(self.entry))),
            (true, false) => Some(USUAL_LOAD_ADDRESSES[2])
                .filter(|&base| ran.iter().any(|address| address.wrapping_sub(base) < end)),
        }
    }
}

/// Where distributions install the debug information for a build id.
fn debug_file(build_id: &[u8]) -> Option<PathBuf> {
    let hex: String = build_id.iter().map(|byte| format!("{byte:02x}")).collect();
    let (folder, name) = hex.split_at_checked(2)?;
    Some(format!("/usr/lib/debug/.build-id/{folder}/{name}.debug").into())
}

pub struct Symbols {
    objects: Vec<LoadedObject>,
    /// By path. `None` for a file that cannot be trusted.
    images: HashMap<String, Option<Image>>,
    pub warnings: Vec<String>,
}

impl Symbols {
    /// `ran` holds the addresses of the trace's instructions.
    pub fn new(trace: &Trace, ran: &[u64], binary: Option<&Binary>) -> Result<Self> {
        let mut symbols = Self {
            objects: trace.findings.origin.objects.clone(),
            images: HashMap::new(),
            warnings: Vec::new(),
        };
        let Some(Binary { path, load_address }) = binary else {
            if symbols.objects.is_empty() {
                symbols.warnings.push(
                    "the trace does not list its program; pass --binary for names and lines".into(),
                );
            }
            return Ok(symbols);
        };
        let name = path.display().to_string();
        let image = Image::open(path).map_err(|why| {
            Error::input(&name, format!("cannot read it as an ELF program: {why}"))
        })?;
        if symbols.objects.is_empty() {
            let Some(base) =
                load_address.or_else(|| image.find_load_address(ran, trace.layout.fetches))
            else {
                refuse!(
                    "cannot tell where {name} was loaded, or it is not the program that was traced. Pass --load-address"
                );
            };
            let loaded = |&(offset, length, address): &(u64, u64, u64)| {
                let start = base.wrapping_add(address);
                LoadedObject {
                    path: name.clone(),
                    start,
                    end: start.saturating_add(length),
                    offset,
                    crc32: None,
                }
            };
            symbols.objects = image.segments.iter().map(loaded).collect();
        } else {
            // The program has moved since the recording.
            let mut same = symbols
                .objects
                .iter_mut()
                .filter(|object| object.crc32 == Some(image.crc32))
                .peekable();
            if same.peek().is_none() {
                refuse!(
                    "{name} is none of the files that the recording loaded, or has changed since"
                );
            }
            same.for_each(|object| object.path.clone_from(&name));
        }
        symbols.images.insert(name, Some(image));
        Ok(symbols)
    }

    pub fn resolve(&mut self, address: u64) -> Place {
        let mut holders =
            self.objects.iter().filter(|object| (object.start..object.end).contains(&address));
        // Libraries that took turns at one address cannot be told apart.
        let Some(object) =
            holders.next().filter(|first| holders.all(|other| other.path == first.path))
        else {
            return Place::default();
        };
        let path = Path::new(&object.path);
        let image = self.images.entry(object.path.clone()).or_insert_with(|| {
            let checked = Image::open(path).and_then(|image| match object.crc32 {
                Some(recorded) if recorded != image.crc32 => {
                    Err("it has changed since the recording".into())
                }
                _ => Ok(image),
            });
            checked
                .map_err(|why| self.warnings.push(format!("no symbols for {}: {why}", object.path)))
                .ok()
        });
        let place = image
            .as_ref()
            .and_then(|image| image.resolve((address - object.start).wrapping_add(object.offset)));
        Place {
            object: path.file_name().map(|name| name.to_string_lossy().into()),
            ..place.unwrap_or_default()
        }
    }
}
