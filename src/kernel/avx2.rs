//! The kernels with AVX2, eight entries at a time. Sums of 64 bits take the portable code.

use super::list::{Room, Span};
use super::rows::Row;
use super::{Isa, Keep, Sum, Weight, portable};
use std::arch::x86_64::*;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let present =
            is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

/// For each mask, the numbers of its set bits, a byte each.
static SET_BITS: [u64; 256] = {
    let mut table = [0; 256];
    let mut mask = 1;
    while mask < 256 {
        table[mask] = table[mask & (mask - 1)] << 8 | mask.trailing_zeros() as u64;
        mask += 1;
    }
    table
};

/// Copies the entries whose key is kept, as [`Isa::filter`] does.
#[inline(always)]
unsafe fn filter<W: Weight>(
    len: usize,
    [keys, values, weights]: [*const u32; 3],
    keep: Keep,
    room: Room<W::Sum>,
) -> (usize, W::Sum) {
    const SIGN: u32 = 1 << 31;
    // SAFETY: the caller has AVX2. Loads are masked to the input, and the room has space for a whole
    // vector after the last entry.
    unsafe {
        let (mut count, mut kept) = (0, _mm256_setzero_si256());
        for at in (0..len).step_by(8) {
            let lanes = _mm256_cmpgt_epi32(
                _mm256_set1_epi32((len - at).min(8) as i32),
                _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7),
            );
            // Flipping the sign bits makes the signed comparison an unsigned one.
            let distances = _mm256_sub_epi32(
                _mm256_maskload_epi32(keys.add(at).cast(), lanes),
                _mm256_set1_epi32((keep.first ^ SIGN) as i32),
            );
            let keeps =
                _mm256_and_si256(lanes, _mm256_cmpgt_epi32(_mm256_set1_epi32((keep.count ^ SIGN) as i32), distances));
            let mask = _mm256_movemask_ps(_mm256_castsi256_ps(keeps)) as u8;
            let order = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(SET_BITS[usize::from(mask)] as i64));
            let values = _mm256_sub_epi32(
                _mm256_maskload_epi32(values.add(at).cast(), lanes),
                _mm256_set1_epi32(keep.origin as i32),
            );
            _mm256_storeu_si256(room.keys.add(count).cast(), _mm256_permutevar8x32_epi32(values, order));
            if !W::UNIT {
                let weights = _mm256_maskload_epi32(weights.add(at).cast(), lanes);
                _mm256_storeu_si256(room.sums.add(count).cast(), _mm256_permutevar8x32_epi32(weights, order));
                kept = _mm256_add_epi32(kept, _mm256_and_si256(weights, keeps));
            }
            count += mask.count_ones() as usize;
        }
        let weight =
            if W::UNIT { count as u64 } else { bytemuck::cast::<_, [u32; 8]>(kept).iter().sum::<u32>().into() };
        (count, W::Sum::cut(weight))
    }
}

impl Isa for Avx2 {
    const FILTERS_FAST: bool = true;

    #[inline(always)]
    fn enable<T>(self, body: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi2,popcnt")]
        fn enabled<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
        // SAFETY: `self` proves that the features are present.
        unsafe { enabled(body) }
    }

    #[inline(always)]
    unsafe fn copy<W: Weight>(self, row: Row<W>, room: Room<W::Sum>) -> usize {
        // SAFETY: the same contract.
        unsafe {
            if W::UNIT {
                filter::<W>(row.len(), [row.targets.as_ptr(); 3], Keep::all_but(row.node), room).0
            } else {
                portable::copy(row, room)
            }
        }
    }

    #[inline(always)]
    unsafe fn filter<W: Weight>(
        self,
        span: Span<W>,
        values: *const u32,
        keep: Keep,
        room: Room<W::Sum>,
    ) -> (usize, W::Sum) {
        // SAFETY: the same contract.
        unsafe {
            if W::Sum::WIDE && !W::UNIT {
                return portable::filter(span, values, keep, room);
            }
            filter::<W>(span.len(), [span.keys, values, span.sums.cast()], keep, room)
        }
    }
}
