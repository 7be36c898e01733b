//! The refinement of a run of communities by one worker.
//!
//! The rows are read once, to keep the arcs inside each community; merging then stays in the cache.
//! All the communities of a task go through each loop together, so tiny ones cost no more per node
//! than large ones.

use super::facets::Facets;
use super::merge::{ALONE, Clusters, Draw, Join};
use super::refiner::Refiner;
use crate::kernel::{Isa, Keep, Lookup, NO_LABEL};
use crate::leiden::context::Buffers;
use crate::leiden::keyed::Keyed;
use crate::rows::{BATCH, BATCH_ARCS, Limits, List, NO_NODE, Span};
use crate::runtime::{Arena, Stream, prefetch};
use crate::simd::{Sum, Weight};
use parking_lot::Mutex;
use std::hint::select_unpredictable;
use std::ops::Range;

/// Rows up to this length are added up in place, without the neighbour table.
const SHORT_ROW: usize = super::merge::FEW;
/// How many visits ahead a row is prefetched.
const AHEAD: usize = 4;
/// Rows up to this length are added up whole. So are coarse rows, which
/// may have several arcs to one singleton.
const PLAIN_ROW: usize = 16;

/// A community of the task. One that the task leaves alone has no positions.
#[derive(Clone, Default)]
struct Community<S> {
    positions: Range<u32>,
    volume: S,
    work: usize,
}

impl<S> Community<S> {
    #[inline(always)]
    fn is_refined(&self) -> bool {
        self.positions.end - self.positions.start > 1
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
    tallies: Tallies<S>,
}

/// With facets: a visited node's positive and negative weights by cluster, and its row of negative arcs.
#[derive(Default)]
struct Tallies<S> {
    weights: Keyed,
    against: Keyed,
    row: List<S>,
}

/// A `node`, its position in the task, and the state that it finds. These are copies, as what the loop of the merges
/// lends out cannot stay in its registers.
struct Visit<'a, W: Weight> {
    at: u32,
    node: u32,
    row: Span<'a, W>,
    community: &'a Community<W::Sum>,
    clusters: Clusters<'a, W::Sum>,
    homes: &'a [u32],
    random: Stream,
}

/// The arcs of a `row`, with the cluster of each target.
fn by_home<'a, W: Weight>(row: Span<'a, W>, homes: &'a [u32]) -> impl Iterator<Item = (u32, W::Sum)> + 'a {
    row.entries().map(|(other, weight)| (homes[other as usize] & !ALONE, weight))
}

/// A run of communities.
pub(super) struct Task<'a, S: Sum> {
    pub refiner: &'a Refiner<'a, S>,
    /// The position of each node of the level.
    pub positions: &'a [u32],
    /// The position at which each community begins, and the end of the last.
    pub starts: &'a [u32],
    /// The communities that are left to the whole team.
    pub giants: &'a Mutex<Vec<Range<u32>>>,
    pub arena: &'a Arena,
}

impl<S: Sum> Task<'_, S> {
    /// Makes each cluster a run of the task's `members`, and marks it in `heads`.
    #[inline(always)]
    pub fn run<W: Weight<Sum = S>>(
        &self,
        isa: impl Isa,
        members: &mut [u32],
        heads: &mut [u8],
        buffers: &mut Buffers<S>,
        scratch: &mut Scratch<S>,
    ) {
        let mut starts = self.starts;
        if let [.., start, end] = *starts
            && (end - start) as usize > self.refiner.giant_work / 2
        {
            self.giants.lock().push(start..end);
            starts = &starts[..starts.len() - 1];
        }
        let len = (starts[starts.len() - 1] - starts[0]) as usize;
        if len < starts.len() {
            return;
        }
        let (members, heads) = (&mut members[..len], &mut heads[..len]);
        self.measure(starts, members, heads, scratch);
        self.keep_inner_arcs::<W>(isa, members, buffers, scratch);
        self.refiner.facets.inspect(|facets| self.found_exactly(facets, members, scratch));
        self.merge::<W>(isa, members, buffers, scratch);
        sort_by_home(members, heads, scratch);
    }

    /// Finds the totals of the communities, and leaves the giants to the team.
    fn measure(&self, starts: &[u32], members: &[u32], heads: &[u8], scratch: &mut Scratch<S>) {
        let Refiner { level, hub_degree, giant_work, .. } = *self.refiner;
        let Scratch { communities, community_of, homes: degrees, .. } = scratch;
        communities.clear();
        communities
            .extend(starts.windows(2).map(|ends| Community { positions: ends[0]..ends[1], ..Community::default() }));
        community_of.resize(members.len(), 0);
        degrees.resize(members.len(), 0);
        level.rows.degrees(members, degrees);
        let mut next = 0;
        for (at, ((&head, &degree), index)) in heads.iter().zip(&*degrees).zip(community_of).enumerate() {
            if let Some(&later) = members.get(at + 8 * AHEAD) {
                prefetch(level.sizes, later as usize);
            }
            next += u32::from(head);
            *index = next - 1;
            let community = &mut communities[*index as usize];
            community.volume += level.sizes[members[at] as usize];
            community.work += 1 + if degree as usize > hub_degree { giant_work } else { degree as usize };
        }
        for community in
            communities.iter_mut().filter(|community| community.work > giant_work && community.is_refined())
        {
            self.giants.lock().push(std::mem::take(&mut community.positions));
        }
    }

    #[inline(always)]
    fn keep_inner_arcs<W: Weight<Sum = S>>(
        &self,
        isa: impl Isa,
        members: &[u32],
        buffers: &mut Buffers<S>,
        scratch: &mut Scratch<S>,
    ) {
        let Self { refiner: &Refiner { level, prices, .. }, positions, arena, .. } = *self;
        let Scratch { communities, community_of, inner, inner_starts, clusters, order, homes: wanted, .. } = scratch;
        let origin = self.starts[0];
        for ((wanted, &node), &community) in wanted.iter_mut().zip(members).zip(&*community_of) {
            *wanted = select_unpredictable(communities[community as usize].is_refined(), node, NO_NODE);
        }
        clusters.resize(members.len() * Clusters::<S>::WORDS, S::ZERO);
        let clusters = Clusters::new(clusters, prices);
        let kept = communities.iter().filter(|community| community.is_refined());
        inner.clear();
        inner.reserve::<W>(arena, kept.map(|community| community.work).sum());
        inner_starts.resize(members.len() + 1, 0);
        order.resize(members.len(), 0);
        let (communities, community_of, slots) = (&communities[..], &community_of[..members.len()], &mut order[..]);
        let (Buffers { arcs, .. }, mut first, mut movable) = (buffers, 0, 0);
        let (mut ends, mut cuts) = ([0; BATCH], [S::ZERO; BATCH]);
        while first < members.len() {
            let ends =
                arcs.decode(level.rows, &wanted[first..], Limits { arcs: BATCH_ARCS, ..Limits::NONE }, &mut ends);
            let (rows, batch) = ((arcs.look_up::<W>(isa, Lookup::of(positions)), ends), first..first + ends.len());
            let owners = community_of[batch.clone()].iter().map(|&index| &communities[index as usize]);
            let keeps = owners.clone().map(|community| Keep::within(&community.positions, origin));
            inner.filter_rows(isa, rows, keeps, (&mut inner_starts[first + 1..], &mut cuts));
            for ((at, community), &cut) in batch.clone().zip(owners).zip(&cuts) {
                slots[movable] = at as u32;
                let size = level.sizes[members[at] as usize];
                movable += usize::from(clusters.found(at as u32, size, cut, community.volume));
            }
            first = batch.end;
        }
        order.truncate(movable);
    }

    /// The position in the task of a `node`, if it is in this `community`.
    fn place(&self, node: u32, community: &Community<S>) -> Option<u32> {
        Some(self.positions[node as usize]).filter(|at| community.positions.contains(at)).map(|at| at - self.starts[0])
    }

    /// Tests the singletons again with their `facets`.
    #[inline(never)]
    fn found_exactly(&self, facets: &Facets, members: &[u32], scratch: &mut Scratch<S>) {
        let (Refiner { level, prices, .. }, origin) = (*self.refiner, self.starts[0]);
        let Scratch { communities, clusters, order, tallies: Tallies { against, row, .. }, .. } = scratch;
        let clusters = Clusters::new(clusters, prices);
        order.clear();
        for (number, community) in (facets.community_at(origin)..).zip(&*communities).filter(|each| each.1.is_refined())
        {
            let exact = facets.of(number, &clusters, origin);
            for at in community.positions.start - origin..community.positions.end - origin {
                members.get(at as usize + 2 * AHEAD).inspect(|&&later| facets.sizes.prefetch(later));
                against.tally(level.negative, members[at as usize], row, |other| self.place(other, community));
                exact.found(at, members[at as usize], against);
                order.extend(clusters.may_move(at).then_some(at));
            }
        }
    }

    #[inline(always)]
    fn merge<W: Weight<Sum = S>>(
        &self,
        isa: impl Isa,
        members: &[u32],
        buffers: &mut Buffers<S>,
        scratch: &mut Scratch<S>,
    ) {
        let Refiner { level, prices, facets, theta, random, .. } = *self.refiner;
        let first = facets.map_or(0, |facets| facets.community_at(self.starts[0]));
        let (origin, may_repeat) = (self.starts[0], level.rows.may_repeat());
        let Scratch { communities, community_of, inner, inner_starts, clusters, homes, weights, order, keys, tallies } =
            scratch;
        let (len, inner, mut random) = (community_of.len(), inner.span::<W>(), random.fork(origin.into()));
        homes.clear();
        homes.extend(ALONE..ALONE + len as u32);
        weights.resize(len, S::ZERO);
        let (homes, weights, clusters) = (
            &mut homes[..len],
            &mut weights[..len],
            Clusters::new(&mut clusters[..len * Clusters::<S>::WORDS], prices),
        );
        random.shuffle(order);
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
            let join = if row.len() <= SHORT_ROW {
                let (score, mut draw) = (clusters.score_for(at), Draw::new(&mut offers, theta));
                for (home, (other, weight)) in few.iter_mut().zip(row.entries()) {
                    *home = homes[other as usize] & !ALONE;
                    weights[*home as usize] += weight;
                }
                for &home in &few[..row.len()] {
                    let weight = std::mem::take(&mut weights[home as usize]);
                    draw.offer(home, weight, clusters.gain(home, weight, score));
                }
                draw.pick(&mut random)
            } else {
                keys.resize(keys.len().max(row.len()).max(PLAIN_ROW), 0);
                isa.gather(Lookup::of(homes), row.keys(), keys);
                buffers.merged.clear();
                let top = if may_repeat || row.len() <= PLAIN_ROW {
                    keys[..PLAIN_ROW].iter_mut().for_each(|home| *home &= !ALONE);
                    keys[PLAIN_ROW..row.len().max(PLAIN_ROW)].iter_mut().for_each(|home| *home &= !ALONE);
                    buffers.tally.merge(isa, row.with_keys(keys), NO_LABEL, S::ZERO, len, &mut buffers.merged);
                    clusters.weigh(isa, at, buffers, 0).0
                } else {
                    clusters.weigh_row(isa, at, row.with_keys(keys), theta, buffers)
                };
                clusters.choose(isa, at, buffers, top, theta, &mut random)
            };
            let join = match (facets, join) {
                (Some(facets), _) => {
                    let (number, node) = (first + community_of[at as usize] as usize, members[at as usize]);
                    let visit = Visit { at, node, row, community, clusters, homes, random: Stream::new(random.bits()) };
                    self.merge_exactly((facets, number), visit, join, tallies)
                }
                (None, Some(join)) => {
                    if cfg!(debug_assertions) {
                        clusters.check(at, join, by_home(row, homes));
                    }
                    clusters.join(at, join, community.volume);
                    Some(join)
                }
                (None, None) => None,
            };
            if let Some(join) = join {
                (homes[at as usize], homes[join.cluster as usize]) = (join.cluster, join.cluster);
            }
        }
    }

    /// Makes the `suggested` merge if the `facets` of the community with that `number` confirm it, and else draws
    /// again from the `row`.
    #[inline(never)]
    fn merge_exactly<W: Weight<Sum = S>>(
        &self,
        (facets, number): (&Facets, usize),
        Visit { at, node, row, community, clusters, homes, mut random }: Visit<W>,
        suggested: Option<Join<S>>,
        Tallies { weights, against, row: negative }: &mut Tallies<S>,
    ) -> Option<Join<S>> {
        let exact = facets.of(number, &clusters, self.starts[0]);
        let home = |other: u32| Some(homes[self.place(other, community)? as usize] & !ALONE);
        against.tally(self.refiner.level.negative, node, negative, home);
        let join = suggested.filter(|&join| exact.confirms(at, node, join, against)).or_else(|| {
            weights.fill(by_home(row, homes));
            exact.choose(node, weights.sums(), against, &mut random)
        })?;
        clusters.join(at, join, community.volume);
        exact.join(at, node, join.cluster, against.to(join.cluster));
        Some(join)
    }
}

/// Makes each cluster a run of `members`, and marks where it begins.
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
