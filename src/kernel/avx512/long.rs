//! Adding up a long list by key, with no chain of dependent table updates.
//!
//! One pass scatters each entry's position to the slot of its key, last to first, so that the first
//! position stays. A second pass gathers it back. Slots are always written before they are read, so
//! they are never cleared.

use super::sums::Sums;
use super::{first_lanes, for_lanes, iota, splat};
use crate::kernel::isa::{LANES, Ledger};
use crate::kernel::list::Room;
use crate::kernel::{Span, Sum, Weight};
use std::arch::x86_64::*;

const MULTIPLIER: u32 = 0x9e37_79b1;

/// # Safety
/// See [`Isa::merge_long`](crate::kernel::Isa::merge_long). The span is not empty.
#[inline(always)]
pub(super) unsafe fn merge<W: Weight>(
    span: Span<W>,
    least: W::Sum,
    ledger: &mut Ledger<W::Sum>,
    room: Room<W::Sum>,
) -> usize {
    // Multiplying is a bijection. The product's top bits choose the slot, which holds its other bits
    // and, in place of the top ones, a position.
    let (len, bits) = (span.len(), (span.len().ilog2() + 6).min(13).max(span.len().ilog2() + 2));
    if ledger.totals.len() < len + LANES || ledger.slots.len() < 1 << bits {
        grow(ledger, len + LANES, 1 << bits);
    }
    let Ledger { slots, totals, repeats, weights, clashes } = ledger;
    // SAFETY: loads are masked to the span, slots have `bits` bits, and each list has room for the
    // span and a vector's overshoot.
    unsafe {
        let (down, up) = (splat(32 - bits), splat(bits));
        let iota = iota();
        let reverse = _mm512_sub_epi32(splat(15), iota);
        for at in (0..len.div_ceil(LANES)).rev().map(|group| group * LANES) {
            // Of lanes with one slot, a scatter keeps the highest.
            let lanes = first_lanes(len - at);
            let keys = _mm512_permutexvar_epi32(reverse, _mm512_maskz_loadu_epi32(lanes, span.keys.add(at).cast()));
            let codes = _mm512_mullo_epi32(keys, splat(MULTIPLIER));
            let entries = _mm512_add_epi32(_mm512_sllv_epi32(codes, up), _mm512_add_epi32(reverse, splat(at as u32)));
            let lanes = _mm512_cmplt_epu32_mask(reverse, splat((len - at) as u32));
            _mm512_mask_i32scatter_epi32::<4>(
                slots.as_mut_ptr().cast(),
                lanes,
                _mm512_srlv_epi32(codes, down),
                entries,
            );
        }

        let (mut repeated, mut clashed) = (0, 0);
        for_lanes!(len, |at, lanes| {
            let codes =
                _mm512_mullo_epi32(_mm512_maskz_loadu_epi32(lanes, span.keys.add(at).cast()), splat(MULTIPLIER));
            let entries = _mm512_mask_i32gather_epi32::<4>(
                splat(0),
                lanes,
                _mm512_srlv_epi32(codes, down),
                slots.as_ptr().cast(),
            );
            let (firsts, positions) =
                (_mm512_xor_si512(entries, _mm512_sllv_epi32(codes, up)), _mm512_add_epi32(iota, splat(at as u32)));
            let found = _mm512_mask_cmplt_epu32_mask(lanes, firsts, splat(1 << bits));
            let (first, own) = (_mm512_mask_cmpeq_epi32_mask(lanes, firsts, positions), Sums::of(span, at, lanes));
            Sums::splat(W::Sum::ZERO).add(first, own).store(totals.as_mut_ptr().add(at));
            _mm512_storeu_si512(
                repeats.as_mut_ptr().add(repeated).cast(),
                _mm512_maskz_compress_epi32(found ^ first, firsts),
            );
            if !W::UNIT {
                own.pack(found ^ first, weights.as_mut_ptr().add(repeated));
            }
            _mm512_storeu_si512(
                clashes.as_mut_ptr().add(clashed).cast(),
                _mm512_maskz_compress_epi32(lanes ^ found, positions),
            );
            repeated += (found ^ first).count_ones() as usize;
            clashed += (lanes ^ found).count_ones() as usize;
        });
        for (first, weight) in Span::<W>::new(&repeats[..repeated], weights).entries() {
            *totals.get_unchecked_mut(first as usize) += weight;
        }
        settle_clashes(span, &mut clashes[..clashed], &mut slots[..1 << bits], totals);

        let mut kept = 0;
        for_lanes!(len, |at, lanes| {
            let sums = Sums::load(totals.as_ptr().add(at), lanes);
            let keeps = sums.above(lanes, Sums::splat(least));
            let keys = _mm512_maskz_loadu_epi32(lanes, span.keys.add(at).cast());
            _mm512_storeu_si512(room.keys.add(kept).cast(), _mm512_maskz_compress_epi32(keeps, keys));
            sums.pack(keeps, room.sums.add(kept));
            kept += keeps.count_ones() as usize;
        });
        kept
    }
}

/// The same for the few entries whose slot went to another key, with another hash each time.
#[inline(always)]
fn settle_clashes<W: Weight>(span: Span<W>, mut clashes: &mut [u32], slots: &mut [u32], totals: &mut [W::Sum]) {
    let (keys, shift, mut multiplier) = (span.keys(), 32 - slots.len().ilog2(), MULTIPLIER);
    while !clashes.is_empty() {
        multiplier = multiplier.wrapping_mul(0x85eb_ca6b);
        let slot = |at: u32| (keys[at as usize].wrapping_mul(multiplier) >> shift) as usize;
        clashes.iter().rev().for_each(|&at| slots[slot(at)] = at);
        let mut left = 0;
        for index in 0..clashes.len() {
            let (at, first) = (clashes[index] as usize, slots[slot(clashes[index])] as usize);
            if keys[first] == keys[at] {
                span.part(at..at + 1).entries().for_each(|(_, weight)| totals[first] += weight);
            } else {
                clashes[left] = at as u32;
                left += 1;
            }
        }
        clashes = &mut clashes[..left];
    }
}

#[cold]
fn grow<S: Sum>(ledger: &mut Ledger<S>, len: usize, slots: usize) {
    let len = len.next_power_of_two().max(ledger.totals.len());
    ledger.slots.resize(slots.max(ledger.slots.len()), 0);
    [&mut ledger.totals, &mut ledger.weights].into_iter().for_each(|list| list.resize(len, S::ZERO));
    [&mut ledger.repeats, &mut ledger.clashes].into_iter().for_each(|list| list.resize(len, 0));
}
