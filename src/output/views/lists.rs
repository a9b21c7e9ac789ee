//! `lists`: the cost of each rule.

use super::{heading, times};
use crate::output::document::{Cell, Column, Element, Table};
use crate::output::{OutputFormat, Render};
use crate::theory::Lists;
use crate::words::grouped;

impl Render for Lists {
    fn elements(&self) -> Vec<Element> {
        let mut table = Table::grid(
            "",
            "rule",
            ["cost", "finding", "swaps", "vs optimum", "proved bound"].map(Column::number),
        );
        for result in &self.results {
            let costs =
                [result.cost, result.access_cost, result.swaps].map(|cost| Some(grouped(cost)));
            let ratios = [result.vs_opt.map(times), result.bound.map(|bound| format!("{bound}×"))];
            table.row(
                result.policy.to_string(),
                costs.into_iter().chain(ratios).map(Cell::optional),
            );
        }
        heading(&self.trace, None)
            .into_iter()
            .chain([Element::Table(table.without_empty_columns())])
            .collect()
    }

    fn notes(&self, _: OutputFormat) -> Vec<String> {
        self.note.iter().cloned().collect()
    }
}
