//! The source of each arc, so that a loop over many rows has no branch at their ends.

use crate::simd::LANES;
use std::ops::Range;

/// Follows rows that lie in order, a batch of arcs at a time.
pub(super) struct Sources<'a> {
    ends: &'a [u64],
    node: usize,
    room: Vec<u32>,
}

impl<'a> Sources<'a> {
    /// Begins with the row of `node`. A batch has at `most` that many arcs.
    #[inline(always)]
    pub fn new(ends: &'a [u64], node: usize, most: usize) -> Self {
        Self { ends, node, room: vec![0; most + LANES] }
    }

    /// The sources of the next `arcs`, which are not empty and may begin with the last one so far.
    #[inline(always)]
    pub fn of(&mut self, arcs: Range<usize>) -> &[u32] {
        let (room, mut node, mut at) = (&mut self.room[..], self.node, 0);
        loop {
            let stop = arcs.end.min(self.ends[node] as usize) - arcs.start;
            room[at..at + LANES].fill(node as u32);
            if stop > at + LANES {
                room[at..stop].fill(node as u32);
            }
            if stop == arcs.len() {
                self.node = node;
                return &room[..stop];
            }
            (at, node) = (stop, node + 1);
        }
    }
}
