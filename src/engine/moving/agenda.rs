//! The order in which a pass visits the due nodes of a block, and their batches.
//!
//! Nodes of like degree go together, the lowest first, so that the rows of a batch take the same
//! branches or fill a sheet. Within such a class, a batch takes nodes far apart, which are seldom
//! neighbours.

use super::batch::BATCH;
use crate::kernel::{Isa, Keep, List, Rows, Weight};
use std::ops::Range;

/// The longest row that a sheet may take. Up to this length, a visit must be the same with one and without.
pub(super) const SHORT_ROW: usize = 32;
/// The highest degree in each class of short rows. One more class has all the others.
const SHORT_DEGREES: [u32; 6] = [4, 8, 12, 16, 24, SHORT_ROW as u32];
/// A class with fewer nodes is added to the next.
const LEAST_CLASS: usize = 8;
/// A batch of long rows has about this many arcs.
const BATCH_ARCS: usize = 512;

pub(super) struct Class {
    nodes: Range<usize>,
    batches: usize,
    /// Whether the rows are short and many enough for a sheet.
    pub is_short: bool,
}

#[derive(Default)]
pub(in crate::engine) struct Agenda {
    due: List<u32>,
    degrees: Vec<u32>,
    sorted: List<u32>,
    pub(super) classes: Vec<Class>,
}

impl Agenda {
    /// Plans visits of the nodes from `first` on whose `slack` is 0 and whose degree is at least `lowest`.
    #[inline(always)]
    pub(super) fn plan<W: Weight>(&mut self, isa: impl Isa, rows: &Rows<W>, first: u32, slack: &[u8], mut lowest: u32) {
        let Self { due, degrees, sorted, classes } = self;
        sorted.clear();
        classes.clear();
        due.clear();
        due.zeros(isa, slack, first);
        let due = due.keys();
        degrees.resize(due.len(), 0);
        if due.len() == slack.len() {
            rows.degrees(first, degrees);
        } else {
            degrees.iter_mut().zip(due).for_each(|(degree, &node)| *degree = rows.degree(node) as u32);
        }

        let mut start = 0;
        for highest in SHORT_DEGREES {
            if highest >= lowest && sorted.len() < due.len() {
                sorted.select(isa, degrees, due, Keep::within(&(lowest..highest + 1), 0));
                lowest = highest + 1;
            }
            let len = sorted.len() - start;
            if len >= LEAST_CLASS {
                let batches = len.div_ceil(BATCH).max(len.div_ceil(BATCH / 2).min(3));
                classes.push(Class { nodes: start..sorted.len(), batches, is_short: true });
                start = sorted.len();
            }
        }
        let mut arcs = 0;
        if sorted.len() < due.len() {
            sorted.select(isa, degrees, due, Keep::within(&(lowest..u32::MAX), 0));
            arcs = degrees.iter().map(|&degree| if degree >= lowest { degree as usize } else { 0 }).sum();
        }
        let len = sorted.len() - start;
        let batches = len.div_ceil(BATCH).max(arcs / BATCH_ARCS).max(3).min(len);
        classes.push(Class { nodes: start..sorted.len(), batches, is_short: false });
    }

    #[inline(always)]
    pub(super) fn nodes(&self) -> &[u32] {
        self.sorted.keys()
    }

    /// The nodes of each batch of a class.
    #[inline(always)]
    pub(super) fn batches(&self, class: &Class) -> impl Iterator<Item = impl Iterator<Item = u32>> {
        let (nodes, batches) = (&self.nodes()[class.nodes.clone()], class.batches);
        (0..batches).map(move |at| nodes[at..].iter().step_by(batches).copied())
    }
}
