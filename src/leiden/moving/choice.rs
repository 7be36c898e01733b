//! The visit of one node on its own. It decides as a [`Batch`](super::batch::Batch) does for many.

use super::batch::EMPTY;
use super::tables::Tables;
use crate::kernel::Score;
use crate::leiden::keyed::Keyed;
use crate::simd::Sum;
use std::hint::select_unpredictable as select;

/// The weight from a node to its own community, and the best of some others.
#[derive(Clone, Copy)]
pub(super) struct Choice<S> {
    inside: S,
    to: u32,
    weight: S,
    gain: f64,
    /// The negative weight to the two.
    against: [i64; 2],
}

pub(super) enum Verdict {
    Stay,
    /// To a community, or to [`EMPTY`]. That adds this weight inside communities.
    Move {
        to: u32,
        added: i64,
    },
    /// Another node has taken the room or the gain since the choice.
    Outdated,
}

impl<S: Sum> Choice<S> {
    pub const NONE: Self =
        Self { inside: S::ZERO, to: EMPTY, weight: S::ZERO, gain: f64::NEG_INFINITY, against: [0; 2] };

    /// From the node's positive `weights` by community, and its negative ones `against` them. Those of 0 do not count,
    /// and the first of equals is best.
    #[inline(always)]
    pub fn among(tables: &Tables<S>, node: u32, weights: impl Iterator<Item = (u32, S)>, against: &Keyed) -> Self {
        let Some(appraiser) = tables.appraiser() else {
            let score = tables.model.prices.joining(tables.level.sizes[node as usize]);
            return Self::best(tables, node, weights, |to, weight, _| {
                score.of(weight.real(), tables.volumes[to as usize].real())
            });
        };
        let (own, bonus) = (tables.labels[node as usize], appraiser.bonus(node));
        let best = Self::best(tables, node, weights, |to, weight, best| {
            let has_chance = to != own && weight != S::ZERO && weight.real() + bonus > best;
            if has_chance {
                appraiser.joining(node, to, weight.into() as i64 - against.to(to))
            } else {
                f64::NEG_INFINITY
            }
        });
        Self { against: [against.to(own), against.to(best.to)], ..best }
    }

    /// `gain(community, weight, best so far)` need not be right where it is no better.
    #[inline(always)]
    fn best(
        tables: &Tables<S>,
        node: u32,
        weights: impl Iterator<Item = (u32, S)>,
        gain: impl Fn(u32, S, f64) -> f64,
    ) -> Self {
        let (own, mut best) = (tables.labels[node as usize], Self::NONE);
        for (to, weight) in weights {
            let gain = gain(to, weight, best.gain);
            best.inside += select(to == own, weight, S::ZERO);
            if (gain > best.gain) & (to != own) & (weight != S::ZERO) && tables.has_room(to, node) {
                best = Self { to, weight, gain, ..best };
            }
        }
        best
    }

    /// The choice among the communities of both.
    pub fn or(self, other: Self) -> Self {
        Self { inside: self.inside + other.inside, ..if other.gain > self.gain { other } else { self } }
    }

    /// What the node does, with the volumes as they are now.
    #[inline(always)]
    pub fn verdict(self, tables: &Tables<S>, node: u32) -> Verdict {
        let Tables { level, labels, volumes, model, .. } = tables;
        if level.pinned.get(node as usize).is_some_and(|&pinned| pinned != 0) {
            return Verdict::Stay;
        }
        let (own, size, appraiser) = (labels[node as usize], level.sizes[node as usize], tables.appraiser());
        let (rest, inside) = (volumes[own as usize] - size, self.inside.into() as i64 - self.against[0]);
        let stay = match &appraiser {
            Some(appraiser) => appraiser.staying(node, own, inside),
            None => model.prices.staying(self.inside, size, rest),
        };
        if self.to != EMPTY {
            let (volume, weight) = (volumes[self.to as usize], self.weight.into() as i64 - self.against[1]);
            let gain = match &appraiser {
                Some(appraiser) => appraiser.joining(node, self.to, weight),
                None => model.prices.joining(size).of(self.weight.real(), volume.real()),
            };
            let joins = gain > stay.max(0.0);
            if !tables.has_room(self.to, node) || volume == S::ZERO || !(joins || gain == self.gain) {
                return Verdict::Outdated;
            } else if joins {
                return Verdict::Move { to: self.to, added: weight - inside };
            }
        }
        // At resolution 0, a node without an edge to its community neither gains nor loses by it.
        let is_stray = self.inside == S::ZERO && rest != S::ZERO;
        if stay < 0.0 || is_stray { Verdict::Move { to: EMPTY, added: -inside } } else { Verdict::Stay }
    }

    /// Returns the choice. A debug build first recomputes the gain of its move, so the `tables` must be those that it saw.
    #[inline(always)]
    pub fn checked(self, tables: &Tables<S>, node: u32) -> Self {
        if cfg!(debug_assertions)
            && let Verdict::Move { to, added } = self.verdict(tables, node)
        {
            tables.visitor().check(node, to, added);
        }
        self
    }
}
