//! What a graph with direction, signs or layers has beside its symmetric, positive rows.
//!
//! That is a second plain graph, so one sort builds it and one format stores it. With signs, it has the negative edges.
//! Otherwise its nodes are [copies](Copies) of the graph's, and the graph's own rows are the sums of their rows.

use super::{Array, Graph, Reader};
use crate::Result;
use std::ops::Range;
use std::sync::Arc;

/// What a graph's edges have beside their weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GraphKind {
    /// Nothing.
    #[default]
    Undirected,
    /// A direction. The rows have the weights of both directions together.
    Directed,
    /// A sign. The rows have the positive edges, and [`Graph::negative`] the others.
    Signed,
    /// A layer. The rows have the layers' weighted sum.
    Layered,
}

impl GraphKind {
    /// The word for it in a message, and the flag that asks for it.
    pub(crate) fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Undirected => ("undirected", ""),
            Self::Directed => ("directed", "--directed"),
            Self::Signed => ("signed", "--signed"),
            Self::Layered => ("layered", "--layer"),
        }
    }
}

impl std::fmt::Display for GraphKind {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.words().0.fmt(out)
    }
}

/// The copies of a graph's nodes, in the order of those.
#[derive(Clone)]
pub(crate) enum Copies {
    /// The tail of a node's arcs and then their head; or the end of its positive edges and then of its negative ones.
    Two,
    /// One for each layer in which a node has an edge.
    Listed { owners: Array<'static, u32>, layers: Array<'static, u32> },
}

impl Copies {
    /// The node of a copy, and which of its two it is, or in which layer.
    #[inline]
    pub fn origin(&self, copy: u32) -> (u32, u32) {
        match self {
            Self::Two => (copy / 2, copy % 2),
            Self::Listed { owners, layers } => (owners[copy as usize], layers[copy as usize]),
        }
    }

    /// Those of a run of `nodes`.
    pub fn of(&self, nodes: &Range<u32>) -> Range<u32> {
        let first = |node: u32| match self {
            Self::Two => 2 * node,
            Self::Listed { owners, .. } => owners.partition_point(|&owner| owner < node) as u32,
        };
        first(nodes.start)..first(nodes.end)
    }
}

#[derive(Clone)]
pub(crate) struct Structure {
    pub kind: GraphKind,
    pub second: Graph<'static>,
    pub copies: Copies,
    /// The names, which ascend, and the weights.
    pub layers: Arc<[(String, f64)]>,
}

impl Structure {
    pub fn signed(negative: Graph<'static>) -> Self {
        Self { kind: GraphKind::Signed, second: negative, copies: Copies::Two, layers: Arc::default() }
    }

    /// Checks a stored one against a graph of that many `nodes`.
    pub fn validate(&self, nodes: usize) -> Result<(), String> {
        let Self { kind, second, copies, layers: named } = self;
        let is_valid = match copies {
            Copies::Two => second.nodes() == if *kind == GraphKind::Signed { nodes } else { 2 * nodes },
            Copies::Listed { owners, layers } => {
                [owners.len(), layers.len()] == [second.nodes(); 2]
                    && owners.iter().zip(layers.iter()).is_sorted_by(|a, b| a < b)
                    && owners.last().is_none_or(|&last| (last as usize) < nodes)
                    && layers.iter().all(|&layer| (layer as usize) < named.len())
                    && named.iter().all(|(_, weight)| weight.is_finite() && *weight >= 0.0)
            }
        };
        if is_valid { Ok(()) } else { Err(format!("its {kind} edges do not fit its nodes")) }
    }
}

impl<'a> Graph<'a> {
    /// Whether its edges have a direction, a sign or a layer. Modularity takes those into account.
    pub fn kind(&self) -> GraphKind {
        self.structure().map_or(GraphKind::Undirected, |structure| structure.kind)
    }

    /// The negative edges of a signed graph, with their signs removed. Its nodes have no ids of their own.
    pub fn negative(&self) -> Option<&Graph<'static>> {
        self.structure().filter(|structure| structure.kind == GraphKind::Signed).map(|structure| &structure.second)
    }

    /// The name and the weight of each layer, in the order of the names.
    pub fn layers(&self) -> impl ExactSizeIterator<Item = (&str, f64)> {
        let layers = self.structure().map_or(&[][..], |structure| &structure.layers);
        layers.iter().map(|(name, weight)| (name.as_str(), *weight))
    }

    /// The plain graph that has just its [rows](GraphKind).
    pub fn undirected(&self) -> Self {
        self.clone().structured(None)
    }

    pub(crate) fn structure(&self) -> Option<&Structure> {
        self.structure.as_deref()
    }

    pub(crate) fn structured(self, structure: Option<Structure>) -> Self {
        Self { structure: structure.map(Box::new), ..self }
    }

    /// The weight of all edges, whatever their signs.
    pub(crate) fn absolute_weight(&self) -> f64 {
        self.total_weight() + self.negative().map_or(0.0, Graph::total_weight)
    }

    /// Refuses a `job` that knows only plain graphs.
    pub(crate) fn require_undirected(&self, job: &str) -> Result<()> {
        let (kind, flag) = self.kind().words();
        crate::error::require(
            self.structure.is_none(),
            format_args!("{job} is not built for a {kind} graph; read or convert its edges without {flag}"),
        )
    }
}

impl<'g> Reader<'g> {
    /// The negative rows, which are on disk if the positive ones are.
    pub fn negative(&self) -> Result<Option<Reader<'g>>> {
        let open = |graph: &'g Graph| if self.shelf.is_some() { graph.on_disk(0) } else { Ok(graph.in_memory()) };
        self.graph.negative().map(open).transpose()
    }
}
