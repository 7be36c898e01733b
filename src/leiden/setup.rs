//! From a graph and an objective to the first level: integer weights, sizes and a price.

use super::context::Context;
use super::footprint::Footprint;
use super::level::Level;
use super::regime::{Ration, Regime};
use crate::model::{Model, NullModel};
use crate::rows::{Input, InputRows};
use crate::runtime::{Latch, Recorder, Team, recover};
use crate::score::Sizes;
use crate::simd::{Sum, Vectors};
use crate::{Algorithm, Graph, Monitor, Options, Result};
use std::time::Duration;

/// A graph with what its nodes stand for.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub graph: &'a Graph<'a>,
    /// The sizes under CPM. Empty is 1 for each node.
    pub node_weights: &'a [f64],
    /// The sizes, if they have facets.
    pub null: Option<&'a NullModel>,
    /// What each node counts towards the size limit. Empty is 1 for each.
    pub counts: &'a [u32],
    /// Not 0 for a node that never moves. Empty if there is none.
    pub pinned: &'a [u8],
    /// Takes the place of the threads, for a projection.
    pub recorder: Option<&'a Recorder>,
}

impl<'a> Problem<'a> {
    pub fn new(graph: &'a Graph, options: &'a Options) -> Self {
        Self {
            graph,
            node_weights: options.node_weights.as_deref().unwrap_or_default(),
            null: options.null.as_deref(),
            counts: &[],
            pinned: &[],
            recorder: None,
        }
    }

    pub fn sizes(&self) -> Sizes<'a> {
        Sizes { node_weights: self.node_weights, null: self.null }
    }
}

/// Work on a first level with sums of either width.
pub(super) trait Work {
    type Output;

    fn run<S: Sum>(self, context: &Context<S>, input: &Level<S>) -> Result<Self::Output>;
}

/// Also returns the time spent in parallel regions.
pub(super) fn run<J: Work>(
    problem: &Problem,
    options: &Options,
    monitor: &dyn Monitor,
    vectors: Vectors,
    work: J,
) -> Result<(J::Output, Duration)> {
    let footprint = Footprint::of(problem, options);
    let Regime { reader, threads, arena, ration } = recover(|| Regime::choose(&footprint))?;
    let vectors = vectors.for_table(problem.graph.nodes() + threads * options.plan.grain.block_nodes);
    let lead = |team: &Team| {
        team.warm_up(footprint.warmed());
        let setup = Setup { problem, options, monitor: &Latch::new(monitor), team, vectors, ration };
        let output = match Input::of(reader, footprint.sum == size_of::<u32>(), vectors) {
            Input::Narrow(rows) => setup.start(&rows, work),
            Input::Wide(rows) => setup.start(&rows, work),
        }?;
        Ok((output, team.parallel_time()))
    };
    match problem.recorder {
        Some(recorder) => Team::record(recorder, threads, arena, lead),
        None => Team::run(threads, arena, lead),
    }
}

struct Setup<'a> {
    problem: &'a Problem<'a>,
    options: &'a Options,
    monitor: &'a dyn Monitor,
    team: &'a Team<'a>,
    vectors: Vectors,
    ration: Ration,
}

impl Setup<'_> {
    fn start<S: Sum, J: Work>(self, rows: &InputRows<S>, work: J) -> Result<J::Output> {
        let Self {
            problem: &Problem { graph, node_weights, null, counts, pinned, .. },
            options,
            monitor,
            team,
            vectors,
            ration,
        } = self;
        let (model, sizes) = Model::new(team, options.objective, rows, node_weights, null);
        let input = Level {
            rows: &*rows.rows,
            negative: rows.negative.as_ref().map(|negative| &*negative.rows),
            sizes: &sizes.plain,
            facets: sizes.facets.as_ref(),
            counts,
            firsts: &[],
            pinned,
        };
        let mean_weight = model.volume as f64 / 2.0 / graph.edges().max(1) as f64;
        let context = Context {
            plan: if options.algorithm == Algorithm::Louvain { options.plan.baseline() } else { options.plan },
            theta: options.theta * mean_weight,
            monitor,
            loop_share: graph.summary().loop_weight / graph.absolute_weight().max(f64::MIN_POSITIVE),
            ..Context::new(team, options, model, vectors, input.shape(), ration)
        };
        work.run(&context, &input)
    }
}
