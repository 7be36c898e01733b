//! Notes on a result that may not be what the user hoped for.

use crate::console::{grouped, real};
use gigaleiden::{Graph, Objective, Partition};

/// Explains a result in which no two nodes share a community although some share an edge.
pub fn all_alone(graph: &Graph, partition: &Partition, objective: Objective) -> Option<String> {
    if partition.communities() < graph.nodes()
        || graph.undirected().edges() == graph.self_loops()
        || objective == Objective::Surprise
    {
        return None;
    }
    let Objective::Cpm(resolution) = objective else {
        return Some("every node is alone: at this resolution no edge outweighs what modularity expects of it; lower --resolution".into());
    };
    let (heaviest, total) = (graph.summary().max_link_weight, graph.total_weight() - graph.summary().loop_weight);
    let density = total / (graph.nodes() as f64 * (graph.nodes() - 1) as f64 / 2.0);
    Some(format!(
        "every node is alone: under CPM two nodes join only if their edge outweighs the resolution, {}, and the heaviest edge \
         weighs {}; try a --resolution between the graph's density, {density:.1e}, and that weight",
        real(resolution),
        real(heaviest)
    ))
}

/// Reports the communities that `--min-size` could not merge.
pub fn still_small(graph: &Graph, partition: &Partition, least: usize) -> Option<String> {
    let first = partition.sizes().partition_point(|&size| size as usize >= least);
    let node = partition.labels().iter().position(|&label| label as usize == first)?;
    Some(format!(
        "{} communities stay below --min-size because they have no neighbour that they may join, such as that of node {:?}",
        grouped((partition.communities() - first) as u64),
        graph.node_id(node as u32).to_string()
    ))
}
