//! One round over the blocks of a level.

use super::agenda::Agenda;
use super::appraiser::Appraiser;
use super::block::Pass;
use super::pending::{Pending, Settled, settle};
use super::sequence::Sequence;
use super::tables::Tables;
use crate::kernel::{Overlay, specialised};
use crate::leiden::blocks::{Blocks, in_place_order, span};
use crate::leiden::context::Context;
use crate::leiden::hubs::rows_in_groups;
use crate::leiden::level::Level;
use crate::plan::{Moves, Pace, Plan, Retry};
use crate::runtime::{PerWorker, Scratch, Stream, split};
use crate::simd::Sum;
use crate::store::Window;
use crate::{Phase, Result};
use std::cmp::Reverse;
use std::ops::Range;

pub(super) struct Rounds<'a, S: Sum> {
    context: &'a Context<'a, S>,
    blocks: Blocks,
    block_work: usize,
    pace: Pace,
    agendas: Scratch<(Agenda, Window)>,
    pending: PerWorker<Pending<S>>,
}

impl<'a, S: Sum> Rounds<'a, S> {
    pub fn new(context: &'a Context<'a, S>, level: &Level<S>) -> Self {
        let &Context { team, plan, input, .. } = context;
        let cut = plan.cut(input, level.shape());
        let blocks = Blocks::cut(team, level, cut);
        let pace = plan.pace(input, level.shape(), blocks.runs.len());
        let agendas = Scratch::new(team);
        let pending = PerWorker::new(team, Pending::default);
        Self { context, blocks, block_work: cut.work, pace, agendas, pending }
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
        let (context, Blocks { runs, hubs, .. }) = (self.context, &self.blocks);
        let (level, mut total) = (sequence.tables.level, Moves::default());
        if let Some(parts) = context.plan.leading_sub_rounds() {
            total += self.visit_long_rows(parts, least_degree, sequence, random.fork(0));
        }

        let (order, mut done, mut announced) = (random.permutation(runs.len()), 0, 0);
        while done < order.len() {
            context.poll(Phase::Move, done, order.len())?;
            let chosen = done..order.len().min(done + self.pace.blocks);
            let ahead = order.len().min(chosen.end + chosen.len()).max(announced);
            self.announce(&order[std::mem::replace(&mut announced, ahead)..ahead], &sequence.tables);
            let made = self.sub_round(least_degree, &in_place_order(runs, &order[chosen.clone()]), sequence);
            self.pace.adjust(chosen.len(), made.count);
            total += made;
            done = chosen.end;
        }

        if context.plan.leading_sub_rounds().is_none() {
            total += self.visit_long_rows(1, least_degree, sequence, random.fork(0));
        }
        for hubs in rows_in_groups(context, level, &sequence.tables.due(hubs)) {
            context.begin("move hubs");
            total += sequence.visit_hubs(hubs);
        }
        Ok(total)
    }

    /// Each is a block of its own, in one of so many `parts`.
    fn visit_long_rows(
        &self,
        parts: usize,
        least_degree: u32,
        sequence: &mut Sequence<S>,
        mut random: Stream,
    ) -> Moves {
        let (mut due, mut total) = (sequence.tables.due(&self.blocks.long_rows), Moves::default());
        random.shuffle(&mut due);
        for part in due.chunks(due.len().div_ceil(parts).max(1)) {
            for nodes in rows_in_groups(self.context, sequence.tables.level, part) {
                let mut blocks: Vec<_> = nodes.iter().map(|&node| node..node + 1).collect();
                blocks.sort_unstable_by_key(|block| block.start);
                total += self.sub_round(least_degree, &blocks, sequence);
            }
        }
        total
    }

    /// Finds the nodes that would move, without moving any, and leaves just those due. If it finds none, no node can
    /// gain: the first mover of each block sees the tables as they are.
    pub fn survey(&self, tables: &mut Tables<S>) -> Result<Vec<u32>> {
        let (context, Blocks { runs, long_rows, hubs, .. }) = (self.context, &self.blocks);
        let (long_rows, mut movers) = (long_rows.iter().map(|&node| node..node + 1).collect::<Vec<_>>(), hubs.clone());
        context.begin("choose moves");
        for blocks in runs.chunks(self.pace.blocks).chain(long_rows.chunks(self.pace.blocks)) {
            context.poll(Phase::Move, 0, 0)?;
            self.choose(0, blocks, tables);
            (0..context.team.threads()).for_each(|worker| self.pending.get(worker).withdraw(&mut movers));
        }
        movers.sort_unstable();
        context.team.update(&mut tables.slack, |_, slack| *slack = 1);
        movers.iter().for_each(|&node| tables.slack[node as usize] = 0);
        Ok(movers)
    }

    /// The `blocks` ascend.
    fn sub_round(&self, least_degree: u32, blocks: &[Range<u32>], sequence: &mut Sequence<S>) -> Moves {
        let (context, mut total) = (self.context, Moves::default());
        for attempt in 0.. {
            context.begin("choose moves");
            self.choose(least_degree, blocks, &mut sequence.tables);
            context.begin("apply moves");
            let Settled { made, leavers, refused } = settle(context.team, &self.pending, &mut sequence.tables);
            total += made;
            total += sequence.visit_each(leavers);
            let refusals = if sequence.tables.limit.is_some() { refused.iter().map(Vec::len).sum() } else { 0 };
            match Plan::retry(attempt, refusals, refusals + made.count as usize) {
                Retry::Together => continue,
                Retry::InSequence => {
                    total += sequence.visit_each(refused.iter().flatten().map(|one| one.node).collect())
                }
                Retry::NextRound => {}
            }
            break;
        }
        total
    }

    /// Has the system start on the due rows of the `chosen` blocks, if they are on disk.
    fn announce(&self, chosen: &[u32], tables: &Tables<S>) {
        if let Some(shelved) = tables.level.rows.shelved() {
            let blocks = in_place_order(&self.blocks.runs, chosen);
            self.context.team.each(blocks.len(), |at, _| {
                shelved.shelf.announce(&due_run(&blocks[at], &tables.slack[span(&blocks[at])]));
            });
        }
    }

    /// Has the workers choose the moves of these blocks, and leave them pending.
    fn choose(&self, least_degree: u32, blocks: &[Range<u32>], tables: &mut Tables<S>) {
        let Self { context: Context { team, plan, buffers, vectors, .. }, agendas, pending, .. } = self;
        let Tables { level, labels, volumes, facets, slack, prunes, limit, model, leeway } = tables;
        let appraiser = Appraiser::new(model, *leeway, level.facets, facets.as_deref());
        let appraiser = appraiser.as_ref();
        let (prices, rules, prunes, arena) = (&model.prices, plan.moving(), *prunes, team.arena());
        let (nodes, room, block_work) = (level.nodes(), plan.grain.block_room(level.nodes()), self.block_work);
        let overlays = PerWorker::of(Overlay::all(labels, nodes, room).zip(Overlay::all(volumes, nodes, room)));
        let choose = |(block, slack): (&Range<u32>, &mut [u8]), worker: usize| {
            let (labels, volumes) = &mut *overlays.get(worker);
            let ((agenda, window), buffers) = (&mut *agendas.get(worker), &mut *buffers.get(worker));
            let view = level.rows.shelved().map(|shelved| shelved.run(due_run(block, slack), window));
            let level = &view.as_deref().map_or(**level, |rows| level.with_rows(rows));
            let (block, limit, pending) = (block.clone(), limit.as_ref(), &mut *pending.get(worker));
            let mut pass = Pass {
                level,
                prices,
                appraiser,
                rules,
                prunes,
                limit,
                block,
                block_work,
                labels,
                volumes,
                slack,
                pending,
                arena,
            };
            specialised!(*vectors, level.rows, pass.run::<S>(least_degree, agenda, buffers));
        };
        let mut tasks: Vec<_> = blocks.iter().zip(split(slack, blocks.iter().map(span))).collect();
        if blocks.iter().all(|block| block.len() == 1) {
            tasks.sort_by_cached_key(|(block, _)| Reverse(level.rows.degree(block.start)));
            team.each_ranked(tasks, choose);
        } else {
            team.each_of(tasks, choose);
        }
    }
}

/// The nodes of a `block` from the first whose `slack` is 0 to the last.
fn due_run(block: &Range<u32>, slack: &[u8]) -> Range<u32> {
    let ends = memchr::memchr(0, slack).zip(memchr::memrchr(0, slack));
    ends.map_or(block.start..block.start, |(first, last)| block.start + first as u32..block.start + last as u32 + 1)
}
