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
pub(super) type Column<V, S> = (<V as Simd>::Keys, <V as Simd>::Sums<S>);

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

/// The rows of one vector, as a storage has them.
pub(super) trait Group<V: Simd> {
    type Weight: Weight;

    /// Whether that many columns can be read. A row that lies near the end of its storage may not have them.
    fn has_columns(&self, columns: usize) -> bool;

    /// The four columns from `first` on, which follow those of the last call.
    ///
    /// # Safety
    /// It must have them, and the processor the features of `V`.
    unsafe fn four_columns(&mut self, first: usize) -> [Column<V, <Self::Weight as Weight>::Sum>; QUAD];
}

/// See [`Rows::decode_columns`](super::Rows::decode_columns). `open(simd, nodes, len, lengths)` finds the rows of one
/// vector of nodes, of which the first `len` count.
#[inline(always)]
pub(super) fn transpose<I: Target, G: Group<I::Simd>>(
    isa: I,
    (nodes, len): (&Lanes<u32>, usize),
    list: &mut List<<G::Weight as Weight>::Sum>,
    degrees: &mut Lanes<u32>,
    open: impl Fn(I::Simd, &[u32], usize, &mut [u32; LANES]) -> G,
) -> Option<Columns> {
    if !I::HAS_VECTORS {
        return None;
    }
    list.clear();
    let width = I::Simd::WIDTH;
    let mut columns = Columns { width, ..Columns::default() };
    for (group, nodes) in nodes.chunks_exact(width).take(len.div_ceil(width)).enumerate() {
        let (mut lens, start, len) = ([0; LANES], list.len() / width, len - group * width);
        let rows = open(isa.simd(), nodes, len, &mut lens);
        append_group(isa.simd(), rows, (nodes, &lens, len), list, &mut degrees[group * width..][..width])?;
        columns.groups[group] = start..list.len() / width;
    }
    Some(columns)
}

/// The `nodes` and `degrees` are one vector long.
#[inline(always)]
fn append_group<V: Simd, G: Group<V>>(
    _: V,
    mut rows: G,
    (nodes, lens, len): (&[u32], &[u32; LANES], usize),
    list: &mut List<<G::Weight as Weight>::Sum>,
    degrees: &mut [u32],
) -> Option<()> {
    // SAFETY: the array holds a whole vector.
    let (lens, longest) = unsafe {
        let lens = V::Keys::splat(0).with(V::Mask::first(len), V::Keys::load(lens.as_ptr()));
        (lens, !V::Keys::splat(!0).minus(lens).lowest())
    };
    let width = (longest.max(1) as usize).next_multiple_of(QUAD);
    if !rows.has_columns(width) {
        return None;
    }
    let room = list.room::<G::Weight>(width * V::WIDTH);
    // SAFETY: every lane has `width` arcs to read, and the room takes as many columns.
    unsafe {
        let (selves, mut counts) = (V::Keys::load(nodes.as_ptr()), V::Keys::splat(0));
        for first in (0..width).step_by(QUAD) {
            for (column, (targets, weights)) in (first..).zip(rows.four_columns(first)) {
                let real = V::Keys::splat(column as u32).below(lens).but(targets.equals(selves));
                counts = counts.with(real, counts.plus(V::Keys::splat(1)));
                selves.with(real, targets).store(room.keys.add(column * V::WIDTH));
                if !G::Weight::UNIT {
                    V::Sums::splat(Sum::ZERO).add(real, weights).store(room.sums.add(column * V::WIDTH));
                }
            }
        }
        counts.store(degrees.as_mut_ptr());
        list.grow_by(width * V::WIDTH);
    }
    Some(())
}

/// Plain rows, by where each begins.
pub(super) struct PlainGroup<'a, T> {
    rows: Slices<'a, T>,
    begins: [usize; LANES],
    last: usize,
}

impl<'a, T: Stored> PlainGroup<'a, T> {
    #[inline(always)]
    pub fn open(rows: Slices<'a, T>, nodes: &[u32], count: usize, lens: &mut [u32; LANES]) -> Self {
        assert!(T::PACKED || rows.targets.len() == rows.items.len());
        let (mut begins, mut last) = ([0; LANES], 0);
        for (lane, (begin, len)) in begins.iter_mut().zip(lens).take(nodes.len()).enumerate() {
            // In a window, the node of a lane that does not count may lie at the very end.
            let slot = rows.slots.map_or(nodes[lane] as usize, |slots| slots.of(nodes[lane.min(count - 1)]));
            *begin = rows.begins[slot] as usize;
            *len = (rows.ends[slot] as usize - *begin) as u32;
            last = last.max(*begin);
        }
        Self { rows, begins, last }
    }
}

impl<V: Simd, T: Stored> Group<V> for PlainGroup<'_, T> {
    type Weight = T::Weight;

    #[inline(always)]
    fn has_columns(&self, columns: usize) -> bool {
        self.last + columns <= self.rows.items.len()
    }

    #[inline(always)]
    unsafe fn four_columns(&mut self, first: usize) -> [Column<V, SumOf<T>>; QUAD] {
        let Self { rows, begins, .. } = &*self;
        // SAFETY: the caller has the features, and four arcs to read for each lane.
        unsafe {
            let (from, none) = (rows.items.as_ptr().add(first), [V::Keys::splat(0); QUAD]);
            let (low, high) = match size_of::<T>() {
                0 => (none, none),
                4 => (V::narrow_columns(from, begins), none),
                _ => (V::wide_columns(from, begins), V::wide_columns(from, &begins[V::WIDTH / 2..])),
            };
            let targets = if T::PACKED { none } else { V::narrow_columns(rows.targets.as_ptr().add(first), begins) };
            let mut columns = [(none[0], V::Sums::splat(Sum::ONE)); QUAD];
            for (at, column) in columns.iter_mut().enumerate() {
                let items = [low[at], high[at]];
                let targets = if T::PACKED { rows.coding.targets::<V, T>(items) } else { targets[at] };
                *column = (targets, T::weights::<V>(items, rows.coding));
            }
            columns
        }
    }
}
