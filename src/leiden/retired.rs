//! Coarse nodes that have no arcs and are alone. Each is a finished community, so it leaves the climb;
//! otherwise a graph with many small components would pay for them on every level.
//!
//! In the maps between levels they keep a place: after a level's own nodes, the latest first.

use super::clustering::Top;
use super::communities::Communities;
use super::context::Context;
use super::level::Level;
use crate::runtime::{Buffer, Groups, Relaxed, Team, atomic};
use crate::simd::Sum;
use std::sync::atomic::AtomicU32;

#[derive(Default)]
pub(super) struct Retired<S> {
    /// The nodes that left at each level.
    batches: Vec<Top<S>>,
}

/// Gives the nodes that should leave the label after the last, and counts them.
pub(super) fn mark<S: Sum>(context: &Context<S>, level: &Level<S>, communities: &mut Communities<S>) -> usize {
    let (team, nodes, Communities { labels, volumes, .. }) = (context.team, level.nodes(), communities);
    let finished = team.ranges(nodes, |range| {
        let mut finished = Vec::new();
        level.rows.each_degree(range, |node, degree| {
            if degree == 0 && volumes[labels[node as usize] as usize] == level.sizes[node as usize] {
                finished.push(node);
            }
        });
        finished
    });
    let count = finished.iter().map(Vec::len).sum();
    if !context.plan.is_worth_retiring(count, level.shape()) {
        return 0;
    }
    let labels: &[AtomicU32] = atomic(labels);
    team.each_of(finished, |finished, _| finished.iter().for_each(|&node| labels[node as usize].set(nodes as u32)));
    count
}

/// Takes the `count` marked nodes, which are the last of the `groups`, out of those.
pub(super) fn split_off(team: &Team, groups: &mut Groups, count: usize) -> Buffer<u32> {
    let staying = groups.members.len() - count;
    let leavers = team.tabulate(count, |at| groups.members[staying + at]);
    groups.members = std::mem::take(&mut groups.members).truncated(staying);
    groups.heads = std::mem::take(&mut groups.heads).truncated(staying);
    leavers
}

impl<S: Sum> Retired<S> {
    /// Keeps the `leavers` of a level. Completes the `map` of its other nodes to the `coarse` ones.
    pub fn add(
        &mut self,
        team: &Team,
        level: &Level<S>,
        leavers: &[u32],
        mut map: Buffer<u32>,
        coarse: usize,
    ) -> Buffer<u32> {
        let (nodes, earlier) = (level.nodes(), self.batches.iter().map(Top::len).sum::<usize>());
        if !leavers.is_empty() {
            let map: &[AtomicU32] = atomic(&mut map);
            team.ranges(leavers.len(), |range| {
                range.for_each(|at| map[leavers[at] as usize].set((coarse + at) as u32))
            });
        }
        self.batches.push(Top::of_nodes(team, level, leavers.len(), |at| leavers[at]));
        if earlier == 0 {
            return map.truncated(nodes);
        }
        team.tabulate(
            nodes + earlier,
            |at| if at < nodes { map[at] } else { (coarse + leavers.len() + at - nodes) as u32 },
        )
    }

    /// Forgets the nodes that left at this `depth` or above.
    pub fn rewind(&mut self, depth: usize) {
        self.batches.truncate(depth);
    }

    /// The communities of the `top` level, followed by the retired ones.
    pub fn after(self, team: &Team, top: Top<S>) -> Top<S> {
        self.batches.iter().filter(|batch| batch.len() > 0).rfold(top, |top, batch| top.followed_by(team, batch))
    }
}
