//! A batch of rows on its way through a kernel.
//!
//! A kernel copies the rows, looks all their targets up in one flat loop, and only then works row by
//! row. The lookups do not wait for each other, so their cache misses overlap.

use super::{Isa, List, Row, Span, Sum, Weight, Window};
use crate::parallel::Buffer;
use std::sync::atomic::AtomicU32;

/// The arcs of a batch of rows, and the label at the far end of each.
#[derive(Default)]
pub(crate) struct Arcs<S> {
    list: List<S>,
    labels: Buffer<u32>,
    far: List<S>,
    /// The node of the last row.
    node: u32,
}

impl<S: Sum> Arcs<S> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.list.len()
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.list.clear();
    }

    /// Appends the arcs of `row`, without its self-loop.
    #[inline(always)]
    pub fn push<W: Weight<Sum = S>>(&mut self, isa: impl Isa, row: Row<W>) {
        self.push_rows(isa, std::iter::once(row), 0, &mut [0]);
    }

    /// Appends `rows` until there are more than `most` arcs, and notes where each ends, as far as
    /// `ends` has room. Returns those entries.
    #[inline(always)]
    pub fn push_rows<'a, 'e, W: Weight<Sum = S>>(
        &mut self,
        isa: impl Isa,
        rows: impl Iterator<Item = Row<'a, W>>,
        most: usize,
        ends: &'e mut [u32],
    ) -> &'e [u32] {
        let taken;
        (taken, self.node) = self.list.copy_rows(isa, rows, most, ends);
        &ends[..taken]
    }

    /// Appends `more` arcs, which the caller writes.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(super) fn claim<W: Weight<Sum = S>>(&mut self, more: usize) -> super::list::Room<S> {
        let room = self.list.room::<W>(more);
        // SAFETY: there is that much room.
        unsafe { self.list.grow_by(more) };
        room
    }

    #[inline(always)]
    pub fn span<W: Weight<Sum = S>>(&self) -> Span<'_, W> {
        self.list.span()
    }

    #[inline(always)]
    pub fn targets(&self) -> &[u32] {
        self.list.keys()
    }

    /// The arcs, keyed by their targets' entries in `table`.
    #[inline(always)]
    pub fn look_up<W: Weight<Sum = S>>(&mut self, isa: impl Isa, table: &[AtomicU32], window: Window) -> Span<'_, W> {
        self.far.prefetch_far(isa, table, self.list.keys(), window.near(self.node));
        if self.labels.len() < self.list.len() {
            self.labels.grow(self.list.len());
        }
        isa.gather::<u32>(table, window, self.list.keys(), &mut self.labels[..self.list.len()]);
        self.labelled()
    }

    /// The arcs, keyed by the labels of the last lookup.
    #[inline(always)]
    pub fn labelled<W: Weight<Sum = S>>(&self) -> Span<'_, W> {
        self.span().with_keys(&self.labels)
    }

    /// The labels of the last lookup.
    #[inline(always)]
    pub fn labels(&self) -> &[u32] {
        &self.labels[..self.list.len()]
    }
}
