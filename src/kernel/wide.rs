//! The shared way for hubs: one tally of very many arcs, made by the whole team.

use super::{Arcs, List, NO_LABEL, Portable, Span, Sum, Tally, Weight, Window};
use crate::parallel::{Team, exclusive_sums, mix};
use std::sync::atomic::AtomicU32;

const SHARDS: usize = 256;

/// One task's merged sums, sorted by shard.
struct Partial<S> {
    keys: Vec<u32>,
    sums: Vec<S>,
    starts: Vec<usize>,
}

fn shard(key: u32) -> usize {
    // Runs of keys share a shard, which keeps later lookups by key close together.
    mix(u64::from(key >> 6)) as usize % SHARDS
}

/// Has `collect(task, arcs)` push the arcs of each task, and adds up their weights by their targets'
/// `labels`. Returns `finish(sums)` for each shard of the labels.
pub(crate) fn tally_wide<W: Weight, T: Send>(
    team: &Team,
    tasks: usize,
    labels: &[AtomicU32],
    collect: impl Fn(usize, &mut Arcs<W::Sum>) + Sync,
    finish: impl Fn(List<W::Sum>) -> T + Sync,
) -> Vec<T> {
    let partials = team.map(tasks, |task, _| {
        let (mut arcs, mut merged) = (Arcs::default(), List::default());
        collect(task, &mut arcs);
        Tally::default().merge(
            Portable,
            arcs.look_up::<W>(Portable, labels, Window::NONE),
            NO_LABEL,
            W::Sum::ZERO,
            usize::MAX,
            &mut merged,
        );
        let mut starts = vec![0; SHARDS + 1];
        merged.keys().iter().for_each(|&key| starts[shard(key)] += 1);
        let len = exclusive_sums(&mut starts);
        let (mut keys, mut sums, mut next) = (vec![0; len], vec![W::Sum::ZERO; len], starts.clone());
        for (&key, &sum) in merged.keys().iter().zip(merged.sums()) {
            let at = &mut next[shard(key)];
            (keys[*at], sums[*at]) = (key, sum);
            *at += 1;
        }
        Partial { keys, sums, starts }
    });
    team.map(SHARDS, |shard, _| {
        let (mut tally, mut merged) = (Tally::default(), List::default());
        if partials.iter().all(|partial| partial.starts[shard] == partial.starts[shard + 1]) {
            return finish(merged);
        }
        for Partial { keys, sums, starts } in &partials {
            tally.add(
                Portable,
                Span::<W::Sum>::new(keys, sums).part(starts[shard]..starts[shard + 1]),
                NO_LABEL,
                usize::MAX,
            );
        }
        tally.merge(Portable, Span::<W::Sum>::new(&[], &[]), NO_LABEL, W::Sum::ZERO, usize::MAX, &mut merged);
        finish(merged)
    })
}
