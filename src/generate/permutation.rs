//! A random permutation that is computed, not stored.

use crate::runtime::{Stream, mix};

/// A Feistel network on the next even power of two, repeated until it lands in range.
#[derive(Clone, Copy)]
pub(super) struct Permutation {
    len: u64,
    half_bits: u32,
    keys: [u64; 4],
}

impl Permutation {
    pub fn new(len: u64, mut random: Stream) -> Self {
        Self {
            len,
            half_bits: len.next_power_of_two().trailing_zeros().div_ceil(2),
            keys: std::array::from_fn(|_| random.bits()),
        }
    }

    pub fn at(&self, mut index: u64) -> u64 {
        let mask = (1 << self.half_bits) - 1;
        loop {
            let halves = (index >> self.half_bits, index & mask);
            let (left, right) =
                self.keys.iter().fold(halves, |(left, right), key| (right, left ^ (mix(right ^ key) & mask)));
            index = left << self.half_bits | right;
            if index < self.len {
                return index;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_index_appears_once() {
        for len in [1, 2, 3, 64, 65, 1000] {
            let permutation = Permutation::new(len, Stream::new(len));
            let mut all: Vec<u64> = (0..len).map(|index| permutation.at(index)).collect();
            all.sort_unstable();
            assert!(all.into_iter().eq(0..len));
        }
    }
}
