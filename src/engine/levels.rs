//! One iteration: move, stop if nothing is grouped, refine, aggregate. One that starts from singletons
//! may then return to a small level, and climb from there once more.

use super::aggregate::{Aggregate, aggregate};
use super::clustering::{Clustering, Top};
use super::communities::Communities;
use super::context::{Context, Level};
use super::locale;
use super::moving::{LARGE_GAIN, move_nodes};
use super::refine::refine;
use super::retired::{self, Retired};
use crate::kernel::{Rough, Sum, Weight};
use crate::parallel::{Buffer, Groups, Stream, positions_where};
use crate::{Algorithm, Objective, Phase, Result};

/// Levels in a row that may fail to shrink the graph before nodes move in sequence.
const PARALLEL_STALLS: usize = 2;
/// A draft gives up at a level that keeps more than `SLOW` of the nodes below it, and more than one in
/// `LARGE_LEVEL` of the input's. Rounding can leave many nodes on the verge of joining, a few at each level.
const SLOW: f64 = 0.75;
const LARGE_LEVEL: usize = 64;

struct Climb<'a, S: Sum> {
    context: &'a Context<'a, S>,
    random: Stream,
    in_sequence: bool,
    stalls: usize,
    /// A level with more nodes becomes the top if it has hardly shrunk.
    patience: usize,
    moved: bool,
    /// For each finished level, the coarse node of each of its nodes.
    maps: Vec<Buffer<u32>>,
    retired: Retired<S>,
}

/// What a level draws random numbers for.
enum Draw {
    Moves,
    Refinement,
    Embedding,
}

/// A level to return to, and how far the climb had come before it.
struct Camp<S> {
    graph: Aggregate<S>,
    depth: usize,
    retired: usize,
}

#[expect(clippy::large_enum_variant, reason = "there is one at a time")]
enum Step<S> {
    Coarser(Aggregate<S>, Communities<S>),
    Top(Top<S>),
}

/// The result of an iteration.
pub(super) struct Outcome<S> {
    pub clustering: Clustering<S>,
    pub moved: bool,
    /// If asked for: the cluster of each input node at each level below the top, finest first.
    pub levels: Vec<Vec<u32>>,
}

/// Runs one iteration from the `communities`.
pub(super) fn climb<W: Weight>(
    context: &Context<W::Sum>,
    input: &Level<W>,
    communities: Communities<W::Sum>,
    random: Stream,
    in_sequence: bool,
) -> Result<Outcome<W::Sum>> {
    let mut climb = Climb::new(context, random, in_sequence);
    let returns = communities.are_singletons && context.options.algorithm != Algorithm::Louvain;
    let step = climb.level(input, communities)?;
    climb.complete(step, returns)
}

/// The first level of the same on rough weights. Returns the rest of the climb, which needs the input no more.
/// Gives up if no node moves, as only exact weights can tell that none should.
pub(super) fn begin_roughly<'a>(
    context: &'a Context<u32>,
    input: &Level<Rough>,
    mut communities: Communities<u32>,
    random: Stream,
) -> Result<Option<impl FnOnce() -> Result<Outcome<u32>> + use<'a>>> {
    let mut climb = Climb { patience: input.nodes() / LARGE_LEVEL, ..Climb::new(context, random, false) };
    let returns = communities.are_singletons;
    if !climb.visit(input, &mut communities)? {
        return Ok(None);
    }
    let step = climb.coarsen(input, communities, true)?;
    Ok(Some(move || climb.complete(step, returns)))
}

/// Goes on from a coarse `graph`, in which `map` has the node of each input node.
pub(super) fn climb_on<S: Sum>(
    context: &Context<S>,
    graph: Aggregate<S>,
    map: Buffer<u32>,
    random: Stream,
) -> Result<Outcome<S>> {
    let mut climb = Climb { maps: vec![map], ..Climb::new(context, random, false) };
    let mut communities = Communities::singletons(context, &graph.sizes, false);
    // Few of them will move, so the rules for growing communities do not suit.
    communities.are_singletons = false;
    let top = climb.finish(Step::Coarser(graph, communities), 0)?.0;
    Ok(climb.outcome(top))
}

fn nested_levels(maps: &[Buffer<u32>]) -> Vec<Vec<u32>> {
    let (mut levels, mut clusters) = (Vec::new(), maps.first().map_or_else(Vec::new, |map| map.to_vec()));
    let top = maps.last().and_then(|map| map.iter().max()).map_or(0, |&last| last as usize + 1);
    for pair in maps.windows(2) {
        // A level that merged nothing, or that is the top already, adds nothing.
        if top < pair[1].len() && pair[1].len() < pair[0].len() {
            levels.push(clusters.clone());
        }
        clusters.iter_mut().for_each(|cluster| *cluster = pair[1][*cluster as usize]);
    }
    levels
}

impl<'a, S: Sum> Climb<'a, S> {
    fn new(context: &'a Context<'a, S>, random: Stream, in_sequence: bool) -> Self {
        Self {
            context,
            random,
            in_sequence,
            stalls: 0,
            patience: usize::MAX,
            moved: false,
            maps: Vec::new(),
            retired: Retired::default(),
        }
    }

    fn outcome(self, top: Top<S>) -> Outcome<S> {
        let Self { context: Context { team, options, .. }, moved, maps, retired, .. } = self;
        let levels = if options.levels { nested_levels(&maps) } else { Vec::new() };
        Outcome { clustering: Clustering::flatten(team, retired.after(team, top), maps), moved, levels }
    }

    fn stream(&self, depth: usize, draw: Draw) -> Stream {
        self.random.fork(depth as u64).fork(draw as u64)
    }

    /// Climbs from the first `step` to the top, and, if it `returns`, once more from a small level.
    fn complete(mut self, step: Step<S>, returns: bool) -> Result<Outcome<S>> {
        let camp_work = if returns { self.context.work / self.context.grain.camp_shrink } else { 0 };
        let (mut top, camp) = self.finish(step, camp_work)?;
        if let Some(camp) = camp
            && let Some(step) = self.return_to(camp)?
        {
            top = self.finish(step, 0)?.0;
        }
        Ok(self.outcome(top))
    }

    /// Climbs to the top. Keeps the first level below it with at most `camp_work` nodes plus arcs.
    fn finish(&mut self, mut step: Step<S>, camp_work: usize) -> Result<(Top<S>, Option<Camp<S>>)> {
        let mut camp = None;
        loop {
            let (graph, communities) = match step {
                Step::Coarser(graph, communities) => (graph, communities),
                Step::Top(top) => return Ok((top, camp)),
            };
            let (depth, retired) = (self.maps.len(), self.retired.place());
            step = self.level(&graph.level(), communities)?;
            if let Step::Coarser(next, _) = &step
                && next.sizes.len() > self.patience.max((SLOW * graph.sizes.len() as f64) as usize)
            {
                step = Step::Top(Top::of(self.context.team, &next.level()));
            }
            if camp.is_none() && graph.level().work() <= camp_work && matches!(step, Step::Coarser(..)) {
                camp = Some(Camp { graph, depth, retired });
            }
        }
    }

    /// Moves the nodes of a passed level among the communities of the top. Those grew by swallowing ever
    /// larger clusters whole, and only now can the parts choose again. Changes nothing if they gain little.
    fn return_to(&mut self, Camp { graph, depth, retired }: Camp<S>) -> Result<Option<Step<S>>> {
        let (context, level, above) = (self.context, graph.level(), &self.maps[depth..]);
        context.level.set(depth);
        self.random = self.random.fork(u64::MAX);
        let community = |node: usize| above.iter().fold(node as u32, |node, map| map[node as usize]);
        let mut communities = Communities::of_ids(context, &level, level.nodes(), community);
        let random = self.stream(depth, Draw::Moves);
        let moves =
            context.phase(Phase::Move, || move_nodes(context, &level, &mut communities, random, self.in_sequence))?;
        if moves.gain(context) < LARGE_GAIN {
            return Ok(None);
        }
        self.maps.truncate(depth);
        self.retired.rewind(retired);
        self.stalls = 0;
        self.coarsen(&level, communities, true).map(Some)
    }

    fn level<W: Weight<Sum = S>>(&mut self, level: &Level<W>, mut communities: Communities<S>) -> Result<Step<S>> {
        let moved = self.visit(level, &mut communities)?;
        self.coarsen(level, communities, moved)
    }

    /// Moves the nodes of a level. Returns whether any did move.
    fn visit<W: Weight<Sum = S>>(&mut self, level: &Level<W>, communities: &mut Communities<S>) -> Result<bool> {
        let (context, depth) = (self.context, self.maps.len());
        context.level.set(depth);

        let in_sequence = self.in_sequence || self.stalls >= PARALLEL_STALLS;
        let moved = context.phase(Phase::Move, || {
            let settle = |communities: &mut Communities<S>| {
                Ok(move_nodes(context, level, communities, self.stream(depth, Draw::Moves), in_sequence)?.moves > 0)
            };
            let embeds = context.options.algorithm == Algorithm::Locale;
            let random = self.stream(depth, Draw::Embedding);
            Ok((!W::ROUGH && embeds && locale::improve(context, level, communities, random, settle)?)
                || settle(communities)?)
        })?;
        self.moved |= moved;
        Ok(moved)
    }

    /// Refines and aggregates a level whose nodes have been visited, unless it is the top.
    fn coarsen<W: Weight<Sum = S>>(
        &mut self,
        level: &Level<W>,
        mut communities: Communities<S>,
        moved: bool,
    ) -> Result<Step<S>> {
        let (context, team, nodes) = (self.context, self.context.team, level.nodes());
        let random = self.stream(self.maps.len(), Draw::Refinement);
        let refines = context.options.algorithm != Algorithm::Louvain;
        // Under CPM, the coarser clusters would cost quality.
        let hastens = communities.are_singletons && matches!(context.options.objective, Objective::Modularity(_));
        // The input has too few such nodes to be searched for them.
        let leaving = if self.maps.is_empty() { 0 } else { retired::mark(team, level, &mut communities) };
        let (mut labels, staying) = (communities.into_labels(), nodes - leaving);
        let grouped = context.phase(Phase::Refine, || {
            let mut groups = Groups::by_key(team, nodes, nodes + leaving.min(1), |node| labels[node]);
            let leavers = retired::split_off(team, &mut groups, leaving);
            let starts = positions_where(team, &groups.heads);
            // Singletons that all stayed put are γ-separated. After any move, look once more.
            if starts.len() > staying && !moved {
                return Ok(None);
            }
            if refines {
                refine(context, level, &mut groups, &starts, &mut labels, hastens, random)?;
            }
            Ok(Some((groups, starts, leavers)))
        })?;
        let Some((clusters, community_starts, leavers)) = grouped else {
            return Ok(Step::Top(Top::of(team, level)));
        };

        // If refinement merged nothing, this copies the level, which is then moved and refined
        // again. Aggregating by the unrefined communities instead would lose connectivity.
        let (graph, communities) = context.phase(Phase::Aggregate, || {
            let starts = positions_where(team, &clusters.heads);
            let graph = aggregate(context, level, &clusters, &starts, &mut labels)?;
            let communities = if refines {
                Communities::of_runs(context, &graph.sizes, &starts, &community_starts)
            } else {
                Communities::singletons(context, &graph.sizes, false)
            };
            Ok((graph, communities))
        })?;
        self.stalls = if graph.sizes.len() == staying { self.stalls + 1 } else { 0 };
        self.maps.push(self.retired.add(team, level, &leavers, labels, graph.sizes.len()));
        Ok(Step::Coarser(graph, communities))
    }
}
