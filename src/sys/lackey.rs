//! Splits lines and decodes `I  0401ab70,3` with AVX2, where the processor has it.

/// Receives the lines of a text in order.
pub trait LineSink {
    /// Lines exactly as Lackey writes them. Each is its address, and then its size in the low
    /// half of a word whose top byte is 0 for `I`, 1 for `L`, 2 for `S` and 3 for `M`.
    fn records(&mut self, records: &[[u64; 2]]);
    /// Any other line, by its range without the newline. Returning false ends the scan.
    fn other(&mut self, start: usize, end: usize) -> bool;
}

/// Feeds lines from the start of `text` to `sink`, and returns where the unread lines begin.
/// It stops near the end or at a very long line, and does nothing on a processor without AVX2.
/// `None` means that the sink ended the scan.
pub fn scan(text: &[u8], sink: &mut impl LineSink) -> Option<usize> {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("popcnt")
    {
        // SAFETY: the processor has the features that the function was compiled for.
        return unsafe { avx2::scan(text, sink) };
    }
    let _ = (text, sink);
    Some(0)
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::{cast, pod_read_unaligned};

    use super::LineSink;

    /// Bytes whose newlines are listed at a time. Finding line ends apart from decoding lets the
    /// processor work on several lines at once.
    const WINDOW: usize = 2048;
    /// The longest read from the start of a line: the kind, then one vector.
    const REACH: usize = 3 + 16;

    /// By `32 × comma position + length`: a shuffle that puts the address right-aligned in lanes
    /// 0 to 13 and the size in lanes 14 and 15. Impossible shapes select the comma, which then
    /// fails the digit test.
    static ALIGN: [[u8; 16]; 17 * 32] = {
        let mut table = [[0x80; 16]; 17 * 32];
        let mut index = 0;
        while index < table.len() {
            let comma = index / 32;
            let length = index % 32;
            if comma >= 1 && length <= 16 && (length == comma + 2 || length == comma + 3) {
                let mut digit = 0;
                while digit < comma {
                    table[index][14 - comma + digit] = digit as u8;
                    digit += 1;
                }
                table[index][15] = length as u8 - 1;
                if length == comma + 3 {
                    table[index][14] = length as u8 - 2;
                }
            } else {
                table[index] = [comma as u8; 16];
            }
            index += 1;
        }
        table
    };

    /// By a line's second byte: the three bytes that it must start with, and then its kind. Where
    /// no start is right, the entry has another second byte.
    static STARTS: [u32; 256] = {
        let mut table = [0; 256];
        table[0] = u32::MAX;
        table[b' ' as usize] = u32::from_le_bytes(*b"I  \0");
        table[b'L' as usize] = u32::from_le_bytes(*b" L \x01");
        table[b'S' as usize] = u32::from_le_bytes(*b" S \x02");
        table[b'M' as usize] = u32::from_le_bytes(*b" M \x03");
        table
    };

    #[target_feature(enable = "avx2,bmi1,popcnt")]
    pub fn scan(text: &[u8], sink: &mut impl LineSink) -> Option<usize> {
        let mut ends = [0; WINDOW + 64];
        let mut records = [[0; 2]; WINDOW];
        let mut base = 0;
        while let Some(window) = text[base..].first_chunk::<{ WINDOW + REACH }>() {
            let count = list_newlines(&window[..WINDOW], &mut ends);
            let mut ends = &ends[..count];
            let mut start = 0;
            if ends.is_empty() {
                break;
            }
            while !ends.is_empty() {
                let decoded = decode_lines(window, start, ends, &mut records);
                sink.records(&records[..decoded]);
                start = decoded.checked_sub(1).map_or(start, |last| usize::from(ends[last]) + 1);
                ends = &ends[decoded..];
                if let Some(&end) = ends.split_off_first() {
                    sink.other(base + start, base + usize::from(end)).then_some(())?;
                    start = usize::from(end) + 1;
                }
            }
            base += start;
        }
        Some(base)
    }

    /// Decodes lines until one is not ordinary, and returns how many were.
    #[target_feature(enable = "avx2,bmi1,popcnt")]
    #[inline]
    fn decode_lines(
        window: &[u8; WINDOW + REACH],
        mut start: usize,
        ends: &[u16],
        records: &mut [[u64; 2]; WINDOW],
    ) -> usize {
        for (decoded, (&end, record)) in ends.iter().zip(records).enumerate() {
            let line = window[start % WINDOW..].first_chunk();
            match line.and_then(|line| decode(line, usize::from(end) - start)) {
                Some(fields) => *record = cast(fields),
                None => return decoded,
            }
            start = usize::from(end) + 1;
        }
        ends.len()
    }

    #[target_feature(enable = "avx2,bmi1,popcnt")]
    #[inline]
    fn list_newlines(window: &[u8], ends: &mut [u16; WINDOW + 64]) -> usize {
        let mut count = 0;
        for (number, block) in window.as_chunks::<64>().0.iter().enumerate() {
            let [low, high] = cast::<_, [__m256i; 2]>(*block).map(|half| {
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(half, _mm256_set1_epi8(10))) as u32
            });
            let mut newlines = u64::from(low) | u64::from(high) << 32;
            let found = newlines.count_ones() as usize;
            let slots = &mut ends[count..count + 64];
            let mut next = || {
                let end = (number * 64) as u16 + newlines.trailing_zeros() as u16;
                newlines &= newlines.wrapping_sub(1);
                end
            };
            // Ordinary lines end four or five times in a block. Always writing five avoids a
            // branch that cannot be predicted.
            slots[..5].fill_with(&mut next);
            if found > 5 {
                slots[5..found].fill_with(next);
            }
            count += found;
        }
        count
    }

    #[target_feature(enable = "avx2,bmi1,popcnt")]
    #[inline]
    fn decode(line: &[u8; REACH], length: usize) -> Option<__m128i> {
        let start = STARTS[usize::from(line[1])];
        let length = length.wrapping_sub(3);
        let body: __m128i = pod_read_unaligned(&line[3..]);
        let commas = _mm_movemask_epi8(_mm_cmpeq_epi8(body, _mm_set1_epi8(b',' as i8))) as u16;
        if (start ^ pod_read_unaligned::<u32>(&line[..4])) << 8 != 0 || length > 16 || commas == 0 {
            return None;
        }
        let shuffle = cast(ALIGN[commas.trailing_zeros() as usize * 32 + length]);
        // After the xor, digits are 0 to 9, `a` to `f` are 0x51 to 0x56, and padding is 0.
        let digits = _mm_shuffle_epi8(_mm_xor_si128(body, _mm_set1_epi8(0x30)), shuffle);
        let nibbles = _mm_min_epu8(digits, _mm_sub_epi8(digits, _mm_set1_epi8(0x47)));
        let spellings = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 81, 82, 83, 84, 85, 86);
        let largest = _mm_setr_epi8(15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 9, 9);
        let respelled = _mm_shuffle_epi8(spellings, _mm_min_epu8(nibbles, largest));
        if _mm_movemask_epi8(_mm_cmpeq_epi8(respelled, digits)) != 0xffff {
            return None;
        }
        let weights = _mm_setr_epi8(16, 1, 16, 1, 16, 1, 16, 1, 16, 1, 16, 1, 16, 1, 10, 1);
        let order = _mm_setr_epi8(12, 10, 8, 6, 4, 2, 0, -1, 14, -1, -1, -1, -1, -1, -1, -1);
        let fields = _mm_shuffle_epi8(_mm_maddubs_epi16(nibbles, weights), order);
        Some(_mm_insert_epi32::<3>(fields, start as i32))
    }
}
