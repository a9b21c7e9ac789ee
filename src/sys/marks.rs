//! Finds the bytes that matter to a table in a block of text, all at once.

pub const BLOCK: usize = 32;

/// Each has a bit for each byte of the block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Marks {
    pub newlines: u32,
    /// Delimiters and newlines.
    pub ends: u32,
    /// Quotes, blanks and control characters, whether or not they are ends.
    pub odd: u32,
}

#[inline(always)]
pub fn marks(block: &[u8; BLOCK], delimiters: [u8; 2]) -> Marks {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2.
    return unsafe { sse2(block, delimiters) };
    #[cfg(not(target_arch = "x86_64"))]
    portable(block, delimiters)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
fn portable(block: &[u8; BLOCK], delimiters: [u8; 2]) -> Marks {
    let mut marks = Marks::default();
    for (at, byte) in block.iter().enumerate() {
        marks.newlines |= u32::from(*byte == b'\n') << at;
        marks.ends |= u32::from(*byte == b'\n' || delimiters.contains(byte)) << at;
        marks.odd |= u32::from(*byte <= b' ' || *byte == b'"') << at;
    }
    marks
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "sse2")]
#[inline]
fn sse2(block: &[u8; BLOCK], delimiters: [u8; 2]) -> Marks {
    use std::arch::x86_64::*;

    let mut marks = Marks::default();
    for (half, bytes) in bytemuck::cast::<_, [__m128i; 2]>(*block).into_iter().enumerate() {
        let equal = |byte: u8| _mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte as i8));
        let bits = |found| (_mm_movemask_epi8(found) as u32) << (16 * half);
        let newlines = equal(b'\n');
        let delimiters = _mm_or_si128(equal(delimiters[0]), equal(delimiters[1]));
        let blanks = _mm_cmpeq_epi8(bytes, _mm_min_epu8(bytes, _mm_set1_epi8(b' ' as i8)));
        marks.newlines |= bits(newlines);
        marks.ends |= bits(_mm_or_si128(newlines, delimiters));
        marks.odd |= bits(_mm_or_si128(blanks, equal(b'"')));
    }
    marks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_is_marked_as_the_portable_twin_marks_it() {
        for first in 0..=u8::MAX {
            let block = std::array::from_fn(|at| first.wrapping_add(at as u8));
            assert_eq!(marks(&block, *b",\t"), portable(&block, *b",\t"));
        }
    }
}
