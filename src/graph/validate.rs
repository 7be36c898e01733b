//! The one pass that checks that arrays are a graph.

use super::sources::Sources;
use super::symmetry::{Skew, first_fault};
use super::{Weights, check_node_count};
use crate::runtime::{piece, prefetch};
use crate::simd::{Vectors, with_isa};
use std::ops::Range;

const NODES_PER_TASK: usize = 4096;
/// Arcs that are checked together, whichever rows they are in.
const PIECE: usize = 256;

#[derive(Default)]
struct Totals {
    self_loops: u64,
    weight: f64,
    skew: u64,
}

/// Returns the number of self-loops and the total weight.
pub(super) fn validate(offsets: &[u64], targets: &[u32], weights: Weights) -> Result<(u64, f64), String> {
    let nodes = offsets.len().checked_sub(1).ok_or("there are no offsets; a graph of n nodes has n + 1")?;
    check_node_count(nodes as u64)?;
    if offsets[0] != 0 || offsets[nodes] != targets.len() as u64 {
        return Err(format!("the offsets must run from 0 to the number of arcs, {}", targets.len()));
    }
    let given = match weights {
        Weights::None => targets.len(),
        Weights::F32(weights) => weights.len(),
        Weights::F64(weights) => weights.len(),
    };
    if given != targets.len() {
        return Err(format!("there are {given} weights for {} arcs", targets.len()));
    }
    let vectors = Vectors::detect();
    let check = |task: usize| {
        let range = piece(task, NODES_PER_TASK, nodes);
        match weights {
            Weights::None => with_isa!(vectors, |_isa| check_rows::<f32>(offsets, targets, None, range)),
            Weights::F32(weights) => with_isa!(vectors, |_isa| check_rows(offsets, targets, Some(weights), range)),
            Weights::F64(weights) => with_isa!(vectors, |_isa| check_rows(offsets, targets, Some(weights), range)),
        }
    };
    let mut all = Totals::default();
    for part in crate::runtime::map_tasks(nodes.div_ceil(NODES_PER_TASK), targets.len(), check) {
        let part = part?;
        all.self_loops += part.self_loops;
        all.weight += part.weight;
        all.skew = all.skew.wrapping_add(part.skew);
    }
    if all.skew != 0 {
        let fault = first_fault(offsets, targets, weights).unwrap_or_default();
        return Err(format!("the arcs are not symmetric: {fault}; each needs a mirror of the same weight"));
    }
    super::build::check_total_weight(all.weight)?;
    Ok((all.self_loops, all.weight))
}

/// The arcs are taken in pieces, with the source of each beside it, so that the loops have no branch
/// at the end of a row and are vectorised.
#[inline(always)]
fn check_rows<W: Copy + Into<f64>>(
    offsets: &[u64],
    targets: &[u32],
    weights: Option<&[W]>,
    range: Range<usize>,
) -> Result<Totals, String> {
    let is_in_order = |node: usize| (offsets[node]..=targets.len() as u64).contains(&offsets[node + 1]);
    if let Some(node) = range.clone().find(|&node| !is_in_order(node)) {
        return Err(format!("the offsets of node {node} are out of order"));
    }
    let (nodes, arcs) = (offsets.len() as u32 - 1, offsets[range.start] as usize..offsets[range.end] as usize);
    // The sources reach one arc into the next piece. The order of the weights' sums is fixed.
    let mut sources = Sources::new(&offsets[1..], range.start, PIECE + 1);
    let (mut totals, mut forward, skew) = (Totals::default(), [0.0; PIECE], Skew::of_process());
    for start in arcs.clone().step_by(PIECE) {
        let (end, reach) = (arcs.end.min(start + PIECE), arcs.end.min(start + PIECE + 1));
        (0..PIECE).step_by(16).for_each(|at| prefetch(targets, start + 2 * PIECE + at));
        let (sources, next_targets) = (sources.of(start..reach), &targets[start + 1..reach]);
        let (targets, next_sources) = (&targets[start..end], &sources[1..]);
        let is_astray = |at: usize| targets[at] >= nodes;
        let descends = |at: usize| (sources[at] == next_sources[at]) & (targets[at] >= next_targets[at]);
        if let Some(at) = first(targets.len(), is_astray).or(first(next_targets.len(), descends)) {
            return Err(format!("the neighbours of node {} must ascend strictly and be below {nodes}", sources[at]));
        }
        let pairs = || sources.iter().copied().zip(targets.iter().copied());
        totals.self_loops += u64::from(pairs().map(|(source, target)| u32::from(source == target)).sum::<u32>());
        let Some(weights) = weights else {
            totals.skew =
                pairs().fold(totals.skew, |sum, (source, target)| sum.wrapping_add(skew.of(source, target, 0)));
            totals.weight += f64::from(pairs().map(|(source, target)| u32::from(source <= target)).sum::<u32>());
            continue;
        };
        (0..PIECE).step_by(64 / size_of::<W>()).for_each(|at| prefetch(weights, start + 2 * PIECE + at));
        let weights = &weights[start..end];
        let is_bad = |at: usize| !((weights[at].into() > 0.0) & weights[at].into().is_finite());
        if let Some(at) = first(weights.len(), is_bad) {
            return Err(format!("node {} has a weight that is not a finite number above 0", sources[at]));
        }
        for (((source, target), &weight), forward) in pairs().zip(weights).zip(&mut forward) {
            totals.skew = totals.skew.wrapping_add(skew.of(source, target, weight.into().to_bits()));
            *forward += if source <= target { weight.into() } else { 0.0 };
        }
    }
    totals.weight += forward.iter().sum::<f64>();
    Ok(totals)
}

/// The first index below `len` that passes `test`. It is quick when there is none.
#[inline(always)]
fn first(len: usize, test: impl Fn(usize) -> bool) -> Option<usize> {
    let mut any = false;
    for at in 0..len {
        any |= test(at);
    }
    if any { (0..len).find(|&at| test(at)) } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Graph;

    #[test]
    fn an_arc_without_a_mirror_is_named_whatever_it_weighs() {
        for weight in [1.0, 1.0619158963867192e109] {
            let error = Graph::from_csr(&[0, 0, 2, 3], &[0, 2, 1], Weights::F64(&[weight, 1.0, 1.0])).unwrap_err();
            assert!(error.to_string().contains("the arc 1→0 has no mirror"), "{error}");
        }
    }

    /// Rows that are empty, short, and longer than two pieces.
    #[test]
    fn a_fault_at_any_arc_names_its_node() {
        let spokes = (1..600).map(|leaf| (7, 2 * leaf, 0.5));
        let graph = Graph::from_weighted_edges(1300, spokes.chain((0..40).map(|node| (5, 5 + node, 2.0)))).unwrap();
        let (offsets, targets) = (graph.offsets(), graph.targets());
        let weights: Vec<f64> = (0..targets.len()).map(|arc| graph.weights().at(arc)).collect();
        assert_eq!(validate(offsets, targets, Weights::F64(&weights)), Ok((1, 599.0 * 0.5 + 80.0)));
        assert_eq!(validate(offsets, targets, Weights::None), Ok((1, 639.0)));
        for node in 0..graph.nodes() {
            for arc in offsets[node] as usize..offsets[node + 1] as usize {
                let fault = |target: u32, weight: f64| {
                    let (mut targets, mut weights) = (targets.to_vec(), weights.clone());
                    (targets[arc], weights[arc]) = (target, weight);
                    validate(offsets, &targets, Weights::F64(&weights)).unwrap_err()
                };
                let name = format!("node {node} ");
                assert!(fault(1300, 1.0).contains(&name));
                assert!(fault(targets[arc], [0.0, -1.0, f64::NAN, f64::INFINITY][arc % 4]).contains(&name));
                assert!(arc == offsets[node] as usize || fault(targets[arc - 1], 1.0).contains(&name));
                assert!(targets[arc] as usize == node || fault(targets[arc], 9.0).contains("not symmetric"));
            }
        }
    }
}
