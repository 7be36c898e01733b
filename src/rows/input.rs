//! The rows of a [`Graph`], in place.

use super::Rows;
use super::slices::{Plain, Slices};
use super::stored::{Coding, Stored, SumOf};
use crate::graph::{Graph, Weights};
use crate::runtime::{Team, prefetch};
use crate::simd::{Sum, Unit, Vectors, Weight};

/// The rows of a first level, which alone may have self-loops.
pub(crate) trait InputRows<S: Sum>: Rows<S> {
    /// Fills `totals` with the weight of each row from `first` on. A self-loop counts twice.
    fn weighted_degrees(&self, first: u32, totals: &mut [S]);
}

/// By the width of their sums.
pub(crate) enum Input<'a> {
    Narrow(Box<dyn InputRows<u32> + 'a>),
    Wide(Box<dyn InputRows<u64> + 'a>),
}

/// The power of two that takes `total` to between 2^59 and 2^60. A power of two scales exactly, so
/// the labels do not depend on the binary exponent of the weights.
pub(crate) fn fixed_point_scale(total: f64) -> f64 {
    libm::ldexp(1.0, (60 - libm::frexp(total).1).min(f64::MAX_EXP - 1))
}

/// The factor that takes every weight to 1, if they are all equal. Such a graph is clustered as one without
/// weights, which is quicker, and gives the same labels whether or not its source spelled the weights out.
fn unit_scale(team: &Team, graph: &Graph) -> Option<f64> {
    let (weights, arcs) = (graph.weights(), graph.targets().len());
    let first = (graph.is_weighted() && arcs > 0).then(|| weights.at(0))?;
    let parts = team.ranges(arcs, |mut arcs| arcs.all(|arc| weights.at(arc) == first));
    Some(first.recip()).filter(|scale| scale.is_normal() && !parts.contains(&false))
}

impl<'a> Input<'a> {
    /// Also returns the factor from the graph's weights to those of the rows. Only unit weights can be narrow.
    pub fn of(team: &Team, graph: &'a Graph, may_be_narrow: bool, vectors: Vectors) -> (Self, f64) {
        fn rows<'a, T>(graph: &'a Graph, items: &'a [T], scale: f64, vectors: Vectors) -> Box<InPlace<'a, T>> {
            let (offsets, coding) = (graph.offsets(), Coding { scale, ..Coding::default() });
            let (begins, ends) = (&offsets[..graph.nodes()], &offsets[1..]);
            let rows = Slices { begins, ends, targets: graph.targets(), items, coding, vectors };
            Box::new(InPlace { rows, has_loops: graph.self_loops() > 0 })
        }
        let (arcs, scale) = (graph.targets().len(), fixed_point_scale(graph.total_weight()));
        let (weights, unit) = unit_scale(team, graph).map_or((graph.weights(), 1.0), |unit| (Weights::None, unit));
        match weights {
            Weights::None if may_be_narrow => (Self::Narrow(rows(graph, Unit::<u32>::many(arcs), unit, vectors)), unit),
            Weights::None => (Self::Wide(rows(graph, Unit::<u64>::many(arcs), unit, vectors)), unit),
            Weights::F32(weights) => (Self::Wide(rows(graph, weights, scale, vectors)), scale),
            Weights::F64(weights) => (Self::Wide(rows(graph, weights, scale, vectors)), scale),
        }
    }
}

struct InPlace<'a, T> {
    rows: Slices<'a, T>,
    has_loops: bool,
}

impl<T: Stored> Plain for InPlace<'_, T> {
    type Item = T;

    #[inline(always)]
    fn slices(&self) -> Slices<'_, T> {
        self.rows
    }
}

impl<T: Stored> InputRows<SumOf<T>> for InPlace<'_, T> {
    fn weighted_degrees(&self, first: u32, totals: &mut [SumOf<T>]) {
        let Self { rows, has_loops } = *self;
        if T::Weight::UNIT {
            let bounds = rows.begins[first as usize..].iter().zip(&rows.ends[first as usize..]);
            totals.iter_mut().zip(bounds).for_each(|(total, (begin, end))| *total = Sum::cut(end - begin));
        } else {
            rows.add_up_rows(first, totals);
        }
        for (node, total) in (first..).zip(totals).take_while(|_| has_loops) {
            let arcs = rows.bounds(node);
            if let Ok(at) = rows.targets[arcs.clone()].binary_search(&node) {
                *total += rows.items[arcs.start + at].weight(rows.coding);
            }
        }
    }
}

impl<T: Stored> Slices<'_, T> {
    /// The input's rows lie in order, so one running sum passes over them all, with no branch at their ends.
    fn add_up_rows(&self, first: u32, totals: &mut [SumOf<T>]) {
        const PIECE: usize = 512;
        let (mut start, ends) = (self.bounds(first).start, &self.ends[first as usize..][..totals.len()]);
        let (mut sums, mut done, mut before) = ([SumOf::<T>::ZERO; PIECE + 1], 0, Sum::ZERO);
        while done < ends.len() {
            let items = &self.items[start..(start + PIECE).min(ends[ends.len() - 1] as usize)];
            let mut sum = sums[PIECE];
            sums[0] = sum;
            for (line, (items, sums)) in items.chunks(8).zip(sums[1..].chunks_mut(8)).enumerate() {
                prefetch(self.items, start + PIECE + 8 * line);
                for (item, slot) in items.iter().zip(sums) {
                    sum += item.weight(self.coding);
                    *slot = sum;
                }
            }
            while let Some(&sum) = ends.get(done).and_then(|&end| sums.get(end as usize - start)) {
                totals[done] = sum - std::mem::replace(&mut before, sum);
                done += 1;
            }
            start += PIECE;
        }
    }
}
