//! The items that hold an arc's weight, and how they become integers: one at a time, or a vector of them.

use crate::simd::{Keys, Mask, Simd, Sum, Sums, Unit, Weight, fixed_point};

/// What is needed to decode an item.
#[derive(Clone, Copy, Default)]
pub(crate) struct Coding {
    /// The factor from real weights to fixed point.
    pub scale: f64,
    /// The low bits of a packed word, which hold its target.
    pub target_bits: u32,
}

impl Coding {
    #[inline(always)]
    fn target_mask(self) -> u32 {
        ((1u64 << self.target_bits) - 1) as u32
    }

    /// The targets in a vector of packed words of the type `T`.
    ///
    /// # Safety
    /// The processor must have the features of `V`.
    #[inline(always)]
    pub unsafe fn targets<V: Simd, T>(self, items: [V::Keys; 2]) -> V::Keys {
        // SAFETY: the same contract.
        unsafe { if size_of::<T>() == 4 { items[0] } else { V::low_words(items) }.low_bits(self.target_mask()) }
    }
}

pub(crate) type SumOf<T> = <<T as Stored>::Weight as Weight>::Sum;

pub(crate) trait Stored: Copy + Sync {
    /// What it is decoded to.
    type Weight: Weight;
    /// Whether it holds the arc's target too. Only coarse arcs do, and they have no self-loops.
    const PACKED: bool = false;

    fn weight(self, coding: Coding) -> SumOf<Self>;

    #[inline(always)]
    fn target(self, _: Coding) -> Option<u32> {
        None
    }

    /// The weights of a vector of [items](Simd::load_items).
    ///
    /// # Safety
    /// The processor must have the features of `V`.
    unsafe fn weights<V: Simd>(items: [V::Keys; 2], coding: Coding) -> V::Sums<SumOf<Self>>;
}

impl<S: Sum> Stored for Unit<S> {
    type Weight = Self;

    #[inline(always)]
    fn weight(self, _: Coding) -> S {
        S::ONE
    }

    #[inline(always)]
    unsafe fn weights<V: Simd>(_: [V::Keys; 2], _: Coding) -> V::Sums<S> {
        // SAFETY: the same contract.
        unsafe { V::Sums::splat(S::ONE) }
    }
}

impl Stored for f32 {
    type Weight = u64;

    #[inline(always)]
    fn weight(self, coding: Coding) -> u64 {
        fixed_point(self.into(), coding.scale)
    }

    #[inline(always)]
    unsafe fn weights<V: Simd>(items: [V::Keys; 2], coding: Coding) -> V::Sums<u64> {
        // SAFETY: the same contract.
        unsafe { V::Sums::of_singles(items[0], coding.scale) }
    }
}

impl Stored for f64 {
    type Weight = u64;

    #[inline(always)]
    fn weight(self, coding: Coding) -> u64 {
        fixed_point(self, coding.scale)
    }

    #[inline(always)]
    unsafe fn weights<V: Simd>(items: [V::Keys; 2], coding: Coding) -> V::Sums<u64> {
        // SAFETY: the same contract.
        unsafe { V::Sums::of_doubles(items, coding.scale) }
    }
}

/// A coarse arc in one word: its target in the low bits, and its weight, less one, in the others.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(super) struct Packed<S>(S);

impl<S: Sum> Packed<S> {
    #[inline(always)]
    pub fn new(target: u32, weight: u64, target_bits: u32) -> Self {
        Self(S::cut((weight - 1) << target_bits | u64::from(target)))
    }

    #[inline(always)]
    pub fn of_bits(bits: u64) -> Self {
        Self(S::cut(bits))
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0.into()
    }
}

impl<S: Sum> Stored for Packed<S> {
    type Weight = S;
    const PACKED: bool = true;

    #[inline(always)]
    fn weight(self, coding: Coding) -> S {
        S::cut((self.0.into() >> coding.target_bits) + 1)
    }

    #[inline(always)]
    fn target(self, coding: Coding) -> Option<u32> {
        Some(self.0.into() as u32 & coding.target_mask())
    }

    #[inline(always)]
    unsafe fn weights<V: Simd>(items: [V::Keys; 2], coding: Coding) -> V::Sums<S> {
        // SAFETY: the same contract.
        unsafe { V::Sums::of_words(items, coding.target_bits).add(V::Mask::of_bits(!0), V::Sums::splat(S::ONE)) }
    }
}
