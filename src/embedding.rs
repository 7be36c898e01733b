//! Overlapping communities: the Locale embedding.

use crate::leiden::{Embedded, Entry};
use crate::{Graph, Monitor, Options, Result};

/// Each node's shares in at most `k` communities: a non-negative vector of length 1.
#[derive(Clone, Debug)]
pub struct Embedding {
    entries: Vec<Entry>,
    cardinality: usize,
    communities: usize,
    quality: f64,
    rounds: usize,
    is_capped: bool,
}

/// Embeds the nodes (Wang and Kolter, 2020), with the objective, cardinality, seed and threads of
/// `options`. It makes this many `rounds` over the nodes or, with `None`, goes on until the relaxed
/// objective stops rising, for 500 rounds at most.
pub fn embed(graph: &Graph, options: &Options, rounds: Option<usize>, monitor: &dyn Monitor) -> Result<Embedding> {
    let Embedded { mut entries, quality, rounds, is_capped } = crate::leiden::embed(graph, options, rounds, monitor)?;
    // The mass of each community, and where it first appears.
    let mut masses = vec![(0.0, usize::MAX); 2 * graph.nodes()];
    for (at, entry) in entries.iter().enumerate().filter(|(_, entry)| entry.is_used()) {
        let (mass, first) = &mut masses[entry.community as usize];
        (*mass, *first) = (*mass + f64::from(entry.share) * f64::from(entry.share), at.min(*first));
    }
    let mut order: Vec<usize> = (0..masses.len()).filter(|&community| masses[community].1 != usize::MAX).collect();
    order.sort_unstable_by(|&a, &b| masses[b].0.total_cmp(&masses[a].0).then(masses[a].1.cmp(&masses[b].1)));
    let mut numbers = vec![0; masses.len()];
    (0..).zip(&order).for_each(|(number, &community)| numbers[community] = number);
    entries
        .iter_mut()
        .filter(|entry| entry.is_used())
        .for_each(|entry| entry.community = numbers[entry.community as usize]);
    Ok(Embedding { entries, cardinality: options.cardinality, communities: order.len(), quality, rounds, is_capped })
}

impl Embedding {
    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.entries.len() / self.cardinality
    }

    /// The communities of `node` with its weight in each, the largest first. The squares add up to 1.
    ///
    /// # Panics
    /// If `node` is not below [`nodes`](Self::nodes).
    pub fn memberships(&self, node: u32) -> impl Iterator<Item = (u32, f32)> + '_ {
        let entries = self.entries[node as usize * self.cardinality..][..self.cardinality].iter();
        entries.take_while(|entry| entry.is_used()).map(|entry| (entry.community, entry.share))
    }

    /// The number of communities. They are numbered from 0 by their sum of squared weights, largest first.
    pub fn communities(&self) -> usize {
        self.communities
    }

    /// The relaxed objective, in which two nodes are together by the dot product of their vectors.
    pub fn quality(&self) -> f64 {
        self.quality
    }

    /// The number of rounds made.
    pub fn rounds(&self) -> usize {
        self.rounds
    }

    /// Whether it was to go on until the objective stopped rising, and stopped at the cap on rounds instead.
    pub fn is_capped(&self) -> bool {
        self.is_capped
    }
}
