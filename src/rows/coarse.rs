//! A coarse graph, and how many tasks write one at once.
//!
//! An arc is one [word](Packed). A weight that does not fit is spread over several arcs to the same
//! target. That is rare, as fewer nodes leave more bits.

use super::slices::{Plain, Slices};
use super::stored::{Coding, Packed};
use super::{List, Span};
use crate::runtime::{Buffer, Disjoint, Relaxed, Team, atomic, exclusive_sums, split};
use crate::simd::{Sum, Vectors};
use crossbeam::utils::CachePadded;
use std::sync::atomic::AtomicU64;

/// The rows lie in the order in which they were finished, so each has both bounds.
pub(crate) struct Coarse<S> {
    begins: Buffer<u64>,
    ends: Buffer<u64>,
    words: Buffer<Packed<S>>,
    target_bits: u32,
    vectors: Vectors,
}

/// Lets many tasks add rows to a [`Coarse`] graph at once.
pub(crate) struct CoarseWriter<'a, S> {
    begins: &'a [AtomicU64],
    ends: &'a [AtomicU64],
    words: Disjoint<'a, Packed<S>>,
    target_bits: u32,
    weight_bits: u32,
    arcs: CachePadded<AtomicU64>,
}

impl<S: Sum> Coarse<S> {
    /// `fill` must add the row of each node, with up to `most_entries` entries and `most_weight` together.
    /// That reserves address space only: pages that no row reaches are never touched.
    pub fn build<T>(
        team: &Team,
        vectors: Vectors,
        nodes: usize,
        (most_entries, most_weight): (usize, u64),
        fill: impl FnOnce(&CoarseWriter<S>) -> T,
    ) -> (Self, T) {
        let target_bits = (nodes.max(2) - 1).ilog2() + 1;
        let weight_bits = 8 * size_of::<S>() as u32 - target_bits;
        let (mut begins, mut ends) = (team.buffer(nodes), team.buffer(nodes));
        let mut words = team.buffer(most_entries + (most_weight >> weight_bits) as usize);
        let writer = CoarseWriter {
            begins: atomic(&mut begins),
            ends: atomic(&mut ends),
            words: Disjoint::new(&mut words),
            target_bits,
            weight_bits,
            arcs: CachePadded::default(),
        };
        let result = fill(&writer);
        let arcs = writer.arcs.get() as usize;
        (Self { begins, ends, words: words.truncated(arcs), target_bits, vectors }, result)
    }
}

impl<S: Sum> Plain for Coarse<S> {
    type Item = Packed<S>;

    #[inline(always)]
    fn slices(&self) -> Slices<'_, Packed<S>> {
        let Self { begins, ends, words, target_bits, vectors } = self;
        let coding = Coding { target_bits: *target_bits, ..Coding::default() };
        Slices { begins, ends, targets: &[], items: words, coding, vectors: *vectors }
    }
}

impl<S: Sum> CoarseWriter<'_, S> {
    /// Adds the rows of the nodes from `first` on, which have `degrees` of the `entries` each.
    #[inline(always)]
    pub fn add(&self, first: usize, degrees: &[u32], entries: Span<S>) {
        let (mut weights, arcs) = (entries.sums(), self.arcs_for(entries.sums()));
        let (mut at, words) = self.reserve(arcs);
        for ((begin, end), &degree) in self.begins[first..].iter().zip(&self.ends[first..]).zip(degrees) {
            begin.set(at);
            at += match arcs == entries.len() {
                true => degree.into(),
                false => self.arcs_for(weights.split_off(..degree as usize).unwrap_or_default()) as u64,
            };
            end.set(at);
        }
        self.write(entries, words);
    }

    /// Adds the row of `node` from its `pieces`, which the whole team writes.
    pub fn add_in_pieces(&self, team: &Team, node: usize, pieces: &[List<S>]) {
        let mut starts = team.map(pieces.len(), |piece, _| self.arcs_for(pieces[piece].sums()));
        starts.push(0);
        let arcs = exclusive_sums(&mut starts);
        let (begin, words) = self.reserve(arcs);
        self.begins[node].set(begin);
        self.ends[node].set(begin + arcs as u64);
        let parts = split(words, starts.windows(2).map(|ends| ends[0]..ends[1]));
        team.each_of(pieces.iter().zip(parts), |(piece, words), _| self.write(piece.span(), words));
    }

    /// The number of arcs that entries with these weights take.
    #[inline(always)]
    fn arcs_for(&self, weights: &[S]) -> usize {
        weights.len() + weights.iter().map(|&weight| (weight - S::ONE).into() >> self.weight_bits).sum::<u64>() as usize
    }

    /// Room for that many arcs, and where it begins.
    #[expect(clippy::mut_from_ref)]
    #[inline(always)]
    fn reserve(&self, arcs: usize) -> (u64, &mut [Packed<S>]) {
        let start = self.arcs.add(arcs as u64);
        // SAFETY: the counter hands each position out once.
        (start, unsafe { self.words.part(start as usize..start as usize + arcs) })
    }

    #[inline(always)]
    fn write(&self, entries: Span<S>, words: &mut [Packed<S>]) {
        if words.len() == entries.len() {
            for (word, (&target, &weight)) in words.iter_mut().zip(entries.keys().iter().zip(entries.sums())) {
                *word = Packed::new(target, weight.into(), self.target_bits);
            }
            return;
        }
        let (mut words, most) = (words.iter_mut(), 1u64 << self.weight_bits);
        for (target, weight) in entries.entries() {
            let mut left: u64 = weight.into();
            while left > 0
                && let Some(word) = words.next()
            {
                *word = Packed::new(target, left.min(most), self.target_bits);
                left -= left.min(most);
            }
        }
    }
}
