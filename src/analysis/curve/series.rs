//! One policy's misses by size.

use crate::analysis::Measurement;

#[derive(Clone, Debug, PartialEq)]
pub enum Series {
    /// The misses with 1, 2, 3… frames, up to the footprint.
    EverySize {
        policy: String,
        misses: Vec<u64>,
    },
    Grid(Vec<Measurement>),
}

impl Series {
    pub fn policy(&self) -> &str {
        match self {
            Self::EverySize { policy, .. } => policy,
            Self::Grid(results) => &results[0].policy,
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::EverySize { misses, .. } => misses.len(),
            Self::Grid(results) => results.len(),
        }
    }

    /// The size and misses of a point.
    pub fn point(&self, index: usize) -> (u64, u64) {
        match self {
            Self::EverySize { misses, .. } => (index as u64 + 1, misses[index]),
            Self::Grid(results) => (results[index].size, results[index].misses),
        }
    }

    /// The last point whose size is at most `size`.
    pub fn index_at(&self, size: u64) -> Option<usize> {
        match self {
            Self::EverySize { misses, .. } => size.min(misses.len() as u64) as usize,
            Self::Grid(results) => results.partition_point(|result| result.size <= size),
        }
        .checked_sub(1)
    }

    pub fn result_at(&self, size: u64) -> Option<&Measurement> {
        let Self::Grid(results) = self else { return None };
        results.get(self.index_at(size)?).filter(|result| result.size == size)
    }

    pub fn byte_rate_at(&self, size: u64) -> Option<f64> {
        self.result_at(size)?.extra.byte_miss_rate
    }

    /// The misses at just this size, if they are known.
    pub fn misses_at(&self, size: u64) -> Option<u64> {
        let (found, misses) = self.point(self.index_at(size)?);
        (found == size || matches!(self, Self::EverySize { .. })).then_some(misses)
    }
}
