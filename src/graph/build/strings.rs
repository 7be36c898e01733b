//! Lists of strings in one allocation, and a set of them that many threads add to.

use crate::runtime::prefetch;
use hashbrown::HashTable;
use parking_lot::Mutex;
use std::hash::BuildHasher;

#[derive(Default)]
pub(super) struct Strings {
    pub ends: Vec<u64>,
    pub bytes: Vec<u8>,
}

impl Strings {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[index] as usize]
    }

    #[inline(always)]
    pub fn push(&mut self, text: &[u8]) {
        self.bytes.extend_from_slice(text);
        self.ends.push(self.bytes.len() as u64);
    }
}

/// `a == b`, without a call for the lengths that most ids have.
#[inline(always)]
pub(super) fn same(a: &[u8], b: &[u8]) -> bool {
    match a.len() {
        len if len != b.len() => false,
        8..=16 => (a.first_chunk::<8>() == b.first_chunk()) & (a.last_chunk::<8>() == b.last_chunk()),
        4..8 => (a.first_chunk::<4>() == b.first_chunk()) & (a.last_chunk::<4>() == b.last_chunk()),
        _ => a == b,
    }
}

pub(super) const SHARDS: usize = 64;

#[derive(Default)]
struct Shard {
    indices: HashTable<u32>,
    strings: Strings,
}

/// Gives each distinct string a number: its index in its shard times `SHARDS`, plus the shard.
pub(super) struct StringSet {
    hasher: foldhash::fast::RandomState,
    shards: Vec<Mutex<Shard>>,
}

impl Default for StringSet {
    fn default() -> Self {
        Self { hasher: Default::default(), shards: (0..SHARDS).map(|_| Mutex::default()).collect() }
    }
}

impl StringSet {
    /// The number of each string. A shard is locked once for the whole list.
    pub fn number_all(&self, strings: &Strings) -> Vec<u64> {
        let mut by_shard: [_; SHARDS] = std::array::from_fn(|_| Vec::with_capacity(strings.len() / SHARDS * 5 / 4));
        for index in 0..strings.len() {
            let hash = self.hasher.hash_one(strings.get(index));
            // The table itself uses the lowest and the highest bits.
            by_shard[(hash >> 48) as usize % SHARDS].push((hash, index));
        }
        let (mut numbers, mut guesses) = (vec![0; strings.len()], Vec::new());
        let first = rayon::current_thread_index().unwrap_or(0) * 27;
        for shard in (first..first + SHARDS).map(|shard| shard % SHARDS).filter(|&shard| !by_shard[shard].is_empty()) {
            let Shard { indices, strings: known } = &mut *self.shards[shard].lock();
            // A lookup is three dependent reads. Making each for all strings in turn overlaps their misses.
            guesses.clear();
            guesses.extend(by_shard[shard].iter().map(|&(hash, _)| {
                let guess = indices.find(hash, |_| true).copied();
                prefetch(&known.ends, guess.unwrap_or(0) as usize);
                guess
            }));
            for text in guesses.iter().flatten().map(|&guess| known.get(guess as usize)) {
                prefetch(text, 0);
                prefetch(text, text.len().wrapping_sub(1));
            }
            for (&(hash, index), guess) in by_shard[shard].iter().zip(&guesses) {
                let text = strings.get(index);
                let is_it = |&at: &u32| same(known.get(at as usize), text);
                let found = guess.filter(is_it).or_else(|| indices.find(hash, is_it).copied()).unwrap_or_else(|| {
                    known.push(text);
                    *indices
                        .insert_unique(hash, known.len() as u32 - 1, |&at| self.hasher.hash_one(known.get(at as usize)))
                        .get()
                });
                numbers[index] = u64::from(found) * SHARDS as u64 + shard as u64;
            }
        }
        numbers
    }

    pub fn into_shards(self) -> Vec<Strings> {
        self.shards.into_iter().map(|shard| shard.into_inner().strings).collect()
    }
}
