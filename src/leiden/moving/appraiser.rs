//! The gains of moves where volumes have facets.

use crate::model::{Model, Prices, Volume, Volumes};

/// The weights that it is given are net of negative arcs.
#[derive(Clone, Copy)]
pub(super) struct Appraiser<'a> {
    prices: Prices,
    attraction: f64,
    /// See [`Plan::leeway`](crate::plan::Plan::leeway).
    pub leeway: f64,
    sizes: &'a Volumes,
    volumes: &'a Volumes,
}

impl<'a> Appraiser<'a> {
    pub fn new(model: &Model, leeway: f64, sizes: Option<&'a Volumes>, volumes: Option<&'a Volumes>) -> Option<Self> {
        Some(Self { prices: model.true_prices, attraction: model.attraction, leeway, sizes: sizes?, volumes: volumes? })
    }

    #[inline(always)]
    pub fn prefetch(&self, node: u32, community: u32) {
        self.sizes.prefetch(node);
        self.volumes.prefetch(community);
    }

    /// What a node gains from the rest of its `own` community.
    #[inline]
    pub fn staying(&self, node: u32, own: u32, weight: i64) -> f64 {
        let (form, size) = (self.sizes.form, self.sizes.get(node));
        self.prices.surplus(weight, form.product(size, self.volumes.get(own)) - form.square(size)).staying()
    }

    #[inline]
    pub fn joining(&self, node: u32, to: u32, weight: i64) -> f64 {
        self.prices.surplus(weight, self.sizes.form.product(self.sizes.get(node), self.volumes.get(to))).joining()
    }

    /// No gain of the node is above its positive weight to the community by more than this.
    #[inline]
    pub fn bonus(&self, node: u32) -> f64 {
        match self.sizes.get(node) {
            Volume::Pair([_, negative]) => self.attraction * negative as i64 as f64,
            Volume::List(_) => 0.0,
        }
    }
}
