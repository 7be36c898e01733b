//! The one pass that checks that rows are a graph.

use super::reader::Reader;
use super::sources::Sources;
use super::symmetry::{Skew, first_fault};
use super::view::Decoded;
use super::{Block, Graph, Row, Storage, Summary, View, Weights, check_node_count};
use crate::runtime::{map_tasks, piece, prefetch};
use crate::simd::{Vectors, with_isa};
use crate::{Error, Result};

const NODES_PER_TASK: usize = 4096;
/// Arcs that are checked together, whichever rows they are in.
const PIECE: usize = 256;

/// Checks that plain arrays have lengths that go together.
pub(super) fn check_lengths(offsets: &[u64], targets: &[u32], weights: Weights) -> Result<(), String> {
    let nodes = offsets.len().checked_sub(1).ok_or("there are no offsets; a graph of n nodes has n + 1")?;
    check_node_count(nodes as u64)?;
    let given = match weights {
        Weights::None => targets.len(),
        Weights::F32(weights) => weights.len(),
        Weights::F64(weights) => weights.len(),
    };
    if given == targets.len() { Ok(()) } else { Err(format!("there are {given} weights for {} arcs", targets.len())) }
}

/// Checks the first and the last offset of a graph, if they are among these from the node `first` on.
pub(super) fn check_ends(offsets: &[u64], first: usize, nodes: usize, arcs: usize) -> Result<(), String> {
    let is_wrong = (first == 0 && offsets[0] != 0) || offsets.get(nodes - first).is_some_and(|&end| end != arcs as u64);
    if is_wrong { Err(format!("the offsets must run from 0 to the number of arcs, {arcs}")) } else { Ok(()) }
}

pub(super) fn check_order(offsets: &[u64], first: usize, arcs: usize) -> Result<(), String> {
    let fault = offsets.windows(2).position(|ends| !(ends[0]..=arcs as u64).contains(&ends[1]));
    fault.map_or(Ok(()), |at| Err(format!("the offsets of node {} are out of order", first + at)))
}

/// A fault of the graph is an [`Error::Input`].
pub(super) fn validate(reader: &Reader) -> Result<Summary> {
    let (graph, vectors) = (reader.graph, Vectors::detect());
    let nodes = graph.nodes();
    // Offsets on disk were checked when they were indexed.
    let offsets = match &graph.storage {
        Storage::Plain { offsets, .. } if reader.shelf.is_none() => Some(&offsets[..]),
        _ => None,
    };
    offsets.map_or(Ok(()), |offsets| check_ends(offsets, 0, nodes, graph.arcs())).map_err(Error::Input)?;
    let check = |task: usize| {
        let (run, mut decoded, mut all) = (piece(task, NODES_PER_TASK, nodes), Decoded::default(), Checked::none());
        let order =
            offsets.map_or(Ok(()), |offsets| check_order(&offsets[run.start..=run.end], run.start, graph.arcs()));
        order.map_err(Error::Input)?;
        reader.views(run.start as u32..run.end as u32, |view, run| {
            if let View::Compressed(rows) = view
                && let Some(node) = run.clone().find(|&node| !rows.row(node).has_size(rows.bytes(node).len()))
            {
                return Err(Error::Input(format!("the neighbours of node {node} do not fill their bytes")));
            }
            let block = &view.block(run, &mut decoded);
            let found = match block.weights {
                Weights::None => with_isa!(vectors, |_isa| check_block::<f32>(block, None, nodes as u32)),
                Weights::F32(weights) => with_isa!(vectors, |_isa| check_block(block, Some(weights), nodes as u32)),
                Weights::F64(weights) => with_isa!(vectors, |_isa| check_block(block, Some(weights), nodes as u32)),
            };
            found.map(|found| all = all.and(found)).map_err(Error::Input)
        })?;
        Ok(all)
    };
    let mut parts = map_tasks(nodes.div_ceil(NODES_PER_TASK), graph.arcs(), check).into_iter();
    let all = parts.try_fold(Checked::none(), |all, part: Result<Checked>| part.map(|part| all.and(part)))?;
    if all.skew != 0 {
        return Err(asymmetry(graph, reader.shelf.is_none()));
    }
    super::build::check_total_weight(all.summary.total_weight).map_err(Error::Input)?;
    Ok(if graph.is_weighted() { all.summary } else { all.summary.with_units(graph.arcs()) }.closed())
}

/// Finding the arc takes a lookup for each, which only rows in memory can afford.
fn asymmetry(graph: &Graph, is_in_memory: bool) -> Error {
    let fault = is_in_memory.then(|| first_fault(graph)).flatten().map_or(String::new(), |fault| format!(": {fault}"));
    Error::Input(format!("the arcs are not symmetric{fault}; each needs a mirror of the same weight"))
}

#[derive(Clone, Copy)]
struct Checked {
    summary: Summary,
    skew: u64,
}

impl Checked {
    fn none() -> Self {
        Self { summary: Summary::none(), skew: 0 }
    }

    fn and(self, other: Self) -> Self {
        Self { summary: self.summary.and(other.summary), skew: self.skew.wrapping_add(other.skew) }
    }
}

/// The arcs are taken in pieces, with the source of each beside it, so that the loops have no branch
/// at the end of a row and are vectorised.
#[inline(always)]
fn check_block<W: Copy + Into<f64>>(block: &Block, weights: Option<&[W]>, nodes: u32) -> Result<Checked, String> {
    let (&Block { offsets, targets, .. }, arcs) = (block, block.arcs());
    let (mut summary, mut sum) = (Summary::none(), 0u64);
    for degree in offsets.iter().zip(&offsets[1..]).map(|(start, end)| (end - start) as usize) {
        summary.isolated_nodes += usize::from(degree == 0);
        summary.min_degree = summary.min_degree.min(degree);
        summary.max_degree = summary.max_degree.max(degree);
    }
    for Row { node, targets, .. } in block.rows() {
        summary.lowest += usize::from(targets.first().is_none_or(|&first| first >= node));
        summary.highest += usize::from(targets.last().is_none_or(|&last| last <= node));
    }
    // The sources reach one arc into the next piece. The order of the weights' sums is fixed.
    let mut sources = Sources::new(&offsets[1..], block.nodes.start, PIECE + 1);
    let (mut forward, skew) = ([0.0; PIECE], Skew::of_process());
    // The bits of positive floats are in their order, and integers are easier to vectorise.
    let (mut lightest, mut heaviest, mut heaviest_link) = (f64::INFINITY.to_bits(), 0, 0);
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
        let loops = pairs().map(|(source, target)| u32::from(source == target)).sum::<u32>();
        summary.self_loops += u64::from(loops);
        let Some(weights) = weights else {
            sum = pairs().fold(sum, |sum, (source, target)| sum.wrapping_add(skew.of(source, target, 0)));
            continue;
        };
        (0..PIECE).step_by(64 / size_of::<W>()).for_each(|at| prefetch(weights, start + 2 * PIECE + at));
        let weights = &weights[start..end];
        let is_bad = |at: usize| !((weights[at].into() > 0.0) & weights[at].into().is_finite());
        if let Some(at) = first(weights.len(), is_bad) {
            return Err(format!("node {} has a weight that is not a finite number above 0", sources[at]));
        }
        for (((source, target), &weight), forward) in pairs().zip(weights).zip(&mut forward) {
            let bits = weight.into().to_bits();
            sum = sum.wrapping_add(skew.of(source, target, bits));
            *forward += if source <= target { weight.into() } else { 0.0 };
            lightest = lightest.min(bits);
            heaviest = heaviest.max(bits);
            heaviest_link = heaviest_link.max(if source == target { 0 } else { bits });
        }
        if loops > 0 {
            let on_loops = pairs().zip(weights).filter(|((source, target), _)| source == target);
            summary.loop_weight += on_loops.map(|(_, &weight)| weight.into()).sum::<f64>();
        }
    }
    [summary.min_weight, summary.max_weight, summary.max_link_weight] =
        [lightest, heaviest, heaviest_link].map(f64::from_bits);
    summary.total_weight = forward.iter().sum();
    Ok(Checked { summary, skew: sum })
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

    fn validate(offsets: &[u64], targets: &[u32], weights: Weights) -> Result<(u64, f64), String> {
        let graph = Graph::from_csr(offsets, targets, weights).map_err(|error| error.to_string())?;
        Ok((graph.self_loops(), graph.total_weight()))
    }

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
        let weights: Vec<f64> = graph.weights();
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
