//! The gain of a move, and the change in quality that several make.

use crate::kernel::Score;
use crate::simd::{Operand, Real, Sum};
use std::ops::AddAssign;

/// What a node gains from a community: its weight to it, less the price times its size times the
/// community's volume. The operand is a float, or a slice with one for each lane of a vector.
#[derive(Clone, Copy)]
pub(crate) struct Gain<P = f64> {
    /// The price times the node's size.
    pub per_volume: P,
}

impl Gain {
    #[inline(always)]
    pub fn new(price: f64, size: f64) -> Self {
        Self { per_volume: price * size }
    }

    /// The volume that costs the node this much weight.
    #[inline(always)]
    pub fn volume_for(self, weight: f64) -> f64 {
        weight / self.per_volume
    }
}

impl<P: Operand> Score for Gain<P> {
    #[inline(always)]
    fn of<R: Real>(self, weight: R, volume: R) -> R {
        weight - self.per_volume.like(weight) * volume
    }
}

/// The price in fixed-point units, biased so that rounding can never reverse a decision.
///
/// A gain has a relative error of a few `2^-53`. The margins are larger, so a move that looks better
/// than staying is better in exact arithmetic, and moves cannot cycle on ties. Refinement is more
/// lenient still, so it can always merge what local moving keeps together.
#[derive(Clone, Copy)]
pub(crate) struct Prices {
    pub exact: f64,
    join: f64,
    stay: f64,
    merge: f64,
}

const MARGIN: f64 = 1.0 / (1u64 << 48) as f64;

impl Prices {
    pub fn new(price: f64) -> Self {
        // No edge outweighs this price, and products with it stay finite.
        let exact = price.min(1e100);
        Self { exact, join: exact * (1.0 + MARGIN), stay: exact * (1.0 - MARGIN), merge: exact * (1.0 - 8.0 * MARGIN) }
    }

    /// For a node of this `size` that joins another community.
    #[inline(always)]
    pub fn joining<S: Sum>(&self, size: S) -> Gain {
        Gain::new(self.join, size.real())
    }

    /// What a node of this `size` gains from the `rest` of its community, to which it has `weight`.
    #[inline(always)]
    pub fn staying<S: Sum>(&self, weight: S, size: S, rest: S) -> f64 {
        Gain::new(self.stay, size.real()).of(weight.real() * (1.0 + MARGIN), rest.real())
    }

    /// For a node of this `size` that joins a cluster in refinement.
    #[inline(always)]
    pub fn merging<S: Sum>(&self, size: S) -> Gain {
        Gain::new(self.merge, size.real())
    }

    /// Whether a part of a community gains from the rest, to which it has the weight `cut`. The paper
    /// writes this as `E(C, S - C) >= γ ‖C‖ (‖S‖ - ‖C‖)`.
    #[inline(always)]
    pub fn is_well_connected<S: Sum>(&self, cut: S, part: S, whole: S) -> bool {
        self.merging(part).of(cut.real(), (whole - part).real()) >= 0.0
    }

    /// What two sets gain from each other, by the `weight` between them and the `product` of their
    /// [volumes](super::Volumes).
    #[inline(always)]
    pub fn surplus(&self, weight: i64, product: i128) -> Surplus {
        const LOW_BITS: u32 = 62;
        // Two conversions of 64 bits are quicker than the one of 128.
        let size = product.unsigned_abs();
        let (high, low) = ((size >> LOW_BITS) as i64, size as i64 & ((1 << LOW_BITS) - 1));
        let cost = self.exact * (high as f64 * (1u64 << LOW_BITS) as f64 + low as f64);
        let value = weight as f64 - if product < 0 { -cost } else { cost };
        Surplus { value, margin: MARGIN * (weight.abs() as f64 + cost) }
    }

    /// The gains of all nodes from their communities, if their arcs there weigh `inner` and the squared
    /// volumes add up to `squares`.
    pub fn value(&self, inner: f64, squares: f64) -> f64 {
        Gain { per_volume: self.exact }.of(inner, squares)
    }

    /// Twice the gain of a change. Its sign is that of exact arithmetic, but for the last bits of a near tie.
    pub fn worth(&self, change: Change) -> f64 {
        self.value(change.inner as f64, change.squares as f64)
    }
}

/// A gain whose two terms may have either sign, with the biases of [`Prices`].
#[derive(Clone, Copy)]
pub(crate) struct Surplus {
    value: f64,
    margin: f64,
}

impl Surplus {
    #[inline(always)]
    pub fn joining(self) -> f64 {
        self.value - self.margin
    }

    #[inline(always)]
    pub fn staying(self) -> f64 {
        self.value + self.margin
    }

    #[inline(always)]
    pub fn merging(self) -> f64 {
        self.value + 8.0 * self.margin
    }
}

/// The two sums that give a partition's quality exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Totals {
    /// The weight of the arcs between communities, with their signs.
    pub cut: i64,
    /// The sum of the squared volumes.
    pub squares: i128,
}

impl Totals {
    pub fn since(self, before: Self) -> Change {
        Change { inner: i128::from(before.cut) - i128::from(self.cut), squares: self.squares - before.squares }
    }
}

/// Growth in the weight of the arcs inside communities, and in the sum of the squared volumes. They are
/// integers, so their totals do not depend on which worker made which move.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Change {
    pub inner: i128,
    pub squares: i128,
}

impl Change {
    /// Adds a wrapping `difference` to a volume, and counts how much its square grows.
    #[inline(always)]
    pub fn add_volume<S: Sum>(&mut self, volume: S, difference: S) -> S {
        let grown = volume.wrapping_add(difference);
        let (old, new) = (volume.into() as i64, grown.into() as i64);
        self.squares += i128::from(new - old) * i128::from(new + old);
        grown
    }
}

impl AddAssign for Change {
    fn add_assign(&mut self, other: Self) {
        self.inner += other.inner;
        self.squares += other.squares;
    }
}
