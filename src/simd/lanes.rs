//! The operations that an instruction set supplies, from which the vector code is written once for any width.
//!
//! Every function of these traits needs the features that a value of its [`Simd`] type proves.

use super::{Sum, Target};

/// The keys in the widest vector, and so the room that vector stores may use past the end of any list.
pub(crate) const LANES: usize = 16;
/// Columns are loaded and compared in fours.
pub(crate) const QUAD: usize = 4;

pub(crate) trait Simd: Target {
    /// The keys in a vector.
    const WIDTH: usize;
    type Mask: Mask;
    type Keys: Keys<Self>;
    type Sums<S: Sum>: Sums<Self, S>;
    type Reals: Reals<Self>;

    /// The first `lanes` items at `from`, which may be out of the cache. Items of 32 bits are all in the
    /// first vector, and those of 64 bits take both.
    unsafe fn load_items<T>(from: *const T, lanes: Self::Mask) -> [Self::Keys; 2];

    /// Four columns of the items of 32 bits at `from + begins[lane]`.
    unsafe fn narrow_columns<T>(from: *const T, begins: &[usize]) -> [Self::Keys; QUAD];

    /// The same for items of 64 bits, in half as many lanes.
    unsafe fn wide_columns<T>(from: *const T, begins: &[usize]) -> [Self::Keys; QUAD];

    /// Each four lanes are sixteen bytes in an order: a pointer to the bytes, and one to their sixteen indices.
    /// The index 0x80 gives a 0.
    unsafe fn shuffled(quads: [(*const u8, *const u8); QUAD]) -> Self::Keys;

    /// The low words of items of 64 bits.
    unsafe fn low_words(items: [Self::Keys; 2]) -> Self::Keys;

    /// A bit for each 0 among 1 to 64 `flags`.
    unsafe fn zero_bits(flags: &[u8]) -> u64;
}

/// A set of lanes.
pub(crate) trait Mask: Copy {
    /// The first `count` lanes, or all.
    unsafe fn first(count: usize) -> Self;
    unsafe fn of_bits(bits: u16) -> Self;
    unsafe fn bits(self) -> u16;
    unsafe fn and(self, other: Self) -> Self;
    unsafe fn but(self, other: Self) -> Self;
}

/// Sixteen lanes, a bit for each.
impl Mask for u16 {
    #[inline(always)]
    unsafe fn first(count: usize) -> Self {
        ((1u32 << count.min(16)) - 1) as u16
    }

    #[inline(always)]
    unsafe fn of_bits(bits: u16) -> Self {
        bits
    }

    #[inline(always)]
    unsafe fn bits(self) -> u16 {
        self
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    unsafe fn but(self, other: Self) -> Self {
        self & !other
    }
}

/// Unsigned integers of 32 bits. Arithmetic wraps.
pub(crate) trait Keys<V: Simd>: Copy {
    unsafe fn splat(value: u32) -> Self;
    /// The number of each lane.
    unsafe fn iota() -> Self;
    unsafe fn load(from: *const u32) -> Self;
    /// Reads only the `lanes`, and has 0 in the others.
    unsafe fn load_in(from: *const u32, lanes: V::Mask) -> Self;
    unsafe fn store(self, to: *mut u32);
    /// Stores the `lanes` side by side, and may overwrite a whole vector.
    unsafe fn pack(self, lanes: u16, to: *mut u32);
    /// Undoes [`pack`](Self::pack). The other lanes are unspecified.
    unsafe fn spread(from: *const u32, lanes: u16) -> Self;
    /// The entries of `table` at these slots, in the `lanes` at least.
    unsafe fn gather(self, table: *const u32, lanes: V::Mask) -> Self;
    /// Sets those entries, in the `lanes` at least. Of lanes with one slot, the highest stays.
    unsafe fn scatter(self, table: *mut u32, lanes: V::Mask, values: Self);

    unsafe fn plus(self, other: Self) -> Self;
    unsafe fn minus(self, other: Self) -> Self;
    unsafe fn times(self, other: Self) -> Self;
    unsafe fn min(self, other: Self) -> Self;
    unsafe fn shift_left(self, bits: u32) -> Self;
    unsafe fn shift_right(self, bits: u32) -> Self;
    unsafe fn low_bits(self, mask: u32) -> Self;
    unsafe fn reversed(self) -> Self;
    /// Each key plus those before it.
    unsafe fn running_sum(self) -> Self;
    /// The last key in every lane.
    unsafe fn last(self) -> Self;
    unsafe fn equals(self, other: Self) -> V::Mask;
    unsafe fn below(self, other: Self) -> V::Mask;
    /// These keys with those of `other` in `lanes`.
    unsafe fn with(self, lanes: V::Mask, other: Self) -> Self;
    unsafe fn lowest(self) -> u32;
}

/// A sum for each key: one vector of narrow ones, or two of wide ones. Like-named functions do what
/// those of [`Keys`] do.
pub(crate) trait Sums<V: Simd, S: Sum>: Copy {
    unsafe fn splat(value: S) -> Self;
    unsafe fn load(from: *const S) -> Self;
    unsafe fn load_in(from: *const S, lanes: V::Mask) -> Self;
    unsafe fn store(self, to: *mut S);
    unsafe fn pack(self, lanes: u16, to: *mut S);
    unsafe fn spread(from: *const S, lanes: u16) -> Self;
    /// [Items](Simd::load_items) as wide as a sum, without their `low_bits`.
    unsafe fn of_words(items: [V::Keys; 2], low_bits: u32) -> Self;
    /// Floats of 32 bits, or of 64, in [fixed point](super::fixed_point). The sums are wide.
    unsafe fn of_singles(items: V::Keys, scale: f64) -> Self;
    unsafe fn of_doubles(items: [V::Keys; 2], scale: f64) -> Self;

    /// Adds `other` in the `lanes`.
    unsafe fn add(self, lanes: V::Mask, other: Self) -> Self;
    /// The bits of the lanes in which this sum is the higher.
    unsafe fn above(self, other: Self) -> u16;
    unsafe fn with(self, lanes: V::Mask, other: Self) -> Self;
    unsafe fn total(self) -> S;
    /// The first or the second half of the lanes as floats.
    unsafe fn half(self, half: usize) -> V::Reals;

    /// Adds `other` where the two vectors of keys agree.
    #[inline(always)]
    unsafe fn add_matching(self, (first, second): (V::Keys, V::Keys), other: Self) -> Self {
        // SAFETY: the same features.
        unsafe { self.add(first.equals(second), other) }
    }
}

/// A float for each of half the keys.
pub(crate) trait Reals<V: Simd>: Copy {
    type Mask: Copy;

    unsafe fn splat(value: f64) -> Self;
    unsafe fn load(from: *const f64) -> Self;
    unsafe fn minus(self, other: Self) -> Self;
    unsafe fn times(self, other: Self) -> Self;
    /// Gives `other` where the two are unordered.
    unsafe fn max(self, other: Self) -> Self;
    unsafe fn with(self, lanes: Self::Mask, other: Self) -> Self;
    unsafe fn highest(self) -> f64;
    /// Those of the `lanes` that pass the comparison.
    unsafe fn above(self, lanes: Self::Mask, other: Self) -> Self::Mask;
    unsafe fn at_least(self, lanes: Self::Mask, other: Self) -> Self::Mask;

    /// The first or the second half of the `lanes`, and both halves as one.
    unsafe fn half_of(lanes: V::Mask, half: usize) -> Self::Mask;
    unsafe fn join(halves: [Self::Mask; 2]) -> V::Mask;
}

/// Runs `$body` for each vector of `$len` entries. Only the last needs a mask. An empty input has one
/// empty vector, so that a short one takes no branch.
macro_rules! for_lanes {
    ($simd:ty, $len:expr, |$at:ident, $lanes:ident| $body:block) => {
        let (mut $at, last) = (0, $len.saturating_sub(1) & !(<$simd as $crate::simd::Simd>::WIDTH - 1));
        while $at != last {
            let $lanes = <<$simd as $crate::simd::Simd>::Mask as $crate::simd::Mask>::of_bits(!0);
            $body
            $at += <$simd as $crate::simd::Simd>::WIDTH;
        }
        std::hint::assert_unchecked($len - last <= <$simd as $crate::simd::Simd>::WIDTH);
        let $lanes = <<$simd as $crate::simd::Simd>::Mask as $crate::simd::Mask>::first($len - last);
        $body
    };
}
pub(crate) use for_lanes;
