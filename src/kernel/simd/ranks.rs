//! The gains and ranks of candidates. [`Isa`](crate::kernel::Isa) has the contracts.

use super::{Keys, Mask, Reals, Simd, Sums, for_lanes};
use crate::kernel::list::Room;
use crate::kernel::{Bid, Sum};
use std::arch::x86_64::{_CMP_EQ_OQ, _CMP_GE_OQ, _CMP_GT_OQ, _CMP_NEQ_OQ};

type HalfMask<V> = <<V as Simd>::Reals as Reals<V>>::Mask;

/// The weights and volumes of a vector of candidates, and the lanes that hold one.
#[derive(Clone, Copy)]
pub(super) struct Candidates<V: Simd, S: Sum> {
    pub sums: V::Sums<S>,
    pub volumes: V::Sums<S>,
    pub lanes: V::Mask,
}

#[expect(unsafe_op_in_unsafe_fn, reason = "each method needs just the features of `V`")]
impl<V: Simd, S: Sum> Candidates<V, S> {
    /// The `lanes` must lie within both lists.
    #[inline(always)]
    unsafe fn load(sums: &[S], volumes: &[S], at: usize, lanes: V::Mask) -> Self {
        let (sums, volumes) = (sums.as_ptr().add(at), volumes.as_ptr().add(at));
        Self { sums: V::Sums::load_in(sums, lanes), volumes: V::Sums::load_in(volumes, lanes), lanes }
    }

    /// The gains of one half, and its lanes whose volume is not 0.
    #[inline(always)]
    unsafe fn gains(self, half: usize, price: V::Reals) -> (V::Reals, HalfMask<V>) {
        let (volumes, all) = (self.volumes.half(half), V::Reals::half_of(V::Mask::of_bits(!0), half));
        (self.sums.half(half).minus(price.times(volumes)), volumes.compare::<_CMP_NEQ_OQ>(all, V::Reals::splat(0.0)))
    }

    /// Raises `most` to the [ranks](Bid::rank) of one half. Returns the lanes in which it rose.
    #[inline(always)]
    pub unsafe fn outbid(self, half: usize, bid: &Bid<V::Reals>, most: &mut V::Reals) -> HalfMask<V> {
        let (gains, all) = (self.gains(half, bid.price).0, V::Reals::half_of(V::Mask::of_bits(!0), half));
        let bonuses = bid.slope.times(self.volumes.half(half)).min(bid.cap);
        let ranks = gains.add(gains.compare::<_CMP_GT_OQ>(all, bid.floor), bonuses);
        let better = ranks.compare::<_CMP_GT_OQ>(V::Reals::half_of(self.lanes, half), *most);
        *most = most.with(better, ranks);
        better
    }
}

#[inline(always)]
pub(in crate::kernel) fn best<V: Simd, S: Sum>(_: V, sums: &[S], volumes: &[S], bid: Bid) -> usize {
    assert!(sums.len() <= volumes.len());
    // SAFETY: loads are masked to the lists.
    unsafe {
        let bid = Bid {
            price: V::Reals::splat(bid.price),
            floor: V::Reals::splat(bid.floor),
            slope: V::Reals::splat(bid.slope),
            cap: V::Reals::splat(bid.cap),
        };
        let (mut most, mut index) = ([V::Reals::splat(f64::NEG_INFINITY); 2], V::Keys::splat(0));
        let all = V::Reals::half_of(V::Mask::of_bits(!0), 0);
        if sums.len() <= V::WIDTH / 2 {
            Candidates::<V, S>::load(sums, volumes, 0, V::Mask::first(sums.len())).outbid(0, &bid, &mut most[0]);
            let tops = most[0].compare::<_CMP_EQ_OQ>(all, V::Reals::splat(most[0].highest()));
            return V::Reals::join([tops; 2]).bits().trailing_zeros() as usize;
        }
        for_lanes!(V, sums.len(), |at, lanes| {
            let found = Candidates::<V, S>::load(sums, volumes, at, lanes);
            let better = V::Reals::join([found.outbid(0, &bid, &mut most[0]), found.outbid(1, &bid, &mut most[1])]);
            index = index.with(better, V::Keys::iota().plus(V::Keys::splat(at as u32)));
        });
        let top = V::Reals::splat(most[0].max(most[1]).highest());
        let tops = V::Reals::join([most[0].compare::<_CMP_EQ_OQ>(all, top), most[1].compare::<_CMP_EQ_OQ>(all, top)]);
        V::Keys::splat(u32::MAX).with(tops, index).lowest() as usize
    }
}

#[inline(always)]
pub(in crate::kernel) fn highest<V: Simd, S: Sum>(_: V, sums: &[S], volumes: &[S], price: f64) -> (f64, bool) {
    assert!(sums.len() <= volumes.len());
    // SAFETY: loads are masked to the lists.
    unsafe {
        let (mut most, mut closed, price) = (V::Reals::splat(0.0), 0, V::Reals::splat(price));
        for_lanes!(V, sums.len(), |at, lanes| {
            let found = Candidates::<V, S>::load(sums, volumes, at, lanes);
            let (low, high) = (found.gains(0, price), found.gains(1, price));
            most = most.max(V::Reals::splat(0.0).with(low.1, low.0).max(V::Reals::splat(0.0).with(high.1, high.0)));
            closed |= lanes.but(V::Reals::join([low.1, high.1])).bits();
        });
        (most.highest(), closed == 0)
    }
}

#[inline(always)]
pub(in crate::kernel) unsafe fn above<V: Simd, S: Sum>(
    _: V,
    sums: &[S],
    volumes: &[S],
    price: f64,
    least: f64,
    room: Room<S>,
) -> usize {
    assert!(sums.len() <= volumes.len());
    // SAFETY: loads are masked to the lists, and the room takes a whole vector after the last entry.
    unsafe {
        let (mut len, least, price) = (0, V::Reals::splat(least), V::Reals::splat(price));
        for_lanes!(V, sums.len(), |at, lanes| {
            let found = Candidates::<V, S>::load(sums, volumes, at, lanes);
            let (low, high) = (found.gains(0, price), found.gains(1, price));
            let halves = [low.0.compare::<_CMP_GE_OQ>(low.1, least), high.0.compare::<_CMP_GE_OQ>(high.1, least)];
            let keeps = V::Reals::join(halves).bits();
            V::Keys::iota().plus(V::Keys::splat(at as u32)).pack(keeps, room.keys.add(len));
            len += keeps.count_ones() as usize;
        });
        len
    }
}
