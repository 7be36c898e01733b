//! Sums of either width in vectors. Every method needs the features that an `Avx512` value proves.

use super::{iota, splat};
use crate::kernel::weight::Kind;
use crate::kernel::{Coding, Row, Span, Sum, Weight};
use std::arch::x86_64::*;
use std::hint::select_unpredictable;
use std::marker::PhantomData;

/// Sixteen sums: one vector of narrow ones, or two of wide ones.
#[derive(Clone, Copy)]
pub(super) struct Sums<S>(__m512i, __m512i, PhantomData<S>);

#[expect(unsafe_op_in_unsafe_fn, reason = "each method is one unsafe expression with the same contract")]
impl<S: Sum> Sums<S> {
    #[inline(always)]
    pub unsafe fn narrow(all: __m512i) -> Self {
        Self(all, _mm512_setzero_si512(), PhantomData)
    }

    #[inline(always)]
    pub unsafe fn splat(value: S) -> Self {
        let value = value.into();
        let all = if S::WIDE { _mm512_set1_epi64(value as i64) } else { _mm512_set1_epi32(value as i32) };
        Self(all, all, PhantomData)
    }

    /// The targets and weights of a row's arcs from `at` on, in the first `lanes`, which are all sixteen
    /// if `WHOLE`. The other lanes are unspecified.
    #[inline(always)]
    pub unsafe fn arcs<W: Weight, const WHOLE: bool>(row: Row<W>, at: usize, lanes: u16) -> (__m512i, Self) {
        let (from, mut stored) = (row.weights.as_ptr().add(at), [_mm512_setzero_si512(); 2]);
        if size_of::<W>() == 4 {
            stored[0] = load_narrow::<W, WHOLE>(from, lanes);
        } else if size_of::<W>() == 8 {
            let rest = from.wrapping_add(select_unpredictable(lanes > 0xff, 8, 0));
            stored = [load_wide::<W, WHOLE>(from, lanes as u8), load_wide::<W, WHOLE>(rest, (lanes >> 8) as u8)];
        }
        let targets = if W::PACKED {
            packed_targets::<W>(stored, row.coding)
        } else {
            load_narrow::<u32, WHOLE>(row.targets.as_ptr().add(at), lanes)
        };
        (targets, Self::decode::<W>(stored, row.coding))
    }

    /// Sixteen stored weights in fixed point. Those of 32 bits are all in the first vector.
    #[inline(always)]
    pub unsafe fn decode<W: Weight>([low, high]: [__m512i; 2], Coding { scale, target_bits }: Coding) -> Self {
        let shift = _mm_cvtsi32_si128(target_bits as i32);
        let (low, high) = match (W::KIND, size_of::<W>()) {
            (Kind::Unit, _) => return Self::splat(S::ONE),
            (Kind::Packed, 4) => return Self::narrow(_mm512_srl_epi32(low, shift)).add(!0, Self::splat(S::ONE)),
            (Kind::Packed, _) => {
                let weights = Self(_mm512_srl_epi64(low, shift), _mm512_srl_epi64(high, shift), PhantomData);
                return weights.add(!0, Self::splat(S::ONE));
            }
            (Kind::Real, 4) => (
                _mm512_cvtps_pd(_mm256_castsi256_ps(_mm512_castsi512_si256(low))),
                _mm512_cvtps_pd(_mm256_castsi256_ps(_mm512_extracti64x4_epi64::<1>(low))),
            ),
            (Kind::Real, _) => (_mm512_castsi512_pd(low), _mm512_castsi512_pd(high)),
        };
        Self(fixed(low, scale), fixed(high, scale), PhantomData)
    }

    /// The sums in `lanes`, and 0 in the others.
    #[inline(always)]
    pub unsafe fn load(from: *const S, lanes: u16) -> Self {
        if S::WIDE {
            let high = _mm512_maskz_loadu_epi64((lanes >> 8) as u8, from.wrapping_add(8).cast());
            Self(_mm512_maskz_loadu_epi64(lanes as u8, from.cast()), high, PhantomData)
        } else {
            Self::narrow(_mm512_maskz_loadu_epi32(lanes, from.cast()))
        }
    }

    #[inline(always)]
    pub unsafe fn add(self, lanes: u16, other: Self) -> Self {
        if S::WIDE {
            let low = _mm512_mask_add_epi64(self.0, lanes as u8, self.0, other.0);
            Self(low, _mm512_mask_add_epi64(self.1, (lanes >> 8) as u8, self.1, other.1), PhantomData)
        } else {
            Self::narrow(_mm512_mask_add_epi32(self.0, lanes, self.0, other.0))
        }
    }

    /// These sums with those of `other` in `lanes`.
    #[inline(always)]
    pub unsafe fn with(self, lanes: u16, other: Self) -> Self {
        if S::WIDE {
            let low = _mm512_mask_mov_epi64(self.0, lanes as u8, other.0);
            Self(low, _mm512_mask_mov_epi64(self.1, (lanes >> 8) as u8, other.1), PhantomData)
        } else {
            Self::narrow(_mm512_mask_mov_epi32(self.0, lanes, other.0))
        }
    }

    /// The first or the second eight sums as floats.
    #[inline(always)]
    pub unsafe fn half(self, half: usize) -> __m512d {
        match (S::WIDE, half) {
            (true, 0) => _mm512_cvtepi64_pd(self.0),
            (true, _) => _mm512_cvtepi64_pd(self.1),
            (false, 0) => _mm512_cvtepu32_pd(_mm512_castsi512_si256(self.0)),
            (false, _) => _mm512_cvtepu32_pd(_mm512_extracti64x4_epi64::<1>(self.0)),
        }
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

    /// Undoes [`pack`](Self::pack), with 0 in the other lanes.
    #[inline(always)]
    pub unsafe fn spread(from: *const S, lanes: u16) -> Self {
        if S::WIDE {
            let rest = from.add((lanes as u8).count_ones() as usize);
            let low = _mm512_maskz_expandloadu_epi64(lanes as u8, from.cast());
            Self(low, _mm512_maskz_expandloadu_epi64((lanes >> 8) as u8, rest.cast()), PhantomData)
        } else {
            Self::narrow(_mm512_maskz_expandloadu_epi32(lanes, from.cast()))
        }
    }

    #[inline(always)]
    pub unsafe fn total(self) -> S {
        S::cut(if S::WIDE {
            _mm512_reduce_add_epi64(_mm512_add_epi64(self.0, self.1)) as u64
        } else {
            _mm512_reduce_add_epi32(self.0) as u64
        })
    }

    #[inline(always)]
    pub unsafe fn store(self, to: *mut S) {
        _mm512_storeu_si512(to.cast(), self.0);
        if S::WIDE {
            _mm512_storeu_si512(to.add(8).cast(), self.1);
        }
    }

    /// Stores the sums in `lanes` side by side, and overwrites up to sixteen entries.
    #[inline(always)]
    pub unsafe fn pack(self, lanes: u16, to: *mut S) {
        if S::WIDE {
            let rest = to.add((lanes as u8).count_ones() as usize);
            _mm512_storeu_si512(to.cast(), _mm512_maskz_compress_epi64(lanes as u8, self.0));
            _mm512_storeu_si512(rest.cast(), _mm512_maskz_compress_epi64((lanes >> 8) as u8, self.1));
        } else {
            _mm512_storeu_si512(to.cast(), _mm512_maskz_compress_epi32(lanes, self.0));
        }
    }

    /// The weights of the entries of `span` from `at` on, in `lanes`.
    #[inline(always)]
    pub unsafe fn of<W: Weight<Sum = S>>(span: Span<W>, at: usize, lanes: u16) -> Self {
        if W::UNIT { Self::splat(S::ONE) } else { Self::load(span.sums.add(at), lanes) }
    }

    #[inline(always)]
    pub unsafe fn above(self, lanes: u16, other: Self) -> u16 {
        if S::WIDE {
            lanes
                & _mm512_kunpackb(
                    _mm512_cmpgt_epu64_mask(self.1, other.1).into(),
                    _mm512_cmpgt_epu64_mask(self.0, other.0).into(),
                )
        } else {
            _mm512_mask_cmpgt_epu32_mask(lanes, self.0, other.0)
        }
    }

    /// Up to eight sums as floats.
    #[inline(always)]
    pub unsafe fn real(from: *const S, lanes: u8) -> __m512d {
        if S::WIDE {
            _mm512_cvtepi64_pd(_mm512_maskz_loadu_epi64(lanes, from.cast()))
        } else {
            _mm512_cvtepu32_pd(_mm256_maskz_loadu_epi32(lanes, from.cast()))
        }
    }
}

/// Where to load the first `lanes` items at `from`, and their lanes there.
///
/// A masked load waits for every cache line under the vector, also one that holds none of its
/// lanes and that nobody prefetched. So items that lie in one line are loaded with that line.
#[inline(always)]
fn within_lines<T>(from: *const T, lanes: u16) -> (*const T, u16) {
    let back = from.addr() % 64 / size_of::<T>();
    let shifted = u32::from(lanes) << back;
    let fits = shifted >> (64 / size_of::<T>()) == 0;
    (select_unpredictable(fits, from.wrapping_sub(back), from), select_unpredictable(fits, shifted as u16, lanes))
}

/// The first `lanes` items of 32 bits at `from`, which may be out of the cache.
#[inline(always)]
unsafe fn load_narrow<T, const WHOLE: bool>(from: *const T, lanes: u16) -> __m512i {
    if WHOLE {
        // SAFETY: the caller has the features and a whole vector.
        return unsafe { _mm512_loadu_si512(from.cast()) };
    }
    let (from, lanes) = within_lines(from.cast::<i32>(), lanes);
    // SAFETY: the caller has the features, and the lanes hold the same items as before.
    unsafe { _mm512_maskz_compress_epi32(lanes, _mm512_maskz_loadu_epi32(lanes, from)) }
}

/// The same for items of 64 bits.
#[inline(always)]
unsafe fn load_wide<T, const WHOLE: bool>(from: *const T, lanes: u8) -> __m512i {
    if WHOLE {
        // SAFETY: as above.
        return unsafe { _mm512_loadu_si512(from.cast()) };
    }
    let (from, lanes) = within_lines(from.cast::<i64>(), lanes.into());
    // SAFETY: as above.
    unsafe { _mm512_maskz_compress_epi64(lanes as u8, _mm512_maskz_loadu_epi64(lanes as u8, from)) }
}

/// The targets in sixteen packed words.
#[inline(always)]
pub(super) unsafe fn packed_targets<W>([low, high]: [__m512i; 2], coding: Coding) -> __m512i {
    // SAFETY: the caller has the features.
    unsafe {
        let evens = _mm512_add_epi32(iota(), iota());
        let words = if size_of::<W>() == 4 { low } else { _mm512_permutex2var_epi32(low, evens, high) };
        _mm512_and_si512(words, splat(coding.target_mask()))
    }
}

/// See [`Weight::fixed`].
#[inline(always)]
unsafe fn fixed(weights: __m512d, scale: f64) -> __m512i {
    // SAFETY: the caller has the features.
    unsafe {
        _mm512_max_epi64(_mm512_cvttpd_epi64(_mm512_mul_pd(weights, _mm512_set1_pd(scale))), _mm512_set1_epi64(1))
    }
}
