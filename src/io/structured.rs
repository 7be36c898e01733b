//! Building graphs with direction, signs or layers. Each of their parts stays in memory if there is room.

use super::RowSource;
use crate::error::require;
use crate::graph::build::{Batch, Collector, Counts, Fold, Folding, Listing, Numbering, RowSink, Rules, Split};
use crate::graph::{Copies, Edge, Edges, Ids, Reader, Structure};
use crate::monitor::report;
use crate::{Error, Graph, GraphKind, Monitor, Phase, Result};

const NO_IDS: Ids = Ids::Range { first: 0 };

impl Graph<'static> {
    /// A directed graph of `nodes` nodes, from the source, the target and the weight of each arc. The weights of a
    /// repeated arc are summed. Weight 0 is no arc.
    pub fn from_arcs(nodes: usize, arcs: impl IntoIterator<Item = (u32, u32, f64)>) -> Result<Self> {
        Self::of_kind(GraphKind::Directed, nodes, &mut arcs.into_iter())
    }

    /// Like [`from_weighted_edges`](Self::from_weighted_edges), with weights of either sign. A sum of 0 is no edge.
    pub fn from_signed_edges(nodes: usize, edges: impl IntoIterator<Item = (u32, u32, f64)>) -> Result<Self> {
        Self::of_kind(GraphKind::Signed, nodes, &mut edges.into_iter())
    }

    fn of_kind(kind: GraphKind, nodes: usize, edges: &mut dyn Iterator<Item = (u32, u32, f64)>) -> Result<Self> {
        let collector = Collector::new(Rules { kind, ..Rules::default() });
        collector.push_all(
            nodes,
            true,
            edges.map(|(source, target, weight)| Edge { source, target, weight, layer: 0 }),
        )?;
        Ok(assemble(collector, (NO_IDS, nodes), None, &())?.0)
    }

    /// A graph with layers, from the name, the undirected graph and the weight of each. All have the same number of
    /// nodes, and the first gives the ids and names.
    pub fn from_layers(layers: &[(&str, &Graph, f64)]) -> Result<Self> {
        let Some(&(_, first, _)) = layers.first() else { return Err(Error::Options("give at least one layer".into())) };
        let layer_weights: Vec<_> = layers.iter().map(|&(name, _, weight)| (name.to_string(), weight)).collect();
        check_layer_weights(&layer_weights)?;
        let budget = first.budget().clone();
        let collector = Collector::new(Rules { kind: GraphKind::Layered, layer_weights, budget, ..Rules::default() });
        let weighted = layers.iter().any(|layer| layer.1.is_weighted());
        for &(name, graph, _) in layers {
            graph.require_undirected("a layer")?;
            require(
                graph.nodes() == first.nodes(),
                format_args!(
                    "layer {name} has {} nodes and the first {}; give all the same nodes",
                    graph.nodes(),
                    first.nodes()
                ),
            )?;
            let layer = collector.layer_code(name);
            collect(
                graph.reader("making these layers", 0)?,
                &collector,
                weighted,
                |edge| Some(Edge { layer, ..edge }),
                &(),
            )?;
        }
        Ok(assemble(collector, (first.ids().clone(), first.nodes()), None, &())?.0.named(first.names().cloned()))
    }
}

pub(super) fn check_layer_weights(weights: &[(String, f64)]) -> Result<()> {
    let mut names = hashbrown::HashSet::new();
    weights.iter().try_for_each(|(name, weight)| {
        require(names.insert(name), format_args!("the layer {name:?} is named twice; give it one weight"))?;
        require(
            !name.contains(['\n', '\r', '\0']),
            format_args!("the layer {name:?} has a line break or a zero byte in its name"),
        )?;
        require(
            weight.is_finite() && *weight >= 0.0,
            format_args!("the layer {name:?} has the weight {weight}; it must be a finite number, 0 or more"),
        )
    })
}

/// Hands the edges that `map` keeps to a `collector`.
fn collect(
    reader: Reader,
    collector: &Collector,
    weighted: bool,
    map: impl Fn(Edge) -> Option<Edge>,
    monitor: &dyn Monitor,
) -> Result<()> {
    let (nodes, mut batch) = (reader.graph.nodes() as u64, Batch::of_kind(weighted, collector.rules().kind));
    collector.list_as(Listing::Edges);
    Edges::new(reader)?.scan(|run, edges| {
        report(monitor, Phase::Build, run.start.into(), nodes)?;
        edges.iter().copied().filter_map(&map).try_for_each(|Edge { source, target, weight, layer }| {
            batch.push(source, target, weight);
            batch.tag(layer);
            collector.push_if_full(0, &mut batch)
        })
    })?;
    collector.push(0, batch)
}

/// A graph of the same kind as that of the `reader`, with these ids and so many nodes. It has the edges between the
/// nodes that have a `number`.
pub(crate) fn remap(
    reader: Reader,
    rules: Rules,
    nodes: (Ids, usize),
    weighted: bool,
    number: impl Fn(u32) -> Option<u32>,
    monitor: &dyn Monitor,
) -> Result<Graph<'static>> {
    let graph = reader.graph;
    let layer_weights = graph.layers().map(|(name, weight)| (name.into(), weight)).collect();
    let collector = Collector::new(Rules { kind: graph.kind(), layer_weights, ..rules });
    graph.layers().for_each(|(name, _)| _ = collector.layer_code(name));
    let map = |edge: Edge| Some(Edge { source: number(edge.source)?, target: number(edge.target)?, ..edge });
    collect(reader, &collector, weighted, map, monitor)?;
    Ok(assemble(collector, nodes, None, monitor)?.0)
}

/// The graph of a `collector` whose edges are not plain, with these ids and so many nodes.
pub(super) fn assemble(
    collector: Collector,
    (ids, nodes): (Ids, usize),
    numbering: Option<&Numbering>,
    monitor: &dyn Monitor,
) -> Result<(Graph<'static>, Counts)> {
    let Rules { kind, layer_weights, duplicates, budget, .. } = collector.rules().clone();
    let Split { collector, copies, count, layers } = collector.split(nodes, numbering, monitor)?;
    let layers = weighed(layers.into_iter().map(|name| (name, 1.0)).collect(), &layer_weights)?;
    let (name, mut counts) = (|copy: u32| ids.get(copies.origin(copy).0).to_string(), Counts::default());
    let second = Sorting { collector, count, name: &name, counts: &mut counts, monitor }.into_graph(&budget)?;
    let fold = |folding: Folding, own: Ids| folded(&second, &copies, folding, (&ids, nodes), own, monitor);
    let graph = match kind {
        GraphKind::Signed => {
            let negative = fold(Folding::Signs { sign: -1.0, duplicates }, NO_IDS)?;
            fold(Folding::Signs { sign: 1.0, duplicates }, ids.clone())?.structured(Some(Structure::signed(negative)))
        }
        _ => {
            let rows =
                fold(if kind == GraphKind::Directed { Folding::Arcs } else { Folding::Layers(&layers) }, ids.clone())?;
            rows.structured(Some(Structure { kind, second, copies, layers: layers.into() }))
        }
    };
    let self_loops = graph.self_loops() + graph.negative().map_or(0, Graph::self_loops);
    let counts = Counts { edges: graph.edges(), self_loops, ..counts };
    Ok((graph, counts))
}

/// The `layers`, which ascend, with those `weights` that are given.
fn weighed(mut layers: Vec<(String, f64)>, weights: &[(String, f64)]) -> Result<Vec<(String, f64)>> {
    for (name, weight) in weights {
        let Ok(at) = layers.binary_search_by(|layer| layer.0.cmp(name)) else {
            let known: Vec<&String> = layers.iter().map(|layer| &layer.0).take(12).collect();
            let more = if layers.len() > known.len() { " and more" } else { "" };
            return Err(Error::Input(format!(
                "--layer-weights names {name:?}, which is no layer; the graph has {known:?}{more}"
            )));
        };
        layers[at].1 = *weight;
    }
    Ok(layers)
}

/// A graph with layers, of which some get other `weights`.
pub(super) fn reweighed(
    graph: Graph<'static>,
    weights: &[(String, f64)],
    monitor: &dyn Monitor,
) -> Result<Graph<'static>> {
    let Some(structure) = graph.structure() else { return Ok(graph) };
    let layers = weighed(structure.layers.to_vec(), weights)?;
    if layers[..] == structure.layers[..] {
        return Ok(graph);
    }
    let (Structure { second, copies, .. }, ids) = (structure, graph.ids());
    let rows = folded(second, copies, Folding::Layers(&layers), (ids, graph.nodes()), ids.clone(), monitor)?;
    Ok(rows.structured(Some(Structure { layers: layers.into(), ..structure.clone() })).named(graph.names().cloned()))
}

/// Rows for so many nodes, from the graph of their `copies`. They get their `own` ids.
fn folded(
    second: &Graph,
    copies: &Copies,
    folding: Folding,
    (ids, nodes): (&Ids, usize),
    own: Ids,
    monitor: &dyn Monitor,
) -> Result<Graph<'static>> {
    let reader = second.reader("building this graph", 4 * nodes + 32 * second.summary().max_degree)?;
    (Fold { reader, copies, folding, nodes, ids, monitor }, own).into_graph(second.budget())
}

impl RowSource for (Fold<'_>, Ids) {
    fn size(&self) -> (usize, usize) {
        let Fold { reader, nodes, .. } = &self.0;
        let read = if reader.shelf.is_none() { reader.graph.mapped_bytes() } else { 0 };
        (*nodes, read + 8 * nodes + 12 * reader.graph.arcs())
    }

    fn send<K: RowSink>(self, sink: K) -> Result<K::Output> {
        self.0.send(sink, self.1)
    }
}

/// The edges between so many copies, on their way to rows.
struct Sorting<'a> {
    collector: Collector,
    count: usize,
    name: &'a (dyn Fn(u32) -> String + Sync),
    counts: &'a mut Counts,
    monitor: &'a dyn Monitor,
}

impl RowSource for Sorting<'_> {
    fn size(&self) -> (usize, usize) {
        (self.count, self.collector.most_bytes(self.count))
    }

    fn send<K: RowSink>(self, mut sink: K) -> Result<K::Output> {
        *self.counts = self.collector.send_rows(self.name, self.count, None, &mut sink, self.monitor)?;
        sink.finish(NO_IDS)
    }
}
