//! The rounds of local moving on one level: what each does, and when they end.

use super::{Plan, Rule, Shape};
use crate::model::{Change, Model, Prices};
use std::ops::AddAssign;

const LEVEL_SHARE: f64 = 0.02;
const LEAST_GAIN: f64 = 1e-5;
pub(super) const LARGE_GAIN: f64 = 1e-3;
const GROWING_GAIN: f64 = 3e-3;
const MANY_MOVE: u64 = 6;
const BONUS: f64 = 0.125;
const HIGH_DEGREE: usize = 4;
const OPENING_STEPS: usize = 3;
const MOST_OPENING_ROUNDS: u64 = 6;
const SMALL_WORK: usize = 1 << 20;
const MOST_CAUTION: f64 = 8.0;
/// Simultaneous moves could undo each other for ever.
const MAX_ROUNDS: u64 = 50;

/// What moves have cost and gained.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moves {
    /// The nodes plus arcs that were visited.
    pub work: u64,
    pub count: u64,
    /// The weight is as each move saw it. The volumes are as they turned out, so nodes that crowd into one
    /// community at the same time are charged for each other.
    pub change: Change,
}

impl AddAssign for Moves {
    fn add_assign(&mut self, other: Self) {
        self.work += other.work;
        self.count += other.count;
        self.change += other.change;
    }
}

/// What a round does.
#[derive(Clone, Copy)]
pub(crate) struct Round {
    /// Keys its random order.
    pub number: u64,
    pub sub_rounds: usize,
    pub prices: Prices,
    /// Whether a visited node rests until its neighbours move. Otherwise all stay due.
    pub prunes: bool,
    /// Whether it rests for as long as its margin lasts, and not just until the first move.
    pub keeps_margins: bool,
    /// Nodes with fewer arcs are passed over.
    pub least_degree: u32,
    /// The highest bonus of a large community, as a share of the node's mean edge weight.
    pub bonus: f64,
    pub hides_founders: bool,
}

impl Round {
    pub fn plain(prices: Prices) -> Self {
        Self {
            number: 0,
            sub_rounds: 1,
            prices,
            prunes: true,
            keeps_margins: false,
            least_degree: 0,
            bonus: 0.0,
            hides_founders: false,
        }
    }
}

/// What the plan needs to know of a level.
#[derive(Clone, Copy)]
pub(crate) struct Survey {
    pub level: Shape,
    pub input: Shape,
    /// Whether the moves are Leiden's fast ones, and not Louvain's.
    pub is_fast: bool,
    pub from_singletons: bool,
    pub highest_degree: usize,
    /// Whether most nodes have several neighbours beyond their block.
    pub is_scattered: bool,
}

pub(crate) enum Next {
    Round(Round),
    /// Up to this many visits, in sequence, end the level.
    Finish(usize),
    Stop,
}

/// Hands out the rounds of a level.
pub(crate) struct Schedule<'a> {
    plan: &'a Plan,
    model: &'a Model,
    survey: Survey,
    pub total: Moves,
}

impl<'a> Schedule<'a> {
    pub fn new(plan: &'a Plan, model: &'a Model, survey: Survey) -> Self {
        Self { plan, model, survey, total: Moves::default() }
    }

    fn grows(&self, rule: Rule) -> bool {
        self.survey.is_fast && self.survey.from_singletons && self.plan.has(rule)
    }

    pub fn first(&self) -> Round {
        let Survey { level, highest_degree, .. } = self.survey;
        let high_degree = HIGH_DEGREE * level.arcs.div_ceil(level.nodes);
        if self.grows(Rule::Opening) && highest_degree >= high_degree.max(1) {
            return Round {
                number: MAX_ROUNDS,
                sub_rounds: OPENING_STEPS * self.plan.grain.sub_rounds,
                prunes: false,
                least_degree: high_degree as u32,
                hides_founders: self.plan.has(Rule::Hiding),
                ..Round::plain(self.model.prices)
            };
        }
        self.round(0)
    }

    fn round(&self, number: u64) -> Round {
        let has_cores = number == 0 && self.total.count > 0;
        let price = self.model.prices.exact;
        let even = self.total.change.inner as f64 / self.total.change.squares.max(1) as f64;
        let is_cautious = has_cores && self.plan.has(Rule::Caution) && self.survey.level.work() < SMALL_WORK;
        Round {
            number,
            sub_rounds: self.plan.grain.sub_rounds,
            prices: if is_cautious {
                Prices::new((even - price).clamp(price, MOST_CAUTION * price))
            } else {
                self.model.prices
            },
            prunes: self.survey.is_fast && !(self.grows(Rule::Scattered) && number == 0 && self.survey.is_scattered),
            keeps_margins: self.plan.has(Rule::Margins),
            least_degree: 0,
            bonus: if self.grows(Rule::Bonus) { BONUS } else { 0.0 },
            hides_founders: has_cores && self.plan.has(Rule::Hiding),
        }
    }

    /// What follows a `round` that `made` these moves.
    pub fn after(&mut self, round: Round, made: Moves) -> Next {
        self.total += made;
        let (plan, gain, total_gain) = (self.plan, self.model.share(made.change), self.model.share(self.total.change));
        if round.number >= MAX_ROUNDS {
            let is_tangled =
                self.model.prices.exact * self.total.change.squares as f64 > self.total.change.inner as f64 / 2.0;
            let goes_on = plan.has(Rule::Reopening)
                && is_tangled
                && gain.abs() > LEVEL_SHARE * total_gain
                && round.number + 1 < MAX_ROUNDS + MOST_OPENING_ROUNDS;
            return Next::Round(if goes_on { Round { number: round.number + 1, ..round } } else { self.round(0) });
        }
        let enough = if self.grows(Rule::Growing) { GROWING_GAIN } else { LARGE_GAIN };
        let is_exempt = !plan.has(Rule::Cost)
            || round.number == 0
            || plan.has(Rule::Many) && made.count * MANY_MOVE > self.survey.level.nodes as u64;
        let sweeps = if is_exempt { 0.0 } else { made.work as f64 / self.survey.input.work() as f64 };
        let worthwhile = (LEVEL_SHARE * total_gain).clamp(LEAST_GAIN, enough).max(LARGE_GAIN * sweeps);
        if plan.has(Rule::Tail) && made.count <= plan.grain.tail && round.prunes {
            Next::Finish(plan.grain.tail as usize * 64)
        } else if made.count == 0
            || plan.has(Rule::Stop) && (-LARGE_GAIN..worthwhile).contains(&gain)
            || round.number + 1 == MAX_ROUNDS
        {
            Next::Stop
        } else {
            Next::Round(self.round(round.number + 1))
        }
    }
}
