//! The cut of a level into blocks.

use super::level::Level;
use crate::plan::Cut;
use crate::runtime::{Team, piece};
use crate::simd::Sum;
use std::ops::Range;

/// Runs of nodes with about equal work, and the nodes that belong to no run.
#[derive(Default)]
pub(super) struct Blocks {
    pub runs: Vec<Range<u32>>,
    /// Each would hold up a sub-round of runs, so they have sub-rounds of their own.
    pub long_rows: Vec<u32>,
    pub hubs: Vec<u32>,
    pub highest_degree: usize,
}

impl Blocks {
    pub fn cut<S: Sum>(team: &Team, level: &Level<S>, cut: Cut) -> Self {
        // A task ends its last run early, so it has several.
        let stride = Team::stride(level.nodes()).max(8 * cut.work * level.nodes() / level.shape().work().max(1));
        let parts = team.map(level.nodes().div_ceil(stride), |part, _| {
            let (nodes, mut part) = (piece(part, stride, level.nodes()), Self::default());
            let (mut first, mut cost) = (nodes.start as u32, 0);
            level.rows.each_degree(nodes.clone(), |node, degree| {
                cost += Cut::cost(degree);
                part.highest_degree = part.highest_degree.max(degree);
                if degree > cut.long_degree {
                    if degree > cut.hub_degree { &mut part.hubs } else { &mut part.long_rows }.push(node);
                    part.runs.extend((first < node).then_some(first..node));
                    (first, cost) = (node + 1, 0);
                } else if cost >= cut.full_cost || node as usize + 1 == nodes.end.min(first as usize + cut.most_nodes) {
                    part.runs.push(first..node + 1);
                    (first, cost) = (node + 1, 0);
                }
            });
            part
        });
        let mut blocks = Self::default();
        for part in parts {
            blocks.runs.extend(part.runs);
            blocks.long_rows.extend(part.long_rows);
            blocks.hubs.extend(part.hubs);
            blocks.highest_degree = blocks.highest_degree.max(part.highest_degree);
        }
        blocks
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
