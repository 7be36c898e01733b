//! The kernels that are special to AVX2.

use super::{Special, spans, weights_in};
use crate::kernel::Lookup;
use crate::kernel::lookup::gather_plainly;
use crate::rows::{Room, Span};
use crate::simd::{Avx2, Keys, LANES, Mask, Simd, Sum, Sums, Weight};
use std::arch::x86_64::__m256i;

type Eight<S> = <Avx2 as Simd>::Sums<S>;

impl Special for Avx2 {
    const DENSE_KEYS: usize = 1 << 17;

    /// Plain loads: the gather instruction is slow on most processors that lack AVX-512.
    #[inline(always)]
    fn look_up<S: Sum>(self, table: Lookup<S>, keys: &[u32], values: &mut [S]) {
        if table.window.len == 0 {
            let table = table.shared();
            return gather_plainly(
                keys,
                values,
                #[inline(always)]
                |key| table[key as usize],
            );
        }
        spans::gather(
            self,
            table,
            (keys, values),
            #[inline(always)]
            |slots, values| {
                // SAFETY: the slots may be read.
                gather_plainly(
                    slots,
                    values,
                    #[inline(always)]
                    |slot| unsafe { table.start.add(slot as usize).read() },
                )
            },
        );
    }

    #[inline(always)]
    unsafe fn merge_few<W: Weight>(self, span: Span<W>, except: u32, least: W::Sum, room: Room<W::Sum>) -> usize {
        // SAFETY: the same contract.
        unsafe {
            if span.len() <= 8 {
                merge_vectors::<W, 1>(span, except, least, room)
            } else {
                merge_vectors::<W, 2>(span, except, least, room)
            }
        }
    }
}

/// [`Isa::merge_short`](crate::kernel::Isa::merge_short) for up to `VECTORS` vectors of entries: each key is compared with all.
#[inline(always)]
unsafe fn merge_vectors<W: Weight, const VECTORS: usize>(
    span: Span<W>,
    except: u32,
    least: W::Sum,
    room: Room<W::Sum>,
) -> usize {
    // SAFETY: loads are masked to the span, and the room takes all the vectors.
    unsafe {
        let (mut keys, mut weights) = ([__m256i::splat(except); VECTORS], [Eight::splat(W::Sum::ZERO); VECTORS]);
        for vector in 0..VECTORS {
            let (at, lanes) = (8 * vector, __m256i::first(span.len() - 8 * vector));
            keys[vector] = keys[vector].with(lanes, __m256i::load_in(span.key_at(at), lanes));
            weights[vector] = weights_in::<Avx2, W>(span, at, lanes);
        }
        let (mut all_keys, mut all_weights) = ([0; LANES], [W::Sum::ZERO; LANES]);
        for vector in 0..VECTORS {
            keys[vector].store(all_keys[8 * vector..].as_mut_ptr());
            weights[vector].store(all_weights[8 * vector..].as_mut_ptr());
        }
        // Otherwise the compiler shuffles each entry out of its vector, which is slower than a load.
        let all_keys = std::hint::black_box(&all_keys);
        let all_weights = if W::UNIT { &all_weights } else { std::hint::black_box(&all_weights) };
        // Eight of these words mask the lanes after a given one. A mask that the compiler knows costs shuffles.
        let (mut len, later) = (0, std::hint::black_box(&const { [[0; 8], [!0; 8]] }).as_flattened());
        for (vector, keys) in keys.into_iter().enumerate() {
            // Loops of eight steps each, which the compiler unrolls. A repeat gets a mark that is not 0.
            let (mut sums, mut marks) = (Eight::splat(W::Sum::ZERO), keys.equals(Keys::splat(except)));
            for &earlier in &all_keys[..8 * vector] {
                marks = marks.plus(keys.equals(Keys::splat(earlier)));
            }
            for (lane, at) in (0..8).map(|lane| (lane, 8 * vector + lane)) {
                let same = keys.equals(Keys::splat(all_keys[at]));
                marks = marks.plus(same.and(Keys::load(later[7 - lane..].as_ptr())));
                sums = sums.add(same, Eight::splat(all_weights[at]));
            }
            for at in 8 * vector + 8..8 * VECTORS {
                sums = sums.add(keys.equals(Keys::splat(all_keys[at])), Eight::splat(all_weights[at]));
            }
            let keeps = marks.equals(Keys::splat(0)).bits() & sums.above(Eight::splat(least));
            keys.pack(keeps, room.keys.add(len));
            sums.pack(keeps, room.sums.add(len));
            len += keeps.count_ones() as usize;
        }
        len
    }
}
