//! A batch of rows on its way through a kernel.
//!
//! A kernel copies the rows, looks all their targets up in one flat loop, and only then works row by
//! row. The lookups do not wait for each other, so their cache misses overlap.

use super::{Isa, Lookup};
use crate::rows::{Columns, Lanes, Limits, List, Rows, Span};
use crate::runtime::Buffer;
use crate::simd::{Sum, Weight};

/// The arcs of a batch of rows, and the label at the far end of each.
#[derive(Default)]
pub(crate) struct Arcs<S> {
    pub list: List<S>,
    labels: Buffer<u32>,
    far: List<S>,
    /// A node of the batch.
    node: u32,
}

impl<S: Sum> Arcs<S> {
    /// Makes these the arcs of the first `nodes`, and returns where each row ends. See [`Rows::decode`].
    #[inline(always)]
    pub fn decode<'a>(&mut self, rows: &dyn Rows<S>, nodes: &[u32], limits: Limits, ends: &'a mut [u32]) -> &'a [u32] {
        self.list.clear();
        let taken = rows.decode(nodes, limits, &mut self.list, ends);
        self.node = nodes.get(taken / 2).map_or(0, |&node| node);
        &ends[..taken]
    }

    /// See [`Rows::decode_columns`].
    #[inline(always)]
    pub fn decode_columns(
        &mut self,
        rows: &dyn Rows<S>,
        nodes: &Lanes<u32>,
        len: usize,
        degrees: &mut Lanes<u32>,
    ) -> Option<Columns> {
        self.node = nodes[0];
        rows.decode_columns(nodes, len, &mut self.list, degrees)
    }

    #[inline(always)]
    pub fn targets(&self) -> &[u32] {
        self.list.keys()
    }

    /// The arcs, keyed by their targets' entries in `table`.
    #[inline(always)]
    pub fn look_up<W: Weight<Sum = S>>(&mut self, isa: impl Isa, table: Lookup<u32>) -> Span<'_, W> {
        self.far.prefetch_far(isa, table.shared(), self.list.keys(), table.near(self.node));
        self.make_room();
        isa.gather(table, self.list.keys(), &mut self.labels[..self.list.len()]);
        self.labelled()
    }

    #[inline(always)]
    fn make_room(&mut self) {
        if self.labels.len() < self.list.len() {
            self.labels.grow(self.list.len());
        }
    }

    /// The arcs, keyed by the labels of the last lookup.
    #[inline(always)]
    pub fn labelled<W: Weight<Sum = S>>(&self) -> Span<'_, W> {
        self.list.span().with_keys(&self.labels)
    }

    /// The labels of the last lookup.
    #[inline(always)]
    pub fn labels(&self) -> &[u32] {
        &self.labels[..self.list.len()]
    }
}
