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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Graph;
    use crate::kernel::{Keep, Rows, Vectors, with_isa};

    #[test]
    fn rows_come_whole_through_a_batch_that_outgrows_its_list() {
        // Node `n` has `70 - n` arcs or so, and every third node has a self-loop.
        let edges = (0..70).flat_map(|node| (node + u32::from(node % 3 != 0)..70 - node).map(move |to| (node, to)));
        let graph = Graph::from_edges(71, edges).unwrap();
        let weights: Vec<f64> = (1..=graph.targets().len()).map(|arc| arc as f64).collect();
        let rows = Rows::of(&graph, &weights, 1.0);
        let inner = |node: u32| rows.row(node).arcs().filter(move |&(to, _)| to != node && (5..node + 9).contains(&to));
        for (vectors, most) in Vectors::available().into_iter().flat_map(|each| [(each, 500), (each, usize::MAX)]) {
            let (mut arcs, mut kept, mut lens, mut sums) = (Arcs::default(), List::default(), [0; 99], [0; 99]);
            let mut ends = [0; 99];
            let ends = with_isa!(vectors, |isa| {
                let ends = arcs.push_rows(isa, (0..71).map(|node| rows.row(node)), most, &mut ends);
                let keeps = (0..).map(|node| Keep::within(&(5..node + 9), 0));
                kept.filter_rows(isa, (arcs.span::<f64>(), ends), keeps, (&mut lens, &mut sums));
                ends
            });
            assert_eq!(ends.len(), ends.iter().position(|&end| end as usize > most).map_or(71, |last| last + 1));
            assert!(kept.span::<u64>().entries().eq((0..ends.len() as u32).flat_map(inner)));
            for node in 0..ends.len() as u32 {
                assert_eq!(lens[node as usize] as usize, (0..=node).flat_map(inner).count());
                assert_eq!(sums[node as usize], inner(node).map(|arc| arc.1).sum::<u64>());
            }
        }
    }
}
