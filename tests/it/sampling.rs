//! Estimates from a share of the pages.

use serde_json::{Value, json};

use crate::support::{SORT, Sandbox, column};

fn numbers(entry: &Value, field: &str) -> Vec<f64> {
    serde_json::from_value(column(entry, field)).unwrap()
}

#[test]
fn a_sample_of_everything_is_exact() {
    let sandbox = Sandbox::new();
    for source in [
        format!("{SORT} --limit 200000 --warmup 999 -k 4,16 --write-backs"),
        "fixtures/layouts/access.log --warmup 5 -k 3 -p all,gdsf".into(),
        "fixtures/layouts/access.log --warmup 5 -k 4KiB,9KiB".into(),
        "fixtures/layouts/op-count.csv -k 4KiB".into(),
    ] {
        let [exact, sampled] = ["", "--sample 100%"]
            .map(|flag| sandbox.entry(&format!("missrate run {source} {flag}")));
        for field in ["misses", "evictions", "missed_bytes", "write_backs", "cold_misses"] {
            assert_eq!(column(&exact, field), column(&sampled, field), "{source}: {field}");
        }
    }
}

#[test]
fn estimates_are_within_their_errors_for_numbers_text_and_bytes() {
    let sandbox = Sandbox::new();
    sandbox.ok(
        "missrate generate zipf --pages 50000 -n 4e5 -o numbers && sed 's/^/key-/' numbers > text",
    );
    sandbox
        .ok("awk 'BEGIN { print \"key,size\" } { print $1 \",\" 1 + $1 % 199 }' numbers > sized");
    for source in
        ["numbers -k 2000,10000", "text -k 2000,10000 --warmup 50000", "sized -k 200KiB,1MiB"]
    {
        let run =
            |flag: &str| sandbox.entry(&format!("missrate run {source} -p opt,lru,s3fifo {flag}"));
        let [exact, sampled] = [run(""), run("--sample 10%")];
        assert_eq!(
            json!([sampled["sample"], sampled["references"]]),
            json!([0.1, exact["references"]])
        );
        let pairs = numbers(&exact, "miss_rate").into_iter().zip(numbers(&sampled, "miss_rate"));
        for ((rate, estimate), error) in pairs.zip(numbers(&sampled, "miss_rate_error")) {
            assert!(
                error < 0.02 && (rate - estimate).abs() < 4.0 * error,
                "{source}: {rate} {estimate} {error}"
            );
        }
    }
    for command in ["curve", "size --target 30%", "report -o -"] {
        assert!(
            sandbox
                .ok(&format!("missrate {command} numbers -p lru --sample 10%"))
                .out
                .contains("ESTIMATES")
        );
    }
    assert!(
        sandbox
            .ok("missrate run numbers -p lru -k 300 --sample 10%")
            .err
            .contains("pass --sample 20%")
    );
    sandbox.ok("missrate run numbers -p lru -k 2000 --sample 10% --seed 3 --format json -o base && missrate check numbers --baseline base");
    for flags in ["--sample 20%", "--seed 4"] {
        sandbox.exits(2, &format!("missrate check numbers --baseline base {flags}"));
    }
    sandbox.refuses("missrate run numbers --sample 10% --ways 2", "--ways");
    sandbox.refuses("missrate run --sequence a --sample 0.01%", "keeps none");
}

/// SplitMix64's step, applied to a key and the step of the seed, puts these in the lowest tenth.
#[test]
fn the_hash_never_changes() {
    let mix = |value: u64| {
        let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        value ^ value >> 31
    };
    let sandbox = Sandbox::new();
    let by_number = |key: u64| mix(key ^ mix(7));
    let by_text = |key: u64| {
        mix(mix(7) ^ 8 ^ u64::from_le_bytes(format!("k{key:07}").as_bytes().try_into().unwrap()))
    };
    for (format, hash) in [("%.0f", &by_number as &dyn Fn(u64) -> u64), ("k%07.0f", &by_text)] {
        let kept = (1..=1000).filter(|&key| hash(key) < u64::MAX / 10).count();
        let line = format!(
            "(seq -f {format} 1000; seq -f {format} 1000) | missrate run - -p lru -k 999 --sample 10% --seed 7"
        );
        assert_eq!(sandbox.entry(&line)["pages"], 10 * kept);
    }
}

#[test]
fn the_error_allows_for_a_hot_key_that_the_sample_lacks() {
    let sandbox = Sandbox::new();
    // Every other reference is to one key and hits. The rest, to keys of 1 to 9 references, all miss.
    let rounds = (0..9).flat_map(|round| (1..=30_000).filter(move |key| key % 9 >= round));
    sandbox.write("t", String::from_iter(rounds.map(|key| format!("0\n{key}\n"))));
    for seed in 0..6 {
        let entry =
            sandbox.entry(&format!("missrate run t -p lru -k 1000 --sample 10% --seed {seed}"));
        let [estimate, error] =
            ["miss_rate", "miss_rate_error"].map(|field| numbers(&entry, field)[0]);
        assert!((estimate - 0.5).abs() < 4.0 * error, "{seed}: {estimate} {error}");
    }
    sandbox
        .refuses("missrate check t -p lru -k 10 --sample 1% --max-miss-rate 100%", "fair estimate");
}

#[test]
fn a_sampled_size_has_a_range_that_usually_holds_the_exact_size() {
    let sandbox = Sandbox::new();
    sandbox.ok("missrate generate zipf --pages 2e4 --alpha 0.7 -n 1e5 -o keys");
    let size = "missrate size keys -p lru --target 50%";
    let exact = sandbox.entry(size)["results"][0]["size"].as_u64().unwrap();
    let holds_it = |seed: &u64| {
        let entry = sandbox.entry(&format!("{size} --sample 20% --seed {seed}"));
        let [low, own, high] = ["size_low", "size", "size_high"]
            .map(|name| entry["results"][0][name].as_u64().unwrap());
        assert!(low < own && own < high && high < 2 * low);
        (low..=high).contains(&exact)
    };
    assert!((0..12).filter(holds_it).count() >= 6);
}
