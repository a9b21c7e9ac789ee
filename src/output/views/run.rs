//! `run`: policies down, sizes across.

use super::{fractional, heading, size_column, times};
use crate::analysis::sweep::standings::Standing;
use crate::analysis::{Measurement, Run, ratio};
use crate::output::document::{Cell, Column, Element, Table};
use crate::output::{OutputFormat, Render};
use crate::policy::PolicyChoice;
use crate::words::{counted, grouped, percent};

const SPARK_WIDTH: usize = 50;
const MOST_ANOMALIES: usize = 3;

impl Render for Run {
    fn fills_its_grid(&self) -> bool {
        let first =
            self.results.iter().take_while(|result| result.policy == self.results[0].policy);
        super::is_grid(self.results.iter().map(|result| (result.policy.as_str(), result.size)))
            && first.map(|result| result.size).eq(self.sizes())
    }

    fn elements(&self) -> Vec<Element> {
        let mut elements = heading(&self.trace, self.ways);
        elements.extend(tables(self).into_iter().map(Element::Table));
        elements.extend(over_time(self));
        elements.extend(anomalies(self).map(Element::Text));
        elements
    }

    fn notes(&self, format: OutputFormat) -> Vec<String> {
        anomalies(self).filter(|_| format == OutputFormat::Csv).into_iter().collect()
    }
}

/// Whether each result is the best online one at its size. Where all are alike, none is.
fn best_marker(run: &Run) -> impl Fn(usize, &Measurement) -> bool {
    let fewest = run.fewest_online_misses();
    let is_contested = |at: usize| {
        run.by_policy().any(|row| row[0].policy != "opt" && Some(row[at].misses) != fewest[at])
    };
    let contested: Vec<bool> = (0..fewest.len()).map(is_contested).collect();
    move |at, result| contested[at] && result.policy != "opt" && Some(result.misses) == fewest[at]
}

fn trial_figures(result: &Measurement) -> Option<String> {
    Some(format!("{} ± {}", fractional(result.mean_misses?), fractional(result.stddev_misses?)))
}

pub fn tables(run: &Run) -> Vec<Table> {
    let sizes = run.sizes();
    let is_best = best_marker(run);
    if let [size] = sizes[..] {
        let caption = format!("With {}", super::frames(&run.trace, size));
        return vec![one_size(run, caption, &is_best).explaining_best()];
    }
    let grid = |caption: String,
                cell: &dyn Fn(usize, &Measurement) -> Cell,
                expected: Option<&dyn Fn(usize, f64) -> String>| {
        let mut table =
            Table::grid(caption, "policy", sizes.iter().map(|&size| size_column(&run.trace, size)));
        for row in run.by_policy() {
            table.row(&row[0].policy, row.iter().enumerate().map(|(at, result)| cell(at, result)));
            if let Some(show) = expected.filter(|_| row[0].expected_misses.is_some()) {
                table.row(
                    "  expected",
                    row.iter()
                        .enumerate()
                        .map(|(at, result)| show(at, result.steady_misses()).into()),
                );
            }
        }
        table
    };
    let rate = |at: usize, result: &Measurement| {
        Cell::best_if(is_best(at, result), percent(result.miss_rate))
    };
    let expected_rate = |_, misses| percent(misses / run.trace.references as f64);
    let mut tables = vec![grid("Miss rate".into(), &rate, Some(&expected_rate)).explaining_best()];

    // Small counts are what an exercise asks for. Large ones read better as ratios.
    let opt = run.by_policy().next().filter(|row| {
        row[0].policy == "opt" && run.trace.references >= 10_000 && row.len() < run.results.len()
    });
    let show = |at: usize, misses: f64| {
        opt.and_then(|opt| ratio(misses, opt[at].misses as f64)).map_or(fractional(misses), times)
    };
    let misses = |at: usize, result: &Measurement| match result.policy.as_str() {
        "opt" => grouped(result.misses).into(),
        _ => Cell::best_if(is_best(at, result), show(at, result.misses as f64)),
    };
    let title = if opt.is_some() {
        "Misses of OPT, the offline optimum, and of the others as a multiple of those"
    } else {
        "Misses"
    };
    tables.push(grid(title.into(), &misses, Some(&show)));
    if run.results[0].write_backs.is_some() {
        tables.push(grid(
            "Write-backs".into(),
            &|_, result| Cell::optional(result.write_backs.map(grouped)),
            None,
        ));
    }
    if run.results[0].mean_misses.is_some() {
        let title = "Misses over the trials: mean ± standard deviation";
        tables.push(grid(title.into(), &|_, result| Cell::optional(trial_figures(result)), None));
    }
    tables
}

fn one_size(run: &Run, caption: String, is_best: &dyn Fn(usize, &Measurement) -> bool) -> Table {
    let titles =
        ["miss rate", "misses", "vs OPT", "evictions", "write-backs", "expected", "mean of trials"];
    let mut table = Table::grid(caption, "policy", titles.map(Column::number));
    for result in &run.results {
        let figures = [
            Some(grouped(result.misses)),
            result.vs_opt().map(times),
            Some(grouped(result.evictions)),
            result.write_backs.map(grouped),
            result.expected_misses.map(fractional),
            trial_figures(result),
        ];
        let rate = Cell::best_if(is_best(0, result), percent(result.miss_rate));
        table.row(
            &result.policy,
            [rate].into_iter().chain(figures.map(|figure| figure.unwrap_or_default().into())),
        );
    }
    table.without_empty_columns()
}

fn over_time(run: &Run) -> Option<Element> {
    const BARS: [char; 9] = ['·', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let first = &run.results[0].windows;
    let merged = first.len().div_ceil(SPARK_WIDTH);
    let caption = format!(
        "Miss rate over time: each bar is {}, and each row has its own scale. JSON and CSV list every window",
        counted(first.first()?.references * merged as u64, "reference")
    );
    let columns = [
        Column::text("policy"),
        Column::number("frames"),
        Column::text("start to end"),
        Column::number("highest bar"),
    ];
    let mut table = Table::new(caption, columns);
    for result in &run.results {
        let rates: Vec<f64> = result
            .windows
            .chunks(merged)
            .map(|windows| {
                let (misses, references) = windows.iter().fold((0, 0), |sums, window| {
                    (sums.0 + window.misses, sums.1 + window.references)
                });
                misses as f64 / references as f64
            })
            .collect();
        let peak = rates.iter().copied().fold(0.0, f64::max);
        let bars: String = rates
            .iter()
            .map(|&rate| BARS[ratio(rate, peak).map_or(0, |share| (share * 8.0).ceil() as usize)])
            .collect();
        table.row(&result.policy, [grouped(result.size), bars, percent(peak)].map(Cell::from));
    }
    Some(Element::Table(table))
}

pub fn anomalies(run: &Run) -> Option<String> {
    let cases = run.anomalies.iter().take(MOST_ANOMALIES).filter_map(|found| {
        let smaller = run.get(&found.policy, found.size)?;
        let larger = run.get(&found.policy, found.larger_size)?;
        let more = counted(larger.misses, "time");
        let fewer = grouped(smaller.misses);
        let title = PolicyChoice::title(&found.policy);
        Some(format!(
            "{title} misses {more} with {}, but only {fewer} with {}",
            counted(larger.size, "frame"),
            grouped(smaller.size)
        ))
    });
    let rest = run.anomalies.len().saturating_sub(MOST_ANOMALIES);
    let rest = if rest > 0 { format!(" The JSON lists {rest} more.") } else { String::new() };
    (!run.anomalies.is_empty())
        .then(|| format!("Belady's anomaly: {}.{rest}", cases.collect::<Vec<_>>().join("; ")))
}

pub fn standings(standings: &[Standing], traces: usize) -> Vec<Element> {
    if standings.is_empty() {
        return Vec::new();
    }
    let titles = ["mean miss rate", "vs OPT, geometric mean", "best or tied"];
    let mut table = Table::grid("", "policy", titles.map(Column::number));
    for standing in standings {
        let wins = standing.wins.map(|wins| format!("{wins} of {}", standing.contests));
        table.row(
            &standing.policy,
            [Some(percent(standing.mean_miss_rate)), standing.mean_vs_opt.map(times), wins]
                .map(Cell::optional),
        );
    }
    vec![
        Element::Heading(format!("Summary across {}", counted(traces as u64, "trace"))),
        Element::Table(table.without_empty_columns()),
    ]
}
