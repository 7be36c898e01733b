//! The changes of one update, as the user gives them.

use crate::runtime::mix;
use crate::{Graph, NodeId};

/// An id that is owned. One that is written as a plain integer is one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Id {
    Integer(u64),
    Text(Box<str>),
}

impl Id {
    pub fn new(id: NodeId) -> Self {
        id.natural().map_or_else(|| Self::Text(id.to_string().into()), Self::Integer)
    }

    pub fn get(&self) -> NodeId<'_> {
        match self {
            Self::Integer(id) => NodeId::Integer(*id),
            Self::Text(id) => NodeId::Text(id),
        }
    }
}

/// Edges between positions in a list of ids, which may repeat.
#[derive(Clone, Debug, Default)]
pub(super) struct Edges {
    pub ids: Vec<Id>,
    pub listed: Vec<(usize, usize, f64)>,
}

impl Edges {
    fn push(&mut self, source: NodeId, target: NodeId, weight: f64) {
        self.listed.push((self.ids.len(), self.ids.len() + 1, weight));
        self.ids.extend([source, target].map(Id::new));
    }

    fn extend(&mut self, graph: &Graph) {
        let first = self.ids.len();
        for node in 0..graph.nodes() as u32 {
            self.ids.push(Id::new(graph.node_id(node)));
            let once = graph.neighbours(node).filter(|edge| node <= edge.0);
            self.listed.extend(once.map(|(other, weight)| (first + node as usize, first + other as usize, weight)));
        }
    }

    pub fn describe(&self, source: usize, target: usize) -> String {
        format!("{} - {}", self.ids[source].get(), self.ids[target].get())
    }
}

/// Changes to a graph, for [`Tracker::update`](crate::Tracker::update). Nodes are given by id: a `u64`, a `&str` or a
/// [`NodeId`]. All removals come before all additions, so removing an edge and adding it sets its weight.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    pub(super) added: Edges,
    pub(super) removed: Edges,
    /// By position among the added ids.
    pub(super) names: Vec<(usize, String)>,
}

impl Batch {
    /// No changes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an edge of weight 1, and any of its ends that is new. An edge that is there gains that weight, or stays as
    /// it is if the graph has no weights.
    pub fn add<'a>(&mut self, source: impl Into<NodeId<'a>>, target: impl Into<NodeId<'a>>) -> &mut Self {
        self.add_weighted(source, target, 1.0)
    }

    /// The same with any `weight`, for a graph that has weights. Weight 0 adds only the ends.
    pub fn add_weighted<'a>(
        &mut self,
        source: impl Into<NodeId<'a>>,
        target: impl Into<NodeId<'a>>,
        weight: f64,
    ) -> &mut Self {
        self.added.push(source.into(), target.into(), weight);
        self
    }

    /// Removes an edge, whatever its weight. Its ends stay in the graph.
    pub fn remove<'a>(&mut self, source: impl Into<NodeId<'a>>, target: impl Into<NodeId<'a>>) -> &mut Self {
        self.removed.push(source.into(), target.into(), 1.0);
        self
    }

    /// Adds all nodes and edges of a `graph`, such as one from [`io::read`](crate::io::read). New nodes keep their names.
    /// Of a graph that is not undirected, those are the edges of its [rows](crate::GraphKind).
    pub fn add_graph(&mut self, graph: &Graph) -> &mut Self {
        let names = (0..graph.nodes()).filter_map(|node| Some((node, graph.node_name(node as u32)?)));
        self.names.extend(names.map(|(node, name)| (self.added.ids.len() + node, name.into())));
        self.added.extend(graph);
        self
    }

    /// Removes all edges of a `graph`.
    pub fn remove_graph(&mut self, graph: &Graph) -> &mut Self {
        self.removed.extend(graph);
        self
    }

    /// Whether it adds no node and no edge, and removes none.
    pub fn is_empty(&self) -> bool {
        self.added.ids.is_empty() && self.removed.listed.is_empty()
    }

    /// Tells batches apart. It is stored, so it is part of the format.
    pub(super) fn fingerprint(&self) -> u64 {
        let mut sum = Fingerprint::default();
        for Edges { ids, listed } in [&self.added, &self.removed] {
            sum.words([ids.len() as u64, listed.len() as u64]);
            ids.iter().for_each(|id| id.get().with_text(|id| sum.bytes(id.as_bytes())));
            sum.words(listed.iter().flat_map(|edge| [edge.0 as u64, edge.1 as u64, edge.2.to_bits()]));
        }
        sum.0
    }
}

#[derive(Default)]
pub(super) struct Fingerprint(pub u64);

impl Fingerprint {
    fn words(&mut self, words: impl IntoIterator<Item = u64>) {
        self.0 = words.into_iter().fold(self.0, |sum, word| mix(sum ^ word).wrapping_add(1));
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.words([bytes.len() as u64]);
        self.words(bytes.chunks(8).map(|word| word.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte))));
    }
}
