//! The memory that a run will take, told without one.

use super::footprint::Footprint;
use super::setup::Problem;
use crate::model::NullModel;
use crate::plan::Shape;
use crate::runtime::{Stream, cut_by_weight, recover};
use crate::{Error, Graph, Options, Result};

const SAMPLES: usize = 1000;
/// An arc at a node of higher degree takes too long to sample, and counts as one without overlap.
const MOST_DEGREE: usize = 1 << 16;

/// The memory of a whole process that makes a run, in bytes. See [`memory`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Memory {
    /// The expected peak with everything in memory.
    pub in_memory: usize,
    /// The smallest [`max_memory`](Options::max_memory) that the run accepts.
    pub least: usize,
}

/// Predicts the peak resident size of this process, if it went on to make one run of Leiden or Louvain with these
/// `options`. Options that make graphs of their own, such as trials, need more, and say so when they start.
pub fn memory(graph: &Graph, options: &Options) -> Result<Memory> {
    options.validate_for(graph)?;
    let (footprint, budget) = (Footprint::of(&Problem::new(graph, options), options), options.budget_for(graph));
    // Sampling may leave an index behind, which a run in memory would not have.
    let before = graph.room(&budget);
    let null = NullModel::bytes_for(graph, options.objective);
    // Making that leaves a copy with the allocator, and threads and code in memory.
    let making = if null > 0 { null + (4 << 20) } else { 0 };
    let least = before.bound_for(footprint.least(1, &budget) + graph.scan_bytes() + null + making);
    let second = graph.structure().filter(|_| graph.negative().is_none()).map_or(0, |all| all.second.mapped_bytes());
    let held = graph.mapped_bytes() + second + graph.id_bytes() + null;
    let expected = expected(&footprint, recover(|| overlap(graph))?) + held;
    Ok(Memory { in_memory: before.bound_for(expected).max(least), least })
}

/// Beside the input, with all in memory and with this [`overlap`]. The factors are fitted to
/// measured peaks.
fn expected(footprint: &Footprint, overlap: f64) -> usize {
    let (Shape { nodes, arcs }, sum) = (footprint.input, footprint.sum as f64);
    // Nodes of low degree make small clusters, and so many coarse nodes.
    let coarse_nodes = (0.72 / (arcs as f64 / nodes.max(1) as f64).sqrt()).min(0.45);
    let tables = (12.0 + 2.0 * sum + (26.0 + 6.0 * sum) * coarse_nodes) * nodes as f64;
    // Where hardly any neighbours overlap, the next levels are nearly as large as the first.
    let slow = 1.5 * (1.0 - 6.0 * nodes as f64 / arcs.max(1) as f64).max(0.0) * libm::exp(-30.0 * overlap);
    let coarse_arcs = ((1.0 - overlap).powi(2) + slow) * sum * footprint.all_arcs() as f64;
    // Where neighbours overlap, communities and clusters are large, and so are the lists of those that the team shares.
    let shared = 3.6 * overlap * footprint.input.work().min(24_000_000) as f64;
    let tasks = (footprint.running * footprint.task()).min(footprint.input.work());
    ((tables + coarse_arcs + shared) as usize).max(footprint.warmed()) + 6 * tasks + footprint.facets() + (2 << 20)
}

/// The share of neighbours that the two ends of an arc have in common, of those of the end that has fewer: a mean over
/// a fixed sample. Where that is high, the arcs of a cluster lead to few others, and the coarse levels are small.
fn overlap(graph: &Graph) -> Result<f64> {
    let (reader, nodes) = (graph.on_disk(0)?, 0..graph.nodes() as u32);
    let row = |node: u32| {
        let mut targets = Vec::new();
        if reader.arcs(&(node..node + 1)) <= MOST_DEGREE {
            reader.each_row(node..node + 1, |row| targets.extend(row.targets))?;
        }
        Ok::<Vec<u32>, Error>(targets)
    };
    let (mut random, mut sum) = (Stream::new(0), 0.0);
    for arc in (0..SAMPLES.min(graph.arcs())).map(|_| random.below(graph.arcs())) {
        let before = cut_by_weight(nodes.clone(), arc, |run| reader.arcs(run)).next().unwrap_or_default();
        let node = if reader.arcs(&before) > arc { 0 } else { before.end };
        let own = row(node)?;
        if let Some(&other) = own.get(arc - reader.arcs(&(0..node))) {
            let theirs = row(other)?;
            let (fewer, more) = if own.len() < theirs.len() { (&own, &theirs) } else { (&theirs, &own) };
            let common = fewer
                .iter()
                .filter(|&&target| target != node && target != other && more.binary_search(&target).is_ok());
            sum += common.count() as f64 / fewer.len().max(1) as f64;
        }
    }
    Ok(sum / SAMPLES.min(graph.arcs()).max(1) as f64)
}
