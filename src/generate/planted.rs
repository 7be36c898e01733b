//! The benchmark model of the Leiden paper (Section IV B).

use super::{Edges, Kind, Model, TASK_EDGES, require_share};
use crate::Result;
use crate::error::require;
use crate::runtime::{Stream, piece};

#[derive(Clone)]
pub(super) struct Planted {
    nodes: usize,
    size: usize,
    edges: usize,
    mixing: f64,
}

impl Model<'_> {
    /// Communities of `community_size` nodes, with shuffled ids. `nodes * mean_degree / 2` edges are
    /// drawn, each between two communities with probability `mixing`; repeats are merged.
    pub fn planted(nodes: usize, community_size: usize, mean_degree: f64, mixing: f64) -> Result<Self> {
        require_share("the mixing", mixing)?;
        require(
            (2..nodes).contains(&community_size),
            "the community size must be at least 2 and below the number of nodes",
        )?;
        require(
            (0.0..nodes as f64).contains(&mean_degree),
            "the mean degree must be 0 or more, and below the number of nodes",
        )?;
        let edges = (nodes as f64 * mean_degree / 2.0).round() as usize;
        Self::new(Kind::Planted(Planted { nodes, size: community_size, edges, mixing }), nodes as u64, true)
    }
}

impl Edges for Planted {
    fn tasks(&self) -> usize {
        self.edges.div_ceil(TASK_EDGES)
    }

    fn edges(&self, task: usize, mut random: Stream, edge: &mut dyn FnMut(u32, u32)) {
        for _ in piece(task, TASK_EDGES, self.edges) {
            let source = random.below(self.nodes);
            let home = piece(source / self.size, self.size, self.nodes);
            let target = if random.unit() < self.mixing {
                (home.end + random.below(self.nodes - home.len())) % self.nodes
            } else {
                home.start + (source - home.start + 1 + random.below(home.len() - 1)) % home.len()
            };
            edge(source as u32, target as u32);
        }
    }

    fn community(&self, node: u32) -> Option<u32> {
        Some(node / self.size as u32)
    }
}
