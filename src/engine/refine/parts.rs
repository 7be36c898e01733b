//! A dense giant community, dealt at random into parts that are refined as tasks.
//!
//! A node then joins only a cluster of its own part, where it still has many neighbours. Both
//! well-connectedness tests refer to the whole community, so every merge is one that
//! `MergeNodesSubset` allows.

use super::{Refiner, span};
use crate::engine::context::Context;
use crate::kernel::Weight;
use crate::parallel::{Groups, Relaxed, positions_where};
use std::ops::Range;

/// The fewest neighbours that a node should keep in its part, on average.
const LEAST_DEGREE: usize = 16;

/// The community of a part.
#[derive(Clone)]
pub(super) struct Whole<S> {
    pub positions: Range<u32>,
    pub volume: S,
}

/// Makes each part a run of the `groups`, and returns its bounds. A community that is too sparse or
/// has a hub gets no parts.
pub(super) fn deal<W: Weight>(
    context: &Context<W::Sum>,
    refiner: &Refiner<W>,
    groups: &mut Groups,
    positions: &Range<u32>,
) -> Vec<([u32; 2], Whole<W::Sum>)> {
    let (team, members) = (context.team, &mut groups.members[span(positions)]);
    let (volume, work, hubs) = refiner.survey(team, members);
    let parts = work.div_ceil(refiner.level.giant_work(&context.grain));
    if !hubs.is_empty() || parts * LEAST_DEGREE * members.len() > work {
        return Vec::new();
    }
    let random = refiner.random.fork(u64::MAX);
    let mut dealt =
        Groups::by_key(team, members.len(), parts, |at| random.fork(members[at].into()).below(parts) as u32);
    team.update(&mut dealt.members, |_, at| *at = members[*at as usize]);
    team.update(members, |at, node| {
        *node = dealt.members[at];
        refiner.positions[*node as usize].set(positions.start + at as u32);
    });
    team.update(&mut groups.heads[span(positions)], |at, head| *head = dealt.heads[at]);
    let whole = Whole { positions: positions.clone(), volume };
    let starts = positions_where(team, &dealt.heads);
    starts.windows(2).map(|ends| ([positions.start + ends[0], positions.start + ends[1]], whole.clone())).collect()
}
