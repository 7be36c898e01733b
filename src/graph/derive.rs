//! Graphs made from a graph and a partition of it.

use super::build::{InMemory, RowBlock, RowSink};
use super::{Graph, Ids, Names, Structure, ranks};
use crate::Result;
use crate::runtime::{Arena, Buffer, Groups, Team, map_tasks, piece, positions_where, recover};

/// Sends the rows of `row(node, arcs)`, which appends a node's arcs in ascending order.
pub(crate) fn send_rows<K: RowSink>(
    mut sink: K,
    (nodes, most_arcs, weighted): (usize, usize, bool),
    ids: Ids,
    row: impl Fn(u32, &mut Vec<(u32, f64)>) + Sync,
) -> Result<K::Output> {
    const WAVE: usize = 256;
    let size = (nodes / WAVE).clamp(1, 2048);
    let tasks = nodes.div_ceil(size);
    recover(|| sink.begin(nodes, most_arcs, weighted))?;
    for first in (0..tasks).step_by(WAVE) {
        let blocks = map_tasks(WAVE.min(tasks - first), most_arcs, |task| {
            let (mut block, mut arcs) = (RowBlock::with_capacity(size, 0, weighted), Vec::new());
            for node in piece(first + task, size, nodes) {
                arcs.clear();
                row(node as u32, &mut arcs);
                block.degrees.push(arcs.len() as u32);
                block.targets.extend(arcs.iter().map(|arc| arc.0));
                block.weights.extend(arcs.iter().filter(|_| weighted).map(|arc| arc.1));
            }
            block
        });
        blocks.iter().try_for_each(|block| sink.rows(block))?;
    }
    sink.finish(ids)
}

/// Builds a graph of such rows, which has no more arcs than its `origin`.
fn from_rows(
    origin: &Graph,
    nodes: usize,
    weighted: bool,
    row: impl Fn(u32, &mut Vec<(u32, f64)>) + Sync,
) -> Result<Graph<'static>> {
    let graph = send_rows(InMemory::default(), (nodes, origin.arcs(), weighted), Ids::Range { first: 0 }, row)?;
    Ok(graph.within(origin.budget.clone()))
}

/// The same graph with its `nodes` in that order, and with these `ids`.
pub(crate) fn with_ids(graph: &Graph<'static>, nodes: &[u32], ids: Ids) -> Result<Graph<'static>> {
    if nodes.is_sorted() {
        return Ok(Graph { ids, ..graph.clone() });
    }
    let (ranks, store) =
        (ranks(nodes), |names: &Names| Names::store(nodes.len(), &graph.budget, |run| names.of(&nodes[run])));
    let renumbered = from_rows(graph, nodes.len(), graph.has_weighted_rows(), |node, arcs| {
        arcs.extend(graph.neighbours(nodes[node as usize]).map(|(other, weight)| (ranks[other as usize], weight)));
        arcs.sort_unstable_by_key(|arc| arc.0);
    })?;
    Ok(Graph { ids, names: graph.names().map(store).transpose()?, ..renumbered })
}

/// The nodes of each group, in ascending order.
pub(crate) struct Members {
    sorted: Buffer<u32>,
    starts: Buffer<u32>,
}

impl Members {
    /// `groups` are numbered from 0 without gaps.
    pub fn new(groups: &[u32]) -> Result<Self> {
        /// Fewer do not pay for starting a thread.
        const NODES_PER_THREAD: usize = 1 << 15;
        let nodes = groups.len();
        let threads = rayon::current_num_threads().min(nodes.div_ceil(NODES_PER_THREAD)).max(1);
        Team::run(threads, Arena::default(), |team| {
            let Groups { members, heads } = Groups::by_key(team, nodes, nodes, |node| groups[node]);
            Ok(Self { sorted: members, starts: positions_where(team, &heads) })
        })
    }

    pub fn groups(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn of(&self, group: usize) -> &[u32] {
        &self.sorted[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}

/// The most memory that a graph made from this one takes, with the work of making it and of clustering it.
pub(crate) fn most_bytes(graph: &Graph) -> usize {
    let second = graph.structure().map_or(0, |structure| most_bytes(&structure.second));
    128 * graph.nodes() + 24 * graph.arcs() + second
}

/// What `derive` makes of the rows of a graph, and of its negative ones.
fn with_signs(graph: &Graph, derive: impl Fn(&Graph) -> Result<Graph<'static>>) -> Result<Graph<'static>> {
    Ok(derive(graph)?.structured(graph.negative().map(&derive).transpose()?.map(Structure::signed)))
}

/// The same nodes, with only the edges inside the communities that are `wanted`. It keeps signs, but no direction or layers.
pub(crate) fn inner_graph(
    graph: &Graph,
    labels: &[u32],
    wanted: impl Fn(u32) -> bool + Sync,
) -> Result<Graph<'static>> {
    with_signs(graph, |graph| {
        from_rows(graph, graph.nodes(), graph.has_weighted_rows(), |node, arcs| {
            let own = labels[node as usize];
            if wanted(own) {
                arcs.extend(graph.neighbours(node).filter(|edge| labels[edge.0 as usize] == own));
            }
        })
    })
}

/// One node for each group, with the weight inside it as a self-loop. A partition of it
/// has the modularity of the partition that it stands for. Positive and negative weights stay apart.
pub(crate) fn quotient(graph: &Graph, labels: &[u32], members: &Members) -> Result<Graph<'static>> {
    with_signs(graph, |graph| {
        contracted(graph, members, |group, node, (other, weight)| {
            Some((labels[other as usize], weight)).filter(|arc| arc.0 != group || other <= node)
        })
    })
}

/// The same without the weight inside groups, and with each edge at the weight that `weigh` gives it.
pub(crate) fn between(graph: &Graph, labels: &[u32], weigh: impl Fn(f64) -> f64 + Sync) -> Result<Graph<'static>> {
    contracted(graph, &Members::new(labels)?, |group, _, (other, weight)| {
        (labels[other as usize] != group).then(|| (labels[other as usize], weigh(weight)))
    })
}

/// Adds up what `arc(group, member, edge)` makes of the edges of each group's members.
fn contracted(
    graph: &Graph,
    members: &Members,
    arc: impl Fn(u32, u32, (u32, f64)) -> Option<(u32, f64)> + Sync,
) -> Result<Graph<'static>> {
    from_rows(graph, members.groups(), true, |group, arcs| {
        for &node in members.of(group as usize) {
            arcs.extend(graph.neighbours(node).filter_map(|edge| arc(group, node, edge)));
        }
        // Sorting by weight too gives both directions of an edge the same sum.
        arcs.sort_unstable_by_key(|arc| (arc.0, arc.1.to_bits()));
        arcs.dedup_by(|next, sum| (next.0 == sum.0).then(|| sum.1 += next.1).is_some());
    })
}
