//! Decoding by vectors: along one row, or across short rows that are to lie side by side.

use super::{BELOW, CHUNK, FOUR_BYTES, Row, control_bytes, gap_bytes};
use crate::simd::{Keys, LANES, Mask, QUAD, Simd};
use std::ptr::null;

/// For each control byte: the shuffle that widens its four gaps, and their bytes together.
#[repr(align(64))]
pub(super) struct Table {
    orders: [[u8; 16]; 256],
    pub lens: [u8; 256],
}

impl Table {
    const fn new(flags: u8) -> Self {
        let (mut table, mut at) = (Self { orders: [[0x80; 16]; 256], lens: [0; 256] }, 0);
        while at < 16 * 256 {
            let (control, byte) = (at / 16, at % 16);
            if byte % 4 < gap_bytes(control as u8, byte / 4, flags) {
                table.orders[control][byte] = table.lens[control];
                table.lens[control] += 1;
            }
            at += 1;
        }
        table
    }
}

#[inline(always)]
pub(super) fn table(flags: u8) -> &'static Table {
    static TABLES: [Table; 2] = [Table::new(0), Table::new(FOUR_BYTES)];
    &TABLES[usize::from(flags & FOUR_BYTES != 0)]
}

/// The bytes that decoding so many `arcs` may read, whatever they hold.
#[inline(always)]
pub(super) const fn reach(arcs: usize) -> usize {
    control_bytes(arcs) + 4 * arcs + 16
}

/// A place in a row of one chunk.
#[derive(Clone, Copy)]
struct Cursor {
    control: *const u8,
    data: *const u8,
    table: &'static Table,
}

impl Cursor {
    #[inline(always)]
    fn new(row: Row) -> Self {
        let control = row.bytes.as_ptr();
        Self { control, data: control.wrapping_add(control_bytes(row.len)), table: table(row.flags()) }
    }

    /// Passes four gaps, and returns their bytes and their shuffle.
    #[inline(always)]
    unsafe fn next(&mut self) -> (*const u8, *const u8) {
        // SAFETY: the caller stays within the reach.
        unsafe {
            let (code, data) = (usize::from(*self.control), self.data);
            self.control = self.control.add(1);
            self.data = data.add(self.table.lens[code].into());
            (data, self.table.orders[code].as_ptr())
        }
    }
}

/// From gaps to the differences between targets. In the lanes `below`, the gap leads down.
#[inline(always)]
unsafe fn steps<V: Simd>(gaps: V::Keys, below: V::Mask) -> V::Keys {
    // SAFETY: the caller has the features.
    unsafe { gaps.with(below, V::Keys::splat(0).minus(gaps)).plus(V::Keys::splat(1)) }
}

/// See [`Row::decode`].
///
/// # Safety
/// The row is one chunk, whose bytes [reach] `LANES` arcs beyond it. `out` has room for as many.
#[inline(always)]
pub(super) unsafe fn decode<V: Simd>(_: V, row: Row, out: *mut u32) -> bool {
    // SAFETY: the same contract.
    unsafe {
        let (mut cursor, mut below) = (Cursor::new(row), V::Mask::first(usize::from(row.flags() & BELOW != 0)));
        let (node, mut before) = (V::Keys::splat(row.node), V::Keys::splat(row.node.wrapping_sub(1)));
        let (mut at, mut loops) = (0, 0);
        loop {
            let mut quads = [(null(), null()); QUAD];
            for quad in &mut quads[..V::WIDTH / QUAD] {
                *quad = cursor.next();
            }
            let targets = steps::<V>(V::shuffled(quads), below).running_sum().plus(before);
            targets.store(out.add(at));
            loops |= V::Mask::first(row.len - at).and(targets.equals(node)).bits();
            at += V::WIDTH;
            if at >= row.len {
                return loops != 0;
            }
            before = targets.last();
            below = V::Mask::of_bits(0);
        }
    }
}

/// A row in each lane of a vector.
pub(crate) struct SideBySide<V: Simd> {
    cursors: [Cursor; LANES],
    /// The bytes that all rows have.
    bytes: usize,
    before: V::Keys,
    below: V::Mask,
}

impl<V: Simd> SideBySide<V> {
    /// Takes `row(lane)` for each lane. Their bytes must outlive it.
    #[inline(always)]
    pub fn new<'a>(_: V, mut row: impl FnMut(usize) -> Row<'a>) -> Self {
        let mut cursors = [Cursor { control: null(), data: null(), table: table(0) }; LANES];
        let (mut nodes, mut below, mut bytes) = ([0; LANES], 0, usize::MAX);
        for lane in 0..V::WIDTH {
            let row = row(lane);
            cursors[lane] = Cursor::new(row);
            nodes[lane] = row.node.wrapping_sub(1);
            below |= u16::from(row.flags() & BELOW != 0) << lane;
            bytes = bytes.min(row.bytes.len());
        }
        // SAFETY: the value of `V` proves the features, and the array holds a whole vector.
        unsafe { Self { cursors, bytes, before: V::Keys::load(nodes.as_ptr()), below: V::Mask::of_bits(below) } }
    }

    /// Whether that many columns can be read, if no row is longer.
    #[inline(always)]
    pub fn has_columns(&self, columns: usize) -> bool {
        columns <= CHUNK && self.bytes >= reach(columns)
    }

    /// The targets in the next four columns. Those beyond the end of a row are unspecified.
    ///
    /// # Safety
    /// It must [have](Self::has_columns) them.
    #[inline(always)]
    pub unsafe fn four_columns(&mut self) -> [V::Keys; QUAD] {
        const BEGINS: [usize; LANES] = [0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60];
        let mut gaps = [0u32; QUAD * LANES];
        // SAFETY: the same contract, and the array has four gaps for each lane.
        unsafe {
            for first in (0..V::WIDTH).step_by(V::WIDTH / QUAD) {
                let mut quads = [(null(), null()); QUAD];
                for (quad, cursor) in quads.iter_mut().zip(&mut self.cursors[first..first + V::WIDTH / QUAD]) {
                    *quad = cursor.next();
                }
                V::shuffled(quads).store(gaps.as_mut_ptr().add(QUAD * first));
            }
            let mut columns = V::narrow_columns(gaps.as_ptr(), &BEGINS);
            for column in &mut columns {
                self.before = self.before.plus(steps::<V>(*column, self.below));
                self.below = V::Mask::of_bits(0);
                *column = self.before;
            }
            columns
        }
    }
}
