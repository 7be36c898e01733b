//! The order in which a pass visits the due nodes of a block, and their batches.
//!
//! Nodes of like degree go together, the lowest first, so that the rows of a batch take the same
//! branches or lie side by side. Within such a class, a batch takes nodes far apart, which are seldom
//! neighbours.

use super::batch::BATCH;
use crate::kernel::{Isa, Keep};
use crate::plan::grain::{LEAST_CLASS, SHORT_DEGREES, VISIT_ARCS};
use crate::rows::{List, Rows};
use crate::simd::Sum;
use std::ops::Range;

pub(super) struct Class {
    nodes: Range<usize>,
    batches: usize,
    /// Whether the rows are short and many enough to lie side by side.
    pub is_short: bool,
}

#[derive(Default)]
pub(super) struct Agenda {
    due: List<u32>,
    degrees: Vec<u32>,
    sorted: List<u32>,
    pub classes: Vec<Class>,
}

impl Agenda {
    /// Plans visits of the nodes from `first` on whose `slack` is 0 and whose degree is at least `lowest`.
    #[inline(always)]
    pub fn plan<S: Sum>(&mut self, isa: impl Isa, rows: &dyn Rows<S>, first: u32, slack: &[u8], mut lowest: u32) {
        let Self { due, degrees, sorted, classes } = self;
        sorted.clear();
        classes.clear();
        due.clear();
        due.zeros(isa, slack, first);
        let due = due.keys();
        degrees.resize(due.len(), 0);
        if due.len() == slack.len() {
            rows.degrees_from(first, degrees);
        } else {
            rows.degrees(due, degrees);
        }

        let mut start = 0;
        for highest in SHORT_DEGREES {
            if highest >= lowest && sorted.len() < due.len() {
                sorted.select(isa, degrees, due, Keep::within(&(lowest..highest + 1), 0));
                lowest = highest + 1;
            }
            let len = sorted.len() - start;
            if len >= LEAST_CLASS {
                classes.push(Class { nodes: start..sorted.len(), batches: len.div_ceil(BATCH), is_short: true });
                start = sorted.len();
            }
        }
        let mut arcs = 0;
        if sorted.len() < due.len() {
            sorted.select(isa, degrees, due, Keep::within(&(lowest..u32::MAX), 0));
            arcs = degrees.iter().map(|&degree| if degree >= lowest { degree as usize } else { 0 }).sum();
        }
        let len = sorted.len() - start;
        let batches = len.div_ceil(BATCH).max(arcs / VISIT_ARCS).min(len);
        classes.push(Class { nodes: start..sorted.len(), batches, is_short: false });
    }

    #[inline(always)]
    pub fn nodes(&self) -> &[u32] {
        self.sorted.keys()
    }

    /// The nodes of each batch of a class.
    #[inline(always)]
    pub fn batches(&self, class: &Class) -> impl Iterator<Item = impl Iterator<Item = u32>> {
        let (nodes, batches) = (&self.nodes()[class.nodes.clone()], class.batches);
        (0..batches).map(move |at| nodes[at..].iter().step_by(batches).copied())
    }
}
