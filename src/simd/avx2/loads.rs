//! Reading memory into AVX2 vectors.

#![expect(unsafe_op_in_unsafe_fn, reason = "each function is one unsafe expression with its trait's contract")]

use super::Avx2;
use super::lanes::evens;
use super::sums::{Eight, load_wide};
use crate::simd::{Keys, QUAD, Simd, Sum};
use std::arch::x86_64::*;

impl Simd for Avx2 {
    const WIDTH: usize = 8;
    type Mask = __m256i;
    type Keys = __m256i;
    type Sums<S: Sum> = Eight<S>;
    type Reals = __m256d;

    #[inline(always)]
    unsafe fn load_items<T>(from: *const T, lanes: __m256i) -> [__m256i; 2] {
        if size_of::<T>() == 4 { [__m256i::load_in(from.cast(), lanes); 2] } else { load_wide(from.cast(), lanes) }
    }

    #[inline(always)]
    unsafe fn narrow_columns<T>(from: *const T, begins: &[usize]) -> [__m256i; QUAD] {
        let mut rows = [_mm256_setzero_si256(); QUAD];
        for (lane, pair) in rows.iter_mut().enumerate() {
            *pair = _mm256_loadu2_m128i(from.add(begins[lane + 4]).cast(), from.add(begins[lane]).cast());
        }
        let (a, b) = (_mm256_unpacklo_epi32(rows[0], rows[1]), _mm256_unpacklo_epi32(rows[2], rows[3]));
        let (c, d) = (_mm256_unpackhi_epi32(rows[0], rows[1]), _mm256_unpackhi_epi32(rows[2], rows[3]));
        interleave([a, b, c, d])
    }

    #[inline(always)]
    unsafe fn wide_columns<T>(from: *const T, begins: &[usize]) -> [__m256i; QUAD] {
        let mut rows = [_mm256_setzero_si256(); QUAD];
        for (pair, (lane, column)) in rows.iter_mut().zip([(0, 0), (1, 0), (0, 2), (1, 2)]) {
            *pair =
                _mm256_loadu2_m128i(from.add(begins[lane + 2] + column).cast(), from.add(begins[lane] + column).cast());
        }
        interleave(rows)
    }

    #[inline(always)]
    unsafe fn shuffled([low, high, ..]: [(*const u8, *const u8); QUAD]) -> __m256i {
        let bytes = _mm256_loadu2_m128i(high.0.cast(), low.0.cast());
        _mm256_shuffle_epi8(bytes, _mm256_loadu2_m128i(high.1.cast(), low.1.cast()))
    }

    #[inline(always)]
    unsafe fn low_words(items: [__m256i; 2]) -> __m256i {
        evens(items)
    }

    #[inline(always)]
    unsafe fn zero_bits(flags: &[u8]) -> u64 {
        let mut padded = [1; 64];
        let flags = flags.first_chunk().unwrap_or_else(|| {
            padded[..flags.len()].copy_from_slice(flags);
            &padded
        });
        let mut bits = 0;
        for at in [0, 32] {
            let zeros = _mm256_cmpeq_epi8(__m256i::load(flags[at..].as_ptr().cast()), _mm256_setzero_si256());
            bits |= u64::from(_mm256_movemask_epi8(zeros) as u32) << at;
        }
        bits
    }
}

/// The last step of a transposition.
#[inline(always)]
unsafe fn interleave([a, b, c, d]: [__m256i; QUAD]) -> [__m256i; QUAD] {
    [_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b), _mm256_unpacklo_epi64(c, d), _mm256_unpackhi_epi64(c, d)]
}
