//! One worker's updates to a shared table, sorted by the range of the table that they touch. One task
//! then applies each range from all workers, so no update has to lock its cache line.

use super::{Isa, Keep};
use crate::rows::List;
use crate::runtime::Arena;
use crate::simd::{Sum, Unit, Weight};

/// Up to this many shards, a vector pass for each beats sorting the keys one by one.
const FILTERED_SHARDS: usize = 8;

pub(crate) struct Shards<S> {
    lists: Vec<List<S>>,
    is_open: bool,
    count: usize,
    /// The keys in a shard's range, and 2^64 over that.
    span: u32,
    inverse: u64,
    /// Long lists lie here, so that the next phase can use their memory.
    arena: Arena,
}

impl<S: Sum> Shards<S> {
    /// Cuts the keys below `range` into `count` shards, which is a power of two.
    pub fn new(arena: &Arena, count: usize, range: usize) -> Self {
        let span = range.div_ceil(count).max(2) as u32;
        let inverse = u64::MAX / u64::from(span) + 1;
        Self { lists: Vec::new(), is_open: false, count, span, inverse, arena: arena.clone() }
    }

    /// The worker calls this before it adds any update.
    #[inline(always)]
    pub fn open(&mut self) {
        if !std::mem::replace(&mut self.is_open, true) {
            self.lists.resize_with(self.count, List::default);
            self.lists.iter_mut().for_each(List::clear);
        }
    }

    /// Drops the updates. Clearing the lists is left to the worker: there is one for each pair of cores.
    pub fn close(&mut self) {
        self.is_open = false;
    }

    /// A key beyond the range goes to some shard, and always to the same.
    #[inline(always)]
    pub fn push(&mut self, key: u32, value: S) {
        self.add::<S>(key, value);
    }

    /// Adds keys within the range that have no value.
    #[inline(always)]
    pub fn extend<I: Isa>(&mut self, isa: I, keys: &[u32]) {
        if I::HAS_VECTORS && self.count <= FILTERED_SHARDS {
            for (shard, list) in (0..).zip(&mut self.lists) {
                let range = self.span * shard..self.span.saturating_mul(shard + 1);
                list.reserve::<Unit<S>>(&self.arena, keys.len());
                list.select(isa, keys, keys, Keep::within(&range, 0));
            }
        } else {
            keys.iter().for_each(|&key| self.add::<Unit<S>>(key, S::ONE));
        }
    }

    #[inline(always)]
    fn add<W: Weight<Sum = S>>(&mut self, key: u32, value: S) {
        let shard = ((u128::from(self.inverse) * u128::from(key)) >> 64) as usize;
        self.lists[shard & (self.count - 1)].push::<W>(&self.arena, key, value);
    }

    pub fn len(&self) -> usize {
        (0..self.count).map(|shard| self.keys(shard).len()).sum()
    }

    pub fn keys(&self, shard: usize) -> &[u32] {
        if self.is_open { self.lists[shard].keys() } else { &[] }
    }

    pub fn values(&self, shard: usize) -> &[S] {
        if self.is_open { self.lists[shard].sums() } else { &[] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Vectors, with_isa};

    fn shards(count: usize, range: u32) -> Shards<u64> {
        let mut shards = Shards::new(&Arena::default(), count, range as usize);
        shards.open();
        shards
    }

    #[test]
    fn shards_are_ranges_that_cover_the_keys() {
        for vectors in Vectors::available() {
            for (count, range) in [(2, 1), (2, 1000), (8, 9), (8, u32::MAX - 1), (64, 1000), (64, u32::MAX - 1)] {
                let keys: Vec<u32> = (0..=500).map(|at| (u64::from(range - 1) * at / 500) as u32).collect();
                let mut shards = shards(count, range);
                keys.chunks(70).for_each(|keys| with_isa!(vectors, |isa| shards.extend(isa, keys)));
                assert_eq!((0..count).flat_map(|shard| shards.keys(shard).to_vec()).collect::<Vec<_>>(), keys);
                assert!(
                    (0..count).all(|shard| shards.keys(shard).iter().all(|key| (key / shards.span) as usize == shard))
                );
            }
        }
    }

    #[test]
    fn values_stay_with_their_keys_until_the_shards_are_closed() {
        let mut shards = shards(4, 400);
        for key in 0..800 {
            shards.open();
            shards.push(key, 3 * u64::from(key));
        }
        let keys = || (100..200).chain(500..600);
        assert!(shards.keys(1).iter().copied().eq(keys()));
        assert!(shards.values(1).iter().copied().eq(keys().map(|key| 3 * u64::from(key))));
        shards.close();
        assert!(shards.keys(1).is_empty() && shards.values(1).is_empty());
        shards.open();
        shards.push(150, 7);
        assert_eq!((shards.keys(1), shards.values(1)), (&[150][..], &[7][..]));
    }
}
