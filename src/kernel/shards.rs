//! Node numbers sorted into ranges, so that one task can update each range of a shared table.

use super::{Isa, Keep, List};

/// Up to this many shards, a vector pass for each beats sorting the keys one by one.
const FILTERED_SHARDS: usize = 8;

#[derive(Default)]
pub(crate) struct KeyShards {
    lists: Vec<List<u32>>,
    /// The keys in a shard's range, and 2^64 over that.
    span: u32,
    inverse: u64,
}

impl KeyShards {
    /// Keys are below `range`. The layout may change only while the shards are empty.
    pub fn resize(&mut self, shards: usize, range: usize) {
        self.lists.resize_with(shards, List::default);
        self.span = range.div_ceil(shards).max(2) as u32;
        self.inverse = u64::MAX / u64::from(self.span) + 1;
    }

    pub fn clear(&mut self) {
        self.lists.iter_mut().for_each(List::clear);
    }

    #[inline(always)]
    pub fn extend<I: Isa>(&mut self, isa: I, keys: &[u32]) {
        if I::FILTERS_FAST && self.lists.len() <= FILTERED_SHARDS {
            for (shard, list) in (0..).zip(&mut self.lists) {
                let range = self.span * shard..self.span.saturating_mul(shard + 1);
                list.select(isa, keys, keys, Keep::within(&range, 0));
            }
        } else {
            for &key in keys {
                self.lists[((u128::from(self.inverse) * u128::from(key)) >> 64) as usize].push_key(key);
            }
        }
    }

    pub fn get(&self, shard: usize) -> &[u32] {
        self.lists.get(shard).map_or(&[], List::keys)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Vectors, with_isa};

    #[test]
    fn shards_are_ranges_that_cover_the_keys() {
        for vectors in Vectors::available() {
            for (count, range) in [(2, 1), (2, 1000), (8, 9), (8, u32::MAX - 1), (64, 1000), (64, u32::MAX - 1)] {
                let keys: Vec<u32> = (0..=500).map(|at| (u64::from(range - 1) * at / 500) as u32).collect();
                let mut shards = KeyShards::default();
                shards.resize(count, range as usize);
                with_isa!(vectors, |isa| shards.extend(isa, &keys));
                assert_eq!((0..count).flat_map(|shard| shards.get(shard).to_vec()).collect::<Vec<_>>(), keys);
                assert!(
                    (0..count).all(|shard| shards.get(shard).iter().all(|key| (key / shards.span) as usize == shard))
                );
            }
        }
    }
}
