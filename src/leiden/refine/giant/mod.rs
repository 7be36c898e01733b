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
use crate::leiden::level::Level;
use crate::leiden::waves::in_batches;
use crate::plan::grain::GIANT_SUB_ROUNDS as SUB_ROUNDS;
use crate::runtime::{Groups, Team, atomic, cut_by_weight, piece};
use crate::simd::Sum;
use crate::{Phase, Result};
use community::{COHORT, Giant};
use std::ops::Range;

const MAX_SHARDS: usize = 256;

/// A stretch of one giant's members, from a multiple of `COHORT` on.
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
    let most = (refiner.level.nodes() / 16).max(refiner.giant_work / 2);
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
    let team = context.team;
    let mut memory: Vec<_> = ranges.iter().map(|range| team.buffer(range.len() * Clusters::<S>::WORDS)).collect();
    let giants: Vec<Giant<S>> = (ranges.iter().zip(&mut memory))
        .map(|(positions, memory)| Giant::new(team, refiner, &groups.members, positions, memory))
        .collect();
    merge(context, refiner, &giants, homes)?;
    drop(giants);
    drop(memory);
    ranges.iter().for_each(|positions| sort_by_home(team, groups, positions, homes));
    Ok(())
}

fn merge<S: Sum>(context: &Context<S>, refiner: &Refiner<S>, giants: &[Giant<S>], homes: &mut [u32]) -> Result<()> {
    let (Context { team, plan, buffers, vectors, .. }, level) = (context, refiner.level);
    let members: usize = giants.iter().map(|giant| giant.members.len()).sum();
    let length =
        (8 * plan.grain.task_nodes(refiner.level.shape())).max(members / 1024).next_multiple_of(COHORT as usize);
    let stretches: Vec<Stretch<S>> = (giants.iter())
        .flat_map(|giant| {
            let len = giant.members.len();
            (0..len).step_by(length).map(move |first| (giant, first as u32..len.min(first + length) as u32))
        })
        .collect();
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
    )?;
    giants.iter().for_each(|giant| giant.hubs.iter().for_each(|&at| giant.start_hub_alone(team, at, homes)));

    // Each cluster is in one shard, which meets its proposers in order, so any number will do.
    let shards = (2 * team.threads()).min(MAX_SHARDS);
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
                giant.by_shard(specialised!(*vectors, rows, giant.propose::<S>((rows, visits), homes, buffers)), shards)
            }));
            Ok(())
        })?;
        let homes = atomic(homes);
        team.each(shards, |shard, worker| {
            let arcs = &mut buffers.get(worker).arcs;
            for ((giant, _), made) in stretches.iter().zip(&proposals) {
                let rest = &made[made.partition_point(|proposal| (proposal.shard as usize) < shard)..];
                for &proposal in rest.iter().take_while(|proposal| proposal.shard as usize == shard) {
                    giant.admit(proposal, homes, arcs);
                }
            }
        });
    }
    team.each(stretches.len(), |task, _| {
        visits[task].iter().for_each(|&at| stretches[task].0.clusters.set_open(at, true))
    });
    giants.iter().for_each(|giant| giant.hubs.iter().for_each(|&at| giant.visit_hub(context, at, homes)));
    Ok(())
}

/// Makes each cluster of the community at these `positions` a run of the `groups`.
fn sort_by_home(team: &Team, groups: &mut Groups, positions: &Range<u32>, homes: &[u32]) {
    let members = &mut groups.members[span(positions)];
    let keys = team.tabulate(members.len(), |at| homes[members[at] as usize] - positions.start);
    let mut sorted = Groups::by_key(team, members.len(), members.len(), |at| keys[at]);
    team.update(&mut sorted.members, |_, at| *at = members[*at as usize]);
    team.update(members, |at, node| *node = sorted.members[at]);
    team.update(&mut groups.heads[span(positions)], |at, head| *head = sorted.heads[at]);
}
