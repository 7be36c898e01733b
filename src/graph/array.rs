//! A slice that is borrowed, owned or part of a mapped file.

use crate::runtime::Buffer;
use bytemuck::Pod;
use memmap2::Mmap;
use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::ptr::NonNull;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Array<'a, T> {
    items: NonNull<[T]>,
    _owner: Option<Arc<dyn Send + Sync>>,
    _borrow: PhantomData<&'a [T]>,
}

// SAFETY: an array only reads its items, as `&[T]` does.
unsafe impl<T: Sync> Send for Array<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Array<'_, T> {}

impl<T: Pod> Array<'_, T> {
    /// `None` if `bytes` is not a whole, aligned run of items within the mapping.
    pub fn mapped(map: &Arc<Mmap>, bytes: Range<usize>) -> Option<Self> {
        let items: &[T] = bytemuck::try_cast_slice(map.get(bytes)?).ok()?;
        Some(Self { items: items.into(), _owner: Some(map.clone()), _borrow: PhantomData })
    }
}

impl<'a, T> From<&'a [T]> for Array<'a, T> {
    fn from(items: &'a [T]) -> Self {
        Self { items: items.into(), _owner: None, _borrow: PhantomData }
    }
}

impl<T: Send + Sync + 'static> From<Buffer<T>> for Array<'_, T> {
    fn from(buffer: Buffer<T>) -> Self {
        let owner = Arc::new(buffer);
        Self { items: (&**owner).into(), _owner: Some(owner), _borrow: PhantomData }
    }
}

impl<T: Send + Sync + 'static> From<Vec<T>> for Array<'_, T> {
    fn from(items: Vec<T>) -> Self {
        Buffer::from(items).into()
    }
}

impl<T> Deref for Array<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: the owner or the borrow keeps the items alive and unchanged.
        unsafe { self.items.as_ref() }
    }
}
