//! Finds where OnlineMin's cache is tight along the row of [`super::Layers`], in logarithmic time.
//!
//! The slack at a slot is the layers opened up to there, less the cached pages up to there. It is
//! never negative.

use crate::sys::lanes::{prefetch, zero_bytes};

const LEAF: usize = 64;

/// From `LEAF - n` on, it starts with n zeros.
static STEP: [i8; 2 * LEAF] = {
    let mut step = [1; 2 * LEAF];
    let mut at = 0;
    while at < LEAF {
        step[at] = 0;
        at += 1;
    }
    step
};

/// The change in slack over some slots, and its lowest point.
#[derive(Clone, Copy, Default)]
struct Summary {
    total: i32,
    lowest: i32,
}

impl Summary {
    #[inline(always)]
    fn then(self, next: Self) -> Self {
        Self { total: self.total + next.total, lowest: self.lowest.min(self.total + next.lowest) }
    }
}

/// The slack at each slot, less that before the first.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Leaf([i8; LEAF]);

#[derive(Default)]
pub struct SlackTree {
    leaves: Vec<Leaf>,
    /// A complete binary tree over the leaves, with its root at 1.
    nodes: Vec<Summary>,
    /// Leaves that changed. Their summaries wait for the next search.
    stale: Vec<usize>,
    is_stale: Vec<bool>,
}

impl SlackTree {
    pub fn reset(&mut self, slots: usize) {
        let leaves = slots.div_ceil(LEAF).next_power_of_two();
        self.leaves.clear();
        self.leaves.resize(leaves, Leaf([0; LEAF]));
        self.nodes.clear();
        self.nodes.resize(2 * leaves, Summary::default());
        self.is_stale.clear();
        self.is_stale.resize(leaves, false);
        self.stale.clear();
    }

    /// Adds one to the slack from this slot on.
    #[inline(always)]
    pub fn raise(&mut self, slot: usize) {
        self.change(slot, i8::wrapping_add);
    }

    #[inline(always)]
    pub fn lower(&mut self, slot: usize) {
        self.change(slot, i8::wrapping_sub);
    }

    #[inline(always)]
    fn change(&mut self, slot: usize, apply: impl Fn(i8, i8) -> i8) {
        let leaf = slot / LEAF;
        if !std::mem::replace(&mut self.is_stale[leaf], true) {
            self.stale.push(leaf);
        }
        let step = &STEP[LEAF - slot % LEAF..][..LEAF];
        let slacks = &mut self.leaves[leaf].0;
        *slacks = std::array::from_fn(|at| apply(slacks[at], step[at]));
    }

    #[inline(always)]
    pub fn prefetch(&self, slot: usize) {
        prefetch(&self.leaves, slot / LEAF);
    }

    fn refresh(&mut self) {
        while let Some(leaf) = self.stale.pop() {
            self.is_stale[leaf] = false;
            let slacks = &self.leaves[leaf].0;
            // Every processor has a vector minimum for unsigned bytes.
            let lowest = slacks.iter().fold(u8::MAX, |least, &slack| least.min(slack as u8 ^ 0x80));
            let mut summary =
                Summary { total: slacks[LEAF - 1].into(), lowest: i32::from(lowest) - 0x80 };
            let mut node = self.leaves.len() + leaf;
            // The next stale leaf will see to the ancestors that it shares with this one.
            let shared = self.stale.last().map_or(usize::MAX, |&next| next ^ leaf);
            for _ in 0..shared.min(self.leaves.len()).ilog2() {
                self.nodes[node] = summary;
                let sibling = self.nodes[node ^ 1];
                let is_left = node.is_multiple_of(2);
                summary = std::hint::select_unpredictable(
                    is_left,
                    summary.then(sibling),
                    sibling.then(summary),
                );
                node /= 2;
            }
            self.nodes[node] = summary;
        }
    }

    /// A bit for each of a leaf's slots that has no slack, given the slack before it.
    #[inline(always)]
    fn tight_in(&self, leaf: usize, before: i32) -> u64 {
        let before = before.min(LEAF as i32 + 1) as i8;
        zero_bytes(&self.leaves[leaf].0.map(|slack| slack.wrapping_add(before)))
    }

    /// The first slot, at or after `from`, that has no slack.
    pub fn first_tight(&mut self, from: usize) -> usize {
        self.refresh();
        let leaves = self.leaves.len();
        let mut node = leaves + from / LEAF;
        let mut slack = 0;
        let mut ancestor = node;
        while ancestor > 1 {
            slack += self.nodes[ancestor - 1].total * (ancestor % 2) as i32;
            ancestor /= 2;
        }
        let tight = self.tight_in(from / LEAF, slack) >> (from % LEAF);
        if tight != 0 {
            return from + tight.trailing_zeros() as usize;
        }
        // The row ends with no slack, so this finds a subtree before it runs out.
        loop {
            slack += self.nodes[node].total;
            node = (node >> node.trailing_ones()) + 1;
            if slack + self.nodes[node].lowest <= 0 {
                break;
            }
        }
        while node < leaves {
            let left = self.nodes[2 * node];
            let is_right = slack + left.lowest > 0;
            slack += left.total * i32::from(is_right);
            node = 2 * node + usize::from(is_right);
        }
        (node - leaves) * LEAF + self.tight_in(node - leaves, slack).trailing_zeros() as usize
    }
}
