//! Rows that are in memory, however they are stored, and runs of them as plain arrays.

use super::{CompressedView, Weights};
use crate::simd::{LANES, with_isa};
use crate::store::Slots;
use std::ops::Range;

/// All rows of a graph, or those of a window.
#[derive(Clone, Copy)]
pub(crate) enum View<'a> {
    Plain {
        /// The position of each node among the `offsets`. Without them, that is its number.
        slots: Option<&'a Slots>,
        offsets: &'a [u64],
        targets: &'a [u32],
        weights: Weights<'a>,
    },
    Compressed(CompressedView<'a>),
}

/// The rows of consecutive nodes.
#[derive(Clone)]
pub(crate) struct Block<'a> {
    pub nodes: Range<u32>,
    /// Where each row begins among the targets and weights, and where the last ends.
    pub offsets: &'a [u64],
    pub targets: &'a [u32],
    pub weights: Weights<'a>,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub node: u32,
    pub targets: &'a [u32],
    pub weights: Weights<'a>,
}

/// What compressed rows are decoded into.
#[derive(Default)]
pub(super) struct Decoded {
    pub offsets: Vec<u64>,
    pub targets: Vec<u32>,
    pub weights: Vec<f64>,
}

impl<'a> View<'a> {
    /// The view must have these `nodes`.
    pub(super) fn block(self, nodes: Range<u32>, decoded: &'a mut Decoded) -> Block<'a> {
        match self {
            Self::Plain { slots, offsets, targets, weights } => {
                let first = slots.map_or(nodes.start as usize, |slots| slots.of(nodes.start));
                Block { offsets: &offsets[first..=first + nodes.len()], nodes, targets, weights }
            }
            Self::Compressed(view) => {
                decoded.fill(view, nodes.clone());
                let Decoded { offsets, targets, weights } = decoded;
                let weights = if view.weights.is_some() { Weights::F64(weights) } else { Weights::None };
                Block { nodes, offsets, targets, weights }
            }
        }
    }
}

impl Decoded {
    /// The `nodes` are not empty.
    pub fn fill(&mut self, view: CompressedView, nodes: Range<u32>) {
        let Self { offsets, targets, weights } = self;
        let arcs = view.arcs(nodes.start).start..view.arcs(nodes.end - 1).end;
        offsets.clear();
        offsets.push(0);
        targets.resize(arcs.len() + LANES, 0);
        with_isa!(view.vectors, |isa| {
            let mut end = 0;
            for row in nodes.map(|node| view.row(node)) {
                row.decode(isa, &mut targets[end..]);
                end += row.len;
                offsets.push(end as u64);
            }
        });
        targets.truncate(arcs.len());
        if let Some((form, codes)) = view.weights {
            weights.resize(arcs.len(), 0.0);
            form.decode(codes, arcs, weights, |weight| weight);
        }
    }
}

impl<'a> Block<'a> {
    /// The positions of all its arcs.
    pub fn arcs(&self) -> Range<usize> {
        self.offsets[0] as usize..self.offsets[self.nodes.len()] as usize
    }

    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        let Self { targets, weights, .. } = *self;
        self.nodes.clone().zip(self.offsets.windows(2)).map(move |(node, ends)| {
            let arcs = ends[0] as usize..ends[1] as usize;
            Row { node, targets: &targets[arcs.clone()], weights: weights.part(arcs) }
        })
    }
}

impl<'a> Row<'a> {
    /// As [`Graph::neighbours`](super::Graph::neighbours).
    #[inline]
    pub fn neighbours(self) -> impl Iterator<Item = (u32, f64)> + 'a {
        self.targets.iter().enumerate().map(move |(at, &target)| (target, self.weights.at(at)))
    }

    /// The weight of the arc to `target`, if there is one.
    pub fn weight_to(self, target: u32) -> Option<f64> {
        self.targets.binary_search(&target).ok().map(|at| self.weights.at(at))
    }
}
