//! Adding up a list whose keys are few enough to index a table.
//!
//! One pass adds each weight to its key's slot, and a second takes the sums out again. Only the first
//! entry of a key then finds a sum, so no pass has to ask whether a key is new.

use super::weights_in;
use crate::kernel::isa::Ledger;
use crate::rows::{Room, Span};
use crate::simd::{Keys, LANES, Mask, Simd, Sum, Sums, Weight, for_lanes};

/// # Safety
/// See [`Isa::merge_long`](crate::kernel::Isa::merge_long).
#[inline(always)]
pub(super) unsafe fn merge<V: Simd, W: Weight>(
    _: V,
    span: Span<W>,
    least: W::Sum,
    range: usize,
    ledger: &mut Ledger<W::Sum>,
    room: Room<W::Sum>,
) -> usize {
    let len = span.len();
    if ledger.totals.len() < len + LANES || ledger.dense.len() < range + LANES {
        super::long::grow(ledger, len + LANES, 0);
        ledger.dense.resize(ledger.dense.len().max(range + LANES), W::Sum::ZERO);
    }
    let (table, slots, totals) = (ledger.dense.as_mut_ptr(), ledger.repeats.as_mut_ptr(), ledger.totals.as_mut_ptr());
    // SAFETY: loads are masked to the span, no slot lies past the spare ones that follow the table, and
    // each list has room for the span and a vector's overshoot.
    unsafe {
        // Lanes past the end get a spare slot each. The volatile accesses keep the compiler from moving
        // single lanes in and out of vectors, which is slower.
        let spares = V::Keys::iota().plus(V::Keys::splat(range as u32));
        for_lanes!(V, len, |at, lanes| {
            spares.with(lanes, V::Keys::load_in(span.key_at(at), lanes)).min(spares).store(slots.add(at));
            if !W::UNIT {
                weights_in::<V, W>(span, at, lanes).store(totals.add(at));
            }
            for at in (0..V::WIDTH).map(|lane| at + lane) {
                let weight = if W::UNIT { W::Sum::ONE } else { totals.add(at).read_volatile() };
                *table.add(slots.add(at).read_volatile() as usize) += weight;
            }
        });
        for at in (0..len).step_by(V::WIDTH) {
            for lane in 0..V::WIDTH {
                let sum = table.add(*slots.add(at + lane) as usize).replace(W::Sum::ZERO);
                totals.add(at + lane).write_volatile(sum);
            }
        }
        let mut kept = 0;
        for_lanes!(V, len, |at, lanes| {
            let sums = V::Sums::load(totals.add(at));
            let keeps = lanes.bits() & sums.above(V::Sums::splat(least));
            V::Keys::load(slots.add(at)).pack(keeps, room.keys.add(kept));
            sums.pack(keeps, room.sums.add(kept));
            kept += keeps.count_ones() as usize;
        });
        kept
    }
}
