//! A coarse graph that is sure to fit in memory. Each task writes its rows straight to their place, so they lie in
//! the order in which they were finished.

use super::Coarse;
use super::packing::Packing;
use crate::Result;
use crate::rows::stored::Packed;
use crate::rows::{List, Span};
use crate::runtime::{Disjoint, Relaxed, Team, atomic};
use crate::simd::Sum;
use crossbeam::utils::CachePadded;
use std::sync::atomic::AtomicU64;

pub(super) struct Placed<'a, S> {
    begins: &'a [AtomicU64],
    ends: &'a [AtomicU64],
    words: Disjoint<'a, Packed<S>>,
    arcs: &'a AtomicU64,
    packing: Packing<S>,
}

impl<S: Sum> Placed<'_, S> {
    /// The `most_arcs` reserve address space only: pages that no row reaches are never touched.
    pub fn build(
        team: &Team,
        packing: Packing<S>,
        most_arcs: usize,
        fill: impl FnOnce(Placed<S>) -> Result<()>,
    ) -> Result<Coarse<S>> {
        let (mut bounds, mut words) = (team.buffer(2 * packing.nodes), team.buffer(most_arcs));
        let ((begins, ends), arcs) = (atomic(&mut bounds).split_at(packing.nodes), CachePadded::<AtomicU64>::default());
        fill(Placed { begins, ends, words: Disjoint::new(&mut words), arcs: &arcs, packing })?;
        Ok(Coarse { bounds, ends_from: packing.nodes, words: words.truncated(arcs.get() as usize), packing })
    }

    #[inline(always)]
    pub fn add(&self, first: usize, degrees: &[u32], entries: Span<S>) {
        let arcs = self.packing.arcs_for(entries.sums());
        let ((mut at, words), lengths) = (self.reserve(arcs), self.packing.lengths(degrees, entries.sums(), arcs));
        for ((begin, end), length) in self.begins[first..].iter().zip(&self.ends[first..]).zip(lengths) {
            begin.set(at);
            at += length;
            end.set(at);
        }
        self.packing.write(entries, words);
    }

    pub fn add_in_pieces(&self, team: &Team, nodes: &[usize], rows: &[Vec<List<S>>]) {
        let mut at = 0;
        let lengths = self.packing.write_pieces(team, rows, |arcs| {
            let (begin, words) = self.reserve(arcs);
            at = begin;
            words
        });
        for (&node, length) in nodes.iter().zip(lengths) {
            self.begins[node].set(at);
            at += length;
            self.ends[node].set(at);
        }
    }

    /// Room for that many arcs, and where it begins.
    #[expect(clippy::mut_from_ref)]
    #[inline(always)]
    fn reserve(&self, arcs: usize) -> (u64, &mut [Packed<S>]) {
        let start = self.arcs.add(arcs as u64);
        // SAFETY: the counter hands each position out once.
        (start, unsafe { self.words.part(start as usize..start as usize + arcs) })
    }
}
