//! Whether each arc has a mirror, without a lookup for each.

use super::Graph;
use crate::runtime::mix;
use rayon::prelude::*;
use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

/// A fingerprint of an arc that its mirror cancels. Summed over a list of arcs, it is 0 when the list is
/// symmetric, and otherwise with a chance of about 2^-64. Each process draws a key, so that no list can be
/// made to pass. Memory safety does not rest on it, as the engine checks or clamps every index.
#[derive(Clone, Copy)]
pub(crate) struct Skew(u64);

impl Skew {
    pub fn of_process() -> Self {
        static KEY: LazyLock<u64> = LazyLock::new(|| RandomState::new().hash_one(0));
        Self(*KEY)
    }

    #[inline(always)]
    pub fn of(self, source: u32, target: u32, weight_bits: u64) -> u64 {
        let pair = mix((u64::from(source.min(target)) << 32 | u64::from(source.max(target))) ^ self.0);
        let print = if weight_bits == 0 { pair } else { mix(pair ^ weight_bits) };
        // Masks, as AVX2 has no product of this width.
        (print & u64::from(source < target).wrapping_neg())
            .wrapping_sub(print & u64::from(source > target).wrapping_neg())
    }
}

/// Says which arc is the first to lack a mirror of its weight. The rows must be sorted.
pub(super) fn first_fault(graph: &Graph) -> Option<String> {
    let fault = |node: u32, (target, weight): (u32, f64)| match graph.weight_between(target, node) {
        None => Some(format!("the arc {node}→{target} has no mirror")),
        Some(other) if other != weight => {
            Some(format!("the arc {node}→{target} weighs {weight} and its mirror {other}"))
        }
        Some(_) => None,
    };
    (0..graph.nodes() as u32)
        .into_par_iter()
        .find_map_first(|node| graph.neighbours(node).find_map(|arc| fault(node, arc)))
}
