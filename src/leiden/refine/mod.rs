//! Refinement (`RefinePartition`): within each community, merge singletons into well-connected
//! clusters.
//!
//! Nodes are known here by their position in the list of members, where each community is a range.
//! One lookup of a neighbour's position then also tells whether it is in the same community.
//! Communities are independent, so they are tasks, largest first; giant ones are shared.

mod facets;
mod giant;
mod merge;
mod refiner;
mod task;

use super::context::Context;
use super::level::Level;
use super::waves::{Waves, task_cuts};
use crate::kernel::specialised;
use crate::model::{Prices, Volumes};
use crate::runtime::{Groups, Relaxed, Scratch, Stream, atomic, split};
use crate::simd::Sum;
use crate::{Phase, Result};
use facets::Facets;
use parking_lot::Mutex;
use refiner::Refiner;
use std::cmp::Reverse;
use std::ops::Range;
use std::sync::atomic::AtomicU32;
use task::Task;

/// What a merge must pass.
#[derive(Clone, Copy)]
pub(super) enum Tests<'a> {
    /// The paper's, with the plain volumes.
    Plain,
    /// The same with facets. The communities have these volumes, by label.
    Facets(&'a Volumes),
    /// None but a positive arc.
    Connection,
}

/// Splits the `groups`, which begin at `starts`, into clusters. `positions` has each node's label, and is then scratch.
pub(super) fn refine<S: Sum>(
    context: &Context<S>,
    level: &Level<S>,
    waves: &mut Waves<S>,
    (groups, starts): (&mut Groups, &[u32]),
    positions: &mut [u32],
    tests: Tests,
    random: Stream,
) -> Result<()> {
    let (&Context { team, theta, .. }, model, grain) = (context, context.model(), &context.plan.grain);
    context.begin("group by community");
    let (labels, mut volumes, mut against);
    let facets = match (tests, level.facets) {
        (Tests::Facets(wholes), Some(sizes)) => {
            labels = team.tabulate(starts.len() - 1, |at| positions[groups.members[starts[at] as usize] as usize]);
            volumes = Volumes::zeros(team, sizes.form, level.nodes());
            against = team.buffer(level.negative.map_or(0, |_| level.nodes()));
            let (prices, leeway, labels) = (model.true_prices, context.plan.leeway(), &labels[..]);
            let (volumes, against) = (volumes.shared(), atomic(&mut against));
            Some(Facets { prices, theta, leeway, sizes, starts, labels, wholes, volumes, against })
        }
        _ => None,
    };
    let (prices, facets) =
        (if let Tests::Connection = tests { Prices::new(0.0) } else { model.prices }, facets.as_ref());
    let slots: &[AtomicU32] = atomic(positions);
    team.ranges(groups.members.len(), |range| {
        range.for_each(|position| slots[groups.members[position] as usize].set(position as u32));
    });
    let (hub_degree, giant_work) = (grain.hub_degree(level.shape()), grain.giant_community(level.shape()));
    let runs: Vec<&[u32]> =
        task_cuts(context, level, starts).windows(2).map(|cuts| &starts[cuts[0]..=cuts[1]]).collect();

    for (wave, Range { start, end }) in waves.positions().into_iter().enumerate() {
        context.begin("refine");
        let loaded = waves.load(context, wave, &groups.members)?;
        let level = &loaded.level();
        let refiner = &Refiner { level, prices, facets, theta, hub_degree, giant_work, random };
        let first_from = |position: usize| runs.partition_point(|run| (run[0] as usize) < position);
        let giants = run_tasks(context, refiner, groups, positions, &runs[first_from(start)..first_from(end)])?;
        context.begin("refine giant communities");
        giant::refine(context, refiner, groups, positions, &giants)?;
    }
    waves.unload();
    Ok(())
}

/// Refines each of the `runs`, which ascend, as one task. Returns the communities that are too large for that.
fn run_tasks<S: Sum>(
    context: &Context<S>,
    refiner: &Refiner<S>,
    groups: &mut Groups,
    positions: &[u32],
    runs: &[&[u32]],
) -> Result<Vec<Range<u32>>> {
    let Context { team, plan, buffers, vectors, monitor, .. } = context;
    let ranges = runs.iter().map(|starts| starts[0] as usize..starts[starts.len() - 1] as usize);
    let parts = split(&mut groups.members, ranges.clone()).zip(split(&mut groups.heads, ranges));
    let stretch = plan.grain.task_nodes(refiner.level.shape());
    let (mut large, small): (Vec<_>, Vec<_>) =
        runs.iter().zip(parts).partition(|(_, (members, _))| members.len() > 8 * stretch);
    large.sort_by_key(|(_, (members, _))| Reverse(members.len()));

    let (giants, scratch, arena) = (Mutex::new(Vec::new()), Scratch::new(team), team.arena());
    team.each_ranked(large.into_iter().chain(small), |(starts, (members, heads)), worker| {
        if monitor.cancelled() {
            return;
        }
        let (buffers, scratch) = (&mut *buffers.get(worker), &mut *scratch.get(worker));
        let task = Task { refiner, positions, starts, giants: &giants, arena };
        specialised!(*vectors, refiner.level.rows, task.run::<S>(members, heads, buffers, scratch));
        if members.len() > 64 * stretch {
            *scratch = Default::default();
        }
    });
    context.poll(Phase::Refine, 0, 0)?;
    let mut giants = giants.into_inner();
    giants.sort_unstable_by_key(|positions| positions.start);
    Ok(giants)
}
