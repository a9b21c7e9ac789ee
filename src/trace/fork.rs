//! Tells a forked child's own Lackey log from a program's. Their banners are alike, so this goes
//! by the first accesses: a child returns from `fork` without having called it.
//!
//! It knows x86-64's calls and returns only. Elsewhere no log counts as a child's.

use std::ops::Range;

use super::{Access, Kind};

/// A child has left the C library's `fork` by then.
const WATCHED: usize = 2048;
/// Where Valgrind maps a program's first code. The dynamic loader does not fork.
const START_UP: Range<u64> = 0x400_0000..0x404_0000;

#[derive(Default)]
pub struct ForkDetector {
    first: Vec<Access>,
}

impl ForkDetector {
    pub fn watch(&mut self, accesses: &[Access]) {
        let wanted = WATCHED - self.first.len();
        self.first.extend(accesses.iter().take(wanted));
    }

    pub fn is_child(&self) -> bool {
        if self.first.first().is_none_or(|access| START_UP.contains(&access.address)) {
            return false;
        }
        let mut depth = 0;
        for [instruction, word, next] in self.first.array_windows() {
            let jumps = instruction.kind == Kind::Fetch
                && next.kind == Kind::Fetch
                && next.address != instruction.address.wrapping_add(instruction.size.into())
                && next.address != instruction.address;
            match word.kind {
                Kind::Store if jumps && word.size == 8 => depth += 1,
                Kind::Load if jumps && word.size == 8 && instruction.size == 1 => depth -= 1,
                _ => {}
            }
            if depth < 0 {
                return true;
            }
        }
        false
    }
}
