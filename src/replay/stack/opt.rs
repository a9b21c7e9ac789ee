//! OPT's stack distances in one forward pass.
//!
//! A hit needs a frame that was free to hold the page ever since its last use. Each frame but the
//! first has a label, and the time since which it has been free. With the labels in order of time,
//! a reference to a page last used at time s does this:
//!
//! 1. Take the last label whose time is at most s, or else a new one.
//! 2. Carry it back to the start, swapping it for each smaller label on the way.
//! 3. The label j that comes out goes to the end. The reference hits with j + 2 frames or more.
//!
//! A stretch of ascending labels acts as one sorted pile: its least comes out and the carry goes
//! in. The work is therefore in the number of piles passed.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use super::Distances;
use crate::context::Context;
use crate::error::Result;
use crate::pages::Trace;

/// The latest labels change too fast to be worth piling.
const RECENT: usize = 32;
/// The pass gives up if it needs more steps than this, plus so many for each burst.
const BASE_STEPS: u64 = 160_000_000;
const STEPS_PER_BURST: u64 = 6;
/// Entries that can be scanned or moved in the time of one step.
const ENTRIES_PER_STEP: usize = 64;

#[derive(Default)]
struct Pile {
    /// Both ascend.
    labels: VecDeque<u32>,
    times: VecDeque<u64>,
}

#[derive(Default)]
struct Stack {
    piles: Vec<Pile>,
    /// Of each pile, apart for speed: its least label and its first time.
    least: Vec<u32>,
    first_times: Vec<u64>,
    recent: Vec<(u64, u32)>,
    labels: u32,
    /// Empty piles, kept for their buffers.
    spare: Vec<Pile>,
    steps: u64,
}

impl Stack {
    /// Returns the label that comes out.
    #[inline]
    fn reference(&mut self, last_use: u64, now: u64) -> u32 {
        let is_recent = self.recent.first().is_some_and(|&(time, _)| time <= last_use);
        let label = if is_recent {
            self.take_from_recent(last_use)
        } else {
            self.take_from_piles(last_use)
        };
        self.recent.push((now - 1, label));
        if self.recent.len() > RECENT {
            self.pile_oldest();
        }
        label
    }

    #[inline(always)]
    fn take_from_recent(&mut self, last_use: u64) -> u32 {
        // The small labels that lie behind the carry. It stops once no smaller one can be ahead.
        let mut passed = 0u64;
        let bit = |label: u32| 1u64.unbounded_shl(label);
        let (mut time, mut carry) = self.recent.pop().expect("the caller saw a recent label");
        let mut earlier = self.recent.iter_mut().rev();
        while time > last_use
            && let Some(entry) = earlier.next()
        {
            passed |= bit(carry);
            (time, carry) = std::mem::replace(entry, (time, carry));
        }
        while carry > passed.trailing_ones() {
            let Some((_, label)) = earlier.next() else {
                return self.carry_through(self.piles.len(), carry, passed.trailing_ones());
            };
            (*label, carry) = (carry.max(*label), carry.min(*label));
            passed |= bit(*label);
        }
        carry
    }

    #[inline(never)]
    fn take_from_piles(&mut self, last_use: u64) -> u32 {
        let Some(index) = self.first_times.partition_point(|&time| time <= last_use).checked_sub(1)
        else {
            self.labels += 1;
            return self.labels - 1;
        };
        let pile = &mut self.piles[index];
        let at = pile.times.partition_point(|&time| time <= last_use) - 1;
        self.steps += (at.min(pile.times.len() - at) / ENTRIES_PER_STEP) as u64;
        pile.times.remove(at);
        pile.labels.pop_front();
        let carry = self.least[index];
        match pile.labels.front().zip(pile.times.front()) {
            Some((&least, &time)) => (self.least[index], self.first_times[index]) = (least, time),
            None => self.remove_pile(index),
        }
        self.carry_through(index, carry, 0)
    }

    /// Carries a label back through the piles before `end`, which hold none below `floor`.
    fn carry_through(&mut self, mut end: usize, mut carry: u32, floor: u32) -> u32 {
        self.steps += (end / ENTRIES_PER_STEP) as u64;
        while carry > floor
            && let Some(index) = last_below(&self.least[..end], carry)
        {
            let labels = &mut self.piles[index].labels;
            self.steps += 1 + (replace_least(labels, carry) / ENTRIES_PER_STEP) as u64;
            carry = std::mem::replace(&mut self.least[index], labels[0]);
            if self.least.get(index + 1).is_some_and(|next| labels.back() < Some(next)) {
                self.join(index);
            }
            end = index;
        }
        carry
    }

    /// Joins a pile and the next, moving the smaller.
    fn join(&mut self, index: usize) {
        let Ok([low, high]) = self.piles.get_disjoint_mut([index, index + 1]) else { return };
        if low.labels.len() < high.labels.len() {
            std::mem::swap(low, high);
            high.labels.drain(..).rev().for_each(|label| low.labels.push_front(label));
            high.times.drain(..).rev().for_each(|time| low.times.push_front(time));
        } else {
            low.labels.append(&mut high.labels);
            low.times.append(&mut high.times);
        }
        self.remove_pile(index + 1);
    }

    fn remove_pile(&mut self, index: usize) {
        self.steps += ((self.piles.len() - index) * 8 / ENTRIES_PER_STEP) as u64;
        let pile = self.piles.remove(index);
        if pile.labels.capacity() <= 2 * RECENT {
            self.spare.push(pile);
        }
        self.least.remove(index);
        self.first_times.remove(index);
    }

    fn pile_oldest(&mut self) {
        for (time, label) in self.recent.drain(..RECENT / 4) {
            if self.piles.last().is_none_or(|pile| pile.labels.back() > Some(&label)) {
                self.piles.push(self.spare.pop().unwrap_or_default());
                self.least.push(label);
                self.first_times.push(time);
            }
            if let Some(pile) = self.piles.last_mut() {
                pile.labels.push_back(label);
                pile.times.push_back(time);
            }
        }
    }
}

/// Swaps a pile's least label for `carry`, and returns how many others had to move.
#[inline(always)]
fn replace_least(labels: &mut VecDeque<u32>, carry: u32) -> usize {
    const NEAR: usize = 8;
    if labels.get(NEAR).is_some_and(|&label| label < carry) {
        labels.pop_front();
        let at = labels.partition_point(|&label| label < carry);
        labels.insert(at, carry);
        return at.min(labels.len() - at);
    }
    let mut at = 0;
    while let Some(&next) = labels.get(at + 1).filter(|&&next| next < carry) {
        labels[at] = next;
        at += 1;
    }
    labels[at] = carry;
    at
}

/// The last index whose value is below `bound`. Whole chunks are tested at once, which vectorises.
#[inline]
fn last_below(values: &[u32], bound: u32) -> Option<usize> {
    let is_below = |value: &u32| (*value as i32) < bound as i32;
    if values.last().is_some_and(is_below) {
        return Some(values.len() - 1);
    }
    let (head, chunks) = values.as_rchunks::<16>();
    let has_one = |chunk: &[u32; 16]| chunk.iter().fold(false, |any, value| any | is_below(value));
    let end = head.len() + chunks.iter().rposition(has_one).map_or(0, |chunk| 16 * (chunk + 1));
    values[..end].iter().rposition(is_below)
}

/// `None` if the stack is so deep that replaying a grid of sizes is far quicker. That depends on
/// the trace alone, and not on the machine.
pub fn opt_distances(trace: &Trace, context: &Context) -> Result<Option<Distances>> {
    let mut distances = Distances::new(trace);
    let mut stack = Stack::default();
    let mut last_uses = vec![0u64; trace.page_count()];
    let mut now = 0;
    let is_affordable = |stack: &Stack, now: u64| stack.steps <= BASE_STEPS + STEPS_PER_BURST * now;
    trace.scan(context, |bursts, is_counted| {
        for &page in bursts.pages {
            now += 1;
            let last_use = std::mem::replace(&mut last_uses[page as usize], now);
            if last_use != 0 && last_use != now - 1 {
                distances.0[stack.reference(last_use, now) as usize + 2] += u64::from(is_counted);
            }
        }
        if is_affordable(&stack, now) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    Ok(is_affordable(&stack, now).then(|| distances.complete(trace)))
}
