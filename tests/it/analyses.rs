//! `curve`, `size`, `augment` and `info` against single replays and hand calculations.

use std::collections::BTreeMap;

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::naive;
use crate::policies::{replay_sets, sequence};
use crate::support::{SORT, Sandbox, column, seeded, spell};

fn holding(pages: &[u64]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t", spell(pages).replace(' ', "\n"));
    sandbox
}

fn items<'a>(entry: &'a Value, field: &str) -> &'a [Value] {
    entry[field].as_array().unwrap()
}

/// The size meets the goal, and one frame fewer does not. For LRU and OPT that makes it the least.
fn check_threshold(found: &Value, goal: u64, pages: &[u64]) {
    let (policy, size) = (found["policy"].as_str().unwrap(), found["size"].as_u64().unwrap());
    assert!(naive::misses(policy, size, pages) <= goal, "{found}");
    assert!(size == 1 || naive::misses(policy, size - 1, pages) > goal, "{found}");
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn curves_equal_single_replays(pages in prop_oneof![sequence(12, 100), sequence(500, 9000)], warmup in 0..2usize) {
        let (sandbox, flags) = (holding(&pages), format!("t --warmup {}", warmup * pages.len() / 3));
        let curve = sandbox.entry(&format!("missrate curve {flags}"));
        let run = sandbox.entry(&format!("missrate run {flags} -p opt,lru -k 1..100%:1"));
        prop_assert_eq!(&curve["results"], &run["results"]);
    }

    #[test]
    fn sizes_are_thresholds(pages in sequence(25, 150), percent in 1..60u64) {
        let entry = holding(&pages).entry(&format!("missrate size t --target {percent}%"));
        let goal = pages.len() as u64 * percent / 100;
        for found in items(&entry, "results") {
            if entry["pages"].as_u64().unwrap() > goal {
                prop_assert!(found["size"].is_null());
            } else {
                check_threshold(found, goal, &pages);
                prop_assert_eq!(&found["misses"], naive::misses(found["policy"].as_str().unwrap(), found["size"].as_u64().unwrap(), &pages));
            }
        }
    }

    #[test]
    fn break_even_sizes_are_thresholds(pages in sequence(25, 150), k in 1..20u64) {
        let entry = holding(&pages).entry(&format!("missrate augment t -k {k}"));
        for found in items(&entry, "break_even") {
            check_threshold(found, naive::misses("opt", found["opt_size"].as_u64().unwrap(), &pages), &pages);
        }
    }

    #[test]
    fn break_even_sizes_never_contradict_the_ratios(pages in sequence(25, 150), sets in 1..12u64, ways in 0..3u64) {
        let flags = if ways > 0 { format!("--ways {ways} -k {}", sets * ways) } else { "-k 1..20:1".into() };
        let entry = holding(&pages).entry(&format!("missrate augment t {flags}"));
        for result in items(&entry, "results").iter().filter(|result| result["ratio"].as_f64() <= Some(1.0)) {
            let is_own = |found: &&Value| ["policy", "opt_size"].iter().all(|name| found[name] == result[name]);
            let found = items(&entry, "break_even").iter().find(is_own).unwrap();
            prop_assert!(found["size"].as_u64().unwrap() <= result["size"].as_u64().unwrap(), "{}", result);
        }
    }

    #[test]
    fn blame_matches_a_naive_model(
        accesses in prop::collection::vec((0..4usize, 0..700u64, 1..80u64), 20..300),
        policy in prop::sample::select(&["lru", "fifo", "lirs", "random", "opt"][..]),
        ways in 1..4u64, sets in 1..4u64, kinds in 0..3usize, skip in 0..4usize, warmup in 0..3usize,
    ) {
        let accesses = [&[(1, 5, 1), (0, 60, 9), (0, 0, 400), (1, 0, 400)], &accesses[..]].concat();
        let (mut text, mut site, mut references) = (String::new(), Value::Null, Vec::new());
        for &(kind, address, size) in &accesses {
            text += &format!("{} {address:08x},{size}\n", ["I ", " L", " S", " M"][kind]);
            if kind == 0 {
                site = format!("{address:#x}").into();
            }
            if [true, kind > 0, kind == 0][kinds] {
                references.extend((address / 64..=(address + size - 1) / 64).map(|page| (page, site.to_string())));
            }
        }
        let (pages, sites): (Vec<u64>, Vec<String>) = references.into_iter().skip(skip).unzip();
        let [own, opt] = [policy, "opt"].map(|policy| replay_sets(policy, sets * ways, ways, 0, &pages));
        let mut expected = BTreeMap::<String, [u64; 3]>::new();
        for at in warmup..pages.len() {
            let counts = expected.entry(sites[at].clone()).or_default();
            *counts = [counts[0] + 1, counts[1] + u64::from(own[at].is_err()), counts[2] + u64::from(opt[at].is_err())];
        }
        let entry = Sandbox::new().write("t", text).entry(&format!(
            "missrate blame t --page-size 64 -p {policy} --ways {ways} -k {} --skip {skip} --warmup {warmup} --accesses {}",
            sets * ways, ["all", "data", "instructions"][kinds]
        ));
        let row = |row: &Value| (row["address"].to_string(), ["references", "misses", "opt_misses"].map(|name| row[name].as_u64().unwrap()));
        prop_assert_eq!(items(&entry, "results").iter().map(row).collect::<BTreeMap<_, _>>(), expected);
    }
}

#[test]
fn curves_equal_single_replays_on_a_real_trace() {
    let (sandbox, flags) = (Sandbox::new(), format!("{SORT} --page-size 64 --limit 1500000"));
    let curve = sandbox.entry(&format!("missrate curve {flags}"));
    for result in
        items(&sandbox.entry(&format!("missrate run {flags} -p opt,lru -k 3..100%")), "results")
    {
        assert!(items(&curve, "results").contains(result), "{result}");
    }
}

#[test]
fn a_loop_has_its_knee_at_its_length() {
    let entry = Sandbox::new()
        .entry("missrate generate cyclic --pages 100 -n 1e4 | missrate curve - -p lru");
    assert_eq!(
        entry["knees"],
        json!([{"policy": "lru", "size": 100, "miss_rate": 0.01, "from_size": 75, "from_miss_rate": 1.0}])
    );
}

#[test]
fn bounds_are_given_only_where_proved() {
    let sandbox = Sandbox::new();
    let augment = |flags: &str| {
        sandbox.entry(&format!(
            "missrate generate cyclic --pages 30 | missrate augment - -k 20 {flags}"
        ))
    };
    let entry = augment("-p lru");
    assert_eq!(column(&entry, "opt_size"), json!([20, 18, 15, 10, 5]));
    assert_eq!(column(&entry, "bound"), json!([20.0, 20.0 / 3.0, 20.0 / 6.0, 20.0 / 11.0, 1.25]));
    assert_eq!(
        column(&augment("-p clock,lifo,arc --opt-sizes 20"), "bound"),
        json!([20.0, null, null])
    );
    assert_eq!(column(&augment("-p lru --opt-sizes 20 --warmup 5"), "bound"), json!([null]));
    assert_eq!(column(&augment("-p lru --opt-sizes 10,20 --ways 2"), "bound"), json!([2.0, null]));
    let marking = column(&augment("-p marking --opt-sizes 10,20"), "expected_bound");
    assert!(
        (marking[0].as_f64().unwrap() - 2.0 * 3.597_739_657).abs() < 1e-8 && marking[1].is_null()
    );
}

#[test]
fn an_unreachable_target_names_the_floor() {
    let ran = Sandbox::new().ok("missrate size --sequence 'a b a b' --target 0.1,50% -p lru");
    assert!(
        ran.out.contains("floor of 50.0%")
            && ran.out.contains("--warmup")
            && ran.out.contains("2 frames")
    );
}

#[test]
fn info_counts_by_hand() {
    let sandbox = Sandbox::new();
    sandbox.write("t", "I  00000ffe,4\n L 00002000,8\n S 00000000,8\ntalk\n M 00000008,8\n");
    let entry = sandbox.entry("missrate info t -k 2");
    assert_eq!(
        entry["records_by_kind"],
        json!({"fetches": 1, "loads": 1, "stores": 1, "modifies": 1})
    );
    assert_eq!(entry["references_by_kind"]["fetches"], 2);
    assert_eq!(
        json!(["spanning_accesses", "skipped_lines", "footprint_bytes"].map(|name| &entry[name])),
        json!([1, 1, 12288])
    );
    assert_eq!(entry["reuse_distance"], json!({"p50": 1, "p90": 3, "p99": 3, "p999": 3, "max": 3}));
    assert_eq!(
        entry["results"][0]["phase_length"],
        json!({"p50": 2, "p90": 3, "p99": 3, "p999": 3, "max": 3})
    );
}

#[test]
fn blame_charges_a_miss_to_the_last_instruction() {
    let sandbox = Sandbox::new();
    sandbox.write("t", "I  00001000,4\n L 00005000,8\nI  00001004,4\n L 00006000,8\n L 00006008,8\n S 00005000,8\n");
    let entry = sandbox.entry("missrate blame t -k 1 --accesses data");
    assert_eq!(
        json!(["address", "references", "misses"].map(|name| column(&entry, name))),
        json!([["0x1004", "0x1000"], [3, 1], [2, 1]])
    );
    let warm = sandbox.entry("missrate blame t -k 1 --accesses data --warmup 2");
    assert_eq!(json!(["references", "misses"].map(|name| column(&warm, name))), json!([[2], [1]]));
    sandbox.refuses("missrate blame fixtures/inputs/course.trace", "no instruction addresses");
}

#[test]
fn a_search_that_gives_up_early_still_ends_on_a_threshold() {
    // The trace has several blocks. A size that is too small passes the goal within the first two,
    // and the noisy warm-up alone has more misses than the goal allows.
    let key = |at: u64| naive::split_mix(7, at) % if at < 40_000 { 400 } else { 24 };
    let sandbox = holding(&(0..150_000).map(key).collect::<Vec<_>>());
    let flags = "t --warmup 40000 -p opt,fifo,clock,arc";
    let run = sandbox.entry(&format!("missrate run {flags} -k 1..40:1"));
    for found in items(&sandbox.entry(&format!("missrate size {flags} --target 2%,20%")), "results")
    {
        let misses = |size: u64| {
            let is_own =
                |result: &&Value| result["policy"] == found["policy"] && result["size"] == size;
            items(&run, "results").iter().find(is_own).unwrap()["misses"].as_f64().unwrap()
        };
        let (size, goal) =
            (found["size"].as_u64().unwrap(), found["target"].as_f64().unwrap() * 110_000.0);
        assert_eq!(found["misses"].as_f64(), Some(misses(size)));
        assert!(misses(size) <= goal && misses(size - 1) > goal, "{found}");
    }
}

#[test]
fn a_direct_mapped_cache_breaks_even_at_opts_own_size() {
    let augment = "missrate generate cyclic --pages 300 | missrate augment - -p lru --ways 1 -k 300 --opt-sizes 300";
    assert_eq!(Sandbox::new().entry(augment)["break_even"][0]["size"], 300);
}
