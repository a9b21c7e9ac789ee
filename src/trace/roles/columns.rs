//! Gives roles to the columns of a table or of JSON Lines, and says what that leaves unused.

use super::fields::spell;
use super::ops::{ACCESS_WORDS, OTHER_WORDS};
use super::usual::{bare, is_beside_the_point, plain_role, usual_role};
use super::{Dialect, Digits, Fields, Meaning, Op, Ops, Radix, Role, Vocabulary};
use crate::named::Named;
use crate::trace::SECTOR;
use crate::trace::digits::{has_hex_prefix, whole_decimal, whole_hex};
use crate::trace::layout::Layout;
use crate::words::{counted, excerpt, listed, unknown};

pub type Row = Vec<Vec<u8>>;
/// Roles and their columns, from 0. The place comes first.
type Roles = Vec<(Role, usize)>;

/// The start of a trace, cut into columns.
pub struct PreviewColumns {
    /// Empty if there is no header.
    pub names: Vec<String>,
    pub width: usize,
    pub rows: Vec<Row>,
}

/// What the user said about the values.
#[derive(Clone, Copy)]
pub struct Wishes<'a> {
    pub ops: Option<&'a Ops>,
    pub radix: Option<Radix>,
    /// Whether fetches must be told from data.
    pub needs_kinds: bool,
}

impl PreviewColumns {
    fn values(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.rows.iter().filter_map(move |row| Some(row.get(column)?.as_slice()))
    }

    fn label(&self, column: usize) -> String {
        self.names.get(column).cloned().unwrap_or((column + 1).to_string())
    }

    fn named(&self, passes: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.names.len()).filter(|&at| passes(&self.names[at])).collect()
    }

    fn spell(&self, roles: &[(Role, usize)]) -> String {
        spell(&Vec::from_iter(roles.iter().map(|&(role, at)| (role, self.label(at)))))
    }

    /// The column with this number or name.
    pub fn find(&self, column: &str) -> Result<usize, String> {
        if let Ok(number) = column.parse::<usize>() {
            let columns = counted(self.width as u64, "column");
            let beyond =
                || format!("there is no column {number}: the table has {columns}, counted from 1");
            return number.checked_sub(1).filter(|&at| at < self.width).ok_or_else(beyond);
        }
        let mut found = self.named(|name| name == column);
        if found.is_empty() {
            found = self.named(|name| name.to_lowercase() == column.to_lowercase());
        }
        let name = excerpt(column.as_bytes());
        match found[..] {
            [only] => Ok(only),
            [] if self.names.is_empty() => Err(format!(
                "no header names a column {name}. Give its number, from 1 to {}",
                self.width
            )),
            [] => Err(unknown(
                "column",
                column,
                &Vec::from_iter(self.names.iter().map(String::as_str)),
            )),
            _ => Err(format!("several columns are named {name}. Give its number, from 1")),
        }
    }

    pub fn given(&self, fields: &Fields) -> Result<Roles, String> {
        fields.columns().iter().map(|(role, column)| Ok((*role, self.find(column)?))).collect()
    }

    /// That column alone: an address if it is named so, and otherwise a key.
    pub fn alone(&self, column: usize) -> Roles {
        vec![(plain_role(&self.label(column)).unwrap_or(Role::Key), column)]
    }

    /// The roles that the names state, if they state them beyond doubt.
    pub fn usual(&self, ops: Option<&Ops>) -> Option<Roles> {
        let mut places = self.named(|name| plain_role(name).is_some());
        if places.is_empty() {
            places = self.named(|name| usual_role(name).is_some_and(Role::is_place));
        }
        let [column] = places[..] else { return None };
        let name = &self.names[column];
        let place = plain_role(name).or(usual_role(name))?;
        let is_on_disk = matches!(place, Role::Offset | Role::Sector);
        let with = |role: Role| self.named(|name| usual_role(name) == Some(role));

        let mut extents = Vec::new();
        if place != Role::Key {
            extents.extend(with(Role::Length).into_iter().map(|at| (Role::Length, at)));
            extents.extend(with(Role::Sectors).into_iter().map(|at| (Role::Sectors, at)));
        }
        let sizes = self.named(|name| bare(name).contains("size") || bare(name) == "bytes");
        match (place, &sizes[..]) {
            _ if !extents.is_empty() => {}
            (Role::Offset, &[size]) if usual_role(&self.names[size]).is_some() => {
                extents.push((Role::Length, size))
            }
            // Beside a sector, a size may be in either unit.
            (Role::Offset | Role::Sector, [_, ..]) => return None,
            _ => {}
        }
        let numbers = |at: usize| self.values(at).map(whole_decimal).collect::<Option<Vec<u64>>>();
        // A count that only rises numbers the rows.
        let is_count = |&at: &usize| {
            numbers(at)
                .is_some_and(|counts| !counts.is_sorted() || counts.chunk_by(u64::eq).count() <= 2)
        };
        let count = with(Role::Count).into_iter().find(is_count);
        match (place, &extents[..]) {
            (_, [_, _, ..]) => return None,
            (Role::Address, &[(_, at)]) if numbers(at).is_none() => extents.clear(),
            // No request is for part of a sector, so these lengths are in another unit.
            (Role::Sector, &[(Role::Length, at)])
                if numbers(at).is_some_and(|all| all.iter().any(|length| length % SECTOR != 0)) =>
            {
                return None;
            }
            // The length may go by another name, or the offset be one within something else.
            (Role::Offset | Role::Sector, [])
                if !with(Role::Count).is_empty() || !self.strangers().is_empty() =>
            {
                return None;
            }
            _ => {}
        }
        let mut roles = vec![(place, column)];
        roles.extend(extents);
        let disks = with(Role::Disk)
            .into_iter()
            .filter(|&at| is_on_disk || bare(&self.names[at]) == "disk");
        roles.extend(disks.map(|at| (Role::Disk, at)));
        roles.extend(self.op_column(ops).map(|at| (Role::Op, at)));
        roles.extend(count.map(|at| (Role::Count, at)));
        Some(roles)
    }

    /// Adds those of `wanted` to a key's roles that the names state beyond doubt.
    pub fn with_usual(&self, mut roles: Roles, wanted: &[Role]) -> Roles {
        if roles[0].0 != Role::Key {
            return roles;
        }
        for &role in wanted {
            let found = self.named(|name| usual_role(name) == Some(role));
            let (of_keys, others): (Vec<usize>, Vec<usize>) =
                found.iter().partition(|&&at| bare(&self.names[at]) == "keysize");
            if others.len() == 1 && of_keys.len() <= 1 {
                roles.extend(found.into_iter().map(|at| (role, at)));
            }
        }
        roles
    }

    /// The columns whose names say nothing that is known.
    fn strangers(&self) -> Vec<usize> {
        self.named(|name| {
            !name.is_empty() && usual_role(name).is_none() && !is_beside_the_point(name)
        })
    }

    /// Of the columns named like an operation, one whose values are known if there is such.
    fn op_column(&self, ops: Option<&Ops>) -> Option<usize> {
        let words = vocabulary(Role::Address, ops);
        let named = self.named(|name| usual_role(name) == Some(Role::Op));
        let known =
            |&at: &usize| self.values(at).filter(|value| words.get(value).is_some()).count();
        named.into_iter().rev().max_by_key(known)
    }

    /// Whether most of a column's values are words for operations, and some is one of `wanted`.
    fn holds_ops(&self, column: usize, wanted: &[Op]) -> bool {
        let words = vocabulary(Role::Address, None);
        let is_word = |value: &&[u8]| value.first().is_some_and(u8::is_ascii_alphabetic);
        let ops = Vec::from_iter(
            self.values(column).filter(is_word).filter_map(|value| words.get(value)),
        );
        ops.len() * 2 > self.rows.len() && ops.iter().any(|op| wanted.contains(op))
    }

    /// A column whose values say that it is the operation.
    pub fn evident_op(&self) -> Option<usize> {
        (0..self.width).find(|&at| self.holds_ops(at, &Op::ALL))
    }

    /// How to read the rows with these roles. With `is_guess`, the operation of an address was not
    /// asked for, and so matters only where its kind does.
    pub fn interpret(
        &self,
        roles: &[(Role, usize)],
        wishes: Wishes,
        is_guess: bool,
    ) -> Result<(Meaning, Layout), String> {
        let (place, column) = roles[0];
        let op = roles.iter().find(|(role, _)| *role == Role::Op).map(|&(_, at)| at);
        let is_hex =
            |value: &[u8]| value.iter().any(u8::is_ascii_alphabetic) && whole_hex(value).is_some();
        let radix = match place {
            Role::Key => None,
            Role::Address if self.values(column).any(is_hex) => wishes.radix.or(Some(Radix::Hex)),
            _ => wishes.radix.or(Some(Radix::Decimal)),
        };
        let tolerates_unknown_ops =
            is_guess && place == Role::Address && !wishes.needs_kinds && wishes.ops.is_none();
        let dialect = Dialect {
            places: match radix {
                Some(Radix::Hex) => Digits::Hex,
                _ if place == Role::Address => Digits::Decimal,
                _ => Digits::ByPrefix,
            },
            lengths: Digits::ByPrefix,
            ops: vocabulary(place, wishes.ops),
            tolerates_unknown_ops,
            needs_every_place: false,
        };
        if wishes.needs_kinds && op.is_none() && place != Role::Key {
            self.check_no_kinds(roles)?;
        }

        let seen = Vec::from_iter(
            op.iter().flat_map(|&at| self.values(at)).filter_map(|value| dialect.ops.get(value)),
        );
        let is_about_objects = place == Role::Key
            && seen.iter().any(|op| matches!(op, Op::Get | Op::Set | Op::Delete));
        let has =
            |wanted: Role| place == Role::Key && roles.iter().any(|&(role, _)| role == wanted);
        if has(Role::Ttl) && !has(Role::Time) {
            return Err("a ttl needs a time: give a column that role in --fields".into());
        }
        let mut layout = Layout {
            keys: place == Role::Key,
            fetches: seen.contains(&Op::Fetch),
            writes: op.is_some() && !seen.contains(&Op::Data) && !is_about_objects,
            code: place == Role::Address && seen.contains(&Op::Fetch),
            detail: Some(self.detail(roles, radix)),
            notes: self.notes(roles),
            radix,
            has_ops: op.is_some(),
            sizes: has(Role::Size),
            times: has(Role::Time),
            operations: is_about_objects || has(Role::Ttl),
            ..Layout::default()
        };
        if is_about_objects {
            layout.passed_over = Layout::SETS_AND_DELETES;
        }
        Ok((Meaning::new(roles, dialect), layout))
    }

    /// Refuses to call everything data while some column tells fetches from it.
    fn check_no_kinds(&self, roles: &[(Role, usize)]) -> Result<(), String> {
        let words = vocabulary(Role::Address, None);
        let may_fetch = |value: &[u8]| words.get(value).is_none_or(|op| op == Op::Fetch);
        let tells = |&at: &usize| {
            let name = bare(&self.label(at));
            self.holds_ops(at, &[Op::Fetch])
                || usual_role(&name) == Some(Role::Op) && self.values(at).any(may_fetch)
                || ["isinst", "fetch", "iscode"].iter().any(|part| name.contains(part))
                || self.values(at).any(|value| value.eq_ignore_ascii_case(b"code"))
        };
        match (0..self.width).find(tells) {
            Some(at) => Err(format!(
                "--accesses cannot apply unless the column {} is read as the operation: pass `--fields {}`{}",
                self.label(at),
                self.spell(&[roles, &[(Role::Op, at)]].concat()),
                if self.holds_ops(at, &[Op::Fetch]) {
                    ""
                } else {
                    ", and say which value is a fetch with `--ops VALUE=fetch`"
                }
            )),
            None => Ok(()),
        }
    }

    fn detail(&self, roles: &[(Role, usize)], radix: Option<Radix>) -> String {
        let (place, column) = roles[0];
        let columns = match roles {
            [(Role::Key | Role::Address, _)] => format!("column {}", self.label(column)),
            _ => self.spell(&Vec::from_iter(
                roles.iter().copied().filter(|&(role, _)| role != Role::KeySize),
            )),
        };
        let which = if roles.len() > 1 { format!(", {}", place.name()) } else { String::new() };
        let radix = radix.filter(|&radix| place == Role::Address || radix == Radix::Hex);
        let radix = radix.map_or(String::new(), |radix| format!("{which} in {}", radix.word()));
        format!("{columns}{radix}{}", if self.names.is_empty() { ", no header" } else { "" })
    }

    /// About the columns that would change the answer, and are not used.
    fn notes(&self, roles: &[(Role, usize)]) -> Vec<String> {
        let (place, column) = roles[0];
        let has = |passes: fn(Role) -> bool| roles.iter().any(|&(role, _)| passes(role));
        let is_unused = |at: &usize| roles.iter().all(|(_, used)| used != at);
        let is_size = |at: usize| bare(&self.label(at)).contains("size");
        let mut notes = Vec::new();
        if place == Role::Key {
            if !self.rows.is_empty() && self.values(column).all(has_hex_prefix) {
                let label = self.label(column);
                notes.push(format!(
                    "each value is a key; `--fields address={label}` maps addresses to pages"
                ));
            } else if has(|role| role == Role::Size) || (0..self.width).any(is_size) {
                notes.push(Layout::SIZES_IGNORED.into());
            }
        } else if !has(Role::is_extent) {
            let is_length =
                |at: usize| is_size(at) || usual_role(&self.label(at)).is_some_and(Role::is_extent);
            if has(|role| role == Role::Size)
                || place != Role::Address
                || (0..self.width).any(is_length)
            {
                notes.push("sizes are ignored: each row touches one page. In --fields, the role length gives its bytes".into());
            }
        }
        let strangers =
            Vec::from_iter(self.strangers().into_iter().filter(is_unused).map(|at| self.label(at)));
        if matches!(place, Role::Offset | Role::Sector)
            && !has(|role| role == Role::Disk)
            && !strangers.is_empty()
        {
            notes.push(format!("all rows are taken for one disk. If {} can tell disks or files apart, --fields has the role disk", listed(&strangers)));
        }
        let would_matter = |&at: &usize| {
            let name = bare(&self.label(at));
            let role = usual_role(&name).unwrap_or(Role::Op);
            let matters = match role {
                Role::Count => true,
                Role::Ttl => place == Role::Key,
                Role::Offset | Role::Sector => place == Role::Key,
                Role::Disk => name == "disk" || matches!(place, Role::Offset | Role::Sector),
                Role::Op => {
                    place == Role::Key && (name == "op" || name == "operation")
                        || self.holds_ops(at, &[Op::Set, Op::Delete, Op::Skip])
                }
                _ => false,
            };
            matters && roles.iter().all(|&(used, _)| used != role || role.joins())
        };
        let unused = Vec::from_iter(
            (0..self.width).filter(is_unused).filter(would_matter).map(|at| self.label(at)),
        );
        if !unused.is_empty() {
            let (columns, are) =
                if unused.len() == 1 { ("column", "is") } else { ("columns", "are") };
            notes.push(format!(
                "the {columns} {} {are} not used; --fields gives columns their roles",
                listed(&unused)
            ));
        }
        notes
    }
}

/// The usual words for what is done to a key.
pub fn table_words() -> Vocabulary {
    vocabulary(Role::Key, None)
}

fn vocabulary(place: Role, own: Option<&Ops>) -> Vocabulary {
    // On a disk, `D` is as likely to mean a discard.
    let is_on_disk = matches!(place, Role::Offset | Role::Sector);
    let usual = ACCESS_WORDS.iter().chain(OTHER_WORDS);
    Vocabulary::new(usual.filter(|(op, _)| *op != Op::Data || !is_on_disk), own)
}
