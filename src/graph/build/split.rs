//! From edges with a direction, a sign or a layer to plain edges between [copies](Copies) of their nodes.

use super::spill::Spilled;
use super::{Batch, Collected, Collector, Listing, Numbering, Rules, unpack};
use crate::graph::{Copies, GraphKind, MAX_NODES};
use crate::monitor::report;
use crate::runtime::{map_tasks, pool_threads};
use crate::{Error, Monitor, Phase, Result};
use rayon::prelude::*;

pub(crate) struct Split {
    pub collector: Collector,
    pub copies: Copies,
    pub count: usize,
    /// The names of the layers, which ascend.
    pub layers: Vec<String>,
}

impl Collector {
    /// The graph has that many `nodes`. Without a `numbering`, the ends of the edges are nodes already.
    pub fn split(self, nodes: usize, numbering: Option<&Numbering>, monitor: &dyn Monitor) -> Result<Split> {
        let Self { rules, store, collected, layer_codes } = self;
        let Collected { mut batches, weighted, listing, counts } = collected.into_inner();
        let (kind, weighted) = (rules.kind, weighted == Some(true));
        let stride = Batch::of_kind(weighted, kind).stride();
        let (layers, ranks) = in_order(layer_codes.into_inner().into_iter().collect());
        let read = |batch: &Spilled| -> Result<Vec<u64>> {
            report(monitor, Phase::Build, 0, 0)?;
            let mut words = store.get(batch, 0..batch.len())?.into_owned();
            numbering.inspect(|numbering| numbering.renumber(&mut words, stride));
            if kind == GraphKind::Layered {
                words.chunks_mut(stride).for_each(|edge| edge[stride - 1] = ranks[edge[stride - 1] as usize]);
            }
            Ok(words)
        };
        let size = batches.iter().map(|batch| batch.1.len()).sum();
        let width = pool_threads(size).min(rules.memory() >> 25).max(1);

        let keys = match kind {
            GraphKind::Layered => distinct_ends(batches.chunks(width), size, stride, read)?,
            _ => Vec::new(),
        };
        let count = if kind == GraphKind::Layered { keys.len() } else { 2 * nodes };
        if count > MAX_NODES {
            return Err(Error::Input(format!(
                "a {kind} graph of {nodes} nodes needs {count} copies of them, which is above the limit of {MAX_NODES}"
            )));
        }
        let starts = first_keys(&keys, if keys.is_empty() { 0 } else { nodes });
        let copy = |node: u32, layer: u64| {
            let own = &keys[starts[node as usize] as usize..starts[node as usize + 1] as usize];
            starts[node as usize] + own.partition_point(|&other| other < key(node, layer)) as u32
        };

        let collector = Collector::new(Rules { kind: GraphKind::Undirected, drop_self_loops: false, ..rules });
        let listing = if kind == GraphKind::Directed { Listing::Edges } else { listing };
        *collector.collected.lock() = Collected { listing, counts, weighted: Some(weighted), ..Collected::default() };
        let pass_on = |(place, batch): &(u64, Spilled)| {
            let mut plain = Batch::new(weighted);
            for edge in read(batch)?.chunks(stride) {
                let ((source, target), weight) =
                    (unpack(edge[0]), if weighted { f64::from_bits(edge[1]) } else { 1.0 });
                let (source, target) = match kind {
                    GraphKind::Layered => (copy(source, edge[stride - 1]), copy(target, edge[stride - 1])),
                    GraphKind::Directed => (2 * source, 2 * target + 1),
                    _ => (2 * source + u32::from(weight < 0.0), 2 * target + u32::from(weight < 0.0)),
                };
                plain.push(source, target, weight.abs());
            }
            collector.push(*place, plain)
        };
        // Each batch is freed once it is passed on.
        while !batches.is_empty() {
            let wave = batches.split_off(batches.len().saturating_sub(width));
            map_tasks(wave.len(), size, |at| pass_on(&wave[at])).into_iter().collect::<Result<()>>()?;
        }
        let halves = |shift: u32| keys.iter().map(|key| (key >> shift) as u32).collect::<Vec<_>>().into();
        let copies = match kind {
            GraphKind::Layered => Copies::Listed { owners: halves(32), layers: halves(0) },
            _ => Copies::Two,
        };
        Ok(Split { collector, copies, count, layers })
    }
}

/// The `names` in ascending order, and the rank of each code among them.
fn in_order(mut names: Vec<(String, u32)>) -> (Vec<String>, Vec<u64>) {
    names.sort_unstable();
    let mut ranks = vec![0; names.len()];
    (0..).zip(&names).for_each(|(rank, name)| ranks[name.1 as usize] = rank);
    (names.into_iter().map(|name| name.0).collect(), ranks)
}

fn key(node: u32, layer: u64) -> u64 {
    u64::from(node) << 32 | layer
}

/// The [keys](key) of all ends of edges, ascending. The memory follows those that are distinct.
fn distinct_ends<'b>(
    waves: impl Iterator<Item = &'b [(u64, Spilled)]>,
    size: usize,
    stride: usize,
    read: impl Fn(&Spilled) -> Result<Vec<u64>> + Sync,
) -> Result<Vec<u64>> {
    let (mut keys, mut settled) = (Vec::new(), 0);
    let of_batch = |batch: &Spilled| -> Result<Vec<u64>> {
        let ends = |edge: &[u64]| <[u32; 2]>::from(unpack(edge[0])).map(|node| key(node, edge[stride - 1]));
        let mut keys: Vec<u64> = read(batch)?.chunks(stride).flat_map(ends).collect();
        keys.sort_unstable();
        keys.dedup();
        Ok(keys)
    };
    let mut waves = waves.peekable();
    while let Some(wave) = waves.next() {
        for found in map_tasks(wave.len(), size, |at| of_batch(&wave[at].1)) {
            keys.extend(found?);
        }
        if keys.len() > 2 * settled || waves.peek().is_none() {
            if pool_threads(keys.len()) > 1 {
                keys.par_sort_unstable()
            } else {
                keys.sort_unstable()
            }
            keys.dedup();
            settled = keys.len();
        }
    }
    Ok(keys)
}

/// Where the `keys` of each of the `nodes` begin, and where the last end.
fn first_keys(keys: &[u64], nodes: usize) -> Vec<u32> {
    let mut starts = vec![0; nodes + 1];
    keys.iter().for_each(|key| starts[(key >> 32) as usize + 1] += 1);
    (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
    starts
}
