//! Zeroed memory straight from the system, on huge pages where it has them.

use super::abandon;
use super::topology::Topology;
use crate::Error;
use memmap2::{MmapOptions, MmapRaw};
use std::ptr::NonNull;

pub(super) const HUGE_PAGE: usize = 2 << 20;
/// A multiple of any system's small pages.
const PAGE: usize = 64 << 10;

/// Only the huge pages that lie wholly within its length are asked for, so no more than that becomes resident.
pub(super) struct Pages {
    map: MmapRaw,
    /// Where the aligned part begins, and its length.
    skip: usize,
    len: usize,
}

impl Pages {
    pub fn new(len: usize) -> Self {
        let slack = if len < HUGE_PAGE { 0 } else { HUGE_PAGE };
        let map = MmapOptions::new().len(len.saturating_add(slack)).no_reserve_swap().map_anon();
        let map = MmapRaw::from(map.unwrap_or_else(|_| abandon(Error::out_of_memory(len))));
        let skip = if slack == 0 { 0 } else { map.as_ptr().align_offset(HUGE_PAGE) };
        // Only a hint: without huge pages the memory works all the same. The unit tests make thousands of
        // tiny runs, and would spend most of their time clearing such pages.
        #[cfg(all(target_os = "linux", not(test)))]
        if slack > 0 {
            let _ = map.advise_range(memmap2::Advice::HugePage, skip, len);
        }
        Topology::of_machine().place(map.as_ptr().addr()..map.as_ptr().addr() + map.len());
        Self { map, skip, len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn at(&self, offset: usize) -> NonNull<u8> {
        assert!(offset <= self.len);
        NonNull::new(self.map.as_mut_ptr().wrapping_add(self.skip + offset)).expect("a mapping is never at address 0")
    }

    /// Keeps the first `len` bytes. Nothing may refer to the others.
    pub fn truncate(&mut self, len: usize) {
        let freed = len.next_multiple_of(PAGE)..std::mem::replace(&mut self.len, len);
        #[cfg(unix)]
        if !freed.is_empty() {
            let advice = memmap2::UncheckedAdvice::DontNeed;
            // SAFETY: nothing refers to these pages.
            let _ = unsafe { self.map.unchecked_advise_range(advice, self.skip + freed.start, freed.len()) };
        }
        // The system would otherwise fill the last huge page up again.
        #[cfg(all(target_os = "linux", not(test)))]
        if !freed.is_empty() {
            let _ = self.map.advise_range(memmap2::Advice::NoHugePage, self.skip + freed.start, freed.len());
        }
    }
}
