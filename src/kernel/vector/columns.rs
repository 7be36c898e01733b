//! Visits of short rows that lie [side by side](Columns), which take no branch and no table. Equal labels
//! are found by comparing every pair of columns.

use super::ranks::Candidates;
use super::weights_at;
use crate::kernel::{Arcs, Score, set_bits};
use crate::rows::{Columns, Lanes, List, ROWS};
use crate::simd::{Keys, Mask, QUAD, Reals, Simd, Sum, Sums, Unit, Weight};

/// The layout of the rows in an [`Arcs`], and of their candidates in a [`List`].
#[derive(Default)]
pub(crate) struct SideBySide {
    pub columns: Columns,
    /// For each group, the lanes that hold a candidate, in each column that has any.
    candidates: [Vec<u16>; ROWS / 8],
}

/// The best candidate of each row.
pub(crate) struct Best<'a, S> {
    pub keys: &'a mut Lanes<u32>,
    pub sums: &'a mut Lanes<S>,
    pub volumes: &'a mut Lanes<S>,
}

impl SideBySide {
    /// The weight from each row to its label in `owns`, which is that of its padding, and to all others.
    #[inline(always)]
    pub fn split<V: Simd, W: Weight>(
        &self,
        _: V,
        arcs: &Arcs<W::Sum>,
        (owns, degrees): (&Lanes<u32>, &Lanes<u32>),
        (inside, outside): (&mut Lanes<W::Sum>, &mut Lanes<W::Sum>),
    ) {
        for (first, _, entries) in self.columns.groups::<V>(u64::MAX) {
            let labels = arcs.labelled::<W>().part(entries);
            // SAFETY: the span holds whole columns, and the arrays whole groups.
            unsafe {
                let (own, zero) = (V::Keys::load(owns[first..].as_ptr()), V::Sums::splat(W::Sum::ZERO));
                let (mut found, mut rest) = (zero, zero);
                for at in (0..labels.len()).step_by(V::WIDTH) {
                    let (same, weights) =
                        (V::Keys::load(labels.key_at(at)).equals(own), weights_at::<V, W>(labels, at));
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
        for (first, lanes, entries) in self.columns.groups::<V>(lanes) {
            let labels = arcs.labelled::<W>().part(entries);
            let (room, mut len) = (out.room::<W::Sum>(labels.len()), 0);
            let (candidates, mut used) = (&mut self.candidates[first / V::WIDTH], 0);
            candidates.clear();
            candidates.reserve(labels.len() / V::WIDTH);
            // SAFETY: the span holds whole fours of columns, and the room and the masks take them all.
            unsafe {
                let (own, least) = (V::Keys::load(owns[first..].as_ptr()), V::Sums::load(least[first..].as_ptr()));
                for quad in 0..labels.len() / (QUAD * V::WIDTH) {
                    let (start, mut keys, mut sums) = (quad * QUAD * V::WIDTH, [own; QUAD], [least; QUAD]);
                    for column in 0..QUAD {
                        let at = start + column * V::WIDTH;
                        (keys[column], sums[column]) =
                            (V::Keys::load(labels.key_at(at)), weights_at::<V, W>(labels, at));
                        for earlier in 0..column {
                            sums[earlier] = sums[earlier].add_matching((keys[earlier], keys[column]), sums[column]);
                        }
                    }
                    for at in (start + QUAD * V::WIDTH..labels.len()).step_by(V::WIDTH) {
                        let (later, weights) = (V::Keys::load(labels.key_at(at)), weights_at::<V, W>(labels, at));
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

    /// Fills `out` with the lane of each candidate of the last [`merge`](Self::merge), which was for these `lanes`.
    pub fn list_lanes<V: Simd>(&self, _: V, lanes: u64, out: &mut Vec<u8>) {
        out.clear();
        for (first, ..) in self.columns.groups::<V>(lanes) {
            for &present in &self.candidates[first / V::WIDTH] {
                out.extend(set_bits(present.into()).map(|lane| (first + lane) as u8));
            }
        }
    }

    /// Does for the rows in `lanes` what [`Isa::best`](crate::kernel::Isa::best) does for one, with
    /// the `candidates` of the last [`merge`](Self::merge). A row without any gets the sum 0.
    /// `scores_from(lane)` scores the rows from that lane on.
    #[inline(always)]
    pub fn best<V: Simd, S: Sum, F: Score>(
        &self,
        isa: V,
        (candidates, volumes): (&List<S>, &[S]),
        lanes: u64,
        scores_from: impl Fn(usize) -> F,
        best: Best<S>,
    ) {
        let (keys, sums, mut at) = (candidates.keys(), candidates.sums(), 0);
        assert!(keys.len() <= volumes.len());
        for (first, ..) in self.columns.groups::<V>(lanes) {
            // SAFETY: the masks count the candidates, and the arrays hold whole groups.
            unsafe {
                let (mut most, mut best_keys) = ([V::Reals::splat(f64::NEG_INFINITY); 2], V::Keys::splat(0));
                let (mut best_sums, mut best_volumes) = (V::Sums::splat(S::ZERO), V::Sums::splat(S::ZERO));
                for &present in &self.candidates[first / V::WIDTH] {
                    let count = present.count_ones() as usize;
                    assert!(at + count <= keys.len());
                    let found = Candidates::<V, S> {
                        isa,
                        sums: V::Sums::spread(sums.as_ptr().add(at), present),
                        volumes: V::Sums::spread(volumes.as_ptr().add(at), present),
                        lanes: V::Mask::of_bits(present),
                    };
                    let better = V::Reals::join([
                        found.raise(0, scores_from(first), &mut most[0]),
                        found.raise(1, scores_from(first + V::WIDTH / 2), &mut most[1]),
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
        for (first, lanes, entries) in self.columns.groups::<V>(lanes) {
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
