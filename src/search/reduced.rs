//! A problem in which groups of nodes have become single nodes.

use crate::error::require;
use crate::graph::derive::{Members, quotient};
use crate::leiden::Problem;
use crate::model::NullModel;
use crate::{Graph, Objective, Options, Result};
use rayon::prelude::*;
use std::collections::HashMap;

/// Any partition of it has the quality of the partition that it stands for.
pub(super) struct Reduced {
    pub graph: Graph<'static>,
    pub node_weights: Vec<f64>,
    pub null: Option<NullModel>,
    pub counts: Vec<u32>,
    pub pinned: Vec<u8>,
    /// The group of each node of the problem that was reduced.
    groups: Vec<u32>,
}

impl Reduced {
    /// `groups` are numbered from 0 without gaps.
    pub fn new(problem: &Problem, groups: Vec<u32>, objective: Objective) -> Result<Self> {
        let members = Members::new(&groups)?;
        let each = |is_needed: bool| {
            let groups = (0..if is_needed { members.groups() } else { 0 }).into_par_iter();
            groups.map(|group| members.of(group).iter().map(|&node| node as usize))
        };
        let weight = |node: usize| problem.node_weights.get(node).unwrap_or(&1.0);
        Ok(Self {
            graph: quotient(problem.graph, &groups, &members)?,
            node_weights: each(!objective.sizes_are_degrees()).map(|nodes| nodes.map(weight).sum()).collect(),
            null: problem.null.map(|null| null.by_label(&groups, members.groups())).transpose()?,
            counts: each(true).map(|nodes| nodes.map(|node| problem.counts.get(node).unwrap_or(&1)).sum()).collect(),
            pinned: (each(!problem.pinned.is_empty()))
                .map(|nodes| nodes.fold(0, |pinned, node| pinned | problem.pinned[node]))
                .collect(),
            groups,
        })
    }

    /// Groups and pins the nodes that have the same `fixed` label.
    pub fn by_fixed(problem: &Problem, fixed: &[Option<u32>], options: &Options) -> Result<Self> {
        let (mut known, mut pinned) = (HashMap::new(), Vec::new());
        let group = |label: &Option<u32>| {
            let next = pinned.len() as u32;
            let group = label.map_or(next, |label| *known.entry(label).or_insert(next));
            pinned.extend((group == next).then_some(u8::from(label.is_some())));
            group
        };
        let reduced = Self::new(problem, fixed.iter().map(group).collect(), options.objective)?;
        let largest = reduced.counts.iter().max().map_or(0, |&count| count as usize);
        require(
            options.max_size.is_none_or(|most| largest <= most),
            format_args!("{largest} nodes are fixed in one community, which is above the size limit"),
        )?;
        Ok(Self { pinned, ..reduced })
    }

    pub fn problem(&self) -> Problem<'_> {
        Problem {
            graph: &self.graph,
            node_weights: &self.node_weights,
            null: self.null.as_ref(),
            counts: &self.counts,
            pinned: &self.pinned,
            recorder: None,
        }
    }

    /// Each group gets the label of its last node.
    pub fn restrict(&self, labels: &[u32]) -> Vec<u32> {
        let mut restricted = vec![0; self.counts.len()];
        self.groups.iter().zip(labels).for_each(|(&group, &label)| restricted[group as usize] = label);
        restricted
    }

    /// Each node gets the label of its group.
    pub fn expand(&self, labels: &[u32]) -> Vec<u32> {
        self.groups.par_iter().map(|&group| labels[group as usize]).collect()
    }
}
