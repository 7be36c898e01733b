//! The two sides of a bipartite graph.

use crate::graph::Ids;
use crate::{Error, Graph, NodeId, Result};

/// Whether each node is on the first side. The ids tell, if the graph was read with two sides. Otherwise the sides follow
/// from the edges, and the first has the lowest node of each component.
pub(super) fn first_side(graph: &Graph) -> Result<Vec<bool>> {
    let has_prefix =
        |node: u32, prefix: &str| matches!(graph.node_id(node), NodeId::Text(id) if id.starts_with(prefix));
    let nodes = 0..graph.nodes() as u32;
    let reader = graph.reader("finding the two sides", 9 * graph.nodes())?;
    if matches!(graph.ids(), Ids::Text { .. }) {
        let columns = nodes.clone().take_while(|&node| has_prefix(node, Graph::COLUMN_PREFIX)).count() as u32;
        let mut holds = (columns..nodes.end).all(|node| has_prefix(node, Graph::ROW_PREFIX));
        if holds {
            reader.each_row(nodes.clone(), |row| {
                let ends = [row.targets.first(), row.targets.last()];
                holds &= ends.into_iter().flatten().all(|&other| (other < columns) != (row.node < columns));
            })?;
        }
        if holds {
            return Ok(nodes.map(|node| node >= columns).collect());
        }
    }

    let (mut forest, mut clash) = (Forest(nodes.clone().map(|node| (node, false)).collect()), None);
    reader.each_row(nodes.clone(), |row| {
        for &other in row.targets.iter().take_while(|&&other| other <= row.node) {
            let ((root, is_across), (other_root, is_other_across)) = (forest.root(row.node), forest.root(other));
            if root != other_root {
                forest.0[root.max(other_root) as usize] = (root.min(other_root), is_across == is_other_across);
            } else if is_across == is_other_across {
                clash.get_or_insert((row.node, other));
            }
        }
    })?;
    match clash.map(|(node, other)| (graph.node_id(other), graph.node_id(node))) {
        Some((source, target)) => Err(Error::Input(format!(
            "Barber's modularity needs two sides, but the edge {source} - {target} closes a cycle of odd length; pass --bipartite if sources and targets are different things"
        ))),
        None => Ok(nodes.map(|node| !forest.root(node).1).collect()),
    }
}

/// For each node, a lower one of its component, and whether that is on the other side.
struct Forest(Vec<(u32, bool)>);

impl Forest {
    fn root(&mut self, mut node: u32) -> (u32, bool) {
        let mut is_across = false;
        while self.0[node as usize].0 != node {
            let (parent, first_step) = self.0[node as usize];
            let (grandparent, second_step) = self.0[parent as usize];
            self.0[node as usize] = (grandparent, first_step != second_step);
            is_across ^= first_step != second_step;
            node = grandparent;
        }
        (node, is_across)
    }
}
