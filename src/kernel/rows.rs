//! The arcs of one level: the input graph in place, or a coarse graph.

use super::{Sum, Weight, prefetch, touch};
use crate::graph::Graph;
use crate::parallel::{Buffer, Disjoint, Relaxed, Team};
use crossbeam::utils::CachePadded;
use std::ops::Range;
use std::sync::atomic::AtomicU64;

/// Rows whose targets are all nodes: the engine indexes its tables by them.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, W> {
    begins: &'a [u64],
    ends: &'a [u64],
    pub(super) targets: &'a [u32],
    pub(super) weights: &'a [W],
    pub(super) scale: f64,
}

/// Arcs of one node. Those that lead back to it are skipped by every kernel.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a, W> {
    pub(super) node: u32,
    pub(super) targets: &'a [u32],
    pub(super) weights: &'a [W],
    pub(super) scale: f64,
}

impl<'a, W: Weight> Rows<'a, W> {
    /// `weights` are the graph's own, and `scale` takes their total to less than 2^62.
    pub fn of(graph: &'a Graph, weights: &'a [W], scale: f64) -> Self {
        let (offsets, targets) = (graph.offsets(), graph.targets());
        assert_eq!(targets.len(), weights.len());
        Self { begins: &offsets[..graph.nodes()], ends: &offsets[1..], targets, weights, scale }
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.begins.len()
    }

    pub fn arcs(&self) -> usize {
        self.targets.len()
    }

    /// Where the row of `node` begins among the arcs.
    #[inline(always)]
    pub(super) fn begin(&self, node: u32) -> usize {
        self.begins[node as usize] as usize
    }

    #[inline(always)]
    pub fn degree(&self, node: u32) -> usize {
        (self.ends[node as usize] - self.begins[node as usize]) as usize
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
        const PIECE: usize = 512;
        let (mut start, ends) = (self.begin(first), &self.ends[first as usize..][..totals.len()]);
        if W::UNIT {
            return (first..).zip(totals).for_each(|(node, total)| *total = W::Sum::cut(self.degree(node) as u64));
        }
        let (mut sums, mut done, mut before) = ([W::Sum::ZERO; PIECE + 1], 0, W::Sum::ZERO);
        while done < ends.len() {
            let weights = &self.weights[start..self.arcs().min(start + PIECE)];
            let mut sum = sums[PIECE];
            sums[0] = sum;
            for (line, (weights, sums)) in weights.chunks(8).zip(sums[1..].chunks_mut(8)).enumerate() {
                prefetch(self.weights, start + PIECE + 8 * line);
                for (weight, slot) in weights.iter().zip(sums) {
                    sum += weight.fixed(self.scale);
                    *slot = sum;
                }
            }
            while let Some(&sum) = ends.get(done).and_then(|&end| sums.get(end as usize - start)) {
                totals[done] = sum - std::mem::replace(&mut before, sum);
                done += 1;
            }
            start += PIECE;
        }
    }

    #[inline(always)]
    pub fn row(&self, node: u32) -> Row<'a, W> {
        let begin = self.begin(node);
        // SAFETY: `ends` is as long as `begins`, and each pair bounds a range of both arc arrays.
        let (targets, weights) = unsafe {
            let arcs = begin..*self.ends.get_unchecked(node as usize) as usize;
            (self.targets.get_unchecked(arcs.clone()), self.weights.get_unchecked(arcs))
        };
        Row { node, targets, weights, scale: self.scale }
    }

    /// Brings the rows of `nodes` into the cache if they lie together in at most `most` arcs.
    #[inline(always)]
    pub fn stream(&self, nodes: &Range<u32>, most: usize) -> bool {
        let arcs = self.begins[nodes.start as usize] as usize..self.ends[nodes.end as usize - 1] as usize;
        let is_together = arcs.start <= arcs.end && arcs.len() <= most;
        if is_together {
            touch(&self.targets[arcs.clone()]);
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
        self.targets.len()
    }

    #[inline(always)]
    pub fn targets(&self) -> &'a [u32] {
        self.targets
    }

    /// The weight of the arc at `index`.
    #[inline(always)]
    pub fn weight(&self, index: usize) -> W::Sum {
        self.weights[index].fixed(self.scale)
    }

    /// The weight of all the arcs, a self-loop included.
    #[inline(always)]
    pub fn total(&self) -> u64 {
        if W::UNIT {
            self.len() as u64
        } else {
            self.weights.iter().map(|weight| weight.fixed(self.scale).into()).sum()
        }
    }

    #[inline(always)]
    pub fn part(&self, range: Range<usize>) -> Self {
        Self { targets: &self.targets[range.clone()], weights: &self.weights[range], ..*self }
    }

    /// Asks for the row. The hardware follows a very long one by itself.
    #[inline(always)]
    pub fn prefetch(&self) {
        const LINE: usize = 16;
        let line = |at: usize| {
            prefetch(self.targets, at);
            prefetch(self.weights, at);
            if size_of::<W>() > 4 {
                prefetch(self.weights, at + LINE / 2);
            }
        };
        prefetch(self.targets, 0);
        prefetch(self.weights, 0);
        let last = self.len().min(16 * LINE).saturating_sub(1);
        prefetch(self.targets, last);
        prefetch(self.weights, last);
        if size_of::<W>() > 4 {
            prefetch(self.weights, last.min(LINE / 2));
        }
        if self.len() > LINE {
            (1..=last / LINE).for_each(|index| line(index * LINE));
        }
    }
}

/// A coarse graph. Its rows lie in the order in which they were finished, so each has both bounds.
pub(crate) struct Coarse<S> {
    begins: Buffer<u64>,
    ends: Buffer<u64>,
    targets: Buffer<u32>,
    weights: Buffer<S>,
}

/// Lets many tasks add rows to a [`Coarse`] graph at once.
pub(crate) struct CoarseWriter<'a, S> {
    begins: Disjoint<'a, u64>,
    ends: Disjoint<'a, u64>,
    targets: Disjoint<'a, u32>,
    weights: Disjoint<'a, S>,
    nodes: usize,
    arcs: CachePadded<AtomicU64>,
}

impl<S: Sum> Coarse<S> {
    /// `most_arcs` reserves address space only: pages that no row reaches are never touched.
    pub fn build<T>(
        team: &Team,
        nodes: usize,
        most_arcs: usize,
        fill: impl FnOnce(&CoarseWriter<S>) -> T,
    ) -> (Self, T) {
        let (mut begins, mut ends) = (team.buffer(nodes), team.buffer(nodes));
        let (mut targets, mut weights) = (team.buffer(most_arcs), team.buffer(most_arcs));
        let writer = CoarseWriter {
            begins: Disjoint::new(&mut begins),
            ends: Disjoint::new(&mut ends),
            targets: Disjoint::new(&mut targets),
            weights: Disjoint::new(&mut weights),
            nodes,
            arcs: CachePadded::default(),
        };
        let result = fill(&writer);
        let arcs = writer.arcs.get() as usize;
        (Self { begins, ends, targets: targets.truncated(arcs), weights: weights.truncated(arcs) }, result)
    }

    pub fn rows(&self) -> Rows<'_, S> {
        Rows { begins: &self.begins, ends: &self.ends, targets: &self.targets, weights: &self.weights, scale: 1.0 }
    }
}

impl<S: Sum> CoarseWriter<'_, S> {
    /// Sets aside room for the rows of the nodes from `first` on, and returns where it begins.
    ///
    /// # Safety
    /// Calls that run at the same time must name different nodes.
    #[inline(always)]
    pub unsafe fn reserve(&self, first: usize, degrees: &[u32]) -> usize {
        let nodes = first..first + degrees.len();
        let start = self.arcs.add(degrees.iter().map(|&degree| u64::from(degree)).sum());
        // SAFETY: the caller owns these nodes.
        let (begins, ends) = unsafe { (self.begins.part(nodes.clone()), self.ends.part(nodes)) };
        let mut end = start;
        for ((begin, stop), &degree) in begins.iter_mut().zip(ends).zip(degrees) {
            *begin = end;
            end += u64::from(degree);
            *stop = end;
        }
        start as usize
    }

    /// Stores arcs from position `at` on.
    ///
    /// # Safety
    /// The positions must have been reserved by the caller, and be written by no other call.
    #[inline(always)]
    pub unsafe fn write(&self, at: usize, targets: &[u32], weights: &[S]) {
        assert!(targets.iter().fold(0, |most, &target| most.max(target)) as usize <= self.nodes.saturating_sub(1));
        // SAFETY: the caller owns these positions.
        unsafe {
            self.targets.part(at..at + targets.len()).copy_from_slice(targets);
            self.weights.part(at..at + targets.len()).copy_from_slice(weights);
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
