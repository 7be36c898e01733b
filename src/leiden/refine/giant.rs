//! Refinement of communities that are too large for one task.
//!
//! Their members take turns in sub-rounds. All whose turn it is propose a cluster at once; then each
//! cluster admits its proposers in order, repeating the tests with its exact volume and cut. Every
//! merge is therefore one that `MergeNodesSubset` allows.

use super::merge::{Clusters, Join};
use super::refiner::Refiner;
use crate::kernel::{Arcs, Isa, Keep, Lookup, NO_LABEL, specialised};
use crate::leiden::blocks::span;
use crate::leiden::context::{Buffers, Context};
use crate::leiden::hubs;
use crate::leiden::level::Level;
use crate::leiden::waves::in_batches;
use crate::plan::grain::GIANT_SUB_ROUNDS as SUB_ROUNDS;
use crate::rows::{BATCH, BATCH_ARCS, Limits, List, Rows};
use crate::runtime::{Groups, Relaxed, Stream, Team, atomic, cut_by_weight, piece};
use crate::simd::{Portable, Sum, Weight};
use crate::{Phase, Result};
use std::ops::Range;
use std::sync::atomic::AtomicU32;

const WINDOW: u32 = 64;
const MAX_SHARDS: usize = 256;

/// `members` and `clusters` are indexed from the community's first position.
///
/// Its methods take `homes`, which has the position of each node's cluster. That starts as the node's own.
struct Giant<'a, S: Sum> {
    refiner: &'a Refiner<'a, S>,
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

/// Refines the communities at these `ranges` of the `groups`. `homes` has each node's position.
pub(super) fn refine<S: Sum>(
    context: &Context<S>,
    refiner: &Refiner<S>,
    groups: &mut Groups,
    homes: &mut [u32],
    ranges: &[Range<u32>],
) -> Result<()> {
    // They are independent, so a few at a time give the same clusters in less memory.
    let most = (refiner.level.nodes() / 16).max(refiner.giant_work / 2);
    let members = |some: &Range<u32>| ranges[span(some)].iter().map(Range::len).sum();
    cut_by_weight(0..ranges.len() as u32, most, members)
        .try_for_each(|some| refine_together(context, refiner, groups, homes, &ranges[span(&some)]))
}

fn refine_together<S: Sum>(
    context: &Context<S>,
    refiner: &Refiner<S>,
    groups: &mut Groups,
    homes: &mut [u32],
    ranges: &[Range<u32>],
) -> Result<()> {
    let team = context.team;
    let mut memory: Vec<_> = ranges.iter().map(|range| team.buffer(range.len() * Clusters::<S>::WORDS)).collect();
    let giants: Vec<Giant<S>> = (ranges.iter().zip(&mut memory))
        .map(|(positions, memory)| {
            let (members, clusters) = (&groups.members[span(positions)], Clusters::new(memory, refiner.prices));
            let (volume, hubs) = measure(team, refiner, members);
            Giant { refiner, positions: positions.clone(), members, clusters, volume, hubs }
        })
        .collect();
    merge(context, refiner, &giants, homes)?;
    drop(giants);
    drop(memory);
    ranges.iter().for_each(|positions| sort_by_home(team, groups, positions, homes));
    Ok(())
}

/// The volume of a community, and where its hubs are among its `members`.
fn measure<S: Sum>(team: &Team, refiner: &Refiner<S>, members: &[u32]) -> (S, Vec<u32>) {
    let pieces = team.ranges(members.len(), |range| {
        let (members, mut degrees) = (&members[range.clone()], vec![0; range.len()]);
        refiner.level.rows.degrees(members, &mut degrees);
        let volume = members.iter().fold(S::ZERO, |volume, &node| volume + refiner.level.sizes[node as usize]);
        let hubs = range.zip(degrees).filter(|&(_, degree)| degree as usize > refiner.hub_degree);
        (volume, hubs.map(|(at, _)| at as u32).collect::<Vec<_>>())
    });
    (
        pieces.iter().fold(S::ZERO, |volume, piece| volume + piece.0),
        pieces.into_iter().flat_map(|piece| piece.1).collect(),
    )
}

fn merge<S: Sum>(context: &Context<S>, refiner: &Refiner<S>, giants: &[Giant<S>], homes: &mut [u32]) -> Result<()> {
    let (Context { team, plan, buffers, vectors, .. }, level) = (context, refiner.level);
    let members: usize = giants.iter().map(|giant| giant.members.len()).sum();
    let length =
        (8 * plan.grain.task_nodes(refiner.level.shape())).max(members / 1024).next_multiple_of(WINDOW as usize);
    let stretches: Vec<Stretch<S>> = (giants.iter())
        .flat_map(|giant| {
            let len = giant.members.len();
            (0..len).step_by(length).map(move |first| (giant, first as u32..len.min(first + length) as u32))
        })
        .collect();
    let eighth = |task: usize| {
        let (giant, members) = &stretches[task / 8];
        (*giant, piece(task % 8, length / 8, members.len()).map(|at| members.start + at as u32).collect::<Vec<u32>>())
    };
    let nodes = |(giant, members): (&Giant<S>, Vec<u32>)| giant.nodes(&members).into();
    in_batches(
        context,
        level,
        8 * stretches.len(),
        |task| nodes(eighth(task)),
        |tasks, &Level { rows, .. }| {
            team.each(tasks.len(), |task, worker| {
                let ((giant, members), buffers) = (eighth(tasks.start + task), &mut *buffers.get(worker));
                specialised!(*vectors, rows, giant.start_alone::<S>((rows, &members), homes, buffers));
            });
            Ok(())
        },
    )?;
    giants.iter().for_each(|giant| giant.hubs.iter().for_each(|&at| giant.start_hub_alone(team, at, homes)));

    // Each cluster is in one shard, which meets its proposers in order, so any number will do.
    let shards = (2 * team.threads()).min(MAX_SHARDS);
    let mut visits = vec![Vec::new(); stretches.len()];
    for sub_round in 0..SUB_ROUNDS {
        context.poll(Phase::Refine, sub_round as usize, SUB_ROUNDS as usize)?;
        visits = team.map(stretches.len(), |task, _| {
            let (giant, members) = &stretches[task];
            giant.take_turn(members, &visits[task], sub_round)
        });
        let (mut proposals, nodes) = (Vec::new(), |task: usize| stretches[task].0.nodes(&visits[task]).into());
        in_batches(context, level, stretches.len(), nodes, |tasks, &Level { rows, .. }| {
            proposals.extend(team.map(tasks.len(), |task, worker| {
                let (giant, visits) = (stretches[tasks.start + task].0, &visits[tasks.start + task][..]);
                let buffers = &mut *buffers.get(worker);
                giant.by_shard(specialised!(*vectors, rows, giant.propose::<S>((rows, visits), homes, buffers)), shards)
            }));
            Ok(())
        })?;
        let homes = atomic(homes);
        team.each(shards, |shard, worker| {
            let arcs = &mut buffers.get(worker).arcs;
            for ((giant, _), made) in stretches.iter().zip(&proposals) {
                let rest = &made[made.partition_point(|proposal| (proposal.shard as usize) < shard)..];
                for &proposal in rest.iter().take_while(|proposal| proposal.shard as usize == shard) {
                    giant.admit(proposal, homes, arcs);
                }
            }
        });
    }
    team.each(stretches.len(), |task, _| {
        visits[task].iter().for_each(|&at| stretches[task].0.clusters.set_open(at, true))
    });
    giants.iter().for_each(|giant| giant.hubs.iter().for_each(|&at| giant.visit_hub(context, at, homes)));
    Ok(())
}

/// Makes each cluster of the community at these `positions` a run of the `groups`.
fn sort_by_home(team: &Team, groups: &mut Groups, positions: &Range<u32>, homes: &[u32]) {
    let members = &mut groups.members[span(positions)];
    let keys = team.tabulate(members.len(), |at| homes[members[at] as usize] - positions.start);
    let mut sorted = Groups::by_key(team, members.len(), members.len(), |at| keys[at]);
    team.update(&mut sorted.members, |_, at| *at = members[*at as usize]);
    team.update(members, |at, node| *node = sorted.members[at]);
    team.update(&mut groups.heads[span(positions)], |at, head| *head = sorted.heads[at]);
}

impl<S: Sum> Giant<'_, S> {
    #[inline(always)]
    fn inner(&self) -> Keep {
        Keep::within(&self.positions, self.positions.start)
    }

    fn nodes(&self, members: &[u32]) -> Vec<u32> {
        members.iter().map(|&at| self.members[at as usize]).collect()
    }

    /// Calls `visit(at, cut, buffers)` for each of `members` but the hubs. The `rows` must have theirs. Its inner arcs are `kept`, keyed by cluster.
    #[inline(always)]
    fn each_row<W: Weight<Sum = S>>(
        &self,
        isa: impl Isa,
        (rows, members): (&dyn Rows<S>, &[u32]),
        homes: &[u32],
        buffers: &mut Buffers<S>,
        mut visit: impl FnMut(u32, S, &mut Buffers<S>),
    ) {
        let nodes = self.nodes(members);
        let limits = Limits { arcs: BATCH_ARCS, degree: self.refiner.hub_degree };
        let (mut arcs, mut ends, mut next) = (std::mem::take(&mut buffers.arcs), [0; BATCH], 0);
        while next < members.len() {
            let ends = arcs.decode(rows, &nodes[next..], limits, &mut ends);
            let (found, mut start) = (arcs.look_up::<W>(isa, Lookup::of(homes)), 0);
            for (&at, &end) in members[next..].iter().zip(ends) {
                let row = found.part(std::mem::replace(&mut start, end as usize)..end as usize);
                buffers.kept.clear();
                let cut = buffers.kept.filter(isa, row, self.inner());
                visit(at, cut, buffers);
            }
            // A batch is empty if it would begin with a hub.
            next += ends.len().max(1);
        }
        buffers.arcs = arcs;
    }

    #[inline(always)]
    fn found(&self, at: u32, cut: S) {
        self.clusters.found(at, self.refiner.level.sizes[self.members[at as usize] as usize], cut, self.volume);
    }

    #[inline(always)]
    fn start_alone<W: Weight<Sum = S>>(
        &self,
        isa: impl Isa,
        members: (&dyn Rows<S>, &[u32]),
        homes: &[u32],
        buffers: &mut Buffers<S>,
    ) {
        self.each_row::<W>(
            isa,
            members,
            homes,
            buffers,
            #[inline(always)]
            |at, cut, _| self.found(at, cut),
        );
    }

    fn start_hub_alone(&self, team: &Team, at: u32, homes: &[u32]) {
        let (rows, hub) = (self.refiner.level.rows, self.members[at as usize]);
        let parts = team.ranges(rows.degree(hub), |arcs| {
            let mut list = List::default();
            rows.spell_part(hub, arcs, &mut list);
            let inner = list.span::<S>().entries().filter(|arc| self.positions.contains(&homes[arc.0 as usize]));
            inner.fold(S::ZERO, |cut, (_, weight)| cut + weight)
        });
        self.found(at, parts.into_iter().fold(S::ZERO, S::wrapping_add));
    }

    /// Those of the `members` whose turn it is. They may leave, so nobody can join them until the
    /// next turn, when the `previous` ones are offered again.
    fn take_turn(&self, members: &Range<u32>, previous: &[u32], sub_round: u32) -> Vec<u32> {
        previous.iter().for_each(|&at| self.clusters.set_open(at, true));
        let random = self.refiner.random.fork(u64::MAX - u64::from(self.positions.start));
        let windows = members.start / WINDOW..members.end.div_ceil(WINDOW);
        let turns = windows.flat_map(|window| turns(random, window, sub_round));
        let visits: Vec<u32> = turns.filter(|&at| at < members.end && self.clusters.may_move(at)).collect();
        visits.iter().for_each(|&at| self.clusters.set_open(at, false));
        visits
    }

    #[inline(always)]
    fn propose<W: Weight<Sum = S>>(
        &self,
        isa: impl Isa,
        visits: (&dyn Rows<S>, &[u32]),
        homes: &[u32],
        buffers: &mut Buffers<S>,
    ) -> Vec<Proposal<S>> {
        let mut proposals = Vec::with_capacity(visits.1.len());
        self.each_row::<W>(
            isa,
            visits,
            homes,
            buffers,
            #[inline(always)]
            |at, _, buffers| {
                let Buffers { tally, kept, merged, .. } = buffers;
                merged.clear();
                tally.merge(isa, kept.span::<W>(), NO_LABEL, S::ZERO, self.members.len(), merged);
                proposals.extend(self.choose(isa, at, buffers));
            },
        );
        proposals
    }

    fn by_shard(&self, mut proposals: Vec<Proposal<S>>, shards: usize) -> Vec<Proposal<S>> {
        for proposal in &mut proposals {
            let hash = (self.positions.start + proposal.join.cluster).wrapping_mul(0x9e37_79b1);
            proposal.shard = ((u64::from(hash) * shards as u64) >> 32) as u32;
        }
        proposals.sort_by_key(|proposal| proposal.shard);
        proposals
    }

    /// Draws among the `merged` clusters.
    #[inline(always)]
    fn choose(&self, isa: impl Isa, at: u32, buffers: &mut Buffers<S>) -> Option<Proposal<S>> {
        let random = &mut self.refiner.random.fork((self.positions.start + at).into());
        let (top, is_apart) = self.clusters.weigh(isa, at, buffers, 0);
        let join = self.clusters.choose(isa, at, buffers, top, self.refiner.theta, random)?;
        Some(Proposal { at, shard: 0, join, volume: self.clusters.volume(join.cluster), is_apart })
    }

    /// Other shards move nodes meanwhile, but never to or from this cluster.
    fn admit(&self, proposal: Proposal<S>, homes: &[AtomicU32], arcs: &mut Arcs<S>) {
        let (Proposal { at, mut join, .. }, clusters) = (proposal, &self.clusters);
        let (node, home) = (self.members[at as usize], self.positions.start + join.cluster);
        let is_stale = clusters.volume(join.cluster) != proposal.volume && !proposal.is_apart;
        if is_stale || cfg!(debug_assertions) {
            self.refiner.level.rows.row(node, &mut arcs.list);
            let weight = Portable.split(arcs.look_up_shared::<S>(homes), home).0;
            debug_assert!(is_stale || weight == join.weight, "node {node} foresaw another weight to its cluster");
            join.weight = weight;
        }
        if clusters.gain(join.cluster, join.weight, clusters.score_for(at)) >= 0.0 {
            clusters.join(at, join, self.volume);
            homes[node as usize].set(home);
        }
    }

    /// Hubs go last. By then some neighbour has nearly always joined them, and they have no choice to make.
    fn visit_hub(&self, context: &Context<S>, at: u32, homes: &mut [u32]) {
        if !self.clusters.may_move(at) {
            return;
        }
        let mut buffers = Buffers::default();
        for shard in hubs::tally_row(context, self.refiner.level, self.members[at as usize], homes, |sums| sums) {
            buffers.merged.filter(Portable, shard.span::<S>(), self.inner());
        }
        if let Some(proposal) = self.choose(Portable, at, &mut buffers) {
            self.admit(proposal, atomic(homes), &mut buffers.arcs);
        }
    }
}
