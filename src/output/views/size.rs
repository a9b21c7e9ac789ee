//! `size`: the frames for each target.

use super::heading;
use crate::analysis::sizing::targets::Sizing;
use crate::output::document::{Cell, Column, Element, Table};
use crate::output::{OutputFormat, Render};
use crate::words::{bytes, chosen_percent, counted, grouped, percent};

impl Sizing {
    /// Why some target has no size.
    fn shortfall(&self) -> Option<String> {
        let target = self.results.iter().find(|need| need.size.is_none())?.target;
        let floor = percent(self.floor_miss_rate);
        let shown = chosen_percent(target);
        Some(if target < self.floor_miss_rate {
            format!(
                "No size reaches {shown}: cold misses alone set a floor of {floor}. \
                 To leave out the misses of an empty cache, pass --warmup N."
            )
        } else {
            format!(
                "No number of sets up to 64 times the footprint reaches {shown}. Try more --ways."
            )
        })
    }
}

impl Render for Sizing {
    fn fills_its_grid(&self) -> bool {
        super::is_grid(self.results.iter().map(|need| (need.policy.as_str(), need.target)))
    }

    fn elements(&self) -> Vec<Element> {
        let mut elements = heading(&self.trace, self.cache.ways);
        let targets =
            self.results.iter().take_while(|need| need.policy == self.results[0].policy).count();
        for at in 0..targets {
            let needs = || self.results.iter().skip(at).step_by(targets);
            let online = || needs().filter(|need| need.policy != "opt").map(|need| need.size);
            let least =
                online().flatten().min().filter(|&least| online().any(|size| size != Some(least)));
            let sets = if self.cache.ways.is_some() { ", with a power of two of sets" } else { "" };
            let caption = format!(
                "For a miss rate of at most {}{sets}",
                chosen_percent(self.results[at].target)
            );
            let mut table = Table::grid(
                caption,
                "policy",
                ["size", "bytes", "miss rate", "misses"].map(Column::number),
            );
            for need in needs() {
                let size = need.size.map_or("out of reach".into(), |size| counted(size, "frame"));
                let size = Cell::best_if(
                    need.policy != "opt" && need.size.is_some() && need.size == least,
                    size,
                );
                let figures =
                    [need.bytes.map(bytes), need.miss_rate.map(percent), need.misses.map(grouped)];
                table.row(&need.policy, [size].into_iter().chain(figures.map(Cell::optional)));
            }
            if needs().any(|need| need.size.is_some()) {
                elements.push(Element::Table(table.without_empty_columns().explaining_best()));
            }
        }
        elements.extend(self.shortfall().map(Element::Text));
        elements
    }

    fn notes(&self, format: OutputFormat) -> Vec<String> {
        self.shortfall().filter(|_| !format.is_for_a_person()).into_iter().collect()
    }
}
