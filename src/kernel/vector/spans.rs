//! Lookups and filters. [`Isa`](crate::kernel::Isa) has their contracts.

use super::weights_in;
use crate::kernel::{Keep, Lookup};
use crate::rows::{Room, Span};
use crate::simd::{Keys, Mask, Simd, Sum, Sums, Weight, for_lanes};
use std::mem::MaybeUninit;

/// The slots of the `keys` in `lanes`. Every lane has one that may be read, whatever its key.
///
/// # Safety
/// There must be keys in these lanes, and the table must have passed [`assert_gatherable`].
#[inline(always)]
pub(super) unsafe fn slots<V: Simd, S>(table: Lookup<S>, keys: *const u32, lanes: V::Mask) -> V::Keys {
    // SAFETY: the same contract.
    unsafe {
        let ids = V::Keys::load_in(keys, lanes).min(V::Keys::splat(table.len as u32 - 1));
        let near = ids.minus(V::Keys::splat(table.window.first)).below(V::Keys::splat(table.window.len));
        ids.with(near, ids.plus(V::Keys::splat(table.window.shift as u32)))
    }
}

/// Gathers take signed 32-bit indices.
#[inline(always)]
pub(super) fn assert_gatherable<S>(table: Lookup<S>) {
    let copies_end = (table.window.first + table.window.len) as usize + table.window.shift;
    assert!(table.len > 0 && table.len.max(copies_end) <= i32::MAX as usize);
}

/// A gather by plain loads. Less than a vector of slots, all of which may be read, is left to `look_up_rest`.
#[inline(always)]
pub(super) fn gather<V: Simd, S: Sum>(
    _: V,
    table: Lookup<S>,
    (keys, values): (&[u32], &mut [S]),
    look_up_rest: impl Fn(&[u32], &mut [S]),
) {
    const PIECE: usize = 256;
    assert_gatherable(table);
    let mut room = [MaybeUninit::<u32>::uninit(); PIECE];
    for (keys, values) in keys.chunks(PIECE).zip(values[..keys.len()].chunks_mut(PIECE)) {
        // SAFETY: loads are masked to the keys, and the slots are written before they are read.
        unsafe {
            for_lanes!(V, keys.len(), |at, lanes| {
                slots::<V, S>(table, keys.as_ptr().add(at), lanes).store(room.as_mut_ptr().add(at).cast());
            });
            // Otherwise the compiler takes the slots out of the vectors one by one.
            let slots = std::slice::from_raw_parts(std::hint::black_box(room.as_ptr().cast::<u32>()), keys.len());
            let (mut slots, mut values) = (slots.chunks_exact(V::WIDTH), values.chunks_exact_mut(V::WIDTH));
            for (slots, values) in slots.by_ref().zip(values.by_ref()) {
                // With `for_each`, the compiler makes this a call that checks every bound. Without the
                // volatile read, it makes a gather instruction.
                for lane in 0..V::WIDTH {
                    values[lane] = table.start.add(slots[lane] as usize).read_volatile();
                }
            }
            if !slots.remainder().is_empty() {
                look_up_rest(slots.remainder(), values.into_remainder());
            }
        }
    }
}

#[inline(always)]
pub(super) fn split<V: Simd, W: Weight>(_: V, span: Span<W>, key: u32) -> (W::Sum, W::Sum) {
    // SAFETY: loads are masked to the span.
    unsafe {
        let (mut count, mut found, mut all) = (0, V::Sums::splat(W::Sum::ZERO), V::Sums::splat(W::Sum::ZERO));
        for_lanes!(V, span.len(), |at, lanes| {
            let equal = V::Keys::load_in(span.key_at(at), lanes).equals(V::Keys::splat(key));
            let weights = weights_in::<V, W>(span, at, lanes);
            count += u64::from(lanes.and(equal).bits().count_ones());
            (found, all) = (found.add(equal, weights), all.add(V::Mask::of_bits(!0), weights));
        });
        let (found, all) =
            if W::UNIT { (W::Sum::cut(count), W::Sum::cut(span.len() as u64)) } else { (found.total(), all.total()) };
        (found, all - found)
    }
}

#[inline(always)]
pub(super) unsafe fn filter<V: Simd, W: Weight>(
    _: V,
    span: Span<W>,
    values: *const u32,
    keep: Keep,
    room: Room<W::Sum>,
) -> (usize, W::Sum) {
    // SAFETY: loads are masked to the span, and the room takes a whole vector after the last entry.
    unsafe {
        let (mut len, mut kept) = (0, V::Sums::splat(W::Sum::ZERO));
        for_lanes!(V, span.len(), |at, lanes| {
            let distances = V::Keys::load_in(span.key_at(at), lanes).minus(V::Keys::splat(keep.first));
            let keeps = lanes.and(distances.below(V::Keys::splat(keep.count)));
            let values = V::Keys::load_in(values.add(at), lanes).minus(V::Keys::splat(keep.origin));
            values.pack(keeps.bits(), room.keys.add(len));
            if !W::UNIT {
                let weights = weights_in::<V, W>(span, at, lanes);
                weights.pack(keeps.bits(), room.sums.add(len));
                kept = kept.add(keeps, weights);
            }
            len += keeps.bits().count_ones() as usize;
        });
        (len, if W::UNIT { W::Sum::cut(len as u64) } else { kept.total() })
    }
}

#[inline(always)]
pub(super) unsafe fn zeros<V: Simd, S>(_: V, flags: &[u8], first: u32, room: Room<S>) -> usize {
    let mut len = 0;
    for (start, flags) in (first..).step_by(64).zip(flags.chunks(64)) {
        // SAFETY: no store begins after the last entry.
        unsafe {
            let found = V::zero_bits(flags);
            for at in (0..64 / V::WIDTH).map(|group| group * V::WIDTH) {
                let found = (found >> at) as u16 & V::Mask::of_bits(!0).bits();
                V::Keys::iota().plus(V::Keys::splat(start.wrapping_add(at as u32))).pack(found, room.keys.add(len));
                len += found.count_ones() as usize;
            }
        }
    }
    len
}
