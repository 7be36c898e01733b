//! Rows that lie uncompressed in memory: the input in place, a coarse graph, or a window on either.

use super::columns::{PlainGroup, transpose};
use super::stored::{Coding, Stored, SumOf};
use super::{AHEAD, Columns, Lanes, Limits, List, Room, Rows};
use crate::runtime::{prefetch, touch};
use crate::simd::{Keys, Mask, Simd, Sums, Target, Vectors, Weight, for_lanes, with_isa};
use crate::store::Slots;
use std::hint::select_unpredictable as select;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Slices<'a, T> {
    /// Those of the whole level.
    pub nodes: usize,
    pub arcs: usize,
    /// In a window, the position of each node among the bounds. Otherwise that is its number.
    pub slots: Option<&'a Slots>,
    pub begins: &'a [u64],
    pub ends: &'a [u64],
    /// As long as the `items`, or empty if those are packed.
    pub targets: &'a [u32],
    pub items: &'a [T],
    pub coding: Coding,
    pub vectors: Vectors,
}

/// Arcs of one node.
#[derive(Clone, Copy)]
struct Row<'a, T> {
    node: u32,
    targets: &'a [u32],
    items: &'a [T],
    coding: Coding,
}

impl<'a, T: Stored> Slices<'a, T> {
    #[inline(always)]
    fn slot(&self, node: u32) -> usize {
        self.slots.map_or(node as usize, |slots| slots.of(node))
    }

    /// Where the row of `node` lies among the arcs. Any other number has an empty row.
    #[inline(always)]
    pub fn bounds(&self, node: u32) -> Range<usize> {
        let slot = self.slot(node);
        let is_node = slot < self.begins.len();
        let at = select(is_node, slot, 0);
        let begin = self.begins[at];
        begin as usize..select(is_node, self.ends[at], begin) as usize
    }

    #[inline(always)]
    fn row(&self, node: u32, arcs: Range<usize>) -> Row<'a, T> {
        let targets = if T::PACKED { &[] } else { &self.targets[arcs.clone()] };
        Row { node, targets, items: &self.items[arcs], coding: self.coding }
    }

    #[inline(always)]
    fn prefetch_bounds(&self, node: u32) {
        let slot = self.slot(node);
        prefetch(self.begins, slot);
        prefetch(self.ends, slot);
    }

    /// The hardware follows a very long row by itself.
    #[inline(always)]
    fn prefetch_row(&self, node: u32) {
        const LINE: usize = 16;
        let Range { start, end } = self.bounds(node);
        let both = |at: usize| {
            if !T::PACKED {
                prefetch(self.targets, at);
            }
            prefetch(self.items, at);
        };
        both(start);
        both(end.wrapping_sub(1));
        if size_of::<T>() > 4 {
            prefetch(self.items, start + (end - start).min(LINE) / 2);
        }
        if end - start > LINE {
            for at in (start + LINE..end.min(start + 16 * LINE)).step_by(LINE) {
                both(at);
                if size_of::<T>() > 4 {
                    prefetch(self.items, at + LINE / 2);
                }
            }
        }
    }

    #[inline(always)]
    fn copy_rows(
        self,
        isa: impl Target,
        nodes: &[u32],
        limits: Limits,
        list: &mut List<SumOf<T>>,
        ends: &mut [u32],
    ) -> usize {
        // SAFETY: the list gives room for the row and a vector more, and as many are counted as were written.
        unsafe {
            list.append_rows::<T::Weight, _>(
                (nodes, limits, ends),
                #[inline(always)]
                |near, far| {
                    self.prefetch_bounds(far);
                    self.prefetch_row(near);
                },
                #[inline(always)]
                |node| {
                    let row = self.row(node, self.bounds(node));
                    (row.items.len(), row)
                },
                #[inline(always)]
                |row, room| row.copy(isa, room),
            )
        }
    }
}

/// The owner of such rows.
pub(super) trait Plain: Sync {
    type Item: Stored;

    fn slices(&self) -> Slices<'_, Self::Item>;
}

impl<T: Stored> Plain for Slices<'_, T> {
    type Item = T;

    #[inline(always)]
    fn slices(&self) -> Slices<'_, T> {
        *self
    }
}

impl<T: Stored, P: Plain<Item = T>> Rows<SumOf<T>> for P {
    fn nodes(&self) -> usize {
        self.slices().nodes
    }

    fn arcs(&self) -> usize {
        self.slices().arcs
    }

    fn are_units(&self) -> bool {
        T::Weight::UNIT
    }

    fn may_repeat(&self) -> bool {
        T::PACKED
    }

    fn degrees(&self, nodes: &[u32], degrees: &mut [u32]) {
        let rows = self.slices();
        for (at, (&node, degree)) in nodes.iter().zip(degrees).enumerate() {
            if let Some(&far) = nodes.get(at + AHEAD) {
                rows.prefetch_bounds(far);
            }
            *degree = rows.bounds(node).len() as u32;
        }
    }

    fn degrees_from(&self, first: u32, degrees: &mut [u32]) {
        let rows = self.slices();
        let bounds = rows.begins[rows.slot(first)..].iter().zip(&rows.ends[rows.slot(first)..]);
        degrees.iter_mut().zip(bounds).for_each(|(degree, (begin, end))| *degree = (end - begin) as u32);
    }

    fn prefetch(&self, nodes: &[u32]) {
        nodes.iter().for_each(|&node| self.slices().prefetch_row(node));
    }

    fn stream(&self, nodes: &Range<u32>, most: usize) -> bool {
        let rows = self.slices();
        // A window on a run has just been read.
        if rows.slots.is_some() {
            return true;
        }
        let arcs = rows.begins[nodes.start as usize] as usize..rows.ends[nodes.end as usize - 1] as usize;
        let is_together = arcs.start <= arcs.end && arcs.len() <= most;
        if is_together {
            touch(rows.targets.get(arcs.clone()).unwrap_or_default());
            touch(&rows.items[arcs]);
        }
        is_together
    }

    fn decode(&self, nodes: &[u32], limits: Limits, list: &mut List<SumOf<T>>, ends: &mut [u32]) -> usize {
        let rows = self.slices();
        with_isa!(rows.vectors, |isa| rows.copy_rows(isa, nodes, limits, list, ends))
    }

    fn decode_part(&self, node: u32, arcs: Range<usize>, list: &mut List<SumOf<T>>) {
        let rows = self.slices();
        let whole = rows.bounds(node);
        assert!(arcs.end <= whole.len());
        let row = rows.row(node, whole.start + arcs.start..whole.start + arcs.end);
        let room = list.room::<T::Weight>(arcs.len());
        // SAFETY: there is room for the arcs, and as many are counted as were written.
        unsafe { list.grow_by(with_isa!(rows.vectors, |isa| row.copy(isa, room))) }
    }

    fn decode_columns(
        &self,
        nodes: &Lanes<u32>,
        len: usize,
        list: &mut List<SumOf<T>>,
        degrees: &mut Lanes<u32>,
    ) -> Option<Columns> {
        let rows = self.slices();
        with_isa!(rows.vectors, |isa| transpose(
            isa,
            (nodes, len),
            list,
            degrees,
            #[inline(always)]
            |_, nodes, len, lens| PlainGroup::open(rows, nodes, len, lens)
        ))
    }
}

impl<T: Stored> Row<'_, T> {
    /// Copies the targets, and the weights in fixed point, without the self-loop. Returns their number.
    ///
    /// # Safety
    /// The room must hold the row and `LANES` more.
    #[inline(always)]
    unsafe fn copy<I: Target>(self, isa: I, room: Room<SumOf<T>>) -> usize {
        // SAFETY: the same contract.
        unsafe { if I::HAS_VECTORS { self.copy_vectors(isa.simd(), room) } else { self.copy_plainly(room) } }
    }

    #[inline(always)]
    unsafe fn copy_plainly(self, room: Room<SumOf<T>>) -> usize {
        let mut len = 0;
        for (at, item) in self.items.iter().enumerate() {
            let target = item.target(self.coding).unwrap_or_else(|| self.targets[at]);
            // SAFETY: there is room for each arc.
            unsafe {
                room.keys.add(len).write(target);
                if !T::Weight::UNIT {
                    room.sums.add(len).write(item.weight(self.coding));
                }
            }
            len += usize::from(T::PACKED || target != self.node);
        }
        len
    }

    #[inline(always)]
    unsafe fn copy_vectors<V: Simd>(self, _: V, room: Room<SumOf<T>>) -> usize {
        // SAFETY: loads are masked to the row, and the room takes a whole vector after the last entry.
        unsafe {
            for_lanes!(V, self.items.len(), |at, lanes| {
                let items = match size_of::<T>() {
                    0 => [V::Keys::splat(0); 2],
                    _ => V::load_items(self.items.as_ptr().add(at), lanes),
                };
                let targets = match T::PACKED {
                    true => self.coding.targets::<V, T>(items),
                    false => V::load_items(self.targets.as_ptr().add(at), lanes)[0],
                };
                // A branch, so that the next row's place does not wait for this row to arrive.
                if !T::PACKED && lanes.and(targets.equals(V::Keys::splat(self.node))).bits() != 0 {
                    std::hint::cold_path();
                    return self.copy_plainly(room);
                }
                targets.store(room.keys.add(at));
                if !T::Weight::UNIT {
                    T::weights::<V>(items, self.coding).store(room.sums.add(at));
                }
            });
            self.items.len()
        }
    }
}
