//! Masks, keys and floats in AVX2 vectors. A mask is a vector with all the bits of its lanes set.

#![expect(unsafe_op_in_unsafe_fn, reason = "each function is one unsafe expression with its trait's contract")]

use super::Avx2;
use crate::simd::{Keys, Mask, Reals};
use std::arch::x86_64::*;

/// For each set of `8 / WORDS` lanes of `WORDS` words, the permutation that packs them, or that undoes
/// that. An index takes four bits, which leaves the nearest cache to the data.
pub(super) const fn permutations<const SETS: usize, const WORDS: usize>(packs: bool) -> [u32; SETS] {
    let (mut table, mut at) = ([0; SETS], 0);
    while at < 8 * SETS {
        let (set, word) = (at / 8, at % 8);
        let packed = (set % (1 << (word / WORDS))).count_ones() as usize * WORDS + word % WORDS;
        if set >> (word / WORDS) & 1 != 0 {
            table[set] |= if packs { word << (4 * packed) } else { packed << (4 * word) } as u32;
        }
        at += 1;
    }
    table
}

static PACKS: [u32; 256] = permutations::<256, 1>(true);
static SPREADS: [u32; 256] = permutations::<256, 1>(false);

#[inline(always)]
pub(super) unsafe fn permute(words: __m256i, permutation: u32) -> __m256i {
    _mm256_permutevar8x32_epi32(words, _mm256_srlv_epi32(Keys::splat(permutation), __m256i::iota().shift_left(2)))
}

/// The lanes of a vector, to be read one by one. Without the volatile reads, the compiler would take
/// them out of the register, which is slower.
#[inline(always)]
unsafe fn lane(vector: &__m256i, lane: usize) -> u32 {
    std::ptr::from_ref(vector).cast::<u32>().add(lane).read_volatile()
}

impl Mask for __m256i {
    #[inline(always)]
    unsafe fn first(count: usize) -> Self {
        static EDGE: [i32; 16] = [-1, -1, -1, -1, -1, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0];
        Self::load(EDGE.as_ptr().add(8 - count.min(8)).cast())
    }

    #[inline(always)]
    unsafe fn of_bits(bits: u16) -> Self {
        let each = _mm256_setr_epi32(1, 2, 4, 8, 16, 32, 64, 128);
        Self::splat(bits.into()).and(each).equals(each)
    }

    #[inline(always)]
    unsafe fn bits(self) -> u16 {
        _mm256_movemask_ps(_mm256_castsi256_ps(self)) as u16
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        _mm256_and_si256(self, other)
    }

    #[inline(always)]
    unsafe fn but(self, other: Self) -> Self {
        _mm256_andnot_si256(other, self)
    }
}

impl Keys<Avx2> for __m256i {
    #[inline(always)]
    unsafe fn splat(value: u32) -> Self {
        _mm256_set1_epi32(value as i32)
    }

    #[inline(always)]
    unsafe fn iota() -> Self {
        _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7)
    }

    #[inline(always)]
    unsafe fn load(from: *const u32) -> Self {
        _mm256_loadu_si256(from.cast())
    }

    #[inline(always)]
    unsafe fn load_in(from: *const u32, lanes: Self) -> Self {
        _mm256_maskload_epi32(from.cast(), lanes)
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u32) {
        _mm256_storeu_si256(to.cast(), self)
    }

    #[inline(always)]
    unsafe fn pack(self, lanes: u16, to: *mut u32) {
        permute(self, PACKS[usize::from(lanes as u8)]).store(to)
    }

    #[inline(always)]
    unsafe fn spread(from: *const u32, lanes: u16) -> Self {
        let packed = Self::load_in(from, Self::first((lanes as u8).count_ones() as usize));
        permute(packed, SPREADS[usize::from(lanes as u8)])
    }

    #[inline(always)]
    unsafe fn gather(self, table: *const u32, _: Self) -> Self {
        bytemuck::cast([0, 1, 2, 3, 4, 5, 6, 7].map(|at| *table.add(lane(&self, at) as usize)))
    }

    #[inline(always)]
    unsafe fn scatter(self, table: *mut u32, _: Self, values: Self) {
        (0..8).for_each(|at| *table.add(lane(&self, at) as usize) = lane(&values, at))
    }

    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        _mm256_add_epi32(self, other)
    }

    #[inline(always)]
    unsafe fn minus(self, other: Self) -> Self {
        _mm256_sub_epi32(self, other)
    }

    #[inline(always)]
    unsafe fn times(self, other: Self) -> Self {
        _mm256_mullo_epi32(self, other)
    }

    #[inline(always)]
    unsafe fn min(self, other: Self) -> Self {
        _mm256_min_epu32(self, other)
    }

    #[inline(always)]
    unsafe fn shift_left(self, bits: u32) -> Self {
        _mm256_sllv_epi32(self, Self::splat(bits))
    }

    #[inline(always)]
    unsafe fn shift_right(self, bits: u32) -> Self {
        _mm256_srlv_epi32(self, Self::splat(bits))
    }

    #[inline(always)]
    unsafe fn low_bits(self, mask: u32) -> Self {
        _mm256_and_si256(self, Self::splat(mask))
    }

    #[inline(always)]
    unsafe fn reversed(self) -> Self {
        _mm256_permutevar8x32_epi32(self, Self::splat(7).minus(Self::iota()))
    }

    #[inline(always)]
    unsafe fn running_sum(self) -> Self {
        let pairs = self.plus(_mm256_slli_si256::<4>(self));
        let halves = pairs.plus(_mm256_slli_si256::<8>(pairs));
        let totals = _mm256_shuffle_epi32::<0xff>(halves);
        halves.plus(_mm256_permute2x128_si256::<0x08>(totals, totals))
    }

    #[inline(always)]
    unsafe fn last(self) -> Self {
        _mm256_permutevar8x32_epi32(self, Self::splat(7))
    }

    #[inline(always)]
    unsafe fn equals(self, other: Self) -> Self {
        _mm256_cmpeq_epi32(self, other)
    }

    #[inline(always)]
    unsafe fn below(self, other: Self) -> Self {
        // Flipping the sign bits makes the signed comparison an unsigned one.
        _mm256_cmpgt_epi32(other.plus(Self::splat(1 << 31)), self.plus(Self::splat(1 << 31)))
    }

    #[inline(always)]
    unsafe fn with(self, lanes: Self, other: Self) -> Self {
        let (this, other) = (_mm256_castsi256_ps(self), _mm256_castsi256_ps(other));
        _mm256_castps_si256(_mm256_blendv_ps(this, other, _mm256_castsi256_ps(lanes)))
    }

    #[inline(always)]
    unsafe fn lowest(self) -> u32 {
        bytemuck::cast::<_, [u32; 8]>(self).into_iter().fold(u32::MAX, u32::min)
    }
}

impl Reals<Avx2> for __m256d {
    type Mask = Self;

    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        _mm256_set1_pd(value)
    }

    #[inline(always)]
    unsafe fn load(from: *const f64) -> Self {
        _mm256_loadu_pd(from)
    }

    #[inline(always)]
    unsafe fn minus(self, other: Self) -> Self {
        _mm256_sub_pd(self, other)
    }

    #[inline(always)]
    unsafe fn times(self, other: Self) -> Self {
        _mm256_mul_pd(self, other)
    }

    #[inline(always)]
    unsafe fn max(self, other: Self) -> Self {
        _mm256_max_pd(self, other)
    }

    #[inline(always)]
    unsafe fn with(self, lanes: Self, other: Self) -> Self {
        _mm256_blendv_pd(self, other, lanes)
    }

    #[inline(always)]
    unsafe fn highest(self) -> f64 {
        let pairs = self.max(_mm256_permute2f128_pd::<1>(self, self));
        _mm256_cvtsd_f64(pairs.max(_mm256_permute_pd::<1>(pairs)))
    }

    #[inline(always)]
    unsafe fn above(self, lanes: Self, other: Self) -> Self {
        _mm256_and_pd(lanes, _mm256_cmp_pd::<_CMP_GT_OQ>(self, other))
    }

    #[inline(always)]
    unsafe fn at_least(self, lanes: Self, other: Self) -> Self {
        _mm256_and_pd(lanes, _mm256_cmp_pd::<_CMP_GE_OQ>(self, other))
    }

    #[inline(always)]
    unsafe fn half_of(lanes: __m256i, half: usize) -> Self {
        _mm256_castsi256_pd(_mm256_cvtepi32_epi64(half_of(lanes, half)))
    }

    #[inline(always)]
    unsafe fn join([low, high]: [Self; 2]) -> __m256i {
        evens([_mm256_castpd_si256(low), _mm256_castpd_si256(high)])
    }
}

/// The first or the second four words.
#[inline(always)]
pub(super) unsafe fn half_of(words: __m256i, half: usize) -> __m128i {
    if half == 0 { _mm256_castsi256_si128(words) } else { _mm256_extracti128_si256::<1>(words) }
}

/// The low words of eight wide lanes.
#[inline(always)]
pub(super) unsafe fn evens([low, high]: [__m256i; 2]) -> __m256i {
    let mixed = _mm256_shuffle_ps::<0x88>(_mm256_castsi256_ps(low), _mm256_castsi256_ps(high));
    _mm256_permute4x64_epi64::<0xd8>(_mm256_castps_si256(mixed))
}
