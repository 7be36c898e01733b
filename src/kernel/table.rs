//! A worker's table of sums by key. Its size follows the row, not the graph.

use crate::rows::Span;
use crate::simd::{Sum, Weight};
use std::hint::select_unpredictable as select;

/// Key ranges up to this are indexed directly.
const DENSE_KEYS: usize = 1 << 15;
const VACANT: u32 = u32::MAX;
/// Entries added between two checks of the load.
const BATCH: usize = 4096;

#[derive(Clone, Copy)]
struct Slot<S> {
    key: u32,
    sum: S,
}

#[derive(Default)]
pub(super) struct Table<S> {
    dense: Vec<S>,
    slots: Vec<Slot<S>>,
    /// The hash table is the first `2^bits` slots, so that a short row stays in the nearest cache.
    bits: u32,
    /// The keys, or slots, in order of first use.
    used: Vec<u32>,
    len: usize,
    /// Whether each entry that is being added is the first of its key. In the dense table, so is one
    /// that follows only weights of 0; the key is then drained again with the sum 0, and dropped.
    are_new: Vec<bool>,
}

impl<S: Sum> Table<S> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds weights to keys below `range`, which stays the same until the next drain.
    #[inline(always)]
    pub fn add<W: Weight<Sum = S>>(&mut self, span: Span<W>, range: usize) {
        for keys in (0..span.len()).step_by(BATCH).map(|at| span.part(at..span.len().min(at + BATCH))) {
            if range <= DENSE_KEYS { self.add_dense(keys, range) } else { self.add_hashed(keys) }
        }
    }

    /// Makes room to note the place of `more` entries, and whether it is new.
    #[inline(always)]
    fn prepare(&mut self, more: usize) {
        if self.used.len() < self.len + more {
            self.used.resize((self.len + more).next_power_of_two(), 0);
        }
        if self.are_new.len() < more {
            self.are_new.resize(more.next_power_of_two(), false);
        }
    }

    /// Keeps the new ones of `more` noted places. In one loop with the sums, each of those would wait
    /// for the length of the list.
    #[inline(always)]
    fn keep_new(&mut self, more: usize) {
        let (places, mut kept) = (&mut self.used[self.len..][..more], 0);
        for (at, &is_new) in self.are_new[..more].iter().enumerate() {
            // SAFETY: no more places are kept than have been read.
            unsafe { *places.get_unchecked_mut(kept) = places[at] };
            kept += usize::from(is_new);
        }
        self.len += kept;
    }

    #[inline(always)]
    fn add_dense<W: Weight<Sum = S>>(&mut self, keys: Span<W>, range: usize) {
        if self.dense.len() < range {
            self.dense.resize(range, S::ZERO);
        }
        self.prepare(keys.len());
        let (dense, notes) = (&mut self.dense[..], self.used[self.len..].iter_mut().zip(&mut self.are_new));
        for ((key, weight), (place, is_new)) in keys.entries().zip(notes) {
            let sum = &mut dense[key as usize];
            (*place, *is_new, *sum) = (key, *sum == S::ZERO, *sum + weight);
        }
        self.keep_new(keys.len());
    }

    #[inline(always)]
    fn add_hashed<W: Weight<Sum = S>>(&mut self, keys: Span<W>) {
        // A sparse table makes a collision rare enough for its branch to be predicted.
        let most = self.len + keys.len();
        let bits = (most * 16).min(8192).max(most * 2).max(1024).next_power_of_two().trailing_zeros().min(32);
        if self.len == 0 && self.slots.len() >> bits > 0 {
            self.bits = bits;
        } else if self.len == 0 || bits > self.bits {
            self.rehash(bits);
        }
        self.insert(keys);
    }

    #[inline(always)]
    fn insert<W: Weight<Sum = S>>(&mut self, keys: Span<W>) {
        self.prepare(keys.len());
        let (slots, notes) = (self.slots.as_mut_ptr(), self.used[self.len..].iter_mut().zip(&mut self.are_new));
        let (shift, mask) = (32 - self.bits, (1usize << self.bits) - 1);
        for ((key, weight), (place, is_new)) in keys.entries().zip(notes) {
            let mut at = (key.wrapping_mul(0x9e37_79b1) >> shift) as usize;
            // SAFETY: `at` has `bits` bits, and some slot is vacant.
            unsafe {
                while {
                    let found = (*slots.add(at)).key;
                    select(found == VACANT, key, found) != key
                } {
                    at = (at + 1) & mask;
                }
                let slot = &mut *slots.add(at);
                (*place, *is_new, *slot) = (at as u32, slot.key == VACANT, Slot { key, sum: slot.sum + weight });
            }
        }
        self.keep_new(keys.len());
    }

    #[cold]
    fn rehash(&mut self, bits: u32) {
        let (mut keys, mut sums) = (vec![0; self.len], vec![S::ZERO; self.len]);
        self.drain(&mut keys, &mut sums, S::ZERO, usize::MAX);
        if self.slots.len() >> bits == 0 {
            self.slots.resize(1 << bits, Slot { key: VACANT, sum: S::ZERO });
        }
        self.bits = bits;
        self.insert(Span::<S>::new(&keys, &sums));
    }

    /// Empties the table into lists of its length, in order of first use. Keeps the sums above
    /// `least`, and returns their number.
    #[inline(always)]
    pub fn drain(&mut self, keys: &mut [u32], sums: &mut [S], least: S, range: usize) -> usize {
        let used = &self.used[..std::mem::take(&mut self.len)];
        assert!(used.len() <= keys.len() && used.len() <= sums.len());
        let mut len = 0;
        let mut put = |key: u32, sum: S| {
            // SAFETY: there is at most one entry for each used place.
            unsafe { (*keys.get_unchecked_mut(len), *sums.get_unchecked_mut(len)) = (key, sum) };
            len += usize::from(sum > least);
        };
        if range <= DENSE_KEYS {
            let dense = &mut self.dense[..];
            used.iter().for_each(|&at| put(at, std::mem::take(&mut dense[at as usize])));
        } else {
            let slots = &mut self.slots[..];
            for &at in used {
                let slot = std::mem::replace(&mut slots[at as usize], Slot { key: VACANT, sum: S::ZERO });
                put(slot.key, slot.sum);
            }
        }
        len
    }
}
