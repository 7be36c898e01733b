//! A square lattice with edges missing at random: a stand-in for a road network.

use super::{Edges, Kind, Model, TASK_EDGES, require_share};
use crate::Result;
use crate::error::require;
use crate::runtime::{Stream, piece};
use rand::Rng;

#[derive(Clone)]
pub(super) struct Grid {
    nodes: usize,
    width: usize,
    keep: f64,
}

impl Model<'_> {
    /// A lattice numbered row by row, in which each edge is kept with probability `keep`.
    pub fn grid(width: usize, height: usize, keep: f64) -> Result<Self> {
        require_share("the share of edges to keep", keep)?;
        require(width > 0 && height > 0, "the width and the height must be 1 or more")?;
        let nodes = width.saturating_mul(height);
        Self::new(Kind::Grid(Grid { nodes, width, keep }), nodes as u64, false)
    }
}

impl Edges for Grid {
    fn tasks(&self) -> usize {
        self.nodes.div_ceil(TASK_EDGES)
    }

    fn edges(&self, task: usize, mut random: Stream, edge: &mut dyn FnMut(u32, u32)) {
        for node in piece(task, TASK_EDGES, self.nodes) {
            for (other, exists) in
                [(node + 1, (node + 1) % self.width > 0), (node + self.width, node + self.width < self.nodes)]
            {
                if exists && random.random_bool(self.keep) {
                    edge(node as u32, other as u32);
                }
            }
        }
    }
}
