//! The guarantees of the Leiden paper, tested on any partition.

use crate::graph::{GroupFold, Reader, Row};
use crate::score::{Labels, Totals, degree};
use crate::{Graph, Objective, Result};
use hashbrown::HashMap;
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
    // By node: a parent, a member and a wave. By label: the totals, a start, a count, and a neighbour of one community.
    let tables = 12 * graph.nodes() + (Totals::SLOT_BYTES + 64) * labels.slots;
    let reader = &graph.reader("checking this partition", tables)?;
    let totals = Totals::new(reader, &labels, node_weights)?;
    let (members, starts) = crate::graph::derive::members(&labels.of, labels.slots);
    let mergeable = MergeablePairs { labels: &labels, totals: &totals, objective };
    Ok(Check {
        quality: totals.quality(objective),
        modularity: totals.quality(Objective::default()),
        communities: totals.counts.iter().filter(|&&count| count > 0).count(),
        disconnected: pieces(reader, &labels)?.into_iter().filter(|&pieces| pieces > 1).count(),
        mergeable_pairs: reader.fold_groups(&members, &starts, &mergeable)?.into_iter().sum(),
        movable_nodes: movable_nodes(reader, &labels, &totals, objective)?,
    })
}

/// The number of connected pieces of each community, by a concurrent union-find.
fn pieces(reader: &Reader, labels: &Labels) -> Result<Vec<u32>> {
    let parents: Vec<AtomicU32> = (0..labels.of.len() as u32).map(AtomicU32::new).collect();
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
    let unite = |(): &mut (), Row { node, targets, .. }: Row| {
        let inside = |&&other: &&u32| labels.of[other as usize] == labels.of[node as usize];
        for &other in targets.iter().take_while(|&&other| other < node).filter(inside) {
            while let (a, b) = (root(node), root(other))
                && a != b
                && parents[a.max(b) as usize].compare_exchange(a.max(b), a.min(b), Relaxed, Relaxed).is_err()
            {
            }
        }
    };
    reader.fold_runs(unite, drop)?;
    let mut pieces = vec![0; labels.slots];
    for (node, parent) in parents.into_iter().enumerate() {
        pieces[labels.of[node] as usize] += u32::from(parent.into_inner() as usize == node);
    }
    Ok(pieces)
}

/// Sorts weights by label and adds up those of each.
fn by_label(weights: &mut [(u32, f64)]) -> impl Iterator<Item = (u32, f64)> {
    weights.sort_unstable_by_key(|&(label, _)| label);
    weights.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|&(_, weight)| weight).sum()))
}

/// Counts, for each community, those of higher labels that it would gain by merging with.
struct MergeablePairs<'a> {
    labels: &'a Labels<'a>,
    totals: &'a Totals<'a>,
    objective: Objective,
}

impl GroupFold for MergeablePairs<'_> {
    /// The weight to each of those communities.
    type State = HashMap<u32, f64>;
    type Output = u64;

    fn open(&self, _: usize) -> Self::State {
        HashMap::new()
    }

    fn add(&self, own: usize, weights: &mut Self::State, row: Row) {
        for (other, weight) in row.neighbours() {
            if self.labels.of[other as usize] as usize > own {
                *weights.entry(self.labels.of[other as usize]).or_default() += weight;
            }
        }
    }

    fn close(&self, own: usize, weights: Self::State) -> u64 {
        let Self { totals, objective, .. } = *self;
        let expected = |other: u32| {
            totals.expected(objective, totals.volume(objective, own as u32), totals.volume(objective, other))
        };
        weights.into_iter().filter(|&(other, weight)| weight * (1.0 - TOLERANCE) > expected(other)).count() as u64
    }
}

fn movable_nodes(reader: &Reader, labels: &Labels, totals: &Totals, objective: Objective) -> Result<usize> {
    let add = |(count, outside): &mut (usize, Vec<(u32, f64)>), row: Row| {
        let (node, own, degree, mut inside) = (row.node, labels.of[row.node as usize], degree(row), 0.0);
        outside.clear();
        for (other, weight) in row.neighbours().filter(|&(other, _)| other != node) {
            if labels.of[other as usize] == own {
                inside += weight
            } else {
                outside.push((labels.of[other as usize], weight))
            }
        }
        let size = if matches!(objective, Objective::Modularity(_)) { degree } else { totals.node_weight(node) };
        let stay = inside - totals.expected(objective, size, totals.volume(objective, own) - size);
        let gains = by_label(outside)
            .map(|(label, weight)| weight - totals.expected(objective, size, totals.volume(objective, label)));
        *count += usize::from(gains.fold(0.0, f64::max) - stay > TOLERANCE * degree);
    };
    let mut movable = 0;
    reader.fold_runs(add, |(count, _)| movable += count).map(|()| movable)
}
