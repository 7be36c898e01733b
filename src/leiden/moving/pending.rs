//! The moves that workers have chosen in a sub-round, and how they reach the shared tables.

use super::admission::{Move, admit, admit_in_order};
use super::tables::Tables;
use crate::kernel::Shards;
use crate::model::Change;
use crate::plan::Moves;
use crate::runtime::{Buffer, PerWorker, Relaxed, Team, atomic, claiming};
use crate::simd::Sum;
use std::sync::atomic::AtomicU8;

/// What one worker's passes of a sub-round have decided.
pub(super) struct Pending<S> {
    pub chosen: Vec<Move<S>>,
    /// Wrapping changes of volume, by label.
    pub volumes: Shards<S>,
    /// A node for each move of one of its neighbours.
    pub disturbed: Shards<u32>,
    /// Nodes that want an empty community while their own number is taken as a label.
    pub leavers: Vec<u32>,
    pub moves: Moves,
}

impl<S: Sum> Pending<S> {
    pub fn new(team: &Team, nodes: usize) -> Self {
        Self {
            chosen: Vec::new(),
            volumes: Shards::new(team.arena(), team.shards(), nodes),
            disturbed: Shards::new(team.arena(), team.shards(), nodes),
            leavers: Vec::new(),
            moves: Moves::default(),
        }
    }

    /// The worker calls this before each pass.
    pub fn open(&mut self) {
        self.volumes.open();
        self.disturbed.open();
    }

    fn close(&mut self) {
        self.chosen.clear();
        self.volumes.close();
        self.disturbed.close();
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

/// The lists of disturbed nodes grow with the arcs of a sub-round. Once they are long, they are counted here instead.
#[derive(Default)]
pub(super) struct Backlog {
    /// For each node, the slack that it is to lose. Empty if none is.
    counts: Buffer<u8>,
}

impl Backlog {
    pub fn absorb<S: Sum>(&mut self, team: &Team, pending: &PerWorker<Pending<S>>, nodes: usize) {
        let mut all: Vec<_> = (0..team.threads()).map(|worker| pending.get(worker)).collect();
        let lists: Vec<&Shards<u32>> = all.iter().map(|pending| &pending.disturbed).collect();
        if lists.iter().map(|lists| lists.len()).sum::<usize>() <= nodes / 2 {
            return;
        }
        if self.counts.is_empty() {
            self.counts = team.zeros(nodes);
        }
        let counts: &[AtomicU8] = atomic(&mut self.counts);
        team.each(team.shards(), |shard, _| {
            for node in lists.iter().flat_map(|lists| claiming(lists.keys(shard), counts)) {
                counts[node as usize].set(counts[node as usize].get().saturating_add(1));
            }
        });
        all.iter_mut().for_each(|pending| pending.disturbed.close());
    }

    pub fn apply(self, team: &Team, slack: &mut [u8]) {
        team.update(&mut slack[..self.counts.len()], |node, slack| *slack = slack.saturating_sub(self.counts[node]));
    }
}

/// Applies the moves of all workers. Also returns the nodes that are to be visited in sequence.
pub(super) fn settle<S: Sum>(
    team: &Team,
    pending: &PerWorker<Pending<S>>,
    tables: &mut Tables<S>,
) -> (Moves, Vec<u32>) {
    let (mut total, mut deferred) = (Moves::default(), Vec::new());
    let mut all: Vec<_> = (0..team.threads()).map(|worker| pending.get(worker)).collect();
    all.iter_mut().for_each(|pending| total += std::mem::take(&mut pending.moves));
    let busy: Vec<&Pending<S>> =
        all.iter().map(|pending| &**pending).filter(|pending| !pending.chosen.is_empty()).collect();
    let (shards, is_limited) = (if busy.is_empty() { 0 } else { team.shards() }, tables.limit.is_some());
    let (volumes, slack) = (atomic(tables.volumes), atomic(&mut tables.slack));
    let changes = team.map(shards, |shard, _| {
        let mut change = Change::default();
        busy.iter().for_each(|pending| pending.disturb(shard, slack));
        if !is_limited {
            busy.iter().for_each(|pending| pending.add_volumes(shard, volumes, &mut change));
        }
        change
    });
    changes.into_iter().for_each(|change| total.change += change);
    let chosen: Vec<&[Move<S>]> = busy.iter().map(|pending| &pending.chosen[..]).collect();
    if is_limited {
        deferred = admit_in_order(&chosen, tables, &mut total);
    } else {
        admit(team, &chosen, tables, &mut total);
    }

    for pending in &mut all {
        pending.close();
        deferred.append(&mut pending.leavers);
    }
    deferred.sort_unstable();
    (total, deferred)
}
