//! Asking for memory before it is needed.

/// Asks for the cache line of `items[index]`. Any index will do: a prefetch cannot fault.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    if size_of::<T>() > 0 {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: SSE is part of x86-64, and the address is not dereferenced.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(index).cast()) }
    }
    #[cfg(target_arch = "aarch64")]
    if size_of::<T>() > 0 {
        let address = items.as_ptr().wrapping_add(index).addr();
        // SAFETY: a prefetch cannot fault, and changes nothing that the program sees.
        unsafe { std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, nomem, preserves_flags)) }
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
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
    #[cfg(target_arch = "aarch64")]
    // SAFETY: the same.
    unsafe {
        std::arch::asm!("prfm pstl1keep, [{}]", in(reg) address, options(nostack, nomem, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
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

/// Brings `items` into the cache. Reading them in order lets the hardware stream them, which beats
/// prefetches, as those are dropped when too many are under way.
#[inline(always)]
pub(crate) fn touch<T: Copy>(items: &[T]) {
    if size_of::<T>() > 0 {
        // SAFETY: the pointer comes from a reference.
        items.iter().step_by(64 / size_of::<T>()).for_each(|item| _ = unsafe { std::ptr::read_volatile(item) });
    }
}
