//! Grouping items by key: a stable, parallel radix sort in two passes.

use super::{Buffer, Disjoint, Relaxed, Team, atomic, exclusive_sums, piece};
use std::ops::Range;
use std::sync::atomic::AtomicU32;

/// Items in key order, and in their own order within a key.
pub(crate) struct Groups {
    pub members: Buffer<u32>,
    /// 1 at each position where a group begins.
    pub heads: Buffer<u8>,
}

impl Groups {
    /// Groups the items `0..len`, whose keys are below `keys`.
    pub fn by_key(team: &Team, len: usize, keys: usize, key: impl Fn(usize) -> u32 + Sync) -> Self {
        let mut groups = Self { members: team.buffer(len), heads: team.zeros(len) };
        let key_bits = keys.next_power_of_two().trailing_zeros();
        let low_bits = key_bits.saturating_sub((len >> 10).clamp(1, 1024).ilog2());
        let low_keys = 1usize << low_bits;

        // The first pass sorts the items into buckets by the key's high bits, with the low bits beside them.
        let mut lows = team.buffer::<u32>(len);
        let (items, low_slots): (&[AtomicU32], &[AtomicU32]) = (atomic(&mut groups.members), atomic(&mut lows));
        let buckets = distribute(
            team,
            len,
            keys.div_ceil(low_keys),
            |item| (u64::from(key(item)) >> low_bits) as usize,
            |item, position| {
                items[position].set(item as u32);
                low_slots[position].set((key(item) as usize & (low_keys - 1)) as u32);
            },
        );

        // The second sorts each bucket. One with a large share of the items takes the whole team.
        let is_large = |bucket: &Range<usize>| bucket.len() > (len / 64).max(8 * low_keys).max(1 << 15);
        let buckets: Vec<_> = buckets.windows(2).map(|ends| ends[0]..ends[1]).collect();
        let (members, heads) = (Disjoint::new(&mut groups.members), Disjoint::new(&mut groups.heads));
        team.each(buckets.len(), |bucket, _| {
            let range = buckets[bucket].clone();
            if !range.is_empty() && !is_large(&range) {
                // SAFETY: buckets do not overlap.
                let (members, heads) = unsafe { (members.part(range.clone()), heads.part(range.clone())) };
                counting_sort(&lows[range], low_keys, members, heads);
            }
        });
        for range in buckets.into_iter().filter(is_large) {
            let (lows, members) = (&lows[range.clone()], &mut groups.members[range.clone()]);
            let items = team.tabulate(members.len(), |at| members[at]);
            let members: &[AtomicU32] = atomic(members);
            let place = |index: usize, position: usize| members[position].set(items[index]);
            for start in distribute(team, lows.len(), low_keys, |index| lows[index] as usize, place) {
                if start < lows.len() {
                    groups.heads[range.start + start] = 1;
                }
            }
        }
        groups
    }
}

/// Sorts the `members` by their `keys`, which are below `range`.
fn counting_sort(keys: &[u32], range: usize, members: &mut [u32], heads: &mut [u8]) {
    let mut next = vec![0u32; range];
    for &key in keys {
        next[key as usize] += 1;
    }
    let mut start = 0;
    for slot in &mut next {
        if let Some(head) = heads.get_mut(start as usize) {
            *head = 1;
        }
        start += std::mem::replace(slot, start);
    }
    for (&key, item) in keys.iter().zip(Vec::from(&*members)) {
        let slot = &mut next[key as usize];
        members[*slot as usize] = item;
        *slot += 1;
    }
}

/// Calls `place(item, position)` with each item's position in a stable sort by `digit`. Returns
/// where each digit begins, and `len`.
fn distribute(
    team: &Team,
    len: usize,
    digits: usize,
    digit: impl Fn(usize) -> usize + Sync,
    place: impl Fn(usize, usize) + Sync,
) -> Vec<usize> {
    // A stable sort has one result, so the cut may follow the number of threads.
    let size = len.div_ceil((team.threads() * 2).clamp(8, 256)).max(1 << 11).max(digits);
    let tasks = len.div_ceil(size);
    let counts = team.map(tasks, |task, _| {
        let mut counts = vec![0u32; digits];
        piece(task, size, len).for_each(|item| counts[digit(item)] += 1);
        counts
    });
    let mut starts = vec![0; digits + 1];
    for counts in &counts {
        starts.iter_mut().zip(counts).for_each(|(start, &count)| *start += count as usize);
    }
    exclusive_sums(&mut starts);
    let mut next: Vec<u32> = starts[..digits].iter().map(|&start| start as u32).collect();
    let mut cursors = counts;
    for cursors in &mut cursors {
        cursors.iter_mut().zip(&mut next).for_each(|(cursor, next)| *next += std::mem::replace(cursor, *next));
    }
    team.each(tasks, |task, _| {
        let mut cursors = cursors[task].clone();
        for item in piece(task, size, len) {
            let cursor = &mut cursors[digit(item)];
            place(item, *cursor as usize);
            *cursor += 1;
        }
    });
    starts
}

/// The positions of the non-zero flags, followed by the number of flags.
pub(crate) fn positions_where(team: &Team, flags: &[u8]) -> Buffer<u32> {
    let mut starts = team.ranges(flags.len(), |range| flags[range].iter().filter(|&&flag| flag != 0).count());
    starts.push(0);
    let total = exclusive_sums(&mut starts);
    let mut positions = team.buffer(total + 1);
    positions[total] = flags.len() as u32;
    let parts = Disjoint::new(&mut positions);
    team.ranges(flags.len(), |range| {
        let task = range.start / Team::stride(flags.len());
        // SAFETY: the prefix sums give each range its own part.
        let part = unsafe { parts.part(starts[task]..starts[task + 1]) };
        let mut found = 0;
        for position in range {
            let Some(slot) = part.get_mut(found) else { break };
            *slot = position as u32;
            found += usize::from(flags[position] != 0);
        }
    });
    positions
}

/// The first of the runs between the `starts` that begins at `position` or later, or the number of runs.
pub(crate) fn first_run_from(starts: &[u32], position: usize) -> usize {
    starts[..starts.len() - 1].partition_point(|&start| (start as usize) < position)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Stream;

    #[test]
    fn grouping_is_a_stable_sort() {
        for (len, skewed) in [(0, false), (1, false), (900, false), (300_000, false), (300_000, true)] {
            let mut random = Stream::new(1);
            let keys: Vec<u32> =
                (0..len).map(|item| if skewed && item % 2 == 0 { 5 } else { random.below(len) as u32 }).collect();
            let mut sorted: Vec<u32> = (0..len as u32).collect();
            sorted.sort_by_key(|&item| keys[item as usize]);
            let key = |at: usize| keys[sorted[at] as usize];
            let starts: Vec<u32> =
                (0..=len).filter(|&at| at == 0 || at == len || key(at) != key(at - 1)).map(|at| at as u32).collect();
            Team::run(3, Default::default(), |team| {
                let groups = Groups::by_key(team, len, len, |item| keys[item]);
                assert_eq!(*groups.members, *sorted);
                assert_eq!(*positions_where(team, &groups.heads), *starts);
                Ok(())
            })
            .unwrap();
        }
    }
}
