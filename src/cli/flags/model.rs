//! The model of the cache.

use super::values::{self, List};
use crate::analysis::Sweep;
use crate::numbers;
use crate::pages::ReadOptions;

#[derive(clap::Args, Clone, Default, PartialEq)]
pub struct SeedFlag {
    /// For randomised policies and sequences [default: 0]
    #[arg(long, value_name = "N", value_parser = numbers::count)]
    pub seed: Option<u64>,
}

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Cache")]
pub struct ModelFlags {
    /// Split the frames into sets of this many. A list gives a result for each [default: one set]
    #[arg(long, value_name = "LIST", value_parser = values::ways)]
    pub ways: Vec<List<u64>>,
    /// Replay the first N references without counting them
    #[arg(long, value_name = "N", value_parser = numbers::count)]
    pub warmup: Option<u64>,
    #[command(flatten)]
    pub seed: SeedFlag,
}

impl ModelFlags {
    /// `base` with this model, once for each number of ways.
    pub fn sweeps(&self, base: Sweep) -> Vec<Sweep> {
        let base = Sweep { seed: self.seed.seed.unwrap_or(0), ..base };
        if self.ways.is_empty() {
            return vec![base];
        }
        let with_ways = |ways| Sweep { ways: Some(ways), ..base.clone() };
        List::join(&self.ways).into_iter().map(with_ways).collect()
    }

    pub fn options(&self) -> ReadOptions {
        ReadOptions { warmup: self.warmup.unwrap_or(0), ..ReadOptions::default() }
    }
}
