//! One round over the blocks of a level.

use super::agenda::Agenda;
use super::block::Pass;
use super::pending::{Pending, settle};
use super::sequence::Sequence;
use super::tables::Tables;
use crate::kernel::{Overlay, specialised};
use crate::leiden::blocks::{Blocks, deal, span};
use crate::leiden::context::Context;
use crate::leiden::level::Level;
use crate::plan::{Moves, Round};
use crate::runtime::{PerWorker, Stream, split};
use crate::simd::Sum;
use crate::{Phase, Result};
use std::ops::Range;

pub(super) struct Rounds<'a, S: Sum> {
    context: &'a Context<'a, S>,
    blocks: Blocks,
    agendas: PerWorker<Agenda>,
    pending: PerWorker<Pending<S>>,
}

impl<'a, S: Sum> Rounds<'a, S> {
    pub fn new(context: &'a Context<'a, S>, level: &Level<S>, blocks: Blocks) -> Self {
        let agendas = PerWorker::new(context.team, Agenda::default);
        let pending = PerWorker::new(context.team, || Pending::new(context.team, level.nodes()));
        Self { context, blocks, agendas, pending }
    }

    /// Visits the nodes that are due. The `sequence` takes the moves that cannot be made side by side.
    pub fn run(&self, round: &Round, sequence: &mut Sequence<S>, random: Stream) -> Result<Moves> {
        let Self { context, blocks, pending, .. } = self;
        let size = blocks.runs.len().div_ceil(round.sub_rounds).max(context.plan.grain.sub_rounds.min(2));
        let mut made = Moves::default();
        for (done, sub_round) in deal(&blocks.runs, size, random).into_iter().enumerate() {
            context.poll(Phase::Move, done * size, blocks.runs.len())?;
            self.choose(round, &sub_round, &mut sequence.tables);
            let leavers = settle(context.team, pending, &mut sequence.tables, &mut made);
            made += sequence.visit_each(&leavers, round.prunes);
        }
        let is_due = |&hub: &u32| sequence.tables.slack[hub as usize] == 0;
        let hubs: Vec<u32> = blocks.hubs.iter().copied().filter(is_due).collect();
        made += sequence.visit_each(&hubs, round.prunes);
        Ok(made)
    }

    /// Has the workers choose the moves of these blocks, and leave them pending.
    fn choose(&self, round: &Round, blocks: &[Range<u32>], tables: &mut Tables<S>) {
        let Self { context: Context { team, plan, buffers, vectors, .. }, agendas, pending, .. } = self;
        let Tables { level, labels, volumes, slack, limit } = tables;
        let (nodes, room, block_work) = (level.nodes(), plan.grain.block_nodes, plan.grain.block_work(level.shape()));
        let overlays = PerWorker::of(Overlay::all(labels, nodes, room).zip(Overlay::all(volumes, nodes, room)));
        team.each_of(blocks.iter().zip(split(slack, blocks.iter().map(span))), |(block, slack), worker| {
            let (labels, volumes) = &mut *overlays.get(worker);
            let (agenda, buffers) = (&mut *agendas.get(worker), &mut *buffers.get(worker));
            let (block, limit, pending) = (block.clone(), limit.as_ref(), &mut *pending.get(worker));
            let mut pass = Pass { level, round, limit, block, block_work, labels, volumes, slack, pending };
            specialised!(*vectors, level.rows, pass.run::<S>(agenda, buffers));
        });
    }
}
