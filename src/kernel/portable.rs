//! The kernels in plain Rust. They define what the vector forms must compute; [`Isa`] has their
//! contracts.

use super::{Isa, Keep, Score, each_where};
use crate::rows::{Room, Span};
use crate::simd::{Portable, Sum, Weight};
use std::hint::select_unpredictable as select;

impl Isa for Portable {}

/// Writes an entry, and keeps it by counting it. That takes no branch.
#[inline(always)]
unsafe fn put<W: Weight>(room: Room<W::Sum>, len: &mut usize, key: u32, weight: W::Sum, keeps: bool) {
    // SAFETY: the caller has room for one more entry.
    unsafe {
        room.keys.add(*len).write(key);
        if !W::UNIT {
            room.sums.add(*len).write(weight);
        }
    }
    *len += usize::from(keeps);
}

#[inline(always)]
pub(super) fn split<W: Weight>(span: Span<W>, wanted: u32) -> (W::Sum, W::Sum) {
    let (mut found, mut total) = (W::Sum::ZERO, W::Sum::ZERO);
    for (key, weight) in span.entries() {
        found += select(key == wanted, weight, W::Sum::ZERO);
        total += weight;
    }
    (found, total - found)
}

#[inline(always)]
pub(super) unsafe fn filter<W: Weight>(
    span: Span<W>,
    values: *const u32,
    keep: Keep,
    room: Room<W::Sum>,
) -> (usize, W::Sum) {
    let (mut len, mut kept) = (0, W::Sum::ZERO);
    for (at, (key, weight)) in span.entries().enumerate() {
        let keeps = key.wrapping_sub(keep.first) < keep.count;
        // SAFETY: there is a value and room for each entry.
        unsafe { put::<W>(room, &mut len, (*values.add(at)).wrapping_sub(keep.origin), weight, keeps) };
        kept += select(keeps, weight, W::Sum::ZERO);
    }
    (len, kept)
}

#[inline(always)]
pub(super) unsafe fn zeros<S>(flags: &[u8], first: u32, room: Room<S>) -> usize {
    let mut len = 0;
    each_where(
        flags,
        flags,
        |flag, _| flag == 0,
        |at| {
            // SAFETY: there is room for each position.
            unsafe { room.keys.add(len).write(first + at as u32) };
            len += 1;
        },
    );
    len
}

#[inline(always)]
pub(super) unsafe fn merge_short<W: Weight>(span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize {
    let mut len = 0;
    for (at, &key) in span.keys().iter().enumerate() {
        let (mut sum, mut is_first) = (W::Sum::ZERO, key != except);
        for (other_at, (other, weight)) in span.entries().enumerate() {
            sum += select(other == key, weight, W::Sum::ZERO);
            is_first &= (other != key) | (other_at >= at);
        }
        // SAFETY: there is room for each entry.
        unsafe { put::<W::Sum>(room, &mut len, key, sum, is_first & (sum > least)) };
    }
    len
}

#[inline(always)]
pub(super) fn best<S: Sum>(sums: &[S], volumes: &[S], score: impl Score) -> usize {
    let (mut best, mut most) = (0, f64::NEG_INFINITY);
    for (at, (sum, volume)) in sums.iter().zip(volumes).enumerate() {
        let rank = score.of(sum.real(), volume.real());
        best = select(rank > most, at, best);
        most = if rank > most { rank } else { most };
    }
    best
}

/// The index and score of each entry whose volume is not 0.
#[inline(always)]
pub(super) fn scores<S: Sum>(sums: &[S], volumes: &[S], score: impl Score) -> impl Iterator<Item = (usize, f64)> {
    let entries = sums.iter().zip(volumes).enumerate().filter(|(_, (_, volume))| **volume != S::ZERO);
    entries.map(move |(index, (sum, volume))| (index, score.of(sum.real(), volume.real())))
}
