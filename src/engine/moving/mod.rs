//! Fast local moving (`MoveNodesFast`).
//!
//! A round visits the blocks in a seeded order, a few at a time. In such a sub-round, workers choose
//! moves against the tables as they stood at its start, plus the moves of their own block; then the
//! moves are applied. No worker sees another's moves early, so threads cannot change the result.

mod agenda;
mod batch;
mod block;
#[cfg(target_arch = "x86_64")]
mod columns;
mod pending;
mod sequence;
mod tallies;
mod visit;

pub(super) use {agenda::Agenda, tallies::Tallies};

use super::blocks::Blocks;
use super::communities::Communities;
use super::context::{Context, HIGH_DEGREE, Level};
use crate::kernel::{Sum, Weight, with_isa};
use crate::objective::Prices;
use crate::parallel::{PerWorker, Relaxed, Stream, atomic};
use crate::{Algorithm, Phase, Result};
use block::Pass;
use pending::{Pending, settle};
use sequence::Sequence;
use std::sync::atomic::AtomicU32;
use visit::Board;

/// Moves nodes to better communities, visiting each at least once.
pub(super) fn move_nodes<W: Weight>(
    context: &Context<W::Sum>,
    level: &Level<W>,
    communities: &mut Communities<W::Sum>,
    random: Stream,
    in_sequence: bool,
) -> Result<Tallies> {
    let blended = |bits: u32| Level { rows: level.rows.blended(context.volume, bits), ..*level };
    let level = &if communities.are_singletons { blended(LAST_BLEND) } else { *level };
    let mut slack = context.team.zeros(level.nodes());
    let mut counts = context.team.zeros(if context.options.max_size.is_some() { level.nodes() } else { 0 });
    let counts: &[AtomicU32] = atomic(&mut counts);
    context.team.ranges(counts.len(), |nodes| {
        nodes.for_each(|node| _ = counts[communities.labels[node] as usize].add(level.count(node as u32)))
    });
    let board = Board {
        counts,
        max_count: context.options.max_size.map_or(u64::MAX, |most| most as u64),
        level: *level,
        prices: context.prices,
        bonus: 0.0,
        hides_founders: false,
        labels: atomic(&mut communities.labels),
        volumes: atomic(&mut communities.volumes),
        slack: atomic(&mut slack),
    };
    let mut sequence = Sequence::new(context, board);
    if in_sequence || level.work() < context.grain.parallel_from {
        sequence.exhaust(random)?;
        return Ok(sequence.take_tallies());
    }

    let blocks = Blocks::cut(context.team, level, &context.grain);
    let prunes = context.options.algorithm != Algorithm::Louvain;
    let grows = prunes && communities.are_singletons;
    let pending = PerWorker::new(context.team, || Pending::new(context.team, level.nodes()));
    let rounds = Rounds { context, blocks: &blocks, pending: &pending, sub_rounds: context.grain.sub_rounds };
    let plain = Pass { board, prunes, least_degree: 0, block_work: blocks.work };
    let (mut total, mut first_prices) = (Tallies::default(), context.prices);
    let high_degree = HIGH_DEGREE * level.rows.arcs().div_ceil(level.nodes());
    if grows && blocks.highest_degree >= high_degree.max(1) {
        let board = Board { hides_founders: true, ..board };
        let opening = Pass { board, prunes: false, least_degree: high_degree as u32, ..plain };
        total = rounds.open(opening, &mut sequence, random)?;
        // With a move made, this level is not the last, and a later one visits all at the true price.
        if total.moves > 0 && level.work() < SMALL_WORK {
            first_prices = rounds.cautious_prices(&total);
        }
    }
    let has_cores = total.moves > 0;
    let enough = if grows { GROWING_GAIN } else { LARGE_GAIN };
    for round in 0..MAX_ROUNDS {
        // From singletons nearly every node moves. Where neighbours move in other blocks, that leaves
        // nearly every node due again, so the first round need not find out which.
        let prunes = prunes && !(grows && round == 0 && blocks.are_scattered(level));
        let prices = if round == 0 { first_prices } else { context.prices };
        let hides_founders = has_cores && round == 0;
        let level = &if grows { blended(LAST_BLEND.min(round as u32 + 1)) } else { *level };
        let board = Board { level: *level, prices, bonus: if grows { BONUS } else { 0.0 }, hides_founders, ..board };
        let made = rounds.round(Pass { board, prunes, ..plain }, &mut sequence, random.fork(round))?;
        total += made;
        // The first round visits every node, which tells nothing about the cost of the next. And while
        // many nodes move, small gains often precede the sudden growth of large communities.
        let is_exempt = round == 0 || made.moves * MANY_MOVE > level.nodes() as u64;
        let sweeps = if is_exempt { 0.0 } else { made.work as f64 / context.work as f64 };
        let worthwhile = (LEVEL_SHARE * total.gain(context)).clamp(LEAST_GAIN, enough).max(LARGE_GAIN * sweeps);
        if made.moves <= context.grain.tail && prunes {
            sequence.finish(context.grain.tail as usize * 64)?;
            break;
        } else if made.moves == 0 || (-LARGE_GAIN..worthwhile).contains(&made.gain(context)) {
            break;
        }
    }
    total += sequence.take_tallies();
    Ok(total)
}

/// The rounds of a level end with one that gains less than this share of what the level has gained,
/// within the two bounds below, which are shares of the total edge weight. A round must also gain the
/// upper bound for each sweep of the input that it costs, which ends those of dense coarse levels.
/// One that loses more than the upper bound leaves damage for the next to repair.
const LEVEL_SHARE: f64 = 0.02;
const LEAST_GAIN: f64 = 1e-5;
pub(super) const LARGE_GAIN: f64 = 1e-3;
/// The upper bound for a level that starts from singletons. The next level gains the rest for less.
const GROWING_GAIN: f64 = 3e-3;
/// A round with moves of more than one node in this many is not judged by its cost.
const MANY_MOVE: u64 = 6;
/// From singletons, a node favours the large ones among the communities that would raise the quality,
/// by up to this share of its mean edge weight. The gain alone favours the smallest of equally linked
/// communities, so that many fragments grow side by side and take many rounds to merge.
const BONUS: f64 = 0.125;
/// From singletons, a draft sees weights half of the way to their mean in the first round, then a quarter, and
/// otherwise `2^-LAST_BLEND`. Near-ties go to several light edges and not to one heavy one, so communities
/// form sooner. Half throughout would hide communities that differ from their surroundings only in weight.
const LAST_BLEND: u32 = 3;
/// The opening has this many times the sub-rounds. Its few nodes carry much volume, so that those who
/// move together would crowd into the same cores.
const OPENING_STEPS: usize = 3;
/// For cores that do not settle.
const MOST_OPENING_ROUNDS: u64 = 6;
/// With fewer nodes plus arcs, the cores could swallow their neighbours within the first round, which
/// therefore has a higher price: up to this many times. On larger graphs that costs time and gains little.
const SMALL_WORK: usize = 1 << 20;
const MOST_CAUTION: f64 = 8.0;
/// Simultaneous moves could undo each other for ever.
const MAX_ROUNDS: u64 = 50;

struct Rounds<'a, S: Sum> {
    context: &'a Context<'a, S>,
    blocks: &'a Blocks,
    pending: &'a PerWorker<Pending<S>>,
    sub_rounds: usize,
}

impl<S: Sum> Rounds<'_, S> {
    /// The rounds of the high degrees. They have no bonus, which would draw the cores of different
    /// communities together.
    fn open<W: Weight<Sum = S>>(&self, pass: Pass<W>, sequence: &mut Sequence<W>, random: Stream) -> Result<Tallies> {
        let (finer, mut total) = (Self { sub_rounds: OPENING_STEPS * self.sub_rounds, ..*self }, Tallies::default());
        for round in 0..MOST_OPENING_ROUNDS {
            let made = finer.round(pass, sequence, random.fork(MAX_ROUNDS + round))?;
            total += made;
            // Where their volume costs the cores most of their weight, the high degrees are linked all
            // over. Such cores must settle now: once others have joined them, they no longer change.
            let is_tangled = self.context.prices.exact * total.squares as f64 > total.inner as f64;
            if !is_tangled || made.gain(self.context).abs() <= LEVEL_SHARE * total.gain(self.context) {
                break;
            }
        }
        Ok(total)
    }

    /// The highest prices at which the cores of the `opening` still gain as much as they cost at the true ones.
    fn cautious_prices(&self, opening: &Tallies) -> Prices {
        let price = self.context.prices.exact;
        let even = 2.0 * opening.inner as f64 / opening.squares.max(1) as f64;
        Prices::new((even - price).clamp(price, MOST_CAUTION * price))
    }

    fn round<W: Weight<Sum = S>>(&self, pass: Pass<W>, sequence: &mut Sequence<W>, random: Stream) -> Result<Tallies> {
        let (&Self { context, blocks, pending, sub_rounds }, Pass { board, prunes, .. }) = (self, pass);
        let Context { team, buffers, vectors, grain, .. } = context;
        let (runs, order) = (&blocks.runs, random.permutation(blocks.runs.len()));
        let size = order.len().div_ceil(sub_rounds).max(grain.sub_rounds.min(2));
        let (copies, stride, mut total) = (board.level.nodes(), grain.block_nodes, Tallies::default());
        sequence.prunes = prunes;
        for (done, current) in order.chunks(size).enumerate() {
            context.poll(Phase::Move, done * size, order.len())?;
            team.each(current.len(), |task, worker| {
                let (block, copy) = (&runs[current[task] as usize], copies + worker * stride);
                let (buffers, pending) = (&mut *buffers.get(worker), &mut *pending.get(worker));
                with_isa!(*vectors, |isa| pass.block(isa, block, copy, buffers, pending));
            });
            sequence.visit_each(&settle(team, pending, &board, &mut total));
        }
        let due_hubs: Vec<u32> =
            blocks.hubs.iter().copied().filter(|&hub| board.slack[hub as usize].get() == 0).collect();
        sequence.visit_each(&due_hubs);
        total += sequence.take_tallies();
        Ok(total)
    }
}
