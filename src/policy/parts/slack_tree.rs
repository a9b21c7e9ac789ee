//! Finds OnlineMin's victim along the row of [`super::Layers`] in logarithmic time.
//!
//! The slack at a slot is the layers opened up to there, less the cached pages up to there.

const LEAF: usize = 8;
const NOT_CACHED: u64 = u64::MAX;

#[derive(Clone, Copy)]
struct Summary {
    /// The change in slack over these slots, and its lowest point.
    total: i32,
    lowest: i32,
    priority: u64,
    /// Of the cached page with that least priority.
    slot: u32,
}

impl Summary {
    const EMPTY: Self = Self { total: 0, lowest: 0, priority: NOT_CACHED, slot: 0 };

    #[inline(always)]
    fn then(self, next: Self) -> Self {
        let is_next = next.priority < self.priority;
        Self {
            total: self.total + next.total,
            lowest: self.lowest.min(self.total + next.lowest),
            priority: self.priority.min(next.priority),
            slot: std::hint::select_unpredictable(is_next, next.slot, self.slot),
        }
    }
}

#[derive(Clone, Copy)]
struct Leaf {
    steps: [i8; LEAF],
    priorities: [u64; LEAF],
    is_stale: bool,
}

#[derive(Default)]
pub struct SlackTree {
    leaves: Vec<Leaf>,
    /// A complete binary tree over the leaves, with its root at 1.
    nodes: Vec<Summary>,
    /// Leaves that changed. Hits come in bursts, so summaries wait for the next search.
    stale: Vec<usize>,
}

impl SlackTree {
    pub fn reset(&mut self, slots: usize) {
        let empty = Leaf { steps: [0; LEAF], priorities: [NOT_CACHED; LEAF], is_stale: false };
        self.leaves.clear();
        self.leaves.resize(slots.div_ceil(LEAF).next_power_of_two(), empty);
        self.nodes.clear();
        self.nodes.resize(2 * self.leaves.len(), Summary::EMPTY);
        self.stale.clear();
    }

    #[inline(always)]
    fn change(&mut self, slot: usize, step: i8) -> &mut u64 {
        let leaf = &mut self.leaves[slot / LEAF];
        if !std::mem::replace(&mut leaf.is_stale, true) {
            self.stale.push(slot / LEAF);
        }
        leaf.steps[slot % LEAF] += step;
        &mut leaf.priorities[slot % LEAF]
    }

    /// Fills an empty slot.
    #[inline]
    pub fn set(&mut self, slot: usize, opens_layer: bool, priority: Option<u64>) {
        let step = i8::from(opens_layer) - i8::from(priority.is_some());
        *self.change(slot, step) = priority.map_or(NOT_CACHED, |value| value.min(NOT_CACHED - 1));
    }

    #[inline]
    pub fn remove_layer(&mut self, slot: usize) {
        self.change(slot, -1);
    }

    #[inline]
    pub fn remove_cached(&mut self, slot: usize) {
        *self.change(slot, 1) = NOT_CACHED;
    }

    #[inline(always)]
    fn at(&self, slot: usize) -> Summary {
        let leaf = &self.leaves[slot / LEAF];
        let step = i32::from(leaf.steps[slot % LEAF]);
        Summary {
            total: step,
            lowest: step,
            priority: leaf.priorities[slot % LEAF],
            slot: slot as u32,
        }
    }

    fn refresh(&mut self) {
        while let Some(leaf) = self.stale.pop() {
            self.leaves[leaf].is_stale = false;
            let first = leaf * LEAF;
            let mut summary =
                (1..LEAF).fold(self.at(first), |sum, at| sum.then(self.at(first + at)));
            let mut node = self.leaves.len() + leaf;
            // The next stale leaf will see to the ancestors that it shares with this one.
            let shared = self.stale.last().map_or(usize::MAX, |&next| next ^ leaf);
            for _ in 0..shared.min(self.leaves.len()).ilog2() {
                self.nodes[node] = summary;
                summary = self.nodes[node & !1].then(self.nodes[node | 1]);
                node /= 2;
            }
            self.nodes[node] = summary;
        }
    }

    /// The slot of the cached page of least priority.
    pub fn least(&mut self) -> usize {
        self.refresh();
        self.nodes[1].slot as usize
    }

    /// The same among the slots up to the first, at or after `from`, that has no slack.
    pub fn least_until_tight(&mut self, from: usize) -> usize {
        self.refresh();
        let leaves = self.leaves.len();
        let mut seen = Summary::EMPTY;
        let mut node = leaves + from / LEAF;
        let mut ancestor = node;
        while ancestor > 1 {
            let left = if ancestor % 2 == 1 { self.nodes[ancestor - 1] } else { Summary::EMPTY };
            seen = left.then(seen);
            ancestor /= 2;
        }
        loop {
            for slot in (node - leaves) * LEAF..(node - leaves + 1) * LEAF {
                seen = seen.then(self.at(slot));
                if slot >= from && seen.total == 0 {
                    return seen.slot as usize;
                }
            }
            // The row ends with no slack, so this finds a subtree before it runs out.
            loop {
                node = (node >> node.trailing_ones()) + 1;
                if seen.total + self.nodes[node].lowest <= 0 {
                    break;
                }
                seen = seen.then(self.nodes[node]);
            }
            while node < leaves {
                node *= 2;
                if seen.total + self.nodes[node].lowest > 0 {
                    seen = seen.then(self.nodes[node]);
                    node += 1;
                }
            }
        }
    }
}
