//! How work is cut up. That shapes the result, so it follows the graph and never the threads.

/// The size of a level.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub nodes: usize,
    pub arcs: usize,
}

impl Shape {
    /// The cost of one sweep.
    pub fn work(self) -> usize {
        self.nodes + self.arcs
    }
}

/// Work is counted in nodes plus arcs. Tests make the grain fine enough for a graph of ten nodes to take
/// every parallel path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grain {
    /// A level with less work moves its nodes in sequence.
    pub parallel_from: usize,
    /// The least and the most work in a block of local moving.
    pub least_block: usize,
    pub block: usize,
    /// The most nodes in a block. Each worker has room for a copy of that many.
    pub block_nodes: usize,
    /// The fewest sub-rounds in a round, where it has the blocks.
    pub sub_rounds: usize,
    /// The fewest arcs for which a row or a community is shared among the workers.
    pub shared_from: usize,
    /// The work in a task of refinement or aggregation.
    pub task: usize,
    /// An unweighted graph with at most this much work has sums of 32 bits.
    pub narrow_up_to: u64,
    /// [`Rule::Return`](super::Rule::Return) goes down to the finest level with this many times less work than the input.
    pub return_shrink: usize,
    /// It goes below the levels with this many times less only if those have gained enough.
    pub trial_shrink: usize,
}

impl Default for Grain {
    fn default() -> Self {
        Self {
            parallel_from: 1 << 15,
            least_block: 1 << 10,
            block: 1 << 14,
            block_nodes: 1 << 12,
            sub_rounds: 8,
            shared_from: 1 << 16,
            task: 1 << 13,
            narrow_up_to: u32::MAX.into(),
            return_shrink: 3,
            trial_shrink: 8,
        }
    }
}

impl Grain {
    /// A small level gets smaller blocks, so that its sub-rounds still have work for 64 cores.
    pub fn block_work(&self, level: Shape) -> usize {
        (level.work() / (self.sub_rounds * 64)).max(self.least_block).clamp(1, self.block)
    }

    /// A node with more arcs is a hub, whose row the whole team reads.
    pub fn hub_degree(&self, level: Shape) -> usize {
        (level.arcs / 1024).min(1 << 20).max(self.shared_from)
    }

    /// The arcs that one task takes of a hub's row, or of a giant cluster.
    pub fn piece_arcs(&self) -> usize {
        4 * self.task
    }

    /// A community or cluster with more work is too much for one task.
    pub fn giant_work(&self, level: Shape) -> usize {
        (level.work() / 8).min(1 << 21).max(self.shared_from)
    }

    /// How many nodes of average degree make a task.
    pub fn task_nodes(&self, level: Shape) -> usize {
        (self.task * level.nodes / level.work().max(1)).max(1)
    }

    /// Locale's volumes are a whole sub-round old, so it has more of them than local moving.
    pub fn locale_sub_rounds(&self) -> usize {
        4 * self.sub_rounds
    }
}

/// Within a block, nodes of like degree are visited together. This is the highest degree in each class of
/// short rows, which can lie side by side. One more class has all the others.
pub(crate) const SHORT_DEGREES: [u32; 6] = [4, 8, 12, 16, 24, 32];
/// A class with fewer nodes is added to the next.
pub(crate) const LEAST_CLASS: usize = 8;
/// The fewest batches of a class, where it has the nodes. Those of one batch do not see each other's moves.
pub(crate) const LEAST_BATCHES: usize = 3;
/// A batch of long rows has about this many arcs.
pub(crate) const VISIT_ARCS: usize = 512;
/// The members of a giant community take their turns in this many sub-rounds of refinement.
pub(crate) const GIANT_SUB_ROUNDS: u32 = 32;
