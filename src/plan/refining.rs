//! What refinement does differently on a level that starts from singletons.

use super::{Plan, Rule};
use crate::model::Model;

const HIGH_DEGREE: usize = 4;
const DENSE_MEMBERS: usize = 256;
const DENSE_DEGREE: usize = 8;
const LONE_SHARE: f64 = 0.125;
const LEAST_DEGREE: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Refining {
    pub seeds_cores: bool,
    pub favours_clusters: bool,
    pub deals_parts: bool,
}

impl Plan {
    pub fn refining(&self, model: &Model, from_singletons: bool) -> Refining {
        let has = |rule| from_singletons && model.sizes_are_degrees() && self.has(rule);
        Refining { seeds_cores: has(Rule::Cores), favours_clusters: has(Rule::Clusters), deals_parts: has(Rule::Parts) }
    }
}

impl Refining {
    /// The inner degree from which a member of a community with these `members` and inner `arcs` goes first.
    pub fn core_degree(&self, members: usize, arcs: usize) -> Option<u32> {
        let degree = (self.seeds_cores && members >= DENSE_MEMBERS).then(|| arcs / members);
        degree.filter(|&degree| degree >= DENSE_DEGREE).map(|degree| (HIGH_DEGREE * degree) as u32)
    }

    pub fn lone_share(&self, members: usize, arcs: usize) -> f64 {
        if self.favours_clusters && arcs >= DENSE_DEGREE * members { LONE_SHARE } else { 1.0 }
    }

    /// Whether a giant community may be dealt into that many parts.
    pub fn may_deal(&self, parts: usize, members: usize, work: usize) -> bool {
        parts * LEAST_DEGREE * members <= work
    }
}
