//! How a kernel sees a table: as it is, or with one block replaced by a worker's private copy.

use crate::runtime::Relaxed;
use std::hint::select_unpredictable;
use std::marker::PhantomData;
use std::ops::Range;

/// Redirects one block of ids to their copies, further on in the same table. One lookup then sees the
/// sub-round's start for other blocks, and the latest moves for the worker's own.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub first: u32,
    pub len: u32,
    pub shift: usize,
}

impl Window {
    const NONE: Self = Self { first: 0, len: 0, shift: 0 };

    #[inline(always)]
    fn holds(self, id: u32) -> bool {
        id.wrapping_sub(self.first) < self.len
    }
}

/// A table that nobody writes while this lives.
///
/// It has `len` entries from `start` on, and the window lies among them. The copies of the window can be read too.
#[derive(Clone, Copy)]
pub(crate) struct Lookup<'a, T> {
    pub(super) start: *const T,
    pub(super) len: usize,
    pub(super) window: Window,
    borrow: PhantomData<&'a [T]>,
}

// SAFETY: it is a shared borrow.
unsafe impl<T: Sync> Sync for Lookup<'_, T> {}

impl<'a, T: Copy> Lookup<'a, T> {
    #[inline(always)]
    pub fn of(table: &'a [T]) -> Self {
        Self { start: table.as_ptr(), len: table.len(), window: Window::NONE, borrow: PhantomData }
    }

    #[inline(always)]
    pub fn get(self, id: u32) -> T {
        assert!((id as usize) < self.len);
        let slot = id as usize + select_unpredictable(self.window.holds(id), self.window.shift, 0);
        // SAFETY: the slot is an entry of the table, or the copy of one.
        unsafe { self.start.add(slot).read() }
    }

    /// The table without the copies.
    #[inline(always)]
    pub fn shared(self) -> &'a [T] {
        // SAFETY: the table has that many entries.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }

    /// The ids whose entries are likely in the cache while `node` is visited.
    #[inline(always)]
    pub fn near(self, node: u32) -> Range<u32> {
        const REACH: u32 = 1 << 12;
        match self.window {
            Window { len: 0, .. } => node.saturating_sub(REACH)..node.saturating_add(REACH),
            Window { first, len, .. } => first..first + len,
        }
    }
}

/// One worker's view of a table during a sub-round: all may read the table, and this worker alone has its room.
pub(crate) struct Overlay<'a, T> {
    start: *mut T,
    len: usize,
    room: Range<usize>,
    window: Window,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: it shares the table for reading, and owns its room.
unsafe impl<T: Send + Sync> Send for Overlay<'_, T> {}

impl<'a, T: Copy> Overlay<'a, T> {
    /// The table is the first `len` of the `slots`. There is an overlay for each `room` slots after those.
    pub fn all(slots: &'a mut [T], len: usize, room: usize) -> impl Iterator<Item = Self> {
        let (start, rooms) = (slots.as_mut_ptr(), slots[len..].len() / room);
        let starts = (0..rooms).map(move |index| len + index * room);
        starts.map(move |at| Self { start, len, room: at..at + room, window: Window::NONE, borrow: PhantomData })
    }

    /// Copies the entries of `block`, in place of the last block's.
    #[inline(always)]
    pub fn open(&mut self, block: &Range<u32>) {
        let entries = &self.lookup().shared()[block.start as usize..block.end as usize];
        assert!(entries.len() <= self.room.len());
        // SAFETY: the room is this overlay's, is long enough, and lies after the table.
        unsafe { self.start.add(self.room.start).copy_from_nonoverlapping(entries.as_ptr(), entries.len()) };
        self.window =
            Window { first: block.start, len: entries.len() as u32, shift: self.room.start - block.start as usize };
    }

    #[inline(always)]
    pub fn lookup(&self) -> Lookup<'_, T> {
        Lookup { start: self.start, len: self.len, window: self.window, borrow: PhantomData }
    }

    /// The copy of an entry of the block.
    #[inline(always)]
    pub fn get_mut(&mut self, id: u32) -> Option<&mut T> {
        // SAFETY: the copies lie in this overlay's room.
        self.window.holds(id).then(|| unsafe { &mut *self.start.add(id as usize + self.window.shift) })
    }

    /// The entries of the block as they were, and as they are.
    #[inline(always)]
    pub fn old_and_new(&self) -> (&[T], &[T]) {
        let old = &self.lookup().shared()[self.window.first as usize..][..self.window.len as usize];
        // SAFETY: the room begins with the copies.
        (old, unsafe { std::slice::from_raw_parts(self.start.add(self.room.start), old.len()) })
    }
}

/// Looks each key up in a `table` that other workers may be writing, which rules out a vector load.
#[inline(always)]
pub(crate) fn gather_shared<A: Relaxed>(table: &[A], keys: &[u32], values: &mut [A::Plain]) {
    gather_plainly(
        keys,
        values,
        #[inline(always)]
        |key| table[key as usize].get(),
    );
}

/// Takes eight keys at a time. Of the few that are left, the last is repeated, which spares a loop.
#[inline(always)]
pub(super) fn gather_plainly<T>(keys: &[u32], values: &mut [T], entry: impl Fn(u32) -> T) {
    let ((groups, rest), (wholes, last)) = (keys.as_chunks::<8>(), values[..keys.len()].as_chunks_mut::<8>());
    for (keys, values) in groups.iter().zip(wholes) {
        for lane in 0..8 {
            values[lane] = entry(keys[lane]);
        }
    }
    if let Some(end) = rest.len().checked_sub(1) {
        for lane in 0..7 {
            last[end.min(lane)] = entry(rest[end.min(lane)]);
        }
    }
}
