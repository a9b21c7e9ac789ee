//! What a gate found.

use std::fmt;

use serde::Serialize;

use crate::analysis::{Answer, CacheSettings, Gate, Settings};
use crate::pages::TraceSummary;
use crate::words::counted;

/// A gate's judgement of one trace. Displaying it lists the failures.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// What was judged.
    #[serde(flatten)]
    pub trace: TraceSummary,
    /// See [`Sweep::ways`](crate::Sweep::ways).
    pub ways: Option<u64>,
    /// See [`Sweep::seed`](crate::Sweep::seed).
    pub seed: u64,
    /// The baseline's references, if there was one.
    pub baseline_references: Option<u64>,
    /// The limits that applied.
    pub limits: Gate,
    /// Whether every result passed.
    pub passed: bool,
    /// One for each policy and size.
    pub results: Vec<Comparison>,
}

/// The judgement of one policy at one size.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The policy's name.
    pub policy: String,
    /// In frames.
    pub size: u64,
    /// Now.
    pub miss_rate: f64,
    /// In the baseline.
    pub baseline_miss_rate: Option<f64>,
    /// Now.
    pub misses: u64,
    /// In the baseline.
    pub baseline_misses: Option<u64>,
    /// Whether it is within every limit.
    pub passed: bool,
    /// The metric's rise as a fraction of the baseline's, unless that is zero. Of two metrics,
    /// the greater.
    pub change: Option<f64>,
    /// Misses ÷ OPT's, if OPT was replayed and missed.
    pub vs_opt: Option<f64>,
    /// What Marking is judged on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_misses: Option<f64>,
    /// The same in the baseline.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_expected_misses: Option<f64>,
    /// A phrase for each limit that it breaks.
    pub failures: Vec<String>,
    /// What breaks no limit, but may be a regression all the same.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Why the baseline's count may be out of date, where it differs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub correction: Option<String>,
}

impl Answer for Verdict {
    fn trace(&self) -> &TraceSummary {
        &self.trace
    }

    fn settings(&self) -> Settings {
        Settings::of(&self.trace, CacheSettings { ways: self.ways, seed: self.seed })
    }
}

impl Verdict {
    /// Whether the trace is under half or over twice as long as the baseline's.
    pub(crate) fn is_other_work(&self) -> bool {
        let now = self.trace.references;
        self.baseline_references.is_some_and(|before| now.max(before) / 2 > now.min(before))
    }

    /// One failure, with the misses and references that explain it.
    pub(crate) fn explain(&self, result: &Comparison) -> String {
        let counts = |misses, references| {
            format!("{} in {}", counted(misses, "miss"), counted(references, "reference"))
        };
        let before = result.baseline_misses.zip(self.baseline_references);
        format!(
            "{} at {}: {} ({}{}){}",
            result.policy,
            counted(result.size, "frame"),
            result.failures.join("; "),
            before.map_or(String::new(), |(misses, references)| format!(
                "was {}, now ",
                counts(misses, references)
            )),
            counts(result.misses, self.trace.references),
            result.correction.as_ref().map_or(String::new(), |why| format!(". {why}"))
        )
    }
}

impl Comparison {
    /// The warnings, each with its policy and size.
    pub(crate) fn explained_warnings(&self) -> impl Iterator<Item = String> {
        let place = format!("{} at {}", self.policy, counted(self.size, "frame"));
        self.warnings.iter().map(move |warning| format!("{place}: {warning}"))
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} {}", self.trace.name, if self.passed { "passed" } else { "failed" })?;
        let mut failed = self.results.iter().filter(|result| !result.passed);
        failed.try_for_each(|result| write!(formatter, "\n{}", self.explain(result)))?;
        let mut warnings = self.results.iter().flat_map(Comparison::explained_warnings);
        warnings.try_for_each(|warning| write!(formatter, "\nwarning: {warning}"))
    }
}
