//! The settings of a case as the user stated them. Any may be left open.

use crate::analysis::{Gate, Metric, Run, Sizes};
use crate::collections::distinct;
use crate::error::Result;
use crate::pages::{Accesses, PageSize, ReadOptions};
use crate::policy::Policies;
use crate::trace::TraceFormat;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choices {
    pub policies: Option<Policies>,
    pub sizes: Option<Sizes>,
    pub page_sizes: Vec<PageSize>,
    /// `None` stands for one set.
    pub ways: Vec<Option<u64>>,
    pub accesses: Option<Accesses>,
    pub format: Option<TraceFormat>,
    pub column: Option<String>,
    pub skip: Option<u64>,
    pub limit: Option<u64>,
    pub warmup: Option<u64>,
    pub seed: Option<u64>,
}

impl Choices {
    /// Fills what is open from one trace's runs in a baseline. Policies and sizes stay open,
    /// because each run has its own.
    pub fn or_those_of(mut self, runs: &[&Run]) -> Result<Self> {
        let Some(first) = runs.first() else { return Ok(self) };
        let stored = first.read_options()?;
        if self.page_sizes.is_empty() {
            self.page_sizes = distinct(runs.iter().filter_map(|run| run.trace.page_size));
        }
        if self.ways.is_empty() {
            self.ways = distinct(runs.iter().map(|run| run.ways));
        }
        Ok(Self {
            accesses: self.accesses.or(Some(stored.accesses)),
            format: self.format.or(stored.format),
            column: self.column.or(stored.column),
            skip: self.skip.or(Some(stored.skip)),
            limit: self.limit.or(stored.limit),
            warmup: self.warmup.or(Some(stored.warmup)),
            seed: self.seed.or(Some(first.seed)),
            ..self
        })
    }

    /// `base` with these choices, once for each page size.
    pub fn readings(&self, base: &ReadOptions) -> Vec<ReadOptions> {
        let options = ReadOptions {
            accesses: self.accesses.unwrap_or_default(),
            format: self.format,
            column: self.column.clone(),
            skip: self.skip.unwrap_or(0),
            limit: self.limit,
            warmup: self.warmup.unwrap_or(0),
            to_the_end: true,
            ..base.clone()
        };
        if self.page_sizes.is_empty() {
            return vec![options];
        }
        let with_size = |&size| ReadOptions { page_size: Some(size), ..options.clone() };
        self.page_sizes.iter().map(with_size).collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub max_increase: Option<f64>,
    pub metric: Option<Metric>,
    pub max_miss_rate: Option<f64>,
    pub max_vs_opt: Option<f64>,
    pub allow_incomplete: bool,
}

impl Limits {
    /// Fills what is open from `others`.
    pub fn or(&self, others: &Self) -> Self {
        Self {
            max_increase: self.max_increase.or(others.max_increase),
            metric: self.metric.or(others.metric),
            max_miss_rate: self.max_miss_rate.or(others.max_miss_rate),
            max_vs_opt: self.max_vs_opt.or(others.max_vs_opt),
            allow_incomplete: self.allow_incomplete || others.allow_incomplete,
        }
    }

    pub fn gate(&self) -> Gate {
        let usual = Gate::default();
        Gate {
            max_increase: self.max_increase.unwrap_or(usual.max_increase),
            metric: self.metric.unwrap_or(usual.metric),
            max_miss_rate: self.max_miss_rate,
            max_vs_opt: self.max_vs_opt,
            allow_incomplete: self.allow_incomplete,
        }
    }
}
