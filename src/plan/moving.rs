//! What the rounds of local moving do, and when they end.

use super::{Plan, Rule, Shape};
use crate::model::{Change, Model};
use std::ops::AddAssign;

/// A move stands unless the others of its sub-round cost it this share of its weight to the community.
/// As a share of its gain, this would hold back large communities, which many nodes join for little.
const TOLERANCE: f64 = 0.1;
/// A round must raise the quality by this share of itself for each sweep of the input that it costs.
const GAIN_PER_SWEEP: f64 = 3e-3;
/// Communities that hold far more arcs than a forest make a far smaller next level, where the same gain costs less. So
/// the least gain of a round is multiplied by 1 plus this factor times the cube of the quality beyond a forest's.
const DENSITY_FACTOR: f64 = 300.0;
/// A round is charged this many sweeps besides its visits. That also ends the rounds of small levels, where
/// the last greedy moves leave less for the next iteration to build on.
const LEAST_SWEEPS: f64 = 0.03;
/// A degree of this many times the mean is high. Such nodes seed cores, which the others can then join at once.
const HIGH_DEGREE: usize = 4;
/// How often a sub-round is made again for the nodes that a size limit has refused.
const MOST_RETRIES: usize = 3;
/// Where volumes have facets, a choice may fall short of the best by this share of its weight.
const LEEWAY: f64 = 1.0 / 32.0;
/// Simultaneous moves could undo each other for ever.
const MOST_ROUNDS: u64 = 64;

#[derive(Clone, Copy)]
pub(crate) struct Moving {
    /// Whether a visited node rests for as long as its lead lasts.
    pub keeps_margins: bool,
    /// The share of its weight to a community that a move may lose to the others of its sub-round.
    pub tolerance: f64,
}

pub(crate) enum Retry {
    NextRound,
    /// The sub-round is made again.
    Together,
    /// Nearly all were refused, and together they would again all choose one community.
    InSequence,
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
    /// Whether they have a size limit.
    pub is_limited: bool,
}

/// Counts the rounds of a level, and ends them.
pub(crate) struct Schedule<'a> {
    model: &'a Model,
    /// What a round must gain for each sweep, as a share of the quality.
    price: f64,
    /// The share of the arcs that lie inside communities which are trees.
    forest_share: f64,
    density_factor: f64,
    input: Shape,
    attained: f64,
    /// The nodes with at least this many arcs go first, if the level has rounds of blocks.
    pub opening_degree: Option<usize>,
    pub rounds: u64,
    pub total: Moves,
}

impl Plan {
    /// What becomes of the nodes that find no room under a size limit, if those are so many `refusals` among the
    /// `moves` of an `attempt` at a sub-round.
    pub fn retry(attempt: usize, refusals: usize, moves: usize) -> Retry {
        match attempt {
            0..MOST_RETRIES if 8 * refusals > moves => Retry::Together,
            _ if 8 * refusals > 7 * moves => Retry::InSequence,
            _ => Retry::NextRound,
        }
    }

    /// Into how many sub-rounds the long rows of a level are cut before its blocks, or `None` if they follow those.
    /// Once their leaves have joined them, they are too large to form a core together. In one sub-round, two of
    /// them would swap communities on every level and never meet.
    pub fn leading_sub_rounds(&self) -> Option<usize> {
        self.has(Rule::LongRows).then_some(2)
    }

    /// The share of its weight by which a choice that gains may fall short of the best, if estimates are used.
    pub fn leeway(&self) -> Option<f64> {
        self.has(Rule::Estimates).then_some(LEEWAY)
    }

    pub fn moving(&self) -> Moving {
        let tolerance = if self.has(Rule::Admission) { TOLERANCE } else { f64::INFINITY };
        Moving { keeps_margins: self.has(Rule::Margins), tolerance }
    }

    pub fn schedule<'a>(&self, model: &'a Model, input: Shape, level: Shape, start: Start) -> Schedule<'a> {
        // Where a hub is no larger than a leaf, the hubs would fill each other's communities before their leaves come.
        let opens = self.has(Rule::Opening) && start.is_singletons && model.sizes_are_degrees();
        let opening_degree = opens.then(|| HIGH_DEGREE * level.arcs.div_ceil(level.nodes.max(1)).max(1));
        let price = if self.has(Rule::Stop) { GAIN_PER_SWEEP * self.thrift(input) } else { 0.0 };
        // Under a size limit, coarse nodes are too large to make up for the moves that were left out.
        let density_factor = if self.has(Rule::Density) && !start.is_limited { DENSITY_FACTOR } else { 0.0 };
        Schedule {
            model,
            price,
            forest_share: 2.0 * input.nodes as f64 / input.arcs.max(1) as f64,
            density_factor,
            input,
            attained: start.attained,
            opening_degree,
            rounds: 0,
            total: Moves::default(),
        }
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
        let attained = self.attained + self.model.share(self.total.change);
        let density = (attained - self.forest_share).clamp(0.0, 1.0);
        let worthwhile = self.price * sweeps * attained * (1.0 + self.density_factor * density.powi(3));
        // A round that loses much leaves damage for the next to repair.
        let is_idle = self.model.share(made.change).abs() < worthwhile;
        made.count > 0 && !is_idle && self.rounds < MOST_ROUNDS
    }
}
