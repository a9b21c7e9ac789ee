//! OPT's stack distances from a plain list, in time that grows with the distance.
//!
//! To hit on a page, OPT must have kept it in some frame since its last use. Each size from 2 on adds
//! a frame, and the list has the time up to which that frame is taken. The distance is the first size
//! whose frame was free by the last use. Larger caches take the free frame that was taken longest, so
//! the times move along. Those in the list are the last uses of all pages but the latest.

use super::row::Row;
use crate::collections::lengthen;

#[derive(Default)]
pub struct List {
    taken_until: Vec<u64>,
    /// By page, or 0.
    last_uses: Vec<u64>,
    now: u64,
    /// The entries that it has passed.
    pub steps: u64,
}

impl List {
    pub fn grow(&mut self, pages: usize) {
        lengthen(&mut self.last_uses, pages, 0);
    }

    /// Returns the distance, or 0 for a new page.
    #[inline(always)]
    pub fn reference(&mut self, page: u32) -> usize {
        let before = self.now;
        self.now += 1;
        let last_use = std::mem::replace(&mut self.last_uses[page as usize], self.now);
        if last_use == 0 {
            self.taken_until.extend((before > 0).then_some(before));
            return 0;
        } else if last_use == before {
            return 1;
        }
        let first =
            self.taken_until.iter().position(|&time| time <= last_use).expect("its own is there");
        let mut carried = std::mem::replace(&mut self.taken_until[first], before);
        let mut index = first;
        while carried != last_use {
            index += 1;
            let time = self.taken_until[index];
            let fits_better = (time <= last_use) & (time > carried);
            self.taken_until[index] = std::hint::select_unpredictable(fits_better, carried, time);
            carried = std::hint::select_unpredictable(fits_better, time, carried);
        }
        self.steps += index as u64;
        first + 2
    }

    /// The same state as a row. A size's mark is in the slot after the use that its time names.
    pub fn to_row(&self) -> Row {
        let pages = self.last_uses.len();
        let mut order =
            Vec::from_iter((0..pages as u32).filter(|&page| self.last_uses[page as usize] > 0));
        order.sort_unstable_by_key(|&page| self.last_uses[page as usize]);
        let mut sizes = Vec::from_iter(2..2 + self.taken_until.len());
        sizes.sort_unstable_by_key(|&size| self.taken_until[size - 2]);
        Row::new(&order, &sizes, pages)
    }
}
