//! Numbering the groups of nodes that labels describe. Large lists use the current rayon pool.

use crate::kernel::Additions;
use crate::runtime::{Relaxed, atomic, map_tasks, mix, piece};
use crate::score::Labels;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering};

const PIECE: usize = 1 << 14;

/// The table of `entry(index)` for each index below `len`.
fn tabulate<T: Send>(len: usize, entry: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    if len < PIECE { (0..len).map(entry).collect() } else { (0..len).into_par_iter().map(entry).collect() }
}

/// Renumbers labels of any values from 0, largest community first and ties by first node. Also
/// returns the sizes.
pub(super) fn canonical(labels: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let Labels { of: labels, slots } = Labels::new(labels);
    let (mut counts, mut firsts) = (vec![0; slots], tabulate(slots, |_| u32::MAX));
    let (shared_counts, shared_firsts): (&[AtomicU32], &[AtomicU32]) = (atomic(&mut counts), atomic(&mut firsts));
    map_tasks(labels.len().div_ceil(PIECE), labels.len(), |task| {
        let mut additions = Additions::<u32>::default();
        for node in piece(task, PIECE, labels.len()) {
            let first = &shared_firsts[labels[node] as usize];
            if (node as u32) < first.get() {
                first.fetch_min(node as u32, Ordering::Relaxed);
            }
            additions.push(labels[node], 1);
        }
        additions.apply(shared_counts, |_, _| {});
    });
    let mut order = tabulate(slots, |label| (!counts[label], firsts[label]));
    if slots < PIECE {
        order.sort_unstable()
    } else {
        order.par_sort_unstable()
    }
    order.truncate(order.partition_point(|&(_, first)| first != u32::MAX));
    let ranks: &[AtomicU32] = atomic(&mut firsts);
    let sizes = tabulate(order.len(), |rank| {
        let (smallness, first) = order[rank];
        ranks[labels[first as usize] as usize].set(rank as u32);
        !smallness
    });
    (tabulate(labels.len(), |node| firsts[labels[node] as usize]), sizes)
}

/// Numbers the groups of nodes that are together in all the `partitions`, in the order of their first nodes.
pub(super) fn agreed_groups(partitions: &[&[u32]]) -> Vec<u32> {
    let nodes = partitions[0].len();
    let labels = |node: u32| partitions.iter().map(move |labels| labels[node as usize]);
    let hash = |node: u32| labels(node).fold(0, |hash, label| mix(hash ^ u64::from(label)).wrapping_add(1)) as u32;
    let mut hashed = tabulate(nodes, |node| (hash(node as u32), node as u32));
    hashed.par_sort_unstable();

    let mut firsts = vec![0; nodes];
    let slots: &[AtomicU32] = atomic(&mut firsts);
    hashed.par_chunk_by(|a, b| a.0 == b.0).for_each_init(Vec::new, |known, alike| {
        known.clear();
        for &(_, node) in alike {
            let first = known.iter().copied().find(|&first| labels(first).eq(labels(node)));
            slots[node as usize].set(first.unwrap_or(node));
            known.extend(first.is_none().then_some(node));
        }
    });
    let leaders: Vec<u32> = (0..nodes as u32).into_par_iter().filter(|&node| firsts[node as usize] == node).collect();
    tabulate(nodes, |node| leaders.partition_point(|&leader| leader < firsts[node]) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Stream;
    use std::collections::HashMap;

    fn random_labels(len: usize, bound: usize, seed: u64) -> Vec<u32> {
        let mut random = Stream::new(seed);
        (0..len).map(|_| random.below(bound) as u32).collect()
    }

    #[test]
    fn communities_are_numbered_by_size_and_then_by_first_node() {
        assert_eq!(canonical(&[]), (vec![], vec![]));
        assert_eq!(canonical(&[9, u32::MAX, 4, 4, 7, 7]), (vec![2, 3, 0, 0, 1, 1], vec![2, 2, 1, 1]));
        let labels = random_labels(90_000, 40_000, 1);
        let (numbered, sizes) = canonical(&labels);
        let mut found = vec![(0, usize::MAX); sizes.len()];
        for (node, &label) in numbered.iter().enumerate() {
            let (size, first) = &mut found[label as usize];
            (*size, *first) = (*size + 1, node.min(*first));
            assert_eq!(labels[node], labels[*first]);
        }
        assert!(found.iter().map(|found| found.0).eq(sizes));
        assert!(found.is_sorted_by_key(|&(size, first)| (!size, first)));
        assert_eq!(found.len(), labels.iter().collect::<std::collections::HashSet<_>>().len());
    }

    /// So many groups that some share a hash.
    #[test]
    fn groups_are_the_distinct_lists_of_labels() {
        let (first, second, mut numbers) =
            (random_labels(400_000, 700, 1), random_labels(400_000, 700, 2), HashMap::new());
        let number = |pair| {
            let next = numbers.len() as u32;
            *numbers.entry(pair).or_insert(next)
        };
        assert!(first.iter().zip(&second).map(number).eq(agreed_groups(&[&first, &second])));
    }
}
