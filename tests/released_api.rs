//! The whole library as it was first released. Programs written against it must keep compiling and
//! keep their answers, so this file only ever grows. Its counts are the textbook's.

use std::collections::{BTreeSet, HashSet, VecDeque};
use std::fmt::Debug;
use std::io::Cursor;
use std::panic::{RefUnwindSafe, UnwindSafe};

use missrate::{
    Accesses, Anomaly, Baseline, Comparison, Error, Gate, Measurement, Metric, PageId, PageSize,
    Policies, Policy, ReadOptions, Result, Run, Sizes, Sweep, Trace, TraceFormat, TraceSummary,
    Verdict, Window,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

const BELADY: &str = "1 2 3 4 1 2 5 1 2 3 4 5";

fn belady(policies: &str) -> Result<Run> {
    let trace = Trace::from_keys(BELADY, &ReadOptions::default())?;
    Sweep::new(policies.parse()?, Sizes::frames([3, 4])).run(&trace)
}

#[test]
fn types_keep_their_traits() {
    fn shared<T: Debug + Send + Sync + Unpin + 'static>() {}
    fn value<T: Debug + Clone + Send + Sync + Unpin + 'static>() {}
    fn unwinds<T: UnwindSafe + RefUnwindSafe>() {}
    fn comparable<T: Clone + PartialEq>() {}
    fn stored<T: Debug + Clone + Serialize + DeserializeOwned + Send + Sync>() {}
    fn shown<T: Debug + Clone + Serialize + Send + Sync>() {}
    fn small<T: Debug + Copy + Eq + Send + Sync>() {}
    fn error<T: std::error::Error>() {}

    shared::<(Trace, Error)>();
    value::<(ReadOptions, Sweep, Policies, Sizes, TraceFormat)>();
    unwinds::<(Trace, ReadOptions, Sizes, Run, Baseline, Gate, Verdict)>();
    comparable::<(
        Run,
        Measurement,
        Window,
        Anomaly,
        TraceSummary,
        Gate,
        Policies,
        Sizes,
        TraceFormat,
    )>();
    stored::<(Baseline, Run, Measurement, Window, Anomaly, TraceSummary, Accesses, PageSize)>();
    shown::<(Gate, Metric, Verdict, Comparison)>();
    small::<(Metric, Accesses, PageSize, PageId)>();
    error::<Error>();
    assert_eq!(HashSet::from([PageId::default()]).len(), 1);
    assert_eq!(BTreeSet::from([PageId::default()]).first().map(|page| page.index()), Some(0));
    assert_eq!((Metric::default(), Accesses::default()), (Metric::MissRate, Accesses::All));
    assert_eq!(Measurement::default().misses, 0);
}

#[test]
fn reading() -> Result<()> {
    let mut options = ReadOptions::default();
    assert_eq!(options.memory, 256 << 20);
    options.page_size = Some(PageSize::try_from(16)?);
    options.accesses = "data".parse()?;
    options.format = Some("lackey".parse()?);
    options.column = None;
    options.skip = 1;
    options.limit = Some(3);
    options.warmup = 1;
    options.lenient = true;
    options.memory = 0;
    let text = "I  0,1\n L 0,1\n L ?,1\n S 1f,2\n M 10,1\n L 99,1\n";
    let trace: Trace = Trace::from_reader("t", Cursor::new(text), &options)?;
    let TraceSummary {
        name,
        format,
        keys,
        page_size,
        accesses,
        references,
        pages,
        complete,
        skipped,
        trace_format,
        column,
        skip,
        limit,
        warmup,
        ..
    } = trace.summary().clone();
    assert_eq!((name, format, keys, complete), ("t".into(), "lackey".into(), false, true));
    assert_eq!((page_size, accesses), (Some("16".parse()?), Accesses::Data));
    assert_eq!([references, pages, skipped, skip, warmup], [2u64, 2, 1, 1, 1]);
    assert_eq!(
        (trace_format, column, limit),
        (Some("lackey".to_string()), None::<String>, Some(3u64))
    );
    assert!(trace.warnings().any(|warning: &str| warning.contains("1 damaged record")));

    let file = Trace::open("fixtures/inputs/clean.lackey", &ReadOptions::default())?;
    assert_eq!(file.summary().references, 42);
    let size: PageSize = "2MiB".parse()?;
    assert_eq!(
        (size.bytes(), u64::from(size), size.to_string()),
        (2 << 20, 2 << 20, "2 MiB".into())
    );
    assert!(size > PageSize::try_from(64)?);
    assert_eq!(Accesses::try_from("instructions".to_string())?, Accesses::Instructions);
    assert_eq!(Accesses::Instructions.to_string(), "instructions");
    assert_eq!("CSV".parse::<TraceFormat>()?.name(), "csv");
    Ok(())
}

#[test]
fn sweeping() -> Result<()> {
    let Run { trace, ways, seed, results, anomalies, .. } = belady("fifo,opt")?;
    assert_eq!((trace.references, ways, seed), (12, None::<u64>, 0u64));
    assert_eq!(Vec::from_iter(results.iter().map(|result| result.misses)), [7, 6, 9, 10]);
    let Anomaly { policy, size, larger_size, .. } = &anomalies[0];
    assert_eq!((policy.as_str(), *size, *larger_size), ("fifo", 3, 4));

    let text: String = BELADY.split(' ').map(|page| format!("{page}000 W\n")).collect();
    let trace = Trace::from_reader("t", Cursor::new(text), &ReadOptions::default())?;
    let mut sweep = Sweep::new(Policies::none(), Sizes::default());
    sweep.policies = Policies::all();
    sweep.sizes = "12KiB".parse()?;
    sweep.ways = Some(3);
    sweep.write_backs = true;
    sweep.window = Some(7);
    sweep.seed = 5;
    sweep.trials = Some(2);
    let run = sweep.run(&trace)?;
    let fifo = run.get("fifo", 3).unwrap();
    assert_eq!((fifo.miss_rate, fifo.cold_misses, fifo.evictions), (0.75, 5, 6));
    assert_eq!(
        (fifo.bytes, fifo.write_backs, fifo.vs_opt()),
        (Some(12_288), Some(6), Some(9.0 / 7.0))
    );
    assert_eq!(
        (fifo.mean_misses, fifo.stddev_misses, fifo.expected_misses),
        (Some(9.0), Some(0.0), None)
    );
    let Window { start, references, misses, miss_rate, .. } = fifo.windows[1];
    assert_eq!((start, references, misses, miss_rate), (7, 5, 2, 0.4));
    Ok(())
}

#[derive(Default)]
struct Oldest(VecDeque<PageId>);

impl Policy for Oldest {
    fn hit(&mut self, page: PageId) {
        assert!(self.0.contains(&page));
    }

    fn evict(&mut self, _incoming: PageId) -> PageId {
        self.0.pop_front().unwrap()
    }

    fn load(&mut self, page: PageId) {
        self.0.push_back(page);
    }
}

#[test]
fn a_policy_of_ones_own_on_a_pool_of_ones_own() -> Result<()> {
    let create = |_frames: usize| {
        assert_eq!(rayon::current_num_threads(), 3);
        Oldest::default()
    };
    let sweep = Sweep::new(Policies::none().with("oldest", create)?, "3..4".parse()?);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let run = pool.install(|| sweep.run(&Trace::from_keys(BELADY, &ReadOptions::default())?))?;
    assert_eq!([run.results[0].misses, run.results[1].misses], [9, 10]);
    Ok(())
}

#[test]
fn gating() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let [stored, longer] = ["baseline.json", "longer"].map(|name| folder.path().join(name));
    std::fs::write(&stored, Baseline::new(vec![belady("lru")?]).to_json()).unwrap();
    std::fs::write(&longer, format!("{BELADY} 6")).unwrap();
    let baseline = Baseline::open(&stored)?;
    let old: &Run = &baseline.runs()[0];
    assert_eq!(old.sweep()?.run(&Trace::from_keys(BELADY, &old.read_options()?)?)?, *old);

    let mut gate = Gate::default();
    assert_eq!(gate.max_increase, 0.01);
    gate.max_increase = 0.11;
    gate.metric = Metric::Misses;
    gate.max_miss_rate = Some(0.9);
    gate.max_vs_opt = Some(2.0);
    gate.allow_incomplete = true;
    let verdict: Verdict = gate.check(&longer, old)?;
    assert!(verdict.to_string().starts_with("longer failed\nlru at 4 frames"));
    let Verdict { trace, baseline_references, limits, passed, results, .. } = verdict;
    assert_eq!(
        (trace.references, baseline_references, &limits, passed),
        (13, Some(12), &gate, false)
    );
    let Comparison {
        policy,
        size,
        miss_rate,
        baseline_miss_rate,
        misses,
        baseline_misses,
        passed,
        change,
        vs_opt,
        expected_misses,
        baseline_expected_misses,
        failures,
        ..
    } = results[1].clone();
    assert_eq!(
        (policy, size, misses, baseline_misses, passed),
        ("lru".into(), 4, 9, Some(8), false)
    );
    assert_eq!((miss_rate, baseline_miss_rate), (9.0 / 13.0, Some(8.0 / 12.0)));
    assert_eq!((change, vs_opt), (Some(0.125), Some(9.0 / 7.0)));
    assert_eq!((expected_misses, baseline_expected_misses), (None::<f64>, None::<f64>));
    assert_eq!(failures, ["misses rose by 12.5%, over the limit of 11%"]);
    assert!(gate.judge(&belady("opt,lru")?, None)?.passed);
    Ok(())
}

#[test]
fn errors_keep_their_variants() {
    let options = ReadOptions::default();
    let missing = Trace::open("nowhere", &options).unwrap_err();
    assert!(matches!(missing, Error::Io { action, cause, .. }
        if action.contains("nowhere") && cause.kind() == std::io::ErrorKind::NotFound));
    let damaged = Trace::open("fixtures/inputs/damaged.lackey", &options).unwrap_err();
    assert!(matches!(damaged, Error::Input { name, problem, .. }
        if name.ends_with("damaged.lackey") && problem.contains("line 13")));
    assert!(matches!("lur".parse::<Policies>(), Err(Error::Request(text)) if text.contains("lru")));
    let own: Result<(), Error> = Err(Error::Request("mine".into()));
    assert_eq!(own.map_err(|error| error.to_string()), Err("mine".into()));
}

/// It leaves `hit` out, and calls a `remove` that is not the trait's.
#[derive(Default)]
struct Queue(Vec<missrate::PageId>);

impl std::ops::Deref for Queue {
    type Target = Vec<missrate::PageId>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl std::ops::DerefMut for Queue {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl missrate::Policy for Queue {
    fn load(&mut self, page: missrate::PageId) {
        self.push(page);
    }

    fn evict(&mut self, _: missrate::PageId) -> missrate::PageId {
        self.remove(0)
    }
}

#[test]
fn a_policy_of_your_own_may_have_the_name_of_a_later_built_in() {
    let _: Box<dyn missrate::Policy> = Box::new(Queue::default());
    let trace = missrate::Trace::from_keys("1 2 3 4 1 2 5 1 2 3 4 5", &Default::default()).unwrap();
    for name in ["srrip", "plru", "gdsf", "optimal"] {
        let policies = missrate::Policies::none().with(name, |_| Queue::default()).unwrap();
        let run = missrate::Sweep::new(policies, "3".parse().unwrap()).run(&trace).unwrap();
        let result = &run.results[0];
        // FIFO's count in Belady's example.
        assert_eq!((result.policy.as_str(), result.size, result.misses), (name, 3u64, 9));
    }
    assert!(missrate::Policies::none().with("LRU", |_| Queue::default()).is_err());
}
