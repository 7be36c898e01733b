//! The visits of hubs, whose rows the whole team reads.

use super::batch::{Batch, EMPTY};
use super::tables::Tables;
use crate::kernel::Score;
use crate::leiden::context::Context;
use crate::leiden::hubs;
use crate::rows::List;
use crate::runtime::{Relaxed, atomic};
use crate::simd::Sum;
use std::sync::atomic::AtomicU8;

/// The weight to a hub's own community, and the best of some others.
#[derive(Clone, Copy)]
pub(super) struct Choice<S> {
    inside: S,
    to: u32,
    weight: S,
    gain: f64,
}

/// The choice of each of the `hubs`, against the same tables.
pub(super) fn choose<S: Sum>(context: &Context<S>, tables: &Tables<S>, hubs: &[u32]) -> Vec<Choice<S>> {
    let (prices, labels) = (&context.model.prices, &tables.labels[..tables.level.nodes()]);
    let none = Choice { inside: S::ZERO, to: EMPTY, weight: S::ZERO, gain: f64::NEG_INFINITY };
    let parts = hubs::tally_rows(context, tables.level, hubs, labels, |at, sums| {
        let (node, mut best) = (hubs[at], none);
        let score = prices.joining(tables.level.sizes[node as usize]);
        for (to, weight) in sums.entries() {
            let gain = score.of(weight.real(), tables.volumes[to as usize].real());
            if to == labels[node as usize] {
                best.inside = weight;
            } else if gain > best.gain && tables.has_room(to, node) {
                best = Choice { to, weight, gain, ..best };
            }
        }
        best
    });
    let better =
        |a: Choice<S>, b: Choice<S>| Choice { inside: a.inside + b.inside, ..if b.gain > a.gain { b } else { a } };
    parts.into_iter().map(|parts| parts.into_iter().fold(none, better)).collect()
}

impl<S: Sum> Choice<S> {
    /// Does for the `batch` of one hub what a visit does, with the volumes as they are now. Returns `None` if
    /// another hub has taken the room or the gain since the choice.
    pub fn weigh(self, context: &Context<S>, tables: &Tables<S>, batch: &mut Batch<S>) -> Option<u64> {
        batch.inside[0] = self.inside;
        batch.own_volumes[0] = tables.volumes[batch.owns[0] as usize];
        let leavers = batch.stand(&context.model.prices);
        if self.to == EMPTY {
            return Some(leavers);
        }
        let (volume, has_room) = (tables.volumes[self.to as usize], tables.has_room(self.to, batch.nodes[0]));
        let gain = batch.gain(0).of(self.weight.real(), volume.real());
        let joins = batch.offer(0, self.to, self.weight, gain);
        (has_room && volume != S::ZERO && (joins || gain == self.gain)).then_some(leavers | u64::from(joins))
    }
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
