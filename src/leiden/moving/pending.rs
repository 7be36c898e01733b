//! The moves that workers have chosen in a sub-round, and how they reach the shared tables.

use super::tables::Tables;
use crate::kernel::Shards;
use crate::model::Change;
use crate::plan::Moves;
use crate::rows::List;
use crate::runtime::{Arena, PerWorker, Relaxed, Team, atomic, claiming};
use crate::simd::Sum;
use std::sync::atomic::{AtomicU8, AtomicU32};

/// What one worker's passes of a sub-round have decided.
pub(super) struct Pending<S> {
    /// The new label of each node that moved.
    labels: List<u32>,
    /// Wrapping changes of volume, by label.
    pub volumes: Shards<S>,
    /// A node for each move of one of its neighbours.
    pub disturbed: Shards<u32>,
    /// Nodes that want an empty community while their own number is taken as a label.
    pub leavers: Vec<u32>,
    pub moves: Moves,
    arena: Arena,
}

impl<S: Sum> Pending<S> {
    pub fn new(team: &Team, nodes: usize) -> Self {
        Self {
            labels: List::default(),
            volumes: Shards::new(team.arena(), team.shards(), nodes),
            disturbed: Shards::new(team.arena(), team.shards(), nodes),
            leavers: Vec::new(),
            moves: Moves::default(),
            arena: team.arena().clone(),
        }
    }

    /// Prepares for up to this many more `moves`.
    pub fn open(&mut self, moves: usize) {
        self.labels.reserve::<u32>(&self.arena, moves);
        self.volumes.open();
        self.disturbed.open();
    }

    #[inline(always)]
    pub fn note_move(&mut self, node: u32, to: u32) {
        self.labels.push::<u32>(&self.arena, node, to);
    }

    fn close(&mut self) {
        self.labels.clear();
        self.volumes.close();
        self.disturbed.close();
    }

    /// No other worker has these nodes, so they need no shards.
    fn relabel(&self, labels: &[AtomicU32]) {
        for (node, &label) in claiming(self.labels.keys(), labels).zip(self.labels.sums()) {
            labels[node as usize].set(label);
        }
    }

    fn disturb(&self, shard: usize, slack: &[AtomicU8]) {
        for node in claiming(self.disturbed.keys(shard), slack) {
            slack[node as usize].set(slack[node as usize].get().saturating_sub(1));
        }
    }

    fn add_volumes(&self, shard: usize, volumes: &[S::Atomic], change: &mut Change) {
        for (label, &difference) in claiming(self.volumes.keys(shard), volumes).zip(self.volumes.values(shard)) {
            volumes[label as usize].set(change.add_volume(volumes[label as usize].get(), difference));
        }
    }
}

/// Applies the moves of all workers, and adds them to the `total`. Returns the leavers.
pub(super) fn settle<S: Sum>(
    team: &Team,
    pending: &PerWorker<Pending<S>>,
    tables: &mut Tables<S>,
    total: &mut Moves,
) -> Vec<u32> {
    let mut all: Vec<_> = (0..team.threads()).map(|worker| pending.get(worker)).collect();
    let busy: Vec<&Pending<S>> =
        all.iter().map(|pending| &**pending).filter(|pending| pending.moves.count > 0).collect();
    let (shards, is_limited) = (if busy.is_empty() { 0 } else { team.shards() }, tables.limit.is_some());
    let (labels, volumes, slack) = (atomic(tables.labels), atomic(tables.volumes), atomic(&mut tables.slack));
    let changes = team.map(shards, |shard, _| {
        let mut change = Change::default();
        busy.iter().for_each(|pending| pending.disturb(shard, slack));
        if !is_limited {
            busy.iter().skip(shard).step_by(shards).for_each(|pending| pending.relabel(labels));
            busy.iter().for_each(|pending| pending.add_volumes(shard, volumes, &mut change));
        }
        change
    });
    changes.into_iter().for_each(|change| total.change += change);
    if is_limited {
        admit_in_order(&busy, tables, total);
    }
    let mut leavers = Vec::new();
    for pending in &mut all {
        pending.close();
        leavers.append(&mut pending.leavers);
        *total += std::mem::take(&mut pending.moves);
    }
    leavers.sort_unstable();
    leavers
}

/// Moves that each keep the size limit may not keep it together.
fn admit_in_order<S: Sum>(busy: &[&Pending<S>], tables: &mut Tables<S>, total: &mut Moves) {
    let mut moves: Vec<_> = busy.iter().flat_map(|pending| pending.labels.span::<u32>().entries()).collect();
    moves.sort_unstable();
    for (node, to) in moves {
        if tables.has_room(to, node) {
            tables.relabel(node, to, &mut total.change);
        } else {
            tables.slack[node as usize] = 0;
        }
    }
}
