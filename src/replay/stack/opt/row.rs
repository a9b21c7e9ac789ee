//! OPT's stack distances in one forward pass, in O(log V) a reference for V pages. The idea is that
//! of Bilardi, Ekanadham and Pattnaik (Computing Frontiers, 2017).
//!
//! A row of slots is in order of time. Each page has a *token* in the slot of its last use. Each
//! size from 2 to V has a *mark* in the slot at which it was last given out. A token's *balance* is
//! the marks less the tokens in all later slots, and is never negative.
//!
//! For a reference, find the earliest token after its page's whose balance is zero. The least mark
//! up to there is the distance. That mark and the page's token move to a new last slot.
//!
//! Most references stay among the last few slots, which are plain arrays. The rest are in trees.

use super::trees::{Balances, Marks, NO_MARK, NO_TOKEN, WIDTH};
use crate::collections::lengthen;
use crate::sys::lanes::{widened, zero_bytes};

/// Balances must stay well below [`NO_TOKEN`].
pub const MOST_PAGES: usize = 1 << 28;
const FRONT: usize = 64;
/// When the front is full, it keeps at most so many slots that are in use.
const KEPT_IN_FRONT: usize = 32;
const NO_PAGE: u32 = u32::MAX;
const NO_SLOT: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Slot {
    page: u32,
    mark: i32,
}

impl Slot {
    const EMPTY: Self = Self { page: NO_PAGE, mark: NO_MARK };

    #[inline(always)]
    fn is_in_use(&self) -> bool {
        (self.page != NO_PAGE) | (self.mark != NO_MARK)
    }

    /// What it adds to the balance of each earlier slot.
    #[inline(always)]
    fn surplus(&self) -> i32 {
        i32::from(self.mark != NO_MARK) - i32::from(self.page != NO_PAGE)
    }
}

/// The last slots of the row.
struct Front {
    slots: [Slot; FRONT],
    balances: [i8; FRONT],
    /// A bit for each slot with a token.
    tokens: u64,
    len: usize,
}

impl Front {
    const EMPTY: Self =
        Self { slots: [Slot::EMPTY; FRONT], balances: [0; FRONT], tokens: 0, len: 0 };
}

pub struct Row {
    /// The page whose token is in each slot before the front.
    owners: Vec<u32>,
    /// The slots that the trees have room for.
    capacity: usize,
    balances: Balances,
    marks: Marks,
    front: Front,
    /// By page.
    token_slots: Vec<u32>,
    /// By size, from 2.
    mark_slots: Vec<u32>,
}

impl Row {
    /// From the pages seen so far, the least recent first, and the size last given to each but
    /// the first.
    pub fn new(order: &[u32], sizes: &[usize], pages: usize) -> Self {
        let marks = std::iter::once(NO_MARK).chain(sizes.iter().map(|&size| size as i32));
        let slots =
            Vec::from_iter(order.iter().zip(marks).map(|(&page, mark)| Slot { page, mark }));
        let mut row = Self {
            owners: Vec::new(),
            capacity: 0,
            balances: Balances::new(WIDTH),
            marks: Marks::new(WIDTH),
            front: Front::EMPTY,
            token_slots: vec![NO_SLOT; pages],
            mark_slots: vec![NO_SLOT; sizes.len()],
        };
        row.clear_trees(slots.len());
        row.lay_out(&slots);
        row
    }

    pub fn grow(&mut self, pages: usize) {
        lengthen(&mut self.token_slots, pages, NO_SLOT);
    }

    fn clear_trees(&mut self, slots: usize) {
        self.capacity = slots + slots.clamp(4 * FRONT, MOST_PAGES / 2);
        self.owners.clear();
        self.balances = Balances::new(self.capacity);
        self.marks = Marks::new(self.capacity);
    }

    /// Returns the distance, or 0 for a new page.
    #[inline(always)]
    pub fn reference(&mut self, page: u32) -> usize {
        let token = self.token_slots[page as usize];
        let end = self.owners.len() + self.front.len;
        if token == NO_SLOT {
            self.mark_slots.extend((end > 0).then_some(NO_SLOT));
            let mark = if end > 0 { self.mark_slots.len() as i32 + 1 } else { NO_MARK };
            self.append(Slot { page, mark });
            return 0;
        }
        if token as usize + 1 == end {
            return 1;
        }
        let distance = self.distance(token as usize);
        self.remove(token as usize, self.mark_slots[distance - 2] as usize);
        self.append(Slot { page, mark: distance as i32 });
        distance
    }

    #[inline(always)]
    fn distance(&self, token: usize) -> usize {
        let start = self.owners.len();
        if token < start
            && let Some(tight) = self.balances.first_zero_after(token)
        {
            return self.marks.least_up_to(tight) as usize;
        }
        // The last token's balance is zero, so there is one.
        let from = (token + 1).saturating_sub(start);
        let zeros = (zero_bytes(&self.front.balances) & self.front.tokens) >> from;
        let tight = (start + from) as u32 + zeros.trailing_zeros();
        // Fewer marks than the front has slots come after it, so this search is short.
        2 + self.mark_slots.iter().position(|&slot| slot <= tight).expect("a mark comes before it")
    }

    /// Empties a token's slot of it, and a mark's.
    #[inline(always)]
    fn remove(&mut self, token: usize, mark: usize) {
        let start = self.owners.len();
        if let Some(at) = token.checked_sub(start) {
            self.front.slots[at % FRONT].page = NO_PAGE;
            self.front.tokens &= !(1 << at);
            self.balances.add_to_all(1);
        } else {
            self.owners[token] = NO_PAGE;
            self.balances.add(token, 1, NO_TOKEN);
        }
        if let Some(at) = mark.checked_sub(start) {
            self.front.slots[at % FRONT].mark = NO_MARK;
            self.balances.add_to_all(-1);
        } else {
            self.marks.remove(mark);
            self.balances.add(mark, -1, 0);
        }
        let token = token.saturating_sub(start) as i8;
        let mark = mark.saturating_sub(start) as i8;
        for (at, balance) in (0..FRONT as i8).zip(&mut self.front.balances) {
            *balance += i8::from(at < token) - i8::from(at < mark);
        }
    }

    /// A token and a mark together change no balance.
    #[inline(always)]
    fn append(&mut self, slot: Slot) {
        self.put_in_front(slot);
        if self.front.len == FRONT {
            self.make_room();
        }
    }

    #[inline(always)]
    fn put_in_front(&mut self, slot: Slot) {
        let at = self.front.len % FRONT;
        self.front.slots[at] = slot;
        self.front.tokens |= u64::from(slot.page != NO_PAGE) << at;
        self.front.len += 1;
        self.locate(slot, self.owners.len() + at);
    }

    #[inline(always)]
    fn locate(&mut self, slot: Slot, at: usize) {
        if let Some(token) = self.token_slots.get_mut(slot.page as usize) {
            *token = at as u32;
        }
        if let Some(mark) = self.mark_slots.get_mut(slot.mark as usize - 2) {
            *mark = at as u32;
        }
    }

    /// Drops the front's empty slots, and the trees' too if those are full.
    #[inline(never)]
    fn make_room(&mut self) {
        let mut slots = std::mem::replace(&mut self.front, Front::EMPTY).slots;
        let mut count = 0;
        for at in 0..FRONT {
            slots[count] = slots[at];
            count += usize::from(slots[at].is_in_use());
        }
        let mut all = Vec::new();
        let slots = if self.owners.len() + FRONT <= self.capacity {
            &slots[..count]
        } else {
            let older = self.owners.iter().enumerate();
            let older = older.map(|(at, &page)| Slot { page, mark: self.marks.at(at) });
            all.extend(older.filter(Slot::is_in_use).chain(slots.into_iter().take(count)));
            self.clear_trees(all.len());
            &all
        };
        widened(
            #[inline(always)]
            || self.lay_out(slots),
        );
    }

    /// Makes these the end of the row. The front must be empty.
    #[inline(always)]
    fn lay_out(&mut self, slots: &[Slot]) {
        let mut balance: i32 = slots.iter().map(Slot::surplus).sum();
        let leaves = slots.len().saturating_sub(KEPT_IN_FRONT).div_ceil(WIDTH);
        let (older, newer) = slots.split_at(leaves * WIDTH);
        for leaf in older.as_chunks::<WIDTH>().0 {
            let start = self.owners.len();
            let mut balances = [0; WIDTH];
            for (at, &slot) in leaf.iter().enumerate() {
                balance -= slot.surplus();
                balances[at] = balance + NO_TOKEN * i32::from(slot.page == NO_PAGE);
                self.locate(slot, start + at);
            }
            self.owners.extend(leaf.iter().map(|slot| slot.page));
            self.balances.fill(start / WIDTH, balances);
            self.marks.fill(start / WIDTH, leaf.map(|slot| slot.mark));
        }
        for &slot in newer {
            balance -= slot.surplus();
            self.front.balances[self.front.len] = balance as i8;
            self.put_in_front(slot);
        }
    }
}
