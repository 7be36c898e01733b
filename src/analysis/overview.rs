//! What a reader wants to know of the largest communities.

use crate::graph::derive::members;
use crate::graph::{GroupFold, Row};
use crate::runtime::exclusive_sums;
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
    // By node: a member, twice, and a wave. By label: a start, a count, a rank and a size.
    let reader = graph.reader("describing this partition", 12 * graph.nodes() + 56 * labels.slots)?;
    let (members, starts) = members(&labels.of, labels.slots);
    let members = |label: usize| &members[starts[label]..starts[label + 1]];
    let mut order: Vec<usize> = (0..labels.slots).filter(|&label| !members(label).is_empty()).collect();
    order.sort_by_key(|&label| Reverse(members(label).len()));
    let mut ranks = vec![0; labels.slots];
    order.iter().enumerate().for_each(|(rank, &label)| ranks[label] = rank);

    let sizes: Vec<usize> = order.iter().map(|&label| members(label).len()).collect();
    order.truncate(most);
    let described: Vec<u32> = order.iter().map(|&label| members(label)).collect::<Vec<_>>().concat();
    let mut starts = [&sizes[..order.len()], &[0]].concat();
    exclusive_sums(&mut starts);
    let describer = Describer { given, labels: &labels.of, ranks: &ranks, whole: 2.0 * graph.total_weight() };
    Ok(Overview { sizes, largest: reader.fold_groups(&described, &starts, &describer)? })
}

/// Describes communities, which it knows by their ranks.
struct Describer<'a> {
    given: &'a [u32],
    labels: &'a [u32],
    ranks: &'a [usize],
    /// The volume of the graph.
    whole: f64,
}

#[derive(Default)]
struct Description {
    label: u32,
    size: usize,
    volume: f64,
    cut: f64,
    links: Vec<f64>,
    leaders: Vec<(f64, u32)>,
}

impl GroupFold for Describer<'_> {
    type State = Description;
    type Output = Community;

    fn open(&self, rank: usize) -> Description {
        Description { links: vec![0.0; rank], ..Description::default() }
    }

    fn add(&self, rank: usize, so_far: &mut Description, row: Row) {
        let (Description { label, size, volume, cut, links, leaders }, mut inside) = (so_far, 0.0);
        *label = self.given[row.node as usize];
        *size += 1;
        for (other, weight) in row.neighbours() {
            let other_rank = self.ranks[self.labels[other as usize] as usize];
            *volume += if other == row.node { 2.0 * weight } else { weight };
            if other_rank != rank {
                *cut += weight;
                links.get_mut(other_rank).into_iter().for_each(|link| *link += weight);
            } else if other != row.node {
                inside += weight;
            }
        }
        leaders.insert(leaders.partition_point(|leader| leader.0 >= inside), (inside, row.node));
        leaders.truncate(LEADERS);
    }

    fn close(&self, _: usize, Description { label, size, volume, cut, links, leaders }: Description) -> Community {
        Community {
            label,
            size,
            conductance: if cut > 0.0 { cut / volume.min(self.whole - volume).max(cut) } else { 0.0 },
            leaders: leaders.into_iter().map(|leader| leader.1).collect(),
            links: links.into_iter().enumerate().filter(|link| link.1 > 0.0).collect(),
        }
    }
}
