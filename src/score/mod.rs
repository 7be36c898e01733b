//! Scores of any labels, in `f64` on the graph's own weights. They share no code with the engine, and so can check it.

mod compare;
mod quality;

pub use compare::{Agreement, compare, match_ids};
pub use quality::quality;
pub(crate) use quality::{Totals, degree, degrees, weighted_quality};

use crate::error::require;
use crate::{Graph, Result};
use rayon::prelude::*;
use std::borrow::Cow;

/// Labels that can index a table of `slots` entries. Not every slot need be used.
pub(crate) struct Labels<'a> {
    pub of: Cow<'a, [u32]>,
    pub slots: usize,
}

impl<'a> Labels<'a> {
    pub fn new(labels: &'a [u32]) -> Self {
        let slots = labels.iter().max().map_or(0, |&largest| largest as usize + 1);
        if slots <= labels.len() {
            return Self { of: labels.into(), slots };
        }
        let mut distinct = labels.to_vec();
        distinct.par_sort_unstable();
        distinct.dedup();
        let ranks: Vec<u32> =
            labels.par_iter().map(|label| distinct.partition_point(|other| other < label) as u32).collect();
        Self { of: ranks.into(), slots: distinct.len() }
    }

    pub fn for_graph(graph: &Graph, labels: &'a [u32]) -> Result<Self> {
        require(
            labels.len() == graph.nodes(),
            format_args!("there are {} labels for {} nodes", labels.len(), graph.nodes()),
        )?;
        Ok(Self::new(labels))
    }

    pub fn counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.slots];
        self.of.iter().for_each(|&label| counts[label as usize] += 1);
        counts
    }
}

/// Renumbers labels of any values from 0, largest community first and ties by first node. Also
/// returns the sizes.
pub(crate) fn canonical(labels: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let labels = Labels::new(labels);
    let (counts, mut ranks, mut order) = (labels.counts(), vec![u32::MAX; labels.slots], Vec::new());
    for &label in labels.of.iter() {
        if std::mem::replace(&mut ranks[label as usize], 0) != 0 {
            order.push(label as usize);
        }
    }
    order.sort_by_key(|&label| std::cmp::Reverse(counts[label]));
    (0..).zip(&order).for_each(|(rank, &label)| ranks[label] = rank);
    (labels.of.iter().map(|&label| ranks[label as usize]).collect(), order.iter().map(|&label| counts[label]).collect())
}
