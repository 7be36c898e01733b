//! A table of values that are too large to be atomic.

use parking_lot::Mutex;

/// Reading takes no lock, so many workers can read one entry without passing its cache line around.
pub(crate) struct Cells<T>(Vec<Mutex<T>>);

impl<T: Default + Sync> Cells<T> {
    pub fn new(len: usize) -> Self {
        Self((0..len).map(|_| Mutex::default()).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> &T {
        // SAFETY: a lock can be taken only through `locked`, whose borrow excludes this one.
        unsafe { &*self.0[at].data_ptr() }
    }

    /// Lends the entries out for writing, as [`atomic`](super::atomic) does integers.
    pub fn locked(&mut self) -> &[Mutex<T>] {
        &self.0
    }
}
