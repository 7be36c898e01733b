//! What moves have cost and gained.

use crate::engine::context::Context;
use crate::kernel::Sum;
use std::ops::AddAssign;

/// Integers, so that their totals do not depend on which worker had which block.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Tallies {
    /// The nodes plus arcs that were visited.
    pub work: u64,
    pub moves: u64,
    /// How much the moves added to the weight inside communities, as each of them saw it, and to the
    /// sum of the squared volumes, exactly.
    pub inner: i128,
    pub squares: i128,
}

impl AddAssign for Tallies {
    fn add_assign(&mut self, other: Self) {
        (self.work, self.moves) = (self.work + other.work, self.moves + other.moves);
        (self.inner, self.squares) = (self.inner + other.inner, self.squares + other.squares);
    }
}

impl Tallies {
    /// As a share of the total edge weight. Nodes that crowd into one community at the same time each
    /// expect a gain, but here they are charged for each other.
    pub fn gain<S: Sum>(&self, context: &Context<S>) -> f64 {
        (2.0 * self.inner as f64 - context.prices.exact * self.squares as f64) / context.volume.max(1) as f64
    }
}
