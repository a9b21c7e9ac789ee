//! A growing row of priorities that finds the least up to any slot, in logarithmic time.

use crate::sys::lanes::prefetch;

const LEAF: usize = 8;
const VACANT: u64 = u64::MAX;

#[derive(Clone, Copy)]
struct Least {
    priority: u64,
    slot: usize,
}

impl Least {
    const NONE: Self = Self { priority: VACANT, slot: 0 };

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        let is_other = other.priority < self.priority;
        Self {
            priority: self.priority.min(other.priority),
            slot: std::hint::select_unpredictable(is_other, other.slot, self.slot),
        }
    }
}

#[derive(Default)]
pub struct PriorityRow {
    leaves: Vec<[u64; LEAF]>,
    /// A complete binary tree over the leaves, with its root at 1.
    nodes: Vec<Least>,
    /// This leaf is still being filled, and is left out of the tree. The pages that survive have
    /// high priorities, so a new one is often the least, and soon gone.
    open: usize,
}

impl PriorityRow {
    pub fn reset(&mut self, slots: usize) {
        let leaves = slots.div_ceil(LEAF).next_power_of_two();
        self.leaves.clear();
        self.leaves.resize(leaves, [VACANT; LEAF]);
        self.nodes.clear();
        self.nodes.resize(2 * leaves, Least::NONE);
        self.open = 0;
    }

    /// Fills a slot that is beyond all others.
    #[inline(always)]
    pub fn push(&mut self, slot: usize, priority: u64) {
        if slot / LEAF != self.open {
            self.close_leaf();
            self.open = slot / LEAF;
        }
        self.leaves[slot / LEAF][slot % LEAF] = priority.min(VACANT - 1);
    }

    fn close_leaf(&mut self) {
        let least = self.least_in(self.open, LEAF - 1);
        let mut node = self.leaves.len() + self.open;
        while node > 0 && least.priority < self.nodes[node].priority {
            self.nodes[node] = least;
            node /= 2;
        }
    }

    #[inline(always)]
    pub fn remove(&mut self, slot: usize) {
        self.leaves[slot / LEAF][slot % LEAF] = VACANT;
        let mut node = self.leaves.len() + slot / LEAF;
        if self.nodes[node].slot != slot {
            return;
        }
        let mut least = self.least_in(slot / LEAF, LEAF - 1);
        while node > 0 && self.nodes[node].slot == slot {
            self.nodes[node] = least;
            least = least.or(self.nodes[node ^ 1]);
            node /= 2;
        }
    }

    /// Among a leaf's slots up to its `last`.
    #[inline(always)]
    fn least_in(&self, leaf: usize, last: usize) -> Least {
        let at = |index: usize| Least {
            priority: self.leaves[leaf][index] | u64::from(index > last).wrapping_neg(),
            slot: leaf * LEAF + index,
        };
        let [a, b, c, d, e, f, g, h] = std::array::from_fn(at);
        a.or(b).or(c.or(d)).or(e.or(f).or(g.or(h)))
    }

    /// The slot of the least priority.
    #[inline(always)]
    pub fn least(&self) -> usize {
        self.nodes[1].or(self.least_in(self.open, LEAF - 1)).slot
    }

    /// Returns the least slot outside the open leaf, and prepares for its removal.
    #[inline(always)]
    pub fn prefetch_least(&self) -> usize {
        let slot = self.nodes[1].slot;
        prefetch(&self.leaves, slot / LEAF);
        (0..4)
            .for_each(|height| prefetch(&self.nodes, (self.leaves.len() + slot / LEAF) >> height));
        slot
    }

    /// The slot of the least priority among the slots up to `last`.
    #[inline(always)]
    pub fn least_up_to(&self, last: usize) -> usize {
        if last / LEAF > self.open {
            return self.least();
        }
        let mut least = self.least_in(last / LEAF, last % LEAF);
        // Each set bit of the leaf's number stands for a subtree before it.
        let mut before = last / LEAF;
        while before != 0 {
            least =
                least.or(self.nodes[((self.leaves.len() + before) >> before.trailing_zeros()) - 1]);
            before &= before - 1;
        }
        least.slot
    }
}
