//! Work that is shared among threads gives what one thread gives.

use crate::support::{SORT, Sandbox};

#[test]
fn chunks_that_are_paged_out_of_turn_give_the_same_answers() {
    let sandbox = Sandbox::new();
    for command in [
        "run -p opt,lru,lirs,lfu,wtinylfu -k 8,64 --page-size 1,64,100 --limit 1500000",
        "run -p mru,arc -k 16 --ways 4 --write-backs --skip 300001 --limit 700000 --window 9999",
        "blame -k 16 --by address --top 100000 --warmup 200000 --limit 2000000",
        "blame -k 16 --page-size 64 --by address --top 100000 --accesses data",
        "info -k 8 --page-size 16 --accesses instructions",
        "size --target 1%,0.1% --limit 1000000",
    ] {
        let answer = |threads: usize| {
            sandbox
                .ok(&format!("missrate {command} {SORT} --threads {threads} --format json"))
                .json()
        };
        assert!(answer(1) == answer(3), "{command}");
    }
}

#[test]
fn small_traces_side_by_side_keep_their_order_warnings_and_errors() {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir many");
    for number in 10..30 {
        sandbox
            .ok(&format!("missrate generate zipf --pages {number} -n {number}00 -o many/{number}"));
    }
    sandbox.ok("printf ' L 10,4\\n L 20,4\\n' | tee many/12 > many/27; : > many/15");
    let run = |threads: usize| {
        let output =
            sandbox.sh(&format!("missrate run many -k 4 --threads {threads} --format json"));
        (output.code, output.out, output.err)
    };
    let alone = run(1);
    assert!(alone.0 == 2 && alone.2.matches("page 0").count() == 2, "{alone:?}");
    assert_eq!(run(4), alone);
}

/// With write-backs, each miss goes to the policy.
#[test]
fn thrashing_is_counted_as_the_plain_loop_counts_it() {
    let sandbox = Sandbox::new();
    let counts = |flags: &str| {
        let choice = "-p lfu,lifo,mru -k 1,2,3,5,9,17,33,65,129 --warmup 12345 --window 500000";
        let json =
            sandbox.ok(&format!("missrate run {SORT} {choice} {flags} --format json")).json();
        let results = json["traces"][0]["results"].as_array().unwrap().iter();
        Vec::from_iter(
            results.map(|result| (result["evictions"].clone(), result["windows"].clone())),
        )
    };
    assert_eq!(counts("--threads 1"), counts("--write-backs"));
}
