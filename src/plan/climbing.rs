//! What an iteration does between its levels.

use super::{Plan, Rule, Shape};

/// Nodes leave once they are one in this many of their level.
const WORTH_RETIRING: usize = 8;

impl Plan {
    /// Simultaneous moves can undo each other. After this many iterations that lost quality, or levels in a
    /// row that failed to shrink, nodes move in sequence.
    pub const PARALLEL_ATTEMPTS: usize = 2;
    /// Locale's rounds before it rounds its vectors, as in its paper.
    pub const LOCALE_ROUNDS: u64 = 2;

    /// Whether to look for finished communities on a level. The input has too few to be searched.
    pub fn retires(&self, depth: usize) -> bool {
        self.has(Rule::Retire) && depth > 0
    }

    /// Whether the `finished` communities of a level leave it. Some node always stays.
    pub fn is_worth_retiring(&self, finished: usize, level: Shape) -> bool {
        finished * WORTH_RETIRING >= level.nodes && finished < level.nodes
    }

    /// An iteration from singletons returns to its first level with at most this much work.
    pub fn return_work(&self, input: Shape) -> usize {
        if self.has(Rule::Return) { input.work() / self.grain.return_shrink } else { 0 }
    }

    /// Whether moves that gained this share of the total weight are worth a second climb.
    pub fn is_worth_climbing(&self, gain: f64) -> bool {
        gain >= super::moving::LARGE_GAIN
    }
}
