//! Moves made one at a time against the exact tables: on small levels, for the last few nodes of
//! large ones, and for hubs. Each raises the quality, so they cannot undo each other.

use super::batch::{Batch, EMPTY};
use super::tallies::Tallies;
use super::visit::Board;
use crate::engine::context::Context;
use crate::kernel::{Arcs, Portable, Sum, Weight, Window, tally_wide, with_isa};
use crate::parallel::{Relaxed, Stream, piece};
use crate::{Algorithm, Phase, Result};
use std::collections::VecDeque;

pub(super) struct Sequence<'a, W: Weight> {
    context: &'a Context<'a, W::Sum>,
    board: Board<'a, W>,
    hub_degree: usize,
    /// Where the search for an unused label goes on.
    cursor: usize,
    batch: Box<Batch<W::Sum>>,
    /// Whether a visited node rests until a neighbour moves.
    pub prunes: bool,
    made: Tallies,
}

impl<'a, W: Weight> Sequence<'a, W> {
    pub fn new(context: &'a Context<'a, W::Sum>, board: Board<'a, W>) -> Self {
        Self {
            context,
            board,
            hub_degree: board.level.hub_degree(&context.grain),
            cursor: 0,
            batch: Box::default(),
            prunes: true,
            made: Tallies::default(),
        }
    }

    /// The moves since the last call.
    pub fn take_tallies(&mut self) -> Tallies {
        std::mem::take(&mut self.made)
    }

    /// Visits every node in random order, and goes on until none is left to visit.
    pub fn exhaust(&mut self, random: Stream) -> Result<()> {
        let order = random.permutation(self.board.level.nodes());
        if self.context.options.algorithm == Algorithm::Louvain {
            while self.visit_each(&order) > 0 {
                self.context.poll(Phase::Move, 0, 0)?;
            }
            return Ok(());
        }
        self.drain(order.into(), usize::MAX)
    }

    /// Makes up to `budget` visits of the nodes that are due, and of those that their moves disturb.
    pub fn finish(&mut self, budget: usize) -> Result<()> {
        let slack = self.board.slack;
        let found = self.context.team.ranges(self.board.level.nodes(), |nodes| {
            nodes.filter(|&node| slack[node].get() == 0).take(budget).map(|node| node as u32).collect::<Vec<_>>()
        });
        self.drain(found.into_iter().flatten().take(budget).collect(), budget)
    }

    /// Visits these nodes once, and returns how many moved.
    pub fn visit_each(&mut self, nodes: &[u32]) -> u64 {
        let before = self.made.moves;
        nodes.iter().for_each(|&node| self.visit(node, None));
        self.made.moves - before
    }

    fn drain(&mut self, mut queue: VecDeque<u32>, budget: usize) -> Result<()> {
        for visits in 1..=budget {
            let Some(node) = queue.pop_front() else { break };
            if visits % 4096 == 0 {
                self.context.poll(Phase::Move, visits, visits + queue.len())?;
            }
            self.visit(node, Some(&mut queue));
        }
        Ok(())
    }

    fn visit(&mut self, node: u32, queue: Option<&mut VecDeque<u32>>) {
        let Self { context, board, .. } = *self;
        let row = board.level.rows.row(node);
        board.slack[node as usize].set(self.prunes.into());
        let movers = if row.len() > self.hub_degree {
            self.visit_hub(node)
        } else {
            let (buffers, batch) = (&mut *context.buffers.get(0), &mut *self.batch);
            with_isa!(context.vectors, |isa| {
                board.enter(Window::NONE, std::iter::once(node), batch);
                board.visit_rows(isa, Window::NONE, batch, buffers)
            })
        };
        if movers == 0 {
            return;
        }
        self.made.inner += i128::from(self.batch.added_weight(0));
        let to = if self.batch.tos[0] == EMPTY { self.unused_label(node) } else { self.batch.tos[0] };
        self.made.squares += board.relabel(node, to);
        self.made.moves += 1;

        let falls_due = |&other: &u32| {
            let rests = (board.labels[other as usize].get() != to) & (board.slack[other as usize].get() != 0);
            rests.then(|| board.slack[other as usize].set(0)).is_some()
        };
        match queue {
            Some(queue) => queue.extend(row.targets().filter(falls_due)),
            None => _ = context.team.ranges(row.len(), |arcs| row.part(arcs).targets().filter(falls_due).count()),
        }
    }

    /// Does for a hub what [`Board::visit`] does for a batch of one.
    fn visit_hub(&mut self, node: u32) -> u64 {
        let Self { context, board, .. } = *self;
        let (row, piece_arcs) = (board.level.rows.row(node), context.grain.task * 4);
        let (own, size) = (board.labels[node as usize].get(), board.level.sizes[node as usize]);
        let collect =
            |task: usize, arcs: &mut Arcs<W::Sum>| arcs.push(Portable, row.part(piece(task, piece_arcs, row.len())));
        let none = (W::Sum::ZERO, (EMPTY, f64::NEG_INFINITY, W::Sum::ZERO));
        let shards =
            tally_wide::<W, _>(context.team, row.len().div_ceil(piece_arcs), board.labels, collect, |merged| {
                let (mut inside, mut best) = none;
                for (label, sum) in merged.span::<W::Sum>().entries() {
                    let gain =
                        sum.real() - board.prices.join * size.real() * board.volumes[label as usize].get().real();
                    if label == own {
                        inside = sum;
                    } else if gain > best.1 && board.has_room(label, node) {
                        best = (label, gain, sum);
                    }
                }
                (inside, best)
            });
        let (inside, (best, gain, weight)) =
            shards.into_iter().fold(none, |a, b| (a.0 + b.0, if b.1.1 > a.1.1 { b.1 } else { a.1 }));
        let batch = &mut *self.batch;
        (batch.len, batch.owns[0], batch.sizes[0], batch.inside[0]) = (1, own, size, inside);
        (batch.nodes[0], batch.own_volumes[0]) = (node, board.volumes[own as usize].get());
        (batch.stand(&board.prices) | u64::from(batch.offer(0, best, weight, gain))) & board.free_lanes(batch)
    }

    /// A node that is not alone is leaving, so there are fewer communities than labels.
    fn unused_label(&mut self, node: u32) -> u32 {
        let volumes = &self.board.volumes[..self.board.level.nodes()];
        if volumes[node as usize].get() == W::Sum::ZERO {
            return node;
        }
        while volumes[self.cursor].get() != W::Sum::ZERO {
            self.cursor = (self.cursor + 1) % volumes.len();
        }
        self.cursor as u32
    }
}
