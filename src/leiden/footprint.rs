//! What a run needs of memory, and what it keeps on disk to stay within its budget. `docs/performance.md` has the
//! formula. No choice here changes a label.

use super::forecast;
use super::setup::Problem;
use crate::graph::Reader;
use crate::plan::Shape;
use crate::runtime::{Arena, Budget, cores, recover};
use crate::store::Traffic;
use crate::{Algorithm, Graph, Options, Result};
use std::sync::Arc;

/// The memory of a whole process that makes a run, in bytes. See [`memory`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Memory {
    /// The expected peak with everything in memory.
    pub in_memory: usize,
    /// The smallest [`max_memory`](Options::max_memory) that the run accepts.
    pub least: usize,
}

/// Predicts the peak resident size of this process, if it went on to make one run of Leiden or Louvain with these
/// `options`. Options that make graphs of their own, such as trials, need more, and say so when they start.
pub fn memory(graph: &Graph, options: &Options) -> Result<Memory> {
    options.validate_for(graph)?;
    let (footprint, budget) = (Footprint::of(&Problem::new(graph, options), options), options.budget_for(graph));
    // Sampling may leave an index behind, which a run in memory would not have.
    let before = graph.room(&budget);
    let least = before.bound_for(footprint.least(1, &budget) + graph.scan_bytes());
    let expected = footprint.expected(recover(|| forecast::overlap(graph))?) + graph.mapped_bytes() + graph.id_bytes();
    Ok(Memory { in_memory: before.bound_for(expected).max(least), least })
}

/// How a run uses memory.
pub(super) struct Regime<'a> {
    pub reader: Reader<'a>,
    pub threads: usize,
    pub arena: Arena,
    pub ration: Ration,
}

/// What the phases need to know to keep to the budget.
pub(super) struct Ration {
    pub budget: Budget,
    pub traffic: Arc<Traffic>,
    pub least_window: usize,
    /// What the workers may lease during a phase.
    pub scratch: usize,
}

pub(super) struct Footprint<'a> {
    graph: &'a Graph<'a>,
    options: &'a Options,
    input: Shape,
    /// The bytes of a sum, and of a coarse arc.
    pub sum: usize,
    threads: usize,
}

impl<'a> Footprint<'a> {
    pub fn of(problem: &Problem<'a>, options: &'a Options) -> Self {
        let (graph, grain) = (problem.graph, options.plan.grain);
        let input = Shape { nodes: graph.nodes(), arcs: graph.arcs() };
        let is_narrow = 2 * graph.edges() + graph.nodes() as u64 <= grain.narrow_up_to
            && problem.node_weights.is_empty()
            && crate::rows::unit_scale(graph).is_some();
        let threads = if input.work() < grain.parallel_from { 1 } else { options.threads.unwrap_or_else(cores) };
        Self { graph, options, input, sum: if is_narrow { 4 } else { 8 }, threads }
    }

    /// Fails if the run cannot fit at all.
    pub fn regime(&self) -> Result<Regime<'a>> {
        let (graph, budget) = (self.graph, self.options.budget_for(self.graph));
        let ration = |threads: usize| Ration {
            budget: budget.clone(),
            traffic: graph.traffic().clone(),
            least_window: graph.least_window(),
            scratch: self.scratch(threads),
        };
        let is_locale = self.options.algorithm == Algorithm::Locale;
        if is_locale {
            graph.hold(&budget, "Locale", self.most() + (100 + 24 * self.options.cardinality) * self.input.nodes)?;
        }
        if is_locale || graph.fits(&budget, self.most()) {
            let (threads, arena) = (self.threads, Arena::pooled(self.most().min(1 << 30)));
            return Ok(Regime { reader: graph.in_memory(), threads, arena, ration: ration(threads) });
        }

        let room = graph.room(&budget);
        room.require(
            if self.options.levels { "clustering with --levels" } else { "clustering" },
            self.least(1, &budget),
        )?;
        let threads = (1..=self.threads).rfind(|&threads| self.least(threads, &budget) <= room.most).unwrap_or(1);
        // The input stays in memory if that leaves the coarse levels a quarter as much.
        let (working, mapped) = (self.working(threads) + graph.id_bytes(), graph.mapped_bytes());
        let is_resident = !graph.is_smaller_on_disk(&budget)
            || (budget.most_rows.is_none() && working + graph.least_window() + mapped + mapped / 4 <= room.planned);
        let held = if is_resident { mapped } else { graph.shelf_bytes() - graph.least_window() };
        let arena = Arena::exact(
            room,
            self.heap(threads) + graph.id_bytes() + held,
            self.least(threads, &budget) + 64 * self.input.nodes,
        );
        let reader = if is_resident { graph.in_memory() } else { graph.on_disk(0)? };
        Ok(Regime { reader, threads, arena, ration: ration(threads) })
    }

    /// With all rows on disk that can be.
    fn least(&self, threads: usize, budget: &Budget) -> usize {
        let graph = self.graph;
        let rows = if graph.is_smaller_on_disk(budget) {
            graph.shelf_bytes()
        } else {
            graph.mapped_bytes() + graph.least_window()
        };
        self.working(threads) + graph.id_bytes() + rows
    }

    /// Beside the input, whatever the graph: several coarse levels may be alive, and none need be much smaller.
    fn most(&self) -> usize {
        self.working(self.threads) + 128 * self.input.nodes + 4 * self.sum * self.input.arcs
    }

    /// Beside the input, with all in memory and with this [overlap](forecast::overlap). The factors are fitted to
    /// measured peaks.
    fn expected(&self, overlap: f64) -> usize {
        let (Shape { nodes, arcs }, sum) = (self.input, self.sum as f64);
        // Nodes of low degree make small clusters, and so many coarse nodes.
        let coarse_nodes = (0.72 / (arcs as f64 / nodes.max(1) as f64).sqrt()).min(0.45);
        let tables = (12.0 + 2.0 * sum + (26.0 + 6.0 * sum) * coarse_nodes) * nodes as f64;
        // Where hardly any neighbours overlap, the next levels are nearly as large as the first.
        let slow = 1.5 * (1.0 - 6.0 * nodes as f64 / arcs.max(1) as f64).max(0.0) * libm::exp(-50.0 * overlap);
        let coarse_arcs = ((1.0 - overlap).powi(2) + slow) * sum * arcs as f64;
        // Where neighbours overlap, communities and clusters are large, and so are the workers' lists.
        let tasks = (self.threads.min(cores()) * self.task()).min(self.input.work());
        (tables + coarse_arcs + (6.0 + 13.0 * overlap) * tasks as f64) as usize
    }

    /// All but rows.
    fn working(&self, threads: usize) -> usize {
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
    fn task(&self) -> usize {
        self.options.plan.grain.giant_work(self.input).min(self.input.work())
    }

    /// What workers lease: the arcs inside their communities.
    fn scratch(&self, threads: usize) -> usize {
        threads.min(cores()) * self.task() * (4 + self.sum)
    }

    /// What lies outside the arena: lists of tasks and moves, and the workers' tables for a task and for a row.
    fn heap(&self, threads: usize) -> usize {
        let Self { input: input @ Shape { nodes, .. }, sum, .. } = *self;
        let (longest, hub_degree) = (self.graph.summary().max_degree, self.options.plan.grain.hub_degree(input));
        let members = (4 * self.task() * nodes / input.work().max(1)).min(self.task() / 2);
        let row = 32 * hub_degree.min(longest.max(nodes / 16));
        let worker = (input.work() * sum / 4).min(6 << 20) + (20 + 5 * sum) * members + row;
        let hub = if longest > hub_degree { 3 * (4 + sum) * longest } else { 0 };
        let levels = if self.options.levels { 80 * nodes } else { 0 };
        let admitted = if self.options.max_size.is_some() { 8 * nodes } else { 0 };
        3 * nodes / 2
            + input.work() / 64
            + hub
            + levels
            + admitted
            + threads.min(cores()) * worker
            + threads * (128 << 10)
    }
}
