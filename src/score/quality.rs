//! The value of an objective for a partition.

use super::Labels;
use crate::graph::{Reader, Row};
use crate::{Graph, Objective, Result};

/// The value of `objective` for these labels. A graph without edges has modularity 0.
pub fn quality(graph: &Graph, labels: &[u32], objective: Objective) -> Result<f64> {
    objective.validate()?;
    weighted_quality(graph, labels, objective, &[])
}

pub(crate) fn weighted_quality(
    graph: &Graph,
    labels: &[u32],
    objective: Objective,
    node_weights: &[f64],
) -> Result<f64> {
    let labels = Labels::for_graph(graph, labels)?;
    let reader = graph.reader("scoring this partition", Totals::SLOT_BYTES * labels.slots)?;
    Ok(Totals::new(&reader, &labels, node_weights)?.quality(objective))
}

/// A self-loop counts twice.
pub(crate) fn degree(row: Row) -> f64 {
    row.neighbours().map(|(neighbour, weight)| if neighbour == row.node { 2.0 * weight } else { weight }).sum()
}

/// The [`degree`] of each node of a graph that is in memory.
pub(crate) fn degrees(graph: &Graph) -> Result<Vec<f64>> {
    let mut degrees = Vec::with_capacity(graph.nodes());
    graph.in_memory().fold_runs(|run: &mut Vec<f64>, row| run.push(degree(row)), |run| degrees.extend(run))?;
    Ok(degrees)
}

/// All that the objectives need to know of a partition.
pub(crate) struct Totals<'a> {
    node_weights: &'a [f64],
    /// The node weight of each community.
    masses: Vec<f64>,
    weight: f64,
    /// The weight of the edges inside communities.
    inner: f64,
    /// The degree and the number of nodes of each community.
    degrees: Vec<f64>,
    pub counts: Vec<u32>,
}

impl<'a> Totals<'a> {
    /// The memory for each slot of the labels.
    pub const SLOT_BYTES: usize = 20;

    pub fn new(reader: &Reader, labels: &Labels, node_weights: &'a [f64]) -> Result<Self> {
        let label = |node: u32| labels.of[node as usize];
        let mut totals = Self {
            node_weights,
            masses: vec![0.0; labels.slots],
            weight: reader.graph.total_weight(),
            inner: 0.0,
            degrees: vec![0.0; labels.slots],
            counts: labels.counts(),
        };
        let add = |(inner, degrees): &mut (f64, Vec<(u32, f64)>), row: Row| {
            let inside = row.neighbours().filter(|&(other, _)| other <= row.node && label(other) == label(row.node));
            *inner += inside.map(|(_, weight)| weight).sum::<f64>();
            match degrees.last_mut() {
                Some((last, sum)) if *last == label(row.node) => *sum += degree(row),
                _ => degrees.push((label(row.node), degree(row))),
            }
        };
        reader.fold_runs(add, |(inner, degrees)| {
            totals.inner += inner;
            degrees.into_iter().for_each(|(label, degree)| totals.degrees[label as usize] += degree);
        })?;
        for (node, &label) in (0..).zip(labels.of.iter()) {
            totals.masses[label as usize] += totals.node_weight(node);
        }
        Ok(totals)
    }

    pub fn node_weight(&self, node: u32) -> f64 {
        self.node_weights.get(node as usize).map_or(1.0, |&weight| weight)
    }

    pub fn quality(&self, objective: Objective) -> f64 {
        match objective {
            Objective::Modularity(_) if self.weight == 0.0 => 0.0,
            Objective::Modularity(resolution) => {
                self.inner / self.weight
                    - resolution * self.degrees.iter().map(|degree| (degree / (2.0 * self.weight)).powi(2)).sum::<f64>()
            }
            Objective::Cpm(resolution) => {
                self.inner - resolution * self.masses.iter().map(|mass| mass * (mass - 1.0) / 2.0).sum::<f64>()
            }
        }
    }

    /// What a community weighs under `objective`.
    pub fn volume(&self, objective: Objective, label: u32) -> f64 {
        match objective {
            Objective::Modularity(_) => self.degrees[label as usize],
            Objective::Cpm(_) => self.masses[label as usize],
        }
    }

    /// The weight that two sets of these volumes need between them to gain by merging.
    pub fn expected(&self, objective: Objective, first: f64, second: f64) -> f64 {
        match objective {
            Objective::Modularity(_) if self.weight == 0.0 => 0.0,
            Objective::Modularity(resolution) => resolution * first * (second / (2.0 * self.weight)),
            Objective::Cpm(resolution) => resolution * first * second,
        }
    }
}
