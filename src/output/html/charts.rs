//! The report's charts of time and of reuse.

use crate::analysis::report::Report;
use crate::output::chart::{Axis, Chart, Line, Point, rate_axis, short};
use crate::words::{bytes, counted, grouped, percent};

pub fn over_time(report: &Report) -> Chart {
    let results = report.run.results.iter().filter(|result| result.size == report.focus);
    let lines: Vec<Line> = results
        .enumerate()
        .map(|(style, result)| {
            let points = result.windows.iter().map(|window| {
                let first = window.start + 1;
                let last = window.start + window.references;
                let place = if first == last {
                    format!("reference {}", grouped(first))
                } else {
                    format!("references {} to {}", grouped(first), grouped(last))
                };
                Point {
                    x: (first + last) as f64 / 2.0,
                    y: window.miss_rate,
                    labels: [place, percent(window.miss_rate)],
                }
            });
            Line { name: result.policy.clone(), style, points: points.collect() }
        })
        .collect();
    let end = report.run.trace.references;
    let steps = (0..19).flat_map(|power| [1, 2, 5].map(|step| step * 10u64.pow(power)));
    let step = steps.into_iter().find(|step| end / step <= 10).unwrap_or(end);
    let ticks = (0..=end / step)
        .map(|at| (at * step) as f64)
        .map(|at| (at, [short(at, 1000.0), String::new()]));
    let x = Axis {
        title: "references".into(),
        is_log: false,
        range: (0.0, end as f64),
        ticks: ticks.collect(),
    };
    Chart { x, y: rate_axis(&lines), lines, bars: false }
}

pub fn reuse(report: &Report) -> Chart {
    let trace = &report.run.trace;
    let points = report.reuse.iter().zip(0..).map(|(&references, power)| {
        let first = (1u64 << power) / 2 + 1;
        let last = 1u64 << power;
        let place = if first == last {
            format!("distance {last}")
        } else {
            format!("distance {} to {}", grouped(first), grouped(last))
        };
        let value =
            format!("{} ({})", percent(trace.rate(references)), counted(references, "reference"));
        Point { x: power.into(), y: trace.rate(references), labels: [place, value] }
    });
    let lines = vec![Line { name: "share".into(), style: 1, points: points.collect() }];
    let ticks = (0..report.reuse.len()).map(|power| {
        let size = 1u64 << power;
        (
            power as f64,
            [short(size as f64, 1024.0), trace.bytes(size).map(bytes).unwrap_or_default()],
        )
    });
    let range = (-0.6, report.reuse.len() as f64 - 0.4);
    let x = Axis {
        title: "reuse distance, up to".into(),
        is_log: false,
        range,
        ticks: ticks.collect(),
    };
    Chart {
        x,
        y: Axis { title: "share of references".into(), ..rate_axis(&lines) },
        lines,
        bars: true,
    }
}
