//! The gate.

use serde_json::{Value, json};

use crate::support::{Sandbox, column};

/// `old` has 100 misses in 1,000 references. `worse` has 102, and `shorter` 100 in 500.
fn with_baseline() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, pages, references) in
        [("old", 100, 1000), ("worse", 102, 1000), ("shorter", 100, 500), ("better", 50, 1000)]
    {
        sandbox.ok(&format!("missrate generate cyclic --pages {pages} -n {references} -o {name}"));
    }
    sandbox.ok("missrate run $PWD/old -p lru -k 200 --format json -o base.json");
    sandbox
}

#[test]
fn limits_decide_the_exit_code() {
    let sandbox = with_baseline();
    for (arguments, code) in [
        ("old --baseline base.json --max-increase 0", 0),
        ("worse --baseline base.json", 1),
        ("worse --baseline base.json --max-increase 2%", 0),
        ("worse --baseline base.json --max-increase 0.0199", 1),
        ("shorter --baseline base.json", 1),
        ("shorter --baseline base.json --metric misses", 0),
        ("old --baseline base.json --max-miss-rate 9%", 1),
        ("old --baseline base.json --max-vs-opt 1", 0),
        ("old --baseline base.json -p LRU -k 200% --seed 0", 0),
        ("old -p lru -k 200 --max-miss-rate 10%", 0),
        ("old -p lru -k 99 --max-vs-opt 5", 1),
    ] {
        sandbox.exits(code, &format!("missrate check {arguments}"));
    }
    assert!(sandbox.ok("missrate check better --baseline base.json").out.contains("--update"));
    let collapsed = sandbox.ok("yes 1 | head -n 99 | missrate check - --baseline base.json").out;
    assert!(collapsed.contains("same workload") && !collapsed.contains("--update"));
    assert!(sandbox.entry("missrate check worse --baseline base.json --update")["results"][0]["baseline_misses"].is_null());
    assert!(!sandbox.read("base.json").contains('/'));
}

#[test]
fn a_gate_never_passes_without_comparing() {
    let sandbox = with_baseline();
    sandbox
        .write("blank", "")
        .write("hollow", r#"{"schema": 1, "traces": []}"#)
        .write("later", r#"{"schema": 2}"#);
    sandbox.ok("missrate run old worse -p lru -k 200 --format json -o two.json; missrate augment old --format json -o other.json");
    sandbox.ok("missrate run fixtures/inputs/clean.lackey -k 3 --page-size 64,4K --format json -o lackey.json");
    for (arguments, words) in [
        ("old", "nothing to check"),
        ("old --max-increase 1% --max-miss-rate 50%", "needs a baseline"),
        ("old --baseline nowhere", "cannot read the baseline"),
        ("old --baseline blank", "empty"),
        ("old --baseline hollow", "empty"),
        ("old --baseline later", "schema 2"),
        ("old --baseline other.json", "not a baseline"),
        ("blank --baseline base.json", "empty"),
        ("old --baseline two.json", "worse: it is in the baseline, but was not run"),
        ("old worse better --baseline two.json", "better: it is not in the baseline"),
        ("old --baseline base.json --max-increase 2", "2%"),
        ("fixtures/inputs/cut-off.zst --baseline lackey.json", "truncated"),
        ("fixtures/inputs/killed.lackey --baseline lackey.json", "--allow-incomplete"),
        ("fixtures/inputs/clean.lackey --baseline lackey.json --page-size 64", "contradicts"),
        ("fixtures/inputs/clean.lackey --baseline lackey.json -p lru", "contradicts"),
        ("fixtures/inputs/killed.lackey --max-vs-opt 99 --limit 5", "--allow-incomplete"),
        ("old --baseline new.json --update -o ./new.json", "another output"),
        ("old --baseline lackey.json", "keys contradicts"),
        ("", "missrate.toml"),
    ] {
        sandbox.refuses(&format!("missrate check {arguments}"), words);
    }
    for flag in [
        "-k 100",
        "-p fifo",
        "--seed 1",
        "--ways 2",
        "--warmup 1",
        "--skip 1",
        "--limit 9",
        "--page-size 4K",
    ] {
        sandbox.refuses(
            &format!("missrate check old --baseline base.json {flag}"),
            "contradicts the baseline",
        );
    }
    sandbox.ok(
        "missrate check fixtures/inputs/killed.lackey --baseline lackey.json --allow-incomplete",
    );
    sandbox.ok("missrate check worse old --baseline two.json");
}

#[test]
fn a_baseline_carries_its_settings() {
    let sandbox = Sandbox::new();
    for (trace, flags) in [
        (
            "clean.lackey",
            "--page-size 16 --accesses data --ways 2 --warmup 3 --skip 2 --limit 19 --seed 7",
        ),
        ("third-column.csv", "--column 3"),
    ] {
        let run = sandbox.entry(&format!("missrate run fixtures/inputs/{trace} {flags} -k 2,4"));
        sandbox.write("base.json", json!({"schema": 1, "traces": [run]}).to_string());
        let checked = sandbox.entry(&format!(
            "missrate check - --baseline base.json --max-increase 0 < fixtures/inputs/{trace}"
        ));
        assert_eq!(column(&checked, "misses"), column(&run, "misses"));
    }
}

#[test]
fn marking_is_gated_on_its_expectation() {
    let sandbox = Sandbox::new();
    // Whatever its seed, Marking misses a whole number of times, and 7.5 in expectation.
    let check = "missrate check --sequence 'a b c a b c a b c' -p marking -k 2 --max-miss-rate";
    for seed in 0..4 {
        sandbox.exits(0, &format!("{check} 83.4% --seed {seed}"));
        sandbox.exits(1, &format!("{check} 83.3% --seed {seed}"));
    }
}

const SUITE: &str = "[defaults]\npolicies = [\"lru\"]\nsizes = [200]\n\n[[case]]\nname = \"one\"\ntrace = \"../old\"\n\n[[case]]\nname = \"two\"\ntrace = \"../now\"\nmax_increase = \"1.5%\"\n";

#[test]
fn a_suite_changes_its_baseline_only_on_update() {
    let sandbox = with_baseline();
    sandbox.write("ci/missrate.toml", SUITE).ok("cp old now");
    sandbox.refuses("cd ci; missrate check", "--update");
    sandbox.ok("cd ci; missrate check --update");
    let stored = sandbox.read("ci/missrate.baseline.json");
    sandbox.ok("cp better now; missrate check --config ci/missrate.toml");
    let failed = sandbox.exits(1, "cp worse now; cd ci; missrate check").out;
    assert!(
        failed.starts_with("two\n") && failed.contains("+2.00%") && failed.contains("+1.5%"),
        "{failed}"
    );
    sandbox.exits(2, "rm now; cd ci; missrate check --update");
    assert_eq!(sandbox.read("ci/missrate.baseline.json"), stored);
    sandbox.ok("cp worse now; cd ci; missrate check --update && missrate check");

    for (from, to, words) in [
        (
            "max_increase",
            "max_increse",
            "line 12: unknown key `max_increse`; did you mean `max_increase`",
        ),
        ("[defaults]", "[default]", "line 1"),
        ("[200]", "[0]", "line 3: sizes"),
        ("[200]", "[100]", "contradicts"),
        ("\"two\"", "\"one\"", "two cases"),
        ("\"two\"", "\"three\"", "was not run"),
        ("trace = \"../old\"", "", "line 5: a case needs either"),
    ] {
        sandbox
            .write("ci/missrate.toml", SUITE.replace(from, to))
            .refuses("cd ci; missrate check", words);
    }
}

#[test]
fn ci_services_get_their_formats() {
    let sandbox = with_baseline();
    let ran = sandbox.exits(
        1,
        "GITHUB_ACTIONS=true missrate check worse --baseline base.json --junit j.xml --format json",
    );
    assert_eq!(ran.json()["traces"][0]["results"][0]["baseline_misses"], 100);
    assert!(ran.err.starts_with(
        "::error title=missrate::worse: lru at 200 frames: the miss rate rose by 2.00%25"
    ));
    assert!(sandbox.read("j.xml").contains("tests=\"1\" failures=\"1\" errors=\"0\""));
    sandbox.exits(2, "missrate check worse --baseline nowhere --junit j.xml");
    assert!(sandbox.read("j.xml").contains("errors=\"1\""));

    let run = |format: &str| -> Value {
        sandbox.ok(&format!("missrate run old -p lru -k 200 --format {format}")).json()
    };
    assert_eq!(
        run("bencher"),
        json!({"old/lru/200": {"miss-rate": {"value": 0.1}, "misses": {"value": 100}}})
    );
    let entry = json!({"name": "old/lru/200", "unit": "misses per reference", "value": 0.1, "extra": "100 misses in 1,000 references"});
    assert_eq!(run("github-action-benchmark"), json!([entry]));
}

#[test]
fn the_library_gives_the_same_verdict() {
    let sandbox = with_baseline();
    let baseline = missrate::Baseline::open(sandbox.path("base.json")).unwrap();
    let check =
        |name| missrate::Gate::default().check(sandbox.path(name), &baseline.runs()[0]).unwrap();
    assert!(check("old").passed && !check("worse").passed);
    assert!(check("worse").to_string().contains("was 100 misses in 1,000 references, now 102"));
}

#[test]
fn a_bare_1_is_as_ambiguous_as_a_bare_2() {
    let sandbox = with_baseline();
    sandbox.refuses("missrate check old --max-miss-rate 1", "1% or 100%");
    assert!(sandbox.ok("missrate size old --target 1.0").out.contains("at most 100%"));
    let suite = "baseline = false\n[[case]]\nname = 'a'\ntrace = 'old'\nmax_miss_rate = 1.0\nenv = { A = 1 }";
    let warnings = sandbox.write("one.toml", suite).ok("missrate check --config one.toml").err;
    assert!(warnings.contains("nothing exceeds") && warnings.contains("env applies to a command"));
    sandbox.ok("missrate check old --max-miss-rate 100%");
}

#[test]
fn a_verdict_is_no_baseline() {
    let sandbox = with_baseline();
    sandbox.ok("missrate check old -p random -k 8 --ways 2 --seed 3 --max-vs-opt 9 --format json -o v.json");
    sandbox.refuses("missrate check old --baseline v.json", "verdict of a check");
}

#[test]
fn exit_code_2_leaves_no_pass_standing() {
    let sandbox = with_baseline();
    sandbox.write("broken.toml", "[[case").write("blank", "");
    for format in ["json", "csv", "table", "markdown"] {
        let outputs = format!("--format {format} -o out --junit j.xml");
        for arguments in [
            "nowhere --baseline base.json",
            "old --baseline nowhere",
            "old blank --max-vs-opt 9",
            "old --update",
            "--config broken.toml",
            "old --max-miss-rate 1",
            "old --no-such-flag -z",
            "old --max-vs-opt 9 --max-vs-opt 8",
        ] {
            sandbox.ok(&format!("missrate check old --baseline base.json {outputs}"));
            sandbox.exits(2, &format!("missrate check {arguments} {outputs}"));
            let (out, junit) = (sandbox.read("out"), sandbox.read("j.xml"));
            let has_failed = match format {
                "json" => serde_json::from_str::<Value>(&out).unwrap()["passed"] == false,
                "csv" => out.contains("false,"),
                _ => out.contains("ERROR") && !out.contains("Passed"),
            };
            assert!(has_failed && junit.contains("errors=\"1\""), "{arguments}: {out}");
        }
    }
    // A file that is no verdict may be an input that was never reached.
    let stored = sandbox.read("base.json");
    sandbox.exits(2, "missrate check --config broken.toml -o base.json --junit base.json");
    assert_eq!(sandbox.read("base.json"), stored);
    sandbox.exits(2, "missrate check old --baseline new --update -o new");
    assert!(!sandbox.path("new").exists());
}

#[test]
fn an_update_gives_a_new_trace_every_setting_and_names_what_it_drops() {
    let sandbox = Sandbox::new();
    sandbox.ok("for name in a b; do cp fixtures/inputs/clean.lackey $name; done");
    sandbox
        .ok("missrate run a -p lru -k 4 --page-size 64,4K --ways 1,2 --format json -o base.json");
    let added = sandbox.ok("missrate check a b --baseline base.json --update --format json");
    assert_eq!(added.json()["traces"].as_array().unwrap().len(), 8);
    assert!(!added.err.contains("no longer"));
    sandbox.ok("missrate check b a --baseline base.json --max-increase 0");
    sandbox.refuses("missrate check a b --baseline base.json --ways 2", "--ways 2 contradicts");
    let dropped = sandbox.ok("missrate check a --baseline base.json --update --page-size 64").err;
    assert!(dropped.contains("no longer holds a at pages of 4 KiB with 1-way sets, "), "{dropped}");
    assert!(dropped.trim_end().ends_with(" and b"), "{dropped}");
}

#[test]
fn extra_hits_do_not_hide_more_misses() {
    let sandbox = with_baseline();
    // 150 misses in 1,900 references: the rate falls from 10% to 7.9%.
    sandbox.ok("missrate generate cyclic --pages 150 -n 1900 -o padded");
    let ran = sandbox.ok("GITHUB_ACTIONS=1 missrate check padded --baseline base.json");
    assert!(ran.err.contains("warning: padded: lru at 200 frames: misses rose by 50.0%"));
    assert!(ran.out.contains("::warning") && !ran.out.contains("better"), "{ran:?}");
    for (trace, code) in [("padded", 1), ("shorter", 1), ("old", 0)] {
        let check =
            format!("missrate check {trace} --baseline base.json --metric miss-rate,misses");
        sandbox.exits(code, &check);
    }
    let same_misses =
        "missrate generate cyclic --pages 100 -n 1900 | missrate check - --baseline base.json";
    assert!(!sandbox.ok(same_misses).out.contains("better"));
}

#[test]
fn every_case_and_annotation_has_a_name_of_its_own() {
    let sandbox = Sandbox::new();
    let flags = "fixtures/inputs/clean.lackey -p lru -k 4 --page-size 64,4K --ways 1,2";
    let ran = sandbox.exits(
        1,
        &format!("GITHUB_ACTIONS=1 missrate check {flags} --max-miss-rate 0 --junit j.xml"),
    );
    let benchmarks = sandbox.ok(&format!("missrate run {flags} --format bencher")).out;
    for name in ["64B/1-way", "64B/2-way", "4096B/1-way", "4096B/2-way"] {
        assert!(sandbox.read("j.xml").contains(&format!("classname=\"clean.lackey/{name}\"")));
        assert!(ran.out.contains(&format!("::clean.lackey/{name}: lru")));
        assert!(benchmarks.contains(&format!("clean.lackey/{name}/lru/4")));
    }
}
