//! The parts that parallel work is made of: the worker team, large buffers and their budget, seeded
//! streams, grouping and cancellation. None of their results depends on the number of threads.

mod abandon;
mod arena;
mod bins;
mod budget;
mod buffer;
mod cache;
mod cancel;
mod cells;
mod group;
mod ledger;
mod pages;
mod pool;
mod random;
mod team;
mod topology;

pub(crate) use abandon::{abandon, recover};
pub(crate) use arena::Arena;
pub(crate) use bins::Bins;
pub(crate) use budget::{Budget, Room};
pub(crate) use buffer::{Buffer, Disjoint, Relaxed, atomic};
pub(crate) use cache::{claiming, prefetch, touch};
pub(crate) use cancel::Latch;
pub(crate) use cells::Cells;
pub(crate) use group::{Groups, first_run_from, positions_where};
pub(crate) use random::{Stream, mix};
pub(crate) use team::{PerWorker, Recorder, Scratch, Step, Team, Trace};
pub(crate) use topology::cores;

use std::ops::Range;

/// The `index`-th of the ranges of `size` items that cover `0..len`.
pub(crate) fn piece(index: usize, size: usize, len: usize) -> Range<usize> {
    (index * size).min(len)..((index + 1) * size).min(len)
}

/// Cuts the `nodes` into runs whose `weight` is at `most` that much, or that are one node. A longer run weighs no less.
pub(crate) fn cut_by_weight(
    mut nodes: Range<u32>,
    most: usize,
    weight: impl Fn(&Range<u32>) -> usize,
) -> impl Iterator<Item = Range<u32>> {
    std::iter::from_fn(move || {
        let first = nodes.next()?;
        let mut ends = if weight(&(first..nodes.end)) <= most { nodes.end..nodes.end } else { nodes.clone() };
        while ends.len() > 1 {
            let middle = ends.start.midpoint(ends.end);
            ends = if weight(&(first..middle)) <= most { middle..ends.end } else { ends.start..middle };
        }
        nodes.start = ends.start;
        Some(first..ends.start)
    })
}

/// The parts of `items` at the `ranges`, which ascend and do not overlap.
pub(crate) fn split<T>(
    mut items: &mut [T],
    ranges: impl Iterator<Item = Range<usize>>,
) -> impl Iterator<Item = &mut [T]> {
    let mut passed = 0;
    ranges.map(move |range| {
        let (part, rest) = std::mem::take(&mut items)[range.start - passed..].split_at_mut(range.len());
        (items, passed) = (rest, range.end);
        part
    })
}

/// Replaces each count by the sum of those before it, and returns the total.
pub(crate) fn exclusive_sums(counts: &mut [usize]) -> usize {
    counts.iter_mut().fold(0, |total, count| total + std::mem::replace(count, total))
}

/// How many threads to start if that many are `wanted`: one for each core by default, and at most four. More would only
/// sleep, and each adds a little to every job. This is the size to give a rayon pool for the library's work.
pub fn useful_threads(wanted: Option<usize>) -> usize {
    // Tests are to see many on any machine.
    const MOST_PER_CORE: usize = if cfg!(test) { 64 } else { 4 };
    let cores = cores();
    wanted.unwrap_or(cores).min(MOST_PER_CORE * cores)
}

/// Work on fewer items leaves rayon alone, which would start its global pool.
const WORTH_A_POOL: usize = 1 << 14;

/// The threads that [`map_tasks`] has for `size` items.
pub(crate) fn pool_threads(size: usize) -> usize {
    if size < WORTH_A_POOL { 1 } else { rayon::current_num_threads() }
}

/// The results of `work(item)` in order, for items that each take a few misses of the cache or more.
pub(crate) fn map_items<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Send + Sync) -> Vec<R> {
    const COST: usize = 64;
    map_tasks(items.len(), COST * items.len(), |at| work(&items[at]))
}

/// The results of `work(task)` in task order, on the current rayon pool if `size` items are worth it.
pub(crate) fn map_tasks<T: Send>(tasks: usize, size: usize, work: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    use rayon::prelude::*;
    if size < WORTH_A_POOL { (0..tasks).map(work).collect() } else { (0..tasks).into_par_iter().map(work).collect() }
}
