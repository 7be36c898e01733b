//! What opening a graph finds out about it.

/// The extremes of a graph's degrees and weights. A degree is the number of a node's arcs, in which a self-loop
/// counts once. A graph without nodes has the degrees 0, and one without edges the weights 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The nodes of degree 0.
    pub isolated_nodes: usize,
    /// The lowest degree.
    pub min_degree: usize,
    /// The highest degree.
    pub max_degree: usize,
    /// The weight of the lightest edge.
    pub min_weight: f64,
    /// The weight of the heaviest edge.
    pub max_weight: f64,
    /// That of the heaviest edge that is no self-loop.
    pub max_link_weight: f64,
    /// The weight of all self-loops.
    pub loop_weight: f64,
    /// The nodes that have no neighbour below them, and those that have none above.
    pub(super) lowest: usize,
    pub(super) highest: usize,
    pub(crate) self_loops: u64,
    pub(crate) total_weight: f64,
}

impl Summary {
    /// Each component has a lowest node and a highest one, and two nodes unless it is isolated.
    pub(crate) fn most_components(&self, nodes: usize) -> usize {
        self.lowest.min(self.highest).min((nodes + self.isolated_nodes) / 2)
    }

    /// That of no rows, which adds nothing to another.
    pub(super) fn none() -> Self {
        Self { min_degree: usize::MAX, min_weight: f64::INFINITY, ..Self::default() }
    }

    pub(super) fn and(self, other: Self) -> Self {
        Self {
            isolated_nodes: self.isolated_nodes + other.isolated_nodes,
            min_degree: self.min_degree.min(other.min_degree),
            max_degree: self.max_degree.max(other.max_degree),
            min_weight: self.min_weight.min(other.min_weight),
            max_weight: self.max_weight.max(other.max_weight),
            max_link_weight: self.max_link_weight.max(other.max_link_weight),
            loop_weight: self.loop_weight + other.loop_weight,
            lowest: self.lowest + other.lowest,
            highest: self.highest + other.highest,
            self_loops: self.self_loops + other.self_loops,
            total_weight: self.total_weight + other.total_weight,
        }
    }

    /// The same rows, which have that many `arcs`, if each edge weighs 1.
    pub(super) fn with_units(self, arcs: usize) -> Self {
        let (any, links) = (f64::from(arcs > 0), (arcs as u64 - self.self_loops) / 2);
        Self {
            min_weight: any,
            max_weight: any,
            max_link_weight: f64::from(links > 0),
            loop_weight: self.self_loops as f64,
            total_weight: (links + self.self_loops) as f64,
            ..self
        }
    }

    /// Ends a sum over all rows.
    pub(super) fn closed(self) -> Self {
        Self {
            min_degree: self.min_degree.min(self.max_degree),
            min_weight: self.min_weight.min(self.max_weight),
            ..self
        }
    }
}
