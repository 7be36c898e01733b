//! The graph, in compressed sparse rows.

mod array;
mod articulation;
mod backing;
pub(crate) mod build;
mod compressed;
pub(crate) mod derive;
mod edges;
mod ids;
mod names;
mod narrow;
mod order;
mod reader;
mod sources;
mod storage;
mod structure;
mod summary;
mod symmetry;
mod texts;
mod validate;
mod view;

pub(crate) use array::Array;
pub(crate) use articulation::is_articulation;
pub(crate) use backing::Backing;
pub(crate) use compressed::{Compressed, CompressedView};
pub(crate) use edges::{Edge, Edges};
pub use ids::NodeId;
pub(crate) use ids::{Ids, compare_ids, is_integer, parse_natural};
pub(crate) use names::Names;
pub(crate) use narrow::{Form, MOST_DECIMALS, Survey};
pub(crate) use order::{Order, ranks};
pub(crate) use reader::{GroupFold, Reader};
pub use storage::Weights;
pub(crate) use storage::{Storage, Stored};
pub use structure::GraphKind;
pub(crate) use structure::{Copies, Structure};
pub use summary::Summary;
pub(crate) use symmetry::Skew;
pub(crate) use texts::Texts;
pub(crate) use view::{Block, Row, View};

use crate::runtime::{Budget, recover};
use crate::store::{Traffic, Window};
use crate::{Error, Result};
use build::{Collector, InMemory, Rules};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// The most nodes that a graph may have.
pub const MAX_NODES: usize = u32::MAX as usize - 1;

/// A graph, whose nodes are `0..nodes()`.
///
/// Its rows are symmetric and have positive weights: an edge is stored as two arcs, and a self-loop as one. A graph of
/// another [kind](GraphKind) than undirected has more beside its rows. Its degrees, weights and neighbours are those of
/// the rows. Every graph has been validated. Cloning one copies no arcs.
#[derive(Clone)]
pub struct Graph<'a> {
    storage: Storage<'a>,
    ids: Ids,
    names: Option<Names>,
    structure: Option<Box<Structure>>,
    summary: Summary,
    /// The file that it is mapped from.
    backing: Option<Arc<Backing>>,
    budget: Budget,
    traffic: Arc<Traffic>,
}

impl Graph<'static> {
    /// A graph of `nodes` nodes. A pair that is listed more than once, in either direction, is one edge.
    pub fn from_edges(nodes: usize, edges: impl IntoIterator<Item = (u32, u32)>) -> Result<Self> {
        Self::collect(nodes, false, edges.into_iter().map(|(source, target)| (source, target, 1.0)))
    }

    /// A weighted graph of `nodes` nodes. The weights of a pair's listings are summed, unless every
    /// arc has a mirror of the same weight: then each edge counts once. Weight 0 is no edge.
    pub fn from_weighted_edges(nodes: usize, edges: impl IntoIterator<Item = (u32, u32, f64)>) -> Result<Self> {
        Self::collect(nodes, true, edges.into_iter())
    }

    fn collect(nodes: usize, weighted: bool, edges: impl Iterator<Item = (u32, u32, f64)>) -> Result<Self> {
        let collector = Collector::new(Rules::default());
        collector.push_all(
            nodes,
            weighted,
            edges.map(|(source, target, weight)| Edge { source, target, weight, layer: 0 }),
        )?;
        Ok(recover(|| collector.build(Ids::Range { first: 0 }, nodes, None, InMemory::default(), &()))?.0)
    }
}

pub(crate) fn check_node_count(nodes: u64) -> Result<(), String> {
    if nodes <= MAX_NODES as u64 {
        Ok(())
    } else {
        Err(format!("{nodes} nodes is above the node limit of {MAX_NODES}"))
    }
}

impl<'a> Graph<'a> {
    /// What the ids of a graph that was read with two sides begin with.
    pub(crate) const ROW_PREFIX: &'static str = "row:";
    pub(crate) const COLUMN_PREFIX: &'static str = "column:";

    /// Uses a symmetric CSR matrix in place. Node `v` has the arcs `offsets[v]..offsets[v + 1]`, with
    /// strictly ascending targets and positive, finite weights.
    pub fn from_csr(offsets: &'a [u64], targets: &'a [u32], weights: Weights<'a>) -> Result<Self> {
        let weights = match weights {
            Weights::None => Stored::None,
            Weights::F32(weights) => Stored::F32(weights.into()),
            Weights::F64(weights) => Stored::F64(weights.into()),
        };
        Self::new(
            Storage::plain(offsets.into(), targets.into(), weights).map_err(Error::Input)?,
            Ids::Range { first: 0 },
        )
    }

    pub(crate) fn new(storage: Storage<'a>, ids: Ids) -> Result<Self> {
        let (budget, traffic, summary) = Default::default();
        Self { storage, ids, names: None, structure: None, summary, backing: None, budget, traffic }.validated(true)
    }

    /// A graph whose arrays are part of a mapped `file`. It is checked from disk unless the file `fits` in memory.
    pub(crate) fn mapped(storage: Storage<'a>, ids: Ids, file: Arc<Backing>, fits: bool) -> Result<Self> {
        let (traffic, backing) = (file.disk.traffic().clone(), Some(file));
        let (budget, summary) = Default::default();
        Self { storage, ids, names: None, structure: None, summary, backing, budget, traffic }.validated(fits)
    }

    /// The file that it is mapped from.
    pub(crate) fn file(&self) -> Option<&[u8]> {
        self.backing.as_ref().map(|file| &file.map[..])
    }

    fn validated(mut self, fits: bool) -> Result<Self> {
        self.summary = validate::validate(&if fits { self.in_memory() } else { self.on_disk(0)? })?;
        self.ids.validate(self.nodes()).map_err(Error::Input)?;
        Ok(self)
    }

    /// The same graph, whose jobs keep to this `budget`.
    pub(crate) fn within(mut self, budget: Budget) -> Self {
        self.structure.iter_mut().for_each(|structure| structure.second.budget = budget.clone());
        Self { budget, ..self }
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.storage.nodes()
    }

    /// The number of distinct pairs, self-loops included. A pair counts once for each of its directions or layers.
    pub fn edges(&self) -> u64 {
        let pairs = (self.arcs() as u64 + self.self_loops()) / 2;
        match self.structure() {
            None => pairs,
            Some(Structure { kind: GraphKind::Signed, second, .. }) => pairs + second.edges(),
            Some(Structure { second, .. }) => second.edges(),
        }
    }

    /// The number of self-loops.
    pub fn self_loops(&self) -> u64 {
        self.summary.self_loops
    }

    /// The weight of all edges, each counted once.
    pub fn total_weight(&self) -> f64 {
        self.summary.total_weight
    }

    /// Whether the edges carry weights.
    pub fn is_weighted(&self) -> bool {
        self.structure().map_or(self, |structure| &structure.second).has_weighted_rows()
    }

    /// The rows of a graph with direction or layers are sums, so they have weights even if its edges have none.
    pub(crate) fn has_weighted_rows(&self) -> bool {
        self.storage.is_weighted()
    }

    /// Whether it comes from a compressed `.csr` file.
    pub fn is_compressed(&self) -> bool {
        matches!(self.storage, Storage::Compressed(_))
    }

    /// The extremes of its degrees and weights.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The bytes that work on this graph has read from its file and from spill files, because they did not fit in
    /// memory. Pages of a mapping do not count.
    pub fn bytes_read(&self) -> u64 {
        self.traffic.read.load(Relaxed)
    }

    /// The bytes that work on this graph has written to spill files.
    pub fn bytes_spilled(&self) -> u64 {
        self.traffic.spilled.load(Relaxed)
    }

    /// The neighbours of `node` in ascending order, with the weight of each edge.
    ///
    /// # Panics
    /// If `node` is not below [`nodes`](Self::nodes).
    pub fn neighbours(&self, node: u32) -> impl ExactSizeIterator<Item = (u32, f64)> + '_ {
        let (targets, weight) = self.storage.row(node);
        (0..targets.len()).map(move |at| (targets[at], weight(at)))
    }

    /// The number of a node's arcs.
    #[inline]
    pub(crate) fn degree(&self, node: u32) -> usize {
        self.storage.degree(node)
    }

    /// The weight of the edge between two nodes, if there is one.
    pub(crate) fn weight_between(&self, node: u32, other: u32) -> Option<f64> {
        let (targets, weight) = self.storage.row(node);
        targets.binary_search(&other).ok().map(weight)
    }

    /// The id that `node` had in its file, or its number if the graph came from no file.
    ///
    /// # Panics
    /// If `node` is not below [`nodes`](Self::nodes).
    pub fn node_id(&self, node: u32) -> NodeId<'_> {
        assert!((node as usize) < self.nodes(), "node {node} of a graph with {} nodes", self.nodes());
        self.ids.get(node)
    }

    /// The node with this id.
    pub fn find_node(&self, id: &str) -> Option<u32> {
        self.ids.find(id, self.nodes())
    }

    /// The same edges, each of weight 1.
    pub(crate) fn unweighted(mut self) -> Self {
        self.storage.drop_weights();
        Self { summary: self.summary.with_units(self.arcs()), ..self }
    }

    /// Where each node's arcs begin in [`targets`](Self::targets), and the number of arcs. A compressed graph makes
    /// this array at the first call and keeps it, outside any memory budget.
    pub fn offsets(&self) -> &[u64] {
        self.storage.offsets()
    }

    /// The far end of every arc, row by row. A compressed graph makes this array at the first call and keeps it,
    /// outside any memory budget.
    pub fn targets(&self) -> &[u32] {
        self.storage.targets()
    }

    pub(crate) fn arcs(&self) -> usize {
        self.storage.arcs()
    }

    pub(crate) fn ids(&self) -> &Ids {
        &self.ids
    }

    pub(crate) fn budget(&self) -> &Budget {
        &self.budget
    }

    pub(crate) fn traffic(&self) -> &Arc<Traffic> {
        &self.traffic
    }

    /// All rows, or those that a `window` on its file holds.
    pub(crate) fn view<'v>(&'v self, window: Option<&'v Window>) -> View<'v> {
        self.storage.view(window)
    }

    /// The weight of each arc.
    #[cfg(test)]
    pub(crate) fn weights(&self) -> Vec<f64> {
        (0..self.nodes() as u32).flat_map(|node| self.neighbours(node)).map(|arc| arc.1).collect()
    }
}

impl std::fmt::Debug for Graph<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Graph")
            .field("kind", &self.kind())
            .field("nodes", &self.nodes())
            .field("edges", &self.edges())
            .field("weighted", &self.is_weighted())
            .finish_non_exhaustive()
    }
}
