//! Aggregation (`AggregateGraph`): each cluster becomes a node of the next level.
//!
//! The coarse ids are fixed first; then the rows are built in parallel. Weight inside a cluster is
//! left out, as no later move can change it.

use super::context::{Buffers, Context};
use super::hubs;
use super::level::Level;
use super::waves::{Waves, in_batches};
use crate::kernel::{Isa, Keep, Lookup, specialised};
use crate::rows::{BATCH, BATCH_ARCS, CoarseWriter, Limits, List, Rows, build_coarse};
use crate::runtime::{Buffer, Groups, Relaxed, atomic, first_run_from, piece};
use crate::simd::{Portable, Sum, Weight};
use crate::{Phase, Result};
use parking_lot::Mutex;
use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32};

/// The tasks for each core between two flushes of a coarse graph that may spill.
const TASKS_PER_FLUSH: usize = if cfg!(test) { 1 } else { 24 };

/// A coarse level.
pub(super) struct Aggregate<S> {
    pub graph: Box<dyn Rows<S>>,
    pub sizes: Buffer<S>,
    pub counts: Buffer<u32>,
    pub firsts: Buffer<u32>,
    pub pinned: Buffer<u8>,
}

impl<S: Sum> Aggregate<S> {
    pub fn level(&self) -> Level<'_, S> {
        Level {
            rows: &*self.graph,
            sizes: &self.sizes,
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
    mut waves: Waves<S>,
    Groups { members, heads }: Groups,
    starts: &[u32],
    map: &mut [u32],
) -> Result<Aggregate<S>> {
    let Context { team, plan, model, vectors, .. } = context;
    let ids: &[AtomicU32] = atomic(map);
    team.ranges(members.len(), |positions| {
        let mut next = first_run_from(starts, positions.start) as u32;
        for (&node, &head) in members[positions.clone()].iter().zip(&heads[positions]) {
            next += u32::from(head);
            ids[node as usize].set(next - 1);
        }
    });

    let (nodes, shape, spill) = (starts.len() - 1, level.shape(), context.spill(level, starts.len() - 1));
    let (mut sizes, mut counts, mut firsts) = (team.buffer(nodes), team.buffer(nodes), team.buffer(nodes));
    let graph = build_coarse(team, *vectors, nodes, (shape.arcs, model.volume), spill, |writer| {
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
            giant_work: plan.grain.giant_work(shape),
            hub_degree: plan.grain.hub_degree(shape),
            giants: &Mutex::default(),
        };
        waves.positions().into_iter().enumerate().try_for_each(|(wave, positions)| {
            Builder { level: &waves.load(context, wave, &members)?.level(), ..builder }.wave(context, positions)
        })
    })?;
    let mut pinned = team.zeros(if level.pinned.is_empty() { 0 } else { nodes });
    let pins: &[AtomicU8] = atomic(&mut pinned);
    team.ranges(members.len().min(level.pinned.len()), |positions| {
        let nodes = members[positions].iter().map(|&node| node as usize);
        nodes.filter(|&node| level.pinned[node] != 0).for_each(|node| pins[map[node] as usize].set(1))
    });
    Ok(Aggregate { graph, sizes, counts, firsts, pinned })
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
    giant_work: usize,
    hub_degree: usize,
    /// Clusters that their task leaves to the whole team.
    giants: &'a Mutex<Vec<usize>>,
}

impl<S: Sum> Builder<'_, S> {
    /// Writes the rows of the clusters at these `positions`. A task is those that begin in one stretch of them.
    fn wave(&self, context: &Context<S>, positions: Range<usize>) -> Result<()> {
        let Context { team, plan, buffers, vectors, monitor, .. } = context;
        let stretch = plan.grain.task_nodes(self.level.shape());
        let cut = |task: usize| first_run_from(self.starts, positions.end.min(positions.start + task * stretch));
        let nodes =
            |task: usize| self.members[self.starts[cut(task)] as usize..self.starts[cut(task + 1)] as usize].into();
        let at_once = if self.writer.needs_flushes() { TASKS_PER_FLUSH * team.shards() } else { usize::MAX };
        in_batches(context, self.level, positions.len().div_ceil(stretch), nodes, |tasks, level| {
            let builder = Builder { level, ..*self };
            tasks.clone().step_by(at_once).try_for_each(|first| {
                team.each(at_once.min(tasks.end - first), |task, worker| {
                    if !monitor.cancelled() {
                        let (clusters, buffers) = (cut(first + task)..cut(first + task + 1), &mut *buffers.get(worker));
                        specialised!(*vectors, level.rows, builder.rows::<S>(clusters, buffers));
                    }
                });
                context.poll(Phase::Aggregate, self.starts[cut(first)] as usize, self.members.len())?;
                self.giants.lock().drain(..).for_each(|coarse| builder.giant_row(context, coarse));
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

    /// Writes the rows of these `clusters`, but for the giants: those that have a hub or too many arcs. A batch of
    /// members may end within a cluster, which stays open. Where batches and tasks end does not change a row.
    #[inline(always)]
    fn rows<W: Weight<Sum = S>>(&self, isa: impl Isa, clusters: Range<usize>, buffers: &mut Buffers<S>) {
        let Self { level, members, starts, map, hub_degree, giant_work, .. } = *self;
        let Buffers { arcs, tally, merged, degrees, .. } = buffers;
        let (nodes, end) = (starts.len() - 1, starts[clusters.end] as usize);
        let (mut coarse, mut at) = (clusters.start, starts[clusters.start] as usize);
        // The contents of the open cluster, and the arcs that earlier batches put into it.
        let (mut contents, mut carried) = (Contents::NONE, 0);
        let (limits, mut ends) = (Limits { arcs: BATCH_ARCS, degree: hub_degree }, [0; BATCH]);
        merged.clear();
        degrees.clear();
        while at < end {
            let (first, ends) = (at, arcs.decode(level.rows, &members[at..end], limits, &mut ends));
            let has_hub = ends.is_empty();
            at += ends.len();
            contents = self.add_contents(first..at, coarse, contents);
            let (labels, mut start) = (arcs.look_up::<W>(isa, Lookup::of(map)), 0);
            while coarse < clusters.end && starts[coarse + 1] as usize <= at {
                let (stop, before) = (ends[starts[coarse + 1] as usize - 1 - first] as usize, merged.len());
                if carried + stop - start > giant_work {
                    break;
                }
                tally.merge(isa, labels.part(start..stop), coarse as u32, S::ZERO, nodes, merged);
                degrees.push((merged.len() - before) as u32);
                coarse += 1;
                start = stop;
                carried = 0;
            }
            let open = labels.part(start..labels.len());
            carried += open.len();
            if has_hub || carried > giant_work {
                tally.discard(nodes);
                self.writer.add(coarse - degrees.len(), degrees, merged.span());
                merged.clear();
                degrees.clear();
                self.giants.lock().push(coarse);
                coarse += 1;
                at = starts[coarse] as usize;
                carried = 0;
            } else {
                tally.add(isa, open, coarse as u32, nodes);
            }
        }
        self.writer.add(coarse - degrees.len(), degrees, merged.span());
    }

    fn giant_row(&self, context: &Context<S>, coarse: usize) {
        let (level, team, size) = (self.level, context.team, context.plan.grain.piece_arcs());
        let members = &self.members[self.starts[coarse] as usize..self.starts[coarse + 1] as usize];

        // Pieces of about equal work: runs of members, and parts of the hubs' rows.
        let parts = team.ranges(members.len(), |range| {
            let (mut contents, mut pieces, mut degrees) = (Contents::NONE, Vec::new(), vec![0; range.len()]);
            level.rows.degrees(&members[range.clone()], &mut degrees);
            let (mut first, mut work) = (range.start, 0);
            for (at, degree) in range.clone().zip(degrees.into_iter().map(|degree| degree as usize)) {
                contents = contents.and(Contents::of(level, members[at]));
                work += degree + 1;
                if degree > size {
                    pieces.push(Piece::Rows(first..at));
                    pieces.extend((0..degree.div_ceil(size)).map(|part| Piece::Part(at, piece(part, size, degree))));
                    (first, work) = (at + 1, 0);
                } else if work >= size || at + 1 == range.end {
                    pieces.push(Piece::Rows(first..at + 1));
                    (first, work) = (at + 1, 0);
                }
            }
            (contents, pieces)
        });
        self.set_contents(coarse, parts.iter().fold(Contents::NONE, |contents, part| contents.and(part.0)));
        let pieces: Vec<Piece> = parts.into_iter().flat_map(|part| part.1).collect();
        let collect = |task: usize, list: &mut List<S>| match pieces[task].clone() {
            Piece::Rows(run) => {
                _ = level.rows.spell(&members[run.clone()], Limits::NONE, list, &mut vec![0; run.len()])
            }
            Piece::Part(at, arcs) => level.rows.spell_part(members[at], arcs, list),
        };
        let shards = hubs::tally(team, pieces.len(), self.map, &collect, |merged| {
            let mut outer = List::default();
            outer.filter(Portable, merged.span::<S>(), Keep::all_but(coarse as u32));
            outer
        });
        self.writer.add_in_pieces(team, coarse, &shards);
    }
}

/// Of a giant cluster, by position among its members.
#[derive(Clone)]
enum Piece {
    Rows(Range<usize>),
    Part(usize, Range<usize>),
}
