//! Memory that the phases of one run hand on to each other. Fresh pages must be cleared by the
//! system, which costs as much as a pass of the engine; pages that an earlier phase is done with
//! cost nothing.

use super::Room;
use super::ledger::Ledger;
use super::pages::Pages;
use super::pool::Pool;
use parking_lot::Mutex;
use std::ptr::NonNull;
use std::sync::Arc;

const ALIGNMENT: usize = 128;

#[derive(Clone)]
pub(crate) struct Arena(Kind);

#[derive(Clone)]
enum Kind {
    Pooled(Arc<Mutex<Pool>>),
    Exact(Arc<Ledger>),
}

/// A range of the arena, which is freed on drop.
pub(super) struct Lease(Option<Place>);

enum Place {
    Pooled { pool: Arc<Mutex<Pool>>, mapping: usize, offset: usize, len: usize },
    Exact { ledger: Arc<Ledger>, pages: Pages },
}

impl Default for Arena {
    fn default() -> Self {
        Self::pooled(1 << 20)
    }
}

impl Arena {
    /// For a run that is sure to fit, and that will lease up to about that many `bytes` at a time.
    pub fn pooled(bytes: usize) -> Self {
        Self(Kind::Pooled(Arc::new(Mutex::new(Pool::new(bytes)))))
    }

    /// For a run that must keep to this `room`, of which it needs some bytes `elsewhere`. Should it not fit after
    /// all, the error asks for room of `ample` bytes, or more.
    pub fn exact(room: Room, elsewhere: usize, ample: usize) -> Self {
        Self(Kind::Exact(Arc::new(Ledger::new(room, elsewhere, ample))))
    }

    /// What an exact arena has left of its planned room.
    pub fn left(&self) -> Option<usize> {
        if let Kind::Exact(ledger) = &self.0 { Some(ledger.left()) } else { None }
    }

    /// Whether a lease of that many `bytes` would be granted.
    pub fn can_lease(&self, bytes: usize) -> bool {
        if let Kind::Exact(ledger) = &self.0 { ledger.can_take(bytes) } else { true }
    }

    /// Ends a run. Only its results are still leased.
    pub(super) fn close(&self) {
        if let Kind::Exact(ledger) = &self.0 {
            ledger.close();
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
        match &self.0 {
            Kind::Pooled(pool) => {
                let (mapping, offset, start) = pool.lock().take(len);
                (Lease(Some(Place::Pooled { pool: pool.clone(), mapping, offset, len })), start)
            }
            Kind::Exact(ledger) => {
                let pages = ledger.take(len);
                let start = pages.at(0);
                (Lease(Some(Place::Exact { ledger: ledger.clone(), pages })), start)
            }
        }
    }
}

impl Lease {
    /// Frees all but the first `bytes`, and nothing may refer to the others.
    pub fn shrink(&mut self, bytes: usize) {
        let kept = bytes.next_multiple_of(ALIGNMENT);
        match &mut self.0 {
            Some(Place::Pooled { pool, mapping, offset, len }) if kept < *len => {
                pool.lock().give_back(*mapping, *offset + kept, std::mem::replace(len, kept) - kept);
            }
            Some(Place::Exact { ledger, pages }) => ledger.truncate(pages, kept),
            _ => {}
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        match self.0.take() {
            Some(Place::Pooled { pool, mapping, offset, len }) if len > 0 => {
                pool.lock().give_back(mapping, offset, len)
            }
            Some(Place::Exact { ledger, pages }) => ledger.give_back(pages),
            _ => {}
        }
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
        let arena = Arena::exact(Room { planned: 8192, most: 10_240, used: 0, is_given: true }, 1024, 0);
        let (mut lease, _) = arena.lease(4096);
        assert_eq!(arena.left(), Some(3072));
        lease.shrink(1024);
        assert_eq!(arena.left(), Some(6144));
        drop(arena.lease(8192));
        let error = crate::runtime::recover(|| Ok(arena.lease(8193).1)).unwrap_err();
        assert!(error.to_string().contains("pass --max-memory 5M or more"), "{error}");
    }
}
