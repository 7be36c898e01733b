//! Moves made one at a time against the exact tables: on small levels, for hubs, and for the few
//! that a sub-round cannot make. Each raises the quality, so they cannot undo each other.

use super::batch::{Batch, EMPTY};
use super::tables::Tables;
use super::visit::Visitor;
use crate::kernel::{Lookup, Score, specialised};
use crate::leiden::context::Context;
use crate::leiden::hubs;
use crate::model::Prices;
use crate::plan::Moves;
use crate::rows::List;
use crate::runtime::{Relaxed, atomic};
use crate::simd::Sum;
use crate::{Phase, Result};
use std::collections::VecDeque;
use std::sync::atomic::AtomicU8;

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

    pub fn visit_each(&mut self, nodes: &[u32]) -> Moves {
        let mut made = Moves::default();
        nodes.iter().for_each(|&node| self.visit(node, &mut made, None));
        made
    }

    /// Moves a node if it gains, and makes the neighbours that it leaves behind due. They join the `queue`.
    fn visit(&mut self, node: u32, made: &mut Moves, queue: Option<&mut VecDeque<u32>>) {
        let (context, rows) = (self.context, self.tables.level.rows);
        let (degree, buffers) = (rows.degree(node), &mut *context.buffers.get(0));
        let is_hub = degree > self.hub_degree;
        made.work += 1 + degree as u64;
        self.tables.slack[node as usize] = self.tables.prunes.into();
        let (visitor, batch) = (visitor(&self.tables, &context.model.prices), &mut *self.batch);
        visitor.enter(std::iter::once(node), batch);
        let movers = match is_hub {
            true => visit_hub(context, &self.tables, visitor, batch),
            false => specialised!(context.vectors, rows, visitor.visit_rows::<S>(batch, buffers)),
        };
        if movers == 0 {
            return;
        }
        made.count += 1;
        made.change.inner += 2 * i128::from(batch.added_weight(0));
        let to = if batch.tos[0] == EMPTY { self.unused_label(node) } else { batch.tos[0] };
        self.tables.relabel(node, to, &mut made.change);

        let (labels, slack): (&[u32], &[AtomicU8]) = (self.tables.labels, atomic(&mut self.tables.slack));
        let falls_due = |&&other: &&u32| {
            let rests = (labels[other as usize] != to) & (slack[other as usize].get() != 0);
            rests.then(|| slack[other as usize].set(0)).is_some()
        };
        match (queue, is_hub) {
            (Some(queue), false) => queue.extend(buffers.arcs.targets().iter().filter(falls_due)),
            (Some(queue), true) => queue.extend(rows.row(node, &mut List::default()).keys().iter().filter(falls_due)),
            (None, false) => _ = buffers.arcs.targets().iter().filter(falls_due).count(),
            (None, true) => {
                context.team.ranges(degree, |arcs| {
                    let mut list = List::default();
                    rows.decode_part(node, arcs, &mut list);
                    list.keys().iter().filter(falls_due).count()
                });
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

/// The weight to a hub's own community, and the best of some others.
#[derive(Clone, Copy)]
struct Choice<S> {
    inside: S,
    to: u32,
    weight: S,
    gain: f64,
}

/// Does for a hub what [`Visitor::visit`] does for a batch of one.
fn visit_hub<S: Sum>(context: &Context<S>, tables: &Tables<S>, visitor: Visitor<S>, batch: &mut Batch<S>) -> u64 {
    let (node, own, prices) = (batch.nodes[0], batch.owns[0], visitor.prices);
    let score = prices.joining(batch.sizes[0]);
    let none = Choice { inside: S::ZERO, to: EMPTY, weight: S::ZERO, gain: f64::NEG_INFINITY };
    let shards = hubs::tally_row(context, tables.level, node, tables.labels, |sums| {
        let mut best = none;
        for (to, weight) in sums.span::<S>().entries() {
            let gain = score.of(weight.real(), tables.volumes[to as usize].real());
            if to == own {
                best.inside = weight;
            } else if gain > best.gain && tables.has_room(to, node) {
                best = Choice { to, weight, gain, ..best };
            }
        }
        best
    });
    let better =
        |a: Choice<S>, b: Choice<S>| Choice { inside: a.inside + b.inside, ..if b.gain > a.gain { b } else { a } };
    let best = shards.into_iter().fold(none, better);
    batch.inside[0] = best.inside;
    batch.own_volumes[0] = tables.volumes[own as usize];
    let movers = batch.stand(prices) | u64::from(batch.offer(0, best.to, best.weight, best.gain));
    visitor.checked(batch, movers & visitor.free_lanes(batch))
}
