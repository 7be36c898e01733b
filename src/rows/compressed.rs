//! The rows of a compressed graph, decoded as they are needed.

use super::columns::{Column, Group, transpose};
use super::{AHEAD, Columns, Lanes, Limits, List, Room, Rows};
use crate::graph::CompressedView;
use crate::runtime::{prefetch, touch};
use crate::simd::{LANES, QUAD, Simd, Sum, Sums, Target, Vectors, Weight, fixed_point, with_isa};
use crate::store::gaps::{self, CHUNK, SideBySide};
use std::marker::PhantomData;
use std::ops::Range;
use std::slice::from_raw_parts_mut;

/// If `W` is the unit weight, the view's weights are ignored.
#[derive(Clone, Copy)]
pub(super) struct Compressed<'a, W> {
    pub view: CompressedView<'a>,
    /// The factor from real weights to fixed point.
    pub scale: f64,
    pub vectors: Vectors,
    pub weight: PhantomData<fn() -> W>,
}

impl<W: Weight> Compressed<'_, W> {
    #[inline(always)]
    fn prefetch_place(&self, node: u32) {
        match self.view.window {
            Some(window) => window.prefetch(node),
            None => self.view.index.prefetch(node),
        }
    }

    /// The hardware follows a very long row by itself.
    #[inline(always)]
    fn prefetch_row(&self, node: u32) {
        let lines = |bytes: &[u8], Range { start, end }: Range<usize>| {
            prefetch(bytes, start);
            prefetch(bytes, end + 16);
            if end - start > 48 {
                (start + 64..end.min(start + 1024) + 16).step_by(64).for_each(|at| prefetch(bytes, at));
            }
        };
        lines(self.view.rows, self.view.bytes(node));
        if let Some((form, codes)) = self.view.weights.filter(|_| !W::UNIT) {
            let arcs = self.view.arcs(node);
            lines(codes, arcs.start * form.width()..arcs.end * form.width());
        }
    }

    /// Adds the weights of these `arcs` of the view, which are from the row of `node`. Takes out its
    /// self-loop if it `may_have_loop`, and returns the number of arcs that are left.
    ///
    /// # Safety
    /// The room must hold the arcs, and begin with their targets.
    #[inline(always)]
    unsafe fn complete(&self, node: u32, arcs: Range<usize>, may_have_loop: bool, room: Room<W::Sum>) -> usize {
        let len = arcs.len();
        // SAFETY: the same contract. Unit weights have no room.
        let (targets, sums) = unsafe {
            (from_raw_parts_mut(room.keys, len), if W::UNIT { &mut [] } else { from_raw_parts_mut(room.sums, len) })
        };
        if let Some((form, codes)) = self.view.weights.filter(|_| !W::UNIT) {
            form.decode(codes, arcs, sums, |weight| Sum::cut(fixed_point(weight, self.scale)));
        }
        if may_have_loop && let Ok(at) = targets.binary_search(&node) {
            targets.copy_within(at + 1.., at);
            if !W::UNIT {
                sums.copy_within(at + 1.., at);
            }
            return len - 1;
        }
        len
    }

    #[inline(always)]
    fn decode_rows(
        self,
        isa: impl Target,
        nodes: &[u32],
        limits: Limits,
        list: &mut List<W::Sum>,
        ends: &mut [u32],
    ) -> usize {
        // SAFETY: the list gives room for the row and a vector more, and as many are counted as were written.
        unsafe {
            list.append_rows::<W, _>(
                (nodes, limits, ends),
                #[inline(always)]
                |near, far| {
                    self.prefetch_place(far);
                    self.prefetch_row(near);
                },
                #[inline(always)]
                |node| {
                    let arcs = self.view.arcs(node);
                    (arcs.len(), (node, arcs))
                },
                #[inline(always)]
                |(node, arcs), room| {
                    let row =
                        gaps::Row { node, len: arcs.len(), bytes: &self.view.rows[self.view.bytes(node).start..] };
                    let has_loop = row.decode(isa, from_raw_parts_mut(room.keys, row.len + LANES));
                    self.complete(node, arcs, has_loop, room)
                },
            )
        }
    }
}

impl<W: Weight> Rows<W::Sum> for Compressed<'_, W> {
    fn nodes(&self) -> usize {
        self.view.index.arcs.nodes()
    }

    fn arcs(&self) -> usize {
        self.view.index.arcs.total()
    }

    fn are_units(&self) -> bool {
        W::UNIT
    }

    fn may_repeat(&self) -> bool {
        false
    }

    fn degrees(&self, nodes: &[u32], degrees: &mut [u32]) {
        self.view.index.arcs.lengths(nodes, degrees);
    }

    fn degrees_from(&self, first: u32, degrees: &mut [u32]) {
        self.view.index.arcs.lengths_from(first, degrees);
    }

    fn prefetch(&self, nodes: &[u32]) {
        for (at, &node) in nodes.iter().enumerate() {
            self.prefetch_place(nodes.get(at + AHEAD / 2).map_or(node, |&far| far));
            self.prefetch_row(node);
        }
    }

    fn stream(&self, nodes: &Range<u32>, most: usize) -> bool {
        // A window on a run has just been read.
        let is_short = self.view.index.arcs.of_run(nodes).len() <= most;
        if is_short && self.view.window.is_none() {
            touch(&self.view.rows[self.view.bytes(nodes.start).start..self.view.bytes(nodes.end).start]);
            if let Some((form, codes)) = self.view.weights.filter(|_| !W::UNIT) {
                let arcs = self.view.index.arcs.of_run(nodes);
                touch(&codes[arcs.start * form.width()..arcs.end * form.width()]);
            }
        }
        is_short
    }

    fn decode(&self, nodes: &[u32], limits: Limits, list: &mut List<W::Sum>, ends: &mut [u32]) -> usize {
        with_isa!(self.vectors, |isa| self.decode_rows(isa, nodes, limits, list, ends))
    }

    fn decode_part(&self, node: u32, arcs: Range<usize>, list: &mut List<W::Sum>) {
        let (row, first) = (self.view.row(node), self.view.arcs(node).start);
        assert!(arcs.end <= row.len);
        // The chunks are decoded whole, and the arcs before the part are then dropped.
        let (chunks, extra) = (arcs.start / CHUNK..arcs.end.div_ceil(CHUNK), arcs.start % CHUNK);
        let decoded = (chunks.end * CHUNK).min(row.len) - chunks.start * CHUNK;
        let room = list.room::<W>(decoded);
        // SAFETY: there is room for the chunks and a vector more, and as many are counted as are left of the part.
        unsafe {
            let targets = from_raw_parts_mut(room.keys, decoded + LANES);
            let mut has_loop = false;
            for (at, index) in (0..).step_by(CHUNK).zip(chunks) {
                has_loop |= with_isa!(self.vectors, |isa| row.chunk(index).decode(isa, &mut targets[at..]));
            }
            targets.copy_within(extra..extra + arcs.len(), 0);
            list.grow_by(self.complete(node, first + arcs.start..first + arcs.end, has_loop, room));
        }
    }

    fn decode_columns(
        &self,
        nodes: &Lanes<u32>,
        len: usize,
        list: &mut List<W::Sum>,
        degrees: &mut Lanes<u32>,
    ) -> Option<Columns> {
        // Narrow weights have no quick way into columns.
        if !W::UNIT {
            return None;
        }
        with_isa!(self.vectors, |isa| transpose(
            isa,
            (nodes, len),
            list,
            degrees,
            #[inline(always)]
            |simd, nodes, len, lens| {
                let rows = SideBySide::new(
                    simd,
                    #[inline(always)]
                    |lane| {
                        let row = self.view.row(nodes[if lane < len { lane } else { 0 }]);
                        lens[lane] = row.len as u32;
                        row
                    },
                );
                Units::<_, W>(rows, PhantomData)
            }
        ))
    }
}

/// Compressed rows side by side, whose weights are 1.
struct Units<V: Simd, W>(SideBySide<V>, PhantomData<W>);

impl<V: Simd, W: Weight> Group<V> for Units<V, W> {
    type Weight = W;

    #[inline(always)]
    fn has_columns(&self, columns: usize) -> bool {
        self.0.has_columns(columns)
    }

    #[inline(always)]
    unsafe fn four_columns(&mut self, _: usize) -> [Column<V, W::Sum>; QUAD] {
        // SAFETY: the same contract.
        let ([a, b, c, d], ones) = unsafe { (self.0.four_columns(), V::Sums::splat(Sum::ONE)) };
        [(a, ones), (b, ones), (c, ones), (d, ones)]
    }
}
