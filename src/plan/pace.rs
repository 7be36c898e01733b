//! How many blocks make a sub-round.
//!
//! Nodes of one sub-round do not see each other's moves. Where many move, that slows the growth of the
//! best communities, so that worse ones get a start beside them.

use super::{Plan, Rule};

/// The shortest sub-round is this many times shorter than the longest.
const RANGE: usize = 8;
/// A sub-round aims at the moves of the shortest, with one in this many of its nodes moving.
const MOVING: usize = 2;

#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// The length of the next sub-round.
    pub blocks: usize,
    least_blocks: usize,
    most_blocks: usize,
    moves: usize,
}

impl Plan {
    /// For a level of that many `nodes` and `blocks`. It begins with the shortest sub-round.
    pub fn pace(&self, nodes: usize, blocks: usize) -> Pace {
        let sub_rounds = self.grain.sub_rounds;
        let most_sub_rounds = if self.has(Rule::Pace) { RANGE * sub_rounds } else { sub_rounds };
        let least_blocks = blocks.div_ceil(most_sub_rounds).max(sub_rounds.min(2));
        let most_blocks = blocks.div_ceil(sub_rounds).max(least_blocks);
        Pace { blocks: least_blocks, least_blocks, most_blocks, moves: nodes.div_ceil(MOVING * most_sub_rounds) }
    }
}

impl Pace {
    /// Notes a sub-round of that many `blocks` and `moves`.
    pub fn adjust(&mut self, blocks: usize, moves: u64) {
        self.blocks = (blocks * self.moves / moves.max(1) as usize).clamp(self.least_blocks, self.most_blocks);
    }
}
