//! Memory that the phases of one run hand on to each other. Fresh pages must be cleared by the
//! system, which costs as much as a pass of the engine; pages that an earlier phase is done with
//! cost nothing.

use super::buffer::map_huge;
use memmap2::MmapMut;
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::ptr::NonNull;
use std::sync::Arc;

const ALIGNMENT: usize = 128;
/// The address space that a new mapping has for later leases. Untouched, it uses no memory.
const SPARE: usize = 1 << 30;

#[derive(Default)]
struct Space {
    mappings: Vec<(MmapMut, NonNull<[u8]>)>,
    /// The length of each free range, by its mapping and offset.
    free: BTreeMap<(usize, usize), usize>,
}

// SAFETY: the pointers lead into the mappings that the space owns.
unsafe impl Send for Space {}

#[derive(Clone, Default)]
pub(crate) struct Arena(Arc<Mutex<Space>>);

/// A range of the arena, which is freed on drop.
pub(super) struct Lease {
    arena: Arena,
    mapping: usize,
    offset: usize,
    len: usize,
}

impl Arena {
    /// The first free range that fits, which is the one most likely to be resident.
    pub(super) fn lease(&self, bytes: usize) -> (Lease, NonNull<u8>) {
        let (len, mut space) = (bytes.next_multiple_of(ALIGNMENT), self.0.lock());
        let found = space.free.iter().find(|(_, free)| **free >= len).map(|(&place, &free)| (place, free));
        let ((mapping, offset), free) = found.unwrap_or_else(|| {
            let size = len + SPARE;
            space.mappings.push(map_huge(size));
            ((space.mappings.len() - 1, 0), size)
        });
        space.free.remove(&(mapping, offset));
        if free > len {
            space.free.insert((mapping, offset + len), free - len);
        }
        // SAFETY: the offset lies within the mapping.
        let start = unsafe { space.mappings[mapping].1.cast::<u8>().add(offset) };
        (Lease { arena: self.clone(), mapping, offset, len }, start)
    }
}

impl Lease {
    /// Frees all but the first `bytes`.
    pub fn shrink(&mut self, bytes: usize) {
        let kept = bytes.next_multiple_of(ALIGNMENT);
        let (mut offset, mut len) = (self.offset + kept, std::mem::replace(&mut self.len, kept) - kept);
        if len == 0 {
            return;
        }
        let free = &mut self.arena.0.lock().free;
        len += free.remove(&(self.mapping, offset + len)).unwrap_or(0);
        if let Some((&(_, before), &more)) = free.range((self.mapping, 0)..(self.mapping, offset)).next_back()
            && before + more == offset
        {
            (offset, len) = (before, len + more);
        }
        free.insert((self.mapping, offset), len);
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.shrink(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freed_neighbours_merge_and_are_used_again() {
        let arena = Arena::default();
        let [(a, first), (b, _), (mut c, third)] = [1000, 5000, 9000].map(|bytes| arena.lease(bytes));
        drop((b, a));
        assert_eq!(arena.lease(6000).1, first);
        c.shrink(128);
        assert_eq!(arena.lease(7000).1.addr().get(), third.addr().get() + 128);
    }
}
