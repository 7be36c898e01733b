//! A first iteration on real weights that climbs in 32-bit sums, and is finished in exact ones.
//!
//! The draft rounds weights down and sizes up, so whatever its refinement merges gains in exact terms too, and
//! its communities are γ-connected. It may miss merges. The exact graph of its communities therefore
//! climbs on, which makes them γ-separated and gives the quality.

use super::aggregate::Aggregate;
use super::clustering::Clustering;
use super::context::{Context, Level};
use super::contract::contract;
use super::levels::{self, Outcome};
use super::setup::{Problem, Run};
use crate::kernel::{Sketch, Sum, Weight};
use crate::parallel::Stream;
use crate::{Algorithm, Objective, Phase, Result};

/// The mean weight of an arc is below this many units, which leaves room for weights 512 times as high.
/// More would spread more coarse weights over several arcs.
const MOST_UNITS: u64 = 128;
/// It must have this many, as rounding takes half a unit on average.
const LEAST_UNITS: u64 = 16;
/// Beyond this, and under CPM, the graph of the communities is often nearly as large as the input.
const MOST_RESOLUTION: f64 = 10.0;
/// A hub dominates if its volume takes this share of what its neighbours would gain. Rounding would take the rest.
const DOMINANT: f64 = 0.25;
/// A node is faint if it has a choice to make and its arcs have fewer units on average.
const FAINT_UNITS: u64 = 8;
/// One node in this many may be faint.
const MOST_FAINT: usize = 32;

/// Room for the sketch, if a draft suits the run. `scale` takes its weights to fixed point.
pub(super) fn blank_sketch(run: &Run, scale: f64) -> Option<Sketch> {
    let Run { problem: Problem { graph, pinned, .. }, options, team, .. } = *run;
    let (nodes, arcs) = (graph.nodes(), graph.targets().len());
    let suits = options.algorithm == Algorithm::Leiden
        && matches!(options.objective, Objective::Modularity(..=MOST_RESOLUTION));
    if !suits || !pinned.is_empty() || nodes + arcs < options.grain.draft_from {
        return None;
    }
    // Each size may gain a unit by rounding up, and the total weight is not exact.
    let most = (MOST_UNITS * arcs as u64).min(0xfff0_0000u64.saturating_sub(nodes as u64));
    let volume = (2.0 * (graph.total_weight() * scale)) as u64;
    let shift = (0..u64::BITS).find(|shift| volume >> shift < most)?;
    (volume >> shift >= LEAST_UNITS * arcs as u64).then(|| Sketch::unfilled(team, arcs, shift))
}

/// Whether the `sketch` is close to the weights.
fn is_faithful<W: Weight>(context: &Context<W::Sum>, input: &Level<W>, sketch: &Sketch) -> bool {
    let (hub_degree, price, shift) = (input.hub_degree(&context.grain), context.prices.exact, sketch.shift);
    // A dominant hub is as bad as all nodes being faint.
    let blur = |node: usize| match (input.rows.degree(node as u32), input.sizes[node]) {
        (degree, size) if degree > hub_degree && price * size.real() > DOMINANT => input.nodes(),
        (degree, size) => usize::from((degree > 1) & (size.into() >> shift < FAINT_UNITS * degree as u64)),
    };
    let faint: usize = context.team.ranges(input.nodes(), |nodes| nodes.map(blur).sum::<usize>()).iter().sum();
    // Rounding alone takes less than a unit from an arc.
    sketch.loss() <= input.rows.arcs() as u64 && faint <= input.nodes() / MOST_FAINT
}

/// One iteration from singletons, if the context has a faithful sketch.
pub(super) fn climb<W: Weight>(
    context: &Context<W::Sum>,
    input: &Level<W>,
    random: Stream,
) -> Result<Option<Outcome<W::Sum>>> {
    let Some(sketch) = context.sketch.take().filter(|sketch| is_faithful(context, input, sketch)) else {
        return Ok(None);
    };
    let (team, shift) = (context.team, sketch.shift);
    let sizes = team.tabulate(input.nodes(), |node| ((input.sizes[node].into() - 1) >> shift) as u32 + 1);
    let level = Level { rows: sketch.rows(&input.rows), sizes: &sizes, counts: input.counts, firsts: &[], pinned: &[] };
    let draft = context.narrowed(shift, |context| levels::climb(context, &level, None, random, false))?;
    drop((sketch, sizes));

    let Outcome { clustering: Clustering { mut labels, counts, firsts, .. }, moved, mut levels } = draft;
    let graph = context.phase(Phase::Aggregate, || {
        let (graph, sizes) = contract(context, input, &mut labels, counts.len());
        Ok(Aggregate { graph, sizes, counts, firsts, pinned: Default::default() })
    })?;
    let mut outcome = levels::climb_on(context, graph, labels, random.fork(u64::MAX - 1))?;
    levels.append(&mut outcome.levels);
    Ok(Some(Outcome { moved: moved || outcome.moved, levels, ..outcome }))
}
