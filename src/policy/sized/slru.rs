//! Segmented LRU, with four fifths of the bytes protected.

use super::room::List;
use super::{Key, Room, SizedPolicy};

pub const PROBATION: List = List::HELD[0];
const PROTECTED: List = List::HELD[1];

pub struct Slru {
    protected_size: u64,
}

impl Slru {
    pub fn new(capacity: u64) -> Self {
        Self { protected_size: capacity - capacity.div_ceil(5) }
    }
}

impl SizedPolicy for Slru {
    #[inline(always)]
    fn hit(&mut self, key: Key, room: &mut Room) {
        room.shift(key, PROTECTED);
        while room.bytes(PROTECTED) > self.protected_size {
            room.shift(room.oldest(PROTECTED), PROBATION);
        }
    }

    #[inline(always)]
    fn evict(&mut self, _: u64, room: &mut Room) {
        room.evict(room.oldest(if room.bytes(PROBATION) > 0 { PROBATION } else { PROTECTED }));
    }

    #[inline(always)]
    fn load(&mut self, key: Key, size: u64, room: &mut Room) {
        room.push(PROBATION, key, size);
    }
}
