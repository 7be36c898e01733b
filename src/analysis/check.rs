//! The guarantees of the Leiden paper, tested on any partition.

use crate::runtime::map_tasks;
use crate::score::{Labels, Totals, degree, over_nodes};
use crate::{Graph, Objective, Result};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// A gain below this share of the weights involved is rounding, not an improvement.
const TOLERANCE: f64 = 1e-9;

/// The scores of a partition, and its faults.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// The value of the objective.
    pub quality: f64,
    /// Modularity at resolution 1.
    pub modularity: f64,
    /// The number of communities.
    pub communities: usize,
    /// Communities that are not connected. Every Leiden iteration leaves none.
    pub disconnected: usize,
    /// Pairs of communities that would gain by merging. Every iteration leaves none.
    pub mergeable_pairs: u64,
    /// Nodes that would gain by moving, also to a community of their own. A stable iteration leaves none.
    pub movable_nodes: usize,
}

/// Scores a partition and counts where it breaks the guarantees under `objective`.
pub fn check(graph: &Graph, labels: &[u32], objective: Objective) -> Result<Check> {
    check_weighted(graph, labels, objective, &[])
}

/// Like [`check`], with a weight for each node under CPM. An empty list is 1 for each.
pub fn check_weighted(graph: &Graph, labels: &[u32], objective: Objective, node_weights: &[f64]) -> Result<Check> {
    objective.validate()?;
    if !node_weights.is_empty() {
        crate::Options::new().objective(objective).node_weights(node_weights.into()).validate_for(graph)?;
    }
    let labels = Labels::for_graph(graph, labels)?;
    let totals = Totals::new(graph, &labels, node_weights);
    Ok(Check {
        quality: totals.quality(objective),
        modularity: totals.quality(Objective::default()),
        communities: totals.counts.iter().filter(|&&count| count > 0).count(),
        disconnected: pieces(graph, &labels).into_iter().filter(|&pieces| pieces > 1).count(),
        mergeable_pairs: mergeable_pairs(graph, &labels, &totals, objective),
        movable_nodes: movable_nodes(graph, &labels, &totals, objective),
    })
}

/// The number of connected pieces of each community, by a concurrent union-find.
pub(super) fn pieces(graph: &Graph, labels: &Labels) -> Vec<u32> {
    let parents: Vec<AtomicU32> = (0..graph.nodes() as u32).map(AtomicU32::new).collect();
    // A parent is always a smaller node, so a stale value is still an ancestor.
    let root = |mut node: u32| loop {
        let parent = parents[node as usize].load(Relaxed);
        let grandparent = parents[parent as usize].load(Relaxed);
        if parent == grandparent {
            return parent;
        }
        parents[node as usize].store(grandparent, Relaxed);
        node = grandparent;
    };
    over_nodes(graph, |nodes| {
        for node in nodes {
            let inside = |&(other, _): &(u32, f64)| labels.of[other as usize] == labels.of[node as usize];
            for (other, _) in graph.neighbours(node).take_while(|&(other, _)| other < node).filter(inside) {
                while let (a, b) = (root(node), root(other))
                    && a != b
                    && parents[a.max(b) as usize].compare_exchange(a.max(b), a.min(b), Relaxed, Relaxed).is_err()
                {
                }
            }
        }
    });
    let mut pieces = vec![0; labels.slots];
    for (node, parent) in parents.into_iter().enumerate() {
        pieces[labels.of[node] as usize] += u32::from(parent.into_inner() as usize == node);
    }
    pieces
}

/// Sorts weights by label and adds up those of each.
fn by_label(weights: &mut [(u32, f64)]) -> impl Iterator<Item = (u32, f64)> {
    weights.sort_unstable_by_key(|&(label, _)| label);
    weights.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|&(_, weight)| weight).sum()))
}

fn mergeable_pairs(graph: &Graph, labels: &Labels, totals: &Totals, objective: Objective) -> u64 {
    let (members, starts) = crate::graph::derive::members(&labels.of, labels.slots);
    let count = |own: usize| {
        let mut weights = hashbrown::HashMap::<u32, f64>::new();
        for (other, weight) in members[starts[own]..starts[own + 1]].iter().flat_map(|&node| graph.neighbours(node)) {
            if labels.of[other as usize] as usize > own {
                *weights.entry(labels.of[other as usize]).or_default() += weight;
            }
        }
        let expected = |other: u32| {
            totals.expected(objective, totals.volume(objective, own as u32), totals.volume(objective, other))
        };
        weights.into_iter().filter(|&(other, weight)| weight * (1.0 - TOLERANCE) > expected(other)).count() as u64
    };
    map_tasks(labels.slots, graph.targets().len(), count).into_iter().sum()
}

fn movable_nodes(graph: &Graph, labels: &Labels, totals: &Totals, objective: Objective) -> usize {
    let count = |nodes: std::ops::Range<u32>| {
        let mut outside = Vec::new();
        let is_movable = |&node: &u32| {
            let (own, degree, mut inside) = (labels.of[node as usize], degree(graph, node), 0.0);
            outside.clear();
            for (other, weight) in graph.neighbours(node).filter(|&(other, _)| other != node) {
                if labels.of[other as usize] == own {
                    inside += weight
                } else {
                    outside.push((labels.of[other as usize], weight))
                }
            }
            let size = if matches!(objective, Objective::Modularity(_)) { degree } else { totals.node_weight(node) };
            let stay = inside - totals.expected(objective, size, totals.volume(objective, own) - size);
            let gains = by_label(&mut outside)
                .map(|(label, weight)| weight - totals.expected(objective, size, totals.volume(objective, label)));
            gains.fold(0.0, f64::max) - stay > TOLERANCE * degree
        };
        nodes.filter(is_movable).count()
    };
    over_nodes(graph, count).into_iter().sum()
}
