//! Merging the communities that are too small.

use super::reduced::Reduced;
use crate::leiden::Problem;
use crate::model::Form;
use crate::score::{Totals, degrees};
use crate::{Objective, Options, Result};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

/// The volumes of communities that merge.
struct Volumes {
    form: Form,
    price: f64,
    /// The facets of each, ascending. A plain volume is one layer.
    amounts: Vec<Vec<(u32, f64)>>,
}

impl Volumes {
    /// Each node of the `reduced` problem is a community.
    fn of(reduced: &Reduced, objective: Objective) -> Result<Self> {
        let (graph, alone) = (&reduced.graph, 0..reduced.graph.nodes() as u32);
        if let Some(null) = &reduced.null {
            let amounts = alone.map(|community| null.amounts(community).collect()).collect();
            return Ok(Self { form: null.form, price: objective.resolution() * null.weight, amounts });
        }
        let (price, volumes) = match objective {
            Objective::Modularity(resolution) => (resolution / (2.0 * graph.total_weight()), degrees(graph)?),
            _ => {
                let totals = Totals::of(graph, &alone.collect::<Vec<_>>(), reduced.problem().sizes())?;
                (totals.linear(objective).resolution(), reduced.node_weights.clone())
            }
        };
        Ok(Self {
            form: Form::Layers(1),
            price,
            amounts: volumes.into_iter().map(|volume| vec![(0, volume)]).collect(),
        })
    }

    fn find(&self, community: usize, facet: u32) -> Result<usize, usize> {
        self.amounts[community].binary_search_by_key(&facet, |entry| entry.0)
    }

    /// The weight that two need between them to gain by merging.
    fn cost(&self, own: usize, other: usize) -> f64 {
        let term = |&(facet, amount): &(u32, f64)| {
            let (partner, sign) = self.form.partner(facet);
            self.find(other, partner).map_or(0.0, |at| sign * self.price * amount * self.amounts[other][at].1)
        };
        self.amounts[own].iter().map(term).sum()
    }

    fn merge(&mut self, own: usize, into: usize) {
        for (facet, amount) in std::mem::take(&mut self.amounts[own]) {
            match self.find(into, facet) {
                Ok(at) => self.amounts[into][at].1 += amount,
                Err(at) => self.amounts[into].insert(at, (facet, amount)),
            }
        }
    }
}

/// Merges the smallest community into the neighbour that costs least, until all have `min_size`
/// nodes or no neighbour that the size limit and the pins allow. Negative edges count, but make no neighbours.
pub(super) fn merge_small(
    problem: &Problem,
    labels: &[u32],
    communities: usize,
    options: &Options,
) -> Result<Vec<u32>> {
    if options.min_size <= 1 {
        return Ok(labels.to_vec());
    }
    let reduced = Reduced::new(problem, labels.to_vec(), options.objective)?;
    let mut volumes = Volumes::of(&reduced, options.objective)?;
    let Reduced { graph, mut counts, mut pinned, .. } = reduced;
    let negative = |own: u32| graph.negative().into_iter().flat_map(move |graph| graph.neighbours(own));
    let signed = |own: u32| graph.neighbours(own).chain(negative(own).map(|(other, weight)| (other, -weight)));
    pinned.resize(communities, 0);
    let is_small = |count: u32| (count as usize) < options.min_size;
    // Only a small community needs its edges. They may name communities that have merged since.
    let mut edges: Vec<Vec<(u32, f64)>> =
        (0..communities).map(|own| signed(own as u32).take_while(|_| is_small(counts[own])).collect()).collect();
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
        let mut weights = BTreeMap::<usize, (f64, bool)>::new();
        for &(other, weight) in &edges[own] {
            let (sum, is_linked) = weights.entry(root(&parents, other as usize)).or_default();
            *sum += weight;
            *is_linked |= weight > 0.0;
        }
        let fits = |other: usize| options.max_size.is_none_or(|most| count as usize + counts[other] as usize <= most);
        let allowed = weights.into_iter().filter(|&(other, (_, is_linked))| {
            is_linked && other != own && fits(other) && pinned[own] & pinned[other] == 0
        });
        let gains = allowed.map(|(other, (weight, _))| (other, weight - volumes.cost(own, other)));
        let Some((best, _)) = gains.reduce(|best, next| if next.1 > best.1 { next } else { best }) else { continue };
        parents[own] = best;
        counts[best] += count;
        pinned[best] |= pinned[own];
        volumes.merge(own, best);
        let inherited = std::mem::take(&mut edges[own]);
        if is_small(counts[best]) {
            edges[best].extend(inherited);
            queue.push(Reverse((counts[best], best)));
        }
    }
    Ok(labels.iter().map(|&label| root(&parents, label as usize) as u32).collect())
}
