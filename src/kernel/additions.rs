//! One worker's additions to a shared table, which wait until nobody reads it.
//!
//! Additions to a recent key are summed at once. So the workers do not queue for the lines of the few large
//! communities, and an atomic addition is made for each key rather than for each move.

use crate::runtime::{Relaxed, claiming};
use crate::simd::Sum;
use std::hint::select_unpredictable as select;

const RECENT: usize = 256;

/// The sums wrap.
pub(crate) struct Additions<S> {
    keys: Vec<u32>,
    sums: Vec<S>,
    len: usize,
    /// By hash, where a key lay last. That entry may have another key by now.
    recent: [u32; RECENT],
}

impl<S> Default for Additions<S> {
    fn default() -> Self {
        Self { keys: Vec::new(), sums: Vec::new(), len: 0, recent: [0; RECENT] }
    }
}

impl<S: Sum> Additions<S> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn push(&mut self, key: u32, sum: S) {
        if self.len == self.keys.len() {
            self.grow();
        }
        let recent = &mut self.recent[(key.wrapping_mul(0x9e37_79b1) >> (32 - RECENT.ilog2())) as usize];
        self.keys[self.len] = key;
        self.sums[self.len] = S::ZERO;
        let last = self.len.min(*recent as usize);
        let at = select(self.keys[last] == key, last, self.len);
        self.sums[at] = self.sums[at].wrapping_add(sum);
        self.len += usize::from(at == self.len);
        *recent = at as u32;
    }

    #[cold]
    fn grow(&mut self) {
        self.keys.resize(self.len + RECENT, 0);
        self.sums.resize(self.len + RECENT, S::ZERO);
    }

    /// Makes the additions, and shows each to `note(entry before, sum)`.
    pub fn apply(&self, table: &[S::Atomic], mut note: impl FnMut(S, S)) {
        for (key, &sum) in claiming(&self.keys[..self.len], table).zip(&self.sums) {
            note(table[key as usize].add(sum), sum);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::{Stream, atomic};

    #[test]
    fn the_table_gets_every_sum_and_a_frequent_key_few_additions() {
        let (mut additions, mut random) = (Additions::<u32>::default(), Stream::new(1));
        for keys in [5000, 3, 5000] {
            let (mut expected, mut table, mut made) = (vec![0u32; keys], vec![0; keys], 0);
            additions.clear();
            for _ in 0..20_000 {
                let (key, sum) = (random.below(keys), random.bits() as u32);
                expected[key] = expected[key].wrapping_add(sum);
                additions.push(key as u32, sum);
            }
            additions.apply(atomic(&mut table), |_, _| made += 1);
            assert_eq!(table, expected);
            assert!(keys > 3 || made == 3);
        }
    }
}
