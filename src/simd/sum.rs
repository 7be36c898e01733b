//! Arc weights as integers, so that the order of additions cannot matter.

use crate::runtime::Relaxed;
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
    /// No sum is higher, and it converts to a float exactly.
    const LARGE: Self;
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
    fn saturating_add(self, other: Self) -> Self {
        Self::cut((self.into() + other.into()).min(Self::LARGE.into()))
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

/// The weights of a list: a [`Sum`] for each entry, or [`Unit`].
pub(crate) trait Weight: Copy + Send + Sync + 'static {
    type Sum: Sum;
    const UNIT: bool;
}

/// The weight 1, which takes no storage.
#[derive(Clone, Copy, Default)]
pub(crate) struct Unit<S>(PhantomData<S>);

impl<S: Sum> Unit<S> {
    pub fn many(len: usize) -> &'static [Self] {
        // SAFETY: the type has no size, so any aligned pointer holds any number of them.
        unsafe { std::slice::from_raw_parts(std::ptr::dangling(), len) }
    }
}

impl<S: Sum> Weight for Unit<S> {
    type Sum = S;
    const UNIT: bool = true;
}

macro_rules! integer {
    ($($type:ty: $atomic:ty = $large:expr),*) => {$(
        impl Weight for $type {
            type Sum = Self;
            const UNIT: bool = false;
        }

        impl Sum for $type {
            type Atomic = $atomic;
            const ZERO: Self = 0;
            const ONE: Self = 1;
            const LARGE: Self = $large;

            #[inline(always)]
            fn cut(value: u64) -> Self {
                value as Self
            }
        }
    )*};
}
integer!(u32: AtomicU32 = u32::MAX, u64: AtomicU64 = 1 << 62);

/// A real weight in fixed point. It is at least 1, so the lightest edge still connects its nodes.
#[inline(always)]
pub(crate) fn fixed_point(weight: f64, scale: f64) -> u64 {
    const MOST: f64 = (1u64 << 62) as f64;
    let scaled = weight * scale;
    let scaled = if scaled < MOST { scaled } else { MOST };
    // SAFETY: whatever the weight, NaN included, the two comparisons leave a number from 1 to 2^62.
    unsafe { (if scaled > 1.0 { scaled } else { 1.0 }).to_int_unchecked::<i64>() as u64 }
}

/// The whole part of a float from 0 to 2^30. Unlike a cast, this is vectorised.
#[inline(always)]
pub(crate) fn whole_part(value: f32) -> u32 {
    const MOST: f32 = (3u32 << 29) as f32;
    let value = if value < MOST { value } else { MOST };
    // SAFETY: whatever the value, NaN included, the two comparisons leave one that fits.
    unsafe { (if value > 0.0 { value } else { 0.0 }).to_int_unchecked::<i32>() as u32 }
}
