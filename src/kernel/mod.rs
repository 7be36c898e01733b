//! The inner loops of the engine, behind safe interfaces: rows of arcs, the neighbour table and the
//! vector code. Every instruction set gives the same results in the same order.

mod arcs;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bid;
mod coarse;
mod isa;
mod links;
mod list;
mod portable;
mod rows;
mod shards;
#[cfg(target_arch = "x86_64")]
mod simd;
mod sketch;
mod sources;
mod table;
mod tally;
mod view;
mod weight;
mod wide;

pub(crate) use isa::{Isa, Vectors, with_isa};
pub(crate) use {
    arcs::Arcs,
    bid::Bid,
    coarse::{Coarse, CoarseWriter},
    links::Labelled,
    list::{List, Span},
    portable::Portable,
    rows::{Row, Rows},
    shards::Shards,
    sketch::{Rough, Sketch, Sketcher},
    sources::Sources,
    tally::{NO_LABEL, Tally},
    view::{Keep, Window},
    weight::{Coding, Sum, Unit, Weight},
    wide::tally_wide,
};
#[cfg(target_arch = "x86_64")]
pub(crate) use {
    avx2::Avx2,
    avx512::Avx512,
    simd::{Best, Sheet, Simd},
};

/// Asks for the cache line of `items[index]`. Any index will do: a prefetch cannot fault.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    if size_of::<T>() > 0 {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: SSE is part of x86-64, and the address is not dereferenced.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(index).cast()) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, index);
}

/// Like [`prefetch`], and takes the line away from the other cores.
#[inline(always)]
fn prefetch_to_write<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index).addr();
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch cannot fault, and changes nothing that the program sees.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, nomem, preserves_flags));
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The `keys`, each a little after its entry of `table` has been asked for, to be written. A store to
/// a line that another core has read must wait for that core, and such stores do not overlap.
#[inline(always)]
pub(crate) fn claiming<'a, T>(keys: &'a [u32], table: &'a [T]) -> impl Iterator<Item = u32> + 'a {
    const AHEAD: usize = 24;
    keys.iter().enumerate().map(move |(at, &key)| {
        if let Some(&later) = keys.get(at + AHEAD) {
            prefetch_to_write(table, later as usize);
        }
        key
    })
}

/// The positions of the bits that are set.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let position = (bits != 0).then_some(bits.trailing_zeros() as usize);
            bits &= bits.wrapping_sub(1);
            position
        },
    )
}

/// Calls `visit` with each index at which the two lists pass `test`. The tests are vectorised.
#[inline(always)]
pub(crate) fn each_where<T: Copy>(
    first: &[T],
    second: &[T],
    test: impl Fn(T, T) -> bool,
    mut visit: impl FnMut(usize),
) {
    for (group, (first, second)) in first.chunks(64).zip(second.chunks(64)).enumerate() {
        let mut flags = [0u8; 64];
        match (first.first_chunk::<64>(), second.first_chunk::<64>()) {
            (Some(first), Some(second)) => (0..64).for_each(|at| flags[at] = test(first[at], second[at]).into()),
            _ => flags.iter_mut().zip(first.iter().zip(second)).for_each(|(flag, (&a, &b))| *flag = test(a, b).into()),
        }
        // The product gathers the low bit of each byte in the top byte.
        let pack = |word: &[u8; 8]| u64::from_le_bytes(*word).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        for at in set_bits(flags.as_chunks().0.iter().rfold(0, |bits, word| bits << 8 | pack(word))) {
            visit(64 * group + at);
        }
    }
}

/// Brings `items` into the cache. Reading them in order lets the hardware stream them, which beats
/// prefetches, as those are dropped when too many are under way.
#[inline(always)]
pub(crate) fn touch<T: Copy>(items: &[T]) {
    if size_of::<T>() > 0 {
        // SAFETY: the pointer comes from a reference.
        items.iter().step_by(64 / size_of::<T>()).for_each(|item| _ = unsafe { std::ptr::read_volatile(item) });
    }
}
