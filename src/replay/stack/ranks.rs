//! A list that grows at its end and knows how far any item is from there.

pub const NO_SLOT: u32 = u32::MAX;

/// A bit for each slot ever filled, under a Fenwick tree. The last word stays outside the tree, so
/// an item near the end costs one bit count.
#[derive(Default)]
pub struct Ranks {
    owners: Vec<u32>,
    words: Vec<u64>,
    /// Entry i − 1 counts the bits in the `lowest bit of i` words that end with word i − 1.
    tree: Vec<u32>,
    last_word: u64,
    len: usize,
}

impl Ranks {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Gives back the memory of an empty list, unless it is too little to matter.
    pub fn release(&mut self) {
        if self.owners.capacity() > 256 {
            *self = Self::default();
        }
    }

    /// Appends `item`, and keeps `slots`, which is by item, up to date.
    #[inline(always)]
    pub fn push(&mut self, item: u32, slots: &mut [u32]) {
        let slot = self.owners.len();
        slots[item as usize] = slot as u32;
        self.owners.push(item);
        self.last_word |= 1 << (slot % 64);
        self.len += 1;
        if slot % 64 == 63 {
            self.close_word(slots);
        }
    }

    fn close_word(&mut self, slots: &mut [u32]) {
        let word = std::mem::take(&mut self.last_word);
        self.words.push(word);
        let end = self.words.len();
        let below: u32 = (0..end.trailing_zeros()).map(|bit| self.tree[end - 1 - (1 << bit)]).sum();
        self.tree.push(below + word.count_ones());
        if self.owners.len() > 3 * self.len + (64 * self.len).min(1 << 14) {
            let old = std::mem::take(self);
            for (&word, owners) in old.words.iter().zip(old.owners.chunks(64)) {
                let mut bits = word;
                while bits != 0 {
                    self.push(owners[bits.trailing_zeros() as usize], slots);
                    bits &= bits - 1;
                }
            }
        }
    }

    /// Removes the item in `slot`, and returns how many items follow it.
    #[inline(always)]
    pub fn remove(&mut self, slot: u32) -> usize {
        let index = slot as usize / 64;
        let bit = slot % 64;
        self.len -= 1;
        let Some(word) = self.words.get_mut(index) else {
            self.last_word &= !(1 << bit);
            return (self.last_word >> bit).count_ones() as usize;
        };
        *word &= !(1 << bit);
        let mut after = (*word >> bit).count_ones() + self.last_word.count_ones();
        let mut node = index + 1;
        while let Some(count) = self.tree.get_mut(node - 1) {
            *count -= 1;
            node += node & node.wrapping_neg();
        }
        // The two prefix sums share their higher terms, so a near slot takes few steps.
        let mut low = index + 1;
        let mut high = self.tree.len();
        while high > low {
            after += self.tree[high - 1];
            high &= high - 1;
        }
        while low > high {
            after -= self.tree[low - 1];
            low &= low - 1;
        }
        after as usize
    }
}
