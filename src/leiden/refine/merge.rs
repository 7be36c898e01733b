//! One step of `MergeNodesSubset`: the two well-connectedness tests and the θ-weighted choice.

use crate::kernel::{Isa, Keep, NO_LABEL, Score, gather_shared};
use crate::leiden::context::Buffers;
use crate::model::{Gain, Prices};
use crate::rows::Span;
use crate::runtime::{Relaxed, Stream, atomic, prefetch};
use crate::simd::{Sum, Weight};
use std::hint::select_unpredictable as select;

/// Marks a cluster that is still a singleton.
pub(super) const ALONE: u32 = 1 << 31;

/// Clusters, each kept at the position of the node that founded it.
pub(super) struct Clusters<'a, S: Sum> {
    /// For each cluster: its volume, its weight to the rest of the community, and 1 once another
    /// node has joined the founder, which then stays where it is.
    states: &'a [[S::Atomic; 3]],
    /// The volume of a cluster that may be joined, and otherwise 0.
    offered: &'a [S::Atomic],
    prices: Prices,
}

// A derived copy would ask that of the atomics too.
impl<S: Sum> Copy for Clusters<'_, S> {}

impl<S: Sum> Clone for Clusters<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

/// A cluster to join, and the node's weight to it.
#[derive(Clone, Copy, Default)]
pub(super) struct Join<S> {
    pub cluster: u32,
    pub weight: S,
}

impl<S: Sum> Join<S> {
    const STAY: Self = Self { cluster: u32::MAX, weight: S::ZERO };
}

impl<'a, S: Sum> Clusters<'a, S> {
    /// The words of memory that a cluster needs.
    pub const WORDS: usize = 4;

    pub fn new(memory: &'a mut [S], prices: Prices) -> Self {
        let len = memory.len() / Self::WORDS;
        let (offered, states) = atomic::<S::Atomic>(memory).split_at(len);
        Self { states: &states.as_chunks().0[..len], offered, prices }
    }

    #[inline(always)]
    pub fn prefetch(&self, at: u32) {
        prefetch(self.states, at as usize);
    }

    #[inline(always)]
    pub fn volume(&self, at: u32) -> S {
        self.states[at as usize][0].get()
    }

    /// The weight from a cluster to the rest of its community.
    #[inline(always)]
    pub fn cut(&self, at: u32) -> S {
        self.states[at as usize][1].get()
    }

    #[inline(always)]
    pub fn is_offered(&self, at: u32) -> bool {
        self.offered[at as usize].get() != S::ZERO
    }

    /// What the singleton `at` gains from other clusters.
    #[inline(always)]
    pub fn score_for(&self, at: u32) -> Gain {
        self.prices.merging(self.volume(at))
    }

    /// Sets a cluster, and offers it if it is well connected to its community, whose volume is `whole`.
    /// Returns whether it is.
    #[inline(always)]
    fn set(&self, at: u32, state @ [volume, cut, _]: [S; 3], whole: S) -> bool {
        self.states[at as usize].iter().zip(state).for_each(|(cell, value)| cell.set(value));
        let is_well_connected = self.prices.is_well_connected(cut, volume, whole);
        self.offered[at as usize].set(select(is_well_connected, volume, S::ZERO));
        is_well_connected
    }

    /// Makes a singleton. Returns whether it is well connected and has a neighbour to join.
    #[inline(always)]
    pub fn found(&self, at: u32, size: S, cut: S, whole: S) -> bool {
        self.set(at, [size, cut, S::ZERO], whole) & (cut != S::ZERO)
    }

    #[inline(always)]
    pub fn is_joined(&self, at: u32) -> bool {
        self.states[at as usize][2].get() != S::ZERO
    }

    /// Whether this is a well-connected singleton with a neighbour to join.
    #[inline(always)]
    pub fn may_move(&self, at: u32) -> bool {
        !self.is_joined(at) & self.is_offered(at) & (self.cut(at) != S::ZERO)
    }

    /// Withdraws a cluster from the offer, or puts it back.
    #[inline(always)]
    pub fn set_open(&self, at: u32, is_open: bool) {
        self.offered[at as usize].set(select(is_open, self.volume(at), S::ZERO));
    }

    /// Negative if the cluster is not offered, or the `weight` to it is 0.
    #[inline(always)]
    pub fn gain(&self, cluster: u32, weight: S, score: Gain) -> f64 {
        let (weight, volume) = (weight.into() as i64, self.offered[cluster as usize].get());
        // All ones if either is 0. The compiler would turn a select into branches.
        let closed = ((weight - 1) | (volume.into() as i64 - 1)) >> 63;
        score.of((weight | closed) as f64, volume.real())
    }

    #[inline(always)]
    pub fn join(&self, at: u32, Join { cluster, weight }: Join<S>, whole: S) {
        let cut = |at: u32| self.cut(at) - weight;
        self.set(cluster, [self.volume(cluster) + self.volume(at), cut(cluster) + cut(at), S::ONE], whole);
    }

    /// Recomputes the gain of a join from the node's `row`, which is keyed by cluster.
    pub fn check(&self, at: u32, join: Join<S>, row: impl Iterator<Item = (u32, S)>) {
        let weight = row.filter(|&(cluster, _)| cluster == join.cluster).fold(S::ZERO, |sum, arc| sum + arc.1);
        assert!(weight == join.weight, "a node foresaw another weight to its cluster");
        assert!(self.gain(join.cluster, weight, self.score_for(at)) >= 0.0, "a merge loses quality");
    }

    /// Looks up the `merged` clusters from `first` on. Returns the highest gain that they offer the
    /// singleton `at`, from 0 up, and whether all are offered.
    #[inline(always)]
    pub fn weigh(&self, isa: impl Isa, at: u32, buffers: &mut Buffers<S>, first: usize) -> (f64, bool) {
        let Buffers { merged, volumes, .. } = buffers;
        volumes.resize(volumes.len().max(merged.len()), S::ZERO);
        let volumes = &mut volumes[first..merged.len()];
        gather_shared(self.offered, &merged.keys()[first..], volumes);
        isa.highest(&merged.sums()[first..], volumes, self.score_for(at))
    }

    /// Adds a `row` that is keyed by cluster up into `merged`, and [weighs](Self::weigh) it. The clusters
    /// marked `ALONE` need no adding up, and are left out if none has a chance.
    #[inline(always)]
    pub fn weigh_row<W: Weight<Sum = S>>(
        &self,
        isa: impl Isa,
        at: u32,
        row: Span<W>,
        theta: f64,
        buffers: &mut Buffers<S>,
    ) -> f64 {
        let Buffers { tally, merged, kept, .. } = buffers;
        kept.clear();
        kept.filter(isa, row, Keep::within(&(0..ALONE), 0));
        tally.merge(isa, kept.span::<W>(), NO_LABEL, S::ZERO, self.offered.len(), merged);
        let (top, first) = (self.weigh(isa, at, buffers, 0).0, buffers.merged.len());
        if top - REACH * theta > row.heaviest().real() {
            return top;
        }
        buffers.merged.filter_with_weights(isa, row, Keep::within(&(ALONE..u32::MAX), ALONE));
        top.max(self.weigh(isa, at, buffers, first).0)
    }

    /// Draws among the `merged` clusters, which have been weighed and gain `top` at most.
    #[inline(always)]
    pub fn choose(
        &self,
        isa: impl Isa,
        at: u32,
        buffers: &mut Buffers<S>,
        top: f64,
        theta: f64,
        random: &mut Stream,
    ) -> Option<Join<S>> {
        let Buffers { merged, volumes, kept: near_top, .. } = buffers;
        let (keys, sums, volumes, score) = (merged.keys(), merged.sums(), &volumes[..merged.len()], self.score_for(at));
        // Only the clusters near the top gain have a chance, so the others are not even listed.
        near_top.clear();
        near_top.above(isa, sums, volumes, score, (top - REACH * theta).max(0.0));
        let option = |at: usize| match near_top.keys().get(at).map(|&index| index as usize) {
            Some(index) => (
                Join { cluster: keys[index], weight: sums[index] },
                score.of(sums[index].real(), volumes[index].real()),
            ),
            None => (Join::STAY, 0.0),
        };
        pick(near_top.len() + usize::from(top <= REACH * theta), option, top, theta, random)
    }
}

/// `exp(-REACH)` is below the resolution of a random number.
const REACH: f64 = 37.0;

/// The most clusters in a [`Draw`].
pub(super) const FEW: usize = 8;

/// A draw among staying alone, at gain 0, and a few clusters of non-negative gain, with odds
/// `exp(gain / theta)`.
pub(super) struct Draw<'a, S> {
    offers: &'a mut [(Join<S>, f64); 16],
    offered: usize,
    /// The indices of the `len` offers that have a real chance, and perhaps a few that have none. Each
    /// takes four bits, the latest the lowest. A list in memory would hold up the loads that follow.
    options: u64,
    len: usize,
    top: f64,
    theta: f64,
}

impl<'a, S: Sum> Draw<'a, S> {
    #[inline(always)]
    pub fn new(offers: &'a mut [(Join<S>, f64); 16], theta: f64) -> Self {
        offers[0] = (Join::STAY, 0.0);
        Self { offers, offered: 0, options: 0, len: 1, top: 0.0, theta }
    }

    #[inline(always)]
    pub fn offer(&mut self, cluster: u32, weight: S, gain: f64) {
        debug_assert!(self.offered < FEW);
        let (reach, at) = (REACH * self.theta, self.offered + 1);
        let least = self.top - reach;
        let has_chance = gain >= if least > 0.0 { least } else { 0.0 };
        (self.offers[at % 16], self.offered) = ((Join { cluster, weight }, gain), at);
        self.options = select(has_chance, self.options << 4 | at as u64, self.options);
        self.len = select(gain > self.top + reach, 0, self.len) + usize::from(has_chance);
        self.top = if gain > self.top { gain } else { self.top };
    }

    #[inline(always)]
    pub fn pick(self, random: &mut Stream) -> Option<Join<S>> {
        let option = |at: usize| self.offers[(self.options >> (4 * (self.len - 1 - at))) as usize % 16];
        pick(self.len, option, self.top, self.theta, random)
    }
}

/// The same as a [`Draw`], for any number of `offers` with their gains.
pub(super) fn draw<S: Sum>(
    offers: impl Iterator<Item = (Join<S>, f64)>,
    theta: f64,
    random: &mut Stream,
) -> Option<Join<S>> {
    let mut options: Vec<_> = offers.filter(|offer| offer.1 >= 0.0).chain([(Join::STAY, 0.0)]).collect();
    let top = options.iter().map(|option| option.1).fold(0.0, f64::max);
    options.retain(|option| option.1 >= top - REACH * theta);
    pick(options.len(), |at| options[at], top, theta, random)
}

/// Draws among `len` options, one of which has the `top` gain.
///
/// This is rejection sampling relative to the top gain: it is exact, cannot overflow, and needs no
/// exponential for the usual near-ties.
#[inline(always)]
fn pick<S: Sum>(
    len: usize,
    option: impl Fn(usize) -> (Join<S>, f64),
    top: f64,
    theta: f64,
    random: &mut Stream,
) -> Option<Join<S>> {
    loop {
        let (join, gain) = option(random.below(len));
        let (shortfall, chance) = (top - gain, random.unit());
        if shortfall <= theta * (1.0 - chance) || accepts(shortfall / theta, chance) {
            return (join.cluster != Join::<S>::STAY.cluster).then_some(join);
        }
    }
}

/// Whether `chance < exp(-x)`. The first terms of `exp(x)` settle most cases.
#[inline(always)]
fn accepts(x: f64, chance: f64) -> bool {
    chance * (1.0 + x * (1.0 + x * (0.5 + x / 6.0))) < 1.0 && chance < libm::exp(-x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Portable, Unit, Vectors, with_isa};

    const GAINS: [f64; 4] = [0.5, -0.25, 2.0, 1.0];
    const THETA: f64 = 0.7;

    /// `draw` chooses among four clusters with the `GAINS`.
    fn assert_exponential_odds(mut draw: impl FnMut(&mut Stream) -> Option<Join<u32>>) {
        let (mut random, mut counts) = (Stream::new(1), [0.0; 5]);
        for _ in 0..200_000 {
            counts[draw(&mut random).map_or(4, |join| join.cluster as usize)] += 1.0 / 200_000.0;
        }
        let odds = [GAINS[0], f64::NEG_INFINITY, GAINS[2], GAINS[3], 0.0].map(|gain| f64::exp(gain / THETA));
        for (count, odd) in counts.into_iter().zip(odds) {
            assert!((count - odd / odds.iter().sum::<f64>()).abs() < 0.004, "{counts:?}");
        }
        assert_eq!(counts[1], 0.0);
    }

    #[test]
    fn odds_follow_the_exponential_of_the_gain() {
        let mut options = Default::default();
        assert_exponential_odds(|random| {
            let mut draw = Draw::new(&mut options, THETA);
            (0..).zip(GAINS).for_each(|(cluster, gain)| draw.offer(cluster, 1, gain));
            draw.pick(random)
        });
    }

    #[test]
    fn so_do_those_of_a_long_row() {
        let mut memory = [0; 5 * Clusters::<u32>::WORDS];
        let (clusters, mut buffers) = (Clusters::new(&mut memory, Prices::new(0.25)), Buffers::default());
        // The last node, of size 1, has weight 3 to each of the others.
        for (at, size) in (0..).zip(GAINS.map(|gain| (4.0 * (3.0 - gain)) as u32).into_iter().chain([1])) {
            assert!(clusters.found(at, size, 1000, 36));
        }
        let row = Span::<u32>::new(&[0, ALONE | 1, 3, ALONE | 2, 0], &[1, 3, 3, 3, 2]);
        let top = clusters.weigh_row(Portable, 4, row, THETA, &mut buffers);
        assert_exponential_odds(|random| clusters.choose(Portable, 4, &mut buffers, top, THETA, random));
    }

    #[test]
    fn singletons_are_left_out_only_if_they_have_no_chance() {
        let mut memory = [0; 50 * Clusters::<u32>::WORDS];
        let clusters = Clusters::new(&mut memory, Prices::new(0.001));
        (0..50).for_each(|at| assert!(clusters.found(at, 1, 1000, 50)));
        let keys: Vec<u32> = (2..42).map(|at| ALONE | at).chain([1, 1]).collect();
        for vectors in Vectors::available() {
            for (theta, listed) in [(0.01, 1), (0.04, 41)] {
                let (row, mut buffers) = (Span::<Unit<u32>>::new(&keys, &[]), Buffers::default());
                let top = with_isa!(vectors, |isa| clusters.weigh_row(isa, 0, row, theta, &mut buffers));
                assert!((top - 1.999).abs() < 1e-12);
                assert!(buffers.merged.span::<u32>().entries().eq((1..=listed).map(|at| (at, 1 + u32::from(at == 1)))));
            }
        }
    }
}
