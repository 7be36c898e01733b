//! Which of a sub-round's moves stand.
//!
//! Nodes that choose one community at the same time do not see each other's volume. Where they would crowd it, it
//! admits them one by one for as long as their gains and the size limit hold, and the others choose again.

use super::tables::Tables;
use crate::kernel::Additions;
use crate::leiden::level::Level;
use crate::model::Change;
use crate::plan::Moves;
use crate::runtime::{Bins, Relaxed, Team, atomic, prefetch};
use crate::simd::Sum;
use std::sync::atomic::{AtomicU8, AtomicU32};

/// How many moves ahead their entries are prefetched.
const AHEAD: usize = 16;
/// The most refused moves that one task takes back.
const UNDONE_AT_ONCE: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Move<S> {
    pub node: u32,
    pub from: u32,
    pub to: u32,
    /// The highest volume of that community, with the node in it, at which the move stands.
    pub most: S,
    /// What it adds to the weight inside communities.
    pub added: i64,
}

/// The tables. The volumes count every chosen move. The counts have its arrival, but not its departure, which
/// makes no room until it is sure.
struct Admission<'a, S: Sum> {
    level: &'a Level<'a, S>,
    labels: &'a [AtomicU32],
    volumes: &'a [S::Atomic],
    slack: &'a [AtomicU8],
    /// Empty without a size limit.
    counts: &'a [AtomicU32],
    most_count: u64,
}

/// Relabels the nodes of the `chosen` moves, or takes their moves out of the tables and the `total`. Returns the
/// moves that were refused.
pub(super) fn admit<S: Sum>(
    team: &Team,
    chosen: &[&[Move<S>]],
    tables: &mut Tables<S>,
    total: &mut Moves,
) -> Vec<Vec<Move<S>>> {
    let (counts, most_count) =
        tables.limit.as_mut().map_or((&[][..], u64::MAX), |limit| (atomic(&mut limit.counts), limit.most));
    let (labels, volumes, slack) = (atomic(tables.labels), atomic(tables.volumes), atomic(&mut tables.slack));
    let admission = Admission { level: tables.level, labels, volumes, slack, counts, most_count };
    let moves: usize = chosen.iter().map(|moves| moves.len()).sum();

    let crowded = team.map_items(chosen.len(), 2 * moves, |worker| admission.admit_uncrowded(chosen[worker]));
    let refused = Bins::map(team, &crowded, |bins, _| {
        admission.admit_in_turn(crowded.iter().flat_map(|crowded| crowded.items(bins)).copied().collect())
    });
    let refusals: usize = refused.iter().map(Vec::len).sum();
    let parts: Vec<&[Move<S>]> = refused.iter().flat_map(|moves| moves.chunks(UNDONE_AT_ONCE)).collect();
    for undone in team.map_items(parts.len(), 8 * refusals, |part| admission.undo(parts[part])) {
        total.change += undone;
    }
    total.count -= refusals as u64;
    if !counts.is_empty() {
        team.map_items(chosen.len(), 4 * moves, |worker| admission.correct_counts(chosen[worker]));
    }
    refused
}

impl<S: Sum> Admission<'_, S> {
    fn count(&self, label: u32) -> u64 {
        self.counts.get(label as usize).map_or(0, |count| count.get().into())
    }

    /// Makes the moves that stand even if all others do. Returns the rest, by community.
    fn admit_uncrowded(&self, moves: &[Move<S>]) -> Bins<Move<S>> {
        let mut crowded = Vec::new();
        for (at, one) in moves.iter().enumerate() {
            if let Some(later) = moves.get(at + AHEAD) {
                prefetch(self.volumes, later.to as usize);
            }
            match self.volumes[one.to as usize].get() <= one.most && self.count(one.to) <= self.most_count {
                true => self.labels[one.node as usize].set(one.to),
                false => crowded.push(*one),
            }
        }
        Bins::new(&crowded, |one| one.to)
    }

    /// The `moves` have all that crowd their communities. Returns those that are refused.
    fn admit_in_turn(&self, mut moves: Vec<Move<S>>) -> Vec<Move<S>> {
        moves.sort_unstable_by_key(|one| u64::from(one.to) << 32 | u64::from(one.node.wrapping_mul(0x9e37_79b1)));
        let size = |one: &Move<S>| self.level.sizes[one.node as usize];
        let count = |one: &Move<S>| if self.counts.is_empty() { 0 } else { u64::from(self.level.count(one.node)) };
        let mut refused = Vec::new();
        for crowd in moves.chunk_by(|a, b| a.to == b.to) {
            let mut volume = crowd.iter().map(size).fold(self.volumes[crowd[0].to as usize].get(), S::wrapping_sub);
            let mut members = self.count(crowd[0].to) - crowd.iter().map(count).sum::<u64>();
            for one in crowd {
                if volume + size(one) <= one.most && members + count(one) <= self.most_count {
                    volume += size(one);
                    members += count(one);
                    self.labels[one.node as usize].set(one.to);
                } else {
                    refused.push(*one);
                }
            }
        }
        refused
    }

    /// Takes the `refused` moves out of the volumes, and makes their nodes due.
    fn undo(&self, refused: &[Move<S>]) -> Change {
        let mut change = Change::default();
        let mut differences = Additions::default();
        for one in refused {
            let size = self.level.sizes[one.node as usize];
            differences.push(one.from, size);
            differences.push(one.to, S::ZERO.wrapping_sub(size));
            change.inner -= 2 * i128::from(one.added);
            self.slack[one.node as usize].set(0);
        }
        differences.apply(self.volumes, |volume, difference| _ = change.add_volume(volume, difference));
        change
    }

    /// Each node of the `moves` is counted at both ends. Takes it from the one where it is not.
    fn correct_counts(&self, moves: &[Move<S>]) {
        for one in moves {
            let other = if self.labels[one.node as usize].get() == one.to { one.from } else { one.to };
            self.counts[other as usize].add(self.level.count(one.node).wrapping_neg());
        }
    }
}
