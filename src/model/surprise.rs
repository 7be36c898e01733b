//! Asymptotic Surprise (Traag, Aldecoa and Delvenne, 2015), on the scale of leidenalg.
//!
//! It is convex in the weight and the pairs inside communities, and CPM is linear in them. So whatever raises CPM at the
//! resolution of the tangent raises Surprise too.

use libm::log;

/// The weight of all edges, and all pairs of nodes.
#[derive(Clone, Copy)]
pub(crate) struct Surprise {
    weight: f64,
    pairs: f64,
    /// The resolution for a partition that has no tangent of use.
    pub opening: f64,
}

impl Surprise {
    pub fn new(weight: f64, nodes: f64, edges: u64) -> Self {
        let pairs = nodes * (nodes - 1.0) / 2.0;
        let (mean, density) = (weight / edges.max(1) as f64, edges as f64 / pairs.max(1.0));
        // The logarithmic mean of the densities of the graph and of a clique, as the tangent is for a few cliques.
        let share = if density < 1.0 { (1.0 - density) / -log(density) } else { density };
        Self { weight, pairs, opening: mean * share }
    }

    /// For a partition that has the weight `cut` between communities, and so many `pairs` inside. It is negative if
    /// they are sparser than the graph.
    pub fn value(self, cut: f64, pairs: f64) -> f64 {
        if self.weight == 0.0 || self.pairs <= 0.0 {
            return 0.0;
        }
        let term =
            |share: f64, expected: f64| if share > 0.0 && expected > 0.0 { share * log(share / expected) } else { 0.0 };
        let (outer, expected) = (cut / self.weight, pairs / self.pairs);
        let divergence = term(1.0 - outer, expected) + term(outer, 1.0 - expected);
        self.weight * if 1.0 - outer < expected { -divergence } else { divergence }
    }

    /// The resolution at which CPM touches it at that partition.
    pub fn tangent(self, cut: f64, pairs: f64) -> f64 {
        let (outer, expected) = (cut / self.weight, pairs / self.pairs);
        let lead = (1.0 - outer) - expected;
        if !(lead > 0.0 && expected > 0.0) {
            return self.opening;
        }
        let by_weight = libm::log1p(lead / (expected * outer));
        self.weight / self.pairs * lead / (expected * (1.0 - expected)) / by_weight
    }
}
