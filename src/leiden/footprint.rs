//! What a run needs of memory, beside what the process holds already. `docs/performance.md` has the formula.

use super::setup::Problem;
use crate::plan::Shape;
use crate::rows::unit_scale;
use crate::runtime::{Budget, cores};
use crate::{Graph, Options};

pub(super) struct Footprint<'a> {
    pub graph: &'a Graph<'a>,
    pub options: &'a Options,
    pub input: Shape,
    /// The bytes of a sum, and of a coarse arc.
    pub sum: usize,
    /// Those that are wanted, and the most that run at once.
    pub threads: usize,
    pub running: usize,
}

impl<'a> Footprint<'a> {
    pub fn of(problem: &Problem<'a>, options: &'a Options) -> Self {
        let (graph, grain) = (problem.graph, options.plan.grain);
        let input = Shape { nodes: graph.nodes(), arcs: graph.arcs() };
        let is_narrow = 2 * graph.edges() + graph.nodes() as u64 <= grain.narrow_up_to
            && problem.node_weights.is_empty()
            && unit_scale(graph).is_some();
        let threads = if input.work() < grain.parallel_from { 1 } else { options.threads.unwrap_or_else(cores) };
        let running = if threads > 1 { threads.min(cores()) } else { 1 };
        Self { graph, options, input, sum: if is_narrow { 4 } else { 8 }, threads, running }
    }

    /// With all rows on disk that can be.
    pub fn least(&self, threads: usize, budget: &Budget) -> usize {
        let graph = self.graph;
        let rows = if graph.is_smaller_on_disk(budget) {
            graph.shelf_bytes()
        } else {
            graph.mapped_bytes() + graph.least_window()
        };
        self.working(threads) + graph.id_bytes() + rows
    }

    /// Beside the input, whatever the graph: several coarse levels may be alive, and none need be much smaller.
    pub fn most(&self) -> usize {
        self.working(self.threads) + 128 * self.input.nodes + 4 * self.sum * self.input.arcs
    }

    /// All but rows.
    pub fn working(&self, threads: usize) -> usize {
        self.tables(threads) + self.heap(threads)
    }

    /// What is leased, as long as each level has at most about half the nodes of the last, isolated ones aside.
    fn tables(&self, threads: usize) -> usize {
        let Self { input: Shape { nodes, .. }, sum, .. } = *self;
        // The sizes, and the labels of two earlier climbs.
        let lasting = sum + 8 + if self.options.max_size.is_some() { 4 } else { 0 };
        // Refinement needs the most: positions, members and their marks, and then the clusters of one giant community
        // or the workers' arcs.
        let refinement = 9 * nodes + (4 * sum * nodes).max(self.scratch(threads) + 2 * nodes);
        // Or else the top levels do, which have a node for each component. An isolated node is in all that are kept.
        let summary = self.graph.summary();
        let top = 14 * nodes + 5 * (sum + 8) * summary.most_components(nodes);
        lasting * nodes + refinement.max(top) + 7 * (sum + 8) * summary.isolated_nodes
    }

    /// The most work in one task of refinement.
    pub fn task(&self) -> usize {
        self.options.plan.grain.giant_work(self.input).min(self.input.work())
    }

    /// What workers lease: the arcs inside their communities.
    pub fn scratch(&self, threads: usize) -> usize {
        threads.min(self.running) * self.task() * (4 + self.sum)
    }

    /// What lies outside the arena: lists of tasks and moves, and the workers' tables for a task and for a row.
    pub fn heap(&self, threads: usize) -> usize {
        let Self { input: input @ Shape { nodes, .. }, sum, .. } = *self;
        let (longest, hub_degree) = (self.graph.summary().max_degree, self.options.plan.grain.hub_degree(input));
        let members = (4 * self.task() * nodes / input.work().max(1)).min(self.task() / 2);
        let row = 32 * hub_degree.min(longest.max(nodes / 16));
        let worker = (input.work() * sum / 4).min(6 << 20) + (20 + 5 * sum) * members + row;
        let hub = if longest > hub_degree { 3 * (4 + sum) * longest } else { 0 };
        let levels = if self.options.levels { 80 * nodes } else { 0 };
        let admitted = if self.options.max_size.is_some() { 8 * nodes } else { 0 };
        let lists = 3 * nodes / 2 + input.work() / 64;
        let workers = threads.min(self.running) * worker + threads * (128 << 10);
        lists + workers + hub + levels + admitted
    }
}
