//! Short rows side by side, a row in each lane, so that a visit takes no branch and no table.
//!
//! Column `j` of a group of sixteen rows holds the `j`-th arc of each. A row that has run out is
//! padded with arcs of weight 0 to its own node, and a self-loop is treated as such padding. Equal
//! labels are found by comparing every pair of columns, which suits short rows only.

use super::sums::{Sums, packed_targets};
use super::{Avx512, ranks, splat};
use crate::kernel::isa::LANES;
use crate::kernel::{Arcs, Bid, List, Rows, Sum, Unit, Weight};
use std::arch::x86_64::*;
use std::ops::Range;

/// Columns are loaded and compared in fours.
const QUAD: usize = 4;
const GROUPS: usize = 2;

/// A value for each row of a sheet.
type Lanes<T> = [T; GROUPS * LANES];

/// The layout of the rows in an [`Arcs`], and of their candidates in a [`List`].
#[derive(Default)]
pub(crate) struct Sheet {
    /// The columns of each group.
    columns: [Range<usize>; GROUPS],
    /// For each column, the lanes that hold a candidate.
    candidates: Vec<u16>,
}

/// The best candidate of each row.
pub(crate) struct Best<'a, S> {
    pub keys: &'a mut Lanes<u32>,
    pub sums: &'a mut Lanes<S>,
    pub volumes: &'a mut Lanes<S>,
}

#[inline(always)]
unsafe fn load<T>(from: *const T) -> __m512i {
    // SAFETY: the caller has the features and a whole vector to read.
    unsafe { _mm512_loadu_si512(from.cast()) }
}

/// Four columns of the items of 32 bits at `from + begins[lane]`.
#[inline(always)]
unsafe fn narrow_columns<T>(from: *const T, begins: &[usize]) -> [__m512i; QUAD] {
    // SAFETY: the caller has the features, and four items to read for each lane.
    unsafe {
        let mut rows = [splat(0); QUAD];
        for (lane, four) in rows.iter_mut().enumerate() {
            *four = _mm512_castsi128_si512(_mm_loadu_si128(from.add(begins[lane]).cast()));
            *four = _mm512_inserti32x4::<1>(*four, _mm_loadu_si128(from.add(begins[lane + 4]).cast()));
            *four = _mm512_inserti32x4::<2>(*four, _mm_loadu_si128(from.add(begins[lane + 8]).cast()));
            *four = _mm512_inserti32x4::<3>(*four, _mm_loadu_si128(from.add(begins[lane + 12]).cast()));
        }
        let (a, b) = (_mm512_unpacklo_epi32(rows[0], rows[1]), _mm512_unpacklo_epi32(rows[2], rows[3]));
        let (c, d) = (_mm512_unpackhi_epi32(rows[0], rows[1]), _mm512_unpackhi_epi32(rows[2], rows[3]));
        [
            _mm512_unpacklo_epi64(a, b),
            _mm512_unpackhi_epi64(a, b),
            _mm512_unpacklo_epi64(c, d),
            _mm512_unpackhi_epi64(c, d),
        ]
    }
}

/// The same for items of 64 bits, in eight lanes.
#[inline(always)]
unsafe fn wide_columns<T>(from: *const T, begins: &[usize]) -> [__m512i; QUAD] {
    // SAFETY: as above.
    unsafe {
        let mut rows = [splat(0); QUAD];
        for (pair, lane) in rows.iter_mut().zip([0, 1, 4, 5]) {
            *pair = _mm512_castsi256_si512(_mm256_loadu_si256(from.add(begins[lane]).cast()));
            *pair = _mm512_inserti64x4::<1>(*pair, _mm256_loadu_si256(from.add(begins[lane + 2]).cast()));
        }
        let (a, b) = (_mm512_unpacklo_epi64(rows[0], rows[1]), _mm512_unpacklo_epi64(rows[2], rows[3]));
        let (c, d) = (_mm512_unpackhi_epi64(rows[0], rows[1]), _mm512_unpackhi_epi64(rows[2], rows[3]));
        [
            _mm512_shuffle_i64x2::<0x88>(a, b),
            _mm512_shuffle_i64x2::<0x88>(c, d),
            _mm512_shuffle_i64x2::<0xdd>(a, b),
            _mm512_shuffle_i64x2::<0xdd>(c, d),
        ]
    }
}

/// The targets and weights in four columns from `first` on, of the rows at `begins`.
#[inline(always)]
unsafe fn arc_columns<W: Weight>(rows: &Rows<W>, begins: &[usize], first: usize) -> [(__m512i, Sums<W::Sum>); QUAD] {
    // SAFETY: as above.
    unsafe {
        let (from, none) = (rows.weights.as_ptr().add(first), [splat(0); QUAD]);
        let (low, high) = match size_of::<W>() {
            0 => (none, none),
            4 => (narrow_columns(from, begins), none),
            _ => (wide_columns(from, begins), wide_columns(from, &begins[8..])),
        };
        let targets = if W::PACKED { none } else { narrow_columns(rows.targets.as_ptr().add(first), begins) };
        let mut columns = [(splat(0), Sums::splat(W::Sum::ONE)); QUAD];
        for (at, column) in columns.iter_mut().enumerate() {
            let stored = [low[at], high[at]];
            let targets = if W::PACKED { packed_targets::<W>(stored, rows.coding) } else { targets[at] };
            *column = (targets, Sums::decode::<W>(stored, rows.coding));
        }
        columns
    }
}

#[inline(always)]
unsafe fn eight_bids(bids: &Bid<Lanes<f64>>, first: usize) -> Bid<__m512d> {
    // SAFETY: the caller has the features, and the slices have eight items.
    unsafe {
        Bid {
            price: _mm512_loadu_pd(bids.price[first..first + 8].as_ptr()),
            floor: _mm512_loadu_pd(bids.floor[first..first + 8].as_ptr()),
            slope: _mm512_loadu_pd(bids.slope[first..first + 8].as_ptr()),
            cap: _mm512_loadu_pd(bids.cap[first..first + 8].as_ptr()),
        }
    }
}

impl Sheet {
    /// The groups that have rows: where the lanes of each begin, and its columns.
    #[inline(always)]
    fn groups(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<> {
        let groups = self.columns.clone().into_iter().enumerate().map(|(group, columns)| (group * LANES, columns));
        groups.filter(|(_, columns)| !columns.is_empty())
    }

    /// Puts the rows of the first `len` of the `nodes` in `arcs`, and counts the arcs of each.
    /// Fails if a row lies too near the end of the graph to be read in whole columns.
    #[inline(always)]
    pub fn fill<W: Weight>(
        &mut self,
        _: Avx512,
        rows: &Rows<W>,
        (nodes, len): (&Lanes<u32>, usize),
        arcs: &mut Arcs<W::Sum>,
        degrees: &mut Lanes<u32>,
    ) -> bool {
        arcs.clear();
        self.columns = Default::default();
        for (group, members) in nodes[..len].chunks(LANES).enumerate() {
            let (mut begins, mut lens, mut last) = ([0; LANES], [0; LANES], 0);
            for (lane, &node) in members.iter().enumerate() {
                (begins[lane], lens[lane]) = (rows.begin(node), rows.degree(node) as u32);
                last = last.max(begins[lane]);
            }
            let width = (lens.iter().fold(1, |most, &len| most.max(len)) as usize).next_multiple_of(QUAD);
            if last + width > rows.arcs() {
                return false;
            }
            self.columns[group] = arcs.len() / LANES..arcs.len() / LANES + width;
            let room = arcs.claim::<W>(width * LANES);
            // SAFETY: every lane has `width` arcs to read, and the room takes as many columns.
            unsafe {
                let (selves, lens, mut counts) = (load(nodes[group * LANES..].as_ptr()), load(lens.as_ptr()), splat(0));
                for first in (0..width).step_by(QUAD) {
                    for (column, (targets, weights)) in (first..).zip(arc_columns(rows, &begins, first)) {
                        let inside = _mm512_cmpgt_epu32_mask(lens, splat(column as u32));
                        let real = _mm512_mask_cmpneq_epi32_mask(inside, targets, selves);
                        counts = _mm512_mask_add_epi32(counts, real, counts, splat(1));
                        let targets = _mm512_mask_mov_epi32(selves, real, targets);
                        _mm512_storeu_si512(room.keys.add(column * LANES).cast(), targets);
                        if !W::UNIT {
                            Sums::splat(W::Sum::ZERO).add(real, weights).store(room.sums.add(column * LANES));
                        }
                    }
                }
                _mm512_storeu_si512(degrees[group * LANES..].as_mut_ptr().cast(), counts);
            }
        }
        true
    }

    /// The weight from each row to its label in `owns`, which is that of its padding, and to all others.
    #[inline(always)]
    pub fn split<W: Weight>(
        &self,
        _: Avx512,
        arcs: &Arcs<W::Sum>,
        (owns, degrees): (&Lanes<u32>, &Lanes<u32>),
        (inside, outside): (&mut Lanes<W::Sum>, &mut Lanes<W::Sum>),
    ) {
        for (first, columns) in self.groups() {
            let labels = arcs.labelled::<W>().part(columns.start * LANES..columns.end * LANES);
            // SAFETY: the span holds whole columns, and the arrays whole groups.
            unsafe {
                let (own, mut found, mut rest) =
                    (load(owns[first..].as_ptr()), Sums::splat(W::Sum::ZERO), Sums::splat(W::Sum::ZERO));
                for at in (0..labels.len()).step_by(LANES) {
                    let (others, weights) =
                        (_mm512_cmpneq_epi32_mask(load(labels.keys.add(at)), own), Sums::of(labels, at, !0));
                    (found, rest) = (found.add(!others, weights), rest.add(others, weights));
                }
                found.store(inside[first..].as_mut_ptr());
                rest.store(outside[first..].as_mut_ptr());
            }
            if W::UNIT {
                for lane in first..first + LANES {
                    inside[lane] = W::Sum::cut(degrees[lane].into()).wrapping_sub(outside[lane]);
                }
            }
        }
    }

    /// Lists, for the rows in `lanes`, each label other than their own whose sum is above `least`.
    /// A label may come again with a part of its sum.
    #[inline(always)]
    pub fn merge<W: Weight>(
        &mut self,
        _: Avx512,
        arcs: &Arcs<W::Sum>,
        lanes: u64,
        (owns, least): (&Lanes<u32>, &Lanes<W::Sum>),
        out: &mut List<W::Sum>,
    ) {
        out.clear();
        self.candidates.resize(self.candidates.len().max(arcs.len() / LANES), 0);
        for (first, columns) in self.groups().filter(|(first, _)| (lanes >> first) as u16 != 0) {
            let labels = arcs.labelled::<W>().part(columns.start * LANES..columns.end * LANES);
            let (room, mut len) = (out.room::<W::Sum>(labels.len()), 0);
            // SAFETY: the span holds whole fours of columns, and the room takes them all.
            unsafe {
                let (own, least) = (load(owns[first..].as_ptr()), Sums::load(least[first..].as_ptr(), !0));
                for (quad, candidates) in self.candidates[columns].as_chunks_mut::<QUAD>().0.iter_mut().enumerate() {
                    let (start, mut keys, mut sums) = (quad * QUAD * LANES, [own; QUAD], [least; QUAD]);
                    for column in 0..QUAD {
                        let at = start + column * LANES;
                        (keys[column], sums[column]) = (load(labels.keys.add(at)), Sums::of(labels, at, !0));
                        for earlier in 0..column {
                            let equal = _mm512_cmpeq_epi32_mask(keys[earlier], keys[column]);
                            sums[earlier] = sums[earlier].add(equal, sums[column]);
                        }
                    }
                    for at in (start + QUAD * LANES..labels.len()).step_by(LANES) {
                        let (later, weights) = (load(labels.keys.add(at)), Sums::of(labels, at, !0));
                        for column in 0..QUAD {
                            sums[column] = sums[column].add(_mm512_cmpeq_epi32_mask(keys[column], later), weights);
                        }
                    }
                    for column in 0..QUAD {
                        let others = _mm512_mask_cmpneq_epi32_mask((lanes >> first) as u16, keys[column], own);
                        let keeps = sums[column].above(others, least);
                        _mm512_storeu_si512(
                            room.keys.add(len).cast(),
                            _mm512_maskz_compress_epi32(keeps, keys[column]),
                        );
                        sums[column].pack(keeps, room.sums.add(len));
                        (candidates[column], len) = (keeps, len + keeps.count_ones() as usize);
                    }
                }
                out.grow_by(len);
            }
        }
    }

    /// Does for the rows in `lanes` what [`Isa::best`](crate::kernel::Isa::best) does for one, with
    /// the `candidates` of the last [`merge`](Self::merge). A row without any gets the sum 0.
    #[inline(always)]
    pub fn best<S: Sum>(
        &self,
        _: Avx512,
        (candidates, volumes): (&List<S>, &[S]),
        lanes: u64,
        bids: &Bid<Lanes<f64>>,
        best: Best<S>,
    ) {
        let (keys, sums, mut at) = (candidates.keys(), candidates.sums(), 0);
        assert!(keys.len() <= volumes.len());
        for (first, columns) in self.groups().filter(|(first, _)| (lanes >> first) as u16 != 0) {
            // SAFETY: the masks count the candidates, and the arrays hold whole groups.
            unsafe {
                let (mut most, mut best_keys) = ([_mm512_set1_pd(f64::NEG_INFINITY); 2], splat(0));
                let (mut best_sums, mut best_volumes) = (Sums::splat(S::ZERO), Sums::splat(S::ZERO));
                for &present in &self.candidates[columns] {
                    let count = present.count_ones() as usize;
                    assert!(at + count <= keys.len());
                    let key = _mm512_maskz_expandloadu_epi32(present, keys.as_ptr().add(at).cast());
                    let (sum, volume) =
                        (Sums::spread(sums.as_ptr().add(at), present), Sums::spread(volumes.as_ptr().add(at), present));
                    let mut better = [0; 2];
                    for half in 0..2 {
                        let ranks = ranks(&eight_bids(bids, first + 8 * half), sum.half(half), volume.half(half));
                        better[half] =
                            _mm512_mask_cmp_pd_mask::<_CMP_GT_OQ>((present >> (8 * half)) as u8, ranks, most[half]);
                        most[half] = _mm512_mask_mov_pd(most[half], better[half], ranks);
                    }
                    let better = _mm512_kunpackb(better[1].into(), better[0].into());
                    best_keys = _mm512_mask_mov_epi32(best_keys, better, key);
                    (best_sums, best_volumes) = (best_sums.with(better, sum), best_volumes.with(better, volume));
                    at += count;
                }
                _mm512_storeu_si512(best.keys[first..].as_mut_ptr().cast(), best_keys);
                best_sums.store(best.sums[first..].as_mut_ptr());
                best_volumes.store(best.volumes[first..].as_mut_ptr());
            }
        }
    }

    /// Appends the targets of the rows in `lanes` whose label is not the row's entry in `except`.
    #[inline(always)]
    pub fn select<S: Sum>(
        &self,
        _: Avx512,
        arcs: &Arcs<S>,
        lanes: u64,
        (nodes, except): (&Lanes<u32>, &Lanes<u32>),
        out: &mut List<S>,
    ) {
        for (first, columns) in self.groups().filter(|(first, _)| (lanes >> first) as u16 != 0) {
            let entries = columns.start * LANES..columns.end * LANES;
            let (targets, labels) = (&arcs.targets()[entries.clone()], &arcs.labels()[entries]);
            let (room, mut len) = (out.room::<Unit<S>>(targets.len()), 0);
            // SAFETY: both lists hold whole columns, and the room takes them all.
            unsafe {
                let (selves, except) = (load(nodes[first..].as_ptr()), load(except[first..].as_ptr()));
                for at in (0..targets.len()).step_by(LANES) {
                    let targets = load(targets.as_ptr().add(at));
                    let real = _mm512_mask_cmpneq_epi32_mask((lanes >> first) as u16, targets, selves);
                    let keeps = _mm512_mask_cmpneq_epi32_mask(real, load(labels.as_ptr().add(at)), except);
                    _mm512_storeu_si512(room.keys.add(len).cast(), _mm512_maskz_compress_epi32(keeps, targets));
                    len += keeps.count_ones() as usize;
                }
                out.grow_by(len);
            }
        }
    }
}
