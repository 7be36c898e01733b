//! The arcs of one level: the input graph in place, or a coarse graph.

use super::{Coding, Sum, Weight, prefetch, touch};
use crate::graph::Graph;
use std::ops::Range;

/// Rows whose targets are all nodes: the engine indexes its tables by them.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, W> {
    pub(super) begins: &'a [u64],
    pub(super) ends: &'a [u64],
    /// Empty where the weights are packed with their targets.
    pub(super) targets: &'a [u32],
    pub(super) weights: &'a [W],
    pub(super) coding: Coding,
}

/// Arcs of one node. Those that lead back to it are skipped by every kernel.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a, W> {
    pub(super) node: u32,
    pub(super) targets: &'a [u32],
    pub(super) weights: &'a [W],
    pub(super) coding: Coding,
}

impl<'a, W: Weight> Rows<'a, W> {
    /// `weights` are the graph's own, and `scale` takes their total to less than 2^62.
    pub fn of(graph: &'a Graph, weights: &'a [W], scale: f64) -> Self {
        let (offsets, targets) = (graph.offsets(), graph.targets());
        assert!(targets.len() == weights.len() && !W::PACKED);
        let coding = Coding { scale, ..Coding::PLAIN };
        Self { begins: &offsets[..graph.nodes()], ends: &offsets[1..], targets, weights, coding }
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.begins.len()
    }

    pub fn arcs(&self) -> usize {
        self.weights.len()
    }

    /// Where the row of `node` lies among the arcs.
    #[inline(always)]
    pub(super) fn bounds(&self, node: u32) -> Range<usize> {
        let begin = self.begins[node as usize];
        // SAFETY: `ends` is as long as `begins`.
        let end = unsafe { *self.ends.get_unchecked(node as usize) };
        begin as usize..end as usize
    }

    #[inline(always)]
    pub fn degree(&self, node: u32) -> usize {
        let Range { start, end } = self.bounds(node);
        end - start
    }

    /// Fills `degrees` with those of the nodes from `first` on.
    #[inline(always)]
    pub fn degrees(&self, first: u32, degrees: &mut [u32]) {
        let bounds = self.begins[first as usize..].iter().zip(&self.ends[first as usize..]);
        degrees.iter_mut().zip(bounds).for_each(|(degree, (begin, end))| *degree = (end - begin) as u32);
    }

    /// Fills `totals` with the weight of each row from `first` on, a self-loop included. The rows must
    /// lie in order, as the input's do: one running sum then passes over them all, with no branch at
    /// their ends.
    pub fn totals(&self, first: u32, totals: &mut [W::Sum]) {
        self.totals_with(first, totals, |_| ())
    }

    /// Also calls `visit` with each piece of those arcs, if they have weights.
    #[inline(always)]
    pub(super) fn totals_with(&self, first: u32, totals: &mut [W::Sum], mut visit: impl FnMut(Range<usize>)) {
        const PIECE: usize = 512;
        let (mut start, ends) = (self.bounds(first).start, &self.ends[first as usize..][..totals.len()]);
        if W::UNIT {
            return (first..).zip(totals).for_each(|(node, total)| *total = W::Sum::cut(self.degree(node) as u64));
        }
        let (mut sums, mut done, mut before) = ([W::Sum::ZERO; PIECE + 1], 0, W::Sum::ZERO);
        while done < ends.len() {
            let arcs = start..(start + PIECE).min(ends[ends.len() - 1] as usize);
            let weights = &self.weights[arcs.clone()];
            let mut sum = sums[PIECE];
            sums[0] = sum;
            for (line, (weights, sums)) in weights.chunks(8).zip(sums[1..].chunks_mut(8)).enumerate() {
                prefetch(self.weights, start + PIECE + 8 * line);
                for (weight, slot) in weights.iter().zip(sums) {
                    sum += weight.fixed(self.coding);
                    *slot = sum;
                }
            }
            while let Some(&sum) = ends.get(done).and_then(|&end| sums.get(end as usize - start)) {
                totals[done] = sum - std::mem::replace(&mut before, sum);
                done += 1;
            }
            visit(arcs);
            start += PIECE;
        }
    }

    #[inline(always)]
    pub fn row(&self, node: u32) -> Row<'a, W> {
        let arcs = self.bounds(node);
        // SAFETY: the bounds are those of a range of both arc arrays.
        let (targets, weights) = unsafe {
            (if W::PACKED { &[] } else { self.targets.get_unchecked(arcs.clone()) }, self.weights.get_unchecked(arcs))
        };
        Row { node, targets, weights, coding: self.coding }
    }

    /// Brings the rows of `nodes` into the cache if they lie together in at most `most` arcs.
    #[inline(always)]
    pub fn stream(&self, nodes: &Range<u32>, most: usize) -> bool {
        let arcs = self.begins[nodes.start as usize] as usize..self.ends[nodes.end as usize - 1] as usize;
        let is_together = arcs.start <= arcs.end && arcs.len() <= most;
        if is_together {
            touch(self.targets.get(arcs.clone()).unwrap_or_default());
            touch(&self.weights[arcs]);
        }
        is_together
    }

    #[inline(always)]
    pub fn prefetch_bounds(&self, node: u32) {
        prefetch(self.begins, node as usize);
        prefetch(self.ends, node as usize);
    }
}

impl<'a, W: Weight> Row<'a, W> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    /// The target and weight of each arc. A coarse row may have several arcs to one target.
    #[inline(always)]
    pub fn arcs(self) -> impl Iterator<Item = (u32, W::Sum)> {
        self.weights.iter().enumerate().map(
            #[inline(always)]
            move |(at, weight)| {
                // SAFETY: a weight that holds no target has one beside it.
                let target = weight.target(self.coding).unwrap_or_else(|| unsafe { *self.targets.get_unchecked(at) });
                (target, weight.fixed(self.coding))
            },
        )
    }

    #[inline(always)]
    pub fn targets(self) -> impl Iterator<Item = u32> {
        self.arcs().map(|(target, _)| target)
    }

    /// The weight of the self-loop, or 0. Only the input has any, and its rows are sorted.
    pub fn self_loop(&self) -> W::Sum {
        self.targets.binary_search(&self.node).map_or(W::Sum::ZERO, |at| self.weights[at].fixed(self.coding))
    }

    /// The weight of all the arcs, a self-loop included.
    #[inline(always)]
    pub fn total(&self) -> u64 {
        self.arcs().map(|(_, weight)| weight.into()).sum()
    }

    #[inline(always)]
    pub fn part(&self, range: Range<usize>) -> Self {
        let targets = if W::PACKED { &[] } else { &self.targets[range.clone()] };
        Self { targets, weights: &self.weights[range], ..*self }
    }

    /// The row, or none of it.
    #[inline(always)]
    pub fn only_if(&self, is_wanted: bool) -> Self {
        self.part(0..std::hint::select_unpredictable(is_wanted, self.len(), 0))
    }

    /// Asks for the row. The hardware follows a very long one by itself.
    #[inline(always)]
    pub fn prefetch(&self) {
        const LINE: usize = 16;
        let both = |at: usize| {
            if !W::PACKED {
                prefetch(self.targets, at);
            }
            prefetch(self.weights, at);
        };
        let line = |at: usize| {
            both(at);
            if size_of::<W>() > 4 {
                prefetch(self.weights, at + LINE / 2);
            }
        };
        both(0);
        both(self.len().wrapping_sub(1));
        if size_of::<W>() > 4 {
            prefetch(self.weights, self.len().min(LINE) / 2);
        }
        if self.len() > LINE {
            (1..self.len().min(16 * LINE).div_ceil(LINE)).for_each(|index| line(index * LINE));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn totals_are_those_of_the_rows_wherever_a_piece_ends() {
        for leaves in [0, 255, 256, 511, 512, 513, 1500] {
            let graph = Graph::from_edges(leaves as usize + 5, (0..leaves).map(|leaf| (1, leaf + 3))).unwrap();
            let weights: Vec<f64> = (0..graph.targets().len()).map(|arc| arc as f64 / 7.0).collect();
            let rows = Rows::of(&graph, &weights, 3.0);
            for first in 0..4 {
                let mut totals = vec![9; rows.nodes() - first as usize];
                rows.totals(first, &mut totals);
                assert!((first..).zip(totals).all(|(node, total)| total == rows.row(node).total()), "{leaves}");
            }
        }
    }
}
