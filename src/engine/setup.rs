//! From a graph and an objective to the first level: integer weights, sizes and a price.

use super::context::{Context, Level};
use super::draft;
use crate::graph::Weights;
use crate::kernel::{Rows, Sketch, Sketcher, Sum, Unit, Vectors, Weight, with_isa};
use crate::parallel::{Buffer, Team, cores};
use crate::{Graph, Monitor, Objective, Options, Result};
use std::time::Duration;

/// A graph with what its nodes stand for.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub graph: &'a Graph<'a>,
    /// The sizes under CPM. Empty is 1 for each node.
    pub node_weights: &'a [f64],
    /// What each node counts towards the size limit. Empty is 1 for each.
    pub counts: &'a [u32],
    /// Not 0 for a node that never moves. Empty if there is none.
    pub pinned: &'a [u8],
}

impl<'a> Problem<'a> {
    pub fn new(graph: &'a Graph, options: &'a Options) -> Self {
        Self { graph, node_weights: options.node_weights.as_deref().unwrap_or_default(), counts: &[], pinned: &[] }
    }
}

/// Work on a first level of any weight type.
pub(super) trait Job {
    type Output;

    /// Whether the work begins with an iteration that may be drafted.
    fn may_draft(&self) -> bool {
        false
    }

    fn run<W: Weight>(self, context: &Context<W::Sum>, input: &Level<W>, scores: &Scores) -> Result<Self::Output>;
}

/// Takes the engine's integers back to the scale of the objective.
pub(super) struct Scores {
    objective: Objective,
    /// The factors from edge weights and node weights to integers.
    edge_scale: f64,
    node_scale: f64,
    /// The sum of all degrees, in integers, and that of the node weights, as given.
    volume: f64,
    node_weight: f64,
    isolated: u64,
}

impl Scores {
    /// `inner` is the weight of the arcs inside communities, and `squares` the sum of their squared volumes.
    pub fn quality(&self, inner: f64, squares: f64) -> f64 {
        match self.objective {
            Objective::Modularity(_) if self.volume == 0.0 => 0.0,
            // Each isolated node was given size 1 and is alone.
            Objective::Modularity(resolution) => {
                (inner - resolution * ((squares - self.isolated as f64) / self.volume)) / self.volume
            }
            Objective::Cpm(resolution) => {
                (inner / self.edge_scale
                    - resolution * (squares / self.node_scale / self.node_scale - self.node_weight))
                    / 2.0
            }
        }
    }

    fn price(&self) -> f64 {
        match self.objective {
            Objective::Modularity(resolution) => resolution / self.volume.max(1.0),
            Objective::Cpm(resolution) => resolution / self.node_scale / self.node_scale * self.edge_scale,
        }
    }
}

/// The power of two that takes `total` to between 2^59 and 2^60. A power of two scales exactly, so
/// the labels do not depend on the binary exponent of the weights.
pub(super) fn fixed_point_scale(total: f64) -> f64 {
    libm::ldexp(1.0, (60 - libm::frexp(total).1).min(f64::MAX_EXP - 1))
}

/// The factor that takes every weight to 1, if they are all equal. Such a graph is clustered as one without
/// weights, which is quicker, and gives the same labels whether or not its source spelled the weights out.
fn unit_scale(team: &Team, graph: &Graph) -> Option<f64> {
    let (weights, arcs) = (graph.weights(), graph.targets().len());
    let first = (graph.is_weighted() && arcs > 0).then(|| weights.at(0))?;
    let parts = team.ranges(arcs, |mut arcs| arcs.all(|arc| weights.at(arc) == first));
    Some(first.recip()).filter(|scale| scale.is_normal() && !parts.contains(&false))
}

/// Also returns the time spent in parallel regions.
pub(super) fn run<J: Job>(
    problem: &Problem,
    options: &Options,
    monitor: &dyn Monitor,
    vectors: Vectors,
    job: J,
) -> Result<(J::Output, Duration)> {
    let (graph, arcs) = (problem.graph, problem.graph.targets().len());
    let threads =
        if arcs + graph.nodes() < options.grain.parallel_from { 1 } else { options.threads.unwrap_or_else(cores) };
    Team::run(threads, |team| {
        let run = Run { problem, options, monitor, team, vectors };
        let is_narrow =
            2 * graph.edges() + graph.nodes() as u64 <= options.grain.narrow_up_to && problem.node_weights.is_empty();
        let scale = fixed_point_scale(graph.total_weight());
        let (weights, unit_scale) =
            unit_scale(team, graph).map_or((graph.weights(), 1.0), |unit| (Weights::None, unit));
        let output = match weights {
            Weights::None if is_narrow => run.start(Unit::<u32>::many(arcs), unit_scale, job),
            Weights::None => run.start(Unit::<u64>::many(arcs), unit_scale, job),
            Weights::F32(weights) => run.start(weights, scale, job),
            Weights::F64(weights) => run.start(weights, scale, job),
        }?;
        Ok((output, team.parallel_time()))
    })
}

pub(super) struct Run<'a> {
    pub problem: &'a Problem<'a>,
    pub options: &'a Options,
    pub monitor: &'a dyn Monitor,
    pub team: &'a Team<'a>,
    pub vectors: Vectors,
}

impl Run<'_> {
    fn start<W: Weight, J: Job>(&self, weights: &[W], edge_scale: f64, job: J) -> Result<J::Output> {
        let Problem { graph, node_weights, counts, pinned } = *self.problem;
        let node_weight = if node_weights.is_empty() { graph.nodes() as f64 } else { node_weights.iter().sum() };
        let node_scale = if node_weights.is_empty() { 1.0 } else { fixed_point_scale(node_weight) };
        let rows = Rows::of(graph, weights, edge_scale);
        let mut sketch = (W::REAL && job.may_draft()).then(|| draft::blank_sketch(self, edge_scale)).flatten();
        let (sizes, volume, isolated) = self.measure(rows, node_scale, sketch.as_mut().map(Sketch::sketcher));
        let scores = Scores {
            objective: self.options.objective,
            edge_scale,
            node_scale,
            volume: volume as f64,
            node_weight,
            isolated,
        };
        job.run(
            &Context { sketch: sketch.into(), ..Context::new(self, scores.price(), volume) },
            &Level { rows, sizes: &sizes, counts, firsts: &[], pinned },
            &scores,
        )
    }

    /// Each node's size, the sum of all degrees, and the number of isolated nodes. No size is 0, so
    /// a community is empty exactly when its volume is 0.
    fn measure<W: Weight>(
        &self,
        rows: Rows<W>,
        node_scale: f64,
        sketcher: Option<Sketcher>,
    ) -> (Buffer<W::Sum>, u64, u64) {
        let Problem { graph, node_weights, .. } = *self.problem;
        let (has_loops, by_degree) =
            (graph.self_loops() > 0, matches!(self.options.objective, Objective::Modularity(_)));
        let (mut sizes, vectors) = (self.team.buffer(rows.nodes()), self.vectors);
        let totals = self.team.parts(&mut sizes, |first, sizes| {
            let (mut volume, mut isolated) = (0, 0);
            match sketcher.as_ref().filter(|_| W::REAL) {
                // SAFETY: the parts do not overlap.
                Some(sketcher) => with_isa!(vectors, |_isa| unsafe { sketcher.totals(&rows, first as u32, sizes) }),
                None => rows.totals(first as u32, sizes),
            }
            for (node, size) in (first as u32..).zip(sizes) {
                let mut degree: u64 = (*size).into();
                if has_loops {
                    degree += rows.row(node).self_loop().into();
                }
                let given = || node_weights.get(node as usize).map_or(1, |weight| (weight * node_scale) as u64);
                *size = W::Sum::cut(if by_degree { degree } else { given() }.max(1));
                volume += degree;
                isolated += u64::from(degree == 0);
            }
            (volume, isolated)
        });
        (sizes, totals.iter().map(|total| total.0).sum(), totals.iter().map(|total| total.1).sum())
    }
}
