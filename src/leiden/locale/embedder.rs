//! Rounds of updates. They run on the blocks and sub-rounds of local moving, so threads cannot change the
//! result. The sum `z` of all vectors, weighted by size, is kept in integers for the same reason.

use super::entry::Entry;
use super::update::{Neighbours, Scratch, Updater};
use crate::kernel::Additions;
use crate::leiden::blocks::{Blocks, in_place_order};
use crate::leiden::communities::Communities;
use crate::leiden::context::Context;
use crate::leiden::level::Level;
use crate::rows::fixed_point_scale;
use crate::runtime::{Buffer, PerWorker, Relaxed, Stream, atomic, split};
use crate::simd::Sum;
use crate::{Phase, Result};
use std::ops::Range;
use std::sync::atomic::AtomicU64;

pub(super) struct Embedder<'a, S: Sum> {
    context: &'a Context<'a, S>,
    updater: Updater<'a, S>,
    runs: Vec<Range<u32>>,
    scratch: PerWorker<(Scratch<S>, Additions<u64>)>,
    pub entries: Buffer<Entry>,
    /// Two communities for each node, so that one that wants to be alone finds an empty one.
    z: Buffer<u64>,
}

impl<'a, S: Sum> Embedder<'a, S> {
    /// Every node starts wholly in the community `label(node)`.
    pub fn new(context: &'a Context<'a, S>, level: &Level<'a, S>, label: impl Fn(usize) -> u32 + Sync) -> Self {
        let (team, k, nodes) = (context.team, context.options.cardinality, level.nodes());
        let total: u64 =
            team.ranges(nodes, |range| level.sizes[range].iter().map(|&size| size.into()).sum::<u64>()).iter().sum();
        let updater =
            Updater { level: *level, k, price: context.model().prices.exact, scale: fixed_point_scale(total as f64) };
        let first = |at: usize| {
            if at.is_multiple_of(k) { Entry { community: label(at / k), share: 1.0 } } else { Entry::UNUSED }
        };
        let mut z = team.zeros(2 * nodes);
        let sums: &[AtomicU64] = atomic(&mut z);
        team.ranges(nodes, |range| {
            range.for_each(|node| _ = sums[label(node) as usize].add(updater.load(node as u32, 1.0)))
        });
        let runs = if level.shape().work() < context.plan.grain.parallel_from {
            Vec::new()
        } else {
            let Blocks { mut runs, long_rows, hubs, .. } =
                Blocks::cut(team, level, context.plan.cut(context.input, level.shape()));
            runs.extend(long_rows.into_iter().chain(hubs).map(|node| node..node + 1));
            runs
        };
        let scratch = PerWorker::new(team, Default::default);
        Self { context, updater, runs, scratch, entries: team.tabulate(nodes * k, first), z }
    }

    /// Updates every node once, keeping at most `keep` entries.
    pub fn round(&mut self, random: Stream, keep: usize) -> Result<()> {
        self.context.begin("embed");
        if self.runs.is_empty() {
            self.context.poll(Phase::Move, 0, 0)?;
            self.update_in_sequence(&random.permutation(self.updater.level.nodes()), keep);
            return Ok(());
        }
        let size = self.runs.len().div_ceil(self.context.plan.grain.locale_sub_rounds()).max(2);
        for (done, chosen) in random.permutation(self.runs.len()).chunks(size).enumerate() {
            self.context.poll(Phase::Move, done * size, self.runs.len())?;
            self.sub_round(&in_place_order(&self.runs, chosen), keep);
        }
        Ok(())
    }

    /// On a small level, each node sees the updates of all before it.
    fn update_in_sequence(&mut self, order: &[u32], keep: usize) {
        let Self { context, updater, scratch, entries, z, .. } = self;
        let ((scratch, changes), mut own) = (&mut *scratch.get(0), vec![Entry::UNUSED; updater.k]);
        for &node in order {
            let slots = node as usize * updater.k..(node as usize + 1) * updater.k;
            own.copy_from_slice(&entries[slots.clone()]);
            let neighbours = Neighbours { shared: entries, own: &mut own, first: node, k: updater.k };
            updater.update_all(context.vectors, keep, neighbours, z, scratch, changes);
            entries[slots].copy_from_slice(&own);
            changes.apply(atomic(z), |_, _| {});
            changes.clear();
        }
    }

    fn sub_round(&mut self, blocks: &[Range<u32>], keep: usize) {
        let Self { context: Context { team, vectors, .. }, updater, scratch, entries, z, .. } = self;
        let slots = |nodes: &Range<u32>| nodes.start as usize * updater.k..nodes.end as usize * updater.k;
        let updated = team.map(blocks.len(), |task, worker| {
            let ((scratch, changes), mut own) = (&mut *scratch.get(worker), entries[slots(&blocks[task])].to_vec());
            let neighbours = Neighbours { shared: entries, own: &mut own, first: blocks[task].start, k: updater.k };
            updater.update_all(*vectors, keep, neighbours, z, scratch, changes);
            own
        });
        team.each_of(split(entries, blocks.iter().map(slots)).zip(updated), |(old, new), _| old.copy_from_slice(&new));
        let z = atomic(z);
        team.each(team.threads(), |worker, _| {
            let changes = &mut scratch.get(worker).1;
            changes.apply(z, |_, _| {});
            changes.clear();
        });
    }

    /// The weight of the arcs, each by the dot product of its two ends, and `|z|²`, in the units of the level.
    pub fn sums(&self) -> (f64, f64) {
        let Updater { level, k, scale, .. } = self.updater;
        let (team, entries, z) = (self.context.team, &self.entries, &self.z);
        let vector = |node: u32| entries[node as usize * k..][..k].iter().take_while(|entry| entry.is_used());
        let dot = |a: u32, b: u32| {
            let product = |x: &Entry| {
                vector(b).find(|y| y.community == x.community).map_or(0.0, |y| f64::from(x.share) * f64::from(y.share))
            };
            vector(a).map(product).sum::<f64>()
        };
        let cut = team.ranges(level.nodes(), |nodes| {
            let mut cut = 0.0;
            level.rows.each_row(nodes, |node, row| {
                cut += row.entries().map(|(other, weight)| weight.real() * (1.0 - dot(node, other))).sum::<f64>();
            });
            cut
        });
        let squares = team.ranges(z.len(), |range| {
            z[range].iter().map(|&sum| (sum as f64 / scale) * (sum as f64 / scale)).sum::<f64>()
        });
        (self.context.model().volume as f64 - cut.iter().sum::<f64>(), squares.iter().sum())
    }

    /// Each node in its main community.
    pub fn into_communities(self) -> Communities<S> {
        let (level, k, entries) = (&self.updater.level, self.updater.k, &self.entries);
        Communities::of_ids(self.context, level, 2 * level.nodes(), |node| entries[node * k].community)
    }
}
