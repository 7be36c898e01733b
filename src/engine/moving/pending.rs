//! The moves that workers have chosen in a sub-round, and how they reach the shared tables.

use super::tallies::Tallies;
use super::visit::Board;
use crate::kernel::{List, Shards, Sum, Weight, claiming};
use crate::parallel::{Arena, PerWorker, Relaxed, Team};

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
    pub tallies: Tallies,
    arena: Arena,
}

impl<S: Sum> Pending<S> {
    pub fn new(team: &Team, nodes: usize) -> Self {
        Self {
            labels: List::default(),
            volumes: Shards::new(team, team.shards(), nodes),
            disturbed: Shards::new(team, team.shards(), nodes),
            leavers: Vec::new(),
            tallies: Tallies::default(),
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
    fn relabel<W: Weight<Sum = S>>(&self, board: &Board<W>) {
        for (node, &label) in claiming(self.labels.keys(), board.labels).zip(self.labels.sums()) {
            board.labels[node as usize].set(label);
        }
    }

    /// Returns what that adds to the sum of the squared volumes.
    fn apply<W: Weight<Sum = S>>(&self, board: &Board<W>, shard: usize) -> i128 {
        let Self { volumes, disturbed, .. } = self;
        claiming(disturbed.keys(shard), board.slack).for_each(|node| board.disturb(node));
        if board.is_limited() {
            return 0;
        }
        let changes = claiming(volumes.keys(shard), board.volumes).zip(volumes.values(shard));
        changes.map(|(label, &change)| board.add_volume(label, change)).sum()
    }
}

/// Applies the moves of all workers, and adds them to the `total`. Returns the leavers.
pub(super) fn settle<W: Weight>(
    team: &Team,
    pending: &PerWorker<Pending<W::Sum>>,
    board: &Board<W>,
    total: &mut Tallies,
) -> Vec<u32> {
    let mut all: Vec<_> = (0..team.threads()).map(|worker| pending.get(worker)).collect();
    let busy: Vec<&Pending<W::Sum>> =
        all.iter().map(|pending| &**pending).filter(|pending| pending.tallies.moves > 0).collect();
    let shards = if busy.is_empty() { 0 } else { team.shards() };
    let squares = team.map(shards, |shard, _| {
        if !board.is_limited() {
            busy.iter().skip(shard).step_by(shards).for_each(|pending| pending.relabel(board));
        }
        busy.iter().map(|pending| pending.apply(board, shard)).sum::<i128>()
    });
    total.squares += squares.iter().sum::<i128>();
    if board.is_limited() {
        // Moves that each fit may not fit together, so they are admitted one at a time.
        let mut moves: Vec<_> = busy.iter().flat_map(|pending| pending.labels.span::<u32>().entries()).collect();
        moves.sort_unstable();
        for (node, to) in moves {
            if board.has_room(to, node) {
                total.squares += board.relabel(node, to)
            } else {
                board.slack[node as usize].set(0)
            }
        }
    }
    let mut leavers = Vec::new();
    for pending in &mut all {
        pending.close();
        leavers.append(&mut pending.leavers);
        *total += std::mem::take(&mut pending.tallies);
    }
    leavers.sort_unstable();
    leavers
}
