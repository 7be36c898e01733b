//! What all refinement of a level shares.

use super::facets::Facets;
use crate::leiden::level::Level;
use crate::model::Prices;
use crate::runtime::Stream;
use crate::simd::Sum;

#[derive(Clone, Copy)]
pub(super) struct Refiner<'a, S: Sum> {
    pub level: &'a Level<'a, S>,
    pub prices: Prices,
    pub facets: Option<&'a Facets<'a>>,
    pub theta: f64,
    pub hub_degree: usize,
    pub giant_work: usize,
    pub random: Stream,
}
