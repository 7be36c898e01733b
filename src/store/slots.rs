//! A set of nodes that numbers its members in ascending order.

use crate::runtime::{Buffer, Team, atomic, exclusive_sums};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

/// The nodes of a word.
const WORD: u32 = 32;

#[derive(Default)]
pub(crate) struct Slots {
    /// The first node, if the members are a run.
    first: u32,
    len: usize,
    /// A bit for each node in the low half, and the members before those in the high half. Empty for a run.
    words: Buffer<u64>,
}

impl Slots {
    pub(super) fn of_run(nodes: Range<u32>) -> Self {
        Self { first: nodes.start, len: nodes.len(), words: Buffer::default() }
    }

    /// Makes this the set of the `members`, which are distinct and below the number of `nodes`.
    pub(super) fn set_members(&mut self, team: &Team, members: &[u32], nodes: usize) {
        if self.words.len() != nodes / WORD as usize + 1 {
            self.words = team.buffer(nodes / WORD as usize + 1);
        }
        team.parts(&mut self.words, |_, words| words.fill(0));
        let shared: &[AtomicU64] = atomic(&mut self.words);
        team.ranges(members.len(), |positions| {
            for near in members[positions].chunk_by(|a, b| a / WORD == b / WORD) {
                let bits = near.iter().fold(0, |bits, node| bits | 1 << (node % WORD));
                shared[(near[0] / WORD) as usize].fetch_or(bits, Ordering::Relaxed);
            }
        });
        let mut counts =
            team.parts(&mut self.words, |_, words| words.iter().map(|word| word.count_ones() as usize).sum());
        let stride = Team::stride(self.words.len());
        self.len = exclusive_sums(&mut counts);
        team.parts(&mut self.words, |first, words| {
            let mut before = counts[first / stride] as u64;
            for word in words {
                before += u64::from(std::mem::replace(word, *word | before << WORD).count_ones());
            }
        });
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of a member. Any other node gets the number of members.
    #[inline(always)]
    pub fn of(&self, node: u32) -> usize {
        match self.words.get((node / WORD) as usize) {
            Some(word) if word >> (node % WORD) & 1 == 0 => self.len,
            Some(_) => self.before(node),
            None if self.words.is_empty() => self.len.min(node.wrapping_sub(self.first) as usize),
            None => self.len,
        }
    }

    /// The members below `node`, in a set [of members](Self::set_members).
    #[inline(always)]
    pub(super) fn before(&self, node: u32) -> usize {
        let word = self.words[(node / WORD) as usize];
        (word >> WORD) as usize + (word & ((1 << (node % WORD)) - 1)).count_ones() as usize
    }

    /// The members among the `nodes`, in such a set.
    #[inline(always)]
    pub(super) fn members(&self, nodes: Range<u32>) -> impl Iterator<Item = u32> {
        let mut index = nodes.start / WORD;
        let mut bits = self.words[index as usize] as u32 & (u32::MAX << (nodes.start % WORD));
        (self.before(nodes.start)..self.before(nodes.end)).map(move |_| {
            while bits == 0 {
                index += 1;
                bits = self.words[index as usize] as u32;
            }
            let node = index * WORD + bits.trailing_zeros();
            bits &= bits - 1;
            node
        })
    }

    /// The same, as runs of consecutive nodes.
    pub(super) fn runs(&self, nodes: Range<u32>) -> Vec<Range<u32>> {
        let mut runs = Vec::<Range<u32>>::new();
        for node in self.members(nodes) {
            match runs.last_mut() {
                Some(run) if run.end == node => run.end += 1,
                _ => runs.push(node..node + 1),
            }
        }
        runs
    }
}
