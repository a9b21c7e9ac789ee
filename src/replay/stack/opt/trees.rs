//! Two trees over the older slots of the row. A node has sixteen children, and fills a cache line.

use crate::sys::lanes::zero_words;

pub const WIDTH: usize = 16;
/// Added to the balance of a slot with no token, which is then never the least.
pub const NO_TOKEN: i32 = 1 << 30;
pub const NO_MARK: i32 = i32::MAX;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Node([i32; WIDTH]);

impl Node {
    #[inline(always)]
    fn least(&self) -> i32 {
        self.0.into_iter().fold(i32::MAX, i32::min)
    }

    /// Subtracts its least entry from all of them, and returns that.
    #[inline(always)]
    fn lower(&mut self) -> i32 {
        let least = self.least();
        self.0.iter_mut().for_each(|entry| *entry -= least);
        least
    }
}

/// From the slots up to the root.
fn levels(slots: usize, value: i32) -> Vec<Vec<Node>> {
    let above = |&nodes: &usize| (nodes > 1).then(|| nodes.div_ceil(WIDTH));
    let counts = std::iter::successors(Some(slots.div_ceil(WIDTH)), above);
    counts.map(|nodes| vec![Node([value; WIDTH]); nodes]).collect()
}

/// Each entry says how far the least balance beneath it is above the least beneath its node.
pub struct Balances {
    levels: Vec<Vec<Node>>,
    least: i32,
}

impl Balances {
    pub fn new(slots: usize) -> Self {
        Self { levels: levels(slots, 0), least: NO_TOKEN }
    }

    /// Sets the balances of the slots that start at `WIDTH * leaf`.
    #[inline(always)]
    pub fn fill(&mut self, leaf: usize, balances: [i32; WIDTH]) {
        let mut before = self.least;
        let mut at = leaf;
        for level in &self.levels[1..] {
            before += level[at / WIDTH].0[at % WIDTH];
            at /= WIDTH;
        }
        self.levels[0][leaf] = Node(balances);
        let least = self.levels[0][leaf].lower();
        self.add_from(1, leaf, 0, least - before);
    }

    #[inline(always)]
    pub fn add_to_all(&mut self, amount: i32) {
        self.least += amount;
    }

    /// Adds `earlier` to each slot before this one, and `own` to this one.
    #[inline(always)]
    pub fn add(&mut self, slot: usize, earlier: i32, own: i32) {
        self.add_from(0, slot, earlier, own);
    }

    #[inline(always)]
    fn add_from(&mut self, height: usize, mut at: usize, earlier: i32, mut own: i32) {
        for level in &mut self.levels[height..] {
            let mut node = level[at / WIDTH];
            let child = (at % WIDTH) as i32;
            for (index, entry) in (0..WIDTH as i32).zip(&mut node.0) {
                *entry +=
                    (earlier & -i32::from(index < child)) | (own & -i32::from(index == child));
            }
            own = node.lower();
            level[at / WIDTH] = node;
            at /= WIDTH;
        }
        self.least += own;
    }

    /// No balance is negative, so a zero lies at the end of a path of zeros.
    #[inline(always)]
    pub fn first_zero_after(&self, slot: usize) -> Option<usize> {
        if self.least != 0 {
            return None;
        }
        let mut nearest = None;
        for (height, level) in self.levels.iter().enumerate().rev() {
            let at = slot >> (height * WIDTH.ilog2() as usize);
            let zeros = zero_words(&level[at / WIDTH].0) >> (at % WIDTH);
            if zeros > 1 {
                nearest = Some((height, at + (zeros & !1).trailing_zeros() as usize));
            }
            if zeros & 1 == 0 {
                break;
            }
        }
        let (height, mut at) = nearest?;
        for level in self.levels[..height].iter().rev() {
            at = at * WIDTH + zero_words(&level[at].0).trailing_zeros() as usize;
        }
        Some(at)
    }
}

/// Each entry is the least mark beneath it.
pub struct Marks(Vec<Vec<Node>>);

impl Marks {
    pub fn new(slots: usize) -> Self {
        Self(levels(slots, NO_MARK))
    }

    pub fn at(&self, slot: usize) -> i32 {
        self.0[0][slot / WIDTH].0[slot % WIDTH]
    }

    /// Sets the marks of the empty slots that start at `WIDTH * leaf`.
    #[inline(always)]
    pub fn fill(&mut self, leaf: usize, marks: [i32; WIDTH]) {
        self.0[0][leaf] = Node(marks);
        let least = Node(marks).least();
        let mut at = leaf;
        for level in &mut self.0[1..] {
            let entry = &mut level[at / WIDTH].0[at % WIDTH];
            *entry = least.min(*entry);
            at /= WIDTH;
        }
    }

    #[inline(always)]
    pub fn remove(&mut self, slot: usize) {
        let mut at = slot;
        let mut least = NO_MARK;
        for level in &mut self.0 {
            let mut node = level[at / WIDTH];
            let child = (at % WIDTH) as i32;
            for (index, entry) in (0..WIDTH as i32).zip(&mut node.0) {
                *entry = if index == child { least } else { *entry };
            }
            least = node.least();
            level[at / WIDTH] = node;
            at /= WIDTH;
        }
    }

    #[inline(always)]
    pub fn least_up_to(&self, slot: usize) -> i32 {
        let mut least = Node([self.at(slot); WIDTH]);
        let mut at = slot;
        for level in &self.0 {
            let child = (at % WIDTH) as i32;
            let entries = (0..WIDTH as i32).zip(level[at / WIDTH].0);
            for (least, (index, entry)) in least.0.iter_mut().zip(entries) {
                *least = (*least).min(if index < child { entry } else { NO_MARK });
            }
            at /= WIDTH;
        }
        least.least()
    }
}
