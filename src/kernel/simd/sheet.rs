//! Short rows side by side, a row in each lane, so that a visit takes no branch and no table.
//!
//! Column `j` of a group of rows holds the `j`-th arc of each. A row that has run out is
//! padded with arcs of weight 0 to its own node, and a self-loop is treated as such padding. Equal
//! labels are found by comparing every pair of columns, which suits short rows only.

use super::ranks::Candidates;
use super::{Keys, Mask, QUAD, Reals, Simd, Sums};
use crate::kernel::isa::LANES;
use crate::kernel::{Arcs, Bid, List, Rows, Sum, Unit, Weight};
use std::ops::Range;

const ROWS: usize = 32;
/// The groups of a sheet with the narrowest vectors.
const MOST_GROUPS: usize = ROWS / 8;

/// A value for each row of a sheet.
type Lanes<T> = [T; ROWS];

/// The layout of the rows in an [`Arcs`], and of their candidates in a [`List`].
#[derive(Default)]
pub(crate) struct Sheet {
    /// The columns of each group.
    columns: [Range<usize>; MOST_GROUPS],
    /// For each group, the lanes that hold a candidate, in each column that has any.
    candidates: [Vec<u16>; MOST_GROUPS],
}

/// The best candidate of each row.
pub(crate) struct Best<'a, S> {
    pub keys: &'a mut Lanes<u32>,
    pub sums: &'a mut Lanes<S>,
    pub volumes: &'a mut Lanes<S>,
}

/// The target and weight of one arc in each lane.
type Column<V, S> = (<V as Simd>::Keys, <V as Simd>::Sums<S>);

/// The targets and weights in four columns from `first` on, of the rows at `begins`.
#[inline(always)]
unsafe fn arc_columns<V: Simd, W: Weight>(rows: &Rows<W>, begins: &[usize], first: usize) -> [Column<V, W::Sum>; QUAD] {
    // SAFETY: the caller has the features, and four arcs to read for each lane.
    unsafe {
        let (from, none) = (rows.weights.as_ptr().add(first), [V::Keys::splat(0); QUAD]);
        let (low, high) = match size_of::<W>() {
            0 => (none, none),
            2 => {
                let [a, b, ..] = V::narrow_columns(from, begins);
                let (low_a, low_b) = (a.shift_left(16).shift_right(16), b.shift_left(16).shift_right(16));
                ([low_a, a.shift_right(16), low_b, b.shift_right(16)], none)
            }
            4 => (V::narrow_columns(from, begins), none),
            _ => (V::wide_columns(from, begins), V::wide_columns(from, &begins[V::WIDTH / 2..])),
        };
        let targets = if W::PACKED { none } else { V::narrow_columns(rows.targets.as_ptr().add(first), begins) };
        let mut columns = [(none[0], V::Sums::splat(W::Sum::ONE)); QUAD];
        for (at, column) in columns.iter_mut().enumerate() {
            let stored = [low[at], high[at]];
            let targets = if W::PACKED { V::packed_targets::<W>(stored, rows.coding) } else { targets[at] };
            *column = (targets, V::Sums::decode::<W>(stored, rows.coding));
        }
        columns
    }
}

/// The bids of half a group, from the lane `first` on.
#[inline(always)]
unsafe fn half_bids<V: Simd>(bids: &Bid<Lanes<f64>>, first: usize) -> Bid<V::Reals> {
    let lanes = || first..first + V::WIDTH / 2;
    // SAFETY: the caller has the features, and each slice fills a vector.
    unsafe {
        Bid {
            price: V::Reals::load(bids.price[lanes()].as_ptr()),
            floor: V::Reals::load(bids.floor[lanes()].as_ptr()),
            slope: V::Reals::load(bids.slope[lanes()].as_ptr()),
            cap: V::Reals::load(bids.cap[lanes()].as_ptr()),
        }
    }
}

impl Sheet {
    /// The groups that have rows among the `lanes`: where each begins, those rows, and its columns.
    #[inline(always)]
    fn groups<V: Simd>(&self, lanes: u64) -> impl Iterator<Item = (usize, u16, Range<usize>)> + use<V> {
        let columns = self.columns.clone();
        let groups = (0..ROWS / V::WIDTH).map(move |group| {
            let first = group * V::WIDTH;
            (first, ((lanes >> first) & ((1 << V::WIDTH) - 1)) as u16, columns[group].clone())
        });
        groups.filter(|(_, lanes, columns)| *lanes != 0 && !columns.is_empty())
    }

    /// Puts the rows of the first `len` of the `nodes` in `arcs`, and counts the arcs of each.
    /// The other entries must be nodes too. Fails if a row lies too near the end of the graph to be
    /// read in whole columns.
    #[inline(always)]
    pub fn fill<V: Simd, W: Weight>(
        &mut self,
        _: V,
        rows: &Rows<W>,
        (nodes, len): (&Lanes<u32>, usize),
        arcs: &mut Arcs<W::Sum>,
        degrees: &mut Lanes<u32>,
    ) -> bool {
        arcs.clear();
        self.columns = Default::default();
        for (group, nodes) in nodes.chunks_exact(V::WIDTH).take(len.div_ceil(V::WIDTH)).enumerate() {
            let (mut begins, mut lens, mut last) = ([0; LANES], [0; LANES], 0);
            for lane in 0..V::WIDTH {
                let arcs = rows.bounds(nodes[lane]);
                (begins[lane], lens[lane], last) = (arcs.start, (arcs.end - arcs.start) as u32, last.max(arcs.start));
            }
            // SAFETY: the array holds a whole vector.
            let (lens, longest) = unsafe {
                let lens = V::Keys::splat(0).with(V::Mask::first(len - group * V::WIDTH), V::Keys::load(lens.as_ptr()));
                (lens, !V::Keys::splat(!0).minus(lens).lowest())
            };
            let width = (longest.max(1) as usize).next_multiple_of(QUAD);
            if last + width > rows.arcs() {
                return false;
            }
            self.columns[group] = arcs.len() / V::WIDTH..arcs.len() / V::WIDTH + width;
            let room = arcs.claim::<W>(width * V::WIDTH);
            // SAFETY: every lane has `width` arcs to read, and the room takes as many columns.
            unsafe {
                let (selves, mut counts) = (V::Keys::load(nodes.as_ptr()), V::Keys::splat(0));
                for first in (0..width).step_by(QUAD) {
                    for (column, (targets, weights)) in (first..).zip(arc_columns::<V, W>(rows, &begins, first)) {
                        let real = V::Keys::splat(column as u32).below(lens).but(targets.equals(selves));
                        counts = counts.with(real, counts.plus(V::Keys::splat(1)));
                        selves.with(real, targets).store(room.keys.add(column * V::WIDTH));
                        if !W::UNIT {
                            V::Sums::splat(W::Sum::ZERO).add(real, weights).store(room.sums.add(column * V::WIDTH));
                        }
                    }
                }
                counts.store(degrees[group * V::WIDTH..].as_mut_ptr());
            }
        }
        true
    }

    /// The weight from each row to its label in `owns`, which is that of its padding, and to all others.
    #[inline(always)]
    pub fn split<V: Simd, W: Weight>(
        &self,
        _: V,
        arcs: &Arcs<W::Sum>,
        (owns, degrees): (&Lanes<u32>, &Lanes<u32>),
        (inside, outside): (&mut Lanes<W::Sum>, &mut Lanes<W::Sum>),
    ) {
        for (first, _, columns) in self.groups::<V>(u64::MAX) {
            let labels = arcs.labelled::<W>().part(columns.start * V::WIDTH..columns.end * V::WIDTH);
            // SAFETY: the span holds whole columns, and the arrays whole groups.
            unsafe {
                let (own, zero) = (V::Keys::load(owns[first..].as_ptr()), V::Sums::splat(W::Sum::ZERO));
                let (mut found, mut rest) = (zero, zero);
                for at in (0..labels.len()).step_by(V::WIDTH) {
                    let (same, weights) = (V::Keys::load(labels.keys.add(at)).equals(own), V::Sums::all_of(labels, at));
                    (found, rest) = (found.add(same, weights), rest.add(V::Mask::of_bits(!0).but(same), weights));
                }
                found.store(inside[first..].as_mut_ptr());
                rest.store(outside[first..].as_mut_ptr());
            }
            if W::UNIT {
                for lane in first..first + V::WIDTH {
                    inside[lane] = W::Sum::cut(degrees[lane].into()).wrapping_sub(outside[lane]);
                }
            }
        }
    }

    /// Lists, for the rows in `lanes`, each label other than their own whose sum is above `least`.
    /// A label may come again with a part of its sum.
    #[inline(always)]
    pub fn merge<V: Simd, W: Weight>(
        &mut self,
        _: V,
        arcs: &Arcs<W::Sum>,
        lanes: u64,
        (owns, least): (&Lanes<u32>, &Lanes<W::Sum>),
        out: &mut List<W::Sum>,
    ) {
        out.clear();
        for (first, lanes, columns) in self.groups::<V>(lanes) {
            let labels = arcs.labelled::<W>().part(columns.start * V::WIDTH..columns.end * V::WIDTH);
            let (room, mut len) = (out.room::<W::Sum>(labels.len()), 0);
            let (candidates, mut used) = (&mut self.candidates[first / V::WIDTH], 0);
            candidates.clear();
            candidates.reserve(columns.len());
            // SAFETY: the span holds whole fours of columns, and the room and the masks take them all.
            unsafe {
                let (own, least) = (V::Keys::load(owns[first..].as_ptr()), V::Sums::load(least[first..].as_ptr()));
                for quad in 0..columns.len() / QUAD {
                    let (start, mut keys, mut sums) = (quad * QUAD * V::WIDTH, [own; QUAD], [least; QUAD]);
                    for column in 0..QUAD {
                        let at = start + column * V::WIDTH;
                        (keys[column], sums[column]) =
                            (V::Keys::load(labels.keys.add(at)), V::Sums::all_of(labels, at));
                        for earlier in 0..column {
                            sums[earlier] = sums[earlier].add_matching((keys[earlier], keys[column]), sums[column]);
                        }
                    }
                    for at in (start + QUAD * V::WIDTH..labels.len()).step_by(V::WIDTH) {
                        let (later, weights) = (V::Keys::load(labels.keys.add(at)), V::Sums::all_of(labels, at));
                        for column in 0..QUAD {
                            sums[column] = sums[column].add_matching((keys[column], later), weights);
                        }
                    }
                    for column in 0..QUAD {
                        let keeps = lanes & !keys[column].equals(own).bits() & sums[column].above(least);
                        keys[column].pack(keeps, room.keys.add(len));
                        sums[column].pack(keeps, room.sums.add(len));
                        candidates.as_mut_ptr().add(used).write(keeps);
                        (used, len) = (used + usize::from(keeps != 0), len + keeps.count_ones() as usize);
                    }
                }
                candidates.set_len(used);
                out.grow_by(len);
            }
        }
    }

    /// Does for the rows in `lanes` what [`Isa::best`](crate::kernel::Isa::best) does for one, with
    /// the `candidates` of the last [`merge`](Self::merge). A row without any gets the sum 0.
    #[inline(always)]
    pub fn best<V: Simd, S: Sum>(
        &self,
        _: V,
        (candidates, volumes): (&List<S>, &[S]),
        lanes: u64,
        bids: &Bid<Lanes<f64>>,
        best: Best<S>,
    ) {
        let (keys, sums, mut at) = (candidates.keys(), candidates.sums(), 0);
        assert!(keys.len() <= volumes.len());
        for (first, ..) in self.groups::<V>(lanes) {
            // SAFETY: the masks count the candidates, and the arrays hold whole groups.
            unsafe {
                let (mut most, mut best_keys) = ([V::Reals::splat(f64::NEG_INFINITY); 2], V::Keys::splat(0));
                let (mut best_sums, mut best_volumes) = (V::Sums::splat(S::ZERO), V::Sums::splat(S::ZERO));
                for &present in &self.candidates[first / V::WIDTH] {
                    let count = present.count_ones() as usize;
                    assert!(at + count <= keys.len());
                    let found = Candidates::<V, S> {
                        sums: V::Sums::spread(sums.as_ptr().add(at), present),
                        volumes: V::Sums::spread(volumes.as_ptr().add(at), present),
                        lanes: V::Mask::of_bits(present),
                    };
                    let better = V::Reals::join([
                        found.outbid(0, &half_bids::<V>(bids, first), &mut most[0]),
                        found.outbid(1, &half_bids::<V>(bids, first + V::WIDTH / 2), &mut most[1]),
                    ]);
                    best_keys = best_keys.with(better, V::Keys::spread(keys.as_ptr().add(at), present));
                    best_sums = best_sums.with(better, found.sums);
                    best_volumes = best_volumes.with(better, found.volumes);
                    at += count;
                }
                best_keys.store(best.keys[first..].as_mut_ptr());
                best_sums.store(best.sums[first..].as_mut_ptr());
                best_volumes.store(best.volumes[first..].as_mut_ptr());
            }
        }
    }

    /// Appends the targets of the rows in `lanes` whose label is not the row's entry in `except`.
    #[inline(always)]
    pub fn select<V: Simd, S: Sum>(
        &self,
        _: V,
        arcs: &Arcs<S>,
        lanes: u64,
        (nodes, except): (&Lanes<u32>, &Lanes<u32>),
        out: &mut List<S>,
    ) {
        for (first, lanes, columns) in self.groups::<V>(lanes) {
            let entries = columns.start * V::WIDTH..columns.end * V::WIDTH;
            let (targets, labels) = (&arcs.targets()[entries.clone()], &arcs.labels()[entries]);
            let (room, mut len) = (out.room::<Unit<S>>(targets.len()), 0);
            // SAFETY: both lists hold whole columns, and the room takes them all.
            unsafe {
                let (selves, except) =
                    (V::Keys::load(nodes[first..].as_ptr()), V::Keys::load(except[first..].as_ptr()));
                for at in (0..targets.len()).step_by(V::WIDTH) {
                    let (targets, labels) =
                        (V::Keys::load(targets.as_ptr().add(at)), V::Keys::load(labels.as_ptr().add(at)));
                    let keeps = V::Mask::of_bits(lanes).but(targets.equals(selves)).but(labels.equals(except)).bits();
                    targets.pack(keeps, room.keys.add(len));
                    len += keeps.count_ones() as usize;
                }
                out.grow_by(len);
            }
        }
    }
}
