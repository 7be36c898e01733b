//! How refinement and aggregation get at the rows of a level that is on disk. Communities are independent in both, so
//! they go in waves whose rows fit in memory. A level in memory is one wave.

use super::context::Context;
use super::level::Level;
use crate::Algorithm;
use crate::Result;
use crate::rows::{Rows, Shelved};
use crate::runtime::first_run_from;
use crate::simd::Sum;
use crate::store::{self, Window};
use std::borrow::Cow;
use std::ops::Range;

pub(super) struct Waves<'a, S: Sum> {
    level: &'a Level<'a, S>,
    planned: Option<(&'a Shelved<'a, S>, store::Waves<'a>)>,
}

impl<'a, S: Sum> Waves<'a, S> {
    /// For the communities that begin at the `starts` among the `members`. No task of refinement is cut in two.
    pub fn plan(context: &Context<S>, level: &'a Level<'a, S>, members: &[u32], starts: &[u32]) -> Result<Self> {
        let Some(shelved) = level.rows.shelved() else { return Ok(Self { level, planned: None }) };
        let cuts = task_cuts(context, level, starts).into_iter().map(|cut| starts[cut] as usize).collect::<Vec<_>>();
        let largest = context.team.ranges(starts.len() - 1, |all| all.map(|at| starts[at + 1] - starts[at]).max());
        let room = context.window_bytes(tables_beside(context, level, largest.into_iter().flatten().fold(0, u32::max)));
        let mut waves = store::Waves::plan(context.team, &shelved.shelf, members, &cuts, room);
        let passes = if context.options.algorithm == Algorithm::Louvain { 1 } else { 2 };
        waves.deal(context.team, members, passes, &context.ration.budget)?;
        Ok(Self { level, planned: Some((shelved, waves)) })
    }

    /// Those of each wave among the members.
    pub fn positions(&self) -> Vec<Range<usize>> {
        self.planned
            .as_ref()
            .map_or_else(|| std::iter::once(0..self.level.nodes()).collect(), |(_, waves)| waves.positions())
    }

    /// The level for the work on one wave. If the wave does not fit, that is still on disk.
    pub fn load(&mut self, context: &Context<S>, wave: usize, members: &[u32]) -> Result<Loaded<'_, S>> {
        let view = match &mut self.planned {
            Some((shelved, waves)) => waves.load(context.team, wave, members)?.map(|window| shelved.view(window)),
            None => None,
        };
        Ok(Loaded { whole: self.level, view })
    }

    /// Frees the memory of the last wave.
    pub fn unload(&mut self) {
        self.planned.iter_mut().for_each(|(_, waves)| waves.unload());
    }
}

/// What refinement or aggregation may yet lease, if the `largest` community has that many nodes. Should there be more
/// clusters than this counts on, a wave that no longer fits is read in batches.
fn tables_beside<S: Sum>(context: &Context<S>, level: &Level<S>, largest: u32) -> usize {
    let giants = 4 * size_of::<S>() * (largest as usize).max(context.plan.grain.giant_members(level.shape()));
    giants.max(context.ration.scratch).max((size_of::<S>() + 18) * level.nodes() / 2)
}

pub(super) struct Loaded<'a, S: Sum> {
    whole: &'a Level<'a, S>,
    view: Option<Box<dyn Rows<S> + 'a>>,
}

impl<S: Sum> Loaded<'_, S> {
    pub fn level(&self) -> Level<'_, S> {
        self.view.as_deref().map_or(*self.whole, |rows| self.whole.with_rows(rows))
    }
}

/// The first community of each task of refinement, and the number of communities. A task is those that begin in one
/// stretch of positions.
pub(super) fn task_cuts<S: Sum>(context: &Context<S>, level: &Level<S>, starts: &[u32]) -> Vec<usize> {
    let stretch = context.plan.grain.task_nodes(level.shape());
    let cuts = level.nodes().div_ceil(stretch) + 1;
    let groups = context.team.map(cuts.div_ceil(64), |group, _| {
        crate::runtime::piece(group, 64, cuts).map(|cut| first_run_from(starts, cut * stretch)).collect::<Vec<_>>()
    });
    let mut cuts = groups.concat();
    cuts.dedup();
    cuts
}

/// Calls `work(some tasks, level)` for all `tasks` in order, with the rows of their `nodes` in memory as far as
/// they fit. No node is in two tasks.
pub(super) fn in_batches<'n, S: Sum>(
    context: &Context<S>,
    level: &Level<S>,
    tasks: usize,
    nodes: impl Fn(usize) -> Cow<'n, [u32]>,
    mut work: impl FnMut(Range<usize>, &Level<S>) -> Result<()>,
) -> Result<()> {
    let Some(shelved) = level.rows.shelved() else { return work(0..tasks, level) };
    let (room, mut first) = (context.window_bytes(0), 0);
    let mut window = Window::default();
    while first < tasks {
        let (mut members, mut filled, mut end) = (Vec::new(), 0, first);
        while let Some(more) = (end < tasks).then(|| nodes(end)) {
            filled += shelved.shelf.cost(&more) + 8 * more.len();
            if filled > room {
                break;
            }
            members.extend_from_slice(&more);
            end += 1;
        }
        if end == first {
            work(first..first + 1, level)?;
        } else {
            window.gather(context.team, &shelved.shelf, &members)?;
            work(first..end, &level.with_rows(&*shelved.view(&window)))?;
        }
        first = end.max(first + 1);
    }
    Ok(())
}
