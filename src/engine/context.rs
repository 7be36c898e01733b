//! What every phase of a run is given.

use super::moving::Agenda;
use super::setup::{Problem, Run};
use crate::kernel::{Arcs, List, Row, Rows, Sketch, Sum, Tally, Vectors, Weight, prefetch};
use crate::monitor::poll;
use crate::objective::Prices;
use crate::parallel::{PerWorker, Team};
use crate::{Monitor, Options, Phase, Progress, Result, Timings};
use std::cell::Cell;
use std::time::{Duration, Instant};

/// How work is cut up. It shapes the result, so it follows the graph and never the threads. Tests
/// make it fine enough for a graph of ten nodes to take every parallel path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grain {
    /// A level with fewer nodes plus arcs moves its nodes in sequence.
    pub parallel_from: usize,
    /// The most nodes plus arcs in a block of local moving.
    pub block: usize,
    /// The most nodes in a block. Each worker has room for a copy of that many.
    pub block_nodes: usize,
    /// The most sub-rounds in a round, other than the opening.
    pub sub_rounds: usize,
    /// After a round with no more moves than this, the level is finished in sequence.
    pub tail: u64,
    /// The fewest arcs for which a row or a community is shared among the workers.
    pub shared_from: usize,
    /// Nodes plus arcs in a task of refinement or aggregation.
    pub task: usize,
    /// The fewest nodes plus arcs in a block.
    pub least_block: usize,
    /// An unweighted graph with at most this many nodes plus arcs has sums of 32 bits.
    pub narrow_up_to: u64,
    /// The first iteration returns to the finest level with this many times fewer nodes plus arcs than the input.
    pub camp_shrink: usize,
    /// The fewest nodes plus arcs for which iterations on real weights are drafted.
    pub draft_from: usize,
}

impl Default for Grain {
    fn default() -> Self {
        Self {
            parallel_from: 1 << 15,
            block: 1 << 14,
            block_nodes: 1 << 12,
            sub_rounds: 8,
            tail: 32,
            shared_from: 1 << 16,
            least_block: 1 << 10,
            narrow_up_to: u32::MAX.into(),
            task: 1 << 13,
            camp_shrink: 6,
            draft_from: 1 << 18,
        }
    }
}

/// A degree of this many times the mean is high. From singletons, such nodes go first in local moving
/// and in refinement. They seed cores, which the other nodes can then join at once.
pub(super) const HIGH_DEGREE: usize = 4;

/// The graph of one level.
#[derive(Clone, Copy)]
pub(super) struct Level<'a, W: Weight> {
    pub rows: Rows<'a, W>,
    /// What each node adds to its community's volume.
    pub sizes: &'a [W::Sum],
    /// How many input nodes each node stands for, and the first of them. Empty on the input graph.
    pub counts: &'a [u32],
    pub firsts: &'a [u32],
    /// Not 0 for a node that never moves. Empty if there is none.
    pub pinned: &'a [u8],
}

impl<'a, W: Weight> Level<'a, W> {
    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.rows.nodes()
    }

    #[inline(always)]
    pub fn count(&self, node: u32) -> u32 {
        self.counts.get(node as usize).map_or(1, |&count| count)
    }

    #[inline(always)]
    pub fn first(&self, node: u32) -> u32 {
        self.firsts.get(node as usize).map_or(node, |&first| first)
    }

    /// The row of the member at `position`. Asks for the memory of those that follow: first their
    /// bounds, then their rows.
    #[inline(always)]
    pub fn member_row(&self, members: &[u32], position: usize) -> Row<'a, W> {
        const AHEAD: usize = 24;
        if let Some(&[near, .., far]) = members.get(position + AHEAD / 2..position + AHEAD + 1) {
            self.rows.prefetch_bounds(far);
            prefetch(self.sizes, far as usize);
            self.rows.row(near).prefetch();
        }
        self.rows.row(members[position])
    }

    /// Nodes plus arcs: the cost of one sweep.
    pub fn work(&self) -> usize {
        self.nodes() + self.rows.arcs()
    }

    /// A node with more arcs is a hub, whose row the whole team reads.
    pub fn hub_degree(&self, grain: &Grain) -> usize {
        (self.rows.arcs() / 1024).min(1 << 20).max(grain.shared_from)
    }

    /// A community or cluster with more nodes plus arcs is too much for one task.
    pub fn giant_work(&self, grain: &Grain) -> usize {
        (self.work() / 8).min(1 << 21).max(grain.shared_from)
    }

    /// How many nodes of average degree make a task.
    pub fn task_nodes(&self, grain: &Grain) -> usize {
        (grain.task * self.nodes() / self.work().max(1)).max(1)
    }
}

/// A worker's reusable memory. None of it grows with the number of nodes.
#[derive(Default)]
pub(super) struct Buffers<S> {
    pub arcs: Arcs<S>,
    #[cfg(target_arch = "x86_64")]
    pub sheet: crate::kernel::Sheet,
    pub tally: Tally<S>,
    /// What a filter kept, and what a tally merged.
    pub kept: List<S>,
    pub merged: List<S>,
    pub nodes: Vec<u32>,
    pub values: Vec<S>,
    pub agenda: Agenda,
}

pub(super) struct Context<'a, S: Sum> {
    pub team: &'a Team<'a>,
    pub options: &'a Options,
    pub grain: Grain,
    pub vectors: Vectors,
    pub prices: Prices,
    /// θ in fixed-point weight.
    pub theta: f64,
    /// Twice the total edge weight, in fixed point.
    pub volume: u64,
    /// The nodes plus arcs of the input.
    pub work: usize,
    pub buffers: PerWorker<Buffers<S>>,
    /// The weights for a [`draft`](super::draft), until it takes them.
    pub sketch: Cell<Option<Sketch>>,
    pub monitor: &'a dyn Monitor,
    pub iteration: Cell<usize>,
    pub level: Cell<usize>,
    pub timings: Cell<Timings>,
}

impl<'a, S: Sum> Context<'a, S> {
    pub fn new(run: &Run<'a>, price: f64, volume: u64) -> Self {
        let Run { problem: &Problem { graph, .. }, options, monitor, team, vectors } = *run;
        Self {
            team,
            options,
            grain: options.grain,
            vectors: vectors.for_table(graph.nodes() + team.threads() * options.grain.block_nodes),
            prices: Prices::new(price),
            theta: options.theta * (volume as f64 / 2.0 / graph.edges().max(1) as f64),
            volume,
            work: graph.nodes() + graph.targets().len(),
            buffers: PerWorker::new(team, Buffers::default),
            sketch: Cell::default(),
            monitor,
            iteration: Cell::new(0),
            level: Cell::new(0),
            timings: Cell::default(),
        }
    }

    /// Runs `body` in 32-bit sums, whose unit is `2^shift` of these.
    pub fn narrowed<T>(&self, shift: u32, body: impl FnOnce(&Context<u32>) -> T) -> T {
        let Self { team, options, grain, vectors, work, monitor, .. } = *self;
        let narrow = Context {
            team,
            options,
            grain,
            vectors,
            prices: Prices::new(libm::ldexp(self.prices.exact, shift as i32)),
            theta: libm::ldexp(self.theta, -(shift as i32)),
            volume: self.volume >> shift,
            work,
            buffers: PerWorker::new(team, Buffers::default),
            sketch: Cell::default(),
            monitor,
            iteration: self.iteration.clone(),
            level: self.level.clone(),
            timings: self.timings.clone(),
        };
        let result = body(&narrow);
        self.timings.set(narrow.timings.get());
        result
    }

    /// Reports progress, and fails if the run was cancelled.
    pub fn poll(&self, phase: Phase, done: usize, total: usize) -> Result<()> {
        let (iteration, level) = (self.iteration.get(), self.level.get());
        poll(self.monitor, &Progress { phase, iteration, level, done: done as u64, total: total as u64 })
    }

    /// Runs one phase of a level and books its time. Tasks may skip their work once the run is
    /// cancelled, so the result is used only if it was not.
    pub fn phase<T>(&self, phase: Phase, body: impl FnOnce() -> Result<T>) -> Result<T> {
        self.poll(phase, 0, 0)?;
        let start = Instant::now();
        let result = body()?;
        let mut timings = self.timings.get();
        let clock: &mut Duration = match phase {
            Phase::Refine => &mut timings.refinement,
            Phase::Aggregate => &mut timings.aggregation,
            _ => &mut timings.moving,
        };
        *clock += start.elapsed();
        self.timings.set(timings);
        Ok(result)
    }
}
