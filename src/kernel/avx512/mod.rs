//! The kernels with AVX-512. A row of up to sixteen arcs takes no loop and no table, so it has no
//! branch to mispredict.
//!
//! Every `unsafe` block here needs the features that an [`Avx512`] value proves.

mod lanes;
mod loads;
mod sums;

use super::isa::{LANES, Ledger};
use super::list::{Room, Span};
use super::rows::Row;
use super::simd::{self, Keys, Mask, Sums, for_lanes, shared_kernels, slots};
use super::{Bid, Isa, Keep, Sum, Weight, Window};
use std::arch::x86_64::*;
use sums::Sixteen;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx512 {
    /// Whether the gather instruction beats plain loads. It does on Intel's cores from Sapphire Rapids
    /// on, which have half precision. It does not on Zen, nor under the microcode of older Intel cores.
    gathers_fast: bool,
}

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = super::Avx2::detect().is_some()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512cd")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl");
        present.then_some(Self { gathers_fast: is_x86_feature_detected!("avx512fp16") })
    }

    #[cfg(test)]
    pub fn with_other_gather(self) -> Self {
        Self { gathers_fast: !self.gathers_fast }
    }
}

/// For each lane, how many of the lanes from it on hold its key.
#[inline(always)]
unsafe fn repeats(keys: __m512i) -> __m512i {
    // SAFETY: the caller has the features.
    unsafe {
        let later = _mm512_conflict_epi32(keys.reversed()).reversed();
        // A population count by nibbles: not every AVX-512 processor has the instruction.
        let (table, nibble) = (
            _mm512_broadcast_i32x4(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4)),
            __m512i::splat(0x0f0f),
        );
        let low = _mm512_shuffle_epi8(table, _mm512_and_si512(later, nibble));
        let high = _mm512_shuffle_epi8(table, _mm512_and_si512(_mm512_srli_epi32::<4>(later), nibble));
        _mm512_add_epi32(_mm512_maddubs_epi16(_mm512_add_epi8(low, high), __m512i::splat(0x0101)), __m512i::splat(1))
    }
}

impl Isa for Avx512 {
    shared_kernels!();

    #[inline(always)]
    fn enable<T>(self, body: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512cd,avx512dq,avx512bw,avx512vl")]
        fn enabled<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
        // SAFETY: `self` proves that the features are present.
        unsafe { enabled(body) }
    }

    /// Where the gather instruction is slow, it takes only the last group, which spares a loop.
    #[inline(always)]
    fn gather<S: Sum>(self, table: &[S::Atomic], window: Window, keys: &[u32], values: &mut [S]) {
        let entries = table.as_ptr().cast::<S>();
        if !self.gathers_fast {
            return simd::spans::gather(
                self,
                (table, window),
                (keys, values),
                // SAFETY: there is a value for each slot, and no slot lies past the table.
                #[inline(always)]
                |slots, values| unsafe {
                    let lanes = u16::first(slots.len());
                    Sixteen::gather(entries, Keys::load_in(slots.as_ptr(), lanes), lanes, values.as_mut_ptr());
                },
            );
        }
        assert!(keys.len() <= values.len() && (1..=i32::MAX as usize).contains(&table.len()));
        // SAFETY: loads and stores are masked to the keys, and no slot lies past the table.
        unsafe {
            for_lanes!(Self, keys.len(), |at, lanes| {
                let slots = slots::<Self>(keys.as_ptr().add(at), lanes, window, table.len());
                Sixteen::gather(entries, slots, lanes, values.as_mut_ptr().add(at));
            });
        }
    }

    #[inline(always)]
    unsafe fn merge_short<W: Weight>(self, span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize {
        // SAFETY: loads are masked to the span, and the room takes a whole vector.
        unsafe {
            let keys = _mm512_mask_loadu_epi32(__m512i::splat(except), u16::first(span.len()), span.keys.cast());
            let (lanes, earlier) =
                (_mm512_cmpneq_epi32_mask(keys, __m512i::splat(except)), _mm512_conflict_epi32(keys));
            let firsts = _mm512_mask_testn_epi32_mask(lanes, earlier, earlier);
            let mut sums = Sixteen::of(span, 0, lanes);
            if W::UNIT && !W::Sum::WIDE {
                sums = Sixteen::narrow(repeats(keys));
            } else {
                let mut later = lanes ^ firsts;
                while later != 0 {
                    let at = later.trailing_zeros() as usize;
                    let weight = if W::UNIT { W::Sum::ONE } else { *span.sums.add(at) };
                    sums = sums
                        .add(_mm512_cmpeq_epi32_mask(keys, __m512i::splat(*span.keys.add(at))), Sixteen::splat(weight));
                    later &= later - 1;
                }
            }
            let keeps = firsts & sums.above(Sixteen::splat(least));
            keys.pack(keeps, room.keys);
            sums.pack(keeps, room.sums);
            keeps.count_ones() as usize
        }
    }
}
