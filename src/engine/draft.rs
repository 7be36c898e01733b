//! The first iterations on real weights, which climb in 32-bit sums and are finished in exact ones.
//!
//! A draft rounds weights down and sizes up, so whatever its refinement merges gains in exact terms too, and
//! its communities are γ-connected. It may miss merges. The exact graph of its communities therefore
//! climbs on, which makes them γ-separated and gives the quality.

use super::aggregate::Aggregate;
use super::clustering::{Clustering, volumes};
use super::communities::Communities;
use super::context::{Context, Level};
use super::contract::contract;
use super::levels::{self, Outcome};
use super::setup::{Problem, Run};
use crate::kernel::{Sketch, Sum, Weight};
use crate::parallel::{Buffer, Stream};
use crate::{Algorithm, Iterations, Objective, Phase, Result};

/// The iterations that may be drafted. Later ones gain so little that rounding would often undo it.
pub(super) const ITERATIONS: usize = 2;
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

/// The input in rounded units.
pub(super) struct Draft {
    sketch: Sketch,
    sizes: Buffer<u32>,
}

impl Draft {
    /// Takes the sketch of the context, if it has one that is close to the weights.
    pub fn new<W: Weight>(context: &Context<W::Sum>, input: &Level<W>) -> Option<Self> {
        // Rounding alone takes less than a unit from an arc.
        let sketch = context.sketch.take().filter(|sketch| sketch.loss() <= input.rows.arcs() as u64)?;
        let (hub_degree, price, shift) = (input.hub_degree(&context.grain), context.prices.exact, sketch.shift);
        let mut sizes = context.team.buffer(input.nodes());
        let parts = context.team.parts(&mut sizes, |first, sizes| {
            let (mut faint, mut has_dominant) = (0, false);
            for ((node, rounded), &size) in (first as u32..).zip(sizes).zip(&input.sizes[first..]) {
                let degree = input.rows.degree(node);
                *rounded = ((size.into() - 1) >> shift) as u32 + 1;
                faint += usize::from((degree > 1) & (size.into() >> shift < FAINT_UNITS * degree as u64));
                has_dominant |= degree > hub_degree && price * size.real() > DOMINANT;
            }
            (faint, has_dominant)
        });
        let faint: usize = parts.iter().map(|part| part.0).sum();
        (faint <= input.nodes() / MOST_FAINT && !parts.iter().any(|part| part.1)).then_some(Self { sketch, sizes })
    }

    /// One iteration from `start`, or from singletons. It may give up, or end below its start.
    /// The draft goes to `next` if the next iteration can use it, and otherwise makes room for the coarse levels.
    pub fn climb<W: Weight>(
        self,
        next: &mut Option<Self>,
        context: &Context<W::Sum>,
        input: &Level<W>,
        start: Option<&Clustering<W::Sum>>,
        random: Stream,
    ) -> Result<Option<Outcome<W::Sum>>> {
        let done = context.iteration.get() + 1;
        let is_last = done >= ITERATIONS || context.options.iterations == Iterations::Count(done);
        let draft = context.narrowed(self.sketch.shift, |context| {
            let (rows, sizes) = (self.sketch.rows(&input.rows), &self.sizes);
            let level = Level { rows, sizes, counts: input.counts, firsts: &[], pinned: &[] };
            let communities = match start {
                Some(Clustering { labels, firsts, .. }) => {
                    Communities::of_labels(context, labels, firsts, &volumes(context.team, labels, sizes, firsts.len()))
                }
                None => Communities::singletons(context, sizes, true),
            };
            let rest = levels::begin_roughly(context, &level, communities, random)?;
            *next = (!is_last).then_some(self);
            rest.map(|rest| rest()).transpose()
        })?;
        let Some(Outcome { clustering: Clustering { mut labels, counts, firsts, .. }, mut levels, .. }) = draft else {
            return Ok(None);
        };

        let graph = context.phase(Phase::Aggregate, || {
            let sizes = volumes(context.team, &labels, input.sizes, counts.len());
            let graph = contract(context, input, &mut labels, counts.len());
            Ok(Aggregate { graph, sizes, counts, firsts, pinned: Default::default() })
        })?;
        let mut outcome = levels::climb_on(context, graph, labels, random.fork(u64::MAX - 1))?;
        levels.append(&mut outcome.levels);
        Ok(Some(Outcome { moved: true, levels, ..outcome }))
    }
}
