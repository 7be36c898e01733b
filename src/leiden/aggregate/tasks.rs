//! The cut of a level's clusters into tasks of about equal work.

use crate::leiden::context::Context;
use crate::leiden::level::Level;
use crate::rows::BATCH;
use crate::runtime::{first_run_from, piece};
use crate::simd::Sum;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Small,
    /// It should begin early.
    Large,
    /// One cluster, which the whole team shares.
    Giant,
}

pub(super) struct Task {
    pub clusters: Range<usize>,
    pub kind: Kind,
}

/// For the clusters at these `positions` among the `members`, in their order.
pub(super) fn cut<S: Sum>(
    context: &Context<S>,
    level: &Level<S>,
    members: &[u32],
    starts: &[u32],
    positions: Range<usize>,
) -> Vec<Task> {
    let (grain, shape) = (&context.plan.grain, level.shape());
    let (target, giant_work) = (grain.task_work(shape), grain.giant_cluster(shape));
    let stretch = (4 * grain.task_nodes(shape)).max((positions.len() / 1024).min(1 << 14));
    let parts = context.team.map(positions.len().div_ceil(stretch), |part, _| {
        let Range { start, end } = piece(part, stretch, positions.len());
        let clusters = first_run_from(starts, positions.start + start)..first_run_from(starts, positions.start + end);
        // Only the last cluster reaches beyond the stretch. So many members make it a giant, whatever their arcs.
        let reach = (starts[clusters.end] as usize).min(positions.start + end + giant_work);
        let first_position = starts[clusters.start] as usize;
        let works = running_work(level, &members[first_position.min(reach)..reach]);
        let work_before = |cluster: usize| works[(starts[cluster] as usize - first_position).min(works.len() - 1)];
        let (mut tasks, mut first) = (Vec::new(), clusters.start);
        let mut close = |clusters: Range<usize>, is_giant: bool| {
            let is_large = work_before(clusters.end) - work_before(clusters.start) > 4 * target;
            let kind = if is_giant {
                Kind::Giant
            } else if is_large {
                Kind::Large
            } else {
                Kind::Small
            };
            tasks.extend((!clusters.is_empty()).then_some(Task { clusters, kind }));
        };
        for next in clusters.start + 1..clusters.end + 1 {
            if work_before(next) - work_before(first) < target.min(giant_work) {
                continue;
            }
            let is_giant = work_before(next) - work_before(next - 1) > giant_work;
            if is_giant {
                close(std::mem::replace(&mut first, next - 1)..next - 1, false);
            }
            close(std::mem::replace(&mut first, next)..next, is_giant);
        }
        close(first..clusters.end, false);
        tasks
    });
    parts.into_iter().flatten().collect()
}

/// The nodes plus arcs before each of the `nodes`, and of them all.
fn running_work<S: Sum>(level: &Level<S>, nodes: &[u32]) -> Vec<usize> {
    let (mut works, mut degrees, mut work) = (Vec::with_capacity(nodes.len() + 1), [0; 4 * BATCH], 0);
    works.push(0);
    for nodes in nodes.chunks(degrees.len()) {
        level.rows.degrees(nodes, &mut degrees[..nodes.len()]);
        works.extend(degrees[..nodes.len()].iter().map(|&degree| {
            work += 1 + degree as usize;
            work
        }));
    }
    works
}
