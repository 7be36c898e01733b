//! Sums of either width in AVX2 vectors.

#![expect(unsafe_op_in_unsafe_fn, reason = "each function is one unsafe expression with its trait's contract")]

use super::Avx2;
use super::lanes::{half_of, permutations, permute};
use crate::simd::{Keys, Mask, Sum, Sums};
use std::arch::x86_64::*;
use std::marker::PhantomData;

static PACKS: [u32; 16] = permutations::<16, 2>(true);
static SPREADS: [u32; 16] = permutations::<16, 2>(false);

/// Floats whose lowest bit is worth 1 and 2^32.
const TWO_52: f64 = (1u64 << 52) as f64;
const TWO_84: f64 = (1u128 << 84) as f64;

#[derive(Clone, Copy)]
pub(crate) struct Eight<S>(__m256i, __m256i, PhantomData<S>);

/// Each word with its sign, in a wide lane.
#[inline(always)]
unsafe fn widen(words: __m256i) -> [__m256i; 2] {
    [_mm256_cvtepi32_epi64(half_of(words, 0)), _mm256_cvtepi32_epi64(half_of(words, 1))]
}

#[inline(always)]
pub(super) unsafe fn load_wide(from: *const i64, lanes: __m256i) -> [__m256i; 2] {
    let [low, high] = widen(lanes);
    [_mm256_maskload_epi64(from, low), _mm256_maskload_epi64(from.wrapping_add(4), high)]
}

/// See [`fixed_point`](crate::simd::fixed_point). AVX2 has no such conversion, so the mantissa is shifted by the exponent.
#[inline(always)]
unsafe fn fixed(weights: __m256d, scale: f64) -> __m256i {
    let bits = _mm256_castpd_si256(_mm256_max_pd(_mm256_mul_pd(weights, _mm256_set1_pd(scale)), _mm256_set1_pd(1.0)));
    let mantissas = _mm256_or_si256(_mm256_slli_epi64::<11>(bits), _mm256_set1_epi64x(i64::MIN));
    _mm256_srlv_epi64(mantissas, _mm256_sub_epi64(_mm256_set1_epi64x(1023 + 63), _mm256_srli_epi64::<52>(bits)))
}

impl<S: Sum> Eight<S> {
    #[inline(always)]
    fn new([low, high]: [__m256i; 2]) -> Self {
        Self(low, high, PhantomData)
    }

    #[inline(always)]
    unsafe fn add_wide(self, [low, high]: [__m256i; 2], other: Self) -> Self {
        Self::new([_mm256_add_epi64(self.0, low.and(other.0)), _mm256_add_epi64(self.1, high.and(other.1))])
    }
}

impl<S: Sum> Sums<Avx2, S> for Eight<S> {
    #[inline(always)]
    unsafe fn splat(value: S) -> Self {
        Self::new([if S::WIDE { _mm256_set1_epi64x(value.into() as i64) } else { Keys::splat(value.into() as u32) }; 2])
    }

    #[inline(always)]
    unsafe fn load(from: *const S) -> Self {
        Self::new([Keys::load(from.cast()), Keys::load(from.add(if S::WIDE { 4 } else { 0 }).cast())])
    }

    #[inline(always)]
    unsafe fn load_in(from: *const S, lanes: __m256i) -> Self {
        Self::new(if S::WIDE { load_wide(from.cast(), lanes) } else { [Keys::load_in(from.cast(), lanes); 2] })
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut S) {
        self.0.store(to.cast());
        if S::WIDE {
            self.1.store(to.add(4).cast());
        }
    }

    #[inline(always)]
    unsafe fn pack(self, lanes: u16, to: *mut S) {
        if !S::WIDE {
            return self.0.pack(lanes, to.cast());
        }
        let (low, high) = (usize::from(lanes & 15), usize::from(lanes >> 4 & 15));
        permute(self.0, PACKS[low]).store(to.cast());
        permute(self.1, PACKS[high]).store(to.add(low.count_ones() as usize).cast());
    }

    #[inline(always)]
    unsafe fn spread(from: *const S, lanes: u16) -> Self {
        if !S::WIDE {
            return Self::new([Keys::spread(from.cast(), lanes); 2]);
        }
        let (mut halves, mut from) = ([_mm256_setzero_si256(); 2], from);
        for (half, lanes) in halves.iter_mut().zip([lanes & 15, lanes >> 4 & 15]) {
            let packed = __m256i::load_in(from.cast(), Mask::first(2 * lanes.count_ones() as usize));
            *half = permute(packed, SPREADS[usize::from(lanes)]);
            from = from.add(lanes.count_ones() as usize);
        }
        Self::new(halves)
    }

    #[inline(always)]
    unsafe fn of_words([low, high]: [__m256i; 2], low_bits: u32) -> Self {
        let shift = _mm_cvtsi32_si128(low_bits as i32);
        if S::WIDE {
            Self::new([_mm256_srl_epi64(low, shift), _mm256_srl_epi64(high, shift)])
        } else {
            Self::new([_mm256_srl_epi32(low, shift); 2])
        }
    }

    #[inline(always)]
    unsafe fn of_singles(items: __m256i, scale: f64) -> Self {
        Self::new([
            fixed(_mm256_cvtps_pd(_mm_castsi128_ps(half_of(items, 0))), scale),
            fixed(_mm256_cvtps_pd(_mm_castsi128_ps(half_of(items, 1))), scale),
        ])
    }

    #[inline(always)]
    unsafe fn of_doubles([low, high]: [__m256i; 2], scale: f64) -> Self {
        Self::new([fixed(_mm256_castsi256_pd(low), scale), fixed(_mm256_castsi256_pd(high), scale)])
    }

    #[inline(always)]
    unsafe fn add(self, lanes: __m256i, other: Self) -> Self {
        if S::WIDE { self.add_wide(widen(lanes), other) } else { Self::new([self.0.plus(lanes.and(other.0)); 2]) }
    }

    #[inline(always)]
    unsafe fn add_matching(self, (first, second): (__m256i, __m256i), other: Self) -> Self {
        if !S::WIDE {
            return self.add(first.equals(second), other);
        }
        // A key is widened once for all its comparisons.
        let (first, second) = (widen(first), widen(second));
        self.add_wide([_mm256_cmpeq_epi64(first[0], second[0]), _mm256_cmpeq_epi64(first[1], second[1])], other)
    }

    #[inline(always)]
    unsafe fn above(self, other: Self) -> u16 {
        if !S::WIDE {
            return other.0.below(self.0).bits();
        }
        let (low, high) = (_mm256_cmpgt_epi64(self.0, other.0), _mm256_cmpgt_epi64(self.1, other.1));
        (_mm256_movemask_pd(_mm256_castsi256_pd(low)) | _mm256_movemask_pd(_mm256_castsi256_pd(high)) << 4) as u16
    }

    #[inline(always)]
    unsafe fn with(self, lanes: __m256i, other: Self) -> Self {
        let [low, high] = if S::WIDE { widen(lanes) } else { [lanes; 2] };
        Self::new([self.0.with(low, other.0), self.1.with(high, other.1)])
    }

    #[inline(always)]
    unsafe fn total(self) -> S {
        S::cut(if S::WIDE {
            bytemuck::cast::<_, [u64; 4]>(_mm256_add_epi64(self.0, self.1)).iter().sum()
        } else {
            bytemuck::cast::<_, [u32; 8]>(self.0).iter().sum::<u32>().into()
        })
    }

    #[inline(always)]
    unsafe fn half(self, half: usize) -> __m256d {
        // Each word becomes the mantissa of a float. Only the last addition rounds, as a conversion would.
        let sums = if S::WIDE { [self.0, self.1][half] } else { _mm256_cvtepu32_epi64(half_of(self.0, half)) };
        let low = _mm256_castsi256_pd(_mm256_blend_epi32::<0xaa>(sums, _mm256_castpd_si256(_mm256_set1_pd(TWO_52))));
        if !S::WIDE {
            return _mm256_sub_pd(low, _mm256_set1_pd(TWO_52));
        }
        let high = _mm256_or_pd(_mm256_castsi256_pd(_mm256_srli_epi64::<32>(sums)), _mm256_set1_pd(TWO_84));
        _mm256_add_pd(_mm256_sub_pd(high, _mm256_set1_pd(TWO_84 + TWO_52)), low)
    }
}
