//! The model of the cache.

use super::values::{self, List};
use crate::analysis::CacheSettings;
use crate::cli::console;
use crate::numbers;

#[derive(clap::Args, Clone, Default, PartialEq)]
pub struct SeedFlag {
    /// For randomised policies and samples [default: 0]
    #[arg(long, value_name = "N", value_parser = numbers::count)]
    pub seed: Option<u64>,
}

impl SeedFlag {
    pub fn note_unless(&self, is_used: bool) {
        if self.seed.is_some() && !is_used {
            console::note("--seed changes nothing, since nothing here is randomised");
        }
    }
}

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Cache")]
pub struct ModelFlags {
    /// Frames to a set, or a list [default: one set]
    #[arg(long, value_name = "LIST", value_parser = values::ways)]
    pub ways: Vec<List<u64>>,
    /// Replay the first N references without counting them
    #[arg(long, value_name = "N", value_parser = numbers::count)]
    pub warmup: Option<u64>,
    #[command(flatten)]
    pub seed: SeedFlag,
}

impl ModelFlags {
    /// A request for each number of ways.
    pub fn requests<R>(&self, request: impl Fn(CacheSettings) -> R) -> Vec<R> {
        let seed = self.seed.seed.unwrap_or(0);
        let mut all_ways = Vec::from_iter(List::join(&self.ways).into_iter().map(Some));
        if all_ways.is_empty() {
            all_ways.push(None);
        }
        all_ways.into_iter().map(|ways| request(CacheSettings { ways, seed })).collect()
    }
}
