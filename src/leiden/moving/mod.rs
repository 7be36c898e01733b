//! Fast local moving (`MoveNodesFast`).
//!
//! A round visits the blocks in a seeded order, a few at a time. In such a sub-round, workers choose
//! moves against the tables as they stood at its start, plus the moves of their own block; then the
//! moves are applied. No worker sees another's moves early, so threads cannot change the result.

mod admission;
mod agenda;
mod appraiser;
mod batch;
mod block;
mod choice;
mod hubs;
mod pending;
mod revision;
mod round;
mod sequence;
mod tables;
mod visit;

use super::communities::Communities;
use super::context::Context;
use super::level::Level;
use crate::Result;
use crate::plan::{Moves, Schedule};
use crate::runtime::Stream;
use crate::simd::Sum;
use round::Rounds;
use sequence::Sequence;
use tables::Tables;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    /// In sub-rounds, unless the level is small.
    Together,
    /// One at a time, and so that neither the moves nor the splitting of communities that follows can lose quality.
    InSequence,
}

/// Moves nodes to better communities, visiting each at least once.
pub(super) fn move_nodes<S: Sum>(
    context: &Context<S>,
    level: &Level<S>,
    communities: &mut Communities<S>,
    mut schedule: Schedule,
    mut random: Stream,
    order: Order,
) -> Result<Moves> {
    let totals = |communities: &Communities<S>| level.totals_of(context.team, communities);
    let before = cfg!(debug_assertions).then(|| totals(communities));
    let is_small = context.plan.grain.is_sequential(context.input, level.shape());
    let in_sequence = order == Order::InSequence || is_small;

    context.begin(if is_small { "move in sequence" } else { "cut into blocks" });
    let mut sequence = Sequence::new(context, Tables::new(context, level, communities), order);
    if in_sequence {
        // A large level comes here when few of its nodes still move. The team finds them.
        let mut nodes = match is_small || !sequence.tables.prunes {
            true => (0..level.nodes() as u32).collect(),
            false => Rounds::new(context, level).survey(&mut sequence.tables)?,
        };
        context.begin("move in sequence");
        random.shuffle(&mut nodes);
        let mut queue = nodes.into();
        loop {
            let made = sequence.round(&mut queue)?;
            // A node whose last neighbour has left its community leaves too, even if it is attracted there and loses by
            // that. So the two can chase each other, until a round is seen to gain nothing.
            let model = &sequence.tables.model;
            let is_chase = model.attracts() && schedule.rounds > 0 && model.share(made.change) <= 0.0;
            if !schedule.goes_on(made) || is_chase {
                break;
            }
        }
    } else {
        let mut rounds = Rounds::new(context, level);
        if let Some(degree) = schedule.opening_degree {
            schedule.total += rounds.open(degree, &mut sequence, random.fork(u64::MAX))?;
        }
        while schedule.goes_on(rounds.run(0, &mut sequence, random.fork(schedule.rounds))?) {}
    }

    let moves = schedule.total;
    if let Some(before) = before {
        // Neighbours that move at the same time do not foresee each other's change in weight.
        let change = totals(communities).since(before);
        assert_eq!(moves.change.squares, change.squares, "the predicted volumes are off");
        assert!(!in_sequence || moves.change == change, "the predicted gain is off");
    }
    Ok(moves)
}
