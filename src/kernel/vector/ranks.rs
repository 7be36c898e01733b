//! The scores of candidates. [`Isa`](crate::kernel::Isa) has the contracts.

use crate::kernel::Score;
use crate::rows::Room;
use crate::simd::{Floats, Keys, Mask, Reals, Simd, Sum, Sums, for_lanes};

type HalfMask<V> = <<V as Simd>::Reals as Reals<V>>::Mask;

/// The weights and volumes of a vector of candidates, and the lanes that hold one.
#[derive(Clone, Copy)]
pub(super) struct Candidates<V: Simd, S: Sum> {
    pub isa: V,
    pub sums: V::Sums<S>,
    pub volumes: V::Sums<S>,
    pub lanes: V::Mask,
}

#[expect(unsafe_op_in_unsafe_fn, reason = "each method needs just the features of `V`")]
impl<V: Simd, S: Sum> Candidates<V, S> {
    /// The `lanes` must lie within both lists.
    #[inline(always)]
    unsafe fn load(isa: V, sums: &[S], volumes: &[S], at: usize, lanes: V::Mask) -> Self {
        let (sums, volumes) = (sums.as_ptr().add(at), volumes.as_ptr().add(at));
        Self { isa, sums: V::Sums::load_in(sums, lanes), volumes: V::Sums::load_in(volumes, lanes), lanes }
    }

    /// The scores of one half, and its lanes whose volume is not 0.
    #[inline(always)]
    unsafe fn scores(self, half: usize, score: impl Score) -> (V::Reals, HalfMask<V>) {
        let (volumes, all) = (self.volumes.half(half), V::Reals::half_of(V::Mask::of_bits(!0), half));
        let scores = score.of(Floats(self.isa, self.sums.half(half)), Floats(self.isa, volumes));
        (scores.1, volumes.above(all, V::Reals::splat(0.0)))
    }

    /// Raises `most` to the scores of one half. Returns the lanes in which it rose.
    #[inline(always)]
    pub unsafe fn raise(self, half: usize, score: impl Score, most: &mut V::Reals) -> HalfMask<V> {
        let scores = self.scores(half, score).0;
        let better = scores.above(V::Reals::half_of(self.lanes, half), *most);
        *most = most.with(better, scores);
        better
    }
}

#[inline(always)]
pub(super) fn best<V: Simd, S: Sum>(isa: V, sums: &[S], volumes: &[S], score: impl Score) -> usize {
    assert!(sums.len() <= volumes.len());
    // SAFETY: loads are masked to the lists.
    unsafe {
        let (mut most, mut index) = ([V::Reals::splat(f64::NEG_INFINITY); 2], V::Keys::splat(0));
        let all = V::Reals::half_of(V::Mask::of_bits(!0), 0);
        if sums.len() <= V::WIDTH / 2 {
            Candidates::load(isa, sums, volumes, 0, V::Mask::first(sums.len())).raise(0, score, &mut most[0]);
            let tops = most[0].at_least(all, V::Reals::splat(most[0].highest()));
            return V::Reals::join([tops; 2]).bits().trailing_zeros() as usize;
        }
        for_lanes!(V, sums.len(), |at, lanes| {
            let found = Candidates::load(isa, sums, volumes, at, lanes);
            let better = V::Reals::join([found.raise(0, score, &mut most[0]), found.raise(1, score, &mut most[1])]);
            index = index.with(better, V::Keys::iota().plus(V::Keys::splat(at as u32)));
        });
        let top = V::Reals::splat(most[0].max(most[1]).highest());
        let tops = V::Reals::join([most[0].at_least(all, top), most[1].at_least(all, top)]);
        V::Keys::splat(u32::MAX).with(tops, index).lowest() as usize
    }
}

#[inline(always)]
pub(super) fn highest<V: Simd, S: Sum>(isa: V, sums: &[S], volumes: &[S], score: impl Score) -> (f64, bool) {
    assert!(sums.len() <= volumes.len());
    // SAFETY: loads are masked to the lists.
    unsafe {
        let (mut most, mut closed) = (V::Reals::splat(0.0), 0);
        for_lanes!(V, sums.len(), |at, lanes| {
            let found = Candidates::load(isa, sums, volumes, at, lanes);
            let (low, high) = (found.scores(0, score), found.scores(1, score));
            most = most.max(V::Reals::splat(0.0).with(low.1, low.0).max(V::Reals::splat(0.0).with(high.1, high.0)));
            closed |= lanes.but(V::Reals::join([low.1, high.1])).bits();
        });
        (most.highest(), closed == 0)
    }
}

#[inline(always)]
pub(super) unsafe fn above<V: Simd, S: Sum>(
    isa: V,
    sums: &[S],
    volumes: &[S],
    score: impl Score,
    least: f64,
    room: Room<S>,
) -> usize {
    assert!(sums.len() <= volumes.len());
    // SAFETY: loads are masked to the lists, and the room takes a whole vector after the last entry.
    unsafe {
        let (mut len, least) = (0, V::Reals::splat(least));
        for_lanes!(V, sums.len(), |at, lanes| {
            let found = Candidates::load(isa, sums, volumes, at, lanes);
            let (low, high) = (found.scores(0, score), found.scores(1, score));
            let keeps = V::Reals::join([low.0.at_least(low.1, least), high.0.at_least(high.1, least)]).bits();
            V::Keys::iota().plus(V::Keys::splat(at as u32)).pack(keeps, room.keys.add(len));
            len += keeps.count_ones() as usize;
        });
        len
    }
}
