//! The recursive matrix model (R-MAT), whose degrees are very skewed.

use super::{Edges, Kind, Model, TASK_EDGES};
use crate::Result;
use crate::error::require;
use crate::runtime::{Stream, piece};
use rand::Rng;

#[derive(Clone)]
pub(super) struct Rmat {
    scale: u32,
    edges: usize,
    /// The running sums of the first three quadrants' probabilities.
    bounds: [f64; 3],
}

impl Model<'_> {
    /// `2^scale` nodes with shuffled ids, and `edge_factor` edges drawn for each. At every bit, an
    /// edge falls in the quadrants with the probabilities `a`, `b`, `c` and the rest.
    pub fn rmat(scale: u32, edge_factor: usize, [a, b, c]: [f64; 3]) -> Result<Self> {
        require((1..=31).contains(&scale), "the scale must be from 1 to 31")?;
        require(edge_factor <= 1 << 20, "the edge factor must be at most 1048576")?;
        require(
            a >= 0.0 && b >= 0.0 && c >= 0.0 && a + b + c <= 1.0,
            "a, b and c must be 0 or more, and add up to at most 1",
        )?;
        Self::new(
            Kind::Rmat(Rmat { scale, edges: edge_factor << scale, bounds: [a, a + b, a + b + c] }),
            1 << scale,
            true,
        )
    }
}

impl Edges for Rmat {
    fn tasks(&self) -> usize {
        self.edges.div_ceil(TASK_EDGES)
    }

    fn edges(&self, task: usize, mut random: Stream, edge: &mut dyn FnMut(u32, u32)) {
        for _ in piece(task, TASK_EDGES, self.edges) {
            let (source, target) = (0..self.scale).fold((0, 0), |(source, target), _| {
                let draw: f64 = random.random();
                let quadrant: u32 = self.bounds.iter().map(|&bound| u32::from(draw >= bound)).sum();
                (2 * source + quadrant / 2, 2 * target + quadrant % 2)
            });
            edge(source, target);
        }
    }
}
