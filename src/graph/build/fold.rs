//! From the rows of [copies](Copies) to those of their nodes.

use super::{Duplicates, RowBlock, RowSink, check_total_weight};
use crate::graph::{Copies, Ids, Reader};
use crate::monitor::report;
use crate::runtime::{map_tasks, pool_threads};
use crate::{Error, Monitor, Phase, Result};
use std::ops::Range;

/// What becomes of the weights between the copies of two nodes.
#[derive(Clone, Copy)]
pub(crate) enum Folding<'a> {
    /// The sum of both directions.
    Arcs,
    /// The sum, with each layer's weight as a factor.
    Layers(&'a [(String, f64)]),
    /// What is left of both signs by the rule for repeats, if it is of this `sign`.
    Signs { sign: f64, duplicates: Duplicates },
}

pub(crate) struct Fold<'a> {
    pub reader: Reader<'a>,
    pub copies: &'a Copies,
    pub folding: Folding<'a>,
    pub nodes: usize,
    pub ids: &'a Ids,
    pub monitor: &'a dyn Monitor,
}

/// The node at the far end, which copy of it, and the weight.
type Arc = (u32, u32, f64);

impl Fold<'_> {
    /// The rows get these `ids`.
    pub fn send<K: RowSink>(&self, mut sink: K, ids: Ids) -> Result<K::Output> {
        let (arcs, mut weight) = (self.reader.graph.arcs(), 0.0);
        let blocks: Vec<_> =
            Reader::blocks_by(0..self.nodes as u32, |run| self.reader.arcs(&self.copies.of(run))).collect();
        sink.begin(self.nodes, arcs, true)?;
        for wave in blocks.chunks(pool_threads(arcs)) {
            report(self.monitor, Phase::Build, wave[0].start.into(), self.nodes as u64)?;
            for block in map_tasks(wave.len(), arcs, |at| self.block(&wave[at])) {
                let block = block?;
                weight += block.weights.iter().sum::<f64>();
                check_total_weight(weight).map_err(Error::Input)?;
                sink.rows(&block)?;
            }
        }
        sink.finish(ids)
    }

    fn block(&self, nodes: &Range<u32>) -> Result<RowBlock> {
        let (mut arcs, mut block) = (Vec::<Arc>::new(), RowBlock::default());
        let mut degrees = vec![0; nodes.len()];
        self.reader.each_row(self.copies.of(nodes), |row| {
            degrees[(self.copies.origin(row.node).0 - nodes.start) as usize] += row.targets.len();
            arcs.extend(row.neighbours().map(|(copy, weight)| {
                let (node, which) = self.copies.origin(copy);
                (node, which, weight)
            }));
        })?;
        let mut rest = &mut arcs[..];
        for (node, degree) in nodes.clone().zip(degrees) {
            let (row, before) = (rest.split_off_mut(..degree).unwrap_or_default(), block.targets.len());
            // Both ends of an edge add its parts up in the same order.
            row.sort_by_key(|arc| (arc.0, arc.1));
            for parts in row.chunk_by(|a, b| a.0 == b.0) {
                let weight = self.weight(node, parts)?;
                if weight > 0.0 {
                    block.targets.push(parts[0].0);
                    block.weights.push(weight);
                }
            }
            block.degrees.push((block.targets.len() - before) as u32);
        }
        Ok(block)
    }

    /// The `parts` are the arcs from the copies of a `node` to those of one other.
    fn weight(&self, node: u32, parts: &[Arc]) -> Result<f64> {
        Ok(match self.folding {
            // A self-loop is seen from its tail and from its head.
            Folding::Arcs if parts[0].0 == node => parts[0].2,
            Folding::Arcs => parts.iter().map(|part| part.2).sum(),
            Folding::Layers(layers) => parts.iter().map(|part| layers[part.1 as usize].1 * part.2).sum(),
            Folding::Signs { duplicates: Duplicates::Error, .. } if parts.len() > 1 => {
                let (source, target) = (self.ids.get(node), self.ids.get(parts[0].0));
                return Err(Error::Input(format!(
                    "the pair {source} - {target} is listed with both signs; pass --duplicates sum or max to merge repeats"
                )));
            }
            Folding::Signs { sign, duplicates } => {
                let net: f64 = parts.iter().map(|part| if part.1 == 0 { part.2 } else { -part.2 }).sum();
                match duplicates {
                    Duplicates::Max if sign * net > 0.0 => parts.iter().map(|part| part.2).fold(0.0, f64::max),
                    _ => sign * net,
                }
            }
        })
    }
}
