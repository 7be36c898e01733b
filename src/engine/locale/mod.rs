//! Locale (Wang and Kolter, 2020): each node is a unit vector over at most `k` communities, and
//! takes the exact best vector given its neighbours'. Rounding is the same update with `k = 1`.
//!
//! It runs on the blocks and sub-rounds of local moving, so threads cannot change the result. The
//! sum `z` of all vectors, weighted by size, is kept in integers for the same reason.

mod update;

use super::blocks::Blocks;
use super::clustering::cut;
use super::communities::Communities;
use super::context::{Context, Level};
use crate::kernel::{NO_LABEL, Shards, Sum, Weight, claiming, with_isa};
use crate::parallel::{Buffer, Disjoint, PerWorker, Relaxed, Stream, atomic};
use crate::{Phase, Result};
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use update::{Scratch, Updater, Vectors};

/// Rounds before rounding, as in the paper.
const INNER_ROUNDS: u64 = 2;
/// `z` is a whole sub-round old, so there are more of them than in local moving.
const SUB_ROUNDS_PER_MOVE_SUB_ROUND: usize = 4;

/// A node's share in a community. Each node has `k` entries, the largest first, then unused ones.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Entry {
    pub community: u32,
    pub share: f32,
}

impl Entry {
    const UNUSED: Self = Self { community: NO_LABEL, share: 0.0 };

    pub fn is_used(&self) -> bool {
        self.community != NO_LABEL
    }
}

pub(super) struct Embedder<'a, W: Weight> {
    context: &'a Context<'a, W::Sum>,
    updater: Updater<'a, W>,
    runs: Vec<Range<u32>>,
    shards: usize,
    scratch: PerWorker<(Scratch, Shards<u64>)>,
    pub entries: Buffer<Entry>,
    /// Two communities for each node, so that one that wants to be alone finds an empty one.
    z: Buffer<u64>,
}

impl<'a, W: Weight> Embedder<'a, W> {
    /// Every node starts wholly in the community `label(node)`.
    pub fn new(context: &'a Context<'a, W::Sum>, level: &Level<'a, W>, label: impl Fn(usize) -> u32 + Sync) -> Self {
        let (team, k, nodes) = (context.team, context.options.cardinality, level.nodes());
        let total: u64 =
            team.ranges(nodes, |range| level.sizes[range].iter().map(|&size| size.into()).sum::<u64>()).iter().sum();
        let updater =
            Updater { level: *level, k, price: context.prices.exact, scale: super::fixed_point_scale(total as f64) };
        let first = |at: usize| {
            if at.is_multiple_of(k) { Entry { community: label(at / k), share: 1.0 } } else { Entry::UNUSED }
        };
        let mut z = team.zeros(2 * nodes);
        let sums: &[AtomicU64] = atomic(&mut z);
        team.ranges(nodes, |range| {
            range.for_each(|node| _ = sums[label(node) as usize].add(updater.load(node as u32, 1.0)))
        });
        let runs = if level.work() < context.grain.parallel_from {
            Vec::new()
        } else {
            let Blocks { mut runs, hubs, .. } = Blocks::cut(team, level, &context.grain);
            runs.extend(hubs.into_iter().map(|hub| hub..hub + 1));
            runs
        };
        let shards = if runs.is_empty() { 1 } else { team.shards() };
        let scratch = PerWorker::new(team, || (Scratch::default(), Shards::new(team, shards, nodes)));
        Self { context, updater, runs, shards, scratch, entries: team.tabulate(nodes * k, first), z }
    }

    /// Updates every node once, keeping at most `keep` entries.
    pub fn round(&mut self, random: Stream, keep: usize) -> Result<()> {
        let Self { context, updater, runs, shards, scratch, entries, z } = self;
        let (Context { team, vectors, grain, .. }, k) = (*context, updater.k);
        let span = |nodes: &Range<u32>| nodes.start as usize * k..nodes.end as usize * k;
        // On a small level each node is a block, and a sub-round, of its own.
        let is_small = runs.is_empty();
        let order = random.permutation(if is_small { updater.level.nodes() } else { runs.len() });
        let block = |index: u32| if is_small { index..index + 1 } else { runs[index as usize].clone() };
        let size =
            if is_small { 1 } else { order.len().div_ceil(grain.sub_rounds * SUB_ROUNDS_PER_MOVE_SUB_ROUND).max(2) };
        for (done, current) in order.chunks(size).enumerate() {
            if !is_small || done == 0 {
                context.poll(Phase::Move, done * size, order.len())?;
            }
            let sums: &[AtomicU64] = atomic(z);
            let updated = team.map(current.len(), |task, worker| {
                let (nodes, scratch) = (block(current[task]), &mut *scratch.get(worker));
                let mut vectors_of =
                    Vectors { shared: entries, own: entries[span(&nodes)].to_vec(), first: nodes.start, k };
                scratch.1.open();
                with_isa!(*vectors, |isa| {
                    for node in nodes {
                        updater.update(isa, node, keep, &mut vectors_of, sums, scratch);
                    }
                });
                vectors_of.own
            });
            let mut all: Vec<_> =
                (0..if is_small { 1 } else { team.threads() }).map(|worker| scratch.get(worker)).collect();
            let (changes, entries): (Vec<_>, _) =
                (all.iter().map(|scratch| &scratch.1).collect(), Disjoint::new(entries));
            team.each(*shards, |shard, _| {
                for changes in &changes {
                    for (community, &change) in claiming(changes.keys(shard), sums).zip(changes.values(shard)) {
                        sums[community as usize].set(sums[community as usize].get().wrapping_add(change));
                    }
                }
                for (&index, own) in current.iter().zip(&updated).skip(shard).step_by(*shards) {
                    // SAFETY: blocks do not overlap, and each has one shard.
                    unsafe { entries.part(span(&block(index))) }.copy_from_slice(own);
                }
            });
            all.iter_mut().for_each(|scratch| scratch.1.close());
        }
        Ok(())
    }

    /// The sum over arcs of weight times the dot product of the two ends, and `|z|²`, in the units
    /// of the level.
    pub fn sums(&self) -> (f64, f64) {
        let Updater { level, k, scale, .. } = self.updater;
        let (team, entries, z) = (self.context.team, &self.entries, &self.z);
        let vector = |node: u32| entries[node as usize * k..][..k].iter().take_while(|entry| entry.is_used());
        let dot = |a: u32, b: u32| {
            let product = |x: &Entry| {
                vector(b).find(|y| y.community == x.community).map_or(0.0, |y| f64::from(x.share) * f64::from(y.share))
            };
            // A self-loop is stored once and counts for both its ends.
            if a == b { 2.0 } else { vector(a).map(product).sum() }
        };
        let inner = |node: u32| {
            level.rows.row(node).arcs().map(|(other, weight)| weight.real() * dot(node, other)).sum::<f64>()
        };
        let inner = team.ranges(level.nodes(), |nodes| nodes.map(|node| inner(node as u32)).sum::<f64>());
        let squares = team.ranges(z.len(), |range| {
            z[range].iter().map(|&sum| (sum as f64 / scale) * (sum as f64 / scale)).sum::<f64>()
        });
        (inner.iter().sum(), squares.iter().sum())
    }

    /// Each node in its main community.
    fn into_communities(self) -> Communities<W::Sum> {
        let (level, k, entries) = (&self.updater.level, self.updater.k, &self.entries);
        Communities::of_ids(self.context, level, 2 * level.nodes(), |node| entries[node * k].community)
    }
}

/// Embeds, rounds, and lets `settle` move nodes from there. The result replaces `communities` if it
/// is better, which keeps the guarantees that rest on a quality that never falls.
pub(super) fn improve<W: Weight>(
    context: &Context<W::Sum>,
    level: &Level<W>,
    communities: &mut Communities<W::Sum>,
    random: Stream,
    settle: impl FnOnce(&mut Communities<W::Sum>) -> Result<bool>,
) -> Result<bool> {
    let labels = &communities.labels;
    let mut embedder = Embedder::new(context, level, |node| labels[node]);
    for round in 0..=INNER_ROUNDS {
        embedder.round(random.fork(round), if round < INNER_ROUNDS { usize::MAX } else { 1 })?;
    }
    let mut rounded = embedder.into_communities();
    settle(&mut rounded)?;
    let score = |Communities { labels, volumes, .. }: &Communities<W::Sum>| {
        (
            cut(context.team, level, |node| labels[node as usize]),
            super::clustering::squares(context.team, &volumes[..level.nodes()]),
        )
    };
    let is_better = super::clustering::beats(score(&rounded), score(communities), context.prices.exact);
    if is_better {
        *communities = rounded;
    }
    Ok(is_better)
}
