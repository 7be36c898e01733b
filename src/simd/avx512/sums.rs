//! Sums of either width in AVX-512 vectors.

#![expect(unsafe_op_in_unsafe_fn, reason = "each function is one unsafe expression with its trait's contract")]

use super::Avx512;
use crate::simd::{Keys, Sum, Sums};
use std::arch::x86_64::*;
use std::marker::PhantomData;

#[derive(Clone, Copy)]
pub(crate) struct Sixteen<S>(__m512i, __m512i, PhantomData<S>);

impl<S: Sum> Sixteen<S> {
    #[inline(always)]
    pub unsafe fn narrow(all: __m512i) -> Self {
        Self(all, _mm512_setzero_si512(), PhantomData)
    }

    /// Copies the entries of `table` at the `slots` in `lanes`.
    #[inline(always)]
    pub unsafe fn gather(table: *const S, slots: __m512i, lanes: u16, to: *mut S) {
        let zero = _mm512_setzero_si512();
        if S::WIDE {
            for (at, slots) in [(0, _mm512_castsi512_si256(slots)), (8, _mm512_extracti64x4_epi64::<1>(slots))] {
                let (lanes, to) = ((lanes >> at) as u8, to.wrapping_add(at).cast());
                _mm512_mask_storeu_epi64(to, lanes, _mm512_mask_i32gather_epi64::<8>(zero, lanes, slots, table.cast()));
            }
        } else {
            _mm512_mask_storeu_epi32(
                to.cast(),
                lanes,
                _mm512_mask_i32gather_epi32::<4>(zero, lanes, slots, table.cast()),
            );
        }
    }
}

impl<S: Sum> Sums<Avx512, S> for Sixteen<S> {
    #[inline(always)]
    unsafe fn splat(value: S) -> Self {
        let value = value.into();
        let all = if S::WIDE { _mm512_set1_epi64(value as i64) } else { _mm512_set1_epi32(value as i32) };
        Self(all, all, PhantomData)
    }

    #[inline(always)]
    unsafe fn load(from: *const S) -> Self {
        Self::load_in(from, !0)
    }

    #[inline(always)]
    unsafe fn of_words([low, high]: [__m512i; 2], low_bits: u32) -> Self {
        let shift = _mm_cvtsi32_si128(low_bits as i32);
        if S::WIDE {
            Self(_mm512_srl_epi64(low, shift), _mm512_srl_epi64(high, shift), PhantomData)
        } else {
            Self::narrow(_mm512_srl_epi32(low, shift))
        }
    }

    #[inline(always)]
    unsafe fn of_singles(items: __m512i, scale: f64) -> Self {
        let low = _mm512_cvtps_pd(_mm256_castsi256_ps(_mm512_castsi512_si256(items)));
        let high = _mm512_cvtps_pd(_mm256_castsi256_ps(_mm512_extracti64x4_epi64::<1>(items)));
        Self(fixed(low, scale), fixed(high, scale), PhantomData)
    }

    #[inline(always)]
    unsafe fn of_doubles([low, high]: [__m512i; 2], scale: f64) -> Self {
        Self(fixed(_mm512_castsi512_pd(low), scale), fixed(_mm512_castsi512_pd(high), scale), PhantomData)
    }

    #[inline(always)]
    unsafe fn load_in(from: *const S, lanes: u16) -> Self {
        if S::WIDE {
            let high = _mm512_maskz_loadu_epi64((lanes >> 8) as u8, from.wrapping_add(8).cast());
            Self(_mm512_maskz_loadu_epi64(lanes as u8, from.cast()), high, PhantomData)
        } else {
            Self::narrow(_mm512_maskz_loadu_epi32(lanes, from.cast()))
        }
    }

    #[inline(always)]
    unsafe fn add(self, lanes: u16, other: Self) -> Self {
        if S::WIDE {
            let low = _mm512_mask_add_epi64(self.0, lanes as u8, self.0, other.0);
            Self(low, _mm512_mask_add_epi64(self.1, (lanes >> 8) as u8, self.1, other.1), PhantomData)
        } else {
            Self::narrow(_mm512_mask_add_epi32(self.0, lanes, self.0, other.0))
        }
    }

    #[inline(always)]
    unsafe fn with(self, lanes: u16, other: Self) -> Self {
        if S::WIDE {
            let low = _mm512_mask_mov_epi64(self.0, lanes as u8, other.0);
            Self(low, _mm512_mask_mov_epi64(self.1, (lanes >> 8) as u8, other.1), PhantomData)
        } else {
            Self::narrow(_mm512_mask_mov_epi32(self.0, lanes, other.0))
        }
    }

    #[inline(always)]
    unsafe fn half(self, half: usize) -> __m512d {
        match (S::WIDE, half) {
            (true, 0) => _mm512_cvtepi64_pd(self.0),
            (true, _) => _mm512_cvtepi64_pd(self.1),
            (false, 0) => _mm512_cvtepu32_pd(_mm512_castsi512_si256(self.0)),
            (false, _) => _mm512_cvtepu32_pd(_mm512_extracti64x4_epi64::<1>(self.0)),
        }
    }

    #[inline(always)]
    unsafe fn spread(from: *const S, lanes: u16) -> Self {
        if S::WIDE {
            let rest = from.add((lanes as u8).count_ones() as usize);
            let low = _mm512_maskz_expandloadu_epi64(lanes as u8, from.cast());
            Self(low, _mm512_maskz_expandloadu_epi64((lanes >> 8) as u8, rest.cast()), PhantomData)
        } else {
            Self::narrow(_mm512_maskz_expandloadu_epi32(lanes, from.cast()))
        }
    }

    #[inline(always)]
    unsafe fn total(self) -> S {
        S::cut(if S::WIDE {
            _mm512_reduce_add_epi64(_mm512_add_epi64(self.0, self.1)) as u64
        } else {
            _mm512_reduce_add_epi32(self.0) as u64
        })
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut S) {
        _mm512_storeu_si512(to.cast(), self.0);
        if S::WIDE {
            _mm512_storeu_si512(to.add(8).cast(), self.1);
        }
    }

    #[inline(always)]
    unsafe fn pack(self, lanes: u16, to: *mut S) {
        if S::WIDE {
            let rest = to.add((lanes as u8).count_ones() as usize);
            _mm512_storeu_si512(to.cast(), _mm512_maskz_compress_epi64(lanes as u8, self.0));
            _mm512_storeu_si512(rest.cast(), _mm512_maskz_compress_epi64((lanes >> 8) as u8, self.1));
        } else {
            _mm512_storeu_si512(to.cast(), _mm512_maskz_compress_epi32(lanes, self.0));
        }
    }

    #[inline(always)]
    unsafe fn above(self, other: Self) -> u16 {
        if S::WIDE {
            _mm512_kunpackb(
                _mm512_cmpgt_epu64_mask(self.1, other.1).into(),
                _mm512_cmpgt_epu64_mask(self.0, other.0).into(),
            )
        } else {
            other.0.below(self.0)
        }
    }
}

/// See [`fixed_point`](crate::simd::fixed_point).
#[inline(always)]
unsafe fn fixed(weights: __m512d, scale: f64) -> __m512i {
    _mm512_max_epi64(_mm512_cvttpd_epi64(_mm512_mul_pd(weights, _mm512_set1_pd(scale))), _mm512_set1_epi64(1))
}
