//! The connectivity audit of the Leiden paper (Section IV A), and its bound (Appendix E).

use crate::graph::derive::{inner_graph, most_bytes};
use crate::model::NullModel;
use crate::score::{Labels, degrees, quality};
use crate::{Graph, GraphKind, Iterations, Monitor, Objective, Options, Result, cluster_with};

/// A community that Leiden splits when it runs inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BadlyConnected {
    /// Its first node.
    pub node: u32,
    /// Its number of nodes.
    pub size: u32,
    /// The number of parts that it splits into.
    pub parts: u32,
}

/// What [`audit`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Audit {
    /// The badly connected communities, disconnected ones included, by first node. There may be more
    /// that Leiden did not find.
    pub badly_connected: Vec<BadlyConnected>,
    /// No partition has a higher quality than this, provided that the audited one is uniformly
    /// γ-dense: no subset of a community gains by splitting off (Theorem 14).
    pub bound: f64,
}

/// Runs Leiden until stable inside every community, under the objective of the whole graph. The
/// communities are worked on together, in parallel, on a copy of the edges inside them.
pub fn audit(graph: &Graph, labels: &[u32], objective: Objective, monitor: &dyn Monitor) -> Result<Audit> {
    if graph.kind() == GraphKind::Signed {
        graph.require_undirected("--deep")?;
    } else if objective == Objective::Surprise {
        objective.require_plain("--deep")?;
    }
    graph.hold(graph.budget(), "--deep", most_bytes(graph))?;
    let (score, labels) = (quality(graph, labels, objective)?, Labels::for_graph(graph, labels)?);
    let (inner, total) = (inner_graph(graph, &labels.of, |_| true)?, graph.total_weight());
    let options = Options::new().iterations(Iterations::UntilStable).threads(rayon::current_num_threads());
    let null = NullModel::of(graph, objective)?.map(std::sync::Arc::new);
    let has_plain_bound = null.is_none() && !graph.is_weighted();
    let options = match objective {
        // Modularity is CPM with degrees for node weights, and they must be those of the whole graph.
        Objective::Modularity(resolution) | Objective::Barber(resolution) if total > 0.0 => {
            let weights = degrees(graph)?.into_iter().map(|degree| degree / (2.0 * total).sqrt());
            options.objective(Objective::Cpm(resolution)).node_weights(weights.collect())
        }
        _ => options.objective(objective),
    };
    let parts = cluster_with(&inner, &Options { null, ..options }, monitor)?;

    let (mut found, mut is_counted) =
        (vec![BadlyConnected { node: u32::MAX, size: 0, parts: 0 }; labels.slots], vec![false; parts.communities()]);
    for ((node, &label), &part) in (0..).zip(labels.of.iter()).zip(parts.labels()) {
        let community = &mut found[label as usize];
        (community.node, community.size) = (community.node.min(node), community.size + 1);
        community.parts += u32::from(!std::mem::replace(&mut is_counted[part as usize], true));
    }
    found.retain(|community| community.parts > 1);
    found.sort_unstable_by_key(|community| community.node);

    let cut = (total - inner.total_weight()).max(0.0);
    let gap = match objective {
        _ if cut == 0.0 => 0.0,
        Objective::Cpm(resolution) => (1.0 - resolution / graph.summary().max_weight) * cut,
        // The paper's factor needs a product of at least 1 for any two sizes.
        Objective::Modularity(resolution) if has_plain_bound => (1.0 - resolution / (2.0 * total)) * cut / total,
        _ => cut / total,
    };
    Ok(Audit { badly_connected: found, bound: score + gap.max(0.0) })
}
