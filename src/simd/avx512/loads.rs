//! Reading memory into AVX-512 vectors.

#![expect(unsafe_op_in_unsafe_fn, reason = "each function is one unsafe expression with its trait's contract")]

use super::Avx512;
use super::sums::Sixteen;
use crate::simd::{Keys, QUAD, Simd, Sum};
use std::arch::x86_64::*;
use std::hint::select_unpredictable;

impl Simd for Avx512 {
    const WIDTH: usize = 16;
    type Mask = u16;
    type Keys = __m512i;
    type Sums<S: Sum> = Sixteen<S>;
    type Reals = __m512d;

    #[inline(always)]
    unsafe fn load_items<T>(from: *const T, lanes: u16) -> [__m512i; 2] {
        match lanes {
            u16::MAX => load_items::<T, true>(from, u16::MAX),
            lanes => load_items::<T, false>(from, lanes),
        }
    }

    #[inline(always)]
    unsafe fn narrow_columns<T>(from: *const T, begins: &[usize]) -> [__m512i; QUAD] {
        let mut rows = [_mm512_setzero_si512(); QUAD];
        for (lane, four) in rows.iter_mut().enumerate() {
            let at = |quad: usize| from.add(begins[lane + 4 * quad]).cast();
            *four = load_quads([at(0), at(1), at(2), at(3)]);
        }
        let (a, b) = (_mm512_unpacklo_epi32(rows[0], rows[1]), _mm512_unpacklo_epi32(rows[2], rows[3]));
        let (c, d) = (_mm512_unpackhi_epi32(rows[0], rows[1]), _mm512_unpackhi_epi32(rows[2], rows[3]));
        [
            _mm512_unpacklo_epi64(a, b),
            _mm512_unpackhi_epi64(a, b),
            _mm512_unpacklo_epi64(c, d),
            _mm512_unpackhi_epi64(c, d),
        ]
    }

    #[inline(always)]
    unsafe fn wide_columns<T>(from: *const T, begins: &[usize]) -> [__m512i; QUAD] {
        let mut rows = [_mm512_setzero_si512(); QUAD];
        for (pair, lane) in rows.iter_mut().zip([0, 1, 4, 5]) {
            *pair = _mm512_castsi256_si512(_mm256_loadu_si256(from.add(begins[lane]).cast()));
            *pair = _mm512_inserti64x4::<1>(*pair, _mm256_loadu_si256(from.add(begins[lane + 2]).cast()));
        }
        let (a, b) = (_mm512_unpacklo_epi64(rows[0], rows[1]), _mm512_unpacklo_epi64(rows[2], rows[3]));
        let (c, d) = (_mm512_unpackhi_epi64(rows[0], rows[1]), _mm512_unpackhi_epi64(rows[2], rows[3]));
        [
            _mm512_shuffle_i64x2::<0x88>(a, b),
            _mm512_shuffle_i64x2::<0x88>(c, d),
            _mm512_shuffle_i64x2::<0xdd>(a, b),
            _mm512_shuffle_i64x2::<0xdd>(c, d),
        ]
    }

    #[inline(always)]
    unsafe fn shuffled([a, b, c, d]: [(*const u8, *const u8); QUAD]) -> __m512i {
        _mm512_shuffle_epi8(load_quads([a.0, b.0, c.0, d.0]), load_quads([a.1, b.1, c.1, d.1]))
    }

    #[inline(always)]
    unsafe fn low_words([low, high]: [__m512i; 2]) -> __m512i {
        _mm512_permutex2var_epi32(low, __m512i::iota().shift_left(1), high)
    }

    #[inline(always)]
    unsafe fn zero_bits(flags: &[u8]) -> u64 {
        let lanes = u64::MAX >> (64 - flags.len());
        let flags = _mm512_maskz_loadu_epi8(lanes, flags.as_ptr().cast());
        _mm512_mask_testn_epi8_mask(lanes, flags, flags)
    }
}

/// Sixteen bytes from each place.
#[inline(always)]
unsafe fn load_quads([a, b, c, d]: [*const u8; QUAD]) -> __m512i {
    let two = _mm512_inserti32x4::<1>(_mm512_castsi128_si512(_mm_loadu_si128(a.cast())), _mm_loadu_si128(b.cast()));
    _mm512_inserti32x4::<3>(_mm512_inserti32x4::<2>(two, _mm_loadu_si128(c.cast())), _mm_loadu_si128(d.cast()))
}

/// [`Simd::load_items`] in the first `lanes`, which are all sixteen if `WHOLE`.
#[inline(always)]
unsafe fn load_items<T, const WHOLE: bool>(from: *const T, lanes: u16) -> [__m512i; 2] {
    if size_of::<T>() == 4 {
        return [load_narrow::<T, WHOLE>(from, lanes); 2];
    }
    let rest = from.wrapping_add(select_unpredictable(lanes > 0xff, 8, 0));
    [load_wide::<T, WHOLE>(from, lanes as u8), load_wide::<T, WHOLE>(rest, (lanes >> 8) as u8)]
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
        return _mm512_loadu_si512(from.cast());
    }
    let (from, lanes) = within_lines(from.cast::<i32>(), lanes);
    _mm512_maskz_compress_epi32(lanes, _mm512_maskz_loadu_epi32(lanes, from))
}

/// The same for items of 64 bits.
#[inline(always)]
unsafe fn load_wide<T, const WHOLE: bool>(from: *const T, lanes: u8) -> __m512i {
    if WHOLE {
        return _mm512_loadu_si512(from.cast());
    }
    let (from, lanes) = within_lines(from.cast::<i64>(), lanes.into());
    _mm512_maskz_compress_epi64(lanes as u8, _mm512_maskz_loadu_epi64(lanes as u8, from))
}
