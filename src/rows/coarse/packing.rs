//! From the entries of coarse rows to their words.

use crate::rows::stored::{Coding, Packed};
use crate::rows::{List, Span};
use crate::runtime::{Team, exclusive_sums, split};
use crate::simd::{Sum, Vectors};
use std::marker::PhantomData;

#[derive(Clone, Copy)]
pub(super) struct Packing<S> {
    pub nodes: usize,
    pub coding: Coding,
    weight_bits: u32,
    pub vectors: Vectors,
    sum: PhantomData<S>,
}

impl<S: Sum> Packing<S> {
    pub fn new(nodes: usize, vectors: Vectors) -> Self {
        let target_bits = (nodes.max(2) - 1).ilog2() + 1;
        Self {
            nodes,
            coding: Coding { target_bits, scale: 0.0 },
            weight_bits: 8 * size_of::<S>() as u32 - target_bits,
            vectors,
            sum: PhantomData,
        }
    }

    /// For so many `entries` that have that `weight` together.
    pub fn most_arcs(self, entries: usize, weight: u64) -> usize {
        entries + (weight >> self.weight_bits) as usize
    }

    /// The number of arcs that entries with these weights take.
    #[inline(always)]
    pub fn arcs_for(self, weights: &[S]) -> usize {
        weights.len() + weights.iter().map(|&weight| (weight - S::ONE).into() >> self.weight_bits).sum::<u64>() as usize
    }

    /// The arcs of each of the rows that have `degrees` of the `weights`, and that many `arcs` together.
    #[inline(always)]
    pub fn lengths(self, degrees: &[u32], mut weights: &[S], arcs: usize) -> impl Iterator<Item = u64> {
        let is_spread = arcs != weights.len();
        degrees.iter().map(move |&degree| match is_spread {
            true => self.arcs_for(weights.split_off(..degree as usize).unwrap_or_default()) as u64,
            false => degree.into(),
        })
    }

    /// Has the team write `rows` from their pieces, one after another, to the `room` that it asks for. Returns the
    /// arcs of each row.
    pub fn write_pieces<'w>(
        self,
        team: &Team,
        rows: &[Vec<List<S>>],
        room: impl FnOnce(usize) -> &'w mut [Packed<S>],
    ) -> Vec<u64> {
        let pieces: Vec<&List<S>> = rows.iter().flatten().collect();
        let entries: usize = pieces.iter().map(|piece| piece.len()).sum();
        let mut starts = team.map_items(pieces.len(), entries / 8, |piece| self.arcs_for(pieces[piece].sums()));
        let mut sizes = starts.iter().map(|&arcs| arcs as u64);
        let lengths = rows.iter().map(|row| sizes.by_ref().take(row.len()).sum()).collect();
        starts.push(0);
        let words = room(exclusive_sums(&mut starts));
        let parts = split(words, starts.windows(2).map(|ends| ends[0]..ends[1]));
        team.each_of(pieces.iter().zip(parts), |(piece, words), _| self.write(piece.span(), words));
        lengths
    }

    #[inline(always)]
    pub fn write(self, entries: Span<S>, words: &mut [Packed<S>]) {
        if words.len() == entries.len() {
            for (word, (&target, &weight)) in words.iter_mut().zip(entries.keys().iter().zip(entries.sums())) {
                *word = Packed::new(target, weight.into(), self.coding.target_bits);
            }
            return;
        }
        let (mut words, most) = (words.iter_mut(), 1u64 << self.weight_bits);
        for (target, weight) in entries.entries() {
            let mut left: u64 = weight.into();
            while left > 0
                && let Some(word) = words.next()
            {
                *word = Packed::new(target, left.min(most), self.coding.target_bits);
                left -= left.min(most);
            }
        }
    }
}
