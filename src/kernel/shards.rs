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
