//! One giant community, and the steps that its members take.

use crate::kernel::{Isa, Keep, Lookup, NO_LABEL};
use crate::leiden::blocks::span;
use crate::leiden::context::{Buffers, Context};
use crate::leiden::hubs;
use crate::leiden::keyed::Keyed;
use crate::leiden::refine::facets::Exact;
use crate::leiden::refine::merge::{Clusters, Join};
use crate::leiden::refine::refiner::Refiner;
use crate::plan::grain::GIANT_SUB_ROUNDS as SUB_ROUNDS;
use crate::rows::{BATCH, BATCH_ARCS, Limits, List, Rows};
use crate::runtime::{Bins, Relaxed, Stream, atomic};
use crate::simd::{Portable, Sum, Weight};
use std::ops::Range;
use std::sync::atomic::AtomicU32;

/// The facets of so many of a node's clusters are asked for before it is known which it chooses.
const SOUGHT_EARLY: usize = 8;

/// `members` and `clusters` are indexed from the community's first position.
///
/// Its methods take `homes`, which has the position of each node's cluster. That starts as the node's own.
pub(super) struct Giant<'a, S: Sum> {
    refiner: &'a Refiner<'a, S>,
    positions: Range<u32>,
    pub members: &'a [u32],
    pub clusters: Clusters<'a, S>,
    volume: S,
    /// With facets, its number among the communities.
    number: usize,
    pub hubs: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct Proposal<S> {
    at: u32,
    join: Join<S>,
    /// Where its rivals lie.
    rivals: (u32, u32),
}

/// The proposals of one task.
pub(super) struct Proposals<S> {
    pub by_cluster: Bins<Proposal<S>>,
    pub rivals: Rivals<S>,
}

/// The neighbouring clusters that were not on offer, each with the weight to it. Among them are the nodes that have
/// their turn at the same time, and may join the same cluster first.
pub(super) type Rivals<S> = List<S>;

/// The member of a cohort whose turn it is. A cohort is as many consecutive members as there are sub-rounds, so a
/// stretch has the same number of turns in each.
fn turn(random: Stream, cohort: u32, sub_round: u32) -> u32 {
    const { assert!(SUB_ROUNDS.is_power_of_two()) };
    let bits = random.fork(cohort.into()).bits();
    let place = (sub_round ^ bits as u32).wrapping_mul((bits >> 16) as u32 | 1).wrapping_add((bits >> 48) as u32);
    cohort * SUB_ROUNDS + place % SUB_ROUNDS
}

/// The volume of some `members`, and where the hubs are among them.
pub(super) fn measure<S: Sum>(refiner: &Refiner<S>, members: &[u32]) -> (S, Vec<u32>) {
    let mut degrees = vec![0; members.len()];
    refiner.level.rows.degrees(members, &mut degrees);
    let volume = members.iter().fold(S::ZERO, |volume, &node| volume + refiner.level.sizes[node as usize]);
    let hubs = (0..).zip(degrees).filter(|&(_, degree)| degree as usize > refiner.hub_degree);
    (volume, hubs.map(|(at, _)| at).collect())
}

impl<'a, S: Sum> Giant<'a, S> {
    /// The community at these `positions` of all `members`. Its clusters lie in the `memory`.
    pub fn new(
        refiner: &'a Refiner<'a, S>,
        members: &'a [u32],
        positions: &Range<u32>,
        memory: &'a mut [S],
        (volume, hubs): (S, Vec<u32>),
    ) -> Self {
        let (members, clusters) = (&members[span(positions)], Clusters::new(memory, refiner.prices));
        let number = refiner.facets.map_or(0, |facets| facets.community_at(positions.start));
        Self { refiner, positions: positions.clone(), members, clusters, volume, number, hubs }
    }

    #[inline(always)]
    fn exact(&self) -> Option<Exact<'_, S>> {
        self.refiner.facets.map(|facets| facets.of(self.number, &self.clusters, self.positions.start))
    }

    /// The negative weights of a member by cluster. `home` gives a node's entry among the homes.
    #[inline(never)]
    fn against(&self, at: u32, home: &dyn Fn(u32) -> u32) -> Keyed {
        let (mut against, start) = (Keyed::default(), self.positions.start);
        let cluster =
            |other: u32| Some(home(other)).filter(|home| self.positions.contains(home)).map(|home| home - start);
        against.tally(self.refiner.level.negative, self.members[at as usize], &mut List::default(), cluster);
        against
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
            if let Some(facets) = self.refiner.facets {
                nodes[next..][..ends.len()].iter().for_each(|&node| facets.sizes.prefetch(node));
            }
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
    pub fn found(&self, at: u32, cut: S, homes: &[u32]) {
        let node = self.members[at as usize];
        self.clusters.found(at, self.refiner.level.sizes[node as usize], cut, self.volume);
        if let Some(exact) = self.exact() {
            exact.found(at, node, &self.against(at, &|other| homes[other as usize]));
        }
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
            |at, cut, _| self.found(at, cut, homes),
        );
    }

    /// The weight of some `arcs` of a `hub` to this community.
    pub fn inner_weight(&self, hub: u32, arcs: Range<usize>, homes: &[u32]) -> S {
        let mut list = List::default();
        self.refiner.level.rows.spell_part(hub, arcs, &mut list);
        let inner = list.span::<S>().entries().filter(|arc| self.positions.contains(&homes[arc.0 as usize]));
        inner.fold(S::ZERO, |cut, (_, weight)| cut + weight)
    }

    /// Those of the `members` whose turn it is. They may leave, so nobody can join them until the
    /// next turn, when the `previous` ones are offered again.
    pub fn take_turn(&self, members: &Range<u32>, previous: &[u32], sub_round: u32) -> Vec<u32> {
        previous.iter().for_each(|&at| self.clusters.set_open(at, true));
        let random = self.refiner.random.fork(u64::MAX - u64::from(self.positions.start));
        let cohorts = members.start / SUB_ROUNDS..members.end.div_ceil(SUB_ROUNDS);
        let turns = cohorts.map(|cohort| turn(random, cohort, sub_round));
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
    ) -> Proposals<S> {
        let (mut proposals, mut rivals) = (Vec::with_capacity(visits.1.len()), List::default());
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
                proposals.extend(self.choose(isa, at, homes, buffers, &mut rivals));
            },
        );
        Proposals { by_cluster: Bins::new(&proposals, |one| self.positions.start + one.join.cluster), rivals }
    }

    /// Draws among the `merged` clusters.
    #[inline(always)]
    fn choose(
        &self,
        isa: impl Isa,
        at: u32,
        homes: &[u32],
        buffers: &mut Buffers<S>,
        rivals: &mut Rivals<S>,
    ) -> Option<Proposal<S>> {
        let random = &mut self.refiner.random.fork((self.positions.start + at).into());
        if let Some(exact) = self.exact() {
            let first = buffers.merged.keys().iter().take(SOUGHT_EARLY);
            first.for_each(|&cluster| exact.prefetch(self.members[at as usize], cluster));
        }
        let (top, are_all_offered) = self.clusters.weigh(isa, at, buffers, 0);
        let join = self.clusters.choose(isa, at, buffers, top, self.refiner.theta, random);
        let join =
            if self.refiner.facets.is_some() { self.revise(at, join, homes, &buffers.merged, *random) } else { join }?;
        let first = rivals.len() as u32;
        if !are_all_offered {
            rivals.extend(buffers.merged.len(), |keys, sums| {
                let mut len = 0;
                for ((key, sum), &volume) in buffers.merged.span::<S>().entries().zip(&buffers.volumes) {
                    (keys[len], sums[len]) = (key, sum);
                    len += usize::from(volume == S::ZERO);
                }
                len
            });
        }
        Some(Proposal { at, join, rivals: (first, rivals.len() as u32) })
    }

    /// The `suggested` merge if the facets confirm it, and else another draw among the `merged` clusters.
    #[inline(never)]
    fn revise(
        &self,
        at: u32,
        suggested: Option<Join<S>>,
        homes: &[u32],
        merged: &List<S>,
        mut random: Stream,
    ) -> Option<Join<S>> {
        let (exact, node) = (self.exact()?, self.members[at as usize]);
        let against = &self.against(at, &|other| homes[other as usize]);
        let confirmed = suggested.filter(|&join| exact.confirms(at, node, join, against));
        confirmed.or_else(|| exact.choose(node, merged.span::<S>().entries(), against, &mut random))
    }

    pub fn admit_all(&self, proposals: &[Proposal<S>], rivals: &Rivals<S>, homes: &[AtomicU32]) {
        for proposals in proposals.chunks(BATCH) {
            if let Some(exact) = self.exact() {
                proposals.iter().for_each(|one| exact.prefetch(self.members[one.at as usize], one.join.cluster));
            }
            proposals.iter().for_each(|&proposal| self.admit(proposal, rivals, homes));
        }
    }

    /// Other tasks move nodes meanwhile, but never to or from this cluster.
    fn admit(&self, proposal: Proposal<S>, rivals: &Rivals<S>, homes: &[AtomicU32]) {
        let (Proposal { at, mut join, rivals: (first, end) }, clusters) = (proposal, &self.clusters);
        let (node, home) = (self.members[at as usize], self.positions.start + join.cluster);
        for (rival, weight) in rivals.span::<S>().part(first as usize..end as usize).entries() {
            join.weight += if homes[self.members[rival as usize] as usize].get() == home { weight } else { S::ZERO };
        }
        if cfg!(debug_assertions) {
            let mut list = List::default();
            let row = self.refiner.level.rows.row(node, &mut list).entries();
            let inside = row.filter(|&(other, _)| homes[other as usize].get() == home);
            assert!(inside.fold(S::ZERO, |sum, arc| sum + arc.1) == join.weight, "node {node} foresaw another weight");
        }
        let exact =
            self.exact().map(|exact| (exact, self.against(at, &|other| homes[other as usize].get()).to(join.cluster)));
        let gain = match &exact {
            Some((exact, against)) => exact.gain(node, join, *against),
            None => clusters.gain(join.cluster, join.weight, clusters.score_for(at)),
        };
        if gain >= 0.0 {
            clusters.join(at, join, self.volume);
            exact.inspect(|(exact, against)| exact.join(at, node, join.cluster, *against));
            homes[node as usize].set(home);
        }
    }

    /// Hubs go last. By then some neighbour has nearly always joined them, and they have no choice to make.
    pub fn visit_hub(&self, context: &Context<S>, at: u32, homes: &mut [u32]) {
        if !self.clusters.may_move(at) {
            return;
        }
        let (mut buffers, mut rivals) = (Buffers::default(), List::default());
        let hub = [self.members[at as usize]];
        let parts = hubs::tally_rows(context, self.refiner.level, &hub, homes, |_, sums| {
            let mut inner = List::default();
            inner.filter(Portable, sums, self.inner());
            inner
        });
        for part in parts.iter().flatten() {
            buffers.merged.filter(Portable, part.span::<S>(), Keep::all_but(NO_LABEL));
        }
        if let Some(proposal) = self.choose(Portable, at, homes, &mut buffers, &mut rivals) {
            self.admit(proposal, &rivals, atomic(homes));
        }
    }
}
