//! A coarse graph, and how many tasks write one at once.
//!
//! An arc is one word: its target in the low bits, and its weight, less one, in the others. A weight
//! that does not fit is spread over several arcs to the same target. That is rare, as fewer nodes
//! leave more bits.

use super::{Coding, Rows, Span, Sum};
use crate::parallel::{Buffer, Disjoint, Relaxed, Team};
use crossbeam::utils::CachePadded;
use std::sync::atomic::AtomicU64;

/// The rows lie in the order in which they were finished, so each has both bounds.
pub(crate) struct Coarse<S> {
    begins: Buffer<u64>,
    ends: Buffer<u64>,
    words: Buffer<S>,
    target_bits: u32,
}

/// Lets many tasks add rows to a [`Coarse`] graph at once.
pub(crate) struct CoarseWriter<'a, S> {
    begins: Disjoint<'a, u64>,
    ends: Disjoint<'a, u64>,
    words: Disjoint<'a, S>,
    nodes: usize,
    target_bits: u32,
    weight_bits: u32,
    arcs: CachePadded<AtomicU64>,
}

impl<S: Sum> Coarse<S> {
    /// `fill` may write up to `most_entries` entries, with a weight of `most_weight` together. That
    /// reserves address space only: pages that no row reaches are never touched.
    pub fn build<T>(
        team: &Team,
        nodes: usize,
        (most_entries, most_weight): (usize, u64),
        fill: impl FnOnce(&CoarseWriter<S>) -> T,
    ) -> (Self, T) {
        let target_bits = (nodes.max(2) - 1).ilog2() + 1;
        let weight_bits = 8 * size_of::<S>() as u32 - target_bits;
        let (mut begins, mut ends) = (team.buffer(nodes), team.buffer(nodes));
        let mut words = team.buffer(most_entries + (most_weight >> weight_bits) as usize);
        let writer = CoarseWriter {
            begins: Disjoint::new(&mut begins),
            ends: Disjoint::new(&mut ends),
            words: Disjoint::new(&mut words),
            nodes,
            target_bits,
            weight_bits,
            arcs: CachePadded::default(),
        };
        let result = fill(&writer);
        let arcs = writer.arcs.get() as usize;
        (Self { begins, ends, words: words.truncated(arcs), target_bits }, result)
    }

    pub fn rows(&self) -> Rows<'_, S> {
        let coding = Coding { target_bits: self.target_bits, ..Coding::PLAIN };
        Rows { begins: &self.begins, ends: &self.ends, targets: &[], weights: &self.words, coding }
    }
}

impl<S: Sum> CoarseWriter<'_, S> {
    /// The number of arcs that entries with these weights take.
    #[inline(always)]
    pub fn arcs_for(&self, weights: &[S]) -> usize {
        weights.len() + weights.iter().map(|&weight| (weight - S::ONE).into() >> self.weight_bits).sum::<u64>() as usize
    }

    /// Adds the rows of the nodes from `first` on, which have `degrees` of the `entries` each.
    ///
    /// # Safety
    /// Calls that run at the same time must name different nodes.
    #[inline(always)]
    pub unsafe fn add(&self, first: usize, degrees: &[u32], entries: Span<S>) {
        let (mut weights, arcs) = (entries.sums(), self.arcs_for(entries.sums()));
        let lengths = degrees.iter().map(|&degree| match arcs == entries.len() {
            true => degree as usize,
            false => self.arcs_for(weights.split_off(..degree as usize).unwrap_or_default()),
        });
        // SAFETY: the caller owns these nodes, and the room is new.
        unsafe { self.write(self.reserve(first, lengths, arcs), entries, arcs) }
    }

    /// Sets aside room for the rows of the nodes from `first` on, whose `lengths` add up to `arcs`.
    /// Returns where it begins.
    ///
    /// # Safety
    /// Calls that run at the same time must name different nodes, and the room must then be written.
    #[inline(always)]
    pub unsafe fn reserve(&self, first: usize, lengths: impl ExactSizeIterator<Item = usize>, arcs: usize) -> usize {
        let (nodes, start) = (first..first + lengths.len(), self.arcs.add(arcs as u64));
        // SAFETY: the caller owns these nodes.
        let (begins, ends) = unsafe { (self.begins.part(nodes.clone()), self.ends.part(nodes)) };
        let mut end = start;
        for ((begin, stop), length) in begins.iter_mut().zip(ends).zip(lengths) {
            *begin = end;
            end += length as u64;
            *stop = end;
        }
        assert_eq!(end - start, arcs as u64);
        start as usize
    }

    /// Stores the `entries`, which take that many `arcs`, from position `at` on.
    ///
    /// # Safety
    /// The positions must have been reserved by the caller, and be written by no other call.
    #[inline(always)]
    pub unsafe fn write(&self, at: usize, entries: Span<S>, arcs: usize) {
        let (targets, weights) = (entries.keys(), entries.sums());
        assert!(targets.iter().fold(0, |most, &target| most.max(target)) as usize <= self.nodes.saturating_sub(1));
        let word = |target: u32, weight: u64| S::cut((weight - 1) << self.target_bits | u64::from(target));
        // SAFETY: the caller owns these positions.
        let mut words = unsafe { self.words.part(at..at + arcs) }.iter_mut();
        if arcs == targets.len() {
            return words
                .zip(targets.iter().zip(weights))
                .for_each(|(slot, (&target, &weight))| *slot = word(target, weight.into()));
        }
        let most = 1u64 << self.weight_bits;
        for (&target, &weight) in targets.iter().zip(weights) {
            let mut left: u64 = weight.into();
            while left > 0
                && let Some(slot) = words.next()
            {
                *slot = word(target, left.min(most));
                left -= left.min(most);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Arcs, Vectors, with_isa};

    /// Rows of 0 to 39 entries, some at and just above the `most` that a word holds with 1,000 nodes.
    fn assert_rows_come_back<S: Sum>(most: u64) {
        let weight = |node: u32, at: u32| [1, 7, most, 1, most + 1, 2, 2, 3 * most + 5][(at % (1 + node % 8)) as usize];
        let row = |node: u32| (0..node).map(move |at| (999 - 20 * at, weight(node, at)));
        let (keys, sums): (Vec<u32>, Vec<S>) = (0..40).flat_map(row).map(|(key, sum)| (key, S::cut(sum))).unzip();
        let degrees: Vec<u32> = (0..1000).map(|node| if node < 40 { node } else { 0 }).collect();
        let bounds = (keys.len(), sums.iter().map(|&sum| sum.into()).sum());
        // SAFETY: there is one call.
        let fill = |writer: &CoarseWriter<S>| unsafe { writer.add(0, &degrees, Span::new(&keys, &sums)) };
        let graph = Team::run(1, |team| Ok(Coarse::build(team, 1000, bounds, fill).0)).unwrap();
        assert!(graph.rows().arcs() > keys.len());
        for (node, vectors) in (0..40).flat_map(|node| Vectors::available().into_iter().map(move |each| (node, each))) {
            let (mut arcs, mut found) = (Arcs::default(), Vec::<(u32, u64)>::new());
            with_isa!(vectors, |isa| arcs.push(isa, graph.rows().row(node)));
            assert!(arcs.span::<S>().entries().eq(graph.rows().row(node).arcs()));
            for (target, weight) in arcs.span::<S>().entries() {
                match found.last_mut() {
                    Some(last) if last.0 == target => last.1 += weight.into(),
                    _ => found.push((target, weight.into())),
                }
            }
            assert!(row(node).eq(found), "{node}, {}", vectors.name());
        }
    }

    #[test]
    fn a_weight_that_does_not_fit_its_word_is_kept_whole() {
        assert_rows_come_back::<u32>(1 << 22);
        assert_rows_come_back::<u64>(1 << 54);
    }
}
