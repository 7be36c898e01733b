//! A partition of the input graph, as it stands between iterations.

use super::level::Level;
use crate::model::Totals;
use crate::runtime::{Buffer, Groups, Relaxed, Team, atomic, positions_where};
use crate::simd::Sum;
use std::sync::atomic::AtomicU32;

/// The communities of a finished iteration, in the order of the top level.
pub(super) struct Top<S> {
    volumes: Buffer<S>,
    counts: Buffer<u32>,
    firsts: Buffer<u32>,
    pub totals: Totals,
}

/// Labels in their final numbering, with the totals that give their quality exactly.
pub(super) struct Clustering<S> {
    pub labels: Buffer<u32>,
    pub volumes: Buffer<S>,
    pub counts: Buffer<u32>,
    pub firsts: Buffer<u32>,
    pub totals: Totals,
}

impl<S: Sum> Top<S> {
    /// Each node of `level` is a community.
    pub fn of(team: &Team, level: &Level<S>) -> Self {
        Self {
            volumes: team.tabulate(level.nodes(), |node| level.sizes[node]),
            counts: team.tabulate(level.nodes(), |node| level.count(node as u32)),
            firsts: team.tabulate(level.nodes(), |node| level.first(node as u32)),
            totals: level.totals_alone(team),
        }
    }
}

impl<S: Sum> Clustering<S> {
    /// Numbers the communities of `top`, largest first and ties by first node, and carries the
    /// numbers down through `maps` to the input nodes.
    pub fn flatten(team: &Team, top: Top<S>, maps: Vec<Buffer<u32>>) -> Self {
        let communities = top.counts.len();
        let order = if communities < 1 << 12 {
            let mut order: Vec<u32> = (0..communities as u32).collect();
            order.sort_unstable_by_key(|&at| (!top.counts[at as usize], top.firsts[at as usize]));
            order.into()
        } else {
            let nodes = maps.first().map_or(communities, |map| map.len());
            let largest =
                team.ranges(communities, |range| top.counts[range].iter().fold(0, |most, &count| most.max(count)));
            let largest = largest.into_iter().fold(0, u32::max);
            let by_first = Groups::by_key(team, communities, nodes, |at| top.firsts[at]).members;
            let smallness = |at: usize| largest - top.counts[by_first[at] as usize];
            let mut order = Groups::by_key(team, communities, largest as usize, smallness).members;
            team.update(&mut order, |_, at| *at = by_first[*at as usize]);
            order
        };
        let mut labels = team.lasting(communities);
        let ranks: &[AtomicU32] = atomic(&mut labels);
        team.ranges(communities, |range| range.for_each(|rank| ranks[order[rank] as usize].set(rank as u32)));
        for mut map in maps.into_iter().rev() {
            team.update(&mut map, |_, coarse| *coarse = labels[*coarse as usize]);
            labels = map;
        }
        let mut counts = team.lasting(communities);
        team.update(&mut counts, |rank, count| *count = top.counts[order[rank] as usize]);
        Self {
            labels,
            volumes: team.tabulate(communities, |rank| top.volumes[order[rank] as usize]),
            counts,
            firsts: team.tabulate(communities, |rank| top.firsts[order[rank] as usize]),
            totals: top.totals,
        }
    }

    /// The partition with these labels, which may have any values.
    pub fn of_labels(team: &Team, input: &Level<S>, labels: &[u32]) -> Self {
        let nodes = labels.len();
        let largest = team.ranges(nodes, |range| labels[range].iter().fold(0, |most, &label| most.max(label)));
        let keys = largest.into_iter().fold(0, u32::max) as usize + 1;
        // Two passes of sixteen bits keep the tables small when the labels are sparse.
        let by_low = Groups::by_key(team, nodes, keys.min(1 << 16), |node| labels[node] & 0xffff).members;
        let mut members =
            Groups::by_key(team, nodes, keys.div_ceil(1 << 16), |at| labels[by_low[at] as usize] >> 16).members;
        team.update(&mut members, |_, at| *at = by_low[*at as usize]);
        let label_at = |at: usize| labels[members[at] as usize];
        let starts =
            positions_where(team, &team.tabulate(nodes, |at| u8::from(at == 0 || label_at(at) != label_at(at - 1))));

        let communities = starts.len() - 1;
        let (mut map, mut volumes) = (team.lasting(nodes), team.zeros(communities));
        let (numbers, totals): (&[AtomicU32], &[S::Atomic]) = (atomic(&mut map), atomic(&mut volumes));
        team.runs(&starts, |community, positions| {
            let members = &members[positions];
            members.iter().for_each(|&node| numbers[node as usize].set(community as u32));
            totals[community]
                .add(members.iter().map(|&node| input.sizes[node as usize]).fold(S::ZERO, S::wrapping_add));
        });
        let top = Top {
            totals: input.totals(team, &map, &volumes),
            volumes,
            counts: team.tabulate(communities, |at| starts[at + 1] - starts[at]),
            firsts: team.tabulate(communities, |at| members[starts[at] as usize]),
        };
        Self::flatten(team, top, vec![map])
    }
}
