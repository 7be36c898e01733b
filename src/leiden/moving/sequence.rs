//! Moves made one at a time against the exact tables: on small levels, for hubs, and for the few
//! that a sub-round cannot make. Each raises the quality, so they cannot undo each other.

use super::batch::{Batch, EMPTY};
use super::hubs;
use super::tables::Tables;
use super::visit::Visitor;
use crate::kernel::{Lookup, specialised};
use crate::leiden::context::Context;
use crate::model::Prices;
use crate::plan::Moves;
use crate::rows::List;
use crate::simd::Sum;
use crate::{Phase, Result};
use std::collections::VecDeque;

pub(super) struct Sequence<'a, S: Sum> {
    context: &'a Context<'a, S>,
    pub tables: Tables<'a, S>,
    hub_degree: usize,
    /// Where the search for an unused label goes on.
    cursor: usize,
    batch: Box<Batch<S>>,
}

fn visitor<'a, S: Sum>(tables: &'a Tables<S>, prices: &'a Prices) -> Visitor<'a, S> {
    let Tables { level, labels, volumes, limit, .. } = tables;
    let (labels, volumes) = (Lookup::of(&labels[..level.nodes()]), Lookup::of(&volumes[..level.nodes()]));
    Visitor { level, prices, limit: limit.as_ref(), labels, volumes }
}

impl<'a, S: Sum> Sequence<'a, S> {
    pub fn new(context: &'a Context<'a, S>, tables: Tables<'a, S>) -> Self {
        let hub_degree = context.plan.grain.hub_degree(tables.level.shape());
        Self { context, tables, hub_degree, cursor: 0, batch: Box::default() }
    }

    /// Makes a visit for each node of the level, or until the `queue` of due nodes is empty.
    pub fn round(&mut self, queue: &mut VecDeque<u32>) -> Result<Moves> {
        let (nodes, mut made) = (self.tables.level.nodes(), Moves::default());
        for visits in 0..nodes {
            let Some(node) = queue.pop_front() else { break };
            if visits % 4096 == 0 {
                self.context.poll(Phase::Move, visits, nodes)?;
            }
            self.visit(node, &mut made, Some(queue));
            if !self.tables.prunes {
                queue.push_back(node);
            }
        }
        Ok(made)
    }

    /// Visits the `nodes` in the order of their numbers.
    pub fn visit_each(&mut self, mut nodes: Vec<u32>) -> Moves {
        let mut made = Moves::default();
        nodes.sort_unstable();
        nodes.into_iter().for_each(|node| self.visit(node, &mut made, None));
        made
    }

    /// The `hubs` choose together, as the nodes of a sub-round do, and then move one by one.
    pub fn visit_hubs(&mut self, hubs: &[u32]) -> Moves {
        let (mut made, mut movers) = (Moves::default(), Vec::new());
        for (&hub, choice) in hubs.iter().zip(hubs::choose(self.context, &self.tables, hubs)) {
            movers.extend(self.move_hub(hub, choice, &mut made).then_some(hub));
        }
        hubs::disturb(self.context, &mut self.tables, &movers);
        made
    }

    /// Returns whether the hub did move.
    fn move_hub(&mut self, hub: u32, choice: hubs::Choice<S>, made: &mut Moves) -> bool {
        self.enter(hub, made);
        let Some(movers) = choice.weigh(self.context, &self.tables, &mut self.batch) else {
            self.tables.slack[hub as usize] = 0;
            return false;
        };
        let moves = movers & visitor(&self.tables, &self.context.model.prices).free_lanes(&self.batch) != 0;
        if moves {
            self.commit(made);
        }
        moves
    }

    /// Moves a node if it gains, and makes the neighbours that it leaves behind due. They join the `queue`.
    fn visit(&mut self, node: u32, made: &mut Moves, queue: Option<&mut VecDeque<u32>>) {
        let (context, rows) = (self.context, self.tables.level.rows);
        if rows.degree(node) > self.hub_degree {
            let choice = hubs::choose(context, &self.tables, &[node])[0];
            if self.move_hub(node, choice, made) {
                self.disturb(node, rows.row(node, &mut List::default()).keys(), queue);
            }
            return;
        }
        self.enter(node, made);
        let (visitor, buffers) = (visitor(&self.tables, &context.model.prices), &mut *context.buffers.get(0));
        if specialised!(context.vectors, rows, visitor.visit_rows::<S>(&mut self.batch, buffers)) != 0 {
            self.commit(made);
            self.disturb(node, buffers.arcs.targets(), queue);
        }
    }

    /// Makes a batch of one node.
    fn enter(&mut self, node: u32, made: &mut Moves) {
        made.work += 1 + self.tables.level.rows.degree(node) as u64;
        self.tables.slack[node as usize] = self.tables.prunes.into();
        visitor(&self.tables, &self.context.model.prices).enter(std::iter::once(node), &mut self.batch);
    }

    /// Makes the move of the batch.
    fn commit(&mut self, made: &mut Moves) {
        let (node, to) = (self.batch.nodes[0], self.batch.tos[0]);
        made.count += 1;
        made.change.inner += 2 * i128::from(self.batch.added_weight(0));
        let to = if to == EMPTY { self.unused_label(node) } else { to };
        self.tables.relabel(node, to, &mut made.change);
    }

    fn disturb(&mut self, node: u32, neighbours: &[u32], mut queue: Option<&mut VecDeque<u32>>) {
        let Tables { labels, slack, .. } = &mut self.tables;
        for &other in neighbours {
            if (labels[other as usize] != labels[node as usize]) & (slack[other as usize] != 0) {
                slack[other as usize] = 0;
                queue.iter_mut().for_each(|queue| queue.push_back(other));
            }
        }
    }

    /// A node that is not alone is leaving, so there are fewer communities than labels.
    fn unused_label(&mut self, node: u32) -> u32 {
        let volumes = &self.tables.volumes[..self.tables.level.nodes()];
        if volumes[node as usize] == S::ZERO {
            return node;
        }
        while volumes[self.cursor] != S::ZERO {
            self.cursor = (self.cursor + 1) % volumes.len();
        }
        self.cursor as u32
    }
}
