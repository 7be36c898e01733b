//! Which of a sub-round's moves stand.
//!
//! Nodes that choose one community at the same time do not see each other's volume. Where they would
//! crowd it, it admits them one by one for as long as their gains hold, and the others choose again.

use super::tables::Tables;
use crate::model::Change;
use crate::plan::Moves;
use crate::runtime::{Relaxed, Team, atomic, mix, prefetch};
use crate::simd::Sum;
use std::sync::atomic::{AtomicU8, AtomicU32};

/// How many moves ahead their entries are prefetched.
const AHEAD: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Move<S> {
    pub node: u32,
    pub to: u32,
    /// The highest volume of that community, with the node in it, at which the move stands.
    pub most: S,
    /// What it adds to the weight inside communities.
    pub added: i64,
}

/// Takes `count` moves out of the `total`, which would have `added` that weight.
fn withdraw(total: &mut Moves, count: usize, added: i128) {
    total.count -= count as u64;
    total.change.inner -= 2 * added;
}

/// Relabels the nodes of the `chosen` moves, or takes their moves out of the volumes, which count them all.
pub(super) fn admit<S: Sum>(team: &Team, chosen: &[&[Move<S>]], tables: &mut Tables<S>, total: &mut Moves) {
    let (sizes, shards) = (tables.level.sizes, team.shards());
    let (labels, slack): (&[AtomicU32], &[AtomicU8]) = (atomic(tables.labels), atomic(&mut tables.slack));
    let volumes: &[S::Atomic] = atomic(tables.volumes);
    let shard_of = |chosen: &Move<S>| chosen.to as usize % shards;
    let crowded = team.map(chosen.len(), |worker, _| {
        let mut crowded = Vec::new();
        for (at, one) in chosen[worker].iter().enumerate() {
            if let Some(later) = chosen[worker].get(at + AHEAD) {
                prefetch(volumes, later.to as usize);
            }
            match volumes[one.to as usize].get() <= one.most {
                true => labels[one.node as usize].set(one.to),
                false => crowded.push(*one),
            }
        }
        crowded.sort_unstable_by_key(shard_of);
        crowded
    });
    if crowded.iter().all(Vec::is_empty) {
        return;
    }
    let refused = team.map(shards, |shard, _| {
        let mut moves = Vec::new();
        for crowded in &crowded {
            let rest = &crowded[crowded.partition_point(|one| shard_of(one) < shard)..];
            moves.extend(rest.iter().take_while(|one| shard_of(one) == shard));
        }
        moves.sort_unstable_by_key(|one: &Move<S>| (one.to, mix(one.node.into())));
        let (size, mut refused) = (|one: &Move<S>| sizes[one.node as usize], Vec::new());
        for crowd in moves.chunk_by(|a, b| a.to == b.to) {
            let mut volume = crowd.iter().map(size).fold(volumes[crowd[0].to as usize].get(), S::wrapping_sub);
            for one in crowd {
                if volume + size(one) <= one.most {
                    volume += size(one);
                    labels[one.node as usize].set(one.to);
                } else {
                    refused.push(*one);
                }
            }
        }
        refused
    });
    let undone = team.map(shards, |shard, _| {
        let (mut change, mut added) = (Change::default(), 0);
        for one in &refused[shard] {
            let (node, size) = (one.node as usize, sizes[one.node as usize]);
            for (label, difference) in [(labels[node].get(), size), (one.to, S::ZERO.wrapping_sub(size))] {
                change.add_volume(volumes[label as usize].add(difference), difference);
            }
            slack[node].set(0);
            added += i128::from(one.added);
        }
        (change, added)
    });
    for ((change, added), refused) in undone.into_iter().zip(refused) {
        total.change += change;
        withdraw(total, refused.len(), added);
    }
}

/// Makes the `chosen` moves that keep the size limit, which the volumes do not count yet. Returns the nodes of
/// the others. If they all waited for the next round, they would again all choose one community.
pub(super) fn admit_in_order<S: Sum>(chosen: &[&[Move<S>]], tables: &mut Tables<S>, total: &mut Moves) -> Vec<u32> {
    let (mut moves, mut refused) = (chosen.concat(), Vec::new());
    moves.sort_unstable_by_key(|one| one.node);
    for one in moves {
        if tables.has_room(one.to, one.node) {
            tables.relabel(one.node, one.to, &mut total.change);
        } else {
            refused.push(one.node);
            withdraw(total, 1, one.added.into());
        }
    }
    refused
}
