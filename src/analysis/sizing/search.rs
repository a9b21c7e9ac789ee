//! One search for a size that meets a goal, where one frame fewer does not.
//!
//! Each probe is a replay, so it interpolates, and falls back on strides and bisection where that
//! does not close in. The sizes tried depend only on the trace, the policy and the goal.

/// After so many rounds it stops interpolating, which bounds the search.
const INTERPOLATED_ROUNDS: u32 = 12;
/// An estimate that is this near to the last probe is good to a frame or two.
const NEAR: u64 = 24;

/// A size, and the misses there.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub size: u64,
    pub misses: u64,
}

/// What is known of the trace beforehand.
pub struct Terrain {
    pub references: u64,
    pub cold_misses: u64,
    /// LRU's misses with 1, 2, 3… frames, up to the footprint. Empty with sets.
    pub lru: Vec<u64>,
    /// With sets, the sizes to try in turn.
    pub grid: Option<Vec<u64>>,
}

impl Terrain {
    /// The least size at which LRU misses no more than this, which must cover the cold misses.
    pub fn by_lru(&self, misses: u64) -> Found {
        let index = self.lru.partition_point(|&own| own > misses);
        Found { size: index as u64 + 1, misses: self.lru[index] }
    }

    /// Against the size's logarithm, this is nearly straight.
    fn height(&self, misses: f64) -> f64 {
        libm::log(misses - self.cold_misses as f64 + 1.0)
    }
}

pub struct Search {
    pub goal: u64,
    pub meets: Option<Found>,
    /// The sizes to try next, ascending. Empty at the end.
    pub probes: Vec<u64>,
    fails: u64,
    previous: Option<Found>,
    rounds: u32,
    /// The last two moves, the later first.
    moves: [u64; 2],
    stride: u64,
}

impl Search {
    /// One that is over.
    pub fn settled(goal: u64, meets: Option<Found>) -> Self {
        let moves = [u64::MAX; 2];
        Self {
            goal,
            meets,
            probes: Vec::new(),
            fails: 0,
            previous: None,
            rounds: 0,
            moves,
            stride: 1,
        }
    }

    pub fn new(goal: u64, terrain: &Terrain) -> Self {
        if let Some(grid) = &terrain.grid {
            return Self { probes: vec![grid[0]], ..Self::settled(goal, None) };
        }
        let footprint = Found { size: terrain.lru.len() as u64, misses: terrain.cold_misses };
        // Most policies need about what LRU needs.
        Self { probes: vec![terrain.by_lru(goal).size], ..Self::settled(goal, Some(footprint)) }
    }

    /// One for a size at or below this one, which meets the goal.
    pub fn below(goal: u64, meets: Found) -> Self {
        Self {
            probes: Vec::from_iter((meets.size > 1).then(|| meets.size - 1)),
            ..Self::settled(goal, Some(meets))
        }
    }

    /// A replay may stop beyond so many misses. Up to there, its count guides the next probe.
    pub fn patience(&self, terrain: &Terrain) -> u64 {
        if terrain.grid.is_some() { self.goal } else { self.goal.saturating_mul(3) }
    }

    /// A guess, for the progress bar.
    pub fn rounds_left(&self) -> f64 {
        let reach = self.moves[0].min(self.probes.first().map_or(0, |size| size / 4 + 1));
        if self.probes.is_empty() { 0.0 } else { 1.5 + 0.6 * libm::log2(reach as f64) }
    }

    /// Takes the misses at each of its probes, and chooses the next.
    pub fn learn(&mut self, misses_at: impl Fn(u64) -> u64, terrain: &Terrain) {
        let mut last = None;
        for size in std::mem::take(&mut self.probes) {
            let found = last.insert(Found { size, misses: misses_at(size) });
            if found.misses <= self.goal {
                self.meets = Some(*found);
                break;
            }
            self.fails = size;
        }
        let Some(last) = last else { return };
        self.rounds += 1;
        match (&terrain.grid, self.meets) {
            (Some(grid), None) => self.probes.extend(grid.iter().find(|&&next| next > last.size)),
            (None, Some(meets)) if meets.size - self.fails > 1 => {
                self.move_on(last, meets, terrain)
            }
            _ => {}
        }
    }

    /// `last` is at one end of the sizes that remain.
    fn move_on(&mut self, last: Found, meets: Found, terrain: &Terrain) {
        let has_met = last.misses <= self.goal;
        let gap = meets.size - self.fails;
        let is_known = last.misses <= self.patience(terrain);
        // Aim just past the estimate, so that the answer is hemmed in from the other side.
        let aim = self.estimate(last, terrain).filter(|_| is_known).map(|estimate| {
            let size = last.size as f64;
            (if has_met { size - estimate.ceil() + 1.0 } else { estimate.ceil() - size }).max(1.0)
                as u64
        });
        let closes_in = |&step: &u64| {
            step < gap && step <= self.moves[1] / 2 && self.rounds <= INTERPOLATED_ROUNDS
        };
        let aim = aim.filter(closes_in);
        let step = aim.unwrap_or_else(|| {
            let least = if self.rounds > 1 { self.moves[0] } else { last.size };
            self.stride = self.stride.max(least).saturating_mul(2);
            self.stride.min(gap / 2)
        });
        self.moves = [step, self.moves[0]];
        self.previous = is_known.then_some(last).or(self.previous);

        // Where misses are rare, a scan costs more than the caches that share it.
        let spare_lanes: u64 = match terrain.references / self.goal.max(1) {
            ..80 => 0,
            80..400 => 1,
            _ => 3,
        };
        let mut steps = vec![step];
        if aim.is_some() && step <= NEAR {
            steps.extend(
                step.saturating_sub(spare_lanes.div_ceil(2)).max(1)
                    ..=(step + spare_lanes / 2).min(gap - 1),
            );
        } else if !is_known {
            // Those that are still far too small soon give up.
            let parts = 2 * spare_lanes + 2;
            steps = (1..parts).map(|part| (gap * part / parts).max(1)).collect();
        }
        self.probes.extend(
            steps.iter().map(|step| if has_met { last.size - step } else { last.size + step }),
        );
        self.probes.sort_unstable();
        self.probes.dedup();
    }

    /// Where the misses would come down to the goal.
    fn estimate(&self, last: Found, terrain: &Terrain) -> Option<f64> {
        let size = last.size as f64;
        let Some(previous) = self.previous else {
            // So far, all that is known is how it compares with LRU.
            let by_lru = |misses| terrain.by_lru(misses).size as f64;
            return Some(size * by_lru(self.goal) / by_lru(last.misses));
        };
        let height = terrain.height(last.misses as f64);
        let slope = (height - terrain.height(previous.misses as f64))
            / libm::log(size / previous.size as f64);
        let rise = terrain.height(self.goal as f64 + 0.5) - height;
        (slope < 0.0).then(|| size * libm::exp(rise / slope))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

        /// The curves slope, jump, stay flat and wobble.
        #[test]
        fn it_soon_ends_where_one_frame_fewer_fails(
            pages in 1..200_000u64, goal in 0..2_000_000u64, stair in 1..50_000u64, wobble in 1..100_000u64,
        ) {
            let lru = Vec::from_iter((1..=pages).map(|size| 1_000_000 * (pages - size) / pages / size.isqrt()));
            let terrain = Terrain { references: 100_000_000, cold_misses: 0, lru, grid: None };
            let misses_at = |size: u64| {
                let noise = size.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 20;
                if size == pages { 0 } else { 20 * (pages - size / stair * stair) + noise % wobble }
            };
            let mut search = Search::new(goal, &terrain);
            while !search.probes.is_empty() {
                search.learn(misses_at, &terrain);
                prop_assert!(search.rounds <= 48);
            }
            let found = search.meets.unwrap();
            prop_assert!(found.misses == misses_at(found.size) && found.misses <= goal);
            prop_assert!(found.size == 1 || misses_at(found.size - 1) > goal);
        }
    }
}
