//! Aggregation (`AggregateGraph`): each cluster becomes a node of the next level.
//!
//! The coarse ids are fixed first; then the rows are built in parallel. Weight inside a cluster is
//! left out, as no later move can change it.

mod giants;
mod tasks;

use super::context::{Buffers, Context};
use super::level::Level;
use super::waves::{Waves, in_batches};
use crate::kernel::{Isa, Lookup, specialised};
use crate::model::Volumes;
use crate::rows::{BATCH, BATCH_ARCS, CoarseWriter, Limits, Rows, build_coarse};
use crate::runtime::{Buffer, Groups, Relaxed, atomic, first_run_from};
use crate::simd::{Sum, Weight};
use crate::{Phase, Result};
use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32};
use tasks::{Kind, Task};

/// The tasks for each core between two flushes of a coarse graph that may spill.
const TASKS_PER_FLUSH: usize = if cfg!(test) { 2 } else { 24 };

/// A coarse level.
pub(super) struct Aggregate<S> {
    pub graph: Box<dyn Rows<S>>,
    pub negative: Option<Box<dyn Rows<S>>>,
    pub sizes: Buffer<S>,
    pub facets: Option<Volumes>,
    pub counts: Buffer<u32>,
    pub firsts: Buffer<u32>,
    pub pinned: Buffer<u8>,
}

impl<S: Sum> Aggregate<S> {
    pub fn level(&self) -> Level<'_, S> {
        Level {
            rows: &*self.graph,
            negative: self.negative.as_deref(),
            sizes: &self.sizes,
            facets: self.facets.as_ref(),
            counts: &self.counts,
            firsts: &self.firsts,
            pinned: &self.pinned,
        }
    }
}

/// The size of some nodes, how many input nodes they stand for, and the first of those.
#[derive(Clone, Copy)]
struct Contents<S> {
    size: S,
    count: u32,
    first: u32,
}

impl<S: Sum> Contents<S> {
    const NONE: Self = Self { size: S::ZERO, count: 0, first: u32::MAX };

    #[inline(always)]
    fn of(level: &Level<S>, node: u32) -> Self {
        Self { size: level.sizes[node as usize], count: level.count(node), first: level.first(node) }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self { size: self.size + other.size, count: self.count + other.count, first: self.first.min(other.first) }
    }
}

/// Merges each run of `members` between two `starts`, and leaves each node's coarse id in `map`.
pub(super) fn aggregate<S: Sum>(
    context: &Context<S>,
    level: &Level<S>,
    waves: Waves<S>,
    Groups { members, heads }: Groups,
    starts: &[u32],
    map: &mut [u32],
) -> Result<Aggregate<S>> {
    let Context { team, vectors, .. } = context;
    let ids: &[AtomicU32] = atomic(map);
    team.ranges(members.len(), |positions| {
        let mut next = first_run_from(starts, positions.start) as u32;
        for (&node, &head) in members[positions.clone()].iter().zip(&heads[positions]) {
            next += u32::from(head);
            ids[node as usize].set(next - 1);
        }
    });

    let nodes = starts.len() - 1;
    let facets = level.facets.map(|sizes| sizes.by_label_in_order(team, nodes, |at| members[at], |node| map[node]));
    let (mut sizes, mut counts, mut firsts) = (team.buffer(nodes), team.buffer(nodes), team.buffer(nodes));
    let mut build = |level: &Level<S>, mut waves: Waves<S>| {
        build_coarse(
            team,
            *vectors,
            nodes,
            (level.rows.arcs(), context.model().volume),
            context.spill(level, nodes),
            |writer| {
                let builder = Builder {
                    level,
                    members: &members,
                    heads: &heads,
                    starts,
                    map,
                    writer,
                    sizes: atomic(&mut sizes),
                    counts: atomic(&mut counts),
                    firsts: atomic(&mut firsts),
                };
                waves.positions().into_iter().enumerate().try_for_each(|(wave, positions)| {
                    Builder { level: &waves.load(context, wave, &members)?.level(), ..builder }.wave(context, positions)
                })
            },
        )
    };
    let graph = build(level, waves)?;
    let negative = level.negative.map(|rows| level.with_rows(rows));
    let negative = negative.map(|level| build(&level, Waves::plan(context, &level, &members, starts)?)).transpose()?;
    let mut pinned = team.zeros(if level.pinned.is_empty() { 0 } else { nodes });
    let pins: &[AtomicU8] = atomic(&mut pinned);
    team.ranges(members.len().min(level.pinned.len()), |positions| {
        let nodes = members[positions].iter().map(|&node| node as usize);
        nodes.filter(|&node| level.pinned[node] != 0).for_each(|node| pins[map[node] as usize].set(1))
    });
    Ok(Aggregate { graph, negative, sizes, facets, counts, firsts, pinned })
}

#[derive(Clone, Copy)]
struct Builder<'a, S: Sum> {
    level: &'a Level<'a, S>,
    members: &'a [u32],
    heads: &'a [u8],
    starts: &'a [u32],
    map: &'a [u32],
    writer: &'a CoarseWriter<'a, S>,
    /// The [`Contents`] of each cluster.
    sizes: &'a [S::Atomic],
    counts: &'a [AtomicU32],
    firsts: &'a [AtomicU32],
}

impl<S: Sum> Builder<'_, S> {
    /// Writes the rows of the clusters at these `positions`.
    fn wave(&self, context: &Context<S>, positions: Range<usize>) -> Result<()> {
        let Context { team, buffers, vectors, monitor, .. } = context;
        let tasks = tasks::cut(context, self.level, self.members, self.starts, positions);
        let positions =
            |task: &Task| self.starts[task.clusters.start] as usize..self.starts[task.clusters.end] as usize;
        let nodes = |task: usize| self.members[positions(&tasks[task])].into();
        let at_once = if self.writer.needs_flushes() { TASKS_PER_FLUSH * context.ration.running } else { usize::MAX };
        in_batches(context, self.level, tasks.len(), nodes, |some, level| {
            let builder = Builder { level, ..*self };
            tasks[some].chunks(at_once).try_for_each(|tasks| {
                context.begin("aggregate");
                let of_kind = |kind: Kind| tasks.iter().filter(move |task| task.kind == kind);
                team.each_ranked(of_kind(Kind::Large).chain(of_kind(Kind::Small)), |task, worker| {
                    if !monitor.cancelled() {
                        let (clusters, buffers) = (task.clusters.clone(), &mut *buffers.get(worker));
                        specialised!(*vectors, level.rows, builder.rows::<S>(clusters, buffers));
                    }
                });
                context.poll(Phase::Aggregate, positions(&tasks[0]).start, self.members.len())?;
                context.begin("aggregate giant clusters");
                builder.giant_rows(context, &of_kind(Kind::Giant).map(|task| task.clusters.start).collect::<Vec<_>>());
                self.writer.flush()
            })
        })
    }

    #[inline(always)]
    fn set_contents(&self, coarse: usize, Contents { size, count, first }: Contents<S>) {
        self.sizes[coarse].set(size);
        self.counts[coarse].set(count);
        self.firsts[coarse].set(first);
    }

    /// Adds the members at these `positions` to the contents of their clusters. The first is in the cluster
    /// `coarse`, whose earlier members make `open`. Returns the contents so far of the last one's cluster.
    #[inline(always)]
    fn add_contents(&self, positions: Range<usize>, coarse: usize, mut open: Contents<S>) -> Contents<S> {
        let mut slot = coarse.wrapping_sub(self.heads[positions.start].into());
        for (&node, &head) in self.members[positions.clone()].iter().zip(&self.heads[positions]) {
            open = select_unpredictable(head != 0, Contents::NONE, open).and(Contents::of(self.level, node));
            slot = slot.wrapping_add(head.into());
            self.set_contents(slot, open);
        }
        open
    }

    /// Writes the rows of these `clusters`. A batch of members may end within a cluster, which stays open. Where
    /// batches and tasks end does not change a row.
    #[inline(always)]
    fn rows<W: Weight<Sum = S>>(&self, isa: impl Isa, clusters: Range<usize>, buffers: &mut Buffers<S>) {
        let Self { level, members, starts, map, .. } = *self;
        let Buffers { arcs, tally, merged, degrees, .. } = buffers;
        let (nodes, end) = (starts.len() - 1, starts[clusters.end] as usize);
        let (mut coarse, mut at, mut open) = (clusters.start, starts[clusters.start] as usize, Contents::NONE);
        let (limits, mut ends) = (Limits { arcs: BATCH_ARCS, ..Limits::NONE }, [0; BATCH]);
        merged.clear();
        degrees.clear();
        while at < end {
            let (first, ends) = (at, arcs.decode(level.rows, &members[at..end], limits, &mut ends));
            at += ends.len();
            open = self.add_contents(first..at, coarse, open);
            let (labels, mut start) = (arcs.look_up::<W>(isa, Lookup::of(map)), 0);
            while coarse < clusters.end && starts[coarse + 1] as usize <= at {
                let (stop, before) = (ends[starts[coarse + 1] as usize - 1 - first] as usize, merged.len());
                tally.merge(isa, labels.part(start..stop), coarse as u32, S::ZERO, nodes, merged);
                degrees.push((merged.len() - before) as u32);
                coarse += 1;
                start = stop;
            }
            tally.add(isa, labels.part(start..labels.len()), coarse as u32, nodes);
        }
        self.writer.add(clusters.start, degrees, merged.span());
    }
}
