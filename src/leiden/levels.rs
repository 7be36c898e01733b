//! One iteration. [`Climb::climb`] is Algorithm A.2 of the paper.

use super::aggregate::{Aggregate, aggregate};
use super::clustering::{Clustering, Top};
use super::communities::Communities;
use super::context::Context;
use super::level::Level;
use super::locale;
use super::moving::move_nodes;
use super::refine::refine;
use super::retired::{self, Retired};
use crate::plan::Plan;
use crate::runtime::{Buffer, Groups, Stream, positions_where};
use crate::simd::Sum;
use crate::{Algorithm, Phase, Result};

/// The result of an iteration.
pub(super) struct Outcome<S> {
    pub clustering: Clustering<S>,
    pub moved: bool,
    /// If asked for: the cluster of each input node at each level below the top, finest first.
    pub levels: Vec<Vec<u32>>,
}

/// Runs one iteration from the `communities`.
pub(super) fn iteration<S: Sum>(
    context: &Context<S>,
    input: &Level<S>,
    communities: Communities<S>,
    random: Stream,
    in_sequence: bool,
) -> Result<Outcome<S>> {
    let returns = communities.are_singletons && context.options.algorithm != Algorithm::Louvain;
    let mut climb = Climb {
        context,
        random,
        in_sequence,
        stalls: 0,
        moved: false,
        maps: Vec::new(),
        retired: Retired::default(),
        return_work: if returns { context.plan.return_work(input.shape()) } else { 0 },
        kept: None,
        skip: false,
    };
    let mut top = climb.climb(input, communities)?;
    if let Some(kept) = climb.kept.take() {
        top = climb.return_to(kept)?.unwrap_or(top);
    }
    let Climb { moved, maps, retired, .. } = climb;
    let levels = if context.options.levels { nested_levels(&maps) } else { Vec::new() };
    Ok(Outcome { clustering: Clustering::flatten(context.team, retired.after(context.team, top), maps), moved, levels })
}

struct Climb<'a, S: Sum> {
    context: &'a Context<'a, S>,
    random: Stream,
    in_sequence: bool,
    /// The levels in a row that have failed to shrink.
    stalls: usize,
    moved: bool,
    /// For each finished level, the coarse node of each of its nodes.
    maps: Vec<Buffer<u32>>,
    retired: Retired<S>,
    /// The first level with at most this much work is kept.
    return_work: usize,
    kept: Option<Kept<S>>,
    skip: bool,
}

/// A level to return to.
struct Kept<S> {
    graph: Aggregate<S>,
    depth: usize,
}

/// The nodes of a level in the order of their communities.
struct Grouped {
    /// The communities, which refinement splits into clusters.
    groups: Groups,
    /// Where each community begins among the members.
    starts: Buffer<u32>,
    /// The nodes that are finished communities, and in no group.
    leavers: Buffer<u32>,
    /// A slot for each node, which ends as its coarse node.
    map: Buffer<u32>,
    from_singletons: bool,
}

impl Grouped {
    fn are_all_alone(&self) -> bool {
        self.starts.len() > self.groups.members.len()
    }
}

/// What a level draws random numbers for.
enum Purpose {
    Moves,
    Refinement,
    Embedding,
}

impl<S: Sum> Climb<'_, S> {
    /// Climbs from the level `base` to one whose nodes are the communities.
    fn climb(&mut self, base: &Level<S>, mut communities: Communities<S>) -> Result<Top<S>> {
        let mut coarse: Option<Aggregate<S>> = None;
        loop {
            let level = &coarse.as_ref().map_or(*base, Aggregate::level);
            let moved = std::mem::take(&mut self.skip) || self.move_nodes(level, &mut communities)?;
            let mut grouped = self.group(level, communities)?;
            // Singletons that all stayed put are γ-separated. After any move, look once more.
            if grouped.are_all_alone() && !moved {
                return Ok(Top::of(self.context.team, level));
            }
            self.refine(level, &mut grouped)?;
            // If refinement merged nothing, this copies the level, which is then moved and refined
            // again. Aggregating by the unrefined communities instead would lose connectivity.
            let (graph, inherited) = self.aggregate(level, grouped)?;
            communities = inherited;
            self.keep_if_small(coarse.replace(graph));
        }
    }

    fn stream(&self, depth: usize, purpose: Purpose) -> Stream {
        self.random.fork(depth as u64).fork(purpose as u64)
    }

    /// Returns whether any node did move.
    fn move_nodes(&mut self, level: &Level<S>, communities: &mut Communities<S>) -> Result<bool> {
        let (context, depth) = (self.context, self.maps.len());
        context.level.set(depth);
        let in_sequence = self.in_sequence || self.stalls >= Plan::PARALLEL_ATTEMPTS;
        let settle = |communities: &mut Communities<S>| {
            Ok(move_nodes(context, level, communities, self.stream(depth, Purpose::Moves), in_sequence)?.count > 0)
        };
        let moved = context.phase(Phase::Move, || {
            let embeds = context.options.algorithm == Algorithm::Locale;
            let random = self.stream(depth, Purpose::Embedding);
            Ok((embeds && locale::improve(context, level, communities, random, settle)?) || settle(communities)?)
        })?;
        self.moved |= moved;
        Ok(moved)
    }

    fn group(&self, level: &Level<S>, mut communities: Communities<S>) -> Result<Grouped> {
        let (context, team, nodes) = (self.context, self.context.team, level.nodes());
        context.phase(Phase::Refine, || {
            let retires = context.plan.retires(self.maps.len());
            let leaving = if retires { retired::mark(context, level, &mut communities) } else { 0 };
            let from_singletons = communities.are_singletons;
            let labels = communities.into_labels();
            let mut groups = Groups::by_key(team, nodes, nodes + leaving.min(1), |node| labels[node]);
            let leavers = retired::split_off(team, &mut groups, leaving);
            let starts = positions_where(team, &groups.heads);
            Ok(Grouped { groups, starts, leavers, map: labels, from_singletons })
        })
    }

    /// Louvain leaves the communities whole.
    fn refine(&self, level: &Level<S>, grouped: &mut Grouped) -> Result<()> {
        let (context, Grouped { groups, starts, map, from_singletons, .. }) = (self.context, grouped);
        if context.options.algorithm == Algorithm::Louvain {
            return Ok(());
        }
        let rules = context.plan.refining(&context.model, *from_singletons);
        let random = self.stream(self.maps.len(), Purpose::Refinement);
        context.phase(Phase::Refine, || refine(context, level, groups, starts, map, rules, random))
    }

    /// The graph of the clusters, each in the community that it came from.
    fn aggregate(&mut self, level: &Level<S>, grouped: Grouped) -> Result<(Aggregate<S>, Communities<S>)> {
        let (context, Grouped { groups: clusters, starts, leavers, mut map, .. }) = (self.context, grouped);
        let (graph, communities) = context.phase(Phase::Aggregate, || {
            let cluster_starts = positions_where(context.team, &clusters.heads);
            let graph = aggregate(context, level, &clusters, &cluster_starts, &mut map)?;
            let communities = match context.options.algorithm {
                Algorithm::Louvain => Communities::singletons(context, &graph.sizes, false),
                _ => Communities::of_runs(context, &graph.sizes, &cluster_starts, &starts),
            };
            Ok((graph, communities))
        })?;
        self.stalls = if graph.sizes.len() == clusters.members.len() { self.stalls + 1 } else { 0 };
        self.maps.push(self.retired.add(context.team, level, &leavers, map, graph.sizes.len()));
        Ok((graph, communities))
    }

    /// Keeps the level that was just `passed`, if it is the one to return to.
    fn keep_if_small(&mut self, passed: Option<Aggregate<S>>) {
        if let Some(graph) = passed.filter(|graph| graph.level().shape().work() <= self.return_work) {
            let depth = self.maps.len() - 1;
            self.kept = Some(Kept { graph, depth });
            self.return_work = 0;
        }
    }

    /// Moves the nodes of a passed level among the communities of the top. Those grew by swallowing ever
    /// larger clusters whole, and only now can the parts choose again. Changes nothing if they gain little.
    fn return_to(&mut self, Kept { graph, depth }: Kept<S>) -> Result<Option<Top<S>>> {
        let (context, level, above) = (self.context, graph.level(), &self.maps[depth..]);
        context.level.set(depth);
        self.random = self.random.fork(u64::MAX);
        let community = |node: usize| above.iter().fold(node as u32, |node, map| map[node as usize]);
        let mut communities = Communities::of_ids(context, &level, level.nodes(), community);
        let random = self.stream(depth, Purpose::Moves);
        let moves =
            context.phase(Phase::Move, || move_nodes(context, &level, &mut communities, random, self.in_sequence))?;
        if !context.plan.is_worth_climbing(context.model.share(moves.change)) {
            return Ok(None);
        }
        self.maps.truncate(depth);
        self.retired.rewind(depth);
        self.stalls = 0;
        self.skip = true;
        self.climb(&level, communities).map(Some)
    }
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
