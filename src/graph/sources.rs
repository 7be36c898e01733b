//! The source of each arc, so that a loop over many rows has no branch at their ends.

use crate::simd::LANES;
use std::ops::Range;

/// Follows rows that lie in order, a batch of arcs at a time.
pub(super) struct Sources<'a> {
    ends: &'a [u64],
    first: u32,
    row: usize,
    room: Vec<u32>,
}

impl<'a> Sources<'a> {
    /// The rows have these `ends`, and are those of the nodes from `first` on. A batch has at `most` that many arcs.
    #[inline(always)]
    pub fn new(ends: &'a [u64], first: u32, most: usize) -> Self {
        Self { ends, first, row: 0, room: vec![0; most + LANES] }
    }

    /// The sources of the next `arcs`, which are not empty and may begin with the last one so far.
    #[inline(always)]
    pub fn of(&mut self, arcs: Range<usize>) -> &[u32] {
        let (room, mut row, mut at) = (&mut self.room[..], self.row, 0);
        loop {
            let stop = arcs.end.min(self.ends[row] as usize) - arcs.start;
            room[at..at + LANES].fill(self.first + row as u32);
            if stop > at + LANES {
                room[at..stop].fill(self.first + row as u32);
            }
            if stop == arcs.len() {
                self.row = row;
                return &room[..stop];
            }
            (at, row) = (stop, row + 1);
        }
    }
}
