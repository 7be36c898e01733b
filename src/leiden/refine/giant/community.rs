//! One giant community, and the steps that its members take.

use crate::kernel::{Arcs, Isa, Keep, Lookup, NO_LABEL};
use crate::leiden::blocks::span;
use crate::leiden::context::{Buffers, Context};
use crate::leiden::hubs;
use crate::leiden::refine::merge::{Clusters, Join};
use crate::leiden::refine::refiner::Refiner;
use crate::plan::grain::GIANT_SUB_ROUNDS as SUB_ROUNDS;
use crate::rows::{BATCH, BATCH_ARCS, Limits, List, Rows};
use crate::runtime::{Relaxed, Stream, Team, atomic};
use crate::simd::{Portable, Sum, Weight};
use std::ops::Range;
use std::sync::atomic::AtomicU32;

pub(super) const COHORT: u32 = 64;

/// `members` and `clusters` are indexed from the community's first position.
///
/// Its methods take `homes`, which has the position of each node's cluster. That starts as the node's own.
pub(super) struct Giant<'a, S: Sum> {
    refiner: &'a Refiner<'a, S>,
    positions: Range<u32>,
    pub members: &'a [u32],
    pub clusters: Clusters<'a, S>,
    volume: S,
    pub hubs: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct Proposal<S> {
    at: u32,
    pub shard: u32,
    join: Join<S>,
    /// The cluster's volume when it was chosen.
    volume: S,
    /// Whether none of the node's neighbours takes its turn at the same time.
    is_apart: bool,
}

/// The members of a cohort whose turn it is: none, or one of every four. A cohort has its turns in
/// only four sub-rounds, so that its cache lines are fetched only four times.
fn turns(random: Stream, cohort: u32, sub_round: u32) -> impl Iterator<Item = u32> {
    let bits = random.fork(cohort.into()).bits();
    let has_turn = (bits >> 32) as u32 % (SUB_ROUNDS / 4) == sub_round % (SUB_ROUNDS / 4);
    let place = move |four: u32| ((bits >> (2 * four)) as u32 % 4 + sub_round / (SUB_ROUNDS / 4)) % 4;
    (0..if has_turn { COHORT / 4 } else { 0 }).map(move |four| cohort * COHORT + 4 * four + place(four))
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

impl<'a, S: Sum> Giant<'a, S> {
    /// The community at these `positions` of all `members`. Its clusters lie in the `memory`.
    pub fn new(
        team: &Team,
        refiner: &'a Refiner<'a, S>,
        members: &'a [u32],
        positions: &Range<u32>,
        memory: &'a mut [S],
    ) -> Self {
        let (members, clusters) = (&members[span(positions)], Clusters::new(memory, refiner.prices));
        let (volume, hubs) = measure(team, refiner, members);
        Self { refiner, positions: positions.clone(), members, clusters, volume, hubs }
    }

    #[inline(always)]
    fn inner(&self) -> Keep {
        Keep::within(&self.positions, self.positions.start)
    }

    pub fn nodes(&self, members: &[u32]) -> Vec<u32> {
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
    pub fn start_alone<W: Weight<Sum = S>>(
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

    pub fn start_hub_alone(&self, team: &Team, at: u32, homes: &[u32]) {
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
    pub fn take_turn(&self, members: &Range<u32>, previous: &[u32], sub_round: u32) -> Vec<u32> {
        previous.iter().for_each(|&at| self.clusters.set_open(at, true));
        let random = self.refiner.random.fork(u64::MAX - u64::from(self.positions.start));
        let cohorts = members.start / COHORT..members.end.div_ceil(COHORT);
        let turns = cohorts.flat_map(|cohort| turns(random, cohort, sub_round));
        let visits: Vec<u32> = turns.filter(|&at| at < members.end && self.clusters.may_move(at)).collect();
        visits.iter().for_each(|&at| self.clusters.set_open(at, false));
        visits
    }

    #[inline(always)]
    pub fn propose<W: Weight<Sum = S>>(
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

    pub fn by_shard(&self, mut proposals: Vec<Proposal<S>>, shards: usize) -> Vec<Proposal<S>> {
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
    pub fn admit(&self, proposal: Proposal<S>, homes: &[AtomicU32], arcs: &mut Arcs<S>) {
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
    pub fn visit_hub(&self, context: &Context<S>, at: u32, homes: &mut [u32]) {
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
