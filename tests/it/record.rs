//! Recording real programs, and blaming their code.

use serde_json::{Value, json};

use crate::support::{Sandbox, can_record, column};

const D1: &str = "--page-size 64 --ways 8 -k 32KiB --accesses data";
const LACKEY: &str = "valgrind --tool=lackey --trace-mem=yes --vex-guest-chase=no \
                      --vex-iropt-register-updates=allregs-at-each-insn";
/// With no compiler and no cached tool, the recorder falls back to Lackey.
const FALLING_BACK: &str = "CC=false XDG_CACHE_HOME=$PWD";

fn built(builds: &[&str]) -> Option<Sandbox> {
    let sandbox = can_record().then(Sandbox::new)?;
    sandbox.ok("cp fixtures/programs/* .");
    builds.iter().for_each(|build| _ = sandbox.ok(&format!("cc -O1 -g {build}")));
    Some(sandbox)
}

fn line_marked(sandbox: &Sandbox, file: &str) -> usize {
    sandbox.read(file).lines().position(|line| line.contains("// by column")).unwrap() + 1
}

#[test]
fn the_recorder_equals_lackey_one_for_one() {
    let Some(sandbox) = built(&["-static -pthread events.c -o events"]) else { return };
    let recorded = sandbox.ok("missrate record --clean-env -o own -- ./events");
    assert!(!recorded.err.contains("Lackey"), "{recorded:?}");
    let fallback =
        sandbox.ok(&format!("{FALLING_BACK} missrate record --clean-env -o lackey -- ./events"));
    assert!(fallback.err.contains("using Lackey") && fallback.err.contains("gcc"), "{fallback:?}");
    let [own, lackey] = ["own", "lackey"]
        .map(|name| sandbox.ok(&format!("missrate convert {name} --to lackey")).out);
    assert!(own.lines().count() > 1000 && own.contains(" M "));
    assert_eq!(own.lines().zip(lackey.lines()).find(|(a, b)| a != b), None);
    assert_eq!(own.len(), lackey.len());
}

#[test]
fn check_tells_row_order_from_column_order_in_lackey_traces() {
    let Some(sandbox) = built(&["matrix.c -o rows", "matrix.c -DBY_COLUMN -o columns"]) else {
        return;
    };
    for (program, trace) in [("rows", "first"), ("rows", "again"), ("columns", "columns.txt")] {
        sandbox.ok(&format!("{LACKEY} --log-file={trace} ./{program}"));
    }
    sandbox.ok(&format!("missrate run first -p lru {D1} --format json -o base.json"));
    sandbox.exits(0, "missrate check again --baseline base.json");
    sandbox.exits(1, "missrate check columns.txt --baseline base.json");
    let worst =
        &sandbox.entry(&format!("missrate blame columns.txt {D1} --binary columns"))["results"][0];
    assert_eq!(worst["line"], line_marked(&sandbox, "matrix.c"));
}

#[test]
fn blame_finds_the_column_loop_in_c_and_rust() {
    let Some(sandbox) = built(&[
        "matrix.c -DBY_COLUMN -o c",
        "matrix.c -DBY_COLUMN -no-pie -o fixed",
        "matrix.c -DBY_COLUMN -Dmain=work -shared -fPIC -o libm.so.9",
        "-xc - -xnone ./libm.so.9 -o shared <<< 'int work(void); int main(void) { return work(); }'",
    ]) else {
        return;
    };
    sandbox.ok("rustc -O -g matrix.rs -o rust");
    for (program, file, function) in [
        ("c", "matrix.c", "total"),
        ("fixed", "matrix.c", "total"),
        ("shared", "matrix.c", "total"),
        ("rust", "matrix.rs", "matrix::total"),
    ] {
        for by in ["line", "function"] {
            let entry = sandbox
                .ok(&format!("missrate blame {D1} --by {by} --format json -- ./{program}"))
                .json()["traces"][0]
                .take();
            let worst = &entry["results"][0];
            assert!(
                worst["function"] == function && worst["file"].as_str().unwrap().ends_with(file),
                "{worst}"
            );
            assert_eq!(worst["line"], line_marked(&sandbox, file));
            // Each of the 256 × 256 loads is to a line that was evicted since.
            assert!(worst["misses"].as_u64().unwrap() >= 65_000);
            assert_eq!(
                entry["misses"],
                column(&entry, "misses")
                    .as_array()
                    .unwrap()
                    .iter()
                    .filter_map(Value::as_u64)
                    .sum::<u64>()
            );
        }
    }
    let changed =
        sandbox.ok("missrate record -o t -- ./c && cp c moved && cp fixed c && missrate blame t");
    assert!(changed.err.contains("changed since the recording") && !changed.out.contains("total"));
    assert!(sandbox.ok(&format!("missrate blame t {D1} --binary moved")).out.contains("total"));
}

#[test]
fn lru_agrees_with_cachegrind() {
    let Some(sandbox) = built(&["matrix.c -DBY_COLUMN -o columns"]) else { return };
    let log =
        sandbox.ok("valgrind --tool=cachegrind --cache-sim=yes --D1=32768,8,64 ./columns").err;
    let theirs: f64 = log
        .split("D1  misses:")
        .nth(1)
        .unwrap()
        .split_whitespace()
        .next()
        .unwrap()
        .replace(',', "")
        .parse()
        .unwrap();
    let own = sandbox.ok(&format!("missrate run -p lru {D1} --format json -- ./columns")).json();
    assert!(
        (own["traces"][0]["results"][0]["misses"].as_f64().unwrap() / theirs - 1.0).abs() < 0.01
    );
}

#[test]
fn the_trace_says_how_the_program_ended() {
    let Some(sandbox) = built(&["-pthread events.c -o events"]) else { return };
    let record = |event: &str, code| {
        let ran = sandbox.exits(code, &format!("missrate record -o t -- ./events {event}"));
        let entry = sandbox.entry("missrate info t");
        assert_eq!(entry["complete"], code == 0, "{event}");
        (ran.err, entry["records_by_kind"]["stores"].as_u64().unwrap())
    };
    // The busy part of each case makes a million stores.
    for (event, code, words, millions) in [
        ("thread", 0, "recorded", 1),
        ("fork", 0, "recorded", 0),
        ("bad-exec", 0, "recorded", 1),
        ("exec", 2, "called exec", 1),
        ("fail", 2, "status 3", 1),
        ("crash", 2, "signal 11", 1),
        ("interrupt", 2, "interrupted", 1),
    ] {
        let (message, stores) = record(event, code);
        assert!(
            message.contains(words) && stores / 1_000_000 == millions,
            "{event}: {stores} {message}"
        );
    }
    sandbox.refuses("missrate record -o none -- ./nowhere", "no such program");
    sandbox.refuses(
        "PATH=$(dirname $(which missrate)) missrate record -o none -- ./events",
        "apt install valgrind",
    );
    assert!(!sandbox.path("none").exists());
}

#[test]
fn the_program_keeps_its_streams() {
    let Some(sandbox) = built(&[]) else { return };
    assert_eq!(sandbox.ok("echo hello | missrate record -o t -- cat").out, "hello\n");
    let ran = sandbox.ok("missrate run -p lru --format json -- echo hello");
    assert!(ran.err == "hello\n" && ran.json()["traces"][0]["name"] == "echo");
}

#[test]
fn a_clean_environment_makes_recordings_agree_even_when_two_build_at_once() {
    let Some(sandbox) = built(&["matrix.c -o rows"]) else { return };
    let record = "missrate record --clean-env -o";
    let ran = sandbox.ok(&format!(
        "export XDG_CACHE_HOME=\"$PWD/a home\"; {record} a -- ./rows & {record} b -- ./rows; wait $! || exit; mkdir deeper; cp rows deeper; cd deeper; \
         XDG_CACHE_HOME=$PWD/../a-much-longer-home PADDING=$(seq 999) {record} ../c -- ./rows"
    ));
    assert!(!ran.err.contains("Lackey"), "{ran:?}");
    let [a, b, c] = ["a", "b", "c"].map(|name| {
        sandbox.entry(&format!("missrate run {name} -p lru --page-size 64 -k 64"))["results"][0]
                ["misses"]
                .as_u64()
                .unwrap()
    });
    assert_eq!([b, c], [a, a]);
    let seen = sandbox.ok(&format!("SECRET=1 {record} t --env GIVEN=2 -- env")).out;
    assert!(seen.contains("GIVEN=2") && !seen.contains("SECRET"));
}

#[test]
fn a_suite_records_its_commands() {
    let Some(sandbox) = built(&["matrix.c -o app"]) else { return };
    sandbox.write("ci/missrate.toml", "[[case]]\nname = \"app\"\ncommand = [\"../app\"]\npolicies = \"lru\"\nsizes = 64\npage_size = 64\n");
    sandbox.ok("cd ci; missrate check --update");
    sandbox.ok("PADDING=$(seq 999) missrate check --config ci/missrate.toml --max-increase 0.1%");
    sandbox
        .exits(1, "cc -O1 matrix.c -DBY_COLUMN -o app; missrate check --config ci/missrate.toml");
}

#[cfg(target_arch = "x86_64")]
#[test]
fn recordings_match_counts_worked_out_by_hand() {
    let builds = [
        "-nostdlib -static unused_load.S -o loads",
        "-nostdlib -static skipped_branch.S -o branches",
    ];
    let Some(sandbox) = built(&builds) else { return };
    let fallback = format!("{FALLING_BACK} missrate record -o t --");
    for record in ["missrate record -o t --", &fallback, &format!("{LACKEY} --log-file=t")] {
        for (program, fetches, loads) in [("branches", 4005, 0), ("loads", 51_244, 10_240)] {
            let entry = sandbox.entry(&format!("{record} ./{program}; missrate info t"));
            let by_hand = json!({"fetches": fetches, "loads": loads, "stores": 0, "modifies": 0});
            assert_eq!(entry["records_by_kind"], by_hand, "{record} {program}");
        }
        assert_eq!(sandbox.entry("missrate run t -p lru -k 256")["results"][0]["misses"], 10_241);
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn an_instruction_that_valgrind_lacks_is_named_with_its_cure() {
    let Some(sandbox) = built(&["-nostdlib -static avx512.S -o wide"]) else { return };
    for setting in ["", FALLING_BACK] {
        let ran = sandbox.exits(2, &format!("{setting} missrate record -o t -- ./wide"));
        assert!(ran.err.contains("AVX-512") && ran.err.contains("-march=x86-64-v3"), "{ran:?}");
    }
}

#[test]
fn valgrind_takes_options_for_a_large_stack_and_many_threads() {
    let Some(sandbox) = built(&["-pthread events.c -o events"]) else { return };
    for (event, option, value) in
        [("deep", "--main-stacksize", 99_000_000), ("threads", "--max-threads", 700)]
    {
        let record = |flags: &str| format!("missrate record -o t {flags} -- ./events {event}");
        sandbox.refuses(&record(""), &format!("--valgrind-option={option}="));
        sandbox.ok(&record(&format!("--valgrind-option {option}={value}")));
    }
    sandbox.refuses("missrate record -o t --valgrind-option=--tool=none -- true", "depends on it");
    let case = "name = 'a'\ncommand = ['./events', 'deep']\nvalgrind_option = ['--main-stacksize=99000000']";
    sandbox
        .write("missrate.toml", format!("[[case]]\n{case}\npolicies = 'lru'"))
        .ok("missrate check --update");
}

#[test]
fn a_noexec_cache_folder_is_passed_over() {
    let Some(sandbox) = built(&[]) else { return };
    let script =
        "mkdir closed; mount -t tmpfs -o noexec none closed; export XDG_CACHE_HOME=$PWD/closed
                  missrate record -o own -- true; echo then >&2
                  TMPDIR=$PWD/closed missrate record -o lackey -- true";
    let Some(ran) = sandbox.with_mounts(script) else { return };
    let (first, second) = ran.err.split_once("then").unwrap();
    assert!(
        !first.contains("Lackey") && second.contains("using Lackey") && second.contains("noexec")
    );
}

#[test]
fn children_inherit_nothing_of_ours_and_are_not_waited_for() {
    let Some(sandbox) = built(&[]) else { return };
    let look = "sh -c 'ls /proc/self/fd; env | grep -c VALGRIND; true'";
    assert_eq!(sandbox.ok(&format!("missrate record -o t -- {look}")).out, sandbox.ok(look).out);
    for setting in ["", FALLING_BACK] {
        // The child lives until the recording is over.
        let waiting = "sh -c 'read line < gate & true'";
        sandbox.ok(&format!(
            "rm -f gate; mkfifo gate; {setting} timeout 60 missrate record -o t -- {waiting}; code=$?; echo > gate; exit $code"
        ));
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn lackey_logs_of_a_fork_are_complete_together_and_apart() {
    let builds = ["-pthread events.c -o dynamic", "-static -pthread events.c -o static"];
    let Some(sandbox) = built(&builds) else { return };
    for program in ["dynamic", "static"] {
        sandbox.ok(&format!("rm -rf logs; mkdir logs; for log in both apart.%p; do {LACKEY} --log-file=logs/$log ./{program} short-fork; done"));
        let check = "missrate check -p lru -k 8 --max-vs-opt 99";
        assert!(sandbox.ok(&format!("{check} logs")).out.contains("Passed: 3 results"));
        sandbox.refuses(&format!("sed 9000,29000d logs/both | {check} -"), "incomplete");
    }
}

#[test]
fn every_command_takes_a_program_and_still_takes_traces_after_dashes() {
    let Some(sandbox) = built(&["-static matrix.c -o app"]) else { return };
    sandbox.ok("missrate record -o ./-t --clean-env -- ./app");
    for command in [
        "info",
        "curve",
        "size --target 1%",
        "augment -p lru",
        "explain -k 2",
        "lists",
        "check --max-vs-opt 1e9",
    ] {
        let results = |source: &str| {
            let ran =
                sandbox.ok(&format!("missrate {command} --limit 9999 --format json {source}"));
            ran.json()["traces"][0]["results"].take()
        };
        assert_eq!(results("--clean-env -- ./app"), results("-- -t"), "{command}");
    }
    assert!(sandbox.ok("missrate convert --to lackey --limit 1 -- ./app").out.starts_with("I  "));
    sandbox.refuses("missrate check ./app --max-vs-opt 9", "after --");

    let unfinished = "GITHUB_ACTIONS=1 missrate check -p lru -k 1 --max-miss-rate 0 --format json -- printf half";
    assert!(sandbox.exits(1, unfinished).err.starts_with("half\n::error"));
}

#[test]
fn a_baseline_from_the_first_recorder_points_to_update() {
    let Some(sandbox) = built(&[]) else { return };
    let old = sandbox
        .ok("missrate run fixtures/v1/recorded.trace -p lru -k 1 --format json -o base.json");
    assert!(old.err.contains("older recorder"));
    let ran = sandbox.exits(1, "missrate check --baseline base.json --metric misses -- true");
    assert!(ran.out.contains("correction to the recorder") && ran.out.contains("--update"));
}

#[test]
fn blame_keeps_static_functions_of_one_name_apart_and_names_under_a_limit() {
    let Some(sandbox) = built(&[]) else { return };
    for (name, rounds) in [("a", 1000), ("b", 3000)] {
        let work = format!("for (int i = 0; i < {rounds}; i++) cell = i;");
        let source = format!(
            "volatile static int cell;\n__attribute__((noinline)) static void work(void) {{ {work} }}\nvoid {name}(void) {{ work(); }}"
        );
        sandbox.write(&format!("{name}.c"), source);
    }
    sandbox.write("main.c", "void a(void), b(void); int main(void) { a(); b(); }");
    for debug in ["-g", ""] {
        sandbox
            .ok(&format!("cc -O1 {debug} main.c a.c b.c -o app && missrate record -o t -- ./app"));
        sandbox.ok("missrate convert t --to missrate --limit 1e9 -o whole");
        let all = sandbox.entry("missrate info t --accesses data")["references"].as_u64().unwrap();
        for trace in ["t".into(), "whole".into(), format!("t --limit {}", all - 1)] {
            let entry =
                sandbox.entry(&format!("missrate blame {trace} --accesses data --by function"));
            let rows =
                entry["results"].as_array().unwrap().iter().filter(|row| row["function"] == "work");
            let mut references: Vec<_> =
                rows.map(|row| row["references"].as_u64().unwrap()).collect();
            references.sort();
            // The stores, and the load that returns.
            assert_eq!(references, [1001, 3001], "{debug} {trace}");
        }
    }
    let short = "missrate convert t --to missrate --limit 99 | missrate blame -";
    assert!(sandbox.entry(short)["results"][0]["object"].is_string());
}

#[test]
fn blame_refuses_a_binary_that_did_not_make_the_trace() {
    let Some(sandbox) = built(&[]) else { return };
    for linking in ["-pie", "-no-pie", "-static"] {
        for build in [
            "matrix.c -o right",
            "matrix.c -DBY_COLUMN -o edited",
            "-O0 matrix.c -o plain",
            "-pthread events.c -o other",
        ] {
            sandbox.ok(&format!("cc -O1 -g {linking} {build}"));
        }
        sandbox.ok(&format!("{LACKEY} --log-file=t ./right"));
        for flags in ["", "--accesses data --skip 99"] {
            assert!(
                sandbox
                    .ok(&format!("missrate blame t --binary right {flags}"))
                    .err
                    .contains("checksum")
            );
        }
        for wrong in ["plain", "other"] {
            sandbox.refuses(&format!("missrate blame t --binary {wrong}"), "that was traced");
        }
        let edited = sandbox.sh("missrate blame t --binary edited");
        assert!(edited.code == 2 || edited.err.contains("very build"), "{edited:?}");
    }
}

#[test]
fn recordings_agree_wherever_the_environment_ends() {
    if !can_record() {
        return;
    }
    let sandbox = Sandbox::new();
    for value in ["a", "ab", "abc", "abcd"] {
        let line = format!(
            "missrate record --clean-env --env A={value} -o trace -- true && missrate convert trace --to lackey"
        );
        assert!(sandbox.ok(&line).out == sandbox.ok(&line).out, "with A={value}");
    }
}
