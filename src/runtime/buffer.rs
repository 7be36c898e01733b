//! Large arrays on huge pages, and the ways in which workers share one.

use super::arena::{Arena, Lease};
use super::pages::Pages;
use bytemuck::{Pod, Zeroable};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64, Ordering};

/// Below this many bytes, the allocator is cheaper than a mapping.
const MAPPED_FROM: usize = 1 << 20;

/// The most items that an array grows by, beyond those it needs.
const GROWTH: usize = 1024;

/// An array. A large one is mapped, so its pages cost nothing until they are written, and are first
/// touched by the worker that uses them.
pub(crate) struct Buffer<T> {
    items: NonNull<[T]>,
    owner: Owner<T>,
}

#[expect(dead_code, reason = "held for their destructors")]
enum Owner<T> {
    Heap(Vec<T>),
    Mapping(Pages),
    Arena(Lease),
}

// SAFETY: a buffer owns its items, as a box does.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T: Zeroable> Buffer<T> {
    pub fn zeroed(len: usize) -> Self {
        if len * size_of::<T>() < MAPPED_FROM {
            return bytemuck::zeroed_vec(len).into();
        }
        let pages = Pages::new(len * size_of::<T>());
        Self { items: NonNull::slice_from_raw_parts(pages.at(0).cast(), len), owner: Owner::Mapping(pages) }
    }
}

impl<T: Pod> Buffer<T> {
    /// The items hold whatever the memory held before.
    pub fn leased(arena: &Arena, len: usize) -> Self {
        if len * size_of::<T>() < arena.least_lease() {
            return bytemuck::zeroed_vec(len).into();
        }
        let (lease, start) = arena.lease(len * size_of::<T>());
        Self { items: NonNull::slice_from_raw_parts(start.cast(), len), owner: Owner::Arena(lease) }
    }

    /// Makes this a leased array of `len` items that begins with the first `kept`.
    #[cold]
    pub fn relocate(&mut self, arena: &Arena, kept: usize, len: usize) {
        // The rest is freed first, so that the new array can take its place.
        let old = Some(std::mem::take(self)).filter(|_| kept > 0).unwrap_or_default().truncated(kept);
        *self = Self::leased(arena, len);
        self[..kept].copy_from_slice(&old);
    }

    /// Lengthens the array, on the heap, to at least `len` items.
    #[cold]
    pub fn grow(&mut self, len: usize) {
        let mut items = match std::mem::take(self) {
            Self { owner: Owner::Heap(items), .. } => items,
            other => other.to_vec(),
        };
        // Capacity is only address space, so a generous one spares copies and costs nothing.
        let grown = len + len.min(GROWTH);
        if items.capacity() < grown {
            items.reserve(4 * len - items.len());
        }
        items.resize(grown, T::zeroed());
        *self = items.into();
    }
}

impl<T> Buffer<T> {
    /// Keeps the first `len` items.
    pub fn truncated(mut self, len: usize) -> Self {
        self.items = NonNull::from(&mut self[..len]);
        if let Owner::Arena(lease) = &mut self.owner {
            lease.shrink(len * size_of::<T>());
        }
        self
    }
}

impl<T> From<Vec<T>> for Buffer<T> {
    fn from(mut items: Vec<T>) -> Self {
        let start = NonNull::new(items.as_mut_ptr()).expect("a vector's pointer is never null");
        Self { items: NonNull::slice_from_raw_parts(start, items.len()), owner: Owner::Heap(items) }
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the items are aligned, initialised and live as long as the buffer.
        unsafe { self.items.as_ref() }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and the borrow is exclusive.
        unsafe { self.items.as_mut() }
    }
}

/// A slice whose parts different tasks write at the same time.
pub(crate) struct Disjoint<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: `part` hands each item to one thread at a time.
unsafe impl<T: Send> Sync for Disjoint<'_, T> {}

impl<'a, T> Disjoint<'a, T> {
    pub fn new(items: &'a mut [T]) -> Self {
        Self { start: items.as_mut_ptr(), len: items.len(), borrow: PhantomData }
    }

    /// # Safety
    /// Parts that are in use at the same time must not overlap.
    #[expect(clippy::mut_from_ref)]
    #[inline(always)]
    pub unsafe fn part(&self, range: Range<usize>) -> &mut [T] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range is in bounds, and the caller keeps it exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }
}

/// A cell of an atomic table. Jobs are ordered by the team, so no access needs an ordering.
pub(crate) trait Relaxed: Sync + Send + Zeroable {
    type Plain;
    fn get(&self) -> Self::Plain;
    fn set(&self, value: Self::Plain);
    fn add(&self, value: Self::Plain) -> Self::Plain;
}

macro_rules! relaxed {
    ($($atomic:ty: $plain:ty),*) => {$(
        impl Relaxed for $atomic {
            type Plain = $plain;
            #[inline(always)]
            fn get(&self) -> $plain {
                self.load(Ordering::Relaxed)
            }
            #[inline(always)]
            fn set(&self, value: $plain) {
                self.store(value, Ordering::Relaxed);
            }
            #[inline(always)]
            fn add(&self, value: $plain) -> $plain {
                self.fetch_add(value, Ordering::Relaxed)
            }
        }
    )*};
}
relaxed!(AtomicU8: u8, AtomicU32: u32, AtomicU64: u64);

/// Lends plain integers out as an atomic table.
pub(crate) fn atomic<A: Relaxed>(items: &mut [A::Plain]) -> &[A] {
    const { assert!(size_of::<A>() == size_of::<A::Plain>() && align_of::<A>() == align_of::<A::Plain>()) };
    // SAFETY: the layouts are the same, and the exclusive borrow rules out plain accesses.
    unsafe { std::slice::from_raw_parts(items.as_mut_ptr().cast(), items.len()) }
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}
