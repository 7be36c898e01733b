//! One iteration. [`Climb::climb`] is Algorithm A.2 of the paper.

use super::aggregate::{Aggregate, aggregate};
use super::clustering::{Clustering, Top};
use super::communities::Communities;
use super::context::Context;
use super::level::Level;
use super::locale;
use super::moving::{Order, move_nodes};
use super::refine::{Tests, refine};
use super::waves::Waves;
use crate::model::Volumes;
use crate::plan::{Plan, Start};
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

/// Runs one iteration from `start`, or from singletons.
pub(super) fn iteration<S: Sum>(
    context: &Context<S>,
    input: &Level<S>,
    start: Option<&Clustering<S>>,
    random: Stream,
    in_sequence: bool,
) -> Result<Outcome<S>> {
    context.level.set(0);
    context.begin("set up");
    start.inspect(|start| _ = context.reprice(start.totals));
    let communities = match start {
        Some(start) => Communities::of_labels(context, &start.labels, &start.firsts, &start.volumes),
        None => Communities::singletons(context, input.sizes, true),
    };
    let mut climb = Climb {
        context,
        random,
        in_sequence,
        is_fresh: start.is_none(),
        stalls: 0,
        moved: false,
        attained: start.map_or(0.0, |start| context.model().attained(start.totals)),
        maps: Vec::new(),
        return_work: if start.is_none() { context.plan.return_work(input.shape()) } else { 0 },
        kept: Vec::new(),
    };
    let mut top = climb.climb(input, communities)?;
    if let Some((graph, communities)) = climb.descend()? {
        top = climb.climb(&graph.level(), communities)?;
    }
    context.level.set(0);
    context.begin("number the communities");
    let levels = if context.options.levels { nested_levels(&climb.maps) } else { Vec::new() };
    Ok(Outcome { clustering: Clustering::flatten(context.team, top, climb.maps), moved: climb.moved, levels })
}

struct Climb<'a, S: Sum> {
    context: &'a Context<'a, S>,
    random: Stream,
    in_sequence: bool,
    /// Whether the iteration starts from singletons.
    is_fresh: bool,
    /// The levels in a row that have failed to shrink.
    stalls: usize,
    moved: bool,
    /// The [quality so far](crate::model::Model::attained), as the moves saw it.
    attained: f64,
    /// For each finished level, the coarse node of each of its nodes.
    maps: Vec<Buffer<u32>>,
    /// The finished levels are kept, from the first with at most this much work on.
    return_work: usize,
    kept: Vec<Aggregate<S>>,
}

/// The nodes of a level in the order of their communities.
struct Grouped {
    /// The communities, which refinement splits into clusters.
    groups: Groups,
    /// Where each community begins among the members.
    starts: Buffer<u32>,
    /// A slot for each node, which ends as its coarse node.
    map: Buffer<u32>,
    /// If the level has facets, the communities' volumes by the labels that the map begins with.
    volumes: Option<Volumes>,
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
            let moved = self.move_nodes(level, &mut communities)?;
            let mut grouped = self.group(level, communities)?;
            // Singletons that all stayed put are γ-separated. After any move, look once more.
            if grouped.are_all_alone() && !moved {
                let top = Top::of(self.context.team, level);
                if !self.context.reprice(top.totals) {
                    return Ok(top);
                }
                self.attained = self.context.model().attained(top.totals);
                communities = Communities::singletons(self.context, level.sizes, self.maps.is_empty());
                continue;
            }
            let mut waves = self.plan_waves(level, &grouped)?;
            self.refine(level, &mut waves, &mut grouped)?;
            // If refinement merged nothing, this copies the level, which is then moved and refined
            // again. Aggregating by the unrefined communities instead would lose connectivity.
            let (graph, inherited) = self.aggregate(level, waves, grouped)?;
            communities = inherited;
            self.keep_if_small(coarse.replace(graph));
        }
    }

    fn stream(&self, depth: usize, purpose: Purpose) -> Stream {
        self.random.fork(depth as u64).fork(purpose as u64)
    }

    fn is_stalled(&self) -> bool {
        self.stalls >= Plan::PARALLEL_ATTEMPTS
    }

    fn start(&self) -> Start {
        Start { attained: self.attained, is_singletons: false, is_limited: self.context.options.max_size.is_some() }
    }

    fn announce(&self) {
        self.context.attained.set(self.attained + if self.is_fresh { self.context.loop_share } else { 0.0 });
    }

    /// Returns whether any node did move.
    fn move_nodes(&mut self, level: &Level<S>, communities: &mut Communities<S>) -> Result<bool> {
        let (context, depth) = (self.context, self.maps.len());
        context.level.set(depth);
        self.announce();
        let start = Start { is_singletons: self.is_fresh && depth == 0, ..self.start() };
        let gain = context.phase(Phase::Move, || {
            if context.options.algorithm == Algorithm::Locale {
                let settle = |rounded: &mut Communities<S>, gain: f64| {
                    self.settle(level, depth, rounded, Start { attained: start.attained + gain, ..self.start() })
                };
                let gain =
                    locale::improve(context, level, communities, self.stream(depth, Purpose::Embedding), settle)?;
                if gain.is_some() {
                    return Ok(gain);
                }
            }
            self.settle(level, depth, communities, start)
        })?;
        self.attained += gain.unwrap_or(0.0);
        self.moved |= gain.is_some();
        self.announce();
        Ok(gain.is_some())
    }

    /// Local moving. Returns the gain, if any node moved.
    fn settle(
        &self,
        level: &Level<S>,
        depth: usize,
        communities: &mut Communities<S>,
        start: Start,
    ) -> Result<Option<f64>> {
        let (Context { plan, input, .. }, model) = (self.context, &self.context.model());
        let schedule = plan.schedule(model, *input, level.shape(), start);
        let order = if self.in_sequence || self.is_stalled() { Order::InSequence } else { Order::Together };
        let moves = move_nodes(self.context, level, communities, schedule, self.stream(depth, Purpose::Moves), order)?;
        Ok((moves.count > 0).then(|| model.share(moves.change)))
    }

    fn group(&self, level: &Level<S>, mut communities: Communities<S>) -> Result<Grouped> {
        let (team, nodes) = (self.context.team, level.nodes());
        let volumes = communities.facets.take();
        let labels = communities.into_labels();
        self.context.begin("group by community");
        self.context.phase(Phase::Refine, || {
            let groups = Groups::by_key(team, nodes, nodes, |node| labels[node]);
            let starts = positions_where(team, &groups.heads);
            Ok(Grouped { groups, starts, map: labels.truncated(nodes), volumes })
        })
    }

    fn plan_waves<'l>(&self, level: &'l Level<'l, S>, grouped: &Grouped) -> Result<Waves<'l, S>> {
        self.context.phase(Phase::Refine, || Waves::plan(self.context, level, &grouped.groups.members, &grouped.starts))
    }

    /// Louvain leaves the communities whole.
    fn refine(&self, level: &Level<S>, waves: &mut Waves<S>, grouped: &mut Grouped) -> Result<()> {
        let (context, Grouped { groups, starts, map, volumes }) = (self.context, grouped);
        let volumes = volumes.take();
        if context.options.algorithm == Algorithm::Louvain {
            return Ok(());
        }
        let random = self.stream(self.maps.len(), Purpose::Refinement);
        let tests = match &volumes {
            // Nodes that attract each other from afar can hold a community together in which no merge passes.
            _ if self.is_stalled() && context.model().attracts() => Tests::Connection,
            Some(volumes) => Tests::Facets(volumes),
            None => Tests::Plain,
        };
        context.phase(Phase::Refine, || refine(context, level, waves, (groups, starts), map, tests, random))
    }

    /// The graph of the clusters, each in the community that it came from.
    fn aggregate(
        &mut self,
        level: &Level<S>,
        waves: Waves<S>,
        grouped: Grouped,
    ) -> Result<(Aggregate<S>, Communities<S>)> {
        let (context, Grouped { groups: clusters, starts, mut map, .. }) = (self.context, grouped);
        let (graph, communities) = context.phase(Phase::Aggregate, || {
            context.begin("number the clusters");
            let cluster_starts = positions_where(context.team, &clusters.heads);
            let graph = aggregate(context, level, waves, clusters, &cluster_starts, &mut map)?;
            context.begin("inherit communities");
            let communities = match context.options.algorithm {
                Algorithm::Louvain => Communities::singletons(context, &graph.sizes, false),
                _ => Communities::of_runs(context, &graph.sizes, &cluster_starts, &starts),
            };
            Ok((graph, communities))
        })?;
        self.stalls = if graph.sizes.len() == level.nodes() { self.stalls + 1 } else { 0 };
        self.maps.push(map);
        Ok((graph, communities))
    }

    fn keep_if_small(&mut self, finished: Option<Aggregate<S>>) {
        let most = if self.kept.is_empty() { self.return_work } else { usize::MAX };
        self.kept.extend(finished.filter(|graph| graph.level().shape().work() <= most));
    }

    /// Carries the communities of the top down through the kept levels, and moves the nodes of each. Those
    /// communities grew by swallowing ever larger clusters whole, and only now can the parts choose again.
    /// If that gains enough, forgets the climb from the finest level that it reached on, and returns that level.
    fn descend(&mut self) -> Result<Option<(Aggregate<S>, Communities<S>)>> {
        let (context, kept, before) = (self.context, std::mem::take(&mut self.kept), self.attained);
        let mut finest = self.maps.len();
        self.random = self.random.fork(u64::MAX);
        self.return_work = 0;
        self.stalls = 0;
        let mut reached: Option<(Aggregate<S>, Communities<S>)> = None;
        for (depth, graph) in (0..self.maps.len()).rev().zip(kept.into_iter().rev()) {
            if !context.plan.descends(self.attained - before, graph.level().shape(), context.input) {
                break;
            }
            finest = depth;
            context.level.set(depth);
            context.begin("inherit communities");
            let (level, map) = (graph.level(), &self.maps[depth]);
            let above = reached.take().map(|(_, communities)| communities.into_labels());
            let community = |node: usize| above.as_ref().map_or(map[node], |labels| labels[map[node] as usize]);
            let mut communities = Communities::of_ids(context, &level, level.nodes(), community);
            let gain = context.phase(Phase::Move, || self.settle(&level, depth, &mut communities, self.start()))?;
            self.attained += gain.unwrap_or(0.0);
            reached = Some((graph, communities));
        }
        if !context.plan.is_worth_climbing_back(self.attained - before) {
            return Ok(None);
        }
        self.maps.truncate(finest);
        self.random = self.random.fork(u64::MAX);
        Ok(reached)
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
