//! Coarse nodes that have no arcs and are alone. Each is a finished community, so it leaves the climb;
//! otherwise a graph with many small components would pay for them on every level.
//!
//! In the maps between levels they keep a place: after a level's own nodes, the latest first.

use super::clustering::Top;
use super::communities::Communities;
use super::context::Level;
use crate::kernel::{Sum, Weight};
use crate::parallel::{Buffer, Groups, Relaxed, Team, atomic};
use std::sync::atomic::AtomicU32;

/// Nodes leave once they are one in this many of their level.
const WORTHWHILE: usize = 8;

#[derive(Default)]
pub(super) struct Retired<S> {
    /// The nodes that left at each level where any did.
    batches: Vec<Top<S>>,
}

/// Gives the nodes that should leave the label after the last, and counts them. Some node always stays.
pub(super) fn mark<W: Weight>(team: &Team, level: &Level<W>, communities: &mut Communities<W::Sum>) -> usize {
    let (nodes, Communities { labels, volumes, .. }) = (level.nodes(), communities);
    let is_finished =
        |node: usize, label: u32| level.rows.degree(node as u32) == 0 && volumes[label as usize] == level.sizes[node];
    let count = team.ranges(nodes, |range| range.filter(|&node| is_finished(node, labels[node])).count()).iter().sum();
    if count * WORTHWHILE < nodes || count == nodes {
        return 0;
    }
    team.update(&mut labels[..nodes], |node, label| {
        *label = if is_finished(node, *label) { nodes as u32 } else { *label }
    });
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
    pub fn add<W: Weight<Sum = S>>(
        &mut self,
        team: &Team,
        level: &Level<W>,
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
            self.batches.push(Top::of_nodes(team, level, leavers.len(), |at| leavers[at]));
        }
        if earlier == 0 {
            return map.truncated(nodes);
        }
        team.tabulate(
            nodes + earlier,
            |at| if at < nodes { map[at] } else { (coarse + leavers.len() + at - nodes) as u32 },
        )
    }

    /// A point to [`rewind`](Self::rewind) to.
    pub fn place(&self) -> usize {
        self.batches.len()
    }

    /// Forgets the nodes that have left since then.
    pub fn rewind(&mut self, place: usize) {
        self.batches.truncate(place);
    }

    /// The communities of the `top` level, followed by the retired ones.
    pub fn after(self, team: &Team, top: Top<S>) -> Top<S> {
        self.batches.iter().rfold(top, |top, batch| top.followed_by(team, batch))
    }
}
