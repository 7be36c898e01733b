//! Moves made one at a time against the exact tables: on small levels, for hubs, and for the few
//! that a sub-round cannot make. Each raises the quality, so they cannot undo each other.

use super::batch::EMPTY;
use super::choice::{Choice, Verdict};
use super::tables::Tables;
use super::{Order, hubs};
use crate::graph::is_articulation;
use crate::leiden::context::Context;
use crate::leiden::hubs::add_up;
use crate::leiden::keyed::Keyed;
use crate::plan::Moves;
use crate::rows::{Limits, List};
use crate::simd::Sum;
use crate::{Phase, Result};
use std::collections::VecDeque;

pub(super) struct Sequence<'a, S: Sum> {
    context: &'a Context<'a, S>,
    pub tables: Tables<'a, S>,
    hub_degree: usize,
    /// Where the search for an unused label goes on.
    cursor: usize,
    /// On a small level, the weight to each community during a visit, and otherwise 0.
    weights: Vec<S>,
    /// The negative weights of the node that is visited.
    against: Keyed,
    /// Whether a node stays if its community would fall apart. The pieces could lose more than the move gains.
    keeps_connected: bool,
}

/// The most nodes of a level whose visits add their weights up in place. So many stay in the nearest caches.
const FEW_NODES: usize = 1 << 13;
/// Longer rows are quicker with the neighbour table.
const FEW_ARCS: usize = 32;

impl<'a, S: Sum> Sequence<'a, S> {
    pub fn new(context: &'a Context<'a, S>, tables: Tables<'a, S>, order: Order) -> Self {
        let hub_degree = context.plan.grain.hub_degree(tables.level.shape());
        let nodes = tables.level.nodes();
        Self {
            context,
            against: Keyed::default(),
            keeps_connected: order == Order::InSequence && tables.model.attracts(),
            tables,
            hub_degree,
            cursor: 0,
            weights: vec![S::ZERO; if nodes <= FEW_NODES { nodes } else { 0 }],
        }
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
            movers.extend(self.follow(hub, self.tables.level.rows.degree(hub), choice, &mut made).then_some(hub));
        }
        hubs::disturb(self.context, &mut self.tables, &movers);
        movers.iter().for_each(|&hub| self.disturb(hub, &[], None));
        made
    }

    /// Moves a node if it gains, and makes the neighbours that it leaves behind due. They join the `queue`.
    fn visit(&mut self, node: u32, made: &mut Moves, queue: Option<&mut VecDeque<u32>>) {
        let (context, rows) = (self.context, self.tables.level.rows);
        let degree = rows.degree(node);
        if degree > self.hub_degree {
            let choice = hubs::choose(context, &self.tables, &[node])[0];
            if self.follow(node, degree, choice, made) {
                self.disturb(node, rows.row(node, &mut List::default()).keys(), queue);
            }
            return;
        }
        let buffers = &mut *context.buffers.get(0);
        buffers.arcs.list.clear();
        rows.spell(&[node], Limits::NONE, &mut buffers.arcs.list, &mut [0]);
        let (Self { tables, weights, against, .. }, row) = (&mut *self, buffers.arcs.list.span::<S>());
        against.tally(tables.level.negative, node, &mut buffers.kept, |other| Some(tables.labels[other as usize]));
        let choice = if degree <= FEW_ARCS && !weights.is_empty() {
            let labels = &*tables.labels;
            row.entries().for_each(|(other, weight)| weights[labels[other as usize] as usize] += weight);
            let communities = row.keys().iter().map(|&other| labels[other as usize]);
            Choice::among(tables, node, communities.map(|to| (to, std::mem::take(&mut weights[to as usize]))), against)
        } else {
            add_up(context.vectors, &tables.labels[..tables.level.nodes()], buffers);
            Choice::among(tables, node, buffers.merged.span::<S>().entries(), against)
        };
        if self.follow(node, degree, choice.checked(&self.tables, node), made) {
            self.disturb(node, buffers.arcs.targets(), queue);
        }
    }

    /// Ends the visit of a node of this `degree`. Returns whether it did move.
    #[inline(always)]
    fn follow(&mut self, node: u32, degree: usize, choice: Choice<S>, made: &mut Moves) -> bool {
        let verdict = choice.verdict(&self.tables, node);
        made.work += 1 + degree as u64;
        self.tables.slack[node as usize] = (self.tables.prunes && !matches!(verdict, Verdict::Outdated)).into();
        let Verdict::Move { to, added } = verdict else { return false };
        if self.keeps_connected && self.holds_together(node) {
            return false;
        }
        made.count += 1;
        made.change.inner += 2 * i128::from(added);
        let to = if to == EMPTY { self.unused_label(node) } else { to };
        self.tables.relabel(node, to, &mut made.change);
        true
    }

    /// Whether the community of a `node` is connected only through it.
    fn holds_together(&self, node: u32) -> bool {
        let (Tables { level, labels, .. }, mut list) = (&self.tables, List::default());
        let is_inside = |other: &&u32| labels[**other as usize] == labels[node as usize];
        is_articulation(node, |member, next| {
            next.extend(level.rows.row(member, &mut list).keys().iter().filter(is_inside))
        })
    }

    /// Its negative neighbours become due wherever they are.
    fn disturb(&mut self, node: u32, neighbours: &[u32], mut queue: Option<&mut VecDeque<u32>>) {
        let Tables { level, labels, slack, .. } = &mut self.tables;
        let mut wake = |other: u32, is_disturbed: bool| {
            if is_disturbed & (slack[other as usize] != 0) {
                slack[other as usize] = 0;
                queue.iter_mut().for_each(|queue| queue.push_back(other));
            }
        };
        neighbours.iter().for_each(|&other| wake(other, labels[other as usize] != labels[node as usize]));
        if let Some(rows) = level.negative {
            rows.row(node, &mut List::default()).keys().iter().for_each(|&other| wake(other, true));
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
