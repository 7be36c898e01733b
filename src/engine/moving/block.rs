//! One worker's pass over one block.

use super::batch::{BATCH, Batch, EMPTY};
use super::pending::Pending;
use super::visit::Board;
use crate::engine::context::Buffers;
use crate::kernel::{Isa, Keep, Sum, Weight, Window, each_where, prefetch, set_bits, touch};
use crate::parallel::{Relaxed, exclusive, settled};
use std::ops::Range;

/// What the passes of one round share.
#[derive(Clone, Copy)]
pub(super) struct Pass<'a, W: Weight> {
    pub board: Board<'a, W>,
    /// Whether a visited node rests until its neighbours move. Otherwise all stay due.
    pub prunes: bool,
    /// Nodes with fewer arcs are passed over.
    pub least_degree: u32,
    /// Nodes plus arcs in a block, roughly.
    pub block_work: usize,
}

impl<W: Weight> Pass<'_, W> {
    /// Visits the due nodes of `block`, working on a private copy of its entries from slot `copy` on.
    #[inline(always)]
    pub fn block(
        self,
        isa: impl Isa,
        block: &Range<u32>,
        copy: usize,
        buffers: &mut Buffers<W::Sum>,
        pending: &mut Pending<W::Sum>,
    ) {
        let Self { board, .. } = self;
        let (rows, window) = (board.level.rows, Window::new(block, copy));
        let (shared, private) = (block.start as usize..block.end as usize, copy..copy + block.len());

        let mut agenda = std::mem::take(&mut buffers.agenda);
        // SAFETY: during a sub-round, only this pass uses the slack of its block.
        let slack = unsafe { settled(&board.slack[shared.clone()]) };
        agenda.plan(isa, &rows, block.start, slack, self.least_degree);
        if agenda.nodes().is_empty() {
            return buffers.agenda = agenda;
        }
        if 4 * agenda.nodes().len() >= block.len() && rows.stream(block, 4 * self.block_work) {
            touch(&board.level.sizes[shared.clone()]);
        } else {
            for &node in agenda.nodes() {
                prefetch(board.level.sizes, node as usize);
                rows.row(node).prefetch();
            }
        }
        // SAFETY: during a sub-round nobody writes the shared entries, and the copy is this worker's.
        unsafe {
            exclusive(&board.labels[private.clone()]).copy_from_slice(settled(&board.labels[shared.clone()]));
            exclusive(&board.volumes[private.clone()]).copy_from_slice(settled(&board.volumes[shared.clone()]));
        }

        pending.open(agenda.nodes().len());
        let (before, batch) = (pending.tallies.moves, &mut Batch::default());
        for class in &agenda.classes {
            for nodes in agenda.batches(class) {
                board.enter(window, nodes, batch);
                batch.is_short = class.is_short;
                self.batch(isa, block, window, batch, buffers, pending);
                pending.tallies.work += batch.work();
            }
        }
        buffers.agenda = agenda;

        if pending.tallies.moves > before {
            // SAFETY: as above.
            let (old, new) = unsafe { (settled(&board.volumes[shared]), settled(&board.volumes[private])) };
            each_where(
                old,
                new,
                |old, new| old != new,
                #[inline(always)]
                |at| pending.volumes.push(block.start + at as u32, new[at].wrapping_sub(old[at])),
            );
        }
    }

    /// Visits a batch and makes its moves.
    #[inline(always)]
    fn batch(
        self,
        isa: impl Isa,
        block: &Range<u32>,
        window: Window,
        batch: &mut Batch<W::Sum>,
        buffers: &mut Buffers<W::Sum>,
        pending: &mut Pending<W::Sum>,
    ) {
        let Self { board, .. } = self;
        let (mut movers, mut inner) = (board.visit(isa, window, batch, buffers), 0);
        if self.prunes {
            for (lane, &slack) in batch.slack()[..batch.len.min(BATCH)].iter().enumerate() {
                board.slack[batch.nodes[lane] as usize].set(slack);
            }
        }
        for lane in set_bits(movers).map(|lane| lane % BATCH) {
            match self.commit(window, batch, lane, pending) {
                Some(to) => (inner, batch.tos[lane]) = (inner + batch.added_weight(lane), to),
                None => movers ^= 1 << lane,
            }
        }
        pending.tallies.moves += u64::from(movers.count_ones());
        pending.tallies.inner += i128::from(inner);
        if self.prunes && movers != 0 {
            board.note_neighbours(isa, batch, movers, buffers);
            self.disturb_neighbours(isa, block, buffers, pending);
        }
    }

    /// Makes a move in the private copy, and notes it for the shared tables. Returns the new label.
    #[inline(always)]
    fn commit(self, window: Window, batch: &Batch<W::Sum>, lane: usize, pending: &mut Pending<W::Sum>) -> Option<u32> {
        let Board { labels, volumes, slack, .. } = self.board;
        let (node, own, size, mut to) = (batch.nodes[lane], batch.owns[lane], batch.sizes[lane], batch.tos[lane]);
        let volume = |label: u32| volumes[window.slot(label)].get();
        if to == EMPTY {
            // No other node can claim this node's number, so it is a safe label for a new community.
            if volume(node) != W::Sum::ZERO {
                pending.leavers.push(node);
                return None;
            }
            to = node;
        } else if (volume(own) > batch.own_volumes[lane]) | (volume(to) < batch.to_volumes[lane]) {
            // Another move of this batch may have been a neighbour's, in the opposite direction.
            slack[node as usize].set(0);
            return None;
        }
        labels[node as usize + window.shift()].set(to);
        pending.note_move(node, to);
        for (label, change) in [(own, W::Sum::ZERO.wrapping_sub(size)), (to, size)] {
            if window.holds(label) {
                volumes[label as usize + window.shift()].set(volume(label).wrapping_add(change));
            } else {
                pending.volumes.push(label, change);
            }
        }
        Some(to)
    }

    /// Takes slack from the noted neighbours: at once in the block, and after the sub-round elsewhere.
    #[inline(always)]
    fn disturb_neighbours(
        self,
        isa: impl Isa,
        block: &Range<u32>,
        buffers: &mut Buffers<W::Sum>,
        pending: &mut Pending<W::Sum>,
    ) {
        let Buffers { kept, merged: some, .. } = buffers;
        if kept.len() > 0 {
            some.clear();
            some.select(isa, kept.keys(), kept.keys(), Keep::within(block, 0));
            some.keys().iter().for_each(|&node| self.board.disturb(node));
            some.clear();
            some.select(isa, kept.keys(), kept.keys(), Keep::outside(block));
            pending.disturbed.extend(isa, some.keys());
        }
    }
}
