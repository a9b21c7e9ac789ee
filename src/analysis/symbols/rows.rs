//! Puts a trace's instructions together, by source line or by function.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::path::{Component, Path};

use super::{Home, Place, Symbols};
use crate::pages::SiteList;

/// What one row adds up. Where it is not known, the next finer of those that are.
#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Line,
    Function,
    Instruction,
}

pub struct Row {
    /// Of its instruction with the most misses, as is the place.
    pub address: Option<u64>,
    pub place: Place,
    pub sites: Vec<usize>,
}

/// What the instructions of one row have in common.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Line(Place),
    Function(Place, Home),
    Instruction(Option<u64>),
}

fn function_of(place: &Place) -> Place {
    Place { file: None, line: None, ..place.clone() }
}

fn header(home: &Home) -> Option<&Path> {
    let Home::File(file) = home else { return None };
    let ending = Path::new(file).extension()?.to_str()?;
    ["h", "hh", "hpp", "hxx", "inc"].contains(&ending).then_some(Path::new(file))
}

/// One header is reached by many paths, such as `a/../b.h`.
fn tidied(path: &Path) -> String {
    let mut parts = Vec::new();
    for part in path.components() {
        match (part, parts.last()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    std::path::PathBuf::from_iter(parts).display().to_string()
}

/// Some of a function's lines may be a header's. They join the function of that name whose home is
/// no header, if there is just one.
fn join_headers(resolved: &mut [(Place, Home)]) {
    let mut homes: HashMap<Place, Vec<Home>> = HashMap::new();
    for (place, home) in resolved.iter().filter(|(_, home)| header(home).is_none()) {
        let known = homes.entry(function_of(place)).or_default();
        if !known.contains(home) {
            known.push(home.clone());
        }
    }
    for (place, home) in resolved {
        let Some(path) = header(home) else { continue };
        *home = match homes.get(&function_of(place)).map(Vec::as_slice) {
            Some([only]) => only.clone(),
            _ => Home::File(tidied(path)),
        };
    }
}

impl Symbols {
    /// The sites that made references, in the order of each row's worst.
    pub fn rows(
        &mut self,
        sites: &SiteList,
        unit: Unit,
        misses: impl Fn(usize) -> u64,
    ) -> Vec<Row> {
        let mut worst_first =
            Vec::from_iter((0..sites.addresses.len()).filter(|&site| sites.references[site] > 0));
        worst_first.sort_by_cached_key(|&site| (Reverse(misses(site)), sites.addresses[site]));
        let address_of = |site: usize| (site > 0).then(|| sites.addresses[site]);
        let mut resolved = Vec::from_iter(worst_first.iter().map(|&site| {
            address_of(site).map(|address| self.resolve(address)).unwrap_or_default()
        }));
        if unit == Unit::Function {
            join_headers(&mut resolved);
        }

        let mut indexes = HashMap::new();
        let mut rows = Vec::new();
        for (site, (place, home)) in worst_first.into_iter().zip(resolved) {
            let address = address_of(site);
            let key = match unit {
                Unit::Line if place.line.is_some() => Key::Line(place.clone()),
                Unit::Line | Unit::Function if place.function.is_some() => {
                    Key::Function(function_of(&place), home)
                }
                _ => Key::Instruction(address),
            };
            let index = *indexes.entry(key).or_insert_with(|| {
                rows.push(Row { address, place, sites: Vec::new() });
                rows.len() - 1
            });
            rows[index].sites.push(site);
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_from_a_header_join_their_function_and_namesakes_stay_apart() {
        let part = |name: &str, file: &str| {
            (Place { function: Some(name.into()), ..Place::default() }, Home::File(file.into()))
        };
        let mut parts = [
            part("one", "a.c"),
            part("one", "macros.h"),
            part("two", "a.c"),
            part("two", "b.c"),
            part("inline", "./x/../i.h"),
            part("inline", "./y/../i.h"),
        ];
        join_headers(&mut parts);
        let expected = ["a.c", "a.c", "a.c", "b.c", "i.h", "i.h"];
        assert_eq!(parts.map(|(_, home)| home), expected.map(|file| Home::File(file.into())));
    }
}
