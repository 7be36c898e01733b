//! The cut of a level into blocks, and of a round into sub-rounds.

use super::level::Level;
use crate::plan::Grain;
use crate::rows::List;
use crate::runtime::{Stream, Team};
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
        let highest_degree = highest.into_iter().fold(0, usize::max);
        Self { runs: runs.concat(), hubs: hubs.concat(), highest_degree }
    }

    /// Whether most nodes have several neighbours beyond their block, judged by the first of each.
    pub fn are_scattered<S: Sum>(&self, level: &Level<S>) -> bool {
        const SAMPLE: usize = 256;
        const SEVERAL: usize = 4;
        let (sample, mut list) = (self.runs.iter().step_by(self.runs.len().div_ceil(SAMPLE).max(1)), List::default());
        let is_scattered = |run: &&Range<u32>| {
            let targets = level.rows.row(run.start, &mut list).keys().iter();
            targets.filter(|target| target.abs_diff(run.start) as usize > run.len()).nth(SEVERAL - 1).is_some()
        };
        4 * sample.clone().filter(is_scattered).count() > 3 * sample.len()
    }
}

/// Deals the `runs` at random into sub-rounds of `size` each. Those of a sub-round are independent, and
/// keep the order in which they lie.
pub(super) fn deal(runs: &[Range<u32>], size: usize, random: Stream) -> Vec<Vec<Range<u32>>> {
    let mut turns = vec![0; runs.len()];
    for (place, run) in random.permutation(runs.len()).into_iter().enumerate() {
        turns[run as usize] = place / size;
    }
    let mut sub_rounds = vec![Vec::new(); runs.len().div_ceil(size)];
    runs.iter().zip(turns).for_each(|(run, turn)| sub_rounds[turn].push(run.clone()));
    sub_rounds
}

/// A range of nodes or positions, as one of indices.
pub(super) fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}
