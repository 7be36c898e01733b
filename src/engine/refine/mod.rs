//! Refinement (`RefinePartition`): within each community, merge singletons into well-connected
//! clusters.
//!
//! Nodes are known here by their position in the list of members, where each community is a range.
//! One lookup of a neighbour's position then also tells whether it is in the same community.
//! Communities are independent, so they are tasks, largest first; giant ones are shared or dealt
//! into parts.

mod giant;
mod merge;
mod parts;
mod task;

use super::context::{Context, Level};
use crate::kernel::{Sum, Weight, with_isa};
use crate::parallel::{Arena, Groups, PerWorker, Relaxed, Stream, Team, atomic, first_run_from};
use crate::{Phase, Result};
use parking_lot::Mutex;
use parts::Whole;
use std::cmp::Reverse;
use std::ops::Range;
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
    /// Whether dense communities have their high degrees go first and, with weights, favour clusters.
    hastens: bool,
    random: Stream,
    arena: &'a Arena,
}

fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl<W: Weight> Refiner<'_, W> {
    /// The volume of a giant community, its nodes plus arcs, and where its hubs are among the `members`.
    fn survey(&self, team: &Team, members: &[u32]) -> (W::Sum, usize, Vec<u32>) {
        let Self { level, hub_degree, .. } = *self;
        let pieces = team.ranges(members.len(), |range| {
            let (mut volume, mut work, mut hubs) = (W::Sum::ZERO, range.len(), Vec::new());
            for at in range {
                let degree = level.rows.degree(members[at]);
                (volume, work) = (volume + level.sizes[members[at] as usize], work + degree);
                hubs.extend((degree > hub_degree).then_some(at as u32));
            }
            (volume, work, hubs)
        });
        pieces.into_iter().fold(Default::default(), |(volume, work, mut hubs), piece| {
            hubs.extend(piece.2);
            (volume + piece.0, work + piece.1, hubs)
        })
    }
}

/// Splits the `groups`, which begin at `starts`, into clusters. `table` is scratch, a slot for each node.
/// With `hastens`, dense communities form larger clusters, and dense giants are dealt into [`parts`].
pub(super) fn refine<W: Weight>(
    context: &Context<W::Sum>,
    level: &Level<W>,
    groups: &mut Groups,
    starts: &[u32],
    table: &mut [u32],
    hastens: bool,
    random: Stream,
) -> Result<()> {
    let Context { team, buffers, vectors, grain, monitor, .. } = context;
    let positions: &[AtomicU32] = atomic(table);
    team.ranges(groups.members.len(), |range| {
        range.for_each(|position| positions[groups.members[position] as usize].set(position as u32));
    });
    let (price, hub_degree) = (context.prices.refine, level.hub_degree(grain));
    let refiner = Refiner {
        level: *level,
        price,
        theta: context.theta,
        positions,
        hub_degree,
        hastens,
        random,
        arena: team.arena(),
    };

    // A task is the communities that begin in one stretch of positions. Those that reach far beyond
    // it go first.
    let stretch = level.task_nodes(grain);
    let cut = |task: usize| first_run_from(starts, task * stretch);
    let stretches = groups.members.len().div_ceil(stretch);
    let tasks = team.map(stretches.div_ceil(64), |group, _| {
        let cuts: Vec<usize> = (64 * group..=stretches.min(64 * group + 64)).map(cut).collect();
        cuts.windows(2).filter(|cut| cut[0] < cut[1]).map(|cut| &starts[cut[0]..=cut[1]]).collect::<Vec<_>>()
    });
    let size = |starts: &[u32]| (starts[starts.len() - 1] - starts[0]) as usize;
    let (mut large, small): (Vec<_>, Vec<_>) =
        tasks.into_iter().flatten().partition(|starts| size(starts) > 8 * stretch);
    large.sort_by_key(|starts| Reverse(size(starts)));

    let (giants, scratch) = (Mutex::new(Vec::new()), PerWorker::new(team, Default::default));
    let giant_work = level.giant_work(grain);
    let run = |task: &Task<W>, starts: &[u32], whole: Option<&Whole<W::Sum>>, worker: usize| {
        if !monitor.cancelled() {
            let (buffers, scratch) = (&mut *buffers.get(worker), &mut *scratch.get(worker));
            with_isa!(*vectors, |isa| task.run(isa, starts, whole, buffers, scratch));
        }
    };
    let communities = Task::new(refiner, groups, giant_work, &giants);
    team.each_ranked(large.len() + small.len(), |index, worker| {
        let starts = large.get(index).unwrap_or_else(|| &small[index - large.len()]);
        run(&communities, starts, None, worker);
        if size(starts) > 64 * stretch {
            *scratch.get(worker) = Default::default();
        }
    });

    let (mut shared, mut parts) = (std::mem::take(&mut *giants.lock()), Vec::new());
    shared.sort_unstable_by_key(|positions| positions.start);
    if hastens {
        shared.retain(|positions| {
            let before = parts.len();
            parts.extend(parts::deal(context, &refiner, groups, positions));
            parts.len() == before
        });
    }
    let dealt = Task::new(refiner, groups, giant_work, &giants);
    team.each(parts.len(), |index, worker| run(&dealt, &parts[index].0, Some(&parts[index].1), worker));
    context.poll(Phase::Refine, 0, 0)?;

    drop(scratch);
    if shared.is_empty() { Ok(()) } else { giant::refine(context, refiner, groups, &shared) }
}
