//! Passes over a graph's rows that keep to the memory budget. Their results do not depend on where the rows are.

use super::view::Decoded;
use super::{Block, Graph, Row, Storage, View};
use crate::Result;
use crate::runtime::{Arena, Team, cut_by_weight, map_tasks, piece, pool_threads};
use crate::store::{Shelf, Waves, Window};
use parking_lot::Mutex;
use std::ops::Range;

/// The most nodes plus arcs in a block, unless it is one row.
const BLOCK_WORK: usize = if cfg!(test) { 1 << 10 } else { 1 << 16 };

#[derive(Clone)]
pub(crate) struct Reader<'g> {
    pub graph: &'g Graph<'g>,
    /// Where the rows are, unless they are in memory.
    pub shelf: Option<Shelf>,
    pub(super) window: usize,
}

/// How [`Reader::fold_groups`] sums up a group of nodes.
pub(crate) trait GroupFold: Sync {
    type State: Send;
    type Output: Send;

    fn open(&self, group: usize) -> Self::State;
    fn add(&self, group: usize, state: &mut Self::State, row: Row);
    fn close(&self, group: usize, state: Self::State) -> Self::Output;
}

impl Reader<'_> {
    /// The most nodes for each thread whose sums [`fold_runs`](Self::fold_runs) holds at a time.
    pub const FOLDED_NODES: usize = 1 << 16;

    /// The number of arcs of a `run` of nodes.
    pub fn arcs(&self, run: &Range<u32>) -> usize {
        match (&self.shelf, &self.graph.storage) {
            (Some(shelf), _) => shelf.index.arcs.of_run(run).len(),
            (None, Storage::Compressed(rows)) => rows.index.arcs.of_run(run).len(),
            (None, Storage::Plain { offsets, .. }) => {
                (offsets[run.end as usize] - offsets[run.start as usize]) as usize
            }
        }
    }

    /// Cuts the `nodes` into those of blocks.
    pub fn blocks(&self, nodes: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        Self::blocks_by(nodes, |run| self.arcs(run))
    }

    /// The same, if a run of them has so many `arcs`.
    pub(super) fn blocks_by(
        nodes: Range<u32>,
        arcs: impl Fn(&Range<u32>) -> usize,
    ) -> impl Iterator<Item = Range<u32>> {
        cut_by_weight(nodes, BLOCK_WORK, move |run| arcs(run) + run.len())
    }

    /// Calls `visit(view, run)` for the run of each block of the `nodes`, in order.
    pub(super) fn views(&self, nodes: Range<u32>, mut visit: impl FnMut(View, Range<u32>) -> Result<()>) -> Result<()> {
        let mut window = Window::default();
        self.blocks(nodes).try_for_each(|run| {
            self.shelf.iter().try_for_each(|shelf| window.read_run(shelf, run.clone()))?;
            visit(self.graph.view(self.shelf.is_some().then_some(&window)), run)
        })
    }

    /// Visits the `nodes` in order, a block at a time.
    pub fn scan(&self, nodes: Range<u32>, mut visit: impl FnMut(Block) -> Result<()>) -> Result<()> {
        let mut decoded = Decoded::default();
        self.views(nodes, |view, run| visit(view.block(run, &mut decoded)))
    }

    pub fn each_row(&self, nodes: Range<u32>, mut visit: impl FnMut(Row)) -> Result<()> {
        self.scan(nodes, |block| {
            block.rows().for_each(&mut visit);
            Ok(())
        })
    }

    /// Sums up fixed runs of nodes on the current rayon pool, and lets `take` have the sums in order. So they do not
    /// depend on the threads.
    pub fn fold_runs<T: Default + Send>(
        &self,
        add: impl Fn(&mut T, Row) + Sync,
        mut take: impl FnMut(T),
    ) -> Result<()> {
        self.try_fold_runs(add, |sum| {
            take(sum);
            Ok(())
        })
    }

    /// The same, until `take` fails.
    pub fn try_fold_runs<T: Default + Send>(
        &self,
        add: impl Fn(&mut T, Row) + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        const NODES: usize = 2048;
        let (nodes, width) = (self.graph.nodes(), Self::FOLDED_NODES / NODES * pool_threads(self.graph.arcs()));
        let fold = |task: usize| {
            let (run, mut sum) = (piece(task, NODES, nodes), T::default());
            self.each_row(run.start as u32..run.end as u32, |row| add(&mut sum, row)).map(|()| sum)
        };
        for first in (0..nodes.div_ceil(NODES)).step_by(width) {
            let tasks = width.min(nodes.div_ceil(NODES) - first);
            let sums = map_tasks(tasks, self.graph.arcs(), |task| fold(first + task));
            sums.into_iter().try_for_each(|sum| sum.and_then(&mut take))?;
        }
        Ok(())
    }

    /// Sums up each run of `members` between two `starts`, in its order, on the current rayon pool.
    pub fn fold_groups<F: GroupFold>(&self, members: &[u32], starts: &[usize], fold: &F) -> Result<Vec<F::Output>> {
        let mut groups = Groups { reader: self, members, starts, fold, done: Vec::new(), open: None };
        let Some(shelf) = &self.shelf else {
            return groups.advance(0..members.len(), Some(self.graph.view(None))).map(|()| groups.done);
        };
        let arena = Arena::exact(self.graph.budget.room(), 0, 0);
        Team::run(rayon::current_num_threads(), arena, |team| {
            let stretch = (members.len() >> 16).max(1);
            let cuts: Vec<usize> = (0..members.len()).step_by(stretch).chain([members.len()]).collect();
            let mut waves = Waves::plan(team, shelf, members, &cuts, self.window);
            waves.deal(team, members, 1, &self.graph.budget)?;
            for (wave, positions) in waves.positions().into_iter().enumerate() {
                let view = waves.load(team, wave, members)?.map(|window| self.graph.view(Some(window)));
                groups.advance(positions, view)?;
            }
            groups.advance(members.len()..members.len(), None)
        })?;
        Ok(groups.done)
    }
}

struct Groups<'a, F: GroupFold> {
    reader: &'a Reader<'a>,
    members: &'a [u32],
    starts: &'a [usize],
    fold: &'a F,
    done: Vec<F::Output>,
    /// The state of the group in which the last wave ended.
    open: Option<F::State>,
}

impl<F: GroupFold> Groups<'_, F> {
    /// Adds the members at the next `positions`. Without a `view` of their rows, each is read by itself.
    fn advance(&mut self, positions: Range<usize>, view: Option<View>) -> Result<()> {
        const TASKS: usize = 4096;
        let Self { reader, members, starts, fold, .. } = *self;
        let first = self.done.len();
        let groups = starts[..starts.len() - 1].partition_point(|&start| start <= positions.end) - first;
        let (carried, left_open, size) =
            (Mutex::new(self.open.take()), Mutex::new(None), groups.div_ceil(TASKS).max(1));
        let task = |task: usize| {
            let (mut outputs, mut decoded) = (Vec::new(), Decoded::default());
            for group in piece(task, size, groups).map(|at| first + at) {
                let carried = if group == first { carried.lock().take() } else { None };
                let mut state = carried.unwrap_or_else(|| fold.open(group));
                for &node in &members[starts[group].max(positions.start)..starts[group + 1].min(positions.end)] {
                    let add = |row: Row| fold.add(group, &mut state, row);
                    match view {
                        Some(view) => view.block(node..node + 1, &mut decoded).rows().for_each(add),
                        None => reader.each_row(node..node + 1, add)?,
                    }
                }
                match starts[group + 1] <= positions.end {
                    true => outputs.push(fold.close(group, state)),
                    false => *left_open.lock() = Some(state),
                }
            }
            Ok(outputs)
        };
        let parts: Vec<Result<Vec<F::Output>>> = map_tasks(groups.div_ceil(size), reader.graph.arcs(), task);
        self.open = left_open.into_inner();
        parts.into_iter().try_for_each(|outputs| outputs.map(|outputs| self.done.extend(outputs)))
    }
}
