//! The levels of a run, as updates keep them.

use super::overlay::Overlay;
use super::tree::Tree;
use crate::graph::derive::between;
use crate::io::NONE;
use crate::model::{Model, Totals};
use crate::plan::Plan;
use crate::rows::fixed_point_scale;
use crate::runtime::piece;
use crate::{Graph, Objective, Partition, Result};
use hashbrown::HashMap;
use rayon::prelude::*;

/// The size of an input node under CPM. Beside it, as beside a degree, a size of 1 is nothing.
pub(super) const NODE_SIZE: u64 = 1 << 16;

/// Between updates, the rows of each level are the links between the clusters of the one below, and the children of
/// each node are connected in their level's rows. So every community is connected.
pub(super) struct Levels {
    pub objective: Objective,
    /// Those of each level below the communities.
    pub rows: Vec<Overlay>,
    /// For each of those, the weight of further changes that makes a node due, if some have come since its last visit.
    pub slack: Vec<HashMap<u32, u64>>,
    pub tree: Tree,
    /// In units: the weight of all arcs with self-loops twice, that weight when the levels were built, which sets
    /// modularity's price, and the weight of the arcs between communities.
    pub volume: u64,
    pub priced_volume: u64,
    pub cut: u64,
}

/// The factor from a graph's weights to units. All sums stay below 2^53, so the coarse graphs hold them exactly.
/// An edge without a weight has enough units for shares of it.
fn scale_for(graph: &Graph) -> f64 {
    if graph.is_weighted() { fixed_point_scale(graph.total_weight()) / 1024.0 } else { 1024.0 }
}

/// Each node's weighted degree in the base, in units.
fn degrees(rows: &Overlay, nodes: usize) -> Vec<u64> {
    const PIECE: usize = 1 << 14;
    let (base, mut degrees) = (&rows.base, vec![0; nodes]);
    let are_counts = !base.is_weighted() && base.self_loops() == 0;
    let degree = |node: u32| match are_counts {
        true => base.degree(node) as u64 * rows.units(1.0),
        false => base.neighbours(node).map(|(other, weight)| rows.units(weight) << u8::from(other == node)).sum(),
    };
    degrees[..base.nodes()].par_chunks_mut(PIECE).enumerate().for_each(|(task, slots)| {
        piece(task, PIECE, base.nodes()).zip(slots).for_each(|(node, slot)| *slot = degree(node as u32));
    });
    for &node in rows.changed.keys() {
        let degree = &mut degrees[node as usize];
        *degree = 2 * rows.units(rows.weight(node, node));
        rows.each_link(node, |_, weight| *degree += weight);
    }
    degrees
}

/// The cluster of each node of a level, from the input nodes that those begin with and the `labels` of the input's
/// nodes. Also returns the clusters' own `firsts`, in whose order they are numbered. That keeps neighbours near.
fn parents_by(labels: &[u32], clusters: usize, firsts: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let (mut numbers, mut coarser) = (vec![NONE; clusters], Vec::with_capacity(clusters));
    let number = |&first: &u32| {
        let number = &mut numbers[labels[first as usize] as usize];
        if *number == NONE {
            *number = coarser.len() as u32;
            coarser.push(first);
        }
        *number
    };
    (firsts.iter().map(number).collect(), coarser)
}

impl Levels {
    /// From a `partition` with its levels. Its communities keep their numbers.
    pub fn new(graph: Graph<'static>, partition: &Partition, objective: Objective) -> Result<Self> {
        let (communities, mut firsts) = (partition.communities(), (0..graph.nodes() as u32).collect::<Vec<_>>());
        let (scale, mut parents) = (scale_for(&graph), Vec::new());
        let mut rows = vec![Overlay::new(graph, scale)];
        // The communities are a level with rows too, so that they can merge.
        let clusterings =
            partition.levels().iter().map(|labels| (&labels[..], false)).chain([(partition.labels(), true)]);
        for (labels, is_top) in clusterings {
            let clusters = labels.iter().max().map_or(0, |&last| last as usize + 1);
            if is_top || Plan::keeps_level(clusters, firsts.len(), communities) {
                let (map, coarser) = parents_by(labels, clusters, &firsts);
                let finer = &rows[rows.len() - 1];
                rows.push(Overlay::new(between(&finer.base, &map, |weight| finer.units(weight) as f64)?, 1.0));
                parents.push(map);
                firsts = coarser;
            }
        }
        parents.push(firsts.iter().map(|&first| partition.labels()[first as usize]).collect());
        let cut = 2 * rows[rows.len() - 1].base.total_weight() as u64;
        let levels = Self::assemble(objective, rows, parents, communities, cut);
        Ok(Self { priced_volume: levels.volume, ..levels })
    }

    /// Derives the sizes. There are so many `slots` for communities.
    pub fn assemble(objective: Objective, rows: Vec<Overlay>, parents: Vec<Vec<u32>>, slots: usize, cut: u64) -> Self {
        let mut sizes = degrees(&rows[0], parents[0].len());
        let (volume, slack) = (sizes.iter().sum(), vec![HashMap::new(); rows.len()]);
        if !objective.sizes_are_degrees() {
            sizes.fill(NODE_SIZE);
        }
        Self { objective, rows, slack, tree: Tree::new(sizes, parents, slots), volume, priced_volume: 0, cut }
    }

    fn model_at(&self, volume: u64) -> Model {
        Model::of_totals(self.objective, (volume, self.rows[0].scale), (self.tree.len(0), NODE_SIZE as f64))
    }

    /// What moves are judged by.
    pub fn model(&self) -> Model {
        self.model_at(self.priced_volume)
    }

    /// It is that of the graph as it stands, and so has the true price.
    pub fn quality(&self) -> f64 {
        self.model_at(self.volume).quality(Totals { cut: self.cut as i64, squares: self.tree.squares as i128 })
    }

    /// Merges the overlays of the coarse levels that have grown large into their rows.
    pub fn compact(&mut self, plan: &Plan) -> Result<()> {
        for (level, rows) in self.rows.iter_mut().enumerate().skip(1) {
            if rows.changed_arcs as f64 > plan.upkeep.compaction_share * (rows.base.nodes() + rows.base.arcs()) as f64 {
                *rows = Overlay::new(rows.merged(self.tree.len(level))?, 1.0);
            }
        }
        Ok(())
    }
}
