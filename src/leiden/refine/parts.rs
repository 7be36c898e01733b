//! A dense giant community, dealt at random into parts that are refined as tasks.
//!
//! A node then joins only a cluster of its own part, where it still has many neighbours. Both
//! well-connectedness tests refer to the whole community, so every merge is one that
//! `MergeNodesSubset` allows.

use super::refiner::{Measures, Refiner};
use crate::leiden::blocks::span;
use crate::leiden::context::Context;
use crate::runtime::{Groups, Relaxed, atomic, positions_where};
use crate::simd::Sum;
use std::ops::Range;
use std::sync::atomic::AtomicU32;

/// The community of a part.
#[derive(Clone)]
pub(super) struct Whole<S> {
    pub positions: Range<u32>,
    pub volume: S,
}

/// Takes the communities that the plan lets it deal out of the `giants`. Makes each part a run of the
/// `groups`, and returns its bounds.
pub(super) fn deal<S: Sum>(
    context: &Context<S>,
    refiner: &Refiner<S>,
    groups: &mut Groups,
    positions: &mut [u32],
    giants: &mut Vec<Range<u32>>,
) -> Vec<([u32; 2], Whole<S>)> {
    let (team, random, mut all) = (context.team, refiner.random.fork(u64::MAX), Vec::new());
    let positions: &[AtomicU32] = atomic(positions);
    giants.retain(|giant| {
        let members = &mut groups.members[span(giant)];
        let Measures { volume, work, hubs } = refiner.measure(team, members);
        let parts = work.div_ceil(refiner.giant_work);
        if !hubs.is_empty() || !refiner.rules.may_deal(parts, members.len(), work) {
            return true;
        }
        let part = |at: usize| random.fork(members[at].into()).below(parts) as u32;
        let mut dealt = Groups::by_key(team, members.len(), parts, part);
        team.update(&mut dealt.members, |_, at| *at = members[*at as usize]);
        team.update(members, |at, node| {
            *node = dealt.members[at];
            positions[*node as usize].set(giant.start + at as u32);
        });
        team.update(&mut groups.heads[span(giant)], |at, head| *head = dealt.heads[at]);
        let (whole, starts) = (Whole { positions: giant.clone(), volume }, positions_where(team, &dealt.heads));
        all.extend(starts.windows(2).map(|ends| ([giant.start + ends[0], giant.start + ends[1]], whole.clone())));
        false
    });
    all
}
