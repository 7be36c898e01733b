//! The cut of a level into the blocks that local moving schedules.

use super::context::{Grain, Level};
use crate::kernel::Weight;
use crate::parallel::Team;
use std::ops::Range;

/// Runs of nodes with about equal work, and the hubs, which belong to no run.
pub(super) struct Blocks {
    pub runs: Vec<Range<u32>>,
    pub hubs: Vec<u32>,
    pub highest_degree: usize,
    /// Nodes plus arcs in a run, roughly.
    pub work: usize,
}

impl Blocks {
    /// No run has more than `grain.block_nodes` nodes.
    pub fn cut<W: Weight>(team: &Team, level: &Level<W>, grain: &Grain) -> Self {
        let (rows, hub_degree) = (level.rows, level.hub_degree(grain));
        // A small level gets smaller blocks, so that its sub-rounds still have work for 64 cores.
        let target = (level.work() / (grain.sub_rounds * 64)).max(grain.least_block).clamp(1, grain.block);
        let parts = team.ranges(level.nodes(), |nodes| {
            let (mut runs, mut hubs) = (Vec::new(), Vec::new());
            let (mut first, mut work, mut highest) = (nodes.start as u32, 0, 0);
            for node in nodes.start as u32..nodes.end as u32 {
                let degree = rows.degree(node);
                (work, highest) = (work + degree + 1, highest.max(degree));
                if degree > hub_degree {
                    hubs.push(node);
                    runs.extend((first < node).then_some(first..node));
                    (first, work) = (node + 1, 0);
                } else if work >= target || node as usize + 1 == nodes.end.min(first as usize + grain.block_nodes) {
                    runs.push(first..node + 1);
                    (first, work) = (node + 1, 0);
                }
            }
            (runs, hubs, highest)
        });
        let (runs, hubs, highest): (Vec<_>, Vec<_>, Vec<_>) = parts.into_iter().collect();
        let highest_degree = highest.into_iter().fold(0, usize::max);
        Self { runs: runs.concat(), hubs: hubs.concat(), highest_degree, work: target }
    }

    /// Whether most nodes have several neighbours beyond their block, judged by the first of each.
    pub fn are_scattered<W: Weight>(&self, level: &Level<W>) -> bool {
        const SAMPLE: usize = 256;
        const SEVERAL: usize = 4;
        let sample = self.runs.iter().step_by(self.runs.len().div_ceil(SAMPLE).max(1));
        let is_scattered = |run: &&Range<u32>| {
            let mut far =
                level.rows.row(run.start).targets().filter(|target| target.abs_diff(run.start) as usize > run.len());
            far.nth(SEVERAL - 1).is_some()
        };
        4 * sample.clone().filter(is_scattered).count() > 3 * sample.len()
    }
}
