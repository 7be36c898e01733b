//! Fast local moving (`MoveNodesFast`).
//!
//! A round visits the blocks in a seeded order, a few at a time. In such a sub-round, workers choose
//! moves against the tables as they stood at its start, plus the moves of their own block; then the
//! moves are applied. No worker sees another's moves early, so threads cannot change the result.

mod agenda;
mod batch;
mod block;
mod pending;
mod round;
mod sequence;
mod tables;
mod visit;

use super::blocks::Blocks;
use super::communities::Communities;
use super::context::Context;
use super::level::Level;
use crate::plan::{Moves, Next, Schedule, Survey};
use crate::runtime::Stream;
use crate::simd::Sum;
use crate::{Algorithm, Result};
use round::Rounds;
use sequence::Sequence;
use tables::Tables;

/// Moves nodes to better communities, visiting each at least once.
pub(super) fn move_nodes<S: Sum>(
    context: &Context<S>,
    level: &Level<S>,
    communities: &mut Communities<S>,
    random: Stream,
    in_sequence: bool,
) -> Result<Moves> {
    let totals = |communities: &Communities<S>| level.totals(context.team, &communities.labels, &communities.volumes);
    let before = cfg!(debug_assertions).then(|| totals(communities));
    let in_sequence = in_sequence || level.shape().work() < context.plan.grain.parallel_from;

    let from_singletons = communities.are_singletons;
    let mut sequence = Sequence::new(context, Tables::new(context, level, communities));
    let moves = match in_sequence {
        true => sequence.exhaust(random)?,
        false => move_in_rounds(context, level, &mut sequence, from_singletons, random)?,
    };

    if let Some(before) = before {
        // Neighbours that move at the same time do not foresee each other's change in weight.
        let change = totals(communities).since(before);
        assert_eq!(moves.change.squares, change.squares, "the predicted volumes are off");
        assert!(!in_sequence || moves.change == change, "the predicted gain is off");
    }
    Ok(moves)
}

fn move_in_rounds<S: Sum>(
    context: &Context<S>,
    level: &Level<S>,
    sequence: &mut Sequence<S>,
    from_singletons: bool,
    random: Stream,
) -> Result<Moves> {
    let blocks = Blocks::cut(context.team, level, &context.plan.grain);
    let survey = Survey {
        level: level.shape(),
        input: context.input,
        is_fast: context.options.algorithm != Algorithm::Louvain,
        from_singletons,
        highest_degree: blocks.highest_degree,
        is_scattered: from_singletons && blocks.are_scattered(level),
    };
    let (mut schedule, rounds) =
        (Schedule::new(&context.plan, &context.model, survey), Rounds::new(context, level, blocks));
    let mut round = schedule.first();
    loop {
        let made = rounds.run(&round, sequence, random.fork(round.number))?;
        match schedule.after(round, made) {
            Next::Round(next) => round = next,
            Next::Finish(visits) => {
                schedule.total += sequence.finish(visits)?;
                return Ok(schedule.total);
            }
            Next::Stop => return Ok(schedule.total),
        }
    }
}
