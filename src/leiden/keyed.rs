//! A node's weights by community or cluster, for the few lookups that the kernels do not make.

use crate::rows::{List, Rows};
use crate::simd::Sum;
use std::hint::select_unpredictable as select;

/// Weights with keys. More than [`FEW`] are added up by key, and ascend.
#[derive(Default)]
pub(super) struct Keyed(Vec<(u32, u64)>);

/// So many are quicker to search than to sort.
const FEW: usize = 24;

impl Keyed {
    pub fn fill<S: Sum>(&mut self, entries: impl Iterator<Item = (u32, S)>) {
        self.0.clear();
        self.0.extend(entries.map(|(key, weight)| (key, weight.into())));
        if self.0.len() > FEW {
            self.add_up();
        }
    }

    fn add_up(&mut self) {
        self.0.sort_unstable_by_key(|entry| entry.0);
        self.0.dedup_by(|next, sum| (next.0 == sum.0).then(|| sum.1 += next.1).is_some());
    }

    /// Adds up the row of a `node` by the `key` of each target that has one. Without `rows`, there is no weight.
    #[inline]
    pub fn tally<S: Sum>(
        &mut self,
        rows: Option<&dyn Rows<S>>,
        node: u32,
        scratch: &mut List<S>,
        key: impl Fn(u32) -> Option<u32>,
    ) {
        match rows.filter(|rows| rows.degree(node) > 0) {
            Some(rows) => self.fill(rows.row(node, scratch).entries().filter_map(|arc| Some((key(arc.0)?, arc.1)))),
            None => self.0.clear(),
        }
    }

    #[inline]
    pub fn to(&self, key: u32) -> i64 {
        if self.0.len() <= FEW {
            return self.0.iter().map(|entry| select(entry.0 == key, entry.1, 0)).sum::<u64>() as i64;
        }
        self.0.binary_search_by_key(&key, |entry| entry.0).map_or(0, |at| self.0[at].1 as i64)
    }

    pub fn total(&self) -> u64 {
        self.0.iter().map(|entry| entry.1).sum()
    }

    /// Each key once.
    pub fn sums<S: Sum>(&mut self) -> impl Iterator<Item = (u32, S)> {
        self.add_up();
        self.0.iter().map(|&(key, sum)| (key, S::cut(sum)))
    }
}
