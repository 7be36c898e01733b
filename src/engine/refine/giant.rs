//! Refinement of communities that are too large for one task.
//!
//! Their members take turns in sub-rounds. All whose turn it is propose a cluster at once; then each
//! cluster admits its proposers in order, repeating the tests with its exact volume and cut. Every
//! merge is therefore one that `MergeNodesSubset` allows.

use super::merge::{Clusters, Join};
use super::{Refiner, span};
use crate::engine::context::{Buffers, Context};
use crate::kernel::{Arcs, Isa, Keep, NO_LABEL, Portable, Sum, Weight, Window, tally_wide, with_isa};
use crate::parallel::{Groups, Relaxed, Stream, piece};
use crate::{Phase, Result};
use std::ops::Range;

const SUB_ROUNDS: u32 = 32;
const WINDOW: u32 = 64;
const MAX_SHARDS: usize = 256;
/// Arcs that are looked up together, roughly.
const BATCH_ARCS: usize = 2048;

/// `members` and `clusters` are indexed from the community's first position.
struct Giant<'a, S: Sum> {
    positions: Range<u32>,
    members: &'a [u32],
    clusters: Clusters<'a, S>,
    volume: S,
    hubs: Vec<u32>,
}

/// A stretch of one giant's members, from a multiple of `WINDOW` on.
type Stretch<'a, S> = (&'a Giant<'a, S>, Range<u32>);

#[derive(Clone, Copy)]
struct Proposal<S> {
    at: u32,
    shard: u32,
    join: Join<S>,
    /// The cluster's volume when it was chosen.
    volume: S,
    /// Whether none of the node's neighbours takes its turn at the same time.
    is_apart: bool,
}

/// The members of a window whose turn it is: none, or one of every four. A window has its turns in
/// only four sub-rounds, so that its cache lines are fetched only four times.
fn turns(random: Stream, window: u32, sub_round: u32) -> impl Iterator<Item = u32> {
    let bits = random.fork(window.into()).bits();
    let has_turn = (bits >> 32) as u32 % (SUB_ROUNDS / 4) == sub_round % (SUB_ROUNDS / 4);
    let place = move |four: u32| ((bits >> (2 * four)) as u32 % 4 + sub_round / (SUB_ROUNDS / 4)) % 4;
    (0..if has_turn { WINDOW / 4 } else { 0 }).map(move |four| window * WINDOW + 4 * four + place(four))
}

pub(super) fn refine<W: Weight>(
    context: &Context<W::Sum>,
    refiner: Refiner<W>,
    groups: &mut Groups,
    ranges: &[Range<u32>],
) -> Result<()> {
    let Context { team, buffers, vectors, grain, .. } = context;
    let mut memory: Vec<_> =
        ranges.iter().map(|positions| team.buffer(positions.len() * Clusters::<W::Sum>::WORDS)).collect();
    let giants: Vec<Giant<W::Sum>> = (ranges.iter().zip(&mut memory))
        .map(|(positions, memory)| {
            let members = &groups.members[span(positions)];
            let (volume, _, hubs) = refiner.survey(team, members);
            Giant {
                positions: positions.clone(),
                members,
                clusters: Clusters::new(memory, refiner.price),
                volume,
                hubs,
            }
        })
        .collect();
    let members: usize = ranges.iter().map(|positions| positions.len()).sum();
    let length = (8 * refiner.level.task_nodes(grain)).max(members / 1024).next_multiple_of(WINDOW as usize);
    let stretches: Vec<Stretch<W::Sum>> = (giants.iter())
        .flat_map(|giant| {
            let pieces =
                (0..giant.members.len().div_ceil(length)).map(move |index| piece(index, length, giant.members.len()));
            pieces.map(move |piece| (giant, piece.start as u32..piece.end as u32))
        })
        .collect();
    team.each(8 * stretches.len(), |task, worker| {
        let ((giant, members), buffers) = (&stretches[task / 8], &mut *buffers.get(worker));
        let part = piece(task % 8, length / 8, members.len());
        let part = members.start + part.start as u32..members.start + part.end as u32;
        with_isa!(*vectors, |isa| refiner.found(isa, giant, part, buffers));
    });
    giants.iter().for_each(|giant| giant.hubs.iter().for_each(|&at| refiner.found_hub(context, giant, at)));

    // Each cluster is in one shard, which meets its proposers in order, so any number will do.
    let shards = (2 * team.threads()).min(MAX_SHARDS);
    let mut visits = vec![Vec::new(); stretches.len()];
    for sub_round in 0..SUB_ROUNDS {
        context.poll(Phase::Refine, sub_round as usize, SUB_ROUNDS as usize)?;
        visits = team.map(stretches.len(), |task, _| refiner.take_turn(&stretches[task], &visits[task], sub_round));
        let proposals = team.map(stretches.len(), |task, worker| {
            let (stretch, buffers) = (&stretches[task], &mut *buffers.get(worker));
            let mut made = with_isa!(*vectors, |isa| refiner.propose(isa, stretch.0, &visits[task], buffers));
            for proposal in &mut made {
                let hash = (stretch.0.positions.start + proposal.join.cluster).wrapping_mul(0x9e37_79b1);
                proposal.shard = ((u64::from(hash) * shards as u64) >> 32) as u32;
            }
            made.sort_by_key(|proposal| proposal.shard);
            made
        });
        team.each(shards, |shard, worker| {
            let arcs = &mut buffers.get(worker).arcs;
            with_isa!(*vectors, |isa| {
                for ((giant, _), made) in stretches.iter().zip(&proposals) {
                    let rest = &made[made.partition_point(|proposal| (proposal.shard as usize) < shard)..];
                    for &proposal in rest.iter().take_while(|proposal| proposal.shard as usize == shard) {
                        refiner.admit(isa, giant, proposal, arcs);
                    }
                }
            });
        });
    }
    team.each(stretches.len(), |task, _| {
        visits[task].iter().for_each(|&at| stretches[task].0.clusters.set_open(at, true))
    });
    giants.iter().for_each(|giant| giant.hubs.iter().for_each(|&at| refiner.visit_hub(context, giant, at)));

    drop(giants);
    drop(memory);
    for positions in ranges {
        let members = &mut groups.members[span(positions)];
        let homes = team.tabulate(members.len(), |at| refiner.positions[members[at] as usize].get() - positions.start);
        let mut sorted = Groups::by_key(team, members.len(), members.len(), |at| homes[at]);
        team.update(&mut sorted.members, |_, at| *at = members[*at as usize]);
        team.update(members, |at, node| *node = sorted.members[at]);
        team.update(&mut groups.heads[span(positions)], |at, head| *head = sorted.heads[at]);
    }
    Ok(())
}

impl<W: Weight> Refiner<'_, W> {
    /// Calls `visit(at, inner arcs, buffers)` for each of `members` but the hubs. The arcs are keyed by cluster.
    #[inline(always)]
    fn each_row(
        &self,
        isa: impl Isa,
        giant: &Giant<W::Sum>,
        members: &[u32],
        buffers: &mut Buffers<W::Sum>,
        mut visit: impl FnMut(u32, W::Sum, &mut Buffers<W::Sum>),
    ) {
        let nodes: Vec<u32> = members.iter().map(|&at| giant.members[at as usize]).collect();
        let (mut arcs, mut batch, mut next) = (std::mem::take(&mut buffers.arcs), Vec::new(), 0);
        while next < members.len() {
            arcs.clear();
            while next < members.len() && arcs.len() <= BATCH_ARCS {
                let (row, start) = (self.level.member_row(&nodes, next), arcs.len());
                if row.len() <= self.hub_degree {
                    arcs.push(isa, row);
                    batch.push((members[next], start..arcs.len()));
                }
                next += 1;
            }
            let found = arcs.look_up::<W>(isa, self.positions, Window::NONE);
            for (at, range) in batch.drain(..) {
                buffers.kept.clear();
                let cut =
                    buffers.kept.filter(isa, found.part(range), Keep::within(&giant.positions, giant.positions.start));
                visit(at, cut, buffers);
            }
        }
        buffers.arcs = arcs;
    }

    #[inline(always)]
    fn found_one(&self, giant: &Giant<W::Sum>, at: u32, cut: W::Sum) {
        giant.clusters.found(at, self.level.sizes[giant.members[at as usize] as usize], cut, giant.volume);
    }

    #[inline(always)]
    fn found(&self, isa: impl Isa, giant: &Giant<W::Sum>, members: Range<u32>, buffers: &mut Buffers<W::Sum>) {
        self.each_row(
            isa,
            giant,
            &members.collect::<Vec<_>>(),
            buffers,
            #[inline(always)]
            |at, cut, _| self.found_one(giant, at, cut),
        );
    }

    fn found_hub(&self, context: &Context<W::Sum>, giant: &Giant<W::Sum>, at: u32) {
        let (row, size, buffers) =
            (self.level.rows.row(giant.members[at as usize]), context.grain.task, &context.buffers);
        let parts = context.team.map(row.len().div_ceil(size), |task, worker| {
            let Buffers { arcs, kept, .. } = &mut *buffers.get(worker);
            arcs.clear();
            arcs.push(Portable, row.part(piece(task, size, row.len())));
            kept.clear();
            kept.filter(
                Portable,
                arcs.look_up::<W>(Portable, self.positions, Window::NONE),
                Keep::within(&giant.positions, 0),
            )
        });
        self.found_one(giant, at, parts.into_iter().fold(W::Sum::ZERO, W::Sum::wrapping_add));
    }

    /// The members of a stretch whose turn it is. They may leave, so nobody can join them until the
    /// next turn, when the `previous` ones are offered again.
    fn take_turn(&self, (giant, members): &Stretch<W::Sum>, previous: &[u32], sub_round: u32) -> Vec<u32> {
        previous.iter().for_each(|&at| giant.clusters.set_open(at, true));
        let random = self.random.fork(u64::MAX - u64::from(giant.positions.start));
        let turns =
            (members.start / WINDOW..members.end.div_ceil(WINDOW)).flat_map(|window| turns(random, window, sub_round));
        let visits: Vec<u32> = turns.filter(|&at| at < members.end && giant.clusters.may_move(at)).collect();
        visits.iter().for_each(|&at| giant.clusters.set_open(at, false));
        visits
    }

    #[inline(always)]
    fn propose(
        &self,
        isa: impl Isa,
        giant: &Giant<W::Sum>,
        visits: &[u32],
        buffers: &mut Buffers<W::Sum>,
    ) -> Vec<Proposal<W::Sum>> {
        let mut proposals = Vec::with_capacity(visits.len());
        self.each_row(
            isa,
            giant,
            visits,
            buffers,
            #[inline(always)]
            |at, _, buffers| {
                buffers.merged.clear();
                buffers.tally.merge(
                    isa,
                    buffers.kept.span::<W>(),
                    NO_LABEL,
                    W::Sum::ZERO,
                    giant.members.len(),
                    &mut buffers.merged,
                );
                let random = &mut self.random.fork((giant.positions.start + at).into());
                let (top, is_apart) = giant.clusters.weigh(isa, at, buffers, 0);
                if let Some(join) = giant.clusters.choose(isa, at, buffers, top, self.theta, random) {
                    proposals.push(Proposal {
                        at,
                        shard: 0,
                        join,
                        volume: giant.clusters.volume(join.cluster),
                        is_apart,
                    });
                }
            },
        );
        proposals
    }

    #[inline(always)]
    fn admit(&self, isa: impl Isa, giant: &Giant<W::Sum>, proposal: Proposal<W::Sum>, arcs: &mut Arcs<W::Sum>) {
        let (Proposal { at, mut join, .. }, clusters) = (proposal, &giant.clusters);
        let (node, home) = (giant.members[at as usize], giant.positions.start + join.cluster);
        if clusters.volume(join.cluster) != proposal.volume && !proposal.is_apart {
            // Other shards move nodes meanwhile, but never to or from this cluster.
            arcs.clear();
            arcs.push(isa, self.level.rows.row(node));
            join.weight = isa.split(arcs.look_up::<W>(isa, self.positions, Window::NONE), home).0;
        }
        if clusters.gain(join.cluster, join.weight, clusters.price_for(at)) >= 0.0 {
            clusters.join(at, join, giant.volume);
            self.positions[node as usize].set(home);
        }
    }

    /// Hubs go last. By then some neighbour has nearly always joined them, and they have no choice to make.
    fn visit_hub(&self, context: &Context<W::Sum>, giant: &Giant<W::Sum>, at: u32) {
        if !giant.clusters.may_move(at) {
            return;
        }
        let (row, size) = (self.level.rows.row(giant.members[at as usize]), context.grain.task * 4);
        let collect =
            |task: usize, arcs: &mut Arcs<W::Sum>| arcs.push(Portable, row.part(piece(task, size, row.len())));
        let shards =
            tally_wide::<W, _>(context.team, row.len().div_ceil(size), self.positions, collect, |merged| merged);
        let mut buffers = Buffers::default();
        for shard in &shards {
            let keep = Keep::within(&giant.positions, giant.positions.start);
            buffers.merged.filter(Portable, shard.span::<W::Sum>(), keep);
        }
        let random = &mut self.random.fork((giant.positions.start + at).into());
        let top = giant.clusters.weigh(Portable, at, &mut buffers, 0).0;
        if let Some(join) = giant.clusters.choose(Portable, at, &mut buffers, top, self.theta, random) {
            let volume = giant.clusters.volume(join.cluster);
            self.admit(Portable, giant, Proposal { at, shard: 0, join, volume, is_apart: true }, &mut Arcs::default());
        }
    }
}
