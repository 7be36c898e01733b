//! A long list whose length is bounded in advance. It lies in the arena, on huge pages that other phases
//! have used, where a [`List`](super::List) would fault in small ones and miss the TLB.

use super::isa::LANES;
use super::list::Room;
use super::{Isa, Keep, Span, Sum, Weight};
use crate::parallel::{Arena, Buffer};

#[derive(Default)]
pub(crate) struct Stock<S> {
    keys: Buffer<u32>,
    sums: Buffer<S>,
    len: usize,
}

impl<S: Sum> Stock<S> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn span<W: Weight<Sum = S>>(&self) -> Span<'_, W> {
        Span::new(&self.keys[..self.len], &self.sums)
    }

    /// Empties the list, and makes room for `most` entries.
    pub fn reset<W: Weight<Sum = S>>(&mut self, arena: &Arena, most: usize) {
        self.len = 0;
        if self.keys.len() < most + LANES {
            // The old room is freed first, so that the new can take its place.
            *self = Self::default();
            self.keys = Buffer::leased(arena, most + LANES);
            self.sums = Buffer::leased(arena, if W::UNIT { 0 } else { most + LANES });
        }
    }

    /// Appends the entries of `span` whose key is kept, and returns their weight.
    #[inline(always)]
    pub fn filter<W: Weight<Sum = S>>(&mut self, isa: impl Isa, span: Span<W>, keep: Keep) -> S {
        let needed = self.len + span.len() + LANES;
        assert!(needed <= self.keys.len() && (W::UNIT || needed <= self.sums.len()));
        let room = Room {
            keys: self.keys.as_mut_ptr().wrapping_add(self.len),
            sums: self.sums.as_mut_ptr().wrapping_add(self.len),
        };
        // SAFETY: there is room for the whole span.
        let (added, weight) = unsafe { isa.filter(span, span.keys, keep, room) };
        self.len += added;
        weight
    }
}
