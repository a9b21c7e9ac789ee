//! Each analysis's request, from the arguments that are its own.

use missrate::analysis::{
    AugmentRequest, BlameRequest, CurveRequest, Grouping, InfoRequest, Machine, ReportRequest,
    SizeRequest,
};
use missrate::spelling::{complement, positive, rate};
use missrate::theory::{ExplainRequest, ListsRequest, WrittenSchedule};
use missrate::{Policies, Sweep};
use pyo3::prelude::*;

use super::Call;
use crate::policy::with_classes;
use crate::work::Failure;

impl Call {
    /// `None` if none is given.
    fn policies(&mut self) -> PyResult<Option<Policies>> {
        let named = self.arguments.take("policies", str::parse)?;
        if self.classes.is_empty() {
            return Ok(named);
        }
        let failure = self.failure.insert(Failure::default());
        with_classes(named.unwrap_or(Policies::none()), std::mem::take(&mut self.classes), failure)
            .map(Some)
    }

    pub(super) fn sweep(&mut self) -> PyResult<Sweep> {
        let mut sweep =
            Sweep::new(self.policies()?.unwrap_or(Policies::all()), self.arguments.sizes("sizes")?);
        let cache = self.arguments.cache()?;
        sweep.ways = cache.ways;
        sweep.seed = cache.seed;
        sweep.write_backs = self.arguments.flag("write_backs")?;
        sweep.window = self.arguments.take("window", positive)?;
        sweep.trials = self.arguments.take("trials", positive)?;
        Ok(sweep)
    }

    pub(super) fn curve(&mut self) -> PyResult<CurveRequest> {
        let mut request = CurveRequest::default();
        request.policies = self.policies()?.unwrap_or(request.policies);
        request.sizes = self.arguments.sizes("sizes")?;
        request.cache = self.arguments.cache()?;
        request.write_backs = self.arguments.flag("write_backs")?;
        Ok(request)
    }

    pub(super) fn size(&mut self) -> PyResult<SizeRequest> {
        let mut request = SizeRequest::default();
        let targets = self.arguments.take("target", |list| {
            list.split(',').map(rate).collect::<missrate::Result<Vec<_>>>()
        })?;
        let as_miss_rate = |target| if self.options.hit_rate { complement(target) } else { target };
        request.targets = targets.into_iter().flatten().map(as_miss_rate).collect();
        request.metric = self.arguments.take("metric", str::parse)?.unwrap_or_default();
        request.policies = self.policies()?.unwrap_or(request.policies);
        request.cache = self.arguments.cache()?;
        Ok(request)
    }

    pub(super) fn augment(&mut self) -> PyResult<AugmentRequest> {
        let mut request = AugmentRequest::default();
        request.policies = self.policies()?.unwrap_or(request.policies);
        request.sizes = self.arguments.sizes("sizes")?;
        request.opt_sizes = self.arguments.sizes("opt_sizes")?;
        request.cache = self.arguments.cache()?;
        request.write_backs = self.arguments.flag("write_backs")?;
        request.trials = self.arguments.take("trials", positive)?;
        Ok(request)
    }

    pub(super) fn info(&mut self) -> PyResult<InfoRequest> {
        let mut request = InfoRequest::default();
        request.sizes = self.arguments.take("sizes", str::parse)?;
        Ok(request)
    }

    pub(super) fn explain(&mut self) -> PyResult<ExplainRequest> {
        let mut request = ExplainRequest::default();
        request.policies = self.policies()?;
        request.sizes = self.arguments.sizes("sizes")?;
        request.seed = self.arguments.seed()?;
        request.from = self.arguments.take("from", positive)?.unwrap_or(1);
        request.steps = self.arguments.take("steps", positive)?;
        request.schedule = self.arguments.take("schedule", |path| WrittenSchedule::open(path))?;
        Ok(request)
    }

    pub(super) fn lists(&mut self) -> PyResult<ListsRequest> {
        let mut request = ListsRequest::default();
        let rules = self.arguments.take("policies", |list| {
            list.split(',').map(str::parse).collect::<missrate::Result<_>>()
        })?;
        request.rules = rules.unwrap_or(request.rules);
        request.initial = self.arguments.take("initial", str::parse)?;
        Ok(request)
    }

    pub(super) fn blame(&mut self) -> PyResult<BlameRequest> {
        let mut request = BlameRequest::default();
        request.policies = self.policies()?.unwrap_or(request.policies);
        request.sizes = self.arguments.sizes("sizes")?;
        request.cache = self.arguments.cache()?;
        request.by = self.arguments.take("by", str::parse::<Grouping>)?.unwrap_or_default();
        request.top = self.arguments.take("top", positive)?;
        request.binary = self.arguments.binary()?;
        Ok(request)
    }

    pub(super) fn machine(&mut self) -> PyResult<Option<Machine>> {
        self.arguments.take("machine", |name| Machine::find(name, ""))
    }

    pub(super) fn report(&mut self) -> PyResult<ReportRequest> {
        let mut request = ReportRequest::default();
        request.policies = self.policies()?.unwrap_or(request.policies);
        request.sizes = self.arguments.sizes("sizes")?;
        request.cache = self.arguments.cache()?;
        request.write_backs = self.arguments.flag("write_backs")?;
        request.window = self.arguments.take("window", positive)?;
        request.binary = self.arguments.binary()?;
        request.machine = self.machine()?;
        Ok(request)
    }
}
