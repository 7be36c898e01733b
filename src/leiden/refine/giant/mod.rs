//! Refinement of communities that are too large for one task.
//!
//! Their members take turns in sub-rounds. All whose turn it is propose a cluster at once; then each
//! cluster admits its proposers in order, repeating the tests with its exact volume and cut. Every
//! merge is therefore one that `MergeNodesSubset` allows.

mod community;

use super::merge::Clusters;
use super::refiner::Refiner;
use crate::kernel::specialised;
use crate::leiden::blocks::span;
use crate::leiden::context::Context;
use crate::leiden::hubs;
use crate::leiden::level::Level;
use crate::leiden::waves::in_batches;
use crate::plan::grain::GIANT_SUB_ROUNDS as SUB_ROUNDS;
use crate::runtime::{Bins, Groups, Relaxed, Team, atomic, cut_by_weight, exclusive_sums, piece, split};
use crate::simd::Sum;
use crate::{Phase, Result};
use community::{Giant, measure};
use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32};

/// A stretch of one giant's members, from a multiple of `SUB_ROUNDS` on.
type Stretch<'a, S> = (&'a Giant<'a, S>, Range<u32>);

/// Refines the communities at these `ranges` of the `groups`. `homes` has each node's position.
pub(super) fn refine<S: Sum>(
    context: &Context<S>,
    refiner: &Refiner<S>,
    groups: &mut Groups,
    homes: &mut [u32],
    ranges: &[Range<u32>],
) -> Result<()> {
    // They are independent, so a few at a time give the same clusters in less memory.
    let most = context.plan.grain.giant_members(refiner.level.shape());
    let members = |some: &Range<u32>| ranges[span(some)].iter().map(Range::len).sum();
    cut_by_weight(0..ranges.len() as u32, most, members)
        .try_for_each(|some| refine_together(context, refiner, groups, homes, &ranges[span(&some)]))
}

fn refine_together<S: Sum>(
    context: &Context<S>,
    refiner: &Refiner<S>,
    groups: &mut Groups,
    homes: &mut [u32],
    ranges: &[Range<u32>],
) -> Result<()> {
    let (team, grain) = (context.team, &context.plan.grain);
    // Where each giant begins, were they to follow each other.
    let mut starts: Vec<usize> = ranges.iter().map(Range::len).chain([0]).collect();
    let members = exclusive_sums(&mut starts);
    let length = grain.giant_stretch(refiner.level.shape(), members).next_multiple_of(SUB_ROUNDS as usize);
    let of_giant = |(giant, range): (usize, &Range<u32>)| {
        let len = range.len();
        (0..len).step_by(length).map(move |first| (giant, first as u32..len.min(first + length) as u32))
    };
    let stretches: Vec<(usize, Range<u32>)> = ranges.iter().enumerate().flat_map(of_giant).collect();

    let mut measures = vec![(S::ZERO, Vec::new()); ranges.len()];
    let parts = team.map(stretches.len(), |at, _| {
        let (giant, members) = &stretches[at];
        measure(refiner, &groups.members[span(&ranges[*giant])][span(members)])
    });
    for ((giant, members), (volume, hubs)) in stretches.iter().zip(parts) {
        measures[*giant].0 += volume;
        measures[*giant].1.extend(hubs.into_iter().map(|at| members.start + at));
    }
    let mut memory = team.buffer(members * Clusters::<S>::WORDS);
    let shares = starts.windows(2).map(|ends| ends[0] * Clusters::<S>::WORDS..ends[1] * Clusters::<S>::WORDS);
    let giants: Vec<Giant<S>> = (ranges.iter().zip(split(&mut memory, shares)).zip(measures))
        .map(|((positions, memory), measure)| Giant::new(refiner, &groups.members, positions, memory, measure))
        .collect();
    let stretches: Vec<Stretch<S>> = stretches.into_iter().map(|(giant, members)| (&giants[giant], members)).collect();
    start_alone(context, refiner.level, &stretches, length, homes)?;
    start_hubs_alone(context, refiner.level, &giants, homes);
    merge(context, refiner.level, &stretches, homes)?;
    giants.iter().for_each(|giant| giant.hubs.iter().for_each(|&at| giant.visit_hub(context, at, homes)));
    drop(giants);
    drop(memory);
    sort_by_home(team, groups, ranges, &starts, homes);
    Ok(())
}

/// Makes each member but the hubs a cluster. No stretch has more than that `length`.
fn start_alone<S: Sum>(
    context: &Context<S>,
    level: &Level<S>,
    stretches: &[Stretch<S>],
    length: usize,
    homes: &[u32],
) -> Result<()> {
    let Context { team, buffers, vectors, .. } = context;
    let eighth = |task: usize| {
        let (giant, members) = &stretches[task / 8];
        (*giant, piece(task % 8, length / 8, members.len()).map(|at| members.start + at as u32).collect::<Vec<u32>>())
    };
    let nodes = |(giant, members): (&Giant<S>, Vec<u32>)| giant.nodes(&members).into();
    in_batches(
        context,
        level,
        8 * stretches.len(),
        |task| nodes(eighth(task)),
        |tasks, &Level { rows, .. }| {
            team.each(tasks.len(), |task, worker| {
                let ((giant, members), buffers) = (eighth(tasks.start + task), &mut *buffers.get(worker));
                specialised!(*vectors, rows, giant.start_alone::<S>((rows, &members), homes, buffers));
            });
            Ok(())
        },
    )
}

fn start_hubs_alone<S: Sum>(context: &Context<S>, level: &Level<S>, giants: &[Giant<S>], homes: &[u32]) {
    let places: Vec<_> = giants.iter().flat_map(|giant| giant.hubs.iter().map(move |&at| (giant, at))).collect();
    let nodes: Vec<u32> = places.iter().map(|&(giant, at)| giant.members[at as usize]).collect();
    let (pieces, mut cuts) = (hubs::pieces(context, level, &nodes), vec![S::ZERO; nodes.len()]);
    let weights = context.team.map(pieces.len(), |piece, _| {
        let (hub, arcs) = pieces[piece].clone();
        places[hub].0.inner_weight(nodes[hub], arcs, homes)
    });
    pieces.iter().zip(weights).for_each(|(piece, weight)| cuts[piece.0] += weight);
    places.into_iter().zip(cuts).for_each(|((giant, at), cut)| giant.found(at, cut, homes));
}

fn merge<S: Sum>(context: &Context<S>, level: &Level<S>, stretches: &[Stretch<S>], homes: &mut [u32]) -> Result<()> {
    let Context { team, buffers, vectors, .. } = context;
    let mut visits = vec![Vec::new(); stretches.len()];
    for sub_round in 0..SUB_ROUNDS {
        context.poll(Phase::Refine, sub_round as usize, SUB_ROUNDS as usize)?;
        visits = team.map(stretches.len(), |task, _| {
            let (giant, members) = &stretches[task];
            giant.take_turn(members, &visits[task], sub_round)
        });
        let (mut proposals, nodes) = (Vec::new(), |task: usize| stretches[task].0.nodes(&visits[task]).into());
        in_batches(context, level, stretches.len(), nodes, |tasks, &Level { rows, .. }| {
            proposals.extend(team.map(tasks.len(), |task, worker| {
                let (giant, visits) = (stretches[tasks.start + task].0, &visits[tasks.start + task][..]);
                let buffers = &mut *buffers.get(worker);
                specialised!(*vectors, rows, giant.propose::<S>((rows, visits), homes, buffers))
            }));
            Ok(())
        })?;
        let homes = atomic(homes);
        // Each cluster is in one task, which meets its proposers in order.
        let (proposals, rivals): (Vec<_>, Vec<_>) =
            proposals.into_iter().map(|made| (made.by_cluster, made.rivals)).unzip();
        Bins::map(team, &proposals, |bins, _| {
            for (((giant, _), made), rivals) in stretches.iter().zip(&proposals).zip(&rivals) {
                giant.admit_all(made.items(bins), rivals, homes);
            }
        });
    }
    team.each(stretches.len(), |task, _| {
        visits[task].iter().for_each(|&at| stretches[task].0.clusters.set_open(at, true))
    });
    Ok(())
}

/// Makes each cluster of the communities at these `ranges` a run of the `groups`. They are sorted as one list, in
/// which they have these `starts`.
fn sort_by_home(team: &Team, groups: &mut Groups, ranges: &[Range<u32>], starts: &[usize], homes: &[u32]) {
    let (len, starts) = (starts[ranges.len()], &starts.iter().map(|&start| start as u32).collect::<Vec<_>>());
    let shift = |giant: usize| ranges[giant].start - starts[giant];
    let mut keys = team.buffer(len);
    let slots: &[AtomicU32] = atomic(&mut keys);
    team.runs(starts, |giant, part| {
        let members = &groups.members[shift(giant) as usize..];
        part.for_each(|at| slots[at].set(homes[members[at] as usize] - shift(giant)));
    });
    let sorted = Groups::by_key(team, len, len, |at| keys[at]);
    let nodes: &[AtomicU32] = atomic(&mut keys);
    team.runs(starts, |giant, part| {
        let members = &groups.members[shift(giant) as usize..];
        part.for_each(|at| nodes[at].set(members[sorted.members[at] as usize]));
    });
    let (members, heads): (&[AtomicU32], &[AtomicU8]) = (atomic(&mut groups.members), atomic(&mut groups.heads));
    team.runs(starts, |giant, part| {
        for at in part {
            members[shift(giant) as usize + at].set(nodes[at].get());
            heads[shift(giant) as usize + at].set(sorted.heads[at]);
        }
    });
}
