//! Refinement (`RefinePartition`): within each community, merge singletons into well-connected
//! clusters.
//!
//! Nodes are known here by their position in the list of members, where each community is a range.
//! One lookup of a neighbour's position then also tells whether it is in the same community.
//! Communities are independent, so they are tasks, largest first; giant ones are shared.

mod giant;
mod merge;
mod task;

use super::context::{Context, Level};
use crate::kernel::{Weight, with_isa};
use crate::parallel::{Disjoint, Groups, PerWorker, Relaxed, Stream, atomic};
use crate::{Phase, Result};
use parking_lot::Mutex;
use std::cmp::Reverse;
use std::sync::atomic::AtomicU32;
use task::Task;

/// What all refinement of a level shares.
#[derive(Clone, Copy)]
struct Refiner<'a, W: Weight> {
    level: Level<'a, W>,
    price: f64,
    theta: f64,
    /// Each node's position. In a giant community it becomes that of the node's cluster.
    positions: &'a [AtomicU32],
    hub_degree: usize,
    random: Stream,
}

/// Splits the `groups`, which begin at `starts`, into clusters. `table` is scratch, a slot for each node.
pub(super) fn refine<W: Weight>(
    context: &Context<W::Sum>,
    level: &Level<W>,
    groups: &mut Groups,
    starts: &[u32],
    table: &mut [u32],
    random: Stream,
) -> Result<()> {
    let Context { team, buffers, vectors, grain, monitor, .. } = context;
    let positions: &[AtomicU32] = atomic(table);
    team.ranges(level.nodes(), |range| {
        range.for_each(|position| positions[groups.members[position] as usize].set(position as u32));
    });
    let (price, hub_degree) = (context.prices.refine, level.hub_degree(grain));
    let refiner = Refiner { level: *level, price, theta: context.theta, positions, hub_degree, random };

    // A task is the communities that begin in one stretch of positions. Those that reach far beyond
    // it go first.
    let stretch = level.task_nodes(grain);
    let cut = |task: usize| starts.partition_point(|&start| (start as usize) < task * stretch).min(starts.len() - 1);
    let stretches = level.nodes().div_ceil(stretch);
    let tasks = team.map(stretches.div_ceil(64), |group, _| {
        let cuts: Vec<usize> = (64 * group..=stretches.min(64 * group + 64)).map(cut).collect();
        cuts.windows(2).filter(|cut| cut[0] < cut[1]).map(|cut| &starts[cut[0]..=cut[1]]).collect::<Vec<_>>()
    });
    let span = |starts: &[u32]| (starts[starts.len() - 1] - starts[0]) as usize;
    let (mut large, small): (Vec<_>, Vec<_>) =
        tasks.into_iter().flatten().partition(|starts| span(starts) > 8 * stretch);
    large.sort_by_key(|starts| Reverse(span(starts)));

    let (giants, scratch) = (Mutex::new(Vec::new()), PerWorker::new(team));
    let (members, heads) = (Disjoint::new(&mut groups.members), Disjoint::new(&mut groups.heads));
    let task = Task { refiner, members, heads, giant_work: level.giant_work(grain), giants: &giants };
    let run = |starts: &[u32], worker: usize| {
        if !monitor.cancelled() {
            let (buffers, scratch) = (&mut *buffers.get(worker), &mut *scratch.get(worker));
            with_isa!(*vectors, |isa| task.run(isa, starts, buffers, scratch));
        }
    };
    team.each_ranked(large.len(), |index, worker| {
        run(large[index], worker);
        if span(large[index]) > 64 * stretch {
            *scratch.get(worker) = Default::default();
        }
    });
    team.each(small.len(), |index, worker| run(small[index], worker));
    context.poll(Phase::Refine, 0, 0)?;

    drop(scratch);
    let mut giants = giants.into_inner();
    giants.sort_unstable_by_key(|positions| positions.start);
    if giants.is_empty() { Ok(()) } else { giant::refine(context, refiner, groups, &giants) }
}
