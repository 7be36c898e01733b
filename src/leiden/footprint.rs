//! What a run needs of memory, beside what the process holds already. `docs/performance.md` has the formula.

use super::setup::Problem;
use crate::model::{Form, NullModel};
use crate::plan::Shape;
use crate::rows::unit_scale;
use crate::runtime::{Budget, cores, useful_threads};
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
    pub is_projected: bool,
}

impl<'a> Footprint<'a> {
    pub fn of(problem: &Problem<'a>, options: &'a Options) -> Self {
        let (graph, grain) = (problem.graph, options.plan.grain);
        let input = Shape { nodes: graph.nodes(), arcs: graph.arcs() };
        let parts = std::iter::once(graph).chain(graph.negative());
        let degrees: u64 = parts.map(|part| part.arcs() as u64 + part.self_loops()).sum();
        let is_narrow = degrees + graph.nodes() as u64 <= grain.narrow_up_to
            && problem.node_weights.is_empty()
            && unit_scale(graph).is_some();
        let (threads, running) = match options.threads {
            _ if input.work() < grain.parallel_from => (1, 1),
            Some(threads) if threads == 1 || problem.recorder.is_some() => (threads, threads),
            wanted => {
                let threads = useful_threads(wanted);
                (threads, threads.min(cores()))
            }
        };
        Self {
            graph,
            options,
            input,
            sum: if is_narrow { 4 } else { 8 },
            threads,
            running,
            is_projected: problem.recorder.is_some(),
        }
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
        self.working(self.threads) + 128 * self.input.nodes + 4 * self.sum * self.all_arcs() + 2 * self.facets()
    }

    /// What the workers touch before the run: about what a first level leases. A large graph has pages for them all in
    /// each of its tables.
    pub fn warmed(&self) -> usize {
        let first_level = (12 + 2 * self.sum) * self.input.nodes + self.sum * self.input.arcs / 2;
        if self.running > 1 { first_level.min(self.running << 22) } else { 0 }
    }

    /// The negative ones too.
    pub fn all_arcs(&self) -> usize {
        self.input.arcs + self.graph.negative().map_or(0, Graph::arcs)
    }

    /// All but rows.
    pub fn working(&self, threads: usize) -> usize {
        self.tables(threads) + self.heap(threads) + self.leased_facets()
    }

    /// The sizes of the nodes, the volumes of communities and clusters, and the same for the levels above.
    pub fn facets(&self) -> usize {
        self.leased_facets() + self.listed_facets()
    }

    fn leased_facets(&self) -> usize {
        let is_paired = matches!(self.form(), Some(Form::Crossed | Form::Opposed));
        self.input.nodes
            * if self.graph.negative().is_some() {
                80
            } else if is_paired {
                56
            } else {
                0
            }
    }

    fn listed_facets(&self) -> usize {
        let Some(Form::Layers(layers)) = self.form() else { return 0 };
        let (nodes, amounts) = (self.input.nodes, NullModel::amounts_for(self.graph));
        let pages = amounts.min(nodes * layers.div_ceil(64));
        4 * (40 * nodes + 10 * amounts + 16 * pages)
    }

    fn form(&self) -> Option<Form> {
        NullModel::form(self.graph, self.options.objective)
    }

    /// What is leased, as long as each level has at most about half the nodes of the last, isolated ones aside.
    fn tables(&self, threads: usize) -> usize {
        let Self { input: Shape { nodes, .. }, sum, .. } = *self;
        // The sizes, and the labels of two earlier climbs.
        let lasting = sum + 8 + if self.options.max_size.is_some() { 4 } else { 0 };
        // Refinement has positions, members and their marks, and then the clusters of one giant community
        // or the workers' arcs.
        let refinement = 9 * nodes + (4 * sum * nodes).max(self.scratch(threads) + 2 * nodes);
        // Local moving lists the neighbours of those that move, in lists that grow by doubling.
        let moving = (5 + sum) * nodes + 8 * self.options.plan.busy_sub_round(self.input);
        // Or else the top levels need the most, which have a node for each component. An isolated node is in all that are kept.
        let summary = self.graph.summary();
        let top = 14 * nodes + 5 * (sum + 8) * summary.most_components(nodes);
        lasting * nodes + refinement.max(moving).max(top) + 7 * (sum + 8) * summary.isolated_nodes
    }

    /// The most work in one task of refinement.
    pub fn task(&self) -> usize {
        self.options.plan.grain.giant_community(self.input).min(self.input.work())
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
        let giants = (4 + sum) * self.options.plan.grain.group_arcs(input) / 2;
        let lists = 3 * nodes / 2 + input.work() / 64;
        let workers = threads.min(self.running) * worker + threads * (128 << 10);
        let negative = 48 * self.graph.negative().map_or(0, |negative| negative.summary().max_degree);
        lists + workers + hub.max(giants) + levels + self.listed_facets() + threads.min(self.running) * negative
    }
}
