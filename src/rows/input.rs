//! The rows of a [`Graph`], as the first level.

use super::Rows;
use super::compressed::Compressed;
use super::shelved::{Layout, Shelved};
use super::slices::Slices;
use super::stored::{Coding, Stored, SumOf};
use crate::graph::{Block, Graph, Reader, View, Weights};
use crate::runtime::{abandon, prefetch};
use crate::simd::{Sum, Unit, Vectors, fixed_point};
use crate::store::Window;
use std::marker::PhantomData;

/// The rows of a first level, which alone may have self-loops.
pub(crate) struct InputRows<'a, S> {
    pub rows: Box<dyn Rows<S> + 'a>,
    /// The factor from the graph's weights to those of the rows.
    pub scale: f64,
    /// Those of a signed graph, at the same scale.
    pub negative: Option<Box<InputRows<'a, S>>>,
    reader: Reader<'a>,
}

/// By the width of their sums.
pub(crate) enum Input<'a> {
    Narrow(InputRows<'a, u32>),
    Wide(InputRows<'a, u64>),
}

/// The power of two that takes `total` to between 2^59 and 2^60. A power of two scales exactly, so
/// the labels do not depend on the binary exponent of the weights.
pub(crate) fn fixed_point_scale(total: f64) -> f64 {
    libm::ldexp(1.0, (60 - libm::frexp(total).1).min(f64::MAX_EXP - 1))
}

/// The factor that takes every weight to 1, if they are all equal. Such a graph is clustered as one without
/// weights, which is quicker, and gives the same labels whether or not its source spelled the weights out.
pub(crate) fn unit_scale(graph: &Graph) -> Option<f64> {
    let parts = || std::iter::once(graph).chain(graph.negative()).filter(|part| part.arcs() > 0).map(Graph::summary);
    let lightest = parts().map(|part| part.min_weight).fold(f64::INFINITY, f64::min);
    let heaviest = parts().map(|part| part.max_weight).fold(0.0, f64::max);
    if graph.has_weighted_rows() {
        Some(heaviest.recip()).filter(|scale| scale.is_normal() && lightest == heaviest)
    } else {
        Some(1.0)
    }
}

impl<'a> Input<'a> {
    /// Only [unit weights](unit_scale) can be narrow.
    pub fn of(reader: Reader<'a>, is_narrow: bool, vectors: Vectors) -> Self {
        match unit_scale(reader.graph) {
            Some(scale) if is_narrow => Self::Narrow(InputRows::new(reader, scale, vectors, Format::units)),
            Some(scale) => Self::Wide(InputRows::new(reader, scale, vectors, Format::units)),
            None => {
                let scale = fixed_point_scale(reader.graph.absolute_weight());
                Self::Wide(InputRows::new(reader, scale, vectors, Format::weighted))
            }
        }
    }
}

/// What is needed to use a view of the graph as rows.
#[derive(Clone, Copy)]
struct Format {
    nodes: usize,
    arcs: usize,
    scale: f64,
    vectors: Vectors,
}

type Open<S> = for<'v> fn(Format, View<'v>) -> Box<dyn Rows<S> + 'v>;

impl Format {
    fn units<S: Sum>(self, view: View<'_>) -> Box<dyn Rows<S> + '_> {
        let arcs = if let View::Plain { targets, .. } = view { targets.len() } else { 0 };
        self.rows(view, Unit::<S>::many(arcs))
    }

    fn weighted(self, view: View<'_>) -> Box<dyn Rows<u64> + '_> {
        match view {
            View::Plain { weights: Weights::F32(weights), .. } => self.rows(view, weights),
            View::Plain { weights: Weights::F64(weights), .. } => self.rows(view, weights),
            _ => self.rows::<f64>(view, &[]),
        }
    }

    /// The `items` are the weights of a plain view.
    fn rows<'v, T: Stored>(self, view: View<'v>, items: &'v [T]) -> Box<dyn Rows<SumOf<T>> + 'v> {
        let Self { nodes, arcs, scale, vectors } = self;
        match view {
            View::Plain { slots, offsets, targets, .. } => {
                let (begins, ends, coding) =
                    (&offsets[..offsets.len() - 1], &offsets[1..], Coding { scale, target_bits: 0 });
                Box::new(Slices { nodes, arcs, slots, begins, ends, targets, items, coding, vectors })
            }
            View::Compressed(view) => Box::new(Compressed::<T::Weight> { view, scale, vectors, weight: PhantomData }),
        }
    }
}

struct InFile<'a, S> {
    graph: &'a Graph<'a>,
    format: Format,
    open: Open<S>,
}

impl<S: Sum> Layout<S> for InFile<'_, S> {
    fn rows<'w>(&'w self, window: &'w Window) -> Box<dyn Rows<S> + 'w> {
        (self.open)(self.format, self.graph.view(Some(window)))
    }
}

impl<'a, S: Sum> InputRows<'a, S> {
    fn new(reader: Reader<'a>, scale: f64, vectors: Vectors, open: Open<S>) -> Self {
        let format = Format { nodes: reader.graph.nodes(), arcs: reader.graph.arcs(), scale, vectors };
        let negative = reader.negative().unwrap_or_else(|error| abandon(error));
        let negative = negative.map(|reader| Box::new(Self::new(reader, scale, vectors, open)));
        let rows = match reader.shelf.clone() {
            Some(shelf) => Box::new(Shelved::new(shelf, Box::new(InFile { graph: reader.graph, format, open }))),
            None => open(format, reader.graph.view(None)),
        };
        Self { rows, scale, negative, reader }
    }

    /// Those of the graph.
    pub fn edges(&self) -> u64 {
        self.reader.graph.edges()
    }

    /// Fills `totals` with the weight of each row from `first` on. A self-loop counts twice.
    pub fn weighted_degrees(&self, first: u32, totals: &mut [S]) {
        let (nodes, has_loops) = (first..first + totals.len() as u32, self.reader.graph.self_loops() > 0);
        let are_units = self.rows.are_units();
        if are_units {
            let set = |node: u32, degree: usize| totals[(node - first) as usize] = S::cut(degree as u64);
            self.rows.each_degree(nodes.start as usize..nodes.end as usize, set);
            if !has_loops {
                return;
            }
        }
        let scanned = self.reader.scan(nodes, |block| {
            let totals = &mut totals[(block.nodes.start - first) as usize..][..block.nodes.len()];
            match block.weights {
                Weights::F32(weights) if !are_units => add_up_rows(&block, weights, self.scale, totals),
                Weights::F64(weights) if !are_units => add_up_rows(&block, weights, self.scale, totals),
                _ => {}
            }
            for (row, total) in block.rows().zip(totals).take_while(|_| has_loops) {
                if let Some(weight) = row.weight_to(row.node) {
                    *total += if are_units { S::ONE } else { S::cut(fixed_point(weight, self.scale)) };
                }
            }
            Ok(())
        });
        scanned.unwrap_or_else(|error| abandon(error));
    }
}

/// The rows of a block lie in order, so one running sum passes over them all, with no branch at their ends.
fn add_up_rows<T: Copy + Into<f64>, S: Sum>(block: &Block, weights: &[T], scale: f64, totals: &mut [S]) {
    const PIECE: usize = 512;
    let (mut start, ends) = (block.arcs().start, &block.offsets[1..]);
    let (mut sums, mut done, mut before) = ([0; PIECE + 1], 0, 0);
    while done < ends.len() {
        let items = &weights[start..(start + PIECE).min(block.arcs().end)];
        let mut sum = sums[PIECE];
        sums[0] = sum;
        for (line, (items, sums)) in items.chunks(8).zip(sums[1..].chunks_mut(8)).enumerate() {
            prefetch(weights, start + PIECE + 8 * line);
            for (&item, slot) in items.iter().zip(sums) {
                sum += fixed_point(item.into(), scale);
                *slot = sum;
            }
        }
        while let Some(&sum) = ends.get(done).and_then(|&end| sums.get(end as usize - start)) {
            totals[done] = S::cut(sum - std::mem::replace(&mut before, sum));
            done += 1;
        }
        start += PIECE;
    }
}
