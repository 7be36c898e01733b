//! Floats, one at a time or a vector of them, so that a formula is written once for both.

use super::{Reals, Simd};
use std::ops::{Mul, Sub};

/// Every lane computes exactly what an `f64` would.
pub(crate) trait Real: Copy + Sub<Output = Self> + Mul<Output = Self> {
    /// `value` in as many lanes as this has.
    fn alike(self, value: f64) -> Self;

    /// The first of the `values`, one in each lane.
    fn alike_from(self, values: &[f64]) -> Self;
}

/// A constant of a formula: one for all lanes, or one for each.
pub(crate) trait Operand: Copy {
    fn like<R: Real>(self, other: R) -> R;
}

impl Operand for f64 {
    #[inline(always)]
    fn like<R: Real>(self, other: R) -> R {
        other.alike(self)
    }
}

impl Operand for &[f64] {
    #[inline(always)]
    fn like<R: Real>(self, other: R) -> R {
        other.alike_from(self)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn alike(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn alike_from(self, values: &[f64]) -> Self {
        values[0]
    }
}

/// A vector of floats with the proof that the processor can work on it.
#[derive(Clone, Copy)]
pub(crate) struct Floats<V: Simd>(pub V, pub V::Reals);

impl<V: Simd> Sub for Floats<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        // SAFETY: `self` proves the features.
        Self(self.0, unsafe { self.1.minus(other.1) })
    }
}

impl<V: Simd> Mul for Floats<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        // SAFETY: `self` proves the features.
        Self(self.0, unsafe { self.1.times(other.1) })
    }
}

impl<V: Simd> Real for Floats<V> {
    #[inline(always)]
    fn alike(self, value: f64) -> Self {
        // SAFETY: `self` proves the features.
        Self(self.0, unsafe { V::Reals::splat(value) })
    }

    #[inline(always)]
    fn alike_from(self, values: &[f64]) -> Self {
        // SAFETY: `self` proves the features, and the slice fills a vector.
        Self(self.0, unsafe { V::Reals::load(values[..V::WIDTH / 2].as_ptr()) })
    }
}
