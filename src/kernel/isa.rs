//! The operations that have vector forms, and the choice among those forms at run time.

use super::list::{Room, Span};
use super::rows::Row;
use super::{Bid, Keep, Sum, Weight, Window, portable};
use crate::parallel::Relaxed;

/// The length of a short span, and the room that vector stores may use past the end of any list.
pub(super) const LANES: usize = 16;

/// Scratch memory for [`Isa::merge_long`].
#[derive(Default)]
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
pub(crate) struct Ledger<S> {
    pub(super) slots: Vec<u32>,
    pub(super) dense: Vec<S>,
    pub(super) totals: Vec<S>,
    pub(super) repeats: Vec<u32>,
    pub(super) weights: Vec<S>,
    pub(super) clashes: Vec<u32>,
}

/// An instruction set. Holding a value proves that the processor has it.
///
/// Operations that fill a [`Room`] return the number of entries. They are unsafe because the room
/// must hold as many entries as the input has, plus `LANES`. It may begin where the input does.
pub(crate) trait Isa: Copy + Send + Sync {
    /// Spans up to this length are merged by [`merge_short`](Self::merge_short).
    const SHORT: usize = 6;
    /// Spans up to this length are merged by [`merge_long`](Self::merge_long), without the table.
    const LONG: usize = 0;
    /// Whether a [`filter`](Self::filter) costs far less for each entry than a table does.
    const FILTERS_FAST: bool = false;
    /// Whether it pays to pick out and prefetch the far keys of a [`gather`](Self::gather).
    const PREFETCHES: bool = false;

    /// Runs `body` with this instruction set enabled for all that is inlined into it.
    fn enable<T>(self, body: impl FnOnce() -> T) -> T;

    #[cfg(target_arch = "x86_64")]
    type Simd: super::Simd;

    /// This instruction set, if it has the vectors that a [`Sheet`](super::Sheet) needs.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn simd(self) -> Option<Self::Simd> {
        None
    }

    /// Copies a row's targets, and its weights in fixed point, without its self-loop.
    #[inline(always)]
    unsafe fn copy<W: Weight>(self, row: Row<W>, room: Room<W::Sum>) -> usize {
        // SAFETY: the same contract.
        unsafe { portable::copy(row, room) }
    }

    /// Looks each key up in `table`, through `window`.
    #[inline(always)]
    fn gather<S: Sum>(self, table: &[S::Atomic], window: Window, keys: &[u32], values: &mut [S]) {
        keys.iter().zip(values).for_each(|(&key, value)| *value = table[window.slot(key)].get());
    }

    /// The weight of the entries with this key, and that of the others.
    #[inline(always)]
    fn split<W: Weight>(self, span: Span<W>, key: u32) -> (W::Sum, W::Sum) {
        portable::split(span, key)
    }

    /// Copies the entries whose key is kept, with `values` for keys. Also returns the weight kept.
    #[inline(always)]
    unsafe fn filter<W: Weight>(
        self,
        span: Span<W>,
        values: *const u32,
        keep: Keep,
        room: Room<W::Sum>,
    ) -> (usize, W::Sum) {
        // SAFETY: the same contract.
        unsafe { portable::filter(span, values, keep, room) }
    }

    /// Copies the entries whose key is not their entry in `targets`, and, if there are weights, those
    /// above `light`. Also returns the number of the former.
    #[inline(always)]
    unsafe fn followers<W: Weight>(
        self,
        span: Span<W>,
        targets: &[u32],
        light: W::Sum,
        room: Room<W::Sum>,
    ) -> (usize, usize) {
        // SAFETY: the same contract.
        unsafe { portable::followers(span, targets, light, room) }
    }

    /// Lists `first` plus the position of each 0 among the `flags`.
    #[inline(always)]
    unsafe fn zeros<S>(self, flags: &[u8], first: u32, room: Room<S>) -> usize {
        // SAFETY: the same contract.
        unsafe { portable::zeros(flags, first, room) }
    }

    /// Adds up equal keys, in order of first appearance, and keeps those other than `except` whose
    /// sum is above `least`. The room lies apart from the span.
    #[inline(always)]
    unsafe fn merge_short<W: Weight>(self, span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize {
        // SAFETY: the same contract.
        unsafe { portable::merge_short(span, except, least, room) }
    }

    /// Like [`merge_short`](Self::merge_short), with no key to leave out. All keys are below `range`.
    unsafe fn merge_long<W: Weight>(
        self,
        _: Span<W>,
        _least: W::Sum,
        _range: usize,
        _: &mut Ledger<W::Sum>,
        _: Room<W::Sum>,
    ) -> usize {
        unreachable!("LONG is 0 unless this is implemented")
    }

    /// The first index with the highest rank, or 0 if there are no entries.
    #[inline(always)]
    fn best<S: Sum>(self, sums: &[S], volumes: &[S], bid: Bid) -> usize {
        portable::best(sums, volumes, bid)
    }

    /// The highest gain, from 0 up, among the entries whose volume is not 0. Also whether that is all of them.
    #[inline(always)]
    fn highest<S: Sum>(self, sums: &[S], volumes: &[S], price: f64) -> (f64, bool) {
        portable::gains(sums, volumes, price)
            .fold((0.0, !volumes.contains(&S::ZERO)), |(top, all), (_, gain)| (gain.max(top), all))
    }

    /// Lists the index of each entry whose volume is not 0 and whose gain is at least `least`.
    #[inline(always)]
    unsafe fn above<S: Sum>(self, sums: &[S], volumes: &[S], price: f64, least: f64, room: Room<S>) -> usize {
        let found = portable::gains(sums, volumes, price).filter(|&(_, gain)| gain >= least);
        // SAFETY: there is room for each entry.
        found.enumerate().map(|(at, (index, _))| unsafe { room.keys.add(at).write(index as u32) }).count()
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Vectors {
    Portable(portable::Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(super::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(super::Avx512),
}

impl Vectors {
    /// Every instruction set at hand, the best last.
    pub fn available() -> Vec<Self> {
        let all = [
            Some(Self::Portable(portable::Portable)),
            #[cfg(target_arch = "x86_64")]
            super::Avx2::detect().map(Self::Avx2),
            #[cfg(all(target_arch = "x86_64", test))]
            super::Avx512::detect().map(|isa| Self::Avx512(isa.with_other_gather())),
            #[cfg(target_arch = "x86_64")]
            super::Avx512::detect().map(Self::Avx512),
        ];
        all.into_iter().flatten().collect()
    }

    /// The best instruction set, or the one that `GIGALEIDEN_VECTORS` names if it is at hand.
    pub fn detect() -> Self {
        let (all, wanted) = (Self::available(), std::env::var("GIGALEIDEN_VECTORS").unwrap_or_default());
        *all.iter().find(|vectors| vectors.name() == wanted).unwrap_or(&all[all.len() - 1])
    }

    /// Gathers take signed 32-bit indices, so longer tables need the portable code.
    pub fn for_table(self, len: usize) -> Self {
        if len <= i32::MAX as usize { self } else { Self::Portable(portable::Portable) }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Portable(_) => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }
}

/// Compiles `$body` once for each instruction set and runs the form that `$vectors` names.
macro_rules! with_isa {
    ($vectors:expr, |$isa:ident| $body:expr) => {
        match $vectors {
            $crate::kernel::Vectors::Portable($isa) => $crate::kernel::Isa::enable(
                $isa,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::kernel::Vectors::Avx2($isa) => $crate::kernel::Isa::enable(
                $isa,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::kernel::Vectors::Avx512($isa) => $crate::kernel::Isa::enable(
                $isa,
                #[inline(always)]
                || $body,
            ),
        }
    };
}
pub(crate) use with_isa;
