//! Small arrays that fit the processor's vectors.

/// Runs `work` compiled for AVX2, where the processor has it. That covers only what is inlined
/// into the closure, which must itself be `#[inline(always)]`.
#[inline(always)]
pub fn widened<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
    {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has the features that the function was compiled for.
        return unsafe { with_avx2(work) };
    }
    work()
}

/// Asks for an entry to be brought into the processor's cache. It need not exist.
#[inline(always)]
pub fn prefetch<T>(values: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch of any address is harmless.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(values.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, index);
}

/// A bit for each entry that is zero.
#[inline(always)]
pub fn zero_bytes(values: &[i8; 64]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2.
    return unsafe { sse2::zero_bytes(values) };
    #[cfg(not(target_arch = "x86_64"))]
    zeros_portably(values)
}

/// A bit for each entry that is zero.
#[inline(always)]
pub fn zero_words(values: &[i32; 16]) -> u32 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2.
    return unsafe { sse2::zero_words(values) };
    #[cfg(not(target_arch = "x86_64"))]
    (zeros_portably(values) as u32)
}

#[inline(always)]
pub fn is_all_zero(values: &[i32; 8]) -> bool {
    values.iter().fold(0, |all, value| all | value) == 0
}

#[cfg(any(test, not(target_arch = "x86_64")))]
fn zeros_portably<T: Default + PartialEq>(values: &[T]) -> u64 {
    values.iter().rfold(0, |bits, value| bits << 1 | u64::from(*value == T::default()))
}

#[cfg(target_arch = "x86_64")]
mod sse2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    #[inline]
    #[target_feature(enable = "sse2")]
    pub fn zero_bytes(values: &[i8; 64]) -> u64 {
        let [a, b, c, d]: [__m128i; 4] = cast(*values);
        let zeros = |part| _mm_movemask_epi8(_mm_cmpeq_epi8(part, _mm_setzero_si128())) as u64;
        zeros(a) | zeros(b) << 16 | zeros(c) << 32 | zeros(d) << 48
    }

    #[inline]
    #[target_feature(enable = "sse2")]
    pub fn zero_words(values: &[i32; 16]) -> u32 {
        let [a, b, c, d]: [__m128i; 4] = cast(*values);
        // Narrowing saturates, so only zero becomes zero.
        let bytes = _mm_packs_epi16(_mm_packs_epi32(a, b), _mm_packs_epi32(c, d));
        _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_setzero_si128())) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_find_the_same_zeros_as_a_loop() {
        let mut state = 1u64;
        let mut draw = || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            [0, 0, 1, -1, 256, 1 << 16, i32::MIN, i32::MAX][(state >> 61) as usize]
        };
        for _ in 0..1000 {
            let words: [i32; 16] = std::array::from_fn(|_| draw());
            let bytes: [i8; 64] = std::array::from_fn(|_| draw() as i8);
            assert_eq!(u64::from(zero_words(&words)), zeros_portably(&words));
            assert_eq!(zero_bytes(&bytes), zeros_portably(&bytes));
        }
    }
}
