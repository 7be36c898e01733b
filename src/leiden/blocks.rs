//! The cut of a level into blocks.

use super::level::Level;
use crate::plan::Grain;
use crate::runtime::Team;
use crate::simd::Sum;
use std::ops::Range;

/// Runs of nodes with about equal work, and the hubs, which belong to no run.
pub(super) struct Blocks {
    pub runs: Vec<Range<u32>>,
    pub hubs: Vec<u32>,
    pub highest_degree: usize,
}

impl Blocks {
    /// No run has more than `grain.block_nodes` nodes.
    pub fn cut<S: Sum>(team: &Team, level: &Level<S>, grain: &Grain) -> Self {
        let (hub_degree, target) = (grain.hub_degree(level.shape()), grain.block_work(level.shape()));
        let parts = team.ranges(level.nodes(), |nodes| {
            let (mut runs, mut hubs) = (Vec::new(), Vec::new());
            let (mut first, mut work, mut highest) = (nodes.start as u32, 0, 0);
            level.rows.each_degree(nodes.clone(), |node, degree| {
                work += degree + 1;
                highest = highest.max(degree);
                if degree > hub_degree {
                    hubs.push(node);
                    runs.extend((first < node).then_some(first..node));
                    (first, work) = (node + 1, 0);
                } else if work >= target || node as usize + 1 == nodes.end.min(first as usize + grain.block_nodes) {
                    runs.push(first..node + 1);
                    (first, work) = (node + 1, 0);
                }
            });
            (runs, hubs, highest)
        });
        let (runs, hubs, highest): (Vec<_>, Vec<_>, Vec<_>) = parts.into_iter().collect();
        Self { runs: runs.concat(), hubs: hubs.concat(), highest_degree: highest.into_iter().fold(0, usize::max) }
    }
}

/// The `chosen` runs in the order in which they lie. Those of one sub-round are independent, so any will do.
pub(super) fn in_place_order(runs: &[Range<u32>], chosen: &[u32]) -> Vec<Range<u32>> {
    let mut chosen: Vec<_> = chosen.iter().map(|&run| runs[run as usize].clone()).collect();
    chosen.sort_unstable_by_key(|run| run.start);
    chosen
}

/// A range of nodes or positions, as one of indices.
pub(super) fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}
