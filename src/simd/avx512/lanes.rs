//! Masks, keys and floats in AVX-512 vectors.

#![expect(unsafe_op_in_unsafe_fn, reason = "each function is one unsafe expression with its trait's contract")]

use super::Avx512;
use crate::simd::{Keys, Reals};
use std::arch::x86_64::*;

impl Keys<Avx512> for __m512i {
    #[inline(always)]
    unsafe fn splat(value: u32) -> Self {
        _mm512_set1_epi32(value as i32)
    }

    #[inline(always)]
    unsafe fn iota() -> Self {
        _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
    }

    #[inline(always)]
    unsafe fn load(from: *const u32) -> Self {
        _mm512_loadu_si512(from.cast())
    }

    #[inline(always)]
    unsafe fn load_in(from: *const u32, lanes: u16) -> Self {
        _mm512_maskz_loadu_epi32(lanes, from.cast())
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u32) {
        _mm512_storeu_si512(to.cast(), self)
    }

    #[inline(always)]
    unsafe fn pack(self, lanes: u16, to: *mut u32) {
        _mm512_maskz_compress_epi32(lanes, self).store(to)
    }

    #[inline(always)]
    unsafe fn spread(from: *const u32, lanes: u16) -> Self {
        _mm512_maskz_expandloadu_epi32(lanes, from.cast())
    }

    #[inline(always)]
    unsafe fn gather(self, table: *const u32, lanes: u16) -> Self {
        _mm512_mask_i32gather_epi32::<4>(Self::splat(0), lanes, self, table.cast())
    }

    #[inline(always)]
    unsafe fn scatter(self, table: *mut u32, lanes: u16, values: Self) {
        _mm512_mask_i32scatter_epi32::<4>(table.cast(), lanes, self, values)
    }

    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        _mm512_add_epi32(self, other)
    }

    #[inline(always)]
    unsafe fn minus(self, other: Self) -> Self {
        _mm512_sub_epi32(self, other)
    }

    #[inline(always)]
    unsafe fn times(self, other: Self) -> Self {
        _mm512_mullo_epi32(self, other)
    }

    #[inline(always)]
    unsafe fn min(self, other: Self) -> Self {
        _mm512_min_epu32(self, other)
    }

    #[inline(always)]
    unsafe fn shift_left(self, bits: u32) -> Self {
        _mm512_sllv_epi32(self, Self::splat(bits))
    }

    #[inline(always)]
    unsafe fn shift_right(self, bits: u32) -> Self {
        _mm512_srlv_epi32(self, Self::splat(bits))
    }

    #[inline(always)]
    unsafe fn low_bits(self, mask: u32) -> Self {
        _mm512_and_si512(self, Self::splat(mask))
    }

    #[inline(always)]
    unsafe fn reversed(self) -> Self {
        _mm512_permutexvar_epi32(Self::splat(15).minus(Self::iota()), self)
    }

    #[inline(always)]
    unsafe fn running_sum(self) -> Self {
        let twos = self.plus(_mm512_alignr_epi32::<15>(self, Self::splat(0)));
        let fours = twos.plus(_mm512_alignr_epi32::<14>(twos, Self::splat(0)));
        let eights = fours.plus(_mm512_alignr_epi32::<12>(fours, Self::splat(0)));
        eights.plus(_mm512_alignr_epi32::<8>(eights, Self::splat(0)))
    }

    #[inline(always)]
    unsafe fn last(self) -> Self {
        _mm512_permutexvar_epi32(Self::splat(15), self)
    }

    #[inline(always)]
    unsafe fn equals(self, other: Self) -> u16 {
        _mm512_cmpeq_epi32_mask(self, other)
    }

    #[inline(always)]
    unsafe fn below(self, other: Self) -> u16 {
        _mm512_cmplt_epu32_mask(self, other)
    }

    #[inline(always)]
    unsafe fn with(self, lanes: u16, other: Self) -> Self {
        _mm512_mask_mov_epi32(self, lanes, other)
    }

    #[inline(always)]
    unsafe fn lowest(self) -> u32 {
        _mm512_reduce_min_epu32(self)
    }
}

impl Reals<Avx512> for __m512d {
    type Mask = u8;

    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        _mm512_set1_pd(value)
    }

    #[inline(always)]
    unsafe fn load(from: *const f64) -> Self {
        _mm512_loadu_pd(from)
    }

    #[inline(always)]
    unsafe fn minus(self, other: Self) -> Self {
        _mm512_sub_pd(self, other)
    }

    #[inline(always)]
    unsafe fn times(self, other: Self) -> Self {
        _mm512_mul_pd(self, other)
    }

    #[inline(always)]
    unsafe fn max(self, other: Self) -> Self {
        _mm512_max_pd(self, other)
    }

    #[inline(always)]
    unsafe fn with(self, lanes: u8, other: Self) -> Self {
        _mm512_mask_mov_pd(self, lanes, other)
    }

    #[inline(always)]
    unsafe fn highest(self) -> f64 {
        _mm512_reduce_max_pd(self)
    }

    #[inline(always)]
    unsafe fn above(self, lanes: u8, other: Self) -> u8 {
        _mm512_mask_cmp_pd_mask::<_CMP_GT_OQ>(lanes, self, other)
    }

    #[inline(always)]
    unsafe fn at_least(self, lanes: u8, other: Self) -> u8 {
        _mm512_mask_cmp_pd_mask::<_CMP_GE_OQ>(lanes, self, other)
    }

    #[inline(always)]
    unsafe fn half_of(lanes: u16, half: usize) -> u8 {
        (lanes >> (8 * half)) as u8
    }

    #[inline(always)]
    unsafe fn join([low, high]: [u8; 2]) -> u16 {
        _mm512_kunpackb(high.into(), low.into())
    }
}
