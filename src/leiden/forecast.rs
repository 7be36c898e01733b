//! A guess at the size of the coarse levels, without a run.

use crate::runtime::{Stream, cut_by_weight};
use crate::{Graph, Result};

const SAMPLES: usize = 1000;
/// An arc at a node of higher degree takes too long to sample, and counts as one without overlap.
const MOST_DEGREE: usize = 1 << 16;

/// The share of neighbours that the two ends of an arc have in common, of those of the end that has fewer: a mean over
/// a fixed sample. Where that is high, the arcs of a cluster lead to few others, and the coarse levels are small.
pub(super) fn overlap(graph: &Graph) -> Result<f64> {
    let (reader, nodes) = (graph.on_disk(0)?, 0..graph.nodes() as u32);
    let row = |node: u32| {
        let mut targets = Vec::new();
        if reader.arcs(&(node..node + 1)) <= MOST_DEGREE {
            reader.each_row(node..node + 1, |row| targets.extend(row.targets))?;
        }
        Ok::<Vec<u32>, crate::Error>(targets)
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
