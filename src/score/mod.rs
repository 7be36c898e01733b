//! Scores of any labels, in `f64` on the graph's own weights. They share no code with the engine, and so can check it.

mod changes;
mod communities;
mod compare;
mod overlaps;
mod quality;
mod sides;

pub use changes::{Change, ChangeKind, changes};
pub(crate) use changes::{changes_in, related};
pub use communities::{Profile, communities};
pub(crate) use communities::{links, profile_bytes, profiles};
pub use compare::{Agreement, compare, match_ids};
pub(crate) use overlaps::{Overlap, in_order, overlaps};
pub use quality::quality;
pub(crate) use quality::{Sizes, Totals, degrees, weighted_quality};
pub(crate) use sides::Sides;

use crate::error::require;
use crate::runtime::{map_tasks, piece};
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
        let largest = |task: usize| labels[piece(task, 1 << 16, labels.len())].iter().copied().fold(0, u32::max);
        let largest = map_tasks(labels.len().div_ceil(1 << 16), labels.len() >> 4, largest).into_iter().max();
        let slots = largest.map_or(0, |largest| largest as usize + 1);
        if slots <= labels.len() {
            return Self { of: labels.into(), slots };
        }
        let mut distinct: Vec<u32> = labels.chunk_by(|a, b| a == b).map(|run| run[0]).collect();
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
