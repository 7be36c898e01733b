//! The vector kernels, written once for any width, and the few that are special to an instruction set.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod columns;
mod dense;
mod long;
mod ranks;
mod spans;
#[cfg(test)]
mod tests;

pub(crate) use columns::{Best, SideBySide};

use super::isa::Ledger;
use super::{Isa, Keep, Lookup, Score, portable};
use crate::rows::{Room, Span};
use crate::simd::{Emulated, LANES, Simd, Sum, Sums, Weight};

/// What each instruction set does in its own way.
pub(crate) trait Special: Simd {
    /// With fewer possible keys, a long span is added up in a [`dense`] table.
    const DENSE_KEYS: usize = 0;

    /// See [`Isa::gather`].
    fn look_up<S: Sum>(self, table: Lookup<S>, keys: &[u32], values: &mut [S]);

    /// See [`Isa::merge_short`].
    unsafe fn merge_few<W: Weight>(self, span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize;
}

impl Special for Emulated {
    fn look_up<S: Sum>(self, table: Lookup<S>, keys: &[u32], values: &mut [S]) {
        spans::gather(self, table, (keys, values), |slots, values| {
            // SAFETY: the slots may be read.
            slots.iter().zip(values).for_each(|(&slot, value)| *value = unsafe { *table.start.add(slot as usize) })
        });
    }

    unsafe fn merge_few<W: Weight>(self, span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize {
        // SAFETY: the same contract.
        unsafe { portable::merge_short(span, except, least, room) }
    }
}

/// The weights of the entries of `span` from `at` on. They are 0 outside the `lanes`, unless they are units.
#[inline(always)]
unsafe fn weights_in<V: Simd, W: Weight>(span: Span<W>, at: usize, lanes: V::Mask) -> V::Sums<W::Sum> {
    // SAFETY: the caller has the features, and its lanes lie within the span.
    unsafe { if W::UNIT { V::Sums::splat(W::Sum::ONE) } else { V::Sums::load_in(span.sum_at(at), lanes) } }
}

/// The same for a whole vector of entries.
#[inline(always)]
unsafe fn weights_at<V: Simd, W: Weight>(span: Span<W>, at: usize) -> V::Sums<W::Sum> {
    // SAFETY: as above.
    unsafe { if W::UNIT { V::Sums::splat(W::Sum::ONE) } else { V::Sums::load(span.sum_at(at)) } }
}

impl<V: Special> Isa for V {
    const LONG: usize = 1 << 16;
    const SHORT: usize = LANES;

    #[inline(always)]
    fn gather<S: Sum>(self, table: Lookup<S>, keys: &[u32], values: &mut [S]) {
        self.look_up(table, keys, values)
    }

    #[inline(always)]
    unsafe fn merge_short<W: Weight>(self, span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize {
        // SAFETY: the same contract.
        unsafe { self.merge_few(span, except, least, room) }
    }

    #[inline(always)]
    fn split<W: Weight>(self, span: Span<W>, key: u32) -> (W::Sum, W::Sum) {
        spans::split(self, span, key)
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
        unsafe { spans::filter(self, span, values, keep, room) }
    }

    #[inline(always)]
    unsafe fn zeros<S>(self, flags: &[u8], first: u32, room: Room<S>) -> usize {
        // SAFETY: the same contract.
        unsafe { spans::zeros(self, flags, first, room) }
    }

    #[inline(always)]
    unsafe fn merge_long<W: Weight>(
        self,
        span: Span<W>,
        least: W::Sum,
        range: usize,
        ledger: &mut Ledger<W::Sum>,
        room: Room<W::Sum>,
    ) -> usize {
        // SAFETY: the same contract.
        unsafe {
            if range < V::DENSE_KEYS {
                dense::merge(self, span, least, range, ledger, room)
            } else {
                long::merge(self, span, least, ledger, room)
            }
        }
    }

    #[inline(always)]
    fn best<S: Sum>(self, sums: &[S], volumes: &[S], score: impl Score) -> usize {
        ranks::best(self, sums, volumes, score)
    }

    #[inline(always)]
    fn highest<S: Sum>(self, sums: &[S], volumes: &[S], score: impl Score) -> (f64, bool) {
        ranks::highest(self, sums, volumes, score)
    }

    #[inline(always)]
    unsafe fn above<S: Sum>(self, sums: &[S], volumes: &[S], score: impl Score, least: f64, room: Room<S>) -> usize {
        // SAFETY: the same contract.
        unsafe { ranks::above(self, sums, volumes, score, least, room) }
    }
}
