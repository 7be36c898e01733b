//! Some rows of a shelf, in memory.

use super::gaps::OVERREAD;
use super::{Shelf, Slots};
use crate::Result;
use crate::runtime::{Buffer, Team, exclusive_sums, prefetch, split};
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use std::ops::Range;

/// The rows lie in node order, as they are stored.
#[derive(Default)]
pub(crate) struct Window {
    pub slots: Slots,
    /// Where the row of each slot begins among the arcs, and among the bytes if it is compressed. An empty row
    /// follows the last, for the nodes that are not here.
    starts: [Buffer<u64>; 2],
    columns: [Buffer<u64>; 2],
    lens: [usize; 2],
}

impl Window {
    /// An array may be longer than its content by one part in this many.
    pub(super) const EXCESS: usize = 8;

    #[inline(always)]
    pub fn arc_starts(&self) -> &[u64] {
        &self.starts[0][..self.slots.len() + 2]
    }

    /// Where a row lies among the arcs.
    #[inline(always)]
    pub fn arcs(&self, node: u32) -> Range<usize> {
        self.place(0, node)
    }

    /// Where a compressed row lies among the bytes.
    #[inline(always)]
    pub fn bytes(&self, node: u32) -> Range<usize> {
        self.place(1, node)
    }

    #[inline(always)]
    fn place(&self, measure: usize, node: u32) -> Range<usize> {
        let slot = self.slots.of(node);
        self.starts[measure][slot] as usize..self.starts[measure][slot + 1] as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, node: u32) {
        let slot = self.slots.of(node);
        self.starts.iter().for_each(|starts| prefetch(starts, slot));
    }

    /// The items of a column.
    #[inline(always)]
    pub fn items<T: Pod>(&self, column: usize) -> &[T] {
        &cast_slice(&self.columns[column])[..self.lens[column] / size_of::<T>()]
    }

    /// The compressed rows, and enough bytes after them that the last can be decoded by vectors too.
    #[inline(always)]
    pub fn padded_rows(&self) -> &[u8] {
        cast_slice(&self.columns[0])
    }

    pub(super) fn bytes_mut(&mut self, column: usize) -> &mut [u8] {
        &mut cast_slice_mut(&mut self.columns[column])[..self.lens[column]]
    }

    fn words(bytes: usize) -> usize {
        (bytes + OVERREAD).div_ceil(8)
    }

    /// Makes this the rows of a run of `nodes`. It keeps its memory for the next run.
    pub fn read_run(&mut self, shelf: &Shelf, nodes: Range<u32>) -> Result<()> {
        let fit = |buffer: &mut Buffer<u64>, len: usize| {
            if buffer.len() < len {
                *buffer = vec![0; len + len / 4].into();
            }
        };
        for (starts, offsets) in self.starts.iter_mut().zip(shelf.index.all()) {
            fit(starts, nodes.len() + 2);
            let origin = offsets.of(nodes.start).start;
            for (start, node) in starts.iter_mut().zip(nodes.start..=nodes.end) {
                *start = (offsets.of(node).start - origin) as u64;
            }
            starts[nodes.len() + 1] = starts[nodes.len()];
        }
        for column in 0..2 {
            let extent = shelf.extent(column, &nodes);
            self.lens[column] = extent.len();
            fit(&mut self.columns[column], Self::words(extent.len()));
            shelf.read(column, extent.start, self.bytes_mut(column))?;
        }
        self.slots = Slots::of_run(nodes);
        Ok(())
    }

    /// Makes this the rows of the `members`, which are distinct. The team reads them in one scan, and skips the long gaps.
    pub fn gather(&mut self, team: &Team, shelf: &Shelf, members: &[u32]) -> Result<()> {
        let pieces = self.lay_out(team, shelf, members);
        let Self { slots, starts, columns, .. } = self;
        for (column, words) in columns.iter_mut().enumerate().filter(|(column, _)| shelf.columns[*column].width > 0) {
            let byte =
                |node: u32| starts[shelf.measure(column)][slots.before(node)] as usize * shelf.columns[column].width;
            let parts = split(cast_slice_mut(words), pieces.iter().map(|nodes| byte(nodes.start)..byte(nodes.end)));
            team.try_each_of(pieces.iter().zip(parts), |(nodes, part)| {
                shelf.read_runs(column, &slots.runs(nodes.clone()), part)
            })?;
        }
        Ok(())
    }

    /// Makes room for the rows of the `members`. Returns the pieces of the shelf that have any of them.
    pub(super) fn lay_out(&mut self, team: &Team, shelf: &Shelf, members: &[u32]) -> Vec<Range<u32>> {
        // Fresh pages cost as much as the read, so an array is kept if it is nearly right.
        let fit = |buffer: &mut Buffer<u64>, len: usize| {
            if !(len..=len + len / Self::EXCESS).contains(&buffer.len()) {
                drop(std::mem::take(buffer));
                *buffer = team.buffer(len + len / Self::EXCESS / 2);
            }
        };
        self.slots.set_members(team, members, shelf.nodes());
        let slots = &self.slots;
        let own = |nodes: &Range<u32>| slots.before(nodes.start)..slots.before(nodes.end);
        let pieces: Vec<_> = shelf.all_pieces().iter().filter(|nodes| !own(nodes).is_empty()).cloned().collect();
        for (starts, offsets) in self.starts.iter_mut().zip(shelf.index.all()) {
            fit(starts, slots.len() + 2);
            let mut origins = vec![0; pieces.len()];
            let parts = split(starts, pieces.iter().map(own)).zip(&mut origins);
            team.each_of(pieces.iter().zip(parts), |(nodes, (starts, origin)), _| {
                let mut total = 0;
                for (start, node) in starts.iter_mut().zip(slots.members(nodes.clone())) {
                    *start = total as u64;
                    total += offsets.of(node).len();
                }
                *origin = total;
            });
            let total = exclusive_sums(&mut origins);
            team.each_of(split(starts, pieces.iter().map(own)).zip(origins), |(starts, origin), _| {
                starts.iter_mut().for_each(|start| *start += origin as u64);
            });
            starts[slots.len()..][..2].fill(total as u64);
        }
        for column in 0..2 {
            self.lens[column] = self.starts[shelf.measure(column)][slots.len()] as usize * shelf.columns[column].width;
            fit(&mut self.columns[column], Self::words(self.lens[column]));
        }
        pieces
    }
}
