//! What a reader wants to know of the largest communities.

use crate::graph::derive::members;
use crate::runtime::map_tasks;
use crate::score::Labels;
use crate::{Graph, Result};
use std::cmp::Reverse;

/// The best-connected members that are listed for each community.
const LEADERS: usize = 5;

/// One community of an [`Overview`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Community {
    /// Its label.
    pub label: u32,
    /// Its number of nodes.
    pub size: usize,
    /// The weight that leaves it, over its volume or that of the rest, whichever is less. 0 if none leaves.
    pub conductance: f64,
    /// Up to five members with the most weight inside it, best first.
    pub leaders: Vec<u32>,
    /// The weight to each larger community of the overview, by its index there.
    pub links: Vec<(usize, f64)>,
}

/// The sizes of all communities, and details of the largest.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overview {
    /// The size of every community, largest first.
    pub sizes: Vec<usize>,
    /// The largest communities, in that order.
    pub largest: Vec<Community>,
}

/// Describes the `most` largest communities.
pub fn overview(graph: &Graph, given: &[u32], most: usize) -> Result<Overview> {
    let labels = Labels::for_graph(graph, given)?;
    let (members, starts) = members(&labels.of, labels.slots);
    let members = |label: usize| &members[starts[label]..starts[label + 1]];
    let mut order: Vec<usize> = (0..labels.slots).filter(|&label| !members(label).is_empty()).collect();
    order.sort_by_key(|&label| Reverse(members(label).len()));
    let mut ranks = vec![0; labels.slots];
    order.iter().enumerate().for_each(|(rank, &label)| ranks[label] = rank);

    let describe = |rank: usize| {
        let (own, mut links, mut volume, mut cut) = (members(order[rank]), vec![0.0; rank], 0.0, 0.0);
        let mut leaders: Vec<(f64, u32)> = Vec::new();
        for &node in own {
            let mut inside = 0.0;
            for (other, weight) in graph.neighbours(node) {
                let other_rank = ranks[labels.of[other as usize] as usize];
                volume += if other == node { 2.0 * weight } else { weight };
                if other_rank != rank {
                    cut += weight;
                    links.get_mut(other_rank).into_iter().for_each(|link| *link += weight);
                } else if other != node {
                    inside += weight;
                }
            }
            leaders.insert(leaders.partition_point(|leader| leader.0 >= inside), (inside, node));
            leaders.truncate(LEADERS);
        }
        Community {
            label: given[own[0] as usize],
            size: own.len(),
            conductance: if cut > 0.0 { cut / volume.min(2.0 * graph.total_weight() - volume).max(cut) } else { 0.0 },
            leaders: leaders.into_iter().map(|leader| leader.1).collect(),
            links: links.into_iter().enumerate().filter(|link| link.1 > 0.0).collect(),
        }
    };
    let largest = map_tasks(most.min(order.len()), graph.targets().len(), describe);
    Ok(Overview { sizes: order.iter().map(|&label| members(label).len()).collect(), largest })
}
