//! The kernels with AVX-512. A row of up to sixteen arcs takes no loop and no table, so it has no
//! branch to mispredict.
//!
//! Every `unsafe` block here needs the features that an [`Avx512`] value proves.

mod long;
mod sheet;
mod sums;

pub(crate) use sheet::{Best, Sheet};

use super::isa::{LANES, Ledger};
use super::list::{Room, Span};
use super::rows::Row;
use super::{Bid, Isa, Keep, Sum, Weight, Window};
use crate::parallel::Relaxed;
use std::arch::x86_64::*;
use std::mem::MaybeUninit;
use sums::Sums;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx512 {
    /// Whether the gather instruction beats plain loads. It does on Intel's cores from Sapphire Rapids
    /// on, which have half precision. It does not on Zen, nor under the microcode of older Intel cores.
    gathers_fast: bool,
}

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = super::Avx2::detect().is_some()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512cd")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl");
        present.then_some(Self { gathers_fast: is_x86_feature_detected!("avx512fp16") })
    }

    #[cfg(test)]
    pub fn with_other_gather(self) -> Self {
        Self { gathers_fast: !self.gathers_fast }
    }
}

#[inline(always)]
unsafe fn splat(value: u32) -> __m512i {
    // SAFETY: the caller has the features.
    unsafe { _mm512_set1_epi32(value as i32) }
}

/// The number of each lane.
#[inline(always)]
unsafe fn iota() -> __m512i {
    // SAFETY: the caller has the features.
    unsafe { _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15) }
}

/// For each lane, how many of the lanes from it on hold its key.
#[inline(always)]
unsafe fn repeats(keys: __m512i) -> __m512i {
    // SAFETY: the caller has the features.
    unsafe {
        let reverse = _mm512_setr_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
        let later = _mm512_permutexvar_epi32(reverse, _mm512_conflict_epi32(_mm512_permutexvar_epi32(reverse, keys)));
        // A population count by nibbles: not every AVX-512 processor has the instruction.
        let (table, nibble) =
            (_mm512_broadcast_i32x4(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4)), splat(0x0f0f));
        let low = _mm512_shuffle_epi8(table, _mm512_and_si512(later, nibble));
        let high = _mm512_shuffle_epi8(table, _mm512_and_si512(_mm512_srli_epi32::<4>(later), nibble));
        _mm512_add_epi32(_mm512_maddubs_epi16(_mm512_add_epi8(low, high), splat(0x0101)), splat(1))
    }
}

/// Calls `$body` for each group of lanes in `$len` entries. An empty input has one empty group, so
/// that a short one takes no branch.
macro_rules! for_lanes {
    ($len:expr, |$at:ident, $lanes:ident| $body:block) => {
        let mut $at = 0;
        loop {
            let $lanes = first_lanes($len - $at);
            $body
            $at += LANES;
            if $at >= $len {
                break;
            }
        }
    };
}

/// The first `count` lanes, or all sixteen.
#[inline(always)]
fn first_lanes(count: usize) -> u16 {
    ((1u32 << count.min(LANES)) - 1) as u16
}

use for_lanes;

/// The slots of the `keys` in `lanes`, through `window`, in a table of `len` entries.
#[inline(always)]
unsafe fn slots(keys: *const u32, lanes: u16, window: Window, len: usize) -> __m512i {
    // SAFETY: the caller has the features, and keys in these lanes.
    unsafe {
        let ids = _mm512_maskz_loadu_epi32(lanes, keys.cast());
        let near = _mm512_cmplt_epu32_mask(_mm512_sub_epi32(ids, splat(window.first)), splat(window.len));
        _mm512_min_epu32(_mm512_mask_add_epi32(ids, near, ids, splat(window.shift as u32)), splat(len as u32 - 1))
    }
}

impl Isa for Avx512 {
    const LONG: usize = 1 << 16;
    const SHORT: usize = LANES;
    const FILTERS_FAST: bool = true;
    const PREFETCHES: bool = true;

    #[inline(always)]
    fn avx512(self) -> Option<Self> {
        Some(self)
    }

    #[inline(always)]
    fn enable<T>(self, body: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi2,popcnt,avx512f,avx512cd,avx512dq,avx512bw,avx512vl")]
        fn enabled<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
        // SAFETY: `self` proves that the features are present.
        unsafe { enabled(body) }
    }

    #[inline(always)]
    unsafe fn copy<W: Weight>(self, row: Row<W>, room: Room<W::Sum>) -> usize {
        // SAFETY: loads are masked to the row, and the room takes a whole vector after the last entry.
        unsafe {
            for_lanes!(row.len(), |at, lanes| {
                let (targets, weights) = match lanes {
                    u16::MAX => Sums::arcs::<W, true>(row, at, lanes),
                    _ => Sums::arcs::<W, false>(row, at, lanes),
                };
                let others = _mm512_mask_cmpneq_epi32_mask(lanes, targets, splat(row.node));
                // A branch, so that the next row's place does not wait for this row to arrive.
                if !W::PACKED && others != lanes {
                    std::hint::cold_path();
                    return super::portable::copy(row, room);
                }
                _mm512_storeu_si512(room.keys.add(at).cast(), targets);
                if !W::UNIT {
                    weights.store(room.sums.add(at));
                }
            });
            row.len()
        }
    }

    /// Where the gather instruction is slow, it takes only the last group, which spares a loop.
    #[inline(always)]
    fn gather<S: Sum>(self, table: &[S::Atomic], window: Window, keys: &[u32], values: &mut [S]) {
        const PIECE: usize = 256;
        assert!(keys.len() <= values.len() && (1..=i32::MAX as usize).contains(&table.len()));
        if self.gathers_fast {
            // SAFETY: loads and stores are masked to the keys, and no slot lies past the table.
            unsafe {
                for_lanes!(keys.len(), |at, lanes| {
                    let slots = slots(keys.as_ptr().add(at), lanes, window, table.len());
                    Sums::<S>::gather(table.as_ptr().cast(), slots, lanes, values.as_mut_ptr().add(at));
                });
            }
            return;
        }
        let mut room = [MaybeUninit::<u32>::uninit(); PIECE];
        for (keys, values) in keys.chunks(PIECE).zip(values[..keys.len()].chunks_mut(PIECE)) {
            // SAFETY: as above, and the slots are written before they are read.
            unsafe {
                for_lanes!(keys.len(), |at, lanes| {
                    let slots = slots(keys.as_ptr().add(at), lanes, window, table.len());
                    _mm512_storeu_si512(room.as_mut_ptr().add(at).cast(), slots);
                });
                // Otherwise the compiler takes the slots out of the vectors one by one.
                let slots = std::hint::black_box(room.as_ptr().cast::<u32>());
                let entry = |at: usize| table.get_unchecked(*slots.add(at) as usize).get();
                let (groups, rest) = values.as_chunks_mut::<LANES>();
                for (group, values) in groups.iter_mut().enumerate() {
                    (0..LANES).for_each(|lane| values[lane] = entry(group * LANES + lane));
                }
                if !rest.is_empty() {
                    let (slots, lanes) =
                        (_mm512_loadu_si512(slots.add(groups.len() * LANES).cast()), first_lanes(rest.len()));
                    Sums::<S>::gather(table.as_ptr().cast(), slots, lanes, rest.as_mut_ptr());
                }
            }
        }
    }

    #[inline(always)]
    fn split<W: Weight>(self, span: Span<W>, key: u32) -> (W::Sum, W::Sum) {
        // SAFETY: loads are masked to the span.
        unsafe {
            let (mut count, mut found, mut rest) = (0, Sums::splat(W::Sum::ZERO), Sums::splat(W::Sum::ZERO));
            for_lanes!(span.len(), |at, lanes| {
                let equal = _mm512_mask_cmpeq_epi32_mask(
                    lanes,
                    _mm512_maskz_loadu_epi32(lanes, span.keys.add(at).cast()),
                    splat(key),
                );
                let weights = Sums::of(span, at, lanes);
                (count, found, rest) = (
                    count + u64::from(equal.count_ones()),
                    found.add(equal, weights),
                    rest.add(lanes ^ equal, weights),
                );
            });
            if W::UNIT {
                (W::Sum::cut(count), W::Sum::cut(span.len() as u64 - count))
            } else {
                (found.total(), rest.total())
            }
        }
    }

    #[inline(always)]
    unsafe fn filter<W: Weight>(
        self,
        span: Span<W>,
        values: *const u32,
        keep: Keep,
        room: Room<W::Sum>,
    ) -> (usize, W::Sum) {
        // SAFETY: loads are masked to the span, and the room takes a whole vector after the last entry.
        unsafe {
            let (mut len, mut kept) = (0, Sums::splat(W::Sum::ZERO));
            for_lanes!(span.len(), |at, lanes| {
                let keys = _mm512_maskz_loadu_epi32(lanes, span.keys.add(at).cast());
                let keeps =
                    _mm512_mask_cmplt_epu32_mask(lanes, _mm512_sub_epi32(keys, splat(keep.first)), splat(keep.count));
                let values =
                    _mm512_sub_epi32(_mm512_maskz_loadu_epi32(lanes, values.add(at).cast()), splat(keep.origin));
                _mm512_storeu_si512(room.keys.add(len).cast(), _mm512_maskz_compress_epi32(keeps, values));
                if !W::UNIT {
                    let weights = Sums::of(span, at, lanes);
                    weights.pack(keeps, room.sums.add(len));
                    kept = kept.add(keeps, weights);
                }
                len += keeps.count_ones() as usize;
            });
            (len, if W::UNIT { W::Sum::cut(len as u64) } else { kept.total() })
        }
    }

    #[inline(always)]
    unsafe fn zeros<S>(self, flags: &[u8], first: u32, room: Room<S>) -> usize {
        let mut len = 0;
        for (start, flags) in (first..).step_by(64).zip(flags.chunks(64)) {
            // SAFETY: the load is masked to the flags, and no store begins after the last entry.
            unsafe {
                let lanes = u64::MAX >> (64 - flags.len());
                let flags = _mm512_maskz_loadu_epi8(lanes, flags.as_ptr().cast());
                let found = _mm512_mask_testn_epi8_mask(lanes, flags, flags);
                for at in [0, 16, 32, 48] {
                    let (found, positions) = ((found >> at) as u16, _mm512_add_epi32(iota(), splat(start + at)));
                    _mm512_storeu_si512(room.keys.add(len).cast(), _mm512_maskz_compress_epi32(found, positions));
                    len += found.count_ones() as usize;
                }
            }
        }
        len
    }

    #[inline(always)]
    unsafe fn merge_short<W: Weight>(self, span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize {
        // SAFETY: loads are masked to the span, and the room takes a whole vector.
        unsafe {
            let keys = _mm512_mask_loadu_epi32(splat(except), first_lanes(span.len()), span.keys.cast());
            let (lanes, earlier) = (_mm512_cmpneq_epi32_mask(keys, splat(except)), _mm512_conflict_epi32(keys));
            let firsts = _mm512_mask_testn_epi32_mask(lanes, earlier, earlier);
            let mut sums = Sums::of(span, 0, lanes);
            if W::UNIT && !W::Sum::WIDE {
                sums = Sums::narrow(repeats(keys));
            } else {
                let mut later = lanes ^ firsts;
                while later != 0 {
                    let at = later.trailing_zeros() as usize;
                    let weight = if W::UNIT { W::Sum::ONE } else { *span.sums.add(at) };
                    sums = sums.add(_mm512_cmpeq_epi32_mask(keys, splat(*span.keys.add(at))), Sums::splat(weight));
                    later &= later - 1;
                }
            }
            let keeps = sums.above(firsts, Sums::splat(least));
            _mm512_storeu_si512(room.keys.cast(), _mm512_maskz_compress_epi32(keeps, keys));
            sums.pack(keeps, room.sums);
            keeps.count_ones() as usize
        }
    }

    #[inline(always)]
    unsafe fn merge_long<W: Weight>(
        self,
        span: Span<W>,
        least: W::Sum,
        ledger: &mut Ledger<W::Sum>,
        room: Room<W::Sum>,
    ) -> usize {
        // SAFETY: the same contract.
        unsafe { long::merge(span, least, ledger, room) }
    }

    #[inline(always)]
    fn best<S: Sum>(self, sums: &[S], volumes: &[S], bid: Bid) -> usize {
        assert!(sums.len() <= volumes.len());
        // SAFETY: loads are masked to the lists.
        unsafe {
            let bid = Bid {
                price: _mm512_set1_pd(bid.price),
                floor: _mm512_set1_pd(bid.floor),
                slope: _mm512_set1_pd(bid.slope),
                cap: _mm512_set1_pd(bid.cap),
            };
            let (mut most, mut index) = (_mm512_set1_pd(f64::NEG_INFINITY), _mm512_setzero_si512());
            if sums.len() <= 8 {
                let lanes = first_lanes(sums.len()) as u8;
                let ranks = ranks(&bid, Sums::real(sums.as_ptr(), lanes), Sums::real(volumes.as_ptr(), lanes));
                most = _mm512_mask_mov_pd(most, lanes, ranks);
                let top = _mm512_set1_pd(_mm512_reduce_max_pd(most));
                return _mm512_cmp_pd_mask::<_CMP_EQ_OQ>(most, top).trailing_zeros() as usize;
            }
            for_lanes!(sums.len(), |at, lanes| {
                for half in [0, 8] {
                    let (at, lanes) = (at + half, (lanes >> half) as u8);
                    let (sums, volumes) = (sums.as_ptr().wrapping_add(at), volumes.as_ptr().wrapping_add(at));
                    let ranks = ranks(&bid, Sums::real(sums, lanes), Sums::real(volumes, lanes));
                    let better = _mm512_mask_cmp_pd_mask::<_CMP_GT_OQ>(lanes, ranks, most);
                    most = _mm512_mask_mov_pd(most, better, ranks);
                    index = _mm512_mask_add_epi64(
                        index,
                        better,
                        _mm512_set1_epi64(at as i64),
                        _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7),
                    );
                }
            });
            let top = _mm512_set1_pd(_mm512_reduce_max_pd(most));
            _mm512_mask_reduce_min_epu64(_mm512_cmp_pd_mask::<_CMP_EQ_OQ>(most, top), index) as usize
        }
    }

    #[inline(always)]
    fn highest<S: Sum>(self, sums: &[S], volumes: &[S], price: f64) -> (f64, bool) {
        assert!(sums.len() <= volumes.len());
        // SAFETY: loads are masked to the lists.
        unsafe {
            let (mut most, mut closed) = (_mm512_setzero_pd(), 0);
            for_lanes!(sums.len(), |at, lanes| {
                for (at, lanes) in [(at, lanes as u8), (at + 8, (lanes >> 8) as u8)] {
                    let (gains, open) = gains(sums, volumes, price, at, lanes);
                    (most, closed) = (_mm512_mask_max_pd(most, open, most, gains), closed | (lanes ^ open));
                }
            });
            (_mm512_reduce_max_pd(most), closed == 0)
        }
    }

    #[inline(always)]
    unsafe fn above<S: Sum>(self, sums: &[S], volumes: &[S], price: f64, least: f64, room: Room<S>) -> usize {
        assert!(sums.len() <= volumes.len());
        // SAFETY: loads are masked to the lists, and the room takes a whole vector after the last entry.
        unsafe {
            let (mut len, least) = (0, _mm512_set1_pd(least));
            for_lanes!(sums.len(), |at, lanes| {
                let (low, high) = (
                    gains(sums, volumes, price, at, lanes as u8),
                    gains(sums, volumes, price, at + 8, (lanes >> 8) as u8),
                );
                let found = _mm512_kunpackb(
                    _mm512_mask_cmp_pd_mask::<_CMP_GE_OQ>(high.1, high.0, least).into(),
                    _mm512_mask_cmp_pd_mask::<_CMP_GE_OQ>(low.1, low.0, least).into(),
                );
                let indices = _mm512_add_epi32(iota(), splat(at as u32));
                _mm512_storeu_si512(room.keys.add(len).cast(), _mm512_maskz_compress_epi32(found, indices));
                len += found.count_ones() as usize;
            });
            len
        }
    }
}

/// The gains of up to eight entries from `at` on, and the `lanes` whose volume is not 0.
#[inline(always)]
unsafe fn gains<S: Sum>(sums: &[S], volumes: &[S], price: f64, at: usize, lanes: u8) -> (__m512d, u8) {
    // SAFETY: the caller's lanes lie within both lists.
    unsafe {
        let volumes = Sums::real(volumes.as_ptr().wrapping_add(at), lanes);
        let gains = _mm512_sub_pd(
            Sums::real(sums.as_ptr().wrapping_add(at), lanes),
            _mm512_mul_pd(_mm512_set1_pd(price), volumes),
        );
        (gains, _mm512_cmp_pd_mask::<_CMP_NEQ_OQ>(volumes, _mm512_setzero_pd()))
    }
}

/// See [`Bid::rank`].
#[inline(always)]
unsafe fn ranks(bid: &Bid<__m512d>, weights: __m512d, volumes: __m512d) -> __m512d {
    // SAFETY: the caller has the features.
    unsafe {
        let gains = _mm512_sub_pd(weights, _mm512_mul_pd(bid.price, volumes));
        let bonuses = _mm512_min_pd(_mm512_mul_pd(bid.slope, volumes), bid.cap);
        _mm512_mask_add_pd(gains, _mm512_cmp_pd_mask::<_CMP_GT_OQ>(gains, bid.floor), gains, bonuses)
    }
}
