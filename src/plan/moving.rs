//! What the rounds of local moving do, and when they end.

use super::{Plan, Rule, Shape};
use crate::model::{Change, Model};
use std::ops::AddAssign;

/// A move stands unless the others of its sub-round cost it this share of its weight to the community.
/// As a share of its gain, this would hold back large communities, which many nodes join for little.
const TOLERANCE: f64 = 0.1;
/// A round must raise the quality by this share of itself for each sweep of the input that it costs.
const GAIN_PER_SWEEP: f64 = 3e-3;
/// A round is charged this many sweeps besides its visits. That also ends the rounds of small levels, where
/// the last greedy moves leave less for the next iteration to build on.
const LEAST_SWEEPS: f64 = 0.03;
/// A degree of this many times the mean is high. Such nodes seed cores, which the others can then join at once.
const HIGH_DEGREE: usize = 4;
/// Simultaneous moves could undo each other for ever.
const MOST_ROUNDS: u64 = 64;

#[derive(Clone, Copy)]
pub(crate) struct Moving {
    /// Whether a visited node rests for as long as its lead lasts.
    pub keeps_margins: bool,
    /// The share of its weight to a community that a move may lose to the others of its sub-round.
    pub tolerance: f64,
}

/// What moves have cost and gained.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moves {
    /// The nodes plus arcs that were visited.
    pub work: u64,
    pub count: u64,
    /// The weight is as each move saw it. The volumes are as they turned out.
    pub change: Change,
}

impl AddAssign for Moves {
    fn add_assign(&mut self, other: Self) {
        self.work += other.work;
        self.count += other.count;
        self.change += other.change;
    }
}

/// The communities that a level starts with.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    /// See [`Model::attained`].
    pub attained: f64,
    /// Whether they are the input's nodes, each alone.
    pub is_singletons: bool,
}

/// Counts the rounds of a level, and ends them.
pub(crate) struct Schedule<'a> {
    model: &'a Model,
    /// What a round must gain for each sweep, as a share of the quality.
    price: f64,
    input: Shape,
    attained: f64,
    /// The nodes with at least this many arcs go first, if the level has rounds of blocks.
    pub opening_degree: Option<usize>,
    pub rounds: u64,
    pub total: Moves,
}

impl Plan {
    pub fn moving(&self) -> Moving {
        let tolerance = if self.has(Rule::Admission) { TOLERANCE } else { f64::INFINITY };
        Moving { keeps_margins: self.has(Rule::Margins), tolerance }
    }

    pub fn schedule<'a>(&self, model: &'a Model, input: Shape, level: Shape, start: Start) -> Schedule<'a> {
        // Where a hub is no larger than a leaf, the hubs would fill each other's communities before their leaves come.
        let opens = self.has(Rule::Opening) && start.is_singletons && model.sizes_are_degrees();
        let opening_degree = opens.then(|| HIGH_DEGREE * level.arcs.div_ceil(level.nodes.max(1)).max(1));
        let price = if self.has(Rule::Stop) { GAIN_PER_SWEEP * self.thrift(input) } else { 0.0 };
        Schedule { model, price, input, attained: start.attained, opening_degree, rounds: 0, total: Moves::default() }
    }
}

impl Schedule<'_> {
    /// Notes a round that `made` these moves. Returns whether another follows.
    pub fn goes_on(&mut self, made: Moves) -> bool {
        // The first round visits every node, which tells nothing about the cost of the next.
        let visits = if self.rounds == 0 { 0.0 } else { made.work as f64 };
        self.rounds += 1;
        self.total += made;
        let sweeps = visits / self.input.work().max(1) as f64 + LEAST_SWEEPS;
        let worthwhile = self.price * sweeps * (self.attained + self.model.share(self.total.change));
        // A round that loses much leaves damage for the next to repair.
        let is_idle = self.model.share(made.change).abs() < worthwhile;
        made.count > 0 && !is_idle && self.rounds < MOST_ROUNDS
    }
}
