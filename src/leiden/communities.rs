//! The community tables of one level.

use super::context::Context;
use super::level::Level;
use crate::model::Volumes;
use crate::runtime::{Buffer, Relaxed, atomic};
use crate::simd::Sum;
use std::sync::atomic::{AtomicU32, Ordering};

/// A label for each node and a volume for each label. Labels are node numbers, and a community
/// starts with that of its first node, so that the two tend to lie in the same block.
///
/// After the nodes, both tables have room for one block for each worker: see [`Overlay`](crate::kernel::Overlay).
pub(super) struct Communities<S> {
    pub labels: Buffer<u32>,
    pub volumes: Buffer<S>,
    /// The volumes in full, if the level has facets. Local moving fills these.
    pub facets: Option<Volumes>,
}

impl<S: Sum> Communities<S> {
    /// The tables hold whatever their memory held. A worker fills its own room before use, so that of
    /// idle workers is never touched.
    fn unfilled(context: &Context<S>, nodes: usize, is_input: bool) -> Self {
        let slots = nodes + context.team.threads() * context.plan.grain.block_room(nodes);
        // The input's labels become the result, which outlives the team's memory.
        let labels = if is_input { context.team.lasting(slots) } else { context.team.buffer(slots) };
        Self { labels, volumes: context.team.buffer(slots), facets: None }
    }

    fn empty(context: &Context<S>, nodes: usize, is_input: bool) -> Self {
        let mut this = Self::unfilled(context, nodes, is_input);
        context.team.update(&mut this.volumes[..nodes], |_, volume| *volume = S::ZERO);
        this
    }

    pub fn singletons(context: &Context<S>, sizes: &[S], is_input: bool) -> Self {
        let mut this = Self::unfilled(context, sizes.len(), is_input);
        context.team.update(&mut this.labels[..sizes.len()], |node, label| *label = node as u32);
        context
            .team
            .parts(&mut this.volumes[..sizes.len()], |first, part| part.copy_from_slice(&sizes[first..][..part.len()]));
        this
    }

    /// The input's nodes with these `labels`, whose communities have these `firsts` and `known` volumes.
    pub fn of_labels(context: &Context<S>, labels: &[u32], firsts: &[u32], known: &[S]) -> Self {
        let mut this = Self::empty(context, labels.len(), true);
        context.team.update(&mut this.labels[..labels.len()], |node, label| *label = firsts[labels[node] as usize]);
        let volumes: &[S::Atomic] = atomic(&mut this.volumes);
        context.team.ranges(firsts.len(), |range| range.for_each(|at| volumes[firsts[at] as usize].set(known[at])));
        this
    }

    /// Nodes with the same `id`, which is below `ids`, are a community.
    pub fn of_ids(context: &Context<S>, level: &Level<S>, ids: usize, id: impl Fn(usize) -> u32 + Sync) -> Self {
        let (team, nodes) = (context.team, level.nodes());
        let (mut this, mut firsts) =
            (Self::empty(context, nodes, context.level.get() == 0), team.tabulate(ids, |_| u32::MAX));
        let (firsts, volumes): (&[AtomicU32], &[S::Atomic]) = (atomic(&mut firsts), atomic(&mut this.volumes));
        team.update(&mut this.labels[..nodes], |node, label| {
            *label = id(node);
            if (node as u32) < firsts[*label as usize].get() {
                firsts[*label as usize].fetch_min(node as u32, Ordering::Relaxed);
            }
        });
        team.parts(&mut this.labels[..nodes], |mut node, labels| {
            // One addition for each run, as the workers would queue for the large communities.
            for run in labels.chunk_by_mut(|a, b| a == b) {
                let label = firsts[run[0] as usize].get();
                run.fill(label);
                volumes[label as usize]
                    .add(level.sizes[node..][..run.len()].iter().copied().fold(S::ZERO, S::wrapping_add));
                node += run.len();
            }
        });
        this
    }

    /// The communities of a coarse graph, in which each is a run of nodes. `starts` and
    /// `community_starts` are the positions at which its nodes and its communities begin.
    pub fn of_runs(context: &Context<S>, sizes: &[S], starts: &[u32], community_starts: &[u32]) -> Self {
        let mut this = Self::empty(context, sizes.len(), false);
        let volumes: &[S::Atomic] = atomic(&mut this.volumes);
        context.team.parts(&mut this.labels[..sizes.len()], |first, labels| {
            let mut next = community_starts.partition_point(|&start| start <= starts[first]);
            let mut label = starts.partition_point(|&start| start < community_starts[next - 1]);
            let mut volume = S::ZERO;
            for (node, slot) in (first..).zip(labels) {
                if starts[node] == community_starts[next] {
                    volumes[label].add(std::mem::take(&mut volume));
                    (label, next) = (node, next + 1);
                }
                *slot = label as u32;
                volume += sizes[node];
            }
            volumes[label].add(volume);
        });
        this
    }

    pub fn into_labels(self) -> Buffer<u32> {
        self.labels
    }
}
