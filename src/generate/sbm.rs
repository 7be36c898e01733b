//! The stochastic block model with two equal blocks.

use super::{Edges, Kind, Model, TASK_EDGES, require_share};
use crate::Result;
use crate::error::require;
use crate::runtime::{Stream, piece};

#[derive(Clone)]
pub(super) struct Sbm {
    nodes: usize,
    inside: f64,
    between: f64,
    rows_per_task: usize,
}

impl Model<'_> {
    /// Two blocks of `nodes / 2`, with shuffled ids. A pair is an edge with probability `p` inside a
    /// block and `q` between them.
    pub fn sbm(nodes: usize, p: f64, q: f64) -> Result<Self> {
        require_share("p", p)?;
        require_share("q", q)?;
        require(nodes >= 2 && nodes.is_multiple_of(2), "two equal blocks need an even number of nodes, 2 or more")?;
        let rows_per_task = (TASK_EDGES as f64 / (1.0 + nodes as f64 * (p + q) / 4.0)).ceil() as usize;
        Self::new(Kind::Sbm(Sbm { nodes, inside: p, between: q, rows_per_task }), nodes as u64, true)
    }
}

impl Edges for Sbm {
    fn tasks(&self) -> usize {
        self.nodes.div_ceil(self.rows_per_task)
    }

    fn edges(&self, task: usize, mut random: Stream, edge: &mut dyn FnMut(u32, u32)) {
        for source in piece(task, self.rows_per_task, self.nodes) {
            let block_end = if source < self.nodes / 2 { self.nodes / 2 } else { self.nodes };
            for (mut targets, chance) in [(source + 1..block_end, self.inside), (block_end..self.nodes, self.between)] {
                // The gaps between edges are geometric, so the time follows the edges, not the pairs.
                let miss = libm::log1p(-chance);
                while chance > 0.0
                    && let Some(target) = targets.nth((libm::log(1.0 - random.unit()) / miss) as usize)
                {
                    edge(source as u32, target as u32);
                }
            }
        }
    }

    fn community(&self, node: u32) -> Option<u32> {
        Some(u32::from(node as usize >= self.nodes / 2))
    }
}
