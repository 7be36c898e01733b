//! Aggregation (`AggregateGraph`): each cluster becomes a node of the next level.
//!
//! The coarse ids are fixed first; then the rows are built in parallel. Weight inside a cluster is
//! left out, as no later move can change it.

use super::context::{Buffers, Context, Level};
use crate::kernel::{Arcs, Coarse, CoarseWriter, Isa, Keep, List, Portable, Sum, Weight, Window, tally_wide, with_isa};
use crate::parallel::{Buffer, Disjoint, Groups, Relaxed, atomic, exclusive_sums, first_run_from, piece};
use crate::{Phase, Result};
use parking_lot::Mutex;
use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32};

/// A coarse level.
pub(super) struct Aggregate<S> {
    pub graph: Coarse<S>,
    pub sizes: Buffer<S>,
    pub counts: Buffer<u32>,
    pub firsts: Buffer<u32>,
    pub pinned: Buffer<u8>,
}

impl<S: Sum> Aggregate<S> {
    pub fn level(&self) -> Level<'_, S> {
        Level {
            rows: self.graph.rows(),
            sizes: &self.sizes,
            counts: &self.counts,
            firsts: &self.firsts,
            pinned: &self.pinned,
        }
    }
}

/// The size of some nodes, how many input nodes they stand for, and the first of those.
#[derive(Clone, Copy)]
struct Totals<S>(S, u32, u32);

impl<S: Sum> Totals<S> {
    const NONE: Self = Self(S::ZERO, 0, u32::MAX);

    #[inline(always)]
    fn of<W: Weight<Sum = S>>(level: &Level<W>, node: u32) -> Self {
        Self(level.sizes[node as usize], level.count(node), level.first(node))
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1, self.2.min(other.2))
    }
}

/// Merges each run of `members` between two `starts`, and leaves each node's coarse id in `map`.
pub(super) fn aggregate<W: Weight>(
    context: &Context<W::Sum>,
    level: &Level<W>,
    Groups { members, heads }: &Groups,
    starts: &[u32],
    map: &mut [u32],
) -> Result<Aggregate<W::Sum>> {
    let Context { team, buffers, vectors, grain, monitor, .. } = context;
    let map: &[AtomicU32] = atomic(map);
    team.ranges(members.len(), |positions| {
        let mut next = first_run_from(starts, positions.start) as u32;
        for (&node, &head) in members[positions.clone()].iter().zip(&heads[positions]) {
            next += u32::from(head);
            map[node as usize].set(next - 1);
        }
    });

    let nodes = starts.len() - 1;
    let (mut sizes, mut counts, mut firsts) = (team.buffer(nodes), team.buffer(nodes), team.buffer(nodes));
    let (graph, finished) = Coarse::build(team, nodes, (level.rows.arcs(), context.volume), |writer| {
        let builder = Builder {
            level: *level,
            members,
            heads,
            starts,
            map,
            writer,
            totals: (Disjoint::new(&mut sizes), Disjoint::new(&mut counts), Disjoint::new(&mut firsts)),
            giant_work: level.giant_work(grain),
            hub_degree: level.hub_degree(grain),
            giants: Mutex::default(),
        };
        // A task is the clusters that begin in one stretch of positions.
        let stretch = level.task_nodes(grain);
        let cut = |task: usize| first_run_from(starts, task * stretch);
        team.each(members.len().div_ceil(stretch), |task, worker| {
            if !monitor.cancelled() {
                let buffers = &mut *buffers.get(worker);
                with_isa!(*vectors, |isa| builder.rows(isa, cut(task)..cut(task + 1), buffers));
            }
        });
        context.poll(Phase::Aggregate, 0, 0)?;
        builder.giants.lock().iter().for_each(|&coarse| builder.giant_row(context, coarse));
        Ok(())
    });
    let mut pinned = team.zeros(if level.pinned.is_empty() { 0 } else { nodes });
    let pins: &[AtomicU8] = atomic(&mut pinned);
    team.ranges(members.len().min(level.pinned.len()), |positions| {
        let nodes = members[positions].iter().map(|&node| node as usize);
        nodes.filter(|&node| level.pinned[node] != 0).for_each(|node| pins[map[node].get() as usize].set(1))
    });
    finished.map(|()| Aggregate { graph, sizes, counts, firsts, pinned })
}

struct Builder<'a, W: Weight> {
    level: Level<'a, W>,
    members: &'a [u32],
    heads: &'a [u8],
    starts: &'a [u32],
    map: &'a [AtomicU32],
    writer: &'a CoarseWriter<'a, W::Sum>,
    totals: (Disjoint<'a, W::Sum>, Disjoint<'a, u32>, Disjoint<'a, u32>),
    giant_work: usize,
    hub_degree: usize,
    /// Clusters that their task leaves to the whole team.
    giants: Mutex<Vec<usize>>,
}

/// The most members and, roughly, arcs that are looked up together.
const BATCH: usize = 256;
const BATCH_ARCS: usize = 2048;

impl<W: Weight> Builder<'_, W> {
    fn positions(&self, coarse: usize) -> Range<usize> {
        self.starts[coarse] as usize..self.starts[coarse + 1] as usize
    }

    /// The three parts of the [`Totals`] of some clusters.
    ///
    /// # Safety
    /// No other task may have these clusters.
    #[expect(clippy::mut_from_ref)]
    #[inline(always)]
    unsafe fn totals_of(&self, clusters: Range<usize>) -> (&mut [W::Sum], &mut [u32], &mut [u32]) {
        let (sizes, counts, firsts) = &self.totals;
        // SAFETY: the same contract.
        unsafe { (sizes.part(clusters.clone()), counts.part(clusters.clone()), firsts.part(clusters)) }
    }

    #[inline(always)]
    fn rows(&self, isa: impl Isa, clusters: Range<usize>, buffers: &mut Buffers<W::Sum>) {
        let Self { level, members, heads, starts, map, hub_degree, .. } = *self;
        let Buffers { arcs, tally, merged, nodes: degrees, kept, .. } = buffers;
        let (nodes, end) = (starts.len() - 1, starts[clusters.end] as usize);
        let (mut coarse, mut at) = (clusters.start, starts[clusters.start] as usize);
        // SAFETY: each cluster belongs to one task.
        let (sizes, counts, firsts) = unsafe { self.totals_of(clusters.clone()) };
        // The totals of the open cluster, and the work that earlier batches put into it.
        let (mut totals, mut carried, mut ends) = (Totals::NONE, 0, [0; BATCH]);
        merged.clear();
        degrees.clear();
        while at < end {
            let rows = (at..end).map_while(
                #[inline(always)]
                |position| Some(level.member_row(members, position)).filter(|row| row.len() <= hub_degree),
            );
            arcs.clear();
            let (first, ends) = (at, arcs.push_rows(isa, rows, BATCH_ARCS, &mut ends));
            let (mut slot, has_hub) = ((coarse - clusters.start).wrapping_sub(heads[first].into()), ends.is_empty());
            at += ends.len();
            for (&node, &head) in members[first..at].iter().zip(&heads[first..at]) {
                totals = select_unpredictable(head != 0, Totals::NONE, totals).and(Totals::of(&level, node));
                slot = slot.wrapping_add(head.into());
                Totals(sizes[slot], counts[slot], firsts[slot]) = totals;
            }
            let (labels, mut start) = (arcs.look_up::<W>(isa, map, Window::NONE), 0);
            while coarse < clusters.end && starts[coarse + 1] as usize <= at {
                let (stop, before) = (ends[starts[coarse + 1] as usize - 1 - first] as usize, merged.len());
                tally.merge(isa, labels.part(start..stop), coarse as u32, W::Sum::ZERO, nodes, merged);
                degrees.push((merged.len() - before) as u32);
                (coarse, start, carried) = (coarse + 1, stop, 0);
            }
            let open = labels.part(start..labels.len());
            carried += open.len() + BATCH;
            if coarse < clusters.end && (has_hub || carried > self.giant_work + BATCH) {
                kept.clear();
                tally.merge(isa, open, coarse as u32, W::Sum::ZERO, nodes, kept);
                self.giants.lock().push(coarse);
                degrees.push(0);
                (at, coarse, carried) = (starts[coarse + 1] as usize, coarse + 1, 0);
            } else {
                tally.add(isa, open, coarse as u32, nodes);
            }
        }
        if !clusters.is_empty() {
            // SAFETY: as above.
            unsafe { self.writer.add(clusters.start, degrees, merged.span()) };
        }
    }

    fn giant_row(&self, context: &Context<W::Sum>, coarse: usize) {
        let (level, writer, team, size) = (self.level, self.writer, context.team, context.grain.task * 4);
        let members = &self.members[self.positions(coarse)];

        // Pieces of about equal work: runs of members, and parts of the hubs' rows.
        let parts = team.ranges(members.len(), |range| {
            let (mut totals, mut pieces) = (Totals::NONE, Vec::new());
            let (mut first, mut work) = (range.start, 0);
            for at in range.clone() {
                let degree = level.rows.degree(members[at]);
                totals = totals.and(Totals::of(&level, members[at]));
                if degree > size {
                    pieces.push((first..at, 0..size));
                    pieces.extend((0..degree.div_ceil(size)).map(|part| (at..at + 1, piece(part, size, degree))));
                    (first, work) = (at + 1, 0);
                } else {
                    work += degree + 1;
                    if work >= size || at + 1 == range.end {
                        pieces.push((first..at + 1, 0..size));
                        (first, work) = (at + 1, 0);
                    }
                }
            }
            (totals, pieces)
        });
        let totals = parts.iter().fold(Totals::NONE, |totals, part| totals.and(part.0));
        let pieces: Vec<_> = parts.into_iter().flat_map(|part| part.1).collect();
        let collect = |task: usize, arcs: &mut Arcs<W::Sum>| {
            let (run, part) = pieces[task].clone();
            for row in members[run].iter().map(|&node| level.rows.row(node)) {
                arcs.push(Portable, row.part(part.start..part.end.min(row.len())));
            }
        };
        let shards = tally_wide::<W, _>(team, pieces.len(), self.map, collect, |merged| {
            let mut outer = List::default();
            outer.filter(Portable, merged.span::<W::Sum>(), Keep::all_but(coarse as u32));
            (writer.arcs_for(outer.sums()), outer)
        });
        let mut offsets: Vec<usize> = shards.iter().map(|shard| shard.0).collect();
        let degree = exclusive_sums(&mut offsets);
        // SAFETY: the tasks are over, and each shard writes its own part of the new room.
        unsafe {
            let (sizes, counts, firsts) = self.totals_of(coarse..coarse + 1);
            Totals(sizes[0], counts[0], firsts[0]) = totals;
            let start = writer.reserve(coarse, std::iter::once(degree), degree);
            team.each(shards.len(), |shard, _| {
                writer.write(start + offsets[shard], shards[shard].1.span(), shards[shard].0)
            });
        }
    }
}
