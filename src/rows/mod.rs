//! Where arcs come from. The phases see any graph as [`Rows`], which decode a batch at a time into a
//! worker's [`List`], so only this folder knows how arcs are stored.

mod coarse;
mod columns;
mod compressed;
mod input;
mod list;
mod shelved;
mod slices;
mod stored;
#[cfg(test)]
mod tests;

pub(crate) use coarse::{CoarseWriter, Spill, build_coarse};
pub(crate) use columns::{Columns, Lanes, ROWS};
pub(crate) use input::{Input, InputRows, fixed_point_scale, unit_scale};
pub(crate) use list::{List, Room, Span};
pub(crate) use shelved::Shelved;

use crate::simd::Sum;
use crate::store::Window;
use std::ops::Range;

/// How many rows ahead their places are prefetched. The arcs follow at half the distance.
const AHEAD: usize = 24;

/// In a list of nodes to decode, this has an empty row.
pub(crate) const NO_NODE: u32 = u32::MAX;

/// Where a batch of rows ends.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// After the row that takes the list beyond this many arcs.
    pub arcs: usize,
    /// Before a row with more arcs than this.
    pub degree: usize,
}

impl Limits {
    pub const NONE: Self = Self { arcs: usize::MAX, degree: usize::MAX };
}

/// A symmetric graph with weights in fixed point. Decoding leaves self-loops out, as no move can change
/// their weight, and it stores no weights if they [are units](Self::are_units). The counts of arcs include them.
pub(crate) trait Rows<S: Sum>: Sync {
    fn nodes(&self) -> usize;

    fn arcs(&self) -> usize;

    /// Whether every weight is 1.
    fn are_units(&self) -> bool;

    /// Whether a row may have several arcs to one target.
    fn may_repeat(&self) -> bool;

    /// These rows, if they are on disk.
    fn shelved(&self) -> Option<&Shelved<'_, S>> {
        None
    }

    /// Fills `degrees` with the number of arcs of each of the `nodes`.
    fn degrees(&self, nodes: &[u32], degrees: &mut [u32]);

    /// The same for the nodes from `first` on.
    fn degrees_from(&self, first: u32, degrees: &mut [u32]);

    /// Asks for the rows of the `nodes`, which will be decoded soon.
    fn prefetch(&self, _nodes: &[u32]) {}

    /// The same for a run of nodes, if its rows lie together in at most `most` arcs. Returns whether they do.
    fn stream(&self, _nodes: &Range<u32>, _most: usize) -> bool {
        false
    }

    /// Appends the rows of the first `nodes` to `list`, and notes its length after each in `ends`, as far as
    /// that has room and the `limits` allow. Returns the number of rows. The nodes that follow are prefetched.
    fn decode(&self, nodes: &[u32], limits: Limits, list: &mut List<S>, ends: &mut [u32]) -> usize;

    /// Appends some of the `arcs` of one row.
    fn decode_part(&self, node: u32, arcs: Range<usize>, list: &mut List<S>);

    /// Fills `list` with the rows of the first `len` of the `nodes`, side by side, and counts their arcs in
    /// `degrees`. The other entries must be nodes too. Storage that cannot do so quickly returns nothing.
    fn decode_columns(
        &self,
        _nodes: &Lanes<u32>,
        _len: usize,
        _list: &mut List<S>,
        _degrees: &mut Lanes<u32>,
    ) -> Option<Columns> {
        None
    }
}

/// For code that is not worth compiling apart for unit weights.
impl<S: Sum> dyn Rows<S> + '_ {
    pub fn degree(&self, node: u32) -> usize {
        let mut degree = [0];
        self.degrees_from(node, &mut degree);
        degree[0] as usize
    }

    /// Calls `visit(node, degree)` for each of the `nodes`.
    #[inline(always)]
    pub fn each_degree(&self, nodes: Range<usize>, mut visit: impl FnMut(u32, usize)) {
        let mut degrees = [0; BATCH];
        for first in nodes.clone().step_by(BATCH) {
            let degrees = &mut degrees[..BATCH.min(nodes.end - first)];
            self.degrees_from(first as u32, degrees);
            (first as u32..).zip(&*degrees).for_each(|(node, &degree)| visit(node, degree as usize));
        }
    }

    /// [`decode`](Rows::decode), with unit weights spelled out.
    pub fn spell(&self, nodes: &[u32], limits: Limits, list: &mut List<S>, ends: &mut [u32]) -> usize {
        let start = list.len();
        let taken = self.decode(nodes, limits, list, ends);
        if self.are_units() {
            list.spell_units(start);
        }
        taken
    }

    /// The same for [`decode_part`](Rows::decode_part).
    pub fn spell_part(&self, node: u32, arcs: Range<usize>, list: &mut List<S>) {
        let start = list.len();
        self.decode_part(node, arcs, list);
        if self.are_units() {
            list.spell_units(start);
        }
    }

    /// Fills `list` with one row.
    pub fn row<'a>(&self, node: u32, list: &'a mut List<S>) -> Span<'a, S> {
        list.clear();
        self.spell_part(node, 0..self.degree(node), list);
        list.span()
    }

    /// Calls `visit(node, row)` for each of the `nodes`.
    #[inline(always)]
    pub fn each_row(&self, nodes: Range<usize>, mut visit: impl FnMut(u32, Span<S>)) {
        let nodes = nodes.start as u32..nodes.end as u32;
        let Some(shelved) = self.shelved() else { return self.each_row_in_memory(nodes, &mut visit) };
        let mut window = Window::default();
        for run in shelved.shelf.pieces(nodes) {
            shelved.run(run.clone(), &mut window).each_row_in_memory(run, &mut visit);
        }
    }

    fn each_row_in_memory(&self, nodes: Range<u32>, visit: &mut impl FnMut(u32, Span<S>)) {
        let nodes: Vec<u32> = nodes.collect();
        let (mut rest, mut list, mut ends) = (&nodes[..], List::default(), [0; BATCH]);
        while !rest.is_empty() {
            list.clear();
            let taken = self.spell(rest, Limits { arcs: BATCH_ARCS, ..Limits::NONE }, &mut list, &mut ends);
            let mut start = 0;
            for (&node, &end) in rest.iter().zip(&ends[..taken]) {
                visit(node, list.span().part(std::mem::replace(&mut start, end as usize)..end as usize));
            }
            rest = &rest[taken..];
        }
    }
}

/// A batch of this many rows and, roughly, arcs stays in the nearest cache, and spreads the cost of a call.
pub(crate) const BATCH: usize = 256;
pub(crate) const BATCH_ARCS: usize = 2048;
