//! One round over the blocks of a level.

use super::agenda::Agenda;
use super::block::Pass;
use super::pending::{Backlog, Pending, settle};
use super::sequence::Sequence;
use super::tables::Tables;
use crate::kernel::{Overlay, specialised};
use crate::leiden::blocks::{Blocks, in_place_order, span};
use crate::leiden::context::Context;
use crate::leiden::level::Level;
use crate::plan::{Moves, Pace};
use crate::runtime::{PerWorker, Stream, split};
use crate::simd::Sum;
use crate::store::Window;
use crate::{Phase, Result};
use std::ops::Range;

/// The blocks for each core that are handed out at a time. That bounds what is pending, and what is read ahead.
const BLOCKS_AT_ONCE: usize = if cfg!(test) { 1 } else { 128 };

pub(super) struct Rounds<'a, S: Sum> {
    context: &'a Context<'a, S>,
    blocks: Blocks,
    pace: Pace,
    agendas: PerWorker<(Agenda, Window)>,
    pending: PerWorker<Pending<S>>,
}

impl<'a, S: Sum> Rounds<'a, S> {
    pub fn new(context: &'a Context<'a, S>, level: &Level<S>) -> Self {
        let Context { team, plan, .. } = context;
        let blocks = Blocks::cut(team, level, &plan.grain);
        let pace = plan.pace(level.nodes(), blocks.runs.len());
        let agendas = PerWorker::new(team, Default::default);
        let pending = PerWorker::new(team, || Pending::new(team, level.nodes()));
        Self { context, blocks, pace, agendas, pending }
    }

    /// Visits the nodes with at least that `degree`, and leaves all nodes due.
    pub fn open(&mut self, degree: usize, sequence: &mut Sequence<S>, random: Stream) -> Result<Moves> {
        if degree > self.blocks.highest_degree {
            return Ok(Moves::default());
        }
        let (pace, prunes) = (self.pace, std::mem::replace(&mut sequence.tables.prunes, false));
        let made = self.run(degree as u32, sequence, random);
        self.pace = pace;
        sequence.tables.prunes = prunes;
        made
    }

    /// Visits the due nodes that have the `least_degree`. The `sequence` takes the moves that cannot be made side by side.
    pub fn run(&mut self, least_degree: u32, sequence: &mut Sequence<S>, random: Stream) -> Result<Moves> {
        let order = random.permutation(self.blocks.runs.len());
        let (mut rest, mut total) = (&order[..], Moves::default());
        while let Some(chosen) = rest.split_off(..self.pace.blocks.min(rest.len().max(1))) {
            self.context.poll(Phase::Move, order.len() - rest.len(), order.len())?;
            self.choose(least_degree, &in_place_order(&self.blocks.runs, chosen), &mut sequence.tables);
            let (mut made, deferred) = settle(self.context.team, &self.pending, &mut sequence.tables);
            made += sequence.visit_each(&deferred);
            self.pace.adjust(chosen.len(), made.count);
            total += made;
        }
        let is_due = |&hub: &u32| sequence.tables.slack[hub as usize] == 0;
        let hubs: Vec<u32> = self.blocks.hubs.iter().copied().filter(is_due).collect();
        total += sequence.visit_each(&hubs);
        Ok(total)
    }

    /// Has the workers choose the moves of these blocks, and leave them pending.
    fn choose(&self, least_degree: u32, blocks: &[Range<u32>], tables: &mut Tables<S>) {
        let (team, mut backlog) = (self.context.team, Backlog::default());
        let mut parts = blocks.chunks(BLOCKS_AT_ONCE * team.shards()).peekable();
        parts.peek().inspect(|first| self.announce(first, tables));
        while let Some(part) = parts.next() {
            parts.peek().inspect(|next| self.announce(next, tables));
            self.choose_part(least_degree, part, tables);
            if parts.peek().is_some() {
                backlog.absorb(team, &self.pending, tables.level.nodes());
            }
        }
        backlog.apply(team, &mut tables.slack);
    }

    /// Has the system start on the due rows of these blocks, if they are on disk.
    fn announce(&self, blocks: &[Range<u32>], tables: &Tables<S>) {
        if let Some(shelved) = tables.level.rows.shelved() {
            self.context.team.each(blocks.len(), |at, _| {
                shelved.shelf.announce(&due_run(&blocks[at], &tables.slack[span(&blocks[at])]));
            });
        }
    }

    fn choose_part(&self, least_degree: u32, blocks: &[Range<u32>], tables: &mut Tables<S>) {
        let Self { context: Context { team, plan, model, buffers, vectors, .. }, agendas, pending, .. } = self;
        let Tables { level, labels, volumes, slack, prunes, limit } = tables;
        let (prices, rules, prunes) = (&model.prices, plan.moving(), *prunes);
        let (nodes, room, block_work) = (level.nodes(), plan.grain.block_nodes, plan.grain.block_work(level.shape()));
        let overlays = PerWorker::of(Overlay::all(labels, nodes, room).zip(Overlay::all(volumes, nodes, room)));
        team.each_of(blocks.iter().zip(split(slack, blocks.iter().map(span))), |(block, slack), worker| {
            let (labels, volumes) = &mut *overlays.get(worker);
            let ((agenda, window), buffers) = (&mut *agendas.get(worker), &mut *buffers.get(worker));
            let view = level.rows.shelved().map(|shelved| shelved.run(due_run(block, slack), window));
            let level = &view.as_deref().map_or(**level, |rows| level.with_rows(rows));
            let (block, limit, pending) = (block.clone(), limit.as_ref(), &mut *pending.get(worker));
            let mut pass =
                Pass { level, prices, rules, prunes, limit, block, block_work, labels, volumes, slack, pending };
            specialised!(*vectors, level.rows, pass.run::<S>(least_degree, agenda, buffers));
        });
    }
}

/// The nodes of a `block` from the first whose `slack` is 0 to the last.
fn due_run(block: &Range<u32>, slack: &[u8]) -> Range<u32> {
    let ends = memchr::memchr(0, slack).zip(memchr::memrchr(0, slack));
    ends.map_or(block.start..block.start, |(first, last)| block.start + first as u32..block.start + last as u32 + 1)
}
