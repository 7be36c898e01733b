//! The definitions of Appendix D of the Leiden paper, tried on every subset. Sets are bit masks.

use crate::{Graph, Objective};

const TOLERANCE: f64 = 1e-9;

pub struct Oracle {
    /// `w(u, v) - γ ‖u‖ ‖v‖`, and whether there is an edge.
    pairs: Vec<Vec<(f64, bool)>>,
    communities: Vec<u32>,
}

fn members(set: u32) -> impl Iterator<Item = usize> {
    (0..32).filter(move |node| set >> node & 1 == 1)
}

/// The subsets other than the empty one and the whole.
fn parts(set: u32) -> impl Iterator<Item = u32> {
    (1..set).filter(move |part| part & !set == 0)
}

impl Oracle {
    pub fn new(graph: &Graph, objective: Objective, labels: &[u32]) -> Self {
        let weight = |u: u32, v: u32| graph.neighbours(u).find(|edge| edge.0 == v).map_or(0.0, |edge| edge.1);
        let degree = |u: u32| graph.neighbours(u).map(|edge| edge.1).sum::<f64>() + weight(u, u);
        let expected = |u: u32, v: u32| match objective {
            Objective::Modularity(resolution) => {
                resolution * degree(u) * degree(v) / (2.0 * graph.total_weight()).max(1e-300)
            }
            _ => objective.resolution(),
        };
        Self::of_pairs(labels, |u, v| (weight(u, v) - expected(u, v), weight(u, v) > 0.0))
    }

    /// `pair` gives what two nodes gain from each other, and whether they have a positive edge.
    pub fn of_pairs(labels: &[u32], pair: impl Fn(u32, u32) -> (f64, bool)) -> Self {
        let nodes = 0..labels.len() as u32;
        let pairs = nodes.clone().map(|u| nodes.clone().map(|v| pair(u, v)).collect()).collect();
        let community =
            |label: u32| nodes.clone().filter(|&node| labels[node as usize] == label).map(|node| 1 << node).sum();
        Self { pairs, communities: (0..=*labels.iter().max().unwrap()).map(community).collect() }
    }

    fn between(&self, a: u32, b: u32) -> impl Iterator<Item = (f64, bool)> {
        members(a).flat_map(move |u| members(b).map(move |v| self.pairs[u][v]))
    }

    /// `E(A, B) - γ ‖A‖ ‖B‖`.
    fn surplus(&self, a: u32, b: u32) -> f64 {
        self.between(a, b).map(|pair| pair.0).sum()
    }

    /// Whether `set` is one node, or two parts that hold together, share an edge, and pass this test too.
    fn is_built_well(&self, set: u32, each: &impl Fn(u32) -> bool) -> bool {
        let holds = |part: u32| {
            self.surplus(part, set ^ part) >= -TOLERANCE && self.between(part, set ^ part).any(|pair| pair.1)
        };
        each(set)
            && (set.count_ones() == 1
                || parts(set).any(|part| {
                    part < set ^ part
                        && holds(part)
                        && self.is_built_well(part, each)
                        && self.is_built_well(set ^ part, each)
                }))
    }

    /// Whether `set` gains nothing by moving from `home` to another community or to an empty one.
    fn stays(&self, set: u32, home: u32) -> bool {
        // Only under signed modularity can a set gain from a community to which it has no positive edge.
        let others =
            self.communities.iter().filter(|&&other| other != home && self.between(set, other).any(|pair| pair.1));
        others.map(|&other| self.surplus(set, other)).fold(0.0, f64::max) <= self.surplus(set, home ^ set) + TOLERANCE
    }

    pub fn is_separated(&self) -> bool {
        self.communities.iter().all(|&community| self.stays(community, community))
    }

    pub fn is_connected(&self) -> bool {
        self.communities.iter().all(|&community| self.is_built_well(community, &|_| true))
    }

    pub fn is_node_optimal(&self) -> bool {
        self.communities.iter().all(|&community| members(community).all(|node| self.stays(1 << node, community)))
    }

    fn is_linked(&self, set: u32) -> bool {
        parts(set).all(|part| self.between(part, set ^ part).any(|pair| pair.1))
    }

    /// Whether each community is connected by its edges, whatever those gain.
    pub fn are_linked(&self) -> bool {
        self.communities.iter().all(|&community| self.is_linked(community))
    }

    /// Node optimality, but for the nodes that hold their community together.
    pub fn are_free_nodes_optimal(&self) -> bool {
        let is_optimal = |node: u32, home: u32| self.stays(node, home) || !self.is_linked(home ^ node);
        self.communities.iter().all(|&community| members(community).all(|node| is_optimal(1 << node, community)))
    }

    pub fn is_subpartition_dense(&self) -> bool {
        self.communities
            .iter()
            .all(|&community| self.is_built_well(community, &|set| self.surplus(set, community ^ set) >= -TOLERANCE))
    }

    pub fn is_subset_optimal(&self) -> bool {
        self.is_separated()
            && self.communities.iter().all(|&community| parts(community).all(|set| self.stays(set, community)))
    }
}
