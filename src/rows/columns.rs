//! Short rows side by side, a row in each lane of a vector.
//!
//! Column `j` of a group of rows holds the `j`-th arc of each. A row that has run out is padded with
//! arcs of weight 0 to its own node, and a self-loop is treated as such padding.

use super::List;
use super::slices::Slices;
use super::stored::{Stored, SumOf};
use crate::simd::{Keys, LANES, Mask, QUAD, Simd, Sum, Sums, Target, Weight};
use std::ops::Range;

/// The most rows that lie side by side.
pub(crate) const ROWS: usize = 32;
/// The groups of the narrowest vectors.
const MOST_GROUPS: usize = ROWS / 8;

/// A value for each row.
pub(crate) type Lanes<T> = [T; ROWS];

/// The target and weight of one arc in each lane.
type Column<V, S> = (<V as Simd>::Keys, <V as Simd>::Sums<S>);

/// The layout of rows in a [`List`].
#[derive(Clone, Default)]
pub(crate) struct Columns {
    /// The columns of each group, which come in fours.
    groups: [Range<usize>; MOST_GROUPS],
    /// The rows in a group.
    width: usize,
}

impl Columns {
    /// The groups that have rows among the `lanes`: the first lane of each, those rows, and its entries in the list.
    #[inline(always)]
    pub fn groups<V: Simd>(&self, lanes: u64) -> impl Iterator<Item = (usize, u16, Range<usize>)> + use<V> {
        assert!(self.width == V::WIDTH);
        let columns = self.groups.clone();
        let groups = (0..ROWS / V::WIDTH).map(move |group| {
            let (first, Range { start, end }) = (group * V::WIDTH, columns[group].clone());
            (first, ((lanes >> first) & ((1 << V::WIDTH) - 1)) as u16, start * V::WIDTH..end * V::WIDTH)
        });
        groups.filter(|(_, lanes, entries)| *lanes != 0 && !entries.is_empty())
    }
}

impl<T: Stored> Slices<'_, T> {
    /// See [`Rows::decode_columns`](super::Rows::decode_columns).
    #[inline(always)]
    pub(super) fn transpose<I: Target>(
        self,
        isa: I,
        nodes: &Lanes<u32>,
        len: usize,
        list: &mut List<SumOf<T>>,
        degrees: &mut Lanes<u32>,
    ) -> Option<Columns> {
        if I::HAS_VECTORS { self.transpose_with(isa.simd(), nodes, len, list, degrees) } else { None }
    }

    /// Fails if a row lies too near the end of the graph to be read in whole columns.
    #[inline(always)]
    fn transpose_with<V: Simd>(
        self,
        _: V,
        nodes: &Lanes<u32>,
        len: usize,
        list: &mut List<SumOf<T>>,
        degrees: &mut Lanes<u32>,
    ) -> Option<Columns> {
        assert!(T::PACKED || self.targets.len() == self.items.len());
        list.clear();
        let mut columns = Columns { width: V::WIDTH, ..Columns::default() };
        for (group, nodes) in nodes.chunks_exact(V::WIDTH).take(len.div_ceil(V::WIDTH)).enumerate() {
            let (mut begins, mut lens, mut last) = ([0; LANES], [0; LANES], 0);
            for lane in 0..V::WIDTH {
                let begin = self.begins[nodes[lane] as usize];
                begins[lane] = begin as usize;
                lens[lane] = (self.ends[nodes[lane] as usize] - begin) as u32;
                last = last.max(begin as usize);
            }
            // SAFETY: the array holds a whole vector.
            let (lens, longest) = unsafe {
                let lens = V::Keys::splat(0).with(V::Mask::first(len - group * V::WIDTH), V::Keys::load(lens.as_ptr()));
                (lens, !V::Keys::splat(!0).minus(lens).lowest())
            };
            let width = (longest.max(1) as usize).next_multiple_of(QUAD);
            if last + width > self.items.len() {
                return None;
            }
            columns.groups[group] = list.len() / V::WIDTH..list.len() / V::WIDTH + width;
            let room = list.room::<T::Weight>(width * V::WIDTH);
            // SAFETY: every lane has `width` arcs to read, and the room takes as many columns.
            unsafe {
                let (selves, mut counts) = (V::Keys::load(nodes.as_ptr()), V::Keys::splat(0));
                for first in (0..width).step_by(QUAD) {
                    for (column, (targets, weights)) in (first..).zip(self.four_columns::<V>(&begins, first)) {
                        let real = V::Keys::splat(column as u32).below(lens).but(targets.equals(selves));
                        counts = counts.with(real, counts.plus(V::Keys::splat(1)));
                        selves.with(real, targets).store(room.keys.add(column * V::WIDTH));
                        if !T::Weight::UNIT {
                            V::Sums::splat(Sum::ZERO).add(real, weights).store(room.sums.add(column * V::WIDTH));
                        }
                    }
                }
                counts.store(degrees[group * V::WIDTH..].as_mut_ptr());
                list.grow_by(width * V::WIDTH);
            }
        }
        Some(columns)
    }

    /// The targets and weights in four columns from `first` on, of the rows at `begins`.
    #[inline(always)]
    unsafe fn four_columns<V: Simd>(&self, begins: &[usize], first: usize) -> [Column<V, SumOf<T>>; QUAD] {
        // SAFETY: the caller has the features, and four arcs to read for each lane.
        unsafe {
            let (from, none) = (self.items.as_ptr().add(first), [V::Keys::splat(0); QUAD]);
            let (low, high) = match size_of::<T>() {
                0 => (none, none),
                4 => (V::narrow_columns(from, begins), none),
                _ => (V::wide_columns(from, begins), V::wide_columns(from, &begins[V::WIDTH / 2..])),
            };
            let targets = if T::PACKED { none } else { V::narrow_columns(self.targets.as_ptr().add(first), begins) };
            let mut columns = [(none[0], V::Sums::splat(Sum::ONE)); QUAD];
            for (at, column) in columns.iter_mut().enumerate() {
                let items = [low[at], high[at]];
                let targets = if T::PACKED { self.coding.targets::<V, T>(items) } else { targets[at] };
                *column = (targets, T::weights::<V>(items, self.coding));
            }
            columns
        }
    }
}
