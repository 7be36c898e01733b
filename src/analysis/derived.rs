//! Graphs of a partition: that of its communities, and that inside some of them.

use crate::graph::build::{Batch, Collector, Listing, RowBlock, RowSink, Rules};
use crate::graph::{Ids, Names, Reader, Row};
use crate::io::{Annotated, NodeLabels, RowSource, remap};
use crate::monitor::report;
use crate::runtime::{map_tasks, piece};
use crate::score::{Labels, Profile, links, profile_bytes, profiles};
use crate::{Error, Graph, GraphKind, Monitor, Phase, Result};

/// The graph of the communities. Its ids are their labels, and the weight inside each is a self-loop, so with every node
/// alone it has the modularity of the partition. Direction and layers are kept. With signs, the weights of two
/// communities are summed, which changes signed modularity.
///
/// If the nodes have names or text ids, each community is named after its best-connected member. A result that does not
/// fit in memory lies in a nameless file.
pub fn contract(graph: &Graph, partition: &NodeLabels, monitor: &dyn Monitor) -> Result<Annotated<'static>> {
    let given = partition.complete(graph)?;
    let (labels, budget) = (Labels::new(given), graph.budget());
    // Under a bound, the edges between communities are sorted in less memory than clustering takes.
    let sorting = (2 << 20) + 8 * graph.nodes();
    let reader = graph.reader("contracting this partition", profile_bytes(graph, &labels) + sorting)?;
    let mut profiles = profiles(&reader, given, &labels)?;
    let ids = partition.sort_as_ids(&mut profiles, |profile| profile.label);
    let mut numbers = vec![0; labels.slots];
    (0..)
        .zip(&profiles)
        .for_each(|(number, profile)| numbers[labels.of[profile.leaders()[0] as usize] as usize] = number);

    let rules = Rules { memory: budget.max_memory.map(|_| sorting), budget: budget.clone(), ..Rules::default() };
    let contracted = match graph.kind() {
        GraphKind::Undirected => {
            let collector = collect_links(&reader, &labels.of, &numbers, &profiles, rules, monitor)?;
            Between { collector, ids, nodes: profiles.len(), monitor }.into_graph(budget)?
        }
        _ => {
            let community = |node: u32| Some(numbers[labels.of[node as usize] as usize]);
            remap(reader, rules, (ids, profiles.len()), true, community, monitor)?
        }
    };

    let leaders: Vec<u32> = profiles.iter().map(|profile| profile.leaders()[0]).collect();
    let is_named = graph.has_names() || matches!(graph.ids(), Ids::Text { .. });
    let names =
        is_named.then(|| Names::store(leaders.len(), budget, |run| graph.captions(&leaders[run]))).transpose()?;
    Ok(Annotated {
        graph: contracted.named(names),
        communities: partition.with_labels(profiles.iter().map(|profile| profile.label).collect()),
        sizes: Some(profiles.iter().map(|profile| profile.size).collect()),
    })
}

/// The edges between the communities of these `labels`, which have those `numbers` and `profiles`.
fn collect_links(
    reader: &Reader,
    labels: &[u32],
    numbers: &[u32],
    profiles: &[Profile],
    rules: Rules,
    monitor: &dyn Monitor,
) -> Result<Collector> {
    let (collector, mut batch) = (Collector::new(rules), Batch::new(true));
    collector.list_as(Listing::Edges);
    let mut add = |a: u32, b: u32, weight: f64| {
        batch.push(a, b, weight);
        if batch.is_full() {
            report(monitor, Phase::Build, 0, 0)?;
        }
        collector.push_if_full(0, &mut batch)
    };
    links(reader, labels, numbers, &mut add)?;
    (0..).zip(profiles).try_for_each(|(number, profile)| add(number, number, profile.inner_weight))?;
    collector.push(0, batch).map(|()| collector)
}

struct Between<'a> {
    collector: Collector,
    ids: Ids,
    nodes: usize,
    monitor: &'a dyn Monitor,
}

impl RowSource for Between<'_> {
    fn size(&self) -> (usize, usize) {
        (self.nodes, self.collector.most_bytes(self.nodes))
    }

    fn send<K: RowSink>(self, sink: K) -> Result<K::Output> {
        self.collector.build(self.ids, self.nodes, None, sink, self.monitor).map(|built| built.0)
    }
}

/// The nodes of the `wanted` communities, with their ids and names, and all edges among them. A result that does not
/// fit in memory lies in a nameless file.
pub fn extract(
    graph: &Graph,
    partition: &NodeLabels,
    wanted: &[u32],
    monitor: &dyn Monitor,
) -> Result<Annotated<'static>> {
    const PIECE: usize = 1 << 16;
    let (labels, budget, mut wanted) = (partition.complete(graph)?, graph.budget(), wanted.to_vec());
    wanted.sort_unstable();
    wanted.dedup();
    let members = |task: usize| {
        let nodes = piece(task, PIECE, labels.len()).filter(|&node| wanted.binary_search(&labels[node]).is_ok());
        nodes.map(|node| node as u32).collect::<Vec<u32>>()
    };
    let nodes = map_tasks(labels.len().div_ceil(PIECE), labels.len(), members).concat();
    let (kept, mut is_found): (Vec<u32>, _) =
        (nodes.iter().map(|&node| labels[node as usize]).collect(), vec![false; wanted.len()]);
    kept.iter().for_each(|label| is_found[wanted.partition_point(|other| other < label)] = true);
    if let Some(at) = is_found.iter().position(|&is_found| !is_found) {
        return Err(partition.lacks(&partition.name(wanted[at])));
    } else if wanted.is_empty() {
        return Err(Error::Options("name at least one community to extract".into()));
    }

    let reader =
        graph.reader("extracting these communities", 4 * labels.len() + 12 * nodes.len() + graph.id_bytes())?;
    let store = |names: &Names| Names::store(nodes.len(), budget, |run| names.of(&nodes[run]));
    let names = graph.names().map(store).transpose()?;
    let arcs = nodes.iter().map(|&node| reader.arcs(&(node..node + 1))).sum();
    let extracted = match graph.kind() {
        GraphKind::Undirected => Inside { reader, nodes: &nodes, arcs, monitor }.into_graph(budget)?,
        _ => {
            let (rules, ids) = (Rules { budget: budget.clone(), ..Rules::default() }, graph.ids().of(&nodes));
            let number = |node: u32| nodes.binary_search(&node).ok().map(|number| number as u32);
            remap(reader, rules, (ids, nodes.len()), graph.is_weighted(), number, monitor)?
        }
    };
    Ok(Annotated { graph: extracted.named(names), communities: partition.with_labels(kept), sizes: None })
}

/// The graph among some `nodes`, which ascend and have that many `arcs` in all.
struct Inside<'a> {
    reader: Reader<'a>,
    nodes: &'a [u32],
    arcs: usize,
    monitor: &'a dyn Monitor,
}

impl RowSource for Inside<'_> {
    fn size(&self) -> (usize, usize) {
        let graph = self.reader.graph;
        let read = if self.reader.shelf.is_none() { graph.mapped_bytes() } else { 0 };
        (self.nodes.len(), 4 * graph.nodes() + read + self.arcs * if graph.is_weighted() { 12 } else { 4 })
    }

    fn send<K: RowSink>(self, mut sink: K) -> Result<K::Output> {
        let Self { reader, nodes, arcs, monitor } = self;
        let (graph, mut done) = (reader.graph, 0);
        // From 1, so that the pages of the nodes that are left out stay untouched.
        let mut numbers = vec![0u32; graph.nodes()];
        (1..).zip(nodes).for_each(|(number, &node)| numbers[node as usize] = number);
        let add = |block: &mut RowBlock, row: Row| {
            if numbers[row.node as usize] == 0 {
                return;
            }
            let before = block.targets.len();
            for (other, weight) in row.neighbours().filter(|arc| numbers[arc.0 as usize] != 0) {
                block.targets.push(numbers[other as usize] - 1);
                block.weights.extend(graph.is_weighted().then_some(weight));
            }
            block.degrees.push((block.targets.len() - before) as u32);
        };
        sink.begin(nodes.len(), arcs, graph.is_weighted())?;
        reader.try_fold_runs(add, |block| {
            done += block.degrees.len() as u64;
            report(monitor, Phase::Build, done, nodes.len() as u64).and_then(|()| sink.rows(&block))
        })?;
        sink.finish(graph.ids().of(nodes))
    }
}
