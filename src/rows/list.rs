//! Lists of keys with weights: what rows are decoded into, and what the stages of a kernel hand on.

use super::{AHEAD, Limits};
use crate::runtime::{Arena, Buffer, prefetch};
use crate::simd::{LANES, Sum, Weight};
use std::marker::PhantomData;
use std::ops::Range;

/// Keys with weights in fixed point. If `W` is the unit weight, none are stored.
#[derive(Clone, Copy)]
pub(crate) struct Span<'a, W: Weight> {
    keys: *const u32,
    sums: *const W::Sum,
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
    pub fn key_at(self, at: usize) -> *const u32 {
        self.keys.wrapping_add(at)
    }

    /// Points nowhere if the weights are units.
    #[inline(always)]
    pub fn sum_at(self, at: usize) -> *const W::Sum {
        self.sums.wrapping_add(at)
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
    pub keys: *mut u32,
    pub sums: *mut S,
}

impl<S> Room<S> {
    #[inline(always)]
    pub fn after(self, entries: usize) -> Self {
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
    pub fn room<W: Weight<Sum = S>>(&mut self, more: usize) -> Room<S> {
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

    /// Counts `more` entries of the room as written.
    ///
    /// # Safety
    /// The last call of [`room`](Self::room) must have asked for as many.
    #[inline(always)]
    pub unsafe fn grow_by(&mut self, more: usize) {
        self.len += more;
    }

    /// The loop of [`Rows::decode`](super::Rows::decode). `ahead(near, far)` prefetches for two later nodes,
    /// `find(node)` gives the degree of a row and its place, and `copy(place, room)` writes it and counts its entries.
    ///
    /// # Safety
    /// `copy` may use room for the degree and `LANES` more, and must write the entries that it counts.
    #[inline(always)]
    pub(super) unsafe fn append_rows<W: Weight<Sum = S>, P>(
        &mut self,
        (nodes, limits, ends): (&[u32], Limits, &mut [u32]),
        ahead: impl Fn(u32, u32),
        find: impl Fn(u32) -> (usize, P),
        copy: impl Fn(P, Room<S>) -> usize,
    ) -> usize {
        // The compiler would read the list's fields again after every store.
        let (mut start, mut capacity) = (self.start(), self.capacity::<W>());
        let (mut len, mut taken) = (self.len, 0);
        for (&node, end) in nodes.iter().zip(ends) {
            if let Some(&[near, .., far]) = nodes.get(taken + AHEAD / 2..taken + AHEAD + 1) {
                ahead(near, far);
            }
            let (degree, place) = find(node);
            if degree > limits.degree {
                break;
            }
            if len + degree + LANES > capacity {
                std::hint::cold_path();
                self.room::<W>(len - self.len + degree);
                (start, capacity) = (self.start(), self.capacity::<W>());
            }
            len += copy(place, start.after(len));
            *end = len as u32;
            taken += 1;
            if len > limits.arcs {
                break;
            }
        }
        self.len = len;
        taken
    }

    /// Gives the entries from `start` on the weight 1, for code that does not tell units apart.
    #[inline(always)]
    pub fn spell_units(&mut self, start: usize) {
        self.room::<S>(0);
        self.sums[start..self.len].fill(S::ONE);
    }

    /// Empties the list. Returns its entries, and its room, which begins where they do.
    #[inline(always)]
    pub fn in_place<W: Weight<Sum = S>>(&mut self) -> (Span<'_, W>, Room<S>) {
        let len = std::mem::take(&mut self.len);
        let room = self.room::<W>(len);
        (Span { keys: room.keys, sums: room.sums, len, borrow: PhantomData }, room)
    }

    /// Drops the entries from `start` on whose key fails `test`.
    pub fn retain_from(&mut self, start: usize, test: impl Fn(u32) -> bool) {
        for at in start..std::mem::replace(&mut self.len, start) {
            (self.keys[self.len], self.sums[self.len]) = (self.keys[at], self.sums[at]);
            self.len += usize::from(test(self.keys[at]));
        }
    }

    /// Appends `more` entries, which `fill` sets.
    #[inline(always)]
    pub fn extend(&mut self, more: usize, fill: impl FnOnce(&mut [u32], &mut [S]) -> usize) {
        self.room::<S>(more);
        self.len += fill(&mut self.keys[self.len..][..more], &mut self.sums[self.len..][..more]).min(more);
    }
}
