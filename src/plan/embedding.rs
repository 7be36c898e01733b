//! When an embedding has converged.

/// Watches the relaxed objective, as a share of the total weight, every `ROUNDS` rounds.
#[derive(Default)]
pub(crate) struct Convergence {
    before: Option<f64>,
}

impl Convergence {
    pub const ROUNDS: usize = 20;
    /// On meshes and the like, vectors spread by diffusion, and the objective creeps up for thousands of rounds.
    pub const MOST_ROUNDS: usize = 500;
    const LEAST_GAIN: f64 = 2e-7;

    pub fn is_reached(&mut self, value: f64) -> bool {
        self.before.replace(value).is_some_and(|before| value - before <= Self::LEAST_GAIN)
    }
}
