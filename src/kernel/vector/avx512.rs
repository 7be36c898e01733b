//! The kernels that are special to AVX-512. A row of up to sixteen arcs takes no loop and no table, so it
//! has no branch to mispredict.

use super::{Special, spans, weights_in};
use crate::kernel::Lookup;
use crate::rows::{Room, Span};
use crate::simd::{Avx512, Keys, Mask, Simd, Sum, Sums, Weight, for_lanes};
use std::arch::x86_64::*;

type Sixteen<S> = <Avx512 as Simd>::Sums<S>;

impl Special for Avx512 {
    /// Where the gather instruction is slow, it takes only the last group, which spares a loop.
    #[inline(always)]
    fn look_up<S: Sum>(self, table: Lookup<S>, keys: &[u32], values: &mut [S]) {
        if !self.gathers_fast() {
            return spans::gather(
                self,
                table,
                (keys, values),
                // SAFETY: there is a value for each slot, and the slots may be read.
                #[inline(always)]
                |slots, values| unsafe {
                    let lanes = u16::first(slots.len());
                    Sixteen::gather(table.start, Keys::load_in(slots.as_ptr(), lanes), lanes, values.as_mut_ptr());
                },
            );
        }
        spans::assert_gatherable(table);
        assert!(keys.len() <= values.len());
        // SAFETY: loads and stores are masked to the keys, and the slots may be read.
        unsafe {
            for_lanes!(Self, keys.len(), |at, lanes| {
                let slots = spans::slots::<Self, S>(table, keys.as_ptr().add(at), lanes);
                Sixteen::gather(table.start, slots, lanes, values.as_mut_ptr().add(at));
            });
        }
    }

    #[inline(always)]
    unsafe fn merge_few<W: Weight>(self, span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize {
        // SAFETY: loads are masked to the span, and the room takes a whole vector.
        unsafe {
            let keys = _mm512_mask_loadu_epi32(__m512i::splat(except), u16::first(span.len()), span.key_at(0).cast());
            let (lanes, earlier) =
                (_mm512_cmpneq_epi32_mask(keys, __m512i::splat(except)), _mm512_conflict_epi32(keys));
            let firsts = _mm512_mask_testn_epi32_mask(lanes, earlier, earlier);
            let mut sums = weights_in::<Avx512, W>(span, 0, lanes);
            if W::UNIT && !W::Sum::WIDE {
                sums = Sixteen::narrow(repeats(keys));
            } else {
                let mut later = lanes ^ firsts;
                while later != 0 {
                    let at = later.trailing_zeros() as usize;
                    let weight = if W::UNIT { W::Sum::ONE } else { *span.sum_at(at) };
                    sums = sums
                        .add(_mm512_cmpeq_epi32_mask(keys, __m512i::splat(*span.key_at(at))), Sixteen::splat(weight));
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
