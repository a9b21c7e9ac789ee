//! Cases and their baseline: which stored runs each case is held to.

use std::path::PathBuf;

use super::plan::Plan;
use super::{Baseline, Choices, Limits, Verdict};
use crate::analysis::{Failure, Results, Run};
use crate::collections::distinct;
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::pages::Workload;

/// Cases, and the baseline that they are held to.
///
/// ```
/// use missrate::Context;
/// use missrate::analysis::Suite;
///
/// let checked = Suite::read("fixtures/missrate.toml")?.check(&Context::default())?;
/// assert_eq!(checked.passed, Some(true));
/// # Ok::<(), missrate::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Suite {
    /// Several are matched with the baseline's traces by name.
    pub cases: Vec<Case>,
    /// Without one, only ceilings apply.
    pub baseline: Option<PathBuf>,
    /// A suite's file says everything, so its cases take no setting from the baseline.
    pub(super) is_from_file: bool,
}

/// A workload, how it is replayed, and its limits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Case {
    /// What is measured.
    pub workload: Workload,
    /// Leave out damaged records instead of failing.
    pub lenient: bool,
    /// What shapes the counts.
    pub choices: Choices,
    /// What they are held to.
    pub limits: Limits,
}

impl From<Workload> for Case {
    fn from(workload: Workload) -> Self {
        Self { workload, lenient: false, choices: Choices::default(), limits: Limits::default() }
    }
}

/// The outcome of [`Suite::update`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Update {
    /// The cases against their ceilings alone.
    pub checked: Results<Verdict>,
    /// What to store. `None` if a case gave no result.
    pub baseline: Option<Baseline>,
    /// What the old baseline holds and the new one does not, each as a phrase.
    pub dropped: Vec<String>,
}

impl Suite {
    /// A suite of these cases, with no baseline yet.
    pub fn new(cases: Vec<Case>) -> Self {
        Self { cases, baseline: None, is_from_file: false }
    }

    /// Replays and judges each case. One that cannot be judged is listed in [`Results::errors`],
    /// and the suite has then not passed.
    pub fn check(&self, context: &Context) -> Result<Results<Verdict>> {
        let stored = self.stored_runs()?;
        self.check_names(&stored)?;
        let (_, checked) = self.judge(|case| self.plan_check(case, &stored), context)?;
        Ok(checked)
    }

    /// Replays each case for a new baseline. It writes nothing.
    ///
    /// ```
    /// use missrate::analysis::{Case, Suite};
    /// use missrate::{Context, Source, Workload};
    ///
    /// let case = |keys: &str| Case::from(Workload::from(Source::Sequence(keys.into())));
    /// let update = Suite::new(vec![case("a a b b c c")]).update(&Context::default())?;
    /// let file = tempfile::NamedTempFile::new()?;
    /// std::fs::write(&file, update.baseline.unwrap().to_json())?;
    ///
    /// let mut worse = Suite::new(vec![case("a b c a b c")]);
    /// worse.baseline = Some(file.path().into());
    /// assert_eq!(worse.check(&Context::default())?.passed, Some(false));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn update(&self, context: &Context) -> Result<Update> {
        let stored = self.runs_to_replace()?;
        let (runs, checked) = self.judge(|case| self.plan_update(case, &stored), context)?;
        if !checked.errors.is_empty() {
            return Ok(Update { checked, baseline: None, dropped: Vec::new() });
        }
        let dropped = self.dropped(&stored, &runs);
        Ok(Update { checked, baseline: Some(Baseline::new(runs)), dropped })
    }

    fn judge(
        &self,
        plan: impl Fn(&Case) -> Result<Plan>,
        context: &Context,
    ) -> Result<(Vec<Run>, Results<Verdict>)> {
        if self.cases.is_empty() {
            refuse!("the suite has no case, so there is nothing to check");
        }
        let mut runs = Vec::new();
        let mut checked = Results::new(Vec::new());
        for case in &self.cases {
            match plan(case).and_then(|plan| plan.judge(&case.workload, context)) {
                Ok(outcomes) => {
                    for (run, verdict) in outcomes {
                        runs.push(run);
                        checked.traces.push(verdict);
                    }
                }
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Err(error) => {
                    checked.errors.push(Failure::new(
                        &case.workload.name,
                        &error,
                        self.message(&error),
                    ));
                }
            }
        }
        let all_passed = checked.traces.iter().all(|verdict| verdict.passed);
        checked.passed = Some(all_passed && checked.errors.is_empty());
        Ok((runs, checked))
    }

    /// Names each setting as the user gives it.
    fn message(&self, error: &Error) -> String {
        if self.is_from_file { error.spelled(Choices::spell_in_file) } else { error.to_string() }
    }

    /// The runs in the baseline, if there is one.
    fn stored_runs(&self) -> Result<Vec<Run>> {
        let baseline = self.baseline.as_ref().map(Baseline::open).transpose()?;
        Ok(baseline.map_or(Vec::new(), |baseline| baseline.runs().to_vec()))
    }

    /// The same before an update, which may be the first.
    fn runs_to_replace(&self) -> Result<Vec<Run>> {
        let is_there = |path: &PathBuf| std::fs::metadata(path).is_ok_and(|file| file.len() > 0);
        match self.stored_runs() {
            Err(_) if self.is_from_file || !self.baseline.as_ref().is_some_and(is_there) => {
                Ok(Vec::new())
            }
            runs => runs,
        }
    }

    /// One trace matches a baseline of one trace whatever their names.
    fn belongs(&self, run: &Run, case: &Case, stored: &[Run]) -> bool {
        let is_one_to_one =
            self.cases.len() == 1 && stored.iter().all(|other| other.trace.name == run.trace.name);
        is_one_to_one || run.trace.name == case.workload.name
    }

    fn runs_of<'a>(&self, case: &Case, stored: &'a [Run]) -> Vec<&'a Run> {
        stored.iter().filter(|run| self.belongs(run, case, stored)).collect()
    }

    fn settle(&self, case: &Case, runs: &[&Run]) -> Result<Plan> {
        let inherited = if self.is_from_file { &[] } else { runs };
        let choices = case.choices.clone().or_those_of(inherited)?;
        Plan::new(&choices, case.limits.gate(), case.lenient, runs)
    }

    /// Refuses a baseline whose traces are not just those of the cases.
    fn check_names(&self, stored: &[Run]) -> Result<()> {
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
                &case.workload.name,
                format!("it is not in the baseline. {advice}"),
            )),
            None => Ok(()),
        }
    }

    fn plan_check(&self, case: &Case, stored: &[Run]) -> Result<Plan> {
        let runs = self.runs_of(case, stored);
        if runs.is_empty() && case.limits.max_increase.is_some() {
            refuse!("--max-increase needs a baseline to compare with: pass --baseline FILE");
        }
        case.limits.gate().check_limits(!runs.is_empty())?;
        let plan = self.settle(case, &runs)?;
        if runs.is_empty() { Ok(plan) } else { plan.against(&case.workload.name, &runs) }
    }

    fn plan_update(&self, case: &Case, stored: &[Run]) -> Result<Plan> {
        let mut models = self.runs_of(case, stored);
        if self.is_from_file {
            models.clear();
        } else if models.is_empty() {
            // A new trace takes the settings of the first.
            models = stored.iter().filter(|run| run.trace.name == stored[0].trace.name).collect();
        }
        self.settle(case, &models)
    }

    /// What `stored` holds and `new` does not, each as a phrase.
    fn dropped(&self, stored: &[Run], new: &[Run]) -> Vec<String> {
        let loss = |old: &Run| {
            let name = &old.trace.name;
            let Some(case) = self.cases.iter().find(|case| self.belongs(old, case, stored)) else {
                return Some(name.clone());
            };
            let is_successor = |run: &Run| {
                run.trace.name == case.workload.name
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
