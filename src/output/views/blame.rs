//! `blame`: the code with the most misses.

use std::collections::HashSet;

use super::{frames, heading};
use crate::analysis::blame::{Blame, Culprit, Grouping};
use crate::output::document::{Cell, Column, Element, Table};
use crate::output::{OutputFormat, Render};
use crate::policy::PolicyChoice;
use crate::words::{counted, grouped, percent};

pub const ADVICE: &str = "Where OPT misses about as often, no policy can help: improve the locality, \
                          or add frames. Where it misses far less, the policy is to blame.";

/// The end of a long name, which is its most specific part.
pub fn tail(text: &str, most: usize) -> String {
    match text.char_indices().rev().nth(most - 2) {
        Some((start, _)) if text.chars().count() > most => format!("…{}", &text[start..]),
        _ => text.into(),
    }
}

fn location(culprit: &Culprit, by: Grouping) -> Option<String> {
    let place = &culprit.place;
    let file = place.file.as_deref().map(|file| file.rsplit('/').next().unwrap_or(file));
    match (file, place.line) {
        (Some(file), Some(line)) if by != Grouping::Function => Some(format!("{file}:{line}")),
        _ => file.map(Into::into).or(place.object.clone()),
    }
}

/// The worst `rows`, with names cut to `width`.
pub fn table(blame: &Blame, rows: usize, width: usize) -> Table {
    let policy = PolicyChoice::title(&blame.policy);
    let size = frames(&blame.trace, blame.size);
    let caption = format!(
        "{policy} with {size} misses {}, and OPT {}",
        counted(blame.misses, "time"),
        grouped(blame.opt_misses)
    );
    let numbers = ["misses", "share", "OPT's", "references"].map(Column::number);
    let mut table = Table::new(
        caption,
        numbers.into_iter().chain(["address", "function", "where"].map(Column::text)),
    );
    let shown =
        Vec::from_iter(blame.results.iter().take(rows).filter(|culprit| culprit.misses > 0));
    let has_names = blame.results.iter().any(|culprit| culprit.place.function.is_some());
    // Functions of one name, in files of one name, differ only in their addresses.
    let labels = shown.iter().map(|culprit| (&culprit.place.function, location(culprit, blame.by)));
    let named = Vec::from_iter(labels.filter(|(function, _)| function.is_some()));
    let are_alike = HashSet::<_>::from_iter(&named).len() < named.len();
    let shows_addresses = blame.by == Grouping::Address || !has_names || are_alike;
    for culprit in shown {
        let address = culprit.address.clone().unwrap_or("unknown".into());
        let function = culprit.place.function.as_ref().map(|name| tail(name, width));
        let cells = [
            Some(percent(culprit.misses as f64 / blame.misses as f64)),
            Some(grouped(culprit.opt_misses)),
            Some(grouped(culprit.references)),
            shows_addresses.then(|| address.clone()),
            function.or(has_names.then_some(address)),
            location(culprit, blame.by).map(|text| tail(&text, width * 3 / 4)),
        ];
        table.row(grouped(culprit.misses), cells.map(Cell::optional));
    }
    if table.rows.is_empty() { table } else { table.without_empty_columns() }
}

impl Render for Blame {
    fn elements(&self) -> Vec<Element> {
        let mut elements = heading(&self.trace, self.cache.ways);
        elements
            .extend([Element::Table(table(self, usize::MAX, 30)), Element::Text(ADVICE.into())]);
        elements
    }

    fn notes(&self, _: OutputFormat) -> Vec<String> {
        self.warnings.clone()
    }
}
