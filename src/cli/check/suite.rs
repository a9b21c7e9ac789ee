//! Cases and their baseline: which stored runs each case is held to.

use std::path::PathBuf;

use super::choices::{Choices, Limits};
use super::plan::Plan;
use crate::analysis::{Baseline, Run};
use crate::cli::flags::Source;
use crate::collections::distinct;
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::pages::ReadOptions;

pub struct Suite {
    pub cases: Vec<Case>,
    pub baseline: Option<PathBuf>,
    /// Whether a setting that a case leaves open is the baseline's. A suite's file says everything.
    pub inherits: bool,
}

pub struct Case {
    pub name: String,
    pub source: Source,
    pub lenient: bool,
    pub choices: Choices,
    pub limits: Limits,
}

impl Suite {
    /// The runs in the baseline, if there is one.
    pub fn stored_runs(&self) -> Result<Vec<Run>> {
        let baseline = self.baseline.as_ref().map(Baseline::open).transpose()?;
        Ok(baseline.map_or(Vec::new(), |baseline| baseline.runs().to_vec()))
    }

    /// The same before an update, which may be the first.
    pub fn runs_to_replace(&self) -> Result<Vec<Run>> {
        let is_there = |path: &PathBuf| std::fs::metadata(path).is_ok_and(|file| file.len() > 0);
        match self.stored_runs() {
            Err(_) if !self.inherits || !self.baseline.as_ref().is_some_and(is_there) => {
                Ok(Vec::new())
            }
            runs => runs,
        }
    }

    /// One trace matches a baseline of one trace whatever their names.
    fn belongs(&self, run: &Run, case: &Case, stored: &[Run]) -> bool {
        let is_one_to_one =
            self.cases.len() == 1 && stored.iter().all(|other| other.trace.name == run.trace.name);
        is_one_to_one || run.trace.name == case.name
    }

    fn runs_of<'a>(&self, case: &Case, stored: &'a [Run]) -> Vec<&'a Run> {
        stored.iter().filter(|run| self.belongs(run, case, stored)).collect()
    }

    fn settle(&self, case: &Case, runs: &[&Run], base: &ReadOptions) -> Result<Plan> {
        let inherited = if self.inherits { runs } else { &[] };
        let choices = case.choices.clone().or_those_of(inherited)?;
        let base = ReadOptions { lenient: base.lenient || case.lenient, ..base.clone() };
        Plan::new(&choices, case.limits.gate(), &base, runs)
    }

    /// Refuses a baseline whose traces are not just those of the cases.
    pub fn check_names(&self, stored: &[Run]) -> Result<()> {
        let advice = "Several traces are matched by name; --update replaces the baseline";
        let has_case = |run: &&Run| self.cases.iter().any(|case| self.belongs(run, case, stored));
        if let Some(run) = stored.iter().find(|run| !has_case(run)) {
            let problem = format!("it is in the baseline, but was not run. {advice}");
            return Err(Error::of_kind(ErrorKind::Mismatch, &run.trace.name, problem));
        }
        let is_new = |case: &&Case| !stored.is_empty() && self.runs_of(case, stored).is_empty();
        match self.cases.iter().find(is_new) {
            Some(case) => Err(Error::of_kind(
                ErrorKind::Mismatch,
                &case.name,
                format!("it is not in the baseline. {advice}"),
            )),
            None => Ok(()),
        }
    }

    pub fn plan_check(&self, case: &Case, stored: &[Run], base: &ReadOptions) -> Result<Plan> {
        let runs = self.runs_of(case, stored);
        if runs.is_empty() && case.limits.max_increase.is_some() {
            refuse!("--max-increase needs a baseline to compare with: pass --baseline FILE");
        }
        case.limits.gate().check_limits(!runs.is_empty())?;
        let plan = self.settle(case, &runs, base)?;
        if runs.is_empty() { Ok(plan) } else { plan.against(&case.name, &runs) }
    }

    pub fn plan_update(&self, case: &Case, stored: &[Run], base: &ReadOptions) -> Result<Plan> {
        let mut models = self.runs_of(case, stored);
        if !self.inherits {
            models.clear();
        } else if models.is_empty() {
            // A new trace takes the settings of the first.
            models = stored.iter().filter(|run| run.trace.name == stored[0].trace.name).collect();
        }
        self.settle(case, &models, base)
    }

    /// What `stored` holds and `new` does not, each as a phrase.
    pub fn dropped(&self, stored: &[Run], new: &[Run]) -> Vec<String> {
        let loss = |old: &Run| {
            let name = &old.trace.name;
            let Some(case) = self.cases.iter().find(|case| self.belongs(old, case, stored)) else {
                return Some(name.clone());
            };
            let is_successor = |run: &Run| {
                run.trace.name == case.name
                    && run.trace.page_size == old.trace.page_size
                    && run.ways == old.ways
            };
            let pages = old.trace.page_size.map(|size| format!(" at pages of {size}"));
            let sets = old.ways.map(|ways| format!(" with {ways}-way sets"));
            let phrase = format!("{name}{}{}", pages.unwrap_or_default(), sets.unwrap_or_default());
            (!new.iter().any(is_successor)).then_some(phrase)
        };
        distinct(stored.iter().filter_map(loss))
    }
}
