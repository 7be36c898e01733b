//! The input's weights, rounded down to 16 bits.

use super::isa::LANES;
use super::weight::Kind;
use super::{Coding, Rows, Weight};
use crate::parallel::{Buffer, Disjoint, Relaxed, Team};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;
use std::sync::atomic::AtomicU64;

/// A weight of a [`Sketch`]. It may be 0. At least `LANES` more follow it, so vectors load them unmasked.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Rough(u16);

impl Weight for Rough {
    type Sum = u32;
    const KIND: Kind = Kind::Rough;

    #[inline(always)]
    fn fixed(self, coding: Coding) -> u32 {
        u32::from(self.0) - (u32::from(self.0) >> coding.blend_bits) + coding.blend
    }
}

impl<W: Weight> Rows<'_, W> {
    /// Takes rough weights `2^-bits` of the way to their mean, for this `total`. Others stay as they are.
    pub fn blended(self, total: u64, bits: u32) -> Self {
        let blend = ((total / self.arcs().max(1) as u64) >> bits) as u32;
        Self { coding: Coding { blend_bits: bits, blend, ..self.coding }, ..self }
    }
}

/// Each weight in fixed point, without its low `shift` bits, and capped.
pub(crate) struct Sketch {
    weights: Buffer<Rough>,
    pub shift: u32,
    loss: AtomicU64,
}

/// Lets many tasks fill a [`Sketch`] at once.
pub(crate) struct Sketcher<'a> {
    weights: Disjoint<'a, Rough>,
    shift: u32,
    loss: &'a AtomicU64,
}

impl Sketch {
    pub fn unfilled(team: &Team, arcs: usize, shift: u32) -> Self {
        Self { weights: team.buffer(arcs + LANES), shift, loss: AtomicU64::default() }
    }

    pub fn sketcher(&mut self) -> Sketcher<'_> {
        Sketcher { weights: Disjoint::new(&mut self.weights), shift: self.shift, loss: &self.loss }
    }

    /// The units that rounding and capping have taken from all the weights.
    pub fn loss(&self) -> u64 {
        self.loss.get()
    }

    /// The rows of the `input` with these weights.
    pub fn rows<'a, W: Weight>(&'a self, input: &Rows<'a, W>) -> Rows<'a, Rough> {
        let Rows { begins, ends, targets, coding, .. } = *input;
        assert!(!W::PACKED && self.weights.len() == targets.len() + LANES);
        Rows { begins, ends, targets, weights: &self.weights[..targets.len()], coding }
    }
}

impl Sketcher<'_> {
    /// Does [`Rows::totals`], and sketches those rows while they are in the cache.
    ///
    /// # Safety
    /// Calls that run at the same time must name different rows.
    #[inline(always)]
    pub unsafe fn totals<W: Weight>(&self, rows: &Rows<W>, first: u32, totals: &mut [W::Sum]) {
        let (mut total, factor) = (0, libm::ldexp(1.0, -(self.shift as i32)));
        rows.totals_with(
            first,
            totals,
            #[inline(always)]
            |arcs: Range<usize>| {
                // SAFETY: the caller owns these rows.
                let (slots, mut sum) = (unsafe { self.weights.part(arcs.clone()) }, 0);
                for (slot, weight) in slots.iter_mut().zip(&rows.weights[arcs]) {
                    let (units, most) = (weight.scaled(rows.coding) * factor, f64::from(u16::MAX));
                    // SAFETY: a weight is not negative, and is capped here.
                    let units = unsafe { (if units < most { units } else { most }).to_int_unchecked::<i32>() };
                    (*slot, sum) = (Rough(units as u16), sum + units);
                }
                total += sum as u64;
            },
        );
        self.loss.add((totals.iter().map(|&exact| exact.into()).sum::<u64>() >> self.shift) - total);
    }
}
