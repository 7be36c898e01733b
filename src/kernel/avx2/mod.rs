//! The kernels with AVX2, eight entries at a time.
//!
//! Every `unsafe` block here needs the features that an [`Avx2`] value proves.

mod lanes;
mod loads;
mod sums;

use super::isa::{LANES, Ledger};
use super::list::{Room, Span};
use super::rows::Row;
use super::simd::{self, Keys, Mask, Sums, shared_kernels};
use super::{Bid, Isa, Keep, Sum, Weight, Window};
use crate::parallel::Relaxed;
use std::arch::x86_64::*;
use sums::Eight;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

/// [`Isa::merge_short`] for up to `VECTORS` vectors of entries: each key is compared with all.
#[inline(always)]
unsafe fn merge_vectors<W: Weight, const VECTORS: usize>(
    span: Span<W>,
    except: u32,
    least: W::Sum,
    room: Room<W::Sum>,
) -> usize {
    // SAFETY: loads are masked to the span, and the room takes all the vectors.
    unsafe {
        let (mut keys, mut weights) = ([__m256i::splat(except); VECTORS], [Eight::splat(W::Sum::ZERO); VECTORS]);
        for vector in 0..VECTORS {
            let (at, lanes) = (8 * vector, __m256i::first(span.len() - 8 * vector));
            keys[vector] = keys[vector].with(lanes, __m256i::load_in(span.keys.add(at), lanes));
            weights[vector] = Eight::of(span, at, lanes);
        }
        let (mut all_keys, mut all_weights) = ([0; LANES], [W::Sum::ZERO; LANES]);
        for vector in 0..VECTORS {
            keys[vector].store(all_keys[8 * vector..].as_mut_ptr());
            weights[vector].store(all_weights[8 * vector..].as_mut_ptr());
        }
        // Otherwise the compiler shuffles each entry out of its vector, which is slower than a load.
        let all_keys = std::hint::black_box(&all_keys);
        let all_weights = if W::UNIT { &all_weights } else { std::hint::black_box(&all_weights) };
        // Eight of these words mask the lanes after a given one. A mask that the compiler knows costs shuffles.
        let (mut len, later) = (0, std::hint::black_box(&const { [[0; 8], [!0; 8]] }).as_flattened());
        for (vector, keys) in keys.into_iter().enumerate() {
            // Loops of eight steps each, which the compiler unrolls. A repeat gets a mark that is not 0.
            let (mut sums, mut marks) = (Eight::splat(W::Sum::ZERO), keys.equals(Keys::splat(except)));
            for &earlier in &all_keys[..8 * vector] {
                marks = marks.plus(keys.equals(Keys::splat(earlier)));
            }
            for (lane, at) in (0..8).map(|lane| (lane, 8 * vector + lane)) {
                let same = keys.equals(Keys::splat(all_keys[at]));
                marks = marks.plus(same.and(Keys::load(later[7 - lane..].as_ptr())));
                sums = sums.add(same, Eight::splat(all_weights[at]));
            }
            for at in 8 * vector + 8..8 * VECTORS {
                sums = sums.add(keys.equals(Keys::splat(all_keys[at])), Eight::splat(all_weights[at]));
            }
            let keeps = marks.equals(Keys::splat(0)).bits() & sums.above(Eight::splat(least));
            keys.pack(keeps, room.keys.add(len));
            sums.pack(keeps, room.sums.add(len));
            len += keeps.count_ones() as usize;
        }
        len
    }
}

/// Looks up one to seven slots. The last is repeated, which spares a loop.
#[inline(always)]
fn look_up_few<A: Relaxed>(table: &[A], slots: &[u32], values: &mut [A::Plain]) {
    assert!(!slots.is_empty() && slots.len() <= values.len());
    for at in (0..7).map(|lane| (slots.len() - 1).min(lane)) {
        // SAFETY: both lists have this entry.
        unsafe { *values.get_unchecked_mut(at) = table[*slots.get_unchecked(at) as usize].get() };
    }
}

impl Isa for Avx2 {
    shared_kernels!();

    #[inline(always)]
    fn enable<T>(self, body: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
        // SAFETY: `self` proves that the features are present.
        unsafe { enabled(body) }
    }

    /// Plain loads: the gather instruction is slow on most processors that lack AVX-512.
    #[inline(always)]
    fn gather<S: Sum>(self, table: &[S::Atomic], window: Window, keys: &[u32], values: &mut [S]) {
        if window.len > 0 {
            return simd::spans::gather(
                self,
                (table, window),
                (keys, values),
                #[inline(always)]
                |slots, values| look_up_few(table, slots, values),
            );
        }
        let ((groups, rest), (wholes, last)) = (keys.as_chunks::<8>(), values[..keys.len()].as_chunks_mut::<8>());
        for (keys, values) in groups.iter().zip(wholes) {
            (0..8).for_each(|lane| values[lane] = table[keys[lane] as usize].get());
        }
        if !rest.is_empty() {
            look_up_few(table, rest, last);
        }
    }

    #[inline(always)]
    unsafe fn merge_short<W: Weight>(self, span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize {
        // SAFETY: the same contract.
        unsafe {
            if span.len() <= 8 {
                merge_vectors::<W, 1>(span, except, least, room)
            } else {
                merge_vectors::<W, 2>(span, except, least, room)
            }
        }
    }
}
