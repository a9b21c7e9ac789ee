//! Stored results that later ones are held to.

use std::path::Path;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::analysis::{Run, SCHEMA, Sizes, Sweep};
use crate::error::{Error, Result};
use crate::pages::ReadOptions;
use crate::policy::Policies;
use crate::trace::decode_text;

/// The JSON that `missrate run --format json` writes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Baseline {
    schema: u64,
    traces: Vec<Run>,
}

/// What must be looked at before the rest is trusted.
#[derive(Deserialize)]
struct Preface {
    schema: u64,
    #[serde(default)]
    errors: Vec<IgnoredAny>,
    #[serde(default)]
    traces: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    /// Only a verdict has these.
    limits: Option<IgnoredAny>,
}

impl Baseline {
    /// A baseline of these runs.
    pub fn new(runs: Vec<Run>) -> Self {
        Self { schema: SCHEMA, traces: runs }
    }

    /// Reads a baseline. It fails unless there is at least one run, and results in each.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display();
        let advice = "write one with `missrate check --update` or `missrate run --format json`";
        let text = std::fs::read(&path).and_then(decode_text);
        let text = text.map_err(|cause| {
            Error::io(format!("cannot read the baseline {name} ({advice})"), cause)
        })?;
        Self::parse(&text).map_err(|problem| Error::input(name, format!("{problem}; {advice}")))
    }

    fn parse(text: &str) -> Result<Self, String> {
        if text.trim().is_empty() {
            return Err("the baseline is empty".into());
        }
        let malformed = |error| format!("this is not a baseline: {error}");
        let Preface { schema, errors, traces } = serde_json::from_str(text).map_err(malformed)?;
        if schema != SCHEMA {
            return Err(format!("it has schema {schema}, and this missrate reads {SCHEMA}"));
        } else if traces.iter().any(|entry| entry.limits.is_some()) {
            return Err("this is not a baseline but the verdict of a check, so delete it".into());
        } else if !errors.is_empty() {
            return Err("the run that wrote this baseline could not read all its traces".into());
        }
        let baseline: Self = serde_json::from_str(text).map_err(malformed)?;
        let is_hollow =
            |run: &Run| run.results.is_empty() || run.trace.references == 0 || run.trace.pages == 0;
        if baseline.traces.is_empty() || baseline.traces.iter().any(is_hollow) {
            return Err("the baseline is empty: it has no results".into());
        }
        Ok(baseline)
    }

    /// One for each trace and page size.
    pub fn runs(&self) -> &[Run] {
        &self.traces
    }

    /// The text to store.
    pub fn to_json(&self) -> String {
        // Plain data with text keys always serialises.
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }
}

impl Run {
    /// The options that read a new trace as this run's was read. They read past any limit, so
    /// that an incomplete trace is known as such.
    pub fn read_options(&self) -> Result<ReadOptions> {
        let trace = &self.trace;
        Ok(ReadOptions {
            page_size: trace.page_size,
            accesses: trace.accesses,
            format: trace.trace_format.as_deref().map(str::parse).transpose()?,
            column: trace.column.clone(),
            fields: trace.fields.clone(),
            ops: trace.ops.clone(),
            radix: trace.radix,
            skip: trace.skip,
            limit: trace.limit,
            warmup: trace.warmup,
            to_the_end: true,
            ..ReadOptions::default()
        })
    }

    /// The sweep that repeats this run. It fails if a policy is not built in.
    pub fn sweep(&self) -> Result<Sweep> {
        let policies: Result<Vec<_>> = self.by_policy().map(|row| row[0].policy.parse()).collect();
        Ok(Sweep::of(Policies::of(policies?), Sizes::frames(self.sizes()), self.cache()))
    }
}
