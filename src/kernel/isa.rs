//! The operations that have vector forms.

use super::{Keep, Lookup, portable};
use crate::rows::{Room, Span};
use crate::simd::{Real, Sum, Target, Weight};

/// What a candidate is worth to a node, by the `weight` between the two and the candidate's `volume`.
pub(crate) trait Score: Copy {
    fn of<R: Real>(self, weight: R, volume: R) -> R;
}

/// Scratch memory for [`Isa::merge_long`].
#[derive(Default)]
pub(crate) struct Ledger<S> {
    pub(super) slots: Vec<u32>,
    pub(super) dense: Vec<S>,
    pub(super) totals: Vec<S>,
    pub(super) repeats: Vec<u32>,
    pub(super) weights: Vec<S>,
    pub(super) clashes: Vec<u32>,
}

/// The kernels of an instruction set. The defaults are the portable ones.
///
/// Operations that fill a [`Room`] return the number of entries. They are unsafe because the room
/// must hold as many entries as the input has, plus `LANES`. It may begin where the input does.
pub(crate) trait Isa: Target {
    /// Spans up to this length are merged by [`merge_short`](Self::merge_short).
    const SHORT: usize = 6;
    /// Spans up to this length are merged by [`merge_long`](Self::merge_long), without the table.
    const LONG: usize = 0;

    /// Looks each key up in `table`.
    #[inline(always)]
    fn gather<S: Sum>(self, table: Lookup<S>, keys: &[u32], values: &mut [S]) {
        keys.iter().zip(values).for_each(|(&key, value)| *value = table.get(key));
    }

    /// The weight of the entries with this key, and that of the others.
    #[inline(always)]
    fn split<W: Weight>(self, span: Span<W>, key: u32) -> (W::Sum, W::Sum) {
        portable::split(span, key)
    }

    /// Copies the entries whose key is kept, with `values` for keys. Also returns the weight kept.
    #[inline(always)]
    unsafe fn filter<W: Weight>(
        self,
        span: Span<W>,
        values: *const u32,
        keep: Keep,
        room: Room<W::Sum>,
    ) -> (usize, W::Sum) {
        // SAFETY: the same contract.
        unsafe { portable::filter(span, values, keep, room) }
    }

    /// Lists `first` plus the position of each 0 among the `flags`.
    #[inline(always)]
    unsafe fn zeros<S>(self, flags: &[u8], first: u32, room: Room<S>) -> usize {
        // SAFETY: the same contract.
        unsafe { portable::zeros(flags, first, room) }
    }

    /// Adds up equal keys, in order of first appearance, and keeps those other than `except` whose
    /// sum is above `least`. The room lies apart from the span.
    #[inline(always)]
    unsafe fn merge_short<W: Weight>(self, span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize {
        // SAFETY: the same contract.
        unsafe { portable::merge_short(span, except, least, room) }
    }

    /// Like [`merge_short`](Self::merge_short), with no key to leave out. All keys are below `range`.
    unsafe fn merge_long<W: Weight>(
        self,
        _: Span<W>,
        _least: W::Sum,
        _range: usize,
        _: &mut Ledger<W::Sum>,
        _: Room<W::Sum>,
    ) -> usize {
        unreachable!("LONG is 0 unless this is implemented")
    }

    /// The first index with the highest score, or 0 if there are no entries.
    #[inline(always)]
    fn best<S: Sum>(self, sums: &[S], volumes: &[S], score: impl Score) -> usize {
        portable::best(sums, volumes, score)
    }

    /// The highest score, from 0 up, among the entries whose volume is not 0. Also whether that is all of them.
    #[inline(always)]
    fn highest<S: Sum>(self, sums: &[S], volumes: &[S], score: impl Score) -> (f64, bool) {
        portable::scores(sums, volumes, score)
            .fold((0.0, !volumes.contains(&S::ZERO)), |(top, all), (_, gain)| (gain.max(top), all))
    }

    /// Lists the index of each entry whose volume is not 0 and whose score is at least `least`.
    #[inline(always)]
    unsafe fn above<S: Sum>(self, sums: &[S], volumes: &[S], score: impl Score, least: f64, room: Room<S>) -> usize {
        let found = portable::scores(sums, volumes, score).filter(|&(_, gain)| gain >= least);
        // SAFETY: there is room for each entry.
        found.enumerate().map(|(at, (index, _))| unsafe { room.keys.add(at).write(index as u32) }).count()
    }
}

/// Calls `receiver.method::<W>(isa, ..)` in the form that was compiled for the `vectors`, and for the
/// weights of the `rows`, whose sums are of the type `S`.
macro_rules! specialised {
    ($vectors:expr, $rows:expr, $receiver:ident.$method:ident::<$sum:ty>($($argument:expr),*)) => {
        if $rows.are_units() {
            $crate::simd::with_isa!($vectors, |isa| $receiver.$method::<$crate::simd::Unit<$sum>>(isa, $($argument),*))
        } else {
            $crate::simd::with_isa!($vectors, |isa| $receiver.$method::<$sum>(isa, $($argument),*))
        }
    };
}
pub(crate) use specialised;
