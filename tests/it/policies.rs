//! The engine against naive models.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::Cursor;

use missrate::{PageId, Policies, Policy, ReadOptions, Run, Sizes, Sweep, Trace};
use proptest::prelude::*;

use crate::naive::{self, Step};
use crate::support::{ROOT, SORT, seeded, spell};

/// Runs of one page, drawn from a few hot pages, a loop and the whole range.
pub fn sequence(pages: u64, runs: usize) -> impl Strategy<Value = Vec<u64>> {
    let length = prop_oneof![30 => Just(1), 10 => 2..5usize, 1 => 120..140usize];
    prop::collection::vec((0..4, 0..pages, length), 1..runs).prop_map(move |runs| {
        let page = |at: u64, source, page| [page % 4, at % pages, page, page][source as usize];
        (0..)
            .zip(runs)
            .flat_map(|(at, (source, any, length))| vec![page(at, source, any); length])
            .collect()
    })
}

fn sweep(sizes: &[u64], seed: u64) -> Sweep {
    let mut sweep = Sweep::new(Policies::all(), Sizes::frames(sizes.iter().copied()));
    sweep.seed = seed;
    sweep
}

fn keys(pages: &[u64]) -> Trace {
    Trace::from_keys(&spell(pages), &ReadOptions::default()).unwrap()
}

fn check_against_models(pages: &[u64], sizes: &[u64], seed: u64) {
    let run = sweep(sizes, seed).run(&keys(pages)).unwrap();
    for result in &run.results {
        let steps = naive::replay(&result.policy, result.size as usize, seed, &naive::timed(pages));
        let count =
            |passes: fn(&Step) -> bool| steps.iter().filter(|step| passes(step)).count() as u64;
        let expected = (count(Step::is_err), count(|step| matches!(step, Err(Some(_)))));
        assert_eq!(
            (result.misses, result.evictions),
            expected,
            "{} with {}",
            result.policy,
            result.size
        );
        assert!(result.vs_opt().unwrap() >= 1.0);
    }
}

/// Each set replayed alone, merged back into the trace's order.
pub fn replay_sets(policy: &str, frames: u64, ways: u64, seed: u64, pages: &[u64]) -> Vec<Step> {
    let (sets, mut steps) = (frames / ways, BTreeMap::new());
    for set in 0..sets {
        let own: Vec<_> =
            naive::timed(pages).into_iter().filter(|(_, page)| page % sets == set).collect();
        let seed = if sets == 1 { seed } else { naive::split_mix(seed, set + 1) };
        steps.extend(own.iter().map(|reference| reference.0).zip(naive::replay(
            policy,
            ways as usize,
            seed,
            &own,
        )));
    }
    steps.into_values().collect()
}

/// Tries every schedule that loads on demand.
fn fewest_misses(pages: &[u64], held: u32, k: u32, known: &mut HashMap<(usize, u32), u64>) -> u64 {
    let Some((&page, rest)) = pages.split_first() else { return 0 };
    if let Some(&misses) = known.get(&(pages.len(), held)) {
        return misses;
    }
    let with = held | 1 << page;
    let misses = if with.count_ones() <= k {
        u64::from(with != held) + fewest_misses(rest, with, k, known)
    } else {
        1 + (0..32)
            .filter(|victim| held >> victim & 1 == 1)
            .map(|victim| fewest_misses(rest, with ^ 1 << victim, k, known))
            .min()
            .unwrap()
    };
    known.insert((pages.len(), held), misses);
    misses
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_policy_matches_its_model(pages in sequence(30, 400), seed: u64) {
        check_against_models(&pages, &[1, 2, 3, 4, 5, 7, 10, 12, 20, 29, 1000], seed);
    }

    #[test]
    fn the_whole_cache_model_matches(
        pages in sequence(40, 250), seed: u64, ways in prop::option::of(1..6u64), write_backs: bool,
        warmup: prop::sample::Index, window in 1..300u64,
    ) {
        let writes = |at: usize| naive::split_mix(seed, at as u64).is_multiple_of(4);
        let text: String = pages.iter().enumerate().map(|(at, page)| format!("{:x} {}\n", page << 12, if writes(at) { 'W' } else { 'R' })).collect();
        let (mut options, warmup) = (ReadOptions::default(), warmup.index(pages.len()));
        options.warmup = warmup as u64;
        let mut sweep = sweep(&[1, 2, 3, 8].map(|sets| sets * ways.unwrap_or(2)), seed);
        (sweep.ways, sweep.write_backs, sweep.window) = (ways, write_backs, Some(window));
        let run = sweep.run(&Trace::from_reader("t", Cursor::new(text), &options).unwrap()).unwrap();
        prop_assert_eq!(run.trace.references, (pages.len() - warmup) as u64);

        let cold = (warmup..pages.len()).filter(|&at| !pages[..at].contains(&pages[at])).count() as u64;
        for result in &run.results {
            let steps = replay_sets(&result.policy, result.size, ways.unwrap_or(result.size), seed, &pages);
            let (mut dirty, mut evictions, mut written) = (HashSet::new(), 0, 0);
            for (at, step) in steps.iter().enumerate() {
                if let Err(Some(victim)) = step {
                    evictions += u64::from(at >= warmup);
                    written += u64::from(dirty.remove(victim) && at >= warmup);
                }
                dirty.extend(writes(at).then_some(pages[at]));
            }
            let windows: Vec<u64> = steps[warmup..].chunks(window as usize).map(|steps| steps.iter().filter(|step| step.is_err()).count() as u64).collect();
            prop_assert_eq!(
                (result.misses, result.cold_misses, result.evictions, result.write_backs),
                (windows.iter().sum(), cold, evictions, write_backs.then_some(written)),
                "{} with {}", &result.policy, result.size
            );
            prop_assert_eq!(result.windows.iter().map(|window| window.misses).collect::<Vec<_>>(), windows);
        }
    }

    #[test]
    fn hardware_policies_match_their_models(pages in sequence(60, 400), power in 0..5u32) {
        let ways = 1 << power;
        let mut sweep = Sweep::new("plru,srrip".parse().unwrap(), Sizes::frames([ways, 3 * ways]));
        sweep.ways = Some(ways);
        for result in sweep.run(&keys(&pages)).unwrap().results {
            let steps = replay_sets(&result.policy, result.size, ways, 0, &pages);
            prop_assert_eq!(result.misses, steps.iter().filter(|step| step.is_err()).count() as u64);
        }
        let odd = Sweep::new("plru".parse().unwrap(), Sizes::frames([3])).run(&keys(&pages));
        prop_assert!(odd.unwrap_err().to_string().contains("power of two"));
    }

    #[test]
    fn opt_equals_an_exhaustive_search_and_the_layers(pages in prop::collection::vec(0..8u64, 1..60), k in 1..6u32) {
        let misses = Sweep::new("opt".parse().unwrap(), Sizes::frames([k.into()])).run(&keys(&pages)).unwrap().results[0].misses;
        prop_assert_eq!(misses, fewest_misses(&pages, 0, k, &mut HashMap::new()));
        prop_assert_eq!(misses, naive::onlinemin(k as usize, 0, &naive::timed(&pages)).1);
    }

    #[test]
    fn markings_mean_is_its_expectation(pages in prop::collection::vec(0..9u64, 1..100), k in 1..8u64) {
        let mut sweep = Sweep::new("marking".parse().unwrap(), Sizes::frames([k]));
        sweep.trials = Some(400);
        let result = sweep.run(&keys(&pages)).unwrap().results.remove(0);
        let error = result.mean_misses.unwrap() - result.expected_misses.unwrap();
        prop_assert!(error.abs() <= 4.5 * result.stddev_misses.unwrap() / 20.0 + 1e-9);
    }
}

proptest! {
    #![proptest_config(seeded(3))]

    /// Large enough for two-frame windows, gaps in queues and the compaction of layers.
    #[test]
    fn every_policy_matches_its_model_in_larger_caches(pages in sequence(400, 2500), seed: u64) {
        check_against_models(&pages, &[40, 210], seed);
    }

    #[test]
    fn spilling_threads_and_company_change_nothing(skip in 0..4_000_000u64, memory in 0..200_000u64, threads in 2..6usize, write_backs: bool) {
        let run = |memory, threads, sizes: &[u64]| -> Run {
            let (mut options, mut sweep) = (ReadOptions::default(), sweep(sizes, 5));
            (options.skip, options.limit, options.memory, sweep.write_backs) = (skip, Some(300_000), memory, write_backs);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| sweep.run(&Trace::open(format!("{ROOT}/{SORT}"), &options).unwrap()).unwrap())
        };
        let plain = run(1 << 30, 1, &[3, 8, 16]);
        prop_assert_eq!(&run(memory, threads, &[3, 8, 16]), &plain);
        for alone in run(1 << 30, threads, &[8]).results {
            prop_assert_eq!(Some(&alone), plain.get(&alone.policy, 8));
        }
    }
}

#[test]
fn counts_carry_across_blocks() {
    let pages: Vec<u64> = (1..120_000).map(|at| naive::split_mix(1, at) % 3 * (at % 5)).collect();
    check_against_models(&pages, &[4], 0);
}

#[test]
fn lirs_keeps_part_of_a_loop_whose_pages_repeat() {
    // Of 10 frames, 8 are LIR and keep the first 8 pages. The other 12 miss in each later round.
    let pages: Vec<u64> = (0..5).flat_map(|_| (0..20).flat_map(|page| [page; 200])).collect();
    let run = Sweep::new("lirs".parse().unwrap(), Sizes::frames([10])).run(&keys(&pages)).unwrap();
    assert_eq!(run.results[0].misses, 20 + 4 * 12);
}

struct Stubborn;

impl Policy for Stubborn {
    fn load(&mut self, _: PageId) {}

    fn evict(&mut self, incoming: PageId) -> PageId {
        incoming
    }
}

#[derive(Default)]
struct Recent(Vec<PageId>);

impl Policy for Recent {
    fn hit(&mut self, page: PageId) {
        self.0.retain(|&other| other != page);
        self.0.push(page);
    }

    fn load(&mut self, page: PageId) {
        self.0.push(page);
    }

    fn evict(&mut self, _: PageId) -> PageId {
        self.0.remove(0)
    }
}

#[test]
fn a_users_policy_is_replayed_and_checked() {
    let trace = keys(&[1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5]);
    let run = |policies: missrate::Result<Policies>| {
        Sweep::new(policies?, Sizes::frames([3, 4])).run(&trace)
    };
    let results = run(Policies::none().with("mine", |_| Recent::default())).unwrap().results;
    assert_eq!([results[0].misses, results[1].misses], [10, 8]);
    assert!(
        run(Policies::none().with("bad", |_| Stubborn))
            .unwrap_err()
            .to_string()
            .contains("did not hold")
    );
    assert!(Policies::none().with("LRU", |_| Stubborn).is_err());
}
