//! The visits of hubs, whose rows the whole team reads.

use super::choice::Choice;
use super::tables::Tables;
use crate::leiden::context::Context;
use crate::leiden::hubs;
use crate::leiden::keyed::Keyed;
use crate::rows::List;
use crate::runtime::{Relaxed, atomic};
use crate::simd::Sum;
use std::sync::atomic::AtomicU8;

/// The choice of each of the `hubs`, against the same tables.
pub(super) fn choose<S: Sum>(context: &Context<S>, tables: &Tables<S>, hubs: &[u32]) -> Vec<Choice<S>> {
    let labels = &tables.labels[..tables.level.nodes()];
    let against = context.team.map_items(hubs.len(), tables.level.negative.map_or(0, |rows| rows.arcs()), |at| {
        let mut against = Keyed::default();
        against.tally(tables.level.negative, hubs[at], &mut List::default(), |other| Some(labels[other as usize]));
        against
    });
    let parts = hubs::tally_rows(context, tables.level, hubs, labels, |at, sums| {
        Choice::among(tables, hubs[at], sums.entries(), &against[at])
    });
    let choices = parts.into_iter().map(|parts| parts.into_iter().reduce(Choice::or).unwrap_or(Choice::NONE));
    choices.zip(hubs).map(|(choice, &hub)| choice.checked(tables, hub)).collect()
}

/// Makes the neighbours due that the `hubs` have left behind.
pub(super) fn disturb<S: Sum>(context: &Context<S>, tables: &mut Tables<S>, hubs: &[u32]) {
    let (level, labels, slack): (_, &[u32], &[AtomicU8]) = (tables.level, tables.labels, atomic(&mut tables.slack));
    let pieces = hubs::pieces(context, level, hubs);
    context.team.each(pieces.len(), |piece, _| {
        let (hub, mut list) = (hubs[pieces[piece].0], List::default());
        level.rows.decode_part(hub, pieces[piece].1.clone(), &mut list);
        let left = list.keys().iter().filter(|&&other| labels[other as usize] != labels[hub as usize]);
        left.for_each(|&other| slack[other as usize].set(0));
    });
}
