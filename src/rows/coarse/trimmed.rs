//! Coarse rows as they lie in a spill file. A row keeps only as many bytes of each word as its largest needs, which its
//! lengths in bytes and in arcs tell. That nearly halves the wide words of a graph without weights.

use crate::rows::shelved::Layout;
use crate::rows::stored::{Coding, Packed, Stored};
use crate::rows::{Limits, List, Room, Rows};
use crate::runtime::prefetch;
use crate::simd::Sum;
use crate::store::Window;
use std::ops::Range;

/// Appends a row of `words`, and returns its bytes.
#[inline(always)]
pub(super) fn trim<S: Sum>(words: &[Packed<S>], out: &mut Vec<u8>) -> usize {
    let bits = words.iter().fold(1, |bits, word| bits | word.bits());
    let (width, start) = (bits.ilog2() as usize / 8 + 1, out.len());
    out.resize(start + width * words.len() + 8, 0);
    for (at, word) in (start..).step_by(width).zip(words) {
        out[at..at + 8].copy_from_slice(&word.bits().to_le_bytes());
    }
    out.truncate(start + width * words.len());
    width * words.len()
}

/// A whole level of such rows.
#[derive(Clone, Copy)]
pub(super) struct Trimmed {
    pub nodes: usize,
    pub arcs: usize,
    pub coding: Coding,
}

impl<S: Sum> Layout<S> for Trimmed {
    fn rows<'w>(&'w self, window: &'w Window) -> Box<dyn Rows<S> + 'w> {
        Box::new(View { level: *self, window })
    }
}

struct View<'w> {
    level: Trimmed,
    window: &'w Window,
}

impl View<'_> {
    /// Writes some `arcs` of the row of `node`, and counts them.
    ///
    /// # Safety
    /// The room must hold them.
    #[inline(always)]
    unsafe fn copy<S: Sum>(&self, node: u32, arcs: Range<usize>, room: Room<S>) -> usize {
        let (row, coding) = (self.window.bytes(node), self.level.coding);
        let width = row.len() / self.window.arcs(node).len().max(1);
        let (bytes, mask) =
            (&self.window.padded_rows()[row.start..row.end + 8], !u64::MAX.unbounded_shl(8 * width as u32));
        for (slot, arc) in arcs.clone().enumerate() {
            let word = bytes[arc * width..].first_chunk().expect("a window is padded");
            let word = Packed::<S>::of_bits(u64::from_le_bytes(*word) & mask);
            // SAFETY: the same contract.
            unsafe {
                room.keys.add(slot).write(word.target(coding).unwrap_or(0));
                room.sums.add(slot).write(word.weight(coding));
            }
        }
        arcs.len()
    }
}

impl<S: Sum> Rows<S> for View<'_> {
    fn nodes(&self) -> usize {
        self.level.nodes
    }

    fn arcs(&self) -> usize {
        self.level.arcs
    }

    fn are_units(&self) -> bool {
        false
    }

    fn may_repeat(&self) -> bool {
        true
    }

    fn degrees(&self, nodes: &[u32], degrees: &mut [u32]) {
        degrees.iter_mut().zip(nodes).for_each(|(degree, &node)| *degree = self.window.arcs(node).len() as u32);
    }

    fn degrees_from(&self, first: u32, degrees: &mut [u32]) {
        degrees.iter_mut().zip(first..).for_each(|(degree, node)| *degree = self.window.arcs(node).len() as u32);
    }

    fn decode(&self, nodes: &[u32], limits: Limits, list: &mut List<S>, ends: &mut [u32]) -> usize {
        let ahead = |near: u32, far: u32| {
            self.window.prefetch(far);
            self.window.bytes(near).step_by(64).take(16).for_each(|at| prefetch(self.window.padded_rows(), at));
        };
        let find = |node: u32| {
            let degree = self.window.arcs(node).len();
            (degree, (node, degree))
        };
        // SAFETY: the list gives room for the row, and as many arcs are counted as were written.
        unsafe {
            list.append_rows::<S, _>((nodes, limits, ends), ahead, find, |(node, degree), room| {
                self.copy(node, 0..degree, room)
            })
        }
    }

    fn decode_part(&self, node: u32, arcs: Range<usize>, list: &mut List<S>) {
        let room = list.room::<S>(arcs.len());
        // SAFETY: there is room for the arcs, and as many are counted as were written.
        unsafe { list.grow_by(self.copy(node, arcs, room)) }
    }
}
