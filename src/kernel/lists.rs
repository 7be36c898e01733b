//! Filters and scans that append to a [`List`]. They make the room that an [`Isa`] writes to.

use super::isa::Ledger;
use super::{Isa, Keep, Score};
use crate::rows::{List, Span};
use crate::runtime::prefetch;
use crate::simd::{LANES, Sum, Unit, Weight};
use std::ops::Range;

/// A table up to this size is expected to stay in a core's own cache.
const CACHED_BYTES: usize = 2 << 20;

impl<S: Sum> List<S> {
    /// Cuts `span` into rows at the `ends`, and [filters](Self::filter) each by its entry of `keeps`. For
    /// each row, notes the new length of the list and the weight that was kept.
    #[inline(always)]
    pub fn filter_rows<W: Weight<Sum = S>>(
        &mut self,
        isa: impl Isa,
        (span, ends): (Span<W>, &[u32]),
        keeps: impl Iterator<Item = Keep>,
        (lens, weights): (&mut [u32], &mut [S]),
    ) {
        let (room, before) = (self.room::<W>(span.len()), self.len());
        let (lens, weights) = (&mut lens[..ends.len()], &mut weights[..ends.len()]);
        let (mut len, mut begin) = (0, 0);
        for (at, keep) in (0..ends.len()).zip(keeps) {
            let row = span.part(std::mem::replace(&mut begin, ends[at] as usize)..ends[at] as usize);
            // SAFETY: there is room for the whole span, and the rows do not overlap.
            let (added, weight) = unsafe { isa.filter(row, row.key_at(0), keep, room.after(len)) };
            len += added;
            lens[at] = (before + len) as u32;
            weights[at] = weight;
        }
        // SAFETY: no more entries are kept than the span has.
        unsafe { self.grow_by(len) }
    }

    /// Appends the entries of `span` whose key is kept, and returns their weight.
    #[inline(always)]
    pub fn filter<W: Weight<Sum = S>>(&mut self, isa: impl Isa, span: Span<W>, keep: Keep) -> S {
        // SAFETY: there is room for the whole span.
        unsafe {
            let (added, weight) = isa.filter(span, span.key_at(0), keep, self.room::<W>(span.len()));
            self.grow_by(added);
            weight
        }
    }

    /// Like [`filter`](Self::filter), but stores unit weights too.
    #[inline(always)]
    pub fn filter_with_weights<W: Weight<Sum = S>>(&mut self, isa: impl Isa, span: Span<W>, keep: Keep) {
        let start = self.len();
        self.filter(isa, span, keep);
        if W::UNIT {
            self.spell_units(start);
        }
    }

    /// Appends each of `values` whose entry in `tests` is kept.
    #[inline(always)]
    pub fn select(&mut self, isa: impl Isa, tests: &[u32], values: &[u32], keep: Keep) {
        let (span, values) = (Span::<Unit<S>>::new(tests, &[]), values[..tests.len()].as_ptr());
        // SAFETY: there is a value for each test, and room for all.
        unsafe {
            let added = isa.filter(span, values, keep, self.room::<Unit<S>>(tests.len())).0;
            self.grow_by(added);
        }
    }

    /// Appends `first` plus the position of each 0 among the `flags`.
    #[inline(always)]
    pub fn zeros(&mut self, isa: impl Isa, flags: &[u8], first: u32) {
        // SAFETY: there is room for every position.
        unsafe {
            let added = isa.zeros(flags, first, self.room::<Unit<S>>(flags.len()));
            self.grow_by(added);
        }
    }

    /// See [`Isa::above`].
    #[inline(always)]
    pub fn above(&mut self, isa: impl Isa, sums: &[S], volumes: &[S], score: impl Score, least: f64) {
        // SAFETY: there is room for every index.
        unsafe {
            let added = isa.above(sums, volumes, score, least, self.room::<Unit<S>>(sums.len()));
            self.grow_by(added);
        }
    }

    /// Asks for the entries of a large `table` at the `keys` that are not `near`, using this list as
    /// scratch.
    #[inline(always)]
    pub fn prefetch_far<I: Isa, T>(&mut self, isa: I, table: &[T], keys: &[u32], near: Range<u32>) {
        if I::HAS_VECTORS && size_of_val(table) > CACHED_BYTES {
            self.clear();
            self.select(isa, keys, keys, Keep::outside(&near));
            self.keys().iter().for_each(|&key| prefetch(table, key as usize));
        }
    }

    /// Drops the entries with this key, and returns the weight of the others.
    #[inline(always)]
    pub(super) fn remove<W: Weight<Sum = S>>(&mut self, isa: impl Isa, key: u32) -> S {
        let (span, room) = self.in_place::<W>();
        // SAFETY: a filter may work in place, as it never writes ahead of what it has read.
        unsafe {
            let (kept, weight) = isa.filter(span, span.key_at(0), Keep::all_but(key), room);
            self.grow_by(kept);
            weight
        }
    }

    /// See [`Isa::merge_short`].
    #[inline(always)]
    pub(super) fn merge_short<I: Isa, W: Weight<Sum = S>>(&mut self, isa: I, span: Span<W>, except: u32, least: S) {
        assert!(span.len() <= I::SHORT);
        // SAFETY: there is room for the whole span.
        unsafe {
            let added = isa.merge_short(span, except, least, self.room::<S>(LANES));
            self.grow_by(added);
        }
    }

    /// See [`Isa::merge_long`].
    #[inline(always)]
    pub(super) fn merge_long<I: Isa, W: Weight<Sum = S>>(
        &mut self,
        isa: I,
        span: Span<W>,
        least: S,
        range: usize,
        ledger: &mut Ledger<S>,
    ) {
        assert!((1..=I::LONG).contains(&span.len()));
        // SAFETY: there is room for the whole span.
        unsafe {
            let added = isa.merge_long(span, least, range, ledger, self.room::<S>(span.len()));
            self.grow_by(added);
        }
    }
}
