//! The moves that workers have chosen in a sub-round, and how they reach the shared tables.

use super::admission::{Move, admit};
use super::tables::Tables;
use crate::kernel::Additions;
use crate::model::{Change, SharedVolumes, Volumes};
use crate::plan::Moves;
use crate::rows::List;
use crate::runtime::{Bins, PerWorker, Relaxed, Team, atomic, claiming};
use crate::simd::Sum;
use std::sync::atomic::{AtomicU8, AtomicU32, Ordering};

/// What one worker's passes of a sub-round have decided.
#[derive(Default)]
pub(super) struct Pending<S> {
    pub chosen: Vec<Move<S>>,
    /// The changes of volume, by label.
    pub volumes: Additions<S>,
    /// A node for each move of one of its neighbours.
    pub disturbed: List<u32>,
    /// Nodes that want an empty community while their own number is taken as a label.
    pub leavers: Vec<u32>,
    pub moves: Moves,
}

impl<S: Sum> Pending<S> {
    fn clear(&mut self) {
        self.chosen.clear();
        self.volumes.clear();
        self.disturbed.clear();
    }

    /// Drops the moves, and adds their nodes to the `movers`.
    pub fn withdraw(&mut self, movers: &mut Vec<u32>) {
        movers.extend(self.chosen.iter().map(|one| one.node).chain(self.leavers.drain(..)));
        self.moves = Moves::default();
        self.clear();
    }
}

/// Takes a unit of slack from a node for each time that it is listed. Most have none left, and are only read.
fn disturb(nodes: &[u32], slack: &[AtomicU8]) {
    const AT_ONCE: usize = 256;
    let mut resting = [0; AT_ONCE];
    for nodes in nodes.chunks(AT_ONCE) {
        let mut len = 0;
        for &node in nodes {
            resting[len % AT_ONCE] = node;
            len += usize::from(slack[node as usize].get() != 0);
        }
        for node in claiming(&resting[..len], slack) {
            let slack = &slack[node as usize];
            match slack.get() {
                // Slack only falls, so no other worker's step can be lost.
                0 | 1 => slack.set(0),
                _ => _ = slack.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |slack| slack.checked_sub(1)),
            }
        }
    }
}

/// Applies those of the `chosen` moves that the `labels` show as made. Returns how much the squared volumes grow.
fn move_facets<S: Sum>(
    team: &Team,
    chosen: &[&[Move<S>]],
    labels: &[u32],
    sizes: &Volumes,
    volumes: SharedVolumes,
) -> i128 {
    let moves: usize = chosen.iter().map(|moves| moves.len()).sum();
    let ends = team.map_items(chosen.len(), 8 * moves, |worker| {
        let made = chosen[worker].iter().filter(|one| labels[one.node as usize] == one.to);
        let ends: Vec<_> = made.flat_map(|one| [(one.from, one.node, false), (one.to, one.node, true)]).collect();
        Bins::new(&ends, |end| end.0)
    });
    let growths = Bins::map(team, &ends, |bins, _| {
        ends.iter().map(|ends| volumes.change_squares(sizes, ends.items(bins))).sum::<i128>()
    });
    growths.iter().sum()
}

/// The outcome of a sub-round.
pub(super) struct Settled<S> {
    pub made: Moves,
    /// They are still to be visited, in sequence.
    pub leavers: Vec<u32>,
    pub refused: Vec<Vec<Move<S>>>,
}

/// Applies the moves of all workers.
pub(super) fn settle<S: Sum>(team: &Team, pending: &PerWorker<Pending<S>>, tables: &mut Tables<S>) -> Settled<S> {
    let mut total = Moves::default();
    let mut all: Vec<_> = (0..team.threads()).map(|worker| pending.get(worker)).collect();
    all.iter_mut().for_each(|pending| total += std::mem::take(&mut pending.moves));
    let busy: Vec<&Pending<S>> =
        all.iter().map(|pending| &**pending).filter(|pending| !pending.chosen.is_empty()).collect();

    let (level, volumes, slack) = (tables.level, atomic(tables.volumes), atomic(&mut tables.slack));
    let counts: Option<&[AtomicU32]> = tables.limit.as_mut().map(|limit| atomic(&mut limit.counts));
    let items = busy.iter().map(|pending| 4 * pending.volumes.len() + pending.disturbed.len()).sum();
    let changes = team.map_items(busy.len(), items, |worker| {
        let (pending, mut change) = (busy[worker], Change::default());
        disturb(pending.disturbed.keys(), slack);
        pending.volumes.apply(volumes, |volume, difference| _ = change.add_volume(volume, difference));
        if let Some(counts) = counts {
            pending.chosen.iter().for_each(|one| _ = counts[one.to as usize].add(level.count(one.node)));
        }
        change
    });
    changes.into_iter().for_each(|change| total.change += change);
    let chosen: Vec<&[Move<S>]> = busy.iter().map(|pending| &pending.chosen[..]).collect();
    let (refused, mut leavers) = (admit(team, &chosen, tables, &mut total), Vec::new());
    if let (Some(sizes), Some(volumes)) = (level.facets, &mut tables.facets) {
        total.change.squares = move_facets(team, &chosen, tables.labels, sizes, volumes.shared());
    }

    for pending in &mut all {
        pending.clear();
        leavers.append(&mut pending.leavers);
    }
    Settled { made: total, leavers, refused }
}
