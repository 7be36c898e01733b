//! Memory that the phases of one run hand on to each other. Fresh pages must be cleared by the
//! system, which costs as much as a pass of the engine; pages that an earlier phase is done with
//! cost nothing.
//!
//! Under a bound that may bite, the arena is exact instead: it gives each lease back to the system when it ends, so
//! that the leases are all that is resident, and it refuses one that would pass the bound.

use super::pages::Pages;
use super::{Room, abandon};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const ALIGNMENT: usize = 128;

#[derive(Clone)]
pub(crate) struct Arena(Kind);

#[derive(Clone)]
enum Kind {
    Pooled(Arc<Mutex<Pool>>),
    Exact(Arc<Ledger>),
}

struct Pool {
    mappings: Vec<Pages>,
    /// The length of each free range, by its mapping and offset.
    free: BTreeMap<(usize, usize), usize>,
    /// The address space that a new mapping has for later leases. Untouched, it uses no memory.
    spare: usize,
}

struct Ledger {
    room: Room,
    leased: AtomicUsize,
}

/// A range of the arena, which is freed on drop.
pub(super) struct Lease {
    place: Place,
    len: usize,
}

enum Place {
    Pooled { pool: Arc<Mutex<Pool>>, mapping: usize, offset: usize },
    Exact { ledger: Arc<Ledger>, pages: Pages },
}

impl Default for Arena {
    fn default() -> Self {
        Self::pooled(1 << 20)
    }
}

impl Arena {
    /// For a run that will lease about that many `bytes` at a time.
    pub fn pooled(bytes: usize) -> Self {
        Self(Kind::Pooled(Arc::new(Mutex::new(Pool { mappings: Vec::new(), free: BTreeMap::new(), spare: bytes }))))
    }

    /// For a run that has this `room`, of which it needs `heap` bytes outside the arena.
    pub fn exact(room: Room, heap: usize) -> Self {
        Self(Kind::Exact(Arc::new(Ledger { room, leased: AtomicUsize::new(heap) })))
    }

    /// What an exact arena has left of its planned room.
    pub fn left(&self) -> Option<usize> {
        match &self.0 {
            Kind::Pooled(_) => None,
            Kind::Exact(ledger) => Some(ledger.room.planned.saturating_sub(ledger.leased.load(Relaxed))),
        }
    }

    /// Whether a lease of that many `bytes` would be granted.
    pub fn can_lease(&self, bytes: usize) -> bool {
        match &self.0 {
            Kind::Pooled(_) => true,
            Kind::Exact(ledger) => ledger.leased.load(Relaxed) + bytes <= ledger.room.most,
        }
    }

    /// Below this many bytes, the allocator is cheaper than a lease.
    pub(super) fn least_lease(&self) -> usize {
        match self.0 {
            // Tests use stale memory even on tiny graphs, to catch code that counts on zeros.
            Kind::Pooled(_) if cfg!(test) => 16,
            Kind::Pooled(_) => 16 << 10,
            Kind::Exact(_) => 64 << 10,
        }
    }

    pub(super) fn lease(&self, bytes: usize) -> (Lease, NonNull<u8>) {
        let len = bytes.next_multiple_of(ALIGNMENT);
        let (place, start) = match &self.0 {
            Kind::Pooled(pool) => {
                let (mapping, offset, start) = pool.lock().take(len);
                (Place::Pooled { pool: pool.clone(), mapping, offset }, start)
            }
            Kind::Exact(ledger) => {
                let leased = ledger.leased.fetch_add(len, Relaxed) + len;
                if leased > ledger.room.most {
                    // The levels above may need more still.
                    abandon(ledger.room.refusal("with so many communities, this run", leased + leased / 2));
                }
                let pages = Pages::new(len);
                let start = pages.at(0);
                (Place::Exact { ledger: ledger.clone(), pages }, start)
            }
        };
        (Lease { place, len }, start)
    }
}

impl Pool {
    /// The first free range that fits, which is the one most likely to be resident: its mapping, offset and address.
    fn take(&mut self, len: usize) -> (usize, usize, NonNull<u8>) {
        let found = self.free.iter().find(|(_, free)| **free >= len).map(|(&place, &free)| (place, free));
        let ((mapping, offset), free) = found.unwrap_or_else(|| {
            self.mappings.push(Pages::new(len + self.spare));
            ((self.mappings.len() - 1, 0), len + self.spare)
        });
        self.free.remove(&(mapping, offset));
        if free > len {
            self.free.insert((mapping, offset + len), free - len);
        }
        (mapping, offset, self.mappings[mapping].at(offset))
    }

    fn give_back(&mut self, mapping: usize, mut offset: usize, mut len: usize) {
        len += self.free.remove(&(mapping, offset + len)).unwrap_or(0);
        if let Some((&(_, before), &more)) = self.free.range((mapping, 0)..(mapping, offset)).next_back()
            && before + more == offset
        {
            (offset, len) = (before, len + more);
        }
        self.free.insert((mapping, offset), len);
    }
}

impl Lease {
    /// Frees all but the first `bytes`, and nothing may refer to the others.
    pub fn shrink(&mut self, bytes: usize) {
        let kept = bytes.next_multiple_of(ALIGNMENT);
        let freed = std::mem::replace(&mut self.len, kept) - kept;
        match &mut self.place {
            _ if freed == 0 => {}
            Place::Pooled { pool, mapping, offset } => pool.lock().give_back(*mapping, *offset + kept, freed),
            Place::Exact { ledger, pages } => {
                pages.release_from(kept);
                ledger.leased.fetch_sub(freed, Relaxed);
            }
        }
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

    #[test]
    fn an_exact_arena_counts_its_leases_and_refuses_one_beyond_its_room() {
        let arena = Arena::exact(Room { planned: 8192, most: 10_240, used: 0, is_given: true }, 1024);
        let (mut lease, _) = arena.lease(4096);
        assert_eq!(arena.left(), Some(3072));
        lease.shrink(1024);
        assert_eq!(arena.left(), Some(6144));
        drop(arena.lease(8192));
        let error = crate::runtime::recover(|| Ok(arena.lease(8193).1)).unwrap_err();
        assert!(error.to_string().contains("pass --max-memory 5M or more"), "{error}");
    }
}
