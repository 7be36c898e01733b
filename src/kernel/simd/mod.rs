//! The vector kernels, written once for any width. An instruction set supplies the operations here.
//!
//! Every function of these traits needs the features that a value of its [`Simd`] type proves.

pub(super) mod dense;
pub(super) mod long;
pub(super) mod ranks;
mod sheet;
pub(super) mod spans;
#[cfg(test)]
mod tests;

pub(crate) use sheet::{Best, Sheet};

use super::{Coding, Isa, Row, Span, Sum, Weight, Window};

/// Columns of a sheet are loaded and compared in fours.
pub(super) const QUAD: usize = 4;

pub(crate) trait Simd: Isa {
    /// The keys in a vector.
    const WIDTH: usize;
    /// With fewer possible keys, a long span is added up in a [`dense`] table.
    const DENSE_KEYS: usize = 0;
    type Mask: Mask;
    type Keys: Keys<Self>;
    type Sums<S: Sum>: Sums<Self, S>;
    type Reals: Reals<Self>;

    /// The targets and weights of a row's arcs from `at` on, in the `lanes`.
    unsafe fn arcs<W: Weight>(row: Row<W>, at: usize, lanes: Self::Mask) -> (Self::Keys, Self::Sums<W::Sum>);

    /// Four columns of the items of 32 bits at `from + begins[lane]`.
    unsafe fn narrow_columns<T>(from: *const T, begins: &[usize]) -> [Self::Keys; QUAD];

    /// The same for items of 64 bits, in half as many lanes.
    unsafe fn wide_columns<T>(from: *const T, begins: &[usize]) -> [Self::Keys; QUAD];

    /// The targets in packed words. Stored words of 32 bits are all in the first vector.
    unsafe fn packed_targets<W>(stored: [Self::Keys; 2], coding: Coding) -> Self::Keys;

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
    unsafe fn reversed(self) -> Self;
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
    /// Stored weights in fixed point. Those of up to 32 bits are all in the first vector, one in each lane.
    unsafe fn decode<W: Weight>(stored: [V::Keys; 2], coding: Coding) -> Self;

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

    /// The weights of the entries of `span` from `at` on. They are 0 outside the `lanes`, unless they
    /// are units.
    #[inline(always)]
    unsafe fn of<W: Weight<Sum = S>>(span: Span<W>, at: usize, lanes: V::Mask) -> Self {
        // SAFETY: the caller's lanes lie within the span.
        unsafe { if W::UNIT { Self::splat(S::ONE) } else { Self::load_in(span.sums.wrapping_add(at), lanes) } }
    }

    /// The same for a whole vector of entries.
    #[inline(always)]
    unsafe fn all_of<W: Weight<Sum = S>>(span: Span<W>, at: usize) -> Self {
        // SAFETY: as above.
        unsafe { if W::UNIT { Self::splat(S::ONE) } else { Self::load(span.sums.add(at)) } }
    }
}

/// A float for each of half the keys.
pub(crate) trait Reals<V: Simd>: Copy {
    type Mask: Copy;

    unsafe fn splat(value: f64) -> Self;
    unsafe fn load(from: *const f64) -> Self;
    unsafe fn minus(self, other: Self) -> Self;
    unsafe fn times(self, other: Self) -> Self;
    /// Like `max`, this gives `other` where the two are unordered.
    unsafe fn min(self, other: Self) -> Self;
    unsafe fn max(self, other: Self) -> Self;
    /// Adds `other` in the `lanes`.
    unsafe fn add(self, lanes: Self::Mask, other: Self) -> Self;
    unsafe fn with(self, lanes: Self::Mask, other: Self) -> Self;
    unsafe fn highest(self) -> f64;
    /// Those of the `lanes` that pass the comparison `_CMP_*`.
    unsafe fn compare<const HOW: i32>(self, lanes: Self::Mask, other: Self) -> Self::Mask;

    /// The first or the second half of the `lanes`, and both halves as one.
    unsafe fn half_of(lanes: V::Mask, half: usize) -> Self::Mask;
    unsafe fn join(halves: [Self::Mask; 2]) -> V::Mask;
}

/// The slots of the `keys` in `lanes`, through `window`. No lane lies past a table of `len` entries.
#[inline(always)]
pub(super) unsafe fn slots<V: Simd>(keys: *const u32, lanes: V::Mask, window: Window, len: usize) -> V::Keys {
    // SAFETY: the caller has the features, and keys in these lanes.
    unsafe {
        let ids = V::Keys::load_in(keys, lanes);
        let near = ids.minus(V::Keys::splat(window.first)).below(V::Keys::splat(window.len));
        ids.with(near, ids.plus(V::Keys::splat(window.shift as u32))).min(V::Keys::splat(len as u32 - 1))
    }
}

/// [`Weight::fixed`] for rough weights.
#[inline(always)]
pub(super) unsafe fn blended<V: Simd>(weights: V::Keys, coding: Coding) -> V::Keys {
    // SAFETY: the caller has the features.
    unsafe { weights.minus(weights.shift_right(coding.blend_bits)).plus(V::Keys::splat(coding.blend)) }
}

/// Runs `$body` for each vector of `$len` entries. Only the last needs a mask. An empty input has one
/// empty vector, so that a short one takes no branch.
macro_rules! for_lanes {
    ($simd:ty, $len:expr, |$at:ident, $lanes:ident| $body:block) => {
        let (mut $at, last) = (0, $len.saturating_sub(1) & !(<$simd as $crate::kernel::Simd>::WIDTH - 1));
        while $at != last {
            let $lanes = <<$simd as $crate::kernel::Simd>::Mask as $crate::kernel::simd::Mask>::of_bits(!0);
            $body
            $at += <$simd as $crate::kernel::Simd>::WIDTH;
        }
        std::hint::assert_unchecked($len - last <= <$simd as $crate::kernel::Simd>::WIDTH);
        let $lanes = <<$simd as $crate::kernel::Simd>::Mask as $crate::kernel::simd::Mask>::first($len - last);
        $body
    };
}
pub(super) use for_lanes;

/// The parts of an [`Isa`] that these kernels provide for every [`Simd`].
macro_rules! shared_kernels {
    () => {
        const LONG: usize = 1 << 16;
        const SHORT: usize = LANES;
        const FILTERS_FAST: bool = true;
        const PREFETCHES: bool = true;

        type Simd = Self;

        #[inline(always)]
        fn simd(self) -> Option<Self> {
            Some(self)
        }

        #[inline(always)]
        unsafe fn copy<W: Weight>(self, row: Row<W>, room: Room<W::Sum>) -> usize {
            // SAFETY: the same contract.
            unsafe { simd::spans::copy(self, row, room) }
        }

        #[inline(always)]
        fn split<W: Weight>(self, span: Span<W>, key: u32) -> (W::Sum, W::Sum) {
            simd::spans::split(self, span, key)
        }

        #[inline(always)]
        unsafe fn filter<W: Weight>(
            self,
            span: Span<W>,
            values: *const u32,
            keep: Keep,
            room: Room<W::Sum>,
        ) -> (usize, W::Sum) {
            // SAFETY: the same contract.
            unsafe { simd::spans::filter(self, span, values, keep, room) }
        }

        #[inline(always)]
        unsafe fn followers<W: Weight>(
            self,
            span: Span<W>,
            targets: &[u32],
            light: W::Sum,
            room: Room<W::Sum>,
        ) -> (usize, usize) {
            // SAFETY: the same contract.
            unsafe { simd::spans::followers(self, span, targets, light, room) }
        }

        #[inline(always)]
        unsafe fn zeros<S>(self, flags: &[u8], first: u32, room: Room<S>) -> usize {
            // SAFETY: the same contract.
            unsafe { simd::spans::zeros(self, flags, first, room) }
        }

        #[inline(always)]
        unsafe fn merge_long<W: Weight>(
            self,
            span: Span<W>,
            least: W::Sum,
            range: usize,
            ledger: &mut Ledger<W::Sum>,
            room: Room<W::Sum>,
        ) -> usize {
            // SAFETY: the same contract.
            unsafe {
                if range < <Self as simd::Simd>::DENSE_KEYS {
                    simd::dense::merge(self, span, least, range, ledger, room)
                } else {
                    simd::long::merge(self, span, least, ledger, room)
                }
            }
        }

        #[inline(always)]
        fn best<S: Sum>(self, sums: &[S], volumes: &[S], bid: Bid) -> usize {
            simd::ranks::best(self, sums, volumes, bid)
        }

        #[inline(always)]
        fn highest<S: Sum>(self, sums: &[S], volumes: &[S], price: f64) -> (f64, bool) {
            simd::ranks::highest(self, sums, volumes, price)
        }

        #[inline(always)]
        unsafe fn above<S: Sum>(self, sums: &[S], volumes: &[S], price: f64, least: f64, room: Room<S>) -> usize {
            // SAFETY: the same contract.
            unsafe { simd::ranks::above(self, sums, volumes, price, least, room) }
        }
    };
}
pub(super) use shared_kernels;
