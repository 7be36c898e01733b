//! The blocks of a level, and how many of them make a sub-round.
//!
//! Nodes of one sub-round do not see each other's moves. Where many move, that slows the growth of the best
//! communities, so that worse ones get a start beside them. But a sub-round must also have a block for every core.

use super::grain::CORES;
use super::{Plan, Rule, Shape};

/// The input's shortest sub-round is this many times shorter than its usual longest.
const RANGE: usize = 4;
/// A sub-round aims at the moves of the shortest, with one in this many of its nodes moving.
const MOVING: usize = 2;
/// With this many times fewer moves still, it may take half of the level.
const QUIET: usize = 16;
/// A sub-round with less work spends most of its time on 64 cores in barriers.
const BARRIER_WORK: usize = 1 << 15;
/// A block of this much work has full batches. More only makes for longer reads from disk.
const AMPLE_BLOCK: usize = 1 << 12;
/// The most blocks of the largest size in a sub-round. That bounds what is pending, and what is read ahead.
const MOST_BLOCKS: usize = 8 * CORES;
/// The visit of a node takes about as long as so many of its arcs.
const NODE_COST: usize = 8;

/// How the nodes of a level are cut into blocks.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    /// The nodes plus arcs of an average block.
    pub work: usize,
    /// A block ends once its nodes have this [cost](Self::cost) together, or are that many.
    pub full_cost: usize,
    pub most_nodes: usize,
    /// A node with more arcs is a block of its own.
    pub long_degree: usize,
    pub hub_degree: usize,
}

impl Cut {
    #[inline(always)]
    pub fn cost(degree: usize) -> usize {
        NODE_COST + degree
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// The length of the next sub-round.
    pub blocks: usize,
    least_blocks: usize,
    most_blocks: usize,
    quiet_blocks: usize,
    moves: usize,
}

impl Plan {
    /// The work in the shortest sub-round of a `level`. A coarse one has fewer sub-rounds, not shorter ones.
    fn shortest_sub_round(&self, input: Shape, level: Shape) -> usize {
        let of_input = input.work() / (RANGE * self.grain.sub_rounds);
        let least = BARRIER_WORK.min(of_input / 2).min(level.work() / 2);
        let longest = (level.work() / self.grain.sub_rounds).max(least);
        if self.has(Rule::Pace) { longest.min(of_input) } else { longest }
    }

    pub fn cut(&self, input: Shape, level: Shape) -> Cut {
        let (grain, sub_round) = (&self.grain, self.shortest_sub_round(input, level));
        let work = (sub_round / CORES).min(AMPLE_BLOCK).max(sub_round / (4 * CORES));
        let (work, hub_degree) = (work.max(grain.least_block).clamp(1, grain.block), grain.hub_degree(level));
        Cut {
            work,
            full_cost: work * (level.arcs + NODE_COST * level.nodes) / level.work().max(1),
            most_nodes: grain.block_nodes,
            long_degree: (2 * work).min(hub_degree),
            hub_degree,
        }
    }

    /// For a `level` of that many `blocks`. It begins with the shortest sub-round.
    pub fn pace(&self, input: Shape, level: Shape, blocks: usize) -> Pace {
        let (sub_rounds, block) = (self.grain.sub_rounds, self.cut(input, level).work);
        let limit = MOST_BLOCKS * self.grain.block / block;
        let least_blocks = (self.shortest_sub_round(input, level) / block).clamp(sub_rounds.min(2), limit);
        let most_blocks = blocks.div_ceil(sub_rounds).clamp(least_blocks, limit);
        let quiet_blocks = blocks.div_ceil(2).next_multiple_of(CORES).clamp(most_blocks, limit);
        Pace {
            blocks: evenly_shared(least_blocks),
            least_blocks,
            most_blocks,
            quiet_blocks: if self.has(Rule::Pace) { quiet_blocks } else { most_blocks },
            moves: (level.nodes * least_blocks).div_ceil(MOVING * blocks.max(1)),
        }
    }

    /// The most work of any sub-round in which many nodes move.
    pub fn busy_sub_round(&self, input: Shape) -> usize {
        (2 * self.shortest_sub_round(input, input)).min(MOST_BLOCKS * self.grain.block)
    }
}

/// One block beyond a multiple of the cores would keep all others waiting.
fn evenly_shared(blocks: usize) -> usize {
    if blocks > CORES { blocks / CORES * CORES } else { blocks }
}

impl Pace {
    /// Notes a sub-round of that many `blocks` and `moves`.
    pub fn adjust(&mut self, blocks: usize, moves: u64) {
        let wanted = blocks * self.moves / moves.max(1) as usize;
        let longest = (wanted / QUIET).clamp(self.most_blocks, self.quiet_blocks);
        self.blocks = evenly_shared(wanted.clamp(self.least_blocks, longest));
    }
}
