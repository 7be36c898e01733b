//! Arc weights as integers, so that the order of additions cannot matter.

use crate::parallel::Relaxed;
use bytemuck::Pod;
use std::marker::PhantomData;
use std::ops::{Add, AddAssign, Sub};
use std::sync::atomic::{AtomicU32, AtomicU64};

/// An integer that holds the sum of all degrees. It is the type of volumes and of coarse arcs' weights.
pub(crate) trait Sum:
    Weight<Sum = Self> + Pod + Default + Ord + Add<Output = Self> + Sub<Output = Self> + AddAssign + Into<u64>
{
    type Atomic: Relaxed<Plain = Self>;
    const ZERO: Self;
    const ONE: Self;
    #[cfg(target_arch = "x86_64")]
    const WIDE: bool = size_of::<Self>() == 8;

    /// Keeps the low bits.
    fn cut(value: u64) -> Self;

    /// The whole part of a float from 0 to the largest sum.
    #[inline(always)]
    fn floor(value: f64) -> Self {
        Self::cut(value as i64 as u64)
    }

    #[inline(always)]
    fn wrapping_add(self, other: Self) -> Self {
        Self::cut(self.into().wrapping_add(other.into()))
    }

    #[inline(always)]
    fn wrapping_sub(self, other: Self) -> Self {
        Self::cut(self.into().wrapping_sub(other.into()))
    }

    #[inline(always)]
    fn real(self) -> f64 {
        // Sums stay below 2^63, and the signed conversion is one instruction.
        self.into() as i64 as f64
    }
}

/// How a weight is stored.
pub(crate) enum Kind {
    Unit,
    /// In one word with its target, as in a [`Coarse`](super::Coarse) graph.
    Packed,
    Real,
    /// In 16 bits, as in a [`Sketch`](super::Sketch).
    Rough,
}

/// What it takes to read the stored weights of one graph.
#[derive(Clone, Copy)]
pub(crate) struct Coding {
    /// The factor from a real weight to fixed point.
    pub(super) scale: f64,
    /// The low bits of a packed word, which are the target.
    pub(super) target_bits: u32,
    /// A rough weight gives up its value shifted right by `blend_bits`, and gets the `blend` instead.
    pub(super) blend_bits: u32,
    pub(super) blend: u32,
}

impl Coding {
    pub(super) const PLAIN: Self = Self { scale: 1.0, target_bits: 0, blend_bits: u16::BITS, blend: 0 };

    #[inline(always)]
    pub(super) fn target_mask(self) -> u32 {
        ((1u64 << self.target_bits) - 1) as u32
    }
}

/// A stored weight.
pub(crate) trait Weight: Copy + Send + Sync + 'static {
    type Sum: Sum;
    const KIND: Kind;
    const UNIT: bool = matches!(Self::KIND, Kind::Unit);
    const PACKED: bool = matches!(Self::KIND, Kind::Packed);
    const ROUGH: bool = matches!(Self::KIND, Kind::Rough);
    const REAL: bool = matches!(Self::KIND, Kind::Real);

    /// The weight in fixed point. Only a rough one can be zero, so the lightest edge still connects its nodes.
    fn fixed(self, coding: Coding) -> Self::Sum;

    /// The same before it is rounded.
    #[inline(always)]
    fn scaled(self, coding: Coding) -> f64 {
        self.fixed(coding).real()
    }

    /// The target that is packed with the weight.
    #[inline(always)]
    fn target(self, _: Coding) -> Option<u32> {
        None
    }
}

/// The weight 1, which takes no storage.
#[derive(Clone, Copy)]
pub(crate) struct Unit<S>(PhantomData<S>);

impl<S: Sum> Unit<S> {
    pub fn many(len: usize) -> &'static [Self] {
        // SAFETY: the type has no size, so any aligned pointer holds any number of them.
        unsafe { std::slice::from_raw_parts(std::ptr::dangling(), len) }
    }
}

impl<S: Sum> Weight for Unit<S> {
    type Sum = S;
    const KIND: Kind = Kind::Unit;

    #[inline(always)]
    fn fixed(self, _: Coding) -> S {
        S::ONE
    }
}

macro_rules! integer {
    ($($type:ty: $atomic:ty),*) => {$(
        impl Weight for $type {
            type Sum = Self;
            const KIND: Kind = Kind::Packed;

            #[inline(always)]
            fn fixed(self, coding: Coding) -> Self {
                self.unbounded_shr(coding.target_bits) + 1
            }

            #[inline(always)]
            fn target(self, coding: Coding) -> Option<u32> {
                Some(self as u32 & coding.target_mask())
            }
        }

        impl Sum for $type {
            type Atomic = $atomic;
            const ZERO: Self = 0;
            const ONE: Self = 1;

            #[inline(always)]
            fn cut(value: u64) -> Self {
                value as Self
            }
        }
    )*};
}
integer!(u32: AtomicU32, u64: AtomicU64);

macro_rules! real {
    ($($type:ty),*) => {$(
        impl Weight for $type {
            type Sum = u64;
            const KIND: Kind = Kind::Real;

            #[inline(always)]
            fn fixed(self, coding: Coding) -> u64 {
                // SAFETY: a graph's weights are finite, and the scale keeps their total below 2^62.
                unsafe { self.scaled(coding).to_int_unchecked::<i64>() }.max(1) as u64
            }

            #[inline(always)]
            fn scaled(self, coding: Coding) -> f64 {
                f64::from(self) * coding.scale
            }
        }
    )*};
}
real!(f32, f64);
