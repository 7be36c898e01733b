//! Lists of keys with weights, which the stages of a kernel hand to each other.

use super::isa::{LANES, Ledger};
use super::{Isa, Keep, Row, Sum, Unit, Weight, prefetch};
use crate::parallel::{Arena, Buffer};
use std::marker::PhantomData;
use std::ops::Range;

/// A table up to this size is expected to stay in a core's own cache.
const CACHED_BYTES: usize = 2 << 20;

/// Keys with weights in fixed point. If `W` is the unit weight, none are stored.
#[derive(Clone, Copy)]
pub(crate) struct Span<'a, W: Weight> {
    pub(super) keys: *const u32,
    pub(super) sums: *const W::Sum,
    len: usize,
    borrow: PhantomData<&'a [u32]>,
}

impl<'a, W: Weight> Span<'a, W> {
    #[inline(always)]
    pub fn new(keys: &'a [u32], sums: &'a [W::Sum]) -> Self {
        assert!(W::UNIT || sums.len() >= keys.len());
        Self { keys: keys.as_ptr(), sums: sums.as_ptr(), len: keys.len(), borrow: PhantomData }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn keys(self) -> &'a [u32] {
        // SAFETY: a span is made from borrowed slices of at least this length.
        unsafe { std::slice::from_raw_parts(self.keys, self.len) }
    }

    #[inline(always)]
    pub fn part(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        Self {
            keys: self.keys.wrapping_add(range.start),
            sums: self.sums.wrapping_add(range.start),
            len: range.end - range.start,
            ..self
        }
    }

    /// Asks for the first entries from `at` on.
    #[inline(always)]
    pub fn prefetch(self, at: usize) {
        for at in [at, at + LANES] {
            prefetch(self.keys(), at);
            if !W::UNIT {
                // SAFETY: a span with weights has one for each key.
                prefetch(unsafe { std::slice::from_raw_parts(self.sums, self.len) }, at);
            }
        }
    }

    #[inline(always)]
    pub fn heaviest(self) -> W::Sum {
        if W::UNIT { W::Sum::ONE } else { self.entries().fold(W::Sum::ZERO, |most, (_, weight)| most.max(weight)) }
    }

    /// The same weights with other keys.
    #[inline(always)]
    pub fn with_keys(self, keys: &'a [u32]) -> Self {
        Self { keys: keys[..self.len].as_ptr(), ..self }
    }

    #[inline(always)]
    pub fn entries(self) -> impl Iterator<Item = (u32, W::Sum)> {
        // SAFETY: the index is below the length.
        (0..self.len)
            .map(move |at| unsafe { (*self.keys.add(at), if W::UNIT { W::Sum::ONE } else { *self.sums.add(at) }) })
    }
}

impl<'a, S: Sum> Span<'a, S> {
    #[inline(always)]
    pub fn sums(self) -> &'a [S] {
        // SAFETY: a span with weights has one for each key.
        unsafe { std::slice::from_raw_parts(self.sums, self.len) }
    }
}

/// The free space at the end of a list.
#[derive(Clone, Copy)]
pub(crate) struct Room<S> {
    pub(super) keys: *mut u32,
    pub(super) sums: *mut S,
}

impl<S> Room<S> {
    #[inline(always)]
    fn after(self, entries: usize) -> Self {
        Self { keys: self.keys.wrapping_add(entries), sums: self.sums.wrapping_add(entries) }
    }
}

#[derive(Default)]
pub(crate) struct List<S> {
    keys: Buffer<u32>,
    sums: Buffer<S>,
    len: usize,
}

impl<S: Sum> List<S> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn keys(&self) -> &[u32] {
        &self.keys[..self.len]
    }

    #[inline(always)]
    pub fn sums(&self) -> &[S] {
        &self.sums[..self.len]
    }

    #[inline(always)]
    pub fn span<W: Weight<Sum = S>>(&self) -> Span<'_, W> {
        Span::new(self.keys(), &self.sums)
    }

    /// Room for `more` entries and a vector's overshoot. Unit weights take none.
    #[inline(always)]
    pub(super) fn room<W: Weight<Sum = S>>(&mut self, more: usize) -> Room<S> {
        let needed = self.len + more + LANES;
        if self.keys.len() < needed {
            self.keys.grow(needed);
        }
        if !W::UNIT && self.sums.len() < needed {
            self.sums.grow(needed);
        }
        self.start().after(self.len)
    }

    #[inline(always)]
    fn start(&mut self) -> Room<S> {
        Room { keys: self.keys.as_mut_ptr(), sums: self.sums.as_mut_ptr() }
    }

    #[inline(always)]
    fn capacity<W: Weight<Sum = S>>(&self) -> usize {
        if W::UNIT { self.keys.len() } else { self.keys.len().min(self.sums.len()) }
    }

    /// Makes that room in the `arena`, on huge pages that other phases use too. A long list on the heap
    /// would fault in small pages, and stay with the thread that made it.
    #[inline(always)]
    pub fn reserve<W: Weight<Sum = S>>(&mut self, arena: &Arena, more: usize) {
        let needed = self.len + more + LANES;
        if self.keys.len() < needed {
            self.keys.relocate(arena, self.len, self.len + needed);
        }
        if !W::UNIT && self.sums.len() < needed {
            self.sums.relocate(arena, self.len, self.len + needed);
        }
    }

    /// Appends an entry. The list grows in the `arena`.
    #[inline(always)]
    pub fn push<W: Weight<Sum = S>>(&mut self, arena: &Arena, key: u32, sum: S) {
        self.reserve::<W>(arena, 1);
        let (Room { keys, sums }, len) = (self.start().after(self.len), self.len + 1);
        // SAFETY: there is room for one entry.
        unsafe {
            keys.write(key);
            if !W::UNIT {
                sums.write(sum);
            }
        }
        self.len = len;
    }

    /// Counts `more` entries of the room as written.
    ///
    /// # Safety
    /// The last call of [`room`](Self::room) must have asked for as many.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(super) unsafe fn grow_by(&mut self, more: usize) {
        self.len += more;
    }

    /// See [`Arcs::push_rows`](super::Arcs::push_rows). Returns the number of rows, and the node of the last.
    #[inline(always)]
    pub(super) fn copy_rows<'a, W: Weight<Sum = S>>(
        &mut self,
        isa: impl Isa,
        mut rows: impl Iterator<Item = Row<'a, W>>,
        most: usize,
        ends: &mut [u32],
    ) -> (usize, u32) {
        // The compiler would read the list's fields again after every store.
        let (mut start, mut len, mut capacity) = (self.start(), self.len, self.capacity::<W>());
        let (mut taken, mut node) = (0, 0);
        while taken < ends.len()
            && let Some(row) = rows.next()
        {
            if len + row.len() + LANES > capacity {
                std::hint::cold_path();
                self.room::<W>(len - self.len + row.len());
                (start, capacity) = (self.start(), self.capacity::<W>());
            }
            // SAFETY: there is room for the whole row.
            len += unsafe { isa.copy(row, start.after(len)) };
            (ends[taken], taken, node) = (len as u32, taken + 1, row.node);
            if len > most {
                break;
            }
        }
        self.len = len;
        (taken, node)
    }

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
        self.room::<W>(span.len());
        let (start, mut len, mut begin) = (self.start(), self.len, 0);
        let (lens, weights) = (&mut lens[..ends.len()], &mut weights[..ends.len()]);
        for (at, keep) in (0..ends.len()).zip(keeps) {
            let row = span.part(std::mem::replace(&mut begin, ends[at] as usize)..ends[at] as usize);
            // SAFETY: there is room for the whole span, and the rows do not overlap.
            let (added, weight) = unsafe { isa.filter(row, row.keys, keep, start.after(len)) };
            len += added;
            (lens[at], weights[at]) = (len as u32, weight);
        }
        self.len = len;
    }

    /// Appends the entries of `span` whose key is kept, and returns their weight.
    #[inline(always)]
    pub fn filter<W: Weight<Sum = S>>(&mut self, isa: impl Isa, span: Span<W>, keep: Keep) -> S {
        // SAFETY: there is room for the whole span.
        let (added, weight) = unsafe { isa.filter(span, span.keys, keep, self.room::<W>(span.len())) };
        self.len += added;
        weight
    }

    /// Like [`filter`](Self::filter), but stores unit weights too.
    #[inline(always)]
    pub fn filter_with_weights<W: Weight<Sum = S>>(&mut self, isa: impl Isa, span: Span<W>, keep: Keep) {
        if W::UNIT {
            self.room::<S>(span.len());
            let room = &mut self.sums[self.len..][..span.len().next_multiple_of(LANES)];
            room.as_chunks_mut().0.fill([S::ONE; LANES]);
        }
        self.filter(isa, span, keep);
    }

    /// Appends each of `values` whose entry in `tests` is kept.
    #[inline(always)]
    pub fn select(&mut self, isa: impl Isa, tests: &[u32], values: &[u32], keep: Keep) {
        let (span, values) = (Span::<Unit<S>>::new(tests, &[]), values[..tests.len()].as_ptr());
        // SAFETY: there is a value for each test, and room for all.
        self.len += unsafe { isa.filter(span, values, keep, self.room::<Unit<S>>(tests.len())) }.0;
    }

    /// See [`Isa::followers`].
    #[inline(always)]
    pub fn followers<W: Weight<Sum = S>>(&mut self, isa: impl Isa, span: Span<W>, targets: &[u32], light: S) -> usize {
        // SAFETY: there is room for the whole span.
        let (added, followers) = unsafe { isa.followers(span, targets, light, self.room::<W>(span.len())) };
        self.len += added;
        followers
    }

    /// Appends `first` plus the position of each 0 among the `flags`.
    #[inline(always)]
    pub fn zeros(&mut self, isa: impl Isa, flags: &[u8], first: u32) {
        // SAFETY: there is room for every position.
        self.len += unsafe { isa.zeros(flags, first, self.room::<Unit<S>>(flags.len())) };
    }

    /// See [`Isa::above`].
    #[inline(always)]
    pub fn above(&mut self, isa: impl Isa, sums: &[S], volumes: &[S], price: f64, least: f64) {
        // SAFETY: there is room for every index.
        self.len += unsafe { isa.above(sums, volumes, price, least, self.room::<Unit<S>>(sums.len())) };
    }

    /// Asks for the entries of a large `table` at the `keys` that are not `near`, using this list as
    /// scratch.
    #[inline(always)]
    pub fn prefetch_far<I: Isa, T>(&mut self, isa: I, table: &[T], keys: &[u32], near: Range<u32>) {
        if I::PREFETCHES && size_of_val(table) > CACHED_BYTES {
            self.clear();
            self.select(isa, keys, keys, Keep::outside(&near));
            self.keys().iter().for_each(|&key| prefetch(table, key as usize));
        }
    }

    /// Drops the entries from `start` on whose key fails `test`.
    pub fn retain_from(&mut self, start: usize, test: impl Fn(u32) -> bool) {
        for at in start..std::mem::replace(&mut self.len, start) {
            (self.keys[self.len], self.sums[self.len]) = (self.keys[at], self.sums[at]);
            self.len += usize::from(test(self.keys[at]));
        }
    }

    /// Drops the entries with this key, and returns the weight of the others.
    #[inline(always)]
    pub(super) fn remove<W: Weight<Sum = S>>(&mut self, isa: impl Isa, key: u32) -> S {
        let len = std::mem::take(&mut self.len);
        let room = self.room::<W>(len);
        let span = Span::<W> { keys: room.keys, sums: room.sums, len, borrow: PhantomData };
        // SAFETY: a filter may work in place, as it never writes ahead of what it has read.
        let (kept, weight) = unsafe { isa.filter(span, span.keys, Keep::all_but(key), room) };
        self.len = kept;
        weight
    }

    /// See [`Isa::merge_short`].
    #[inline(always)]
    pub(super) fn merge_short<I: Isa, W: Weight<Sum = S>>(&mut self, isa: I, span: Span<W>, except: u32, least: S) {
        assert!(span.len() <= I::SHORT);
        // SAFETY: there is room for the whole span.
        self.len += unsafe { isa.merge_short(span, except, least, self.room::<S>(LANES)) };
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
        assert!(span.len() <= I::LONG);
        // SAFETY: there is room for the whole span.
        self.len += unsafe { isa.merge_long(span, least, range, ledger, self.room::<S>(span.len())) };
    }

    /// Appends `more` entries, which `fill` sets.
    #[inline(always)]
    pub(super) fn extend(&mut self, more: usize, fill: impl FnOnce(&mut [u32], &mut [S]) -> usize) {
        self.room::<S>(more);
        self.len += fill(&mut self.keys[self.len..][..more], &mut self.sums[self.len..][..more]).min(more);
    }
}
