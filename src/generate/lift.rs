//! A lift: a graph of any size with a real graph's degrees and locality.

use super::{Kind, Model, random_weight, require_share};
use crate::error::require;
use crate::graph::Ids;
use crate::graph::build::{RowBlock, RowSink};
use crate::monitor::report;
use crate::runtime::{Stream, map_tasks, piece};
use crate::{Graph, Monitor, Phase, Result};

#[derive(Clone)]
pub(super) struct Lift<'a> {
    base: Box<Graph<'a>>,
    copies: usize,
    crossing: f64,
}

impl<'a> Model<'a> {
    /// `copies` copies of `base`. An edge (u, v) joins u in copy i to v in copy i + s, modulo the
    /// copies, where the shift s is 0 except for the `crossing` share of the edges. Weights carry over.
    pub fn lift(base: &Graph<'a>, copies: usize, crossing: f64) -> Result<Self> {
        require_share("the crossing share", crossing)?;
        require(copies > 0, "the number of copies must be 1 or more")?;
        base.require_undirected("a lift")?;
        base.hold(base.budget(), "a lift", 0)?;
        Self::new(
            Kind::Lift(Lift { base: base.clone().into(), copies, crossing }),
            base.nodes().saturating_mul(copies) as u64,
            false,
        )
    }
}

impl Lift<'_> {
    /// Each row can be computed by itself, so they go straight to the sink.
    pub fn send<K: RowSink>(
        &self,
        mut sink: K,
        shifts: Stream,
        weights: Option<Stream>,
        monitor: &dyn Monitor,
    ) -> Result<K::Output> {
        const TASK_NODES: usize = 4096;
        let wave = 8 * rayon::current_num_threads();
        let (nodes, arcs) = (self.base.nodes() * self.copies, self.base.arcs() * self.copies);
        let weighted = weights.is_some() || self.base.is_weighted();
        sink.begin(nodes, arcs, weighted)?;
        let tasks = nodes.div_ceil(TASK_NODES);
        for first in (0..tasks).step_by(wave) {
            report(monitor, Phase::Build, first as u64, tasks as u64)?;
            let blocks = map_tasks(wave.min(tasks - first), arcs, |task| {
                let (mut block, mut row) = (RowBlock::with_capacity(TASK_NODES, 0, weighted), Vec::new());
                for node in piece(first + task, TASK_NODES, nodes) {
                    self.row(node, shifts, &mut row);
                    block.degrees.push(row.len() as u32);
                    block.targets.extend(row.iter().map(|arc| arc.0));
                    let weight = |&(target, weight): &(u32, f64)| {
                        weights.map_or(weight, |random| random_weight(random, node as u32, target))
                    };
                    block.weights.extend(row.iter().filter(|_| weighted).map(weight));
                }
                block
            });
            blocks.iter().try_for_each(|block| sink.rows(block))?;
        }
        sink.finish(Ids::Range { first: 0 })
    }

    fn row(&self, node: usize, shifts: Stream, row: &mut Vec<(u32, f64)>) {
        let (copy, source) = (node / self.base.nodes(), (node % self.base.nodes()) as u32);
        row.clear();
        row.extend(self.base.neighbours(source).map(|(target, weight)| {
            let mut random = shifts.fork(u64::from(source.min(target)) << 32 | u64::from(source.max(target)));
            let mut to = copy;
            if source != target && random.unit() < self.crossing {
                let shift = 1 + random.below(self.copies - 1);
                to = (copy + if source < target { shift } else { self.copies - shift }) % self.copies;
            }
            ((to * self.base.nodes()) as u32 + target, weight)
        }));
        row.sort_by_key(|arc| arc.0);
    }
}
