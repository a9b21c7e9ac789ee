//! Endless synthetic and adversarial sequences of keys, which count from 1.

use serde::{Deserialize, Serialize};

use crate::error::{Result, refuse};
use crate::pages::PageId;
use crate::policy::parts::Rng;
use crate::policy::{Policies, PolicyChoice};
use crate::replay::Stepper;
use crate::words::grouped;

/// Frames × simulated runs.
const MAX_ADVERSARY_FRAMES: u64 = 1 << 24;
/// The runs from which an oblivious adversary judges a randomised policy.
const OBLIVIOUS_RUNS: u64 = 64;

/// A kind of endless sequence. Its keys count from 1.
///
/// ```
/// use missrate::theory::Generator;
/// use missrate::{Context, ReadOptions, Sweep, Trace};
///
/// let adversary = Generator::Adversary { against: "lru".parse()?, frames: 4, oblivious: false };
/// let keys: Vec<u64> = adversary.keys(0)?.take(100).collect();
/// let trace = Trace::from_key_numbers(&keys, &ReadOptions::default(), &Context::default())?;
/// assert_eq!(Sweep::new("lru".parse()?, "4".parse()?).run(&trace)?.results[0].misses, 100);
/// # Ok::<(), missrate::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Generator {
    /// Each key in turn, over and over.
    Cyclic {
        /// The distinct keys.
        pages: u64,
    },
    /// Independent and uniform.
    Uniform {
        /// The distinct keys.
        pages: u64,
    },
    /// Independent and skewed: key i comes in proportion to 1 ÷ i^alpha.
    Zipf {
        /// The distinct keys.
        pages: u64,
        /// The skew. 0 is uniform.
        alpha: f64,
    },
    /// Over `frames + 1` keys, always the one that a policy does not hold.
    Adversary {
        /// One online policy.
        against: Policies,
        /// Its size.
        frames: u64,
        /// Do not see its coin flips, and judge it from runs with other seeds.
        oblivious: bool,
    },
}

impl Generator {
    /// The sequence for this seed.
    pub fn keys(&self, seed: u64) -> Result<impl Iterator<Item = u64> + use<>> {
        let keys: Box<dyn Iterator<Item = u64>> = match *self {
            Self::Cyclic { pages: 0 }
            | Self::Uniform { pages: 0 }
            | Self::Zipf { pages: 0, .. } => {
                refuse!("--pages must be at least 1")
            }
            Self::Zipf { alpha, .. } if !alpha.is_finite() || alpha < 0.0 => {
                refuse!("--alpha must be a number that is not negative")
            }
            Self::Cyclic { pages } => Box::new(cyclic(pages)),
            Self::Uniform { pages } => Box::new(uniform(pages, seed)),
            Self::Zipf { pages, alpha } => Box::new(zipf(pages, alpha, seed)),
            Self::Adversary { ref against, frames, oblivious } => {
                let ([policy], 1..) = (against.iter().as_slice(), frames) else {
                    refuse!("an adversary takes one policy, with at least 1 frame");
                };
                Box::new(adversary(policy, frames, seed, oblivious)?)
            }
        };
        Ok(keys)
    }
}

/// A policy replayed with the same seed must not draw the same numbers as its input did.
fn source(seed: u64) -> Rng {
    Rng::new(Rng::new(!seed).nth(1))
}

pub(super) fn cyclic(pages: u64) -> impl Iterator<Item = u64> {
    (1..=pages).cycle()
}

pub(super) fn uniform(pages: u64, seed: u64) -> impl Iterator<Item = u64> {
    let mut rng = source(seed);
    std::iter::repeat_with(move || ((u128::from(rng.draw()) * u128::from(pages)) >> 64) as u64 + 1)
}

/// Key i comes in proportion to i to the power −`alpha`.
///
/// It draws from the continuous curve that is 1 up to 1 and then falls at that power, which lies
/// above every key's step, and rejects the excess. That needs no table.
pub(super) fn zipf(pages: u64, alpha: f64, seed: u64) -> impl Iterator<Item = u64> {
    let mut rng = source(seed);
    let rise = 1.0 - alpha;
    let log_pages = libm::log(pages as f64);
    let area = 1.0 + if rise == 0.0 { log_pages } else { libm::expm1(rise * log_pages) / rise };
    let mut unit = move || (rng.draw() >> 11) as f64 / (1u64 << 53) as f64;
    let attempt = move || {
        let beyond_first = unit() * area - 1.0;
        if beyond_first < 0.0 {
            return Some(1);
        }
        let x = libm::exp(if rise == 0.0 {
            beyond_first
        } else {
            libm::log1p(beyond_first * rise) / rise
        });
        let key = x.floor() + 1.0;
        (key <= pages as f64 && unit() < libm::pow(x / key, alpha)).then_some(key as u64)
    };
    std::iter::repeat_with(attempt).flatten()
}

/// Over `frames + 1` pages, always the one that `policy` lacks. An adaptive adversary sees the run
/// with this seed. An oblivious one sees only runs with other seeds, and takes the likeliest.
pub(super) fn adversary(
    policy: &PolicyChoice,
    frames: u64,
    seed: u64,
    oblivious: bool,
) -> Result<impl Iterator<Item = u64> + use<>> {
    if policy.is_opt() {
        refuse!(
            "opt is offline: it needs the future, which an adversary has yet to choose. Name an online policy, such as lru"
        );
    }
    let seeds: Vec<u64> = if oblivious && policy.about().randomised {
        (1..=OBLIVIOUS_RUNS).map(|run| source(seed).nth(run)).collect()
    } else {
        vec![seed]
    };
    let most = MAX_ADVERSARY_FRAMES / seeds.len() as u64;
    if frames > most {
        refuse!("this adversary takes at most {} frames", grouped(most));
    }
    let pages = frames as usize + 1;
    // Once every page has been seen, each run lacks exactly one: its last victim.
    let mut runs: Vec<_> =
        seeds.iter().map(|&seed| (Stepper::new(policy, frames, seed, pages), PageId(0))).collect();
    let mut lacked = Vec::new();
    Ok((0..).map(move |position| {
        lacked.clear();
        lacked.extend(runs.iter().map(|run| run.1));
        lacked.sort_unstable();
        let likeliest = lacked.chunk_by(PageId::eq).max_by_key(|same| same.len());
        let page =
            likeliest.filter(|_| position > frames).map_or(PageId(position as u32), |same| same[0]);
        for (cache, lacks) in &mut runs {
            *lacks = cache.step(position, page, 0).evicted.unwrap_or(*lacks);
        }
        page.index() as u64 + 1
    }))
}
