//! The refinement of a run of communities by one worker.
//!
//! The rows are read once, to keep the arcs inside each community; merging then stays in the cache.
//! All the communities of a task go through each loop together, so tiny ones cost no more per node
//! than large ones.

use super::Refiner;
use super::merge::{ALONE, Clusters, Draw};
use super::parts::Whole;
use crate::engine::context::{Buffers, HIGH_DEGREE};
use crate::kernel::{Isa, Keep, List, NO_LABEL, Sum, Weight, Window, prefetch};
use crate::parallel::{Disjoint, Groups, atomic};
use parking_lot::Mutex;
use std::iter::repeat;
use std::ops::Range;

/// The most members and, roughly, arcs that are looked up together.
const BATCH: usize = 256;
const BATCH_ARCS: usize = 2048;
/// Rows up to this length are added up in place, without the neighbour table.
const SHORT_ROW: usize = super::merge::FEW;
/// How many visits ahead a row is prefetched.
const AHEAD: usize = 4;
/// Rows up to this length are added up whole, unless clusters are favoured. So are coarse rows, which
/// may have several arcs to one singleton.
const PLAIN_ROW: usize = 16;
/// A community is dense if it has this many members, and this many inner arcs for each.
const DENSE_MEMBERS: usize = 256;
const DENSE_DEGREE: usize = 8;
/// In a weighted community of any size with that many arcs, a node passes over the singletons if a cluster gains
/// more than this share of its heaviest arc. Otherwise one heavy arc often beats several to a cluster, and
/// the next level stays large.
const LONE_SHARE: f64 = 0.125;

/// A community of the task. One that the task leaves alone has no positions.
#[derive(Clone, Default)]
struct Community<S> {
    positions: Range<u32>,
    volume: S,
    work: usize,
    /// Whether the `LONE_SHARE` applies.
    favours_clusters: bool,
}

impl<S> Community<S> {
    #[inline(always)]
    fn is_refined(&self) -> bool {
        self.positions.end - self.positions.start > 1
    }

    /// The arcs inside it. `starts` has where those of each position begin, from `origin` on.
    #[inline(always)]
    fn inner_arcs(&self, origin: u32, starts: &[u32]) -> usize {
        (starts[(self.positions.end - origin) as usize] - starts[(self.positions.start - origin) as usize]) as usize
    }
}

/// All is indexed by position in the task.
#[derive(Default)]
pub(super) struct Scratch<S: Sum> {
    communities: Vec<Community<S>>,
    community_of: Vec<u32>,
    /// The arcs inside communities, and where each member's begin.
    inner: List<S>,
    inner_starts: Vec<u32>,
    clusters: Vec<S>,
    /// The cluster of each member, marked while the member is `ALONE` in it.
    homes: Vec<u32>,
    /// The weight to each cluster during a visit, and otherwise 0.
    weights: Vec<S>,
    order: Vec<u32>,
    /// The homes of a visited node's neighbours.
    keys: Vec<u32>,
}

pub(super) struct Task<'a, W: Weight> {
    refiner: Refiner<'a, W>,
    members: Disjoint<'a, u32>,
    heads: Disjoint<'a, u8>,
    giant_work: usize,
    /// The communities that are left to the whole team.
    giants: &'a Mutex<Vec<Range<u32>>>,
}

impl<'a, W: Weight> Task<'a, W> {
    pub fn new(
        refiner: Refiner<'a, W>,
        groups: &'a mut Groups,
        giant_work: usize,
        giants: &'a Mutex<Vec<Range<u32>>>,
    ) -> Self {
        let (members, heads) = (Disjoint::new(&mut groups.members), Disjoint::new(&mut groups.heads));
        Self { refiner, members, heads, giant_work, giants }
    }

    /// Refines the communities between the `starts`, or the part of a `whole` one.
    #[inline(always)]
    pub fn run(
        &self,
        isa: impl Isa,
        mut starts: &[u32],
        whole: Option<&Whole<W::Sum>>,
        buffers: &mut Buffers<W::Sum>,
        scratch: &mut Scratch<W::Sum>,
    ) {
        if let [.., start, end] = *starts
            && (end - start) as usize > self.giant_work / 2
            && whole.is_none()
        {
            self.giants.lock().push(start..end);
            starts = &starts[..starts.len() - 1];
        }
        let positions = starts[0] as usize..starts[starts.len() - 1] as usize;
        if positions.len() < starts.len() && whole.is_none() {
            return;
        }
        // SAFETY: each community, and so each position, belongs to one task.
        let (members, heads) = unsafe { (self.members.part(positions.clone()), self.heads.part(positions)) };
        self.measure(starts, members, heads, scratch);
        match whole {
            Some(whole) => scratch.communities[0].volume = whole.volume,
            None => self.leave_giants(&mut scratch.communities),
        }
        self.keep_inner_arcs(isa, starts[0], members, whole, buffers, scratch);
        self.merge(isa, starts[0], buffers, scratch);
        sort_by_home(members, heads, scratch);
    }

    #[inline(always)]
    fn measure(&self, starts: &[u32], members: &[u32], heads: &[u8], scratch: &mut Scratch<W::Sum>) {
        let (Refiner { level, hub_degree, .. }, Scratch { communities, community_of, .. }) = (self.refiner, scratch);
        communities.clear();
        communities
            .extend(starts.windows(2).map(|ends| Community { positions: ends[0]..ends[1], ..Community::default() }));
        community_of.resize(members.len(), 0);
        let mut next = 0;
        for (at, ((&node, &head), index)) in members.iter().zip(heads).zip(community_of).enumerate() {
            if let Some(&later) = members.get(at + 8 * AHEAD) {
                level.rows.prefetch_bounds(later);
                prefetch(level.sizes, later as usize);
            }
            next += u32::from(head);
            *index = next - 1;
            let (community, degree) = (&mut communities[*index as usize], level.rows.degree(node));
            community.volume += level.sizes[node as usize];
            community.work += 1 + if degree > hub_degree { self.giant_work } else { degree };
        }
    }

    #[inline(always)]
    fn leave_giants(&self, communities: &mut [Community<W::Sum>]) {
        for community in communities {
            if community.work > self.giant_work && community.is_refined() {
                self.giants.lock().push(std::mem::take(&mut community.positions));
            }
        }
    }

    #[inline(always)]
    fn keep_inner_arcs(
        &self,
        isa: impl Isa,
        origin: u32,
        members: &[u32],
        whole: Option<&Whole<W::Sum>>,
        buffers: &mut Buffers<W::Sum>,
        scratch: &mut Scratch<W::Sum>,
    ) {
        let Refiner { level, price, positions, arena, .. } = self.refiner;
        let Scratch { communities, community_of, inner, inner_starts, clusters, order, .. } = scratch;
        clusters.resize(members.len() * Clusters::<W::Sum>::WORDS, W::Sum::ZERO);
        let clusters = Clusters::new(clusters, price);
        let kept = communities.iter().filter(|community| community.is_refined());
        inner.clear();
        inner.reserve::<W>(arena, kept.map(|community| community.work).sum());
        inner_starts.resize(members.len() + 1, 0);
        order.resize(members.len(), 0);
        let (communities, community_of, slots) = (&communities[..], &community_of[..members.len()], &mut order[..]);
        let (Buffers { arcs, kept, .. }, mut first, mut movable) = (buffers, 0, 0);
        let (mut ends, mut cuts) = ([0; BATCH], [W::Sum::ZERO; BATCH]);
        while first < members.len() {
            let rows = (first..members.len()).map(
                #[inline(always)]
                |at| level.member_row(members, at).only_if(communities[community_of[at] as usize].is_refined()),
            );
            arcs.clear();
            let ends = arcs.push_rows(isa, rows, BATCH_ARCS, &mut ends);
            let (rows, batch) = ((arcs.look_up::<W>(isa, positions, Window::NONE), ends), first..first + ends.len());
            let owners = community_of[batch.clone()].iter().map(|&index| &communities[index as usize]);
            let keeps = owners.clone().map(|community| Keep::within(&community.positions, origin));
            inner.filter_rows(isa, rows, keeps, (&mut inner_starts[first + 1..], &mut cuts));
            if let Some(whole) = whole {
                kept.clear();
                kept.filter_rows(isa, rows, repeat(Keep::within(&whole.positions, 0)), (&mut [0; BATCH], &mut cuts));
            }
            for ((at, community), &cut) in batch.clone().zip(owners).zip(&cuts) {
                slots[movable] = at as u32;
                let size = level.sizes[members[at] as usize];
                movable += usize::from(clusters.found(at as u32, size, cut, community.volume));
            }
            first = batch.end;
        }
        order.truncate(movable);
    }

    #[inline(always)]
    fn merge(&self, isa: impl Isa, origin: u32, buffers: &mut Buffers<W::Sum>, scratch: &mut Scratch<W::Sum>) {
        let Refiner { price, theta, random, hastens, .. } = self.refiner;
        let Scratch { communities, community_of, inner, inner_starts, clusters, homes, weights, order, keys } = scratch;
        let (len, inner, mut random) = (community_of.len(), inner.span::<W>(), random.fork(origin.into()));
        homes.clear();
        homes.extend(ALONE..ALONE + len as u32);
        weights.resize(len, W::Sum::ZERO);
        let (homes, weights, clusters) = (
            &mut homes[..len],
            &mut weights[..len],
            Clusters::new(&mut clusters[..len * Clusters::<W::Sum>::WORDS], price),
        );
        random.shuffle(order);
        if hastens {
            high_degrees_first(order, origin, communities, community_of, inner_starts);
            for community in communities.iter_mut().filter(|community| !W::UNIT && community.is_refined()) {
                let arcs = community.inner_arcs(origin, inner_starts);
                community.favours_clusters = arcs >= DENSE_DEGREE * community.positions.len();
            }
        }
        let (order, inner_starts, community_of) = (&order[..], &inner_starts[..len + 1], &community_of[..]);
        let (communities, mut offers, mut few) = (&communities[..], Default::default(), [0; SHORT_ROW]);
        for (turn, &at) in order.iter().enumerate() {
            if let Some(&[near, .., far]) = order.get(turn + AHEAD..turn + 2 * AHEAD) {
                prefetch(inner_starts, far as usize);
                clusters.prefetch(far);
                inner.prefetch(inner_starts[near as usize] as usize);
            }
            if clusters.is_joined(at) {
                continue;
            }
            let row = inner.part(inner_starts[at as usize] as usize..inner_starts[at as usize + 1] as usize);
            let community = &communities[community_of[at as usize] as usize];
            let favours_clusters = !W::UNIT && !W::PACKED && community.favours_clusters;
            let join = if !favours_clusters && row.len() <= SHORT_ROW {
                let (own_price, mut draw) = (clusters.price_for(at), Draw::new(&mut offers, theta));
                for (home, (other, weight)) in few.iter_mut().zip(row.entries()) {
                    *home = homes[other as usize] & !ALONE;
                    weights[*home as usize] += weight;
                }
                for &home in &few[..row.len()] {
                    let weight = std::mem::take(&mut weights[home as usize]);
                    draw.offer(home, weight, clusters.gain(home, weight, own_price));
                }
                draw.pick(&mut random)
            } else {
                keys.resize(keys.len().max(row.len()).max(PLAIN_ROW), 0);
                isa.gather::<u32>(atomic(homes), Window::NONE, row.keys(), keys);
                buffers.merged.clear();
                let top = if W::PACKED || (!favours_clusters && row.len() <= PLAIN_ROW) {
                    keys[..PLAIN_ROW].iter_mut().for_each(|home| *home &= !ALONE);
                    keys[PLAIN_ROW..row.len().max(PLAIN_ROW)].iter_mut().for_each(|home| *home &= !ALONE);
                    buffers.tally.merge(isa, row.with_keys(keys), NO_LABEL, W::Sum::ZERO, len, &mut buffers.merged);
                    clusters.weigh(isa, at, buffers, 0).0
                } else {
                    let lone_share = if favours_clusters { LONE_SHARE } else { 1.0 };
                    clusters.weigh_row(isa, at, row.with_keys(keys), theta, lone_share, buffers)
                };
                clusters.choose(isa, at, buffers, top, theta, &mut random)
            };
            if let Some(join) = join {
                clusters.join(at, join, community.volume);
                (homes[at as usize], homes[join.cluster as usize]) = (join.cluster, join.cluster);
            }
        }
    }
}

/// Moves the members of dense communities that have a high degree there to the front of `order`. They
/// grow cores that the others join. In a uniform order, such a community falls into tiny clusters with
/// nearly all its arcs between them, and the next level costs as much as this one.
fn high_degrees_first<S>(
    order: &mut [u32],
    origin: u32,
    communities: &[Community<S>],
    community_of: &[u32],
    starts: &[u32],
) {
    let high_degree = |community: &Community<S>| {
        let members = community.positions.len();
        let degree = (members >= DENSE_MEMBERS).then(|| community.inner_arcs(origin, starts) / members);
        degree.filter(|&degree| degree >= DENSE_DEGREE).map(|degree| (HIGH_DEGREE * degree) as u32)
    };
    if communities.iter().any(|community| high_degree(community).is_some()) {
        let (high_degrees, mut front) = (communities.iter().map(high_degree).collect::<Vec<_>>(), 0);
        for turn in 0..order.len() {
            let at = order[turn] as usize;
            if high_degrees[community_of[at] as usize].is_some_and(|high| starts[at + 1] - starts[at] >= high) {
                order.swap(front, turn);
                front += 1;
            }
        }
    }
}

/// Makes each cluster a run of `members`, and marks where it begins.
#[inline(always)]
fn sort_by_home<S: Sum>(members: &mut [u32], heads: &mut [u8], scratch: &mut Scratch<S>) {
    let Scratch { homes, order: next, community_of: unsorted, .. } = scratch;
    homes.iter_mut().for_each(|home| *home &= !ALONE);
    next.clear();
    next.resize(members.len(), 0);
    homes.iter().for_each(|&home| next[home as usize] += 1);
    let mut start = 0;
    for slot in next.iter_mut() {
        if let Some(head) = heads.get_mut(start as usize) {
            *head = 1;
        }
        start += std::mem::replace(slot, start);
    }
    unsorted.copy_from_slice(members);
    for (&node, &home) in unsorted.iter().zip(homes.iter()) {
        members[next[home as usize] as usize] = node;
        next[home as usize] += 1;
    }
}
