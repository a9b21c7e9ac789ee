//! What only a Rust program can ask of the library.

use std::sync::{Arc, Mutex};

use missrate::analysis::{
    AugmentRequest, BlameRequest, Case, CurveRequest, InfoRequest, ReportRequest, SizeRequest,
    Suite,
};
use missrate::output::OutputFormat;
use missrate::theory::{ExplainRequest, Generator, ListsRequest};
use missrate::{
    Context, Error, ErrorKind, PageId, Policies, Policy, ReadOptions, Request, Results, Source,
    Stage, Study, Sweep, Trace, Workload,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

const SORT: &str = "fixtures/sort.lackey.zst";

fn error_of<R: Request>(request: R, trace: &Trace, context: &Context) -> Error {
    request.answer(trace, context).err().expect("it should fail")
}

fn with_target() -> SizeRequest {
    let mut request = SizeRequest::default();
    request.targets = vec![0.5];
    request
}

#[test]
fn a_missing_reading_option_is_an_error_and_not_a_zero() {
    let trace = Trace::open(SORT, &ReadOptions::default()).unwrap();
    let context = &Context::default();
    assert!(error_of(InfoRequest::default(), &trace, context).to_string().contains("census"));
    assert!(error_of(BlameRequest::default(), &trace, context).to_string().contains("sites"));
    assert!(error_of(ReportRequest::default(), &trace, context).to_string().contains("sites"));
}

#[test]
fn every_request_can_be_cancelled() {
    let mut options = ReadOptions::default();
    options.sites = true;
    options.census = true;
    let trace = Trace::open(SORT, &options).unwrap();
    let context = &Context::default();
    context.cancel();
    let sources = || [SORT; 2].map(|path| Source::File(path.into()));
    let cases = sources().map(|source| Case::from(Workload::from(source)));
    let errors = [
        error_of(Sweep::default(), &trace, context),
        error_of(CurveRequest::default(), &trace, context),
        error_of(with_target(), &trace, context),
        error_of(AugmentRequest::default(), &trace, context),
        error_of(InfoRequest::default(), &trace, context),
        error_of(BlameRequest::default(), &trace, context),
        error_of(ReportRequest::default(), &trace, context),
        error_of(ExplainRequest::default(), &trace, context),
        error_of(ListsRequest::default(), &trace, context),
        Study::new(sources()).unwrap().ask(&[Sweep::default()], context).unwrap_err(),
        Suite::new(cases.into()).update(context).unwrap_err(),
    ];
    assert_eq!(errors.map(|error| error.kind()), [ErrorKind::Cancelled; 11]);
}

#[test]
fn a_request_that_makes_no_sense_is_refused() {
    let trace = Trace::from_keys("a b a", &ReadOptions::default()).unwrap();
    let context = &Context::default();
    let mut curve = CurveRequest::default();
    curve.policies = Policies::none();
    let mut size = SizeRequest::default();
    size.targets = vec![f64::NAN];
    let mut explain = ExplainRequest::default();
    explain.from = 0;
    let mut lists = ListsRequest::default();
    lists.rules.clear();
    let errors = [
        error_of(curve, &trace, context),
        error_of(size, &trace, context),
        error_of(SizeRequest::default(), &trace, context),
        error_of(explain, &trace, context),
        error_of(lists, &trace, context),
        Generator::cyclic(0).keys(0).err().unwrap(),
        Generator::zipf(2, f64::NAN).keys(0).err().unwrap(),
        Suite::new(Vec::new()).check(context).unwrap_err(),
    ];
    assert_eq!(errors.map(|error| error.kind()), [ErrorKind::Request; 8]);
}

#[test]
fn errors_have_kinds() {
    let kind = |name: &str| {
        let path = format!("fixtures/inputs/{name}");
        Trace::open(path, &ReadOptions::default()).unwrap_err().kind()
    };
    assert_eq!(kind("absent"), ErrorKind::Io);
    assert_eq!(kind("damaged.lackey"), ErrorKind::Damaged);
    assert_eq!(kind("banner-only.lackey"), ErrorKind::Unusable);

    let mut case = Case::from(Workload::from(Source::File("fixtures/inputs/killed.lackey".into())));
    case.limits.max_miss_rate = Some(1.0);
    let checked = Suite::new(vec![case]).check(&Context::default()).unwrap();
    assert_eq!((checked.passed, checked.errors[0].kind), (Some(false), ErrorKind::Incomplete));
}

#[test]
fn slices_equal_the_same_values_as_text() {
    let keys: Vec<u64> = Generator::zipf(500, 0.8).keys(1).unwrap().take(10_000).collect();
    let numbers = Vec::from_iter(keys.iter().map(u64::to_string));
    let names = Vec::from_iter(keys.iter().map(|key| format!("/page {key}")));
    let addresses = Vec::from_iter(keys.iter().map(|key| key * 4096 + key % 4096));
    let options = &ReadOptions::default();
    let context = &Context::default();
    let misses = |trace: missrate::Result<Trace>| {
        let run = Sweep::new("opt,lru,arc".parse().unwrap(), "8,64".parse().unwrap())
            .run(&trace.unwrap());
        Vec::from_iter(run.unwrap().results.iter().map(|result| result.misses))
    };
    let expected = misses(Trace::from_keys(&numbers.join(" "), options));
    assert_eq!(misses(Trace::from_key_numbers(&keys, options, context)), expected);
    assert_eq!(misses(Trace::from_key_names(&names, options, context)), expected);
    assert_eq!(misses(Trace::from_addresses(&addresses, options, context)), expected);
}

#[test]
fn the_context_hears_of_warnings_and_progress() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&heard);
    let context =
        Context::default().with_warnings(move |text| sink.lock().unwrap().push(text.to_string()));
    let study = Study::new([Source::File("fixtures/inputs/killed.lackey".into())]).unwrap();
    study.ask(&[Sweep::default()], &context).unwrap();
    assert!(heard.lock().unwrap()[0].starts_with("killed.lackey: "));
    let progress = context.progress();
    assert_eq!((progress.stage, Some(progress.done)), (Stage::Replaying, progress.total));
}

#[test]
fn requests_survive_serialising() {
    fn check<R: Serialize + DeserializeOwned + PartialEq + std::fmt::Debug>(request: R) {
        let text = serde_json::to_string(&request).unwrap();
        assert_eq!(serde_json::from_str::<R>(&text).unwrap(), request, "{text}");
    }
    check(Sweep::new("arc,opt".parse().unwrap(), "3,1MiB,2.5%,4..64,1..9:2".parse().unwrap()));
    check(CurveRequest::default());
    check(with_target());
    check(AugmentRequest::default());
    check(InfoRequest::default());
    check(BlameRequest::default());
    check(ReportRequest::default());
    check(ExplainRequest::default());
    check(ListsRequest::default());
    let mut options = ReadOptions::default();
    options.format = Some("lackey".parse().unwrap());
    check(options);
    assert!(serde_json::from_str::<Sweep>(r#"{"polices": ["lru"]}"#).is_err());
}

/// Evicts the newest page or, if it is faulty, one that it does not hold.
struct Newest {
    last: PageId,
    is_faulty: bool,
}

impl Policy for Newest {
    fn load(&mut self, page: PageId) {
        self.last = page;
    }

    fn evict(&mut self, incoming: PageId) -> PageId {
        if self.is_faulty { incoming } else { self.last }
    }
}

fn own_policy(is_faulty: bool) -> Policies {
    Policies::none().with("newest", move |_| Newest { last: PageId::default(), is_faulty }).unwrap()
}

#[test]
fn a_faulty_policy_is_not_explained() {
    let trace = Trace::from_keys("a b c d a b c d", &ReadOptions::default()).unwrap();
    let mut request = ExplainRequest::default();
    request.policies = Some(own_policy(true));
    assert!(error_of(request, &trace, &Context::default()).to_string().contains("did not hold"));
}

#[test]
fn a_suite_checks_a_policy_of_ones_own() {
    let mut case = Case::from(Workload::from(Source::Sequence("a b c a b c".into())));
    case.choices.policies = Some(own_policy(false));
    let mut suite = Suite::new(vec![case]);
    let file = tempfile::NamedTempFile::new().unwrap();
    let baseline = suite.update(&Context::default()).unwrap().baseline.unwrap();
    std::fs::write(&file, baseline.to_json()).unwrap();
    suite.baseline = Some(file.path().into());
    assert_eq!(suite.check(&Context::default()).unwrap().passed, Some(true));
}

#[test]
fn rearranged_results_are_listed_and_not_mislabelled() {
    let trace = Trace::from_keys("a b c a b c", &ReadOptions::default()).unwrap();
    let sweep = Sweep::new("lru,fifo".parse().unwrap(), "2,3".parse().unwrap());
    let mut results = Results::new(vec![sweep.run(&trace).unwrap()]);
    results.traces[0].results.swap(2, 3);
    let text = results.to_text(OutputFormat::Markdown);
    assert!(text.contains("| fifo | 3 | 3 |") && text.contains("| fifo | 2 | 6 |"), "{text}");
    results.traces[0].results.clear();
    assert!(!results.to_text(OutputFormat::Table).contains("lru"));
}
