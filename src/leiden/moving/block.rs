//! One worker's pass over one block.

use super::admission::Move;
use super::agenda::Agenda;
use super::appraiser::Appraiser;
use super::batch::{BATCH, Batch, EMPTY};
use super::pending::Pending;
use super::tables::SizeLimit;
use super::visit::Visitor;
use crate::kernel::{Isa, Keep, Overlay, each_where, set_bits};
use crate::leiden::blocks::span;
use crate::leiden::context::Buffers;
use crate::leiden::level::Level;
use crate::model::Prices;
use crate::plan::Moving;
use crate::rows::Limits;
use crate::runtime::{Arena, prefetch, touch};
use crate::simd::{Sum, Unit, Weight};
use std::hint::select_unpredictable;
use std::ops::Range;

pub(super) struct Pass<'a, 't, S: Sum> {
    pub level: &'a Level<'a, S>,
    pub prices: &'a Prices,
    pub appraiser: Option<&'a Appraiser<'a>>,
    pub rules: Moving,
    /// Whether a visited node rests.
    pub prunes: bool,
    pub limit: Option<&'a SizeLimit>,
    pub block: Range<u32>,
    /// Nodes plus arcs in a block, roughly.
    pub block_work: usize,
    /// Moves change the worker's copy of the block's entries, and are noted as `pending` for the others.
    pub labels: &'a mut Overlay<'t, u32>,
    pub volumes: &'a mut Overlay<'t, S>,
    pub pending: &'a mut Pending<S>,
    /// Long lists lie here, so that the next phase can use their memory.
    pub arena: &'a Arena,
    /// That of the block's nodes.
    pub slack: &'a mut [u8],
}

impl<S: Sum> Pass<'_, '_, S> {
    /// Visits the due nodes of the block that have the `least_degree`.
    #[inline(always)]
    pub fn run<W: Weight<Sum = S>>(
        &mut self,
        isa: impl Isa,
        least_degree: u32,
        agenda: &mut Agenda,
        buffers: &mut Buffers<S>,
    ) {
        agenda.plan(isa, self.level.rows, self.block.start, self.slack, least_degree);
        if agenda.nodes().is_empty() {
            return;
        }
        self.open(agenda.nodes());
        let (before, batch) = (self.pending.chosen.len(), &mut Batch::default());
        for class in &agenda.classes {
            for nodes in agenda.batches(class) {
                self.visitor().enter(nodes, batch);
                batch.is_side_by_side = class.is_short;
                self.batch::<W>(isa, batch, buffers);
                self.pending.moves.work += batch.work();
            }
        }
        if self.pending.chosen.len() > before {
            for chosen in &mut self.pending.chosen[before..] {
                if let Some(&mut volume) = self.volumes.get_mut(chosen.to) {
                    chosen.most = chosen.most.saturating_add(volume);
                }
            }
            let (old, new) = self.volumes.old_and_new();
            each_where(
                old,
                new,
                |old, new| old != new,
                #[inline(always)]
                |at| self.pending.volumes.push(self.block.start + at as u32, new[at].wrapping_sub(old[at])),
            );
        }
    }

    /// Asks for the memory of the `due` nodes, and copies the block's entries.
    fn open(&mut self, due: &[u32]) {
        let Level { rows, sizes, .. } = *self.level;
        if 4 * due.len() >= self.block.len() && rows.stream(&self.block, 4 * self.block_work) {
            touch(&sizes[span(&self.block)]);
        } else {
            due.iter().for_each(|&node| prefetch(sizes, node as usize));
            rows.prefetch(due);
        }
        self.labels.open(&self.block);
        self.volumes.open(&self.block);
    }

    #[inline(always)]
    fn visitor(&self) -> Visitor<'_, S> {
        let Self { level, prices, appraiser, limit, .. } = *self;
        Visitor { level, prices, appraiser, limit, labels: self.labels.lookup(), volumes: self.volumes.lookup() }
    }

    #[inline(always)]
    fn slack_of(&mut self, node: u32) -> &mut u8 {
        &mut self.slack[(node - self.block.start) as usize]
    }

    /// Visits a batch and makes its moves.
    #[inline(always)]
    fn batch<W: Weight<Sum = S>>(&mut self, isa: impl Isa, batch: &mut Batch<S>, buffers: &mut Buffers<S>) {
        let mut movers = self.visitor().visit::<W, _>(isa, batch, buffers);
        if self.prunes {
            let slack = if self.rules.keeps_margins { batch.slack() } else { [1; BATCH] };
            for (&node, slack) in batch.nodes[..batch.len.min(BATCH)].iter().zip(slack) {
                *self.slack_of(node) = slack;
            }
        }
        let mut added = 0;
        for lane in set_bits(movers).map(|lane| lane % BATCH) {
            match self.commit(batch, lane) {
                Some(to) => {
                    added += batch.added_weight(lane);
                    batch.tos[lane] = to;
                }
                None => movers ^= 1 << lane,
            }
        }
        self.pending.moves.count += u64::from(movers.count_ones());
        self.pending.moves.change.inner += 2 * i128::from(added);
        if self.prunes && movers != 0 {
            batch.list_disturbed(isa, movers, buffers);
            if let Some(rows) = self.level.negative {
                for node in set_bits(movers).map(|lane| batch.nodes[lane % BATCH]) {
                    rows.decode(&[node], Limits::NONE, &mut buffers.kept, &mut [0]);
                }
            }
            self.disturb(isa, buffers);
        }
    }

    /// Makes a move in the private copy, and notes it for the shared tables. Returns the new label.
    #[inline(always)]
    fn commit(&mut self, batch: &Batch<S>, lane: usize) -> Option<u32> {
        let (node, own, size, mut to) = (batch.nodes[lane], batch.owns[lane], batch.sizes[lane], batch.tos[lane]);
        let volumes = self.volumes.lookup();
        let (mut room, mut seen) = (S::LARGE, S::ZERO);
        if to == EMPTY {
            // No other node can claim this node's number, so it is a safe label for a new community.
            if volumes.get(node) != S::ZERO {
                self.pending.leavers.push(node);
                return None;
            }
            to = node;
        } else {
            room = batch.room(lane, self.rules.tolerance);
            // Another move of this batch may have been a neighbour's in the opposite direction, or have taken the
            // room.
            let (now, then) = (volumes.get(to), batch.to_volumes[lane]);
            if (volumes.get(own) > batch.own_volumes[lane]) | (now < then) | (now.wrapping_sub(then) > room) {
                *self.slack_of(node) = 0;
                return None;
            }
            // The block's own moves are known to those that follow, so they are added at its end.
            seen = select_unpredictable(self.block.contains(&to), S::ZERO, then + size);
        }
        *self.labels.get_mut(node)? = to;
        self.pending.chosen.push(Move {
            node,
            from: own,
            to,
            most: seen.saturating_add(room),
            added: batch.added_weight(lane),
        });
        for (label, change) in [(own, S::ZERO.wrapping_sub(size)), (to, size)] {
            match self.volumes.get_mut(label) {
                Some(volume) => *volume = volume.wrapping_add(change),
                None => self.pending.volumes.push(label, change),
            }
        }
        Some(to)
    }

    /// Takes slack from the listed neighbours: at once in the block, and after the sub-round elsewhere.
    #[inline(always)]
    fn disturb(&mut self, isa: impl Isa, buffers: &mut Buffers<S>) {
        let Buffers { kept: all, merged: some, .. } = buffers;
        if all.len() > 0 {
            some.clear();
            some.select(isa, all.keys(), all.keys(), Keep::within(&self.block, self.block.start));
            for &at in some.keys() {
                self.slack[at as usize] = self.slack[at as usize].saturating_sub(1);
            }
            self.pending.disturbed.reserve::<Unit<u32>>(self.arena, all.len());
            self.pending.disturbed.select(isa, all.keys(), all.keys(), Keep::outside(&self.block));
        }
    }
}
