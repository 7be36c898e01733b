//! Where each row begins, in about two bytes a node.

use crate::runtime::{Buffer, prefetch};
use std::ops::Range;

/// The nodes that share a base.
const GROUP: usize = 64;
/// Marks the base of a group that spans more than the low bits can tell. It is then a position in `wide`.
const WIDE: u64 = 1 << 63;

/// Ascending offsets, as the low sixteen bits of each and a whole one for each group. Neither load waits for the other.
pub(crate) struct Offsets {
    lows: Buffer<u16>,
    bases: Vec<u64>,
    wide: Vec<u64>,
}

impl Offsets {
    /// About the memory that those of so many `nodes` take, if their rows have that many `items`.
    pub fn bytes_for(nodes: usize, items: usize) -> usize {
        2 * nodes + 8 * nodes.div_ceil(GROUP) + 8 * (GROUP + 1) * (items >> 16).min(nodes.div_ceil(GROUP))
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.lows.len() - 2
    }

    /// The items of a row. Any number beyond the nodes has an empty one at the end.
    #[inline(always)]
    pub fn of(&self, node: u32) -> Range<usize> {
        let node = self.nodes().min(node as usize);
        let base = self.bases[node / GROUP];
        if base & WIDE != 0 {
            let at = (base ^ WIDE) as usize + node % GROUP;
            return self.wide[at] as usize..self.wide[at + 1] as usize;
        }
        let (low, next) = (self.lows[node], self.lows[node + 1]);
        let start = base as usize + usize::from(low.wrapping_sub(base as u16));
        start..start + usize::from(next.wrapping_sub(low))
    }

    /// The items of a run of rows.
    #[inline(always)]
    pub fn of_run(&self, nodes: &Range<u32>) -> Range<usize> {
        self.of(nodes.start).start..self.of(nodes.end).start
    }

    pub fn total(&self) -> usize {
        self.of(u32::MAX).start
    }

    /// Fills `lengths` with those of the rows of the `nodes`, or with `u32::MAX` where that is less.
    pub fn lengths(&self, nodes: &[u32], lengths: &mut [u32]) {
        const AHEAD: usize = 24;
        for (at, (&node, length)) in nodes.iter().zip(lengths).enumerate() {
            self.prefetch(nodes.get(at + AHEAD).map_or(node, |&far| far));
            *length = self.of(node).len().min(u32::MAX as usize) as u32;
        }
    }

    /// The same for the nodes from `first` on.
    pub fn lengths_from(&self, first: u32, lengths: &mut [u32]) {
        let nodes = first..first + lengths.len() as u32;
        if self.of_run(&nodes).len() <= u16::MAX.into() {
            let ends = self.lows[first as usize..].iter().zip(&self.lows[first as usize + 1..]);
            lengths.iter_mut().zip(ends).for_each(|(length, (&low, &next))| *length = next.wrapping_sub(low).into());
        } else {
            lengths.iter_mut().zip(nodes).for_each(|(length, node)| *length = self.of(node).len() as u32);
        }
    }

    #[inline(always)]
    fn prefetch(&self, node: u32) {
        prefetch(&self.lows, node as usize);
        prefetch(&self.bases, node as usize / GROUP);
    }
}

pub(crate) struct OffsetsBuilder {
    done: Offsets,
    /// The offsets of the open group, up to the end of its last row.
    group: [u64; GROUP + 1],
    rows: usize,
}

impl OffsetsBuilder {
    /// `table(len)` makes the array that takes most of the memory.
    pub fn new(nodes: usize, table: impl FnOnce(usize) -> Buffer<u16>) -> Self {
        let done = Offsets { lows: table(nodes + 2), bases: Vec::with_capacity(nodes / GROUP + 1), wide: Vec::new() };
        Self { done, group: [0; GROUP + 1], rows: 0 }
    }

    /// Adds the next row. All together must have fewer than 2^63 items.
    #[inline(always)]
    pub fn push(&mut self, len: u64) {
        let at = self.rows % GROUP;
        self.group[at + 1] = self.group[at] + len;
        self.rows += 1;
        if at + 1 == GROUP {
            self.close_group(GROUP);
        }
    }

    fn close_group(&mut self, rows: usize) {
        let (Offsets { lows, bases, wide }, group) = (&mut self.done, &self.group[..=rows]);
        lows[self.rows - rows..].iter_mut().zip(group).for_each(|(low, &offset)| *low = offset as u16);
        if group[rows] - group[0] <= u16::MAX.into() {
            bases.push(group[0]);
        } else {
            bases.push(WIDE | wide.len() as u64);
            wide.extend(group);
        }
        self.group[0] = self.group[rows];
    }

    /// Every node must have its row by now.
    pub fn finish(mut self) -> Offsets {
        assert_eq!(self.rows, self.done.nodes());
        self.push(0);
        if !self.rows.is_multiple_of(GROUP) {
            self.close_group(self.rows % GROUP);
        }
        self.done
    }
}

/// Where rows lie among all the arcs and, if they are compressed, among the bytes.
pub(crate) struct Index {
    pub arcs: Offsets,
    pub bytes: Option<Offsets>,
}

impl Index {
    /// The offsets of the arcs, and then any of the bytes.
    pub(super) fn all(&self) -> impl Iterator<Item = &Offsets> {
        std::iter::once(&self.arcs).chain(&self.bytes)
    }

    #[inline(always)]
    pub fn prefetch(&self, node: u32) {
        self.arcs.prefetch(node);
        self.bytes.iter().for_each(|bytes| bytes.prefetch(node));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_of_any_length_are_found_again() {
        for nodes in [0, 1, 62, 63, 64, 65, 128, 700] {
            for long in [1023, 1024, 65_535, 65_536, 1 << 40] {
                let len = |node: u32| if node / 100 == 2 || node % 191 == 63 { long } else { node as usize % 3 };
                let mut builder = OffsetsBuilder::new(nodes as usize, Buffer::zeroed);
                (0..nodes).for_each(|node| builder.push(len(node) as u64));
                let (offsets, mut start) = (builder.finish(), 0);
                for node in 0..nodes {
                    assert_eq!(offsets.of(node), start..start + len(node));
                    start += len(node);
                }
                assert_eq!([offsets.of(nodes), offsets.of(u32::MAX)], [start..start, start..start]);
            }
        }
    }
}
