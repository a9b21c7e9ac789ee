//! From instruction addresses to functions and source lines.

mod fit;
mod image;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use fit::Ran;
use image::Image;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, refuse};
use crate::pages::{SiteList, TraceSummary};
use crate::trace::{Findings, Layout, LoadedObject};

/// The program behind a trace that does not list its objects, or one that has moved since.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Binary {
    /// An ELF file.
    pub path: PathBuf,
    /// Where it was loaded, if it is position-independent and that is not found.
    pub load_address: Option<u64>,
}

impl Binary {
    /// The program at this path.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), load_address: None }
    }
}

/// Where an instruction is, as far as symbols and debug information say.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// Demangled.
    pub function: Option<String>,
    /// The source file.
    pub file: Option<String>,
    /// In that file.
    pub line: Option<u32>,
    /// The program or library, without its folder.
    pub object: Option<String>,
}

/// What tells apart the functions of one name in one object, such as C's static ones.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Owner {
    File(String),
    /// Its address, where there is no debug information.
    Symbol(u64),
    #[default]
    Unknown,
}

/// What a trace says about its program.
pub struct Evidence<'a> {
    pub summary: &'a TraceSummary,
    pub findings: &'a Findings,
    pub layout: &'a Layout,
}

pub struct Symbols {
    objects: Vec<LoadedObject>,
    /// By path. `None` for a file that cannot be trusted.
    images: HashMap<String, Option<Image>>,
    pub warnings: Vec<String>,
}

impl Symbols {
    pub fn new(trace: &Evidence, sites: &SiteList, binary: Option<&Binary>) -> Result<Self> {
        let objects = trace.findings.origin.objects.clone();
        let mut symbols = Self { objects, images: HashMap::new(), warnings: Vec::new() };
        let Some(binary) = binary else {
            if symbols.objects.is_empty() {
                let advice =
                    "the trace does not list its program; pass --binary for names and lines";
                symbols.warnings.push(advice.into());
            }
            return Ok(symbols);
        };
        let name = binary.path.display().to_string();
        let image = Image::open(&binary.path).map_err(|why| {
            Error::input(&name, format!("cannot read it as an ELF program: {why}"))
        })?;
        if symbols.objects.is_empty() {
            symbols.place(&name, &image, binary.load_address, trace, sites)?;
        } else {
            symbols.relocate(&name, &image)?;
        }
        symbols.images.insert(name, Some(image));
        Ok(symbols)
    }

    /// Lists the program, for a trace that does not.
    fn place(
        &mut self,
        name: &str,
        image: &Image,
        load_address: Option<u64>,
        trace: &Evidence,
        sites: &SiteList,
    ) -> Result<()> {
        let summary = trace.summary;
        let is_whole = trace.findings.shows_start && summary.complete && summary.limit.is_none();
        let ran = Ran { sites, is_whole, has_fetches: trace.layout.fetches };
        let Some(base) = load_address.or_else(|| ran.load_address(image)) else {
            let is_cut = summary.skip > 0 || summary.limit.is_some();
            let or_whole = if is_cut { ", or include its first instruction" } else { "" };
            refuse!(
                "cannot tell where {name} was loaded, or it is not the program that was traced. Pass --load-address{or_whole}"
            );
        };
        if let Some(why) = ran.misfit(image, base) {
            let or_moved =
                if image.is_relocatable { ", or needs another --load-address" } else { "" };
            refuse!("{name} is not the build that was traced{or_moved}: {why}");
        }
        self.warnings.push(format!(
            "the trace has no checksum of its program, so the names are right only if {name} is the very build that ran"
        ));
        let loaded = |segment: &image::Segment| LoadedObject {
            path: name.into(),
            start: base.wrapping_add(segment.addresses.start),
            end: base.saturating_add(segment.addresses.end),
            offset: segment.offset,
            crc32: None,
        };
        self.objects = image.segments.iter().map(loaded).collect();
        Ok(())
    }

    /// Points the recording to a program that has moved since.
    fn relocate(&mut self, name: &str, image: &Image) -> Result<()> {
        let is_same = |object: &&mut LoadedObject| object.crc32 == Some(image.crc32);
        let mut same = self.objects.iter_mut().filter(is_same).peekable();
        if same.peek().is_none() {
            refuse!("{name} is none of the files that the recording loaded, or has changed since");
        }
        same.for_each(|object| object.path = name.into());
        Ok(())
    }

    pub fn resolve(&mut self, address: u64) -> (Place, Owner) {
        let mut holders =
            self.objects.iter().filter(|object| (object.start..object.end).contains(&address));
        // Libraries that took turns at one address cannot be told apart.
        let Some(object) =
            holders.next().filter(|first| holders.all(|other| other.path == first.path))
        else {
            return Default::default();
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
        let offset = (address - object.start).wrapping_add(object.offset);
        let found = image.as_ref().and_then(|image| Some(image.resolve(image.address_of(offset)?)));
        let (place, owner) = found.unwrap_or_default();
        (
            Place { object: path.file_name().map(|name| name.to_string_lossy().into()), ..place },
            owner,
        )
    }
}
