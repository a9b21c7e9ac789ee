//! Resource augmentation: a policy with k frames against OPT with h ≤ k.

use serde::Serialize;

use super::bisection::{Shown, smallest_sizes};
use crate::analysis::sweep::{ascending, round_to_ways};
use crate::analysis::{Run, Sizes, Sweep, ratio};
use crate::error::{Result, refuse};
use crate::pages::{Trace, TraceSummary};
use crate::policy::{Guarantee, Policies, PolicyChoice};

/// The default sizes of OPT, in hundredths of k.
const OPT_SHARES: [u128; 5] = [100, 90, 75, 50, 25];

#[derive(Serialize)]
pub struct Augmentation {
    #[serde(flatten)]
    pub trace: TraceSummary,
    pub ways: Option<u64>,
    pub seed: u64,
    /// By policy, then by k, then by falling h.
    pub results: Vec<Matchup>,
    /// By policy, then by falling h.
    pub break_even: Vec<BreakEven>,
}

#[derive(Serialize)]
pub struct Matchup {
    pub policy: String,
    pub size: u64,
    pub opt_size: u64,
    pub misses: u64,
    pub opt_misses: u64,
    pub ratio: Option<f64>,
    /// What is proved for every run.
    pub bound: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub write_backs: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_misses: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_ratio: Option<f64>,
    /// 2·H(k), where that is below `bound`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_bound: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_misses: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stddev_misses: Option<f64>,
}

/// The frames with which a policy misses no more than OPT does with `opt_size`.
#[derive(Serialize)]
pub struct BreakEven {
    pub policy: String,
    pub opt_size: u64,
    pub size: Option<u64>,
}

/// H(k) = 1 + 1/2 + … + 1/k.
pub fn harmonic(k: u64) -> f64 {
    const SUMMED: u64 = 1 << 16;
    const EULER: f64 = 0.577_215_664_901_532_9;
    match k {
        ..=SUMMED => (1..=k).rev().map(|term| 1.0 / term as f64).sum(),
        _ => libm::log(k as f64 + 0.5) + EULER,
    }
}

/// Sleator and Tarjan's k ÷ (k − h + 1), where it is proved: from an empty cache, and with sets
/// only if both caches have the same.
pub fn proved_bound(run: &Run, policy: &PolicyChoice, k: u64, h: u64) -> Option<f64> {
    let is_proved =
        matches!(policy.about().guarantee, Guarantee::Conservative | Guarantee::Marking);
    match run.ways {
        _ if !is_proved || run.trace.warmup > 0 => None,
        Some(ways) => (h == k).then_some(ways as f64),
        None => Some(k as f64 / (k - h + 1) as f64),
    }
}

impl Augmentation {
    pub fn of(trace: &Trace, sweep: &Sweep, opt_sizes: &Sizes) -> Result<Self> {
        let mut ks = sweep.sizes.resolve(&trace.summary, sweep.ways)?;
        if sweep.sizes.is_default() {
            ks = vec![ks[(ks.len() - 1) / 2]];
        }
        let given = (!opt_sizes.is_default())
            .then(|| opt_sizes.resolve(&trace.summary, sweep.ways))
            .transpose()?;
        if let Some(&h) = given.iter().flatten().find(|&&h| h > ks[ks.len() - 1]) {
            let k = ks[ks.len() - 1];
            refuse!(
                "OPT may not have more frames than the policy, but h = {h} exceeds k = {k}. Lower --opt-sizes or raise --sizes"
            );
        }
        let hs_for = |k: u64| -> Vec<u64> {
            let share = |share| {
                round_to_ways((u128::from(k) * share / 100) as u64, sweep.ways.unwrap_or(1))
            };
            let hs = given.clone().unwrap_or_else(|| ascending(OPT_SHARES.map(share)));
            hs.into_iter().rev().filter(|&h| h <= k).collect()
        };
        let hs = ascending(ks.iter().flat_map(|&k| hs_for(k)));

        let online = Sweep { sizes: Sizes::frames(ks), ..sweep.clone() }.run(trace)?;
        let opt = Sweep::new(Policies::of([PolicyChoice::OPT]), Sizes::frames(hs.clone()));
        let opt = Sweep { ways: sweep.ways, ..opt }.run(trace)?.results;

        let mut results = Vec::new();
        for (policy, row) in sweep.policies.iter().zip(online.by_policy()) {
            for (result, h) in row
                .iter()
                .flat_map(|result| hs_for(result.size).into_iter().map(move |h| (result, h)))
            {
                let opt_misses = opt[hs.partition_point(|&other| other < h)].misses;
                let bound = proved_bound(&online, policy, result.size, h);
                let in_expectation = result
                    .expected_misses
                    .map(|_| 2.0 * harmonic(sweep.ways.unwrap_or(result.size)));
                results.push(Matchup {
                    policy: result.policy.clone(),
                    size: result.size,
                    opt_size: h,
                    misses: result.misses,
                    opt_misses,
                    ratio: ratio(result.misses as f64, opt_misses as f64),
                    bound,
                    write_backs: result.write_backs,
                    expected_misses: result.expected_misses,
                    expected_ratio: result
                        .expected_misses
                        .and_then(|misses| ratio(misses, opt_misses as f64)),
                    expected_bound: in_expectation
                        .filter(|&tighter| bound.is_some_and(|bound| tighter < bound)),
                    mean_misses: result.mean_misses,
                    stddev_misses: result.stddev_misses,
                });
            }
        }

        let goals: Vec<u64> = opt.iter().rev().map(|result| result.misses).collect();
        let shown = Shown {
            results: online.by_policy().collect(),
            sizes: [online.sizes(), hs.clone()].concat(),
        };
        let rows = sweep.policies.iter().zip(smallest_sizes(trace, sweep, &goals, &shown)?);
        let break_even = rows.flat_map(|(policy, row)| {
            hs.iter().rev().zip(row).map(|(&opt_size, found)| BreakEven {
                policy: policy.name().into(),
                opt_size,
                size: found.map(|found| found.size),
            })
        });
        let break_even = break_even.collect();
        Ok(Self { trace: online.trace, ways: sweep.ways, seed: sweep.seed, results, break_even })
    }
}
