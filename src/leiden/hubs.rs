//! The shared way for hubs: one tally of very many arcs, made by the whole team.

use super::context::Context;
use super::level::Level;
use crate::kernel::{Arcs, Lookup, NO_LABEL, Tally};
use crate::rows::{List, Span};
use crate::runtime::{Team, exclusive_sums, mix, piece};
use crate::simd::{Portable, Sum};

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

/// [`tally`] for the row of one hub.
pub(super) fn tally_row<S: Sum, T: Send>(
    context: &Context<S>,
    level: &Level<S>,
    hub: u32,
    labels: &[u32],
    finish: impl Fn(List<S>) -> T + Sync,
) -> Vec<T> {
    let (degree, size) = (level.rows.degree(hub), context.plan.grain.piece_arcs());
    let collect = |task: usize, list: &mut List<S>| level.rows.spell_part(hub, piece(task, size, degree), list);
    tally(context.team, degree.div_ceil(size), labels, &collect, finish)
}

/// Has `collect(task, list)` append the arcs of each task, and adds up their weights by their targets'
/// `labels`. Returns `finish(sums)` for each shard of the labels.
pub(super) fn tally<S: Sum, T: Send>(
    team: &Team,
    tasks: usize,
    labels: &[u32],
    collect: &(dyn Fn(usize, &mut List<S>) + Sync),
    finish: impl Fn(List<S>) -> T + Sync,
) -> Vec<T> {
    let partials = team.map(tasks, |task, _| {
        let mut arcs = Arcs::default();
        collect(task, &mut arcs.list);
        Partial::of(arcs.look_up::<S>(Portable, Lookup::of(labels)))
    });
    team.map(SHARDS, |shard, _| finish(add_up(&partials, shard)))
}

impl<S: Sum> Partial<S> {
    fn of(arcs: Span<S>) -> Self {
        let mut merged = List::default();
        Tally::default().merge(Portable, arcs, NO_LABEL, S::ZERO, usize::MAX, &mut merged);
        let mut starts = vec![0; SHARDS + 1];
        merged.keys().iter().for_each(|&key| starts[shard(key)] += 1);
        let len = exclusive_sums(&mut starts);
        let (mut keys, mut sums, mut next) = (vec![0; len], vec![S::ZERO; len], starts.clone());
        for (&key, &sum) in merged.keys().iter().zip(merged.sums()) {
            let at = &mut next[shard(key)];
            (keys[*at], sums[*at]) = (key, sum);
            *at += 1;
        }
        Self { keys, sums, starts }
    }
}

fn add_up<S: Sum>(partials: &[Partial<S>], shard: usize) -> List<S> {
    let (mut tally, mut merged) = (Tally::default(), List::default());
    if partials.iter().any(|partial| partial.starts[shard] < partial.starts[shard + 1]) {
        for Partial { keys, sums, starts } in partials {
            let entries = Span::<S>::new(keys, sums).part(starts[shard]..starts[shard + 1]);
            tally.add(Portable, entries, NO_LABEL, usize::MAX);
        }
        tally.merge(Portable, Span::<S>::new(&[], &[]), NO_LABEL, S::ZERO, usize::MAX, &mut merged);
    }
    merged
}
