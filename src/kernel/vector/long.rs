//! Adding up a long list by key, with no chain of dependent table updates.
//!
//! One pass scatters each entry's position to the slot of its key, last to first, so that the first
//! position stays. A second pass gathers it back. Slots are always written before they are read, so
//! they are never cleared.

use super::weights_in;
use crate::kernel::isa::Ledger;
use crate::rows::{Room, Span};
use crate::simd::{Keys, LANES, Mask, Simd, Sum, Sums, Weight, for_lanes};

const MULTIPLIER: u32 = 0x9e37_79b1;

/// # Safety
/// See [`Isa::merge_long`](crate::kernel::Isa::merge_long). The span is not empty.
#[inline(always)]
pub(super) unsafe fn merge<V: Simd, W: Weight>(
    _: V,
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
    let Ledger { slots, totals, repeats, weights, clashes, .. } = ledger;
    let (slots, totals, repeats) = (&mut slots[..1 << bits], &mut totals[..], &mut repeats[..]);
    let (weights, clashes) = (&mut weights[..], &mut clashes[..]);
    // SAFETY: loads are masked to the span, slots have `bits` bits, and each list has room for the
    // span and a vector's overshoot.
    unsafe {
        let (iota, multiplier) = (V::Keys::iota(), V::Keys::splat(MULTIPLIER));
        for at in (0..len.div_ceil(V::WIDTH)).rev().map(|group| group * V::WIDTH) {
            // Lanes past the end come first, so what they may write is never read.
            let codes = V::Keys::load_in(span.key_at(at), V::Mask::first(len - at)).reversed().times(multiplier);
            let entries = codes.shift_left(bits).plus(iota.reversed().plus(V::Keys::splat(at as u32)));
            let lanes = iota.reversed().below(V::Keys::splat((len - at) as u32));
            codes.shift_right(32 - bits).scatter(slots.as_mut_ptr(), lanes, entries);
        }

        let (mut repeated, mut clashed) = (0, 0);
        for_lanes!(V, len, |at, lanes| {
            let codes = V::Keys::load_in(span.key_at(at), lanes).times(multiplier);
            let firsts = codes.shift_right(32 - bits).gather(slots.as_ptr(), lanes).minus(codes.shift_left(bits));
            let (positions, own) = (iota.plus(V::Keys::splat(at as u32)), weights_in::<V, W>(span, at, lanes));
            let (found, first) = (firsts.below(V::Keys::splat(1 << bits)), firsts.equals(positions));
            let (repeat, clash) = (lanes.and(found).but(first).bits(), lanes.but(found).bits());
            V::Sums::splat(W::Sum::ZERO).add(first, own).store(totals.as_mut_ptr().add(at));
            firsts.pack(repeat, repeats.as_mut_ptr().add(repeated));
            if !W::UNIT {
                own.pack(repeat, weights.as_mut_ptr().add(repeated));
            }
            positions.pack(clash, clashes.as_mut_ptr().add(clashed));
            repeated += repeat.count_ones() as usize;
            clashed += clash.count_ones() as usize;
        });
        for (first, weight) in Span::<W>::new(&repeats[..repeated], weights).entries() {
            *totals.get_unchecked_mut(first as usize) += weight;
        }
        settle_clashes(span, &mut clashes[..clashed], slots, totals);

        let mut kept = 0;
        for_lanes!(V, len, |at, lanes| {
            let sums = V::Sums::load(totals.as_ptr().add(at));
            let keeps = lanes.bits() & sums.above(V::Sums::splat(least));
            V::Keys::load_in(span.key_at(at), lanes).pack(keeps, room.keys.add(kept));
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
pub(super) fn grow<S: Sum>(ledger: &mut Ledger<S>, len: usize, slots: usize) {
    let len = len.next_multiple_of(1024).max(ledger.totals.len());
    ledger.slots.resize(slots.max(ledger.slots.len()), 0);
    [&mut ledger.totals, &mut ledger.weights].into_iter().for_each(|list| list.resize(len, S::ZERO));
    [&mut ledger.repeats, &mut ledger.clashes].into_iter().for_each(|list| list.resize(len, 0));
}
