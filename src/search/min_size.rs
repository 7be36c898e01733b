//! Merging the communities that are too small.

use super::reduced::Reduced;
use crate::kernel::Score;
use crate::leiden::Problem;
use crate::model::Gain;
use crate::score::degrees;
use crate::{Objective, Options, Result};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

/// Merges the smallest community into the neighbour that costs least, until all have `min_size`
/// nodes or no neighbour that the size limit and the pins allow.
pub(super) fn merge_small(
    problem: &Problem,
    labels: &[u32],
    communities: usize,
    options: &Options,
) -> Result<Vec<u32>> {
    if options.min_size <= 1 {
        return Ok(labels.to_vec());
    }
    let Reduced { graph, node_weights, mut counts, mut pinned, .. } =
        Reduced::new(problem, labels.to_vec(), options.objective)?;
    let price = options.objective.price(graph.total_weight());
    let mut volumes = match options.objective {
        Objective::Modularity(_) => degrees(&graph)?,
        Objective::Cpm(_) => node_weights,
    };
    pinned.resize(communities, 0);
    let is_small = |count: u32| (count as usize) < options.min_size;
    // Only a small community needs its edges. They may name communities that have merged since.
    let mut edges: Vec<Vec<(u32, f64)>> = (0..communities)
        .map(|own| graph.neighbours(own as u32).take_while(|_| is_small(counts[own])).collect())
        .collect();
    let mut queue: BinaryHeap<_> =
        counts.iter().copied().zip(0..communities).filter(|entry| is_small(entry.0)).map(Reverse).collect();
    let mut parents: Vec<usize> = (0..communities).collect();
    let root = |parents: &[usize], mut community: usize| {
        while parents[community] != community {
            community = parents[community];
        }
        community
    };
    while let Some(Reverse((count, own))) = queue.pop() {
        if parents[own] != own || counts[own] != count {
            continue;
        }
        let mut weights = BTreeMap::<usize, f64>::new();
        edges[own]
            .iter()
            .for_each(|&(other, weight)| *weights.entry(root(&parents, other as usize)).or_default() += weight);
        let fits = |other: usize| options.max_size.is_none_or(|most| count as usize + counts[other] as usize <= most);
        let allowed =
            weights.into_iter().filter(|&(other, _)| other != own && fits(other) && pinned[own] & pinned[other] == 0);
        let gains = allowed.map(|(other, weight)| (other, Gain::new(price, volumes[own]).of(weight, volumes[other])));
        let Some((best, _)) = gains.reduce(|best, next| if next.1 > best.1 { next } else { best }) else { continue };
        parents[own] = best;
        (counts[best], volumes[best], pinned[best]) =
            (counts[best] + count, volumes[best] + volumes[own], pinned[best] | pinned[own]);
        let inherited = std::mem::take(&mut edges[own]);
        if is_small(counts[best]) {
            edges[best].extend(inherited);
            queue.push(Reverse((counts[best], best)));
        }
    }
    Ok(labels.iter().map(|&label| root(&parents, label as usize) as u32).collect())
}
