//! The tests of refinement where volumes have facets. The kernels keep the clusters by their plain volumes, and
//! suggest a merge; these steps decide which clusters are on offer, and whether the merge stands.

use super::merge::{Clusters, Join, draw};
use crate::kernel::Score;
use crate::leiden::keyed::Keyed;
use crate::model::{Prices, SharedVolumes, Volume, Volumes};
use crate::runtime::{Relaxed, Stream};
use crate::simd::Sum;
use std::sync::atomic::AtomicU64;

/// For all communities of a level.
pub(super) struct Facets<'a> {
    pub prices: Prices,
    pub theta: f64,
    /// See [`Plan::leeway`](crate::plan::Plan::leeway).
    pub leeway: Option<f64>,
    pub sizes: &'a Volumes,
    /// Where each community begins among the members, its label, and the volumes by label.
    pub starts: &'a [u32],
    pub labels: &'a [u32],
    pub wholes: &'a Volumes,
    /// By the position of each cluster's founder: its volume, and its negative weight to the rest of its community.
    pub volumes: SharedVolumes<'a>,
    pub against: &'a [AtomicU64],
}

/// One community, whose `clusters` count from the position `origin`.
pub(super) struct Exact<'a, S: Sum> {
    facets: &'a Facets<'a>,
    clusters: &'a Clusters<'a, S>,
    origin: u32,
    whole: Volume<'a>,
}

impl<'a> Facets<'a> {
    /// The number of the community that begins at a `position`.
    pub fn community_at(&self, position: u32) -> usize {
        self.starts.partition_point(|&start| start < position)
    }

    #[inline]
    pub fn of<S: Sum>(&'a self, community: usize, clusters: &'a Clusters<'a, S>, origin: u32) -> Exact<'a, S> {
        Exact { facets: self, clusters, origin, whole: self.wholes.get(self.labels[community]) }
    }
}

impl<S: Sum> Exact<'_, S> {
    /// Asks for the memory that the merge of a `node` with a `cluster` takes.
    #[inline(always)]
    pub fn prefetch(&self, node: u32, cluster: u32) {
        self.facets.sizes.prefetch(node);
        self.facets.volumes.prefetch(self.origin + cluster);
    }

    fn against(&self, at: u32) -> u64 {
        self.facets.against.get((self.origin + at) as usize).map_or(0, Relaxed::get)
    }

    /// Adds the size of a `node` to the cluster `at`, and offers that if it is well connected.
    #[inline]
    fn add(&self, at: u32, node: u32, against: u64) {
        let (Facets { prices, sizes, volumes, .. }, position) = (self.facets, self.origin + at);
        self.facets.against.get(position as usize).inspect(|slot| slot.set(against));
        volumes.change(position, sizes.get(node), true);
        let product = volumes.read(position, |part| sizes.form.product(part, self.whole) - sizes.form.square(part));
        let cut = self.clusters.cut(at).into() as i64 - against as i64;
        self.clusters.set_open(at, prices.surplus(cut, product).merging() >= 0.0);
    }

    /// Follows [`Clusters::found`] for a `node` with these negative weights inside its community.
    #[inline]
    pub fn found(&self, at: u32, node: u32, against: &Keyed) {
        self.add(at, node, against.total());
    }

    /// Follows [`Clusters::join`] for a `node` with that much negative weight to the `cluster`.
    #[inline]
    pub fn join(&self, at: u32, node: u32, cluster: u32, against: i64) {
        self.add(cluster, node, self.against(cluster) + self.against(at) - 2 * against as u64);
    }

    /// Negative if the cluster is not offered.
    #[inline]
    pub fn gain(&self, node: u32, Join { cluster, weight }: Join<S>, against: i64) -> f64 {
        let Facets { prices, sizes, volumes, .. } = self.facets;
        if !self.clusters.is_offered(cluster) {
            return -1.0;
        }
        let product = volumes.read(self.origin + cluster, |volume| sizes.form.product(sizes.get(node), volume));
        prices.surplus(weight.into() as i64 - against, product).merging()
    }

    /// Whether the `suggested` merge of the `node` that is `at` a position gains about as much as its estimate.
    #[inline]
    pub fn confirms(&self, at: u32, node: u32, suggested: Join<S>, against: &Keyed) -> bool {
        self.facets.leeway.is_some_and(|leeway| {
            let weight = suggested.weight.real();
            let estimate = self.clusters.score_for(at).of(weight, self.clusters.volume(suggested.cluster).real());
            self.gain(node, suggested, against.to(suggested.cluster)) >= (estimate - leeway * weight).max(0.0)
        })
    }

    /// Draws among the clusters to which the `node` has these positive `weights`.
    pub fn choose(
        &self,
        node: u32,
        weights: impl Iterator<Item = (u32, S)>,
        against: &Keyed,
        random: &mut Stream,
    ) -> Option<Join<S>> {
        let joins = weights.map(|(cluster, weight)| Join { cluster, weight });
        draw(joins.map(|join| (join, self.gain(node, join, against.to(join.cluster)))), self.facets.theta, random)
    }
}
