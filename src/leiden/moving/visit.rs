//! Visits of a batch of nodes: which community is best for each.

use super::appraiser::Appraiser;
use super::batch::{BATCH, Batch, EMPTY, lanes_where};
use super::tables::SizeLimit;
use crate::kernel::{Arcs, Isa, Lookup, set_bits};
use crate::leiden::context::Buffers;
use crate::leiden::keyed::Keyed;
use crate::leiden::level::Level;
use crate::model::{Change, Prices};
use crate::rows::{Limits, List, Rows};
use crate::simd::{Sum, Weight};
use std::hint::select_unpredictable as select;

/// A level and its tables, as one worker sees them.
#[derive(Clone, Copy)]
pub(super) struct Visitor<'a, S: Sum> {
    pub level: &'a Level<'a, S>,
    pub prices: &'a Prices,
    pub appraiser: Option<&'a Appraiser<'a>>,
    pub limit: Option<&'a SizeLimit>,
    pub labels: Lookup<'a, u32>,
    pub volumes: Lookup<'a, S>,
}

impl<S: Sum> Visitor<'_, S> {
    /// Makes a batch of up to `BATCH` nodes.
    #[inline(always)]
    pub fn enter(&self, nodes: impl Iterator<Item = u32>, batch: &mut Batch<S>) {
        let mut len = 0;
        for (lane, node) in (0..BATCH).zip(nodes) {
            batch.nodes[lane] = node;
            batch.sizes[lane] = self.level.sizes[node as usize];
            batch.owns[lane] = self.labels.get(node);
            len = lane + 1;
        }
        batch.len = len;
    }

    /// Visits the nodes of the batch against the same state. Returns the lanes whose node moves: to
    /// raise the quality, or to leave a community to which it has no edge.
    #[inline(always)]
    pub fn visit<W: Weight<Sum = S>, I: Isa>(&self, isa: I, batch: &mut Batch<S>, buffers: &mut Buffers<S>) -> u64 {
        if I::HAS_VECTORS
            && batch.is_side_by_side
            && self.limit.is_none()
            && let Some(columns) =
                buffers.arcs.decode_columns(self.level.rows, &batch.nodes, batch.len, &mut batch.degrees)
        {
            buffers.side_by_side.columns = columns;
            let movers = self.visit_columns::<W>(isa, batch, buffers);
            return self.checked(batch, movers);
        }
        batch.is_side_by_side = false;
        self.visit_rows::<W>(isa, batch, buffers)
    }

    /// [`visit`](Self::visit) for rows of any length, one after another.
    #[inline(never)]
    fn visit_rows<W: Weight<Sum = S>>(&self, isa: impl Isa, batch: &mut Batch<S>, buffers: &mut Buffers<S>) -> u64 {
        isa.enable(
            #[inline(always)]
            || self.choose_by_rows::<W>(isa, batch, buffers),
        )
    }

    #[inline(always)]
    fn choose_by_rows<W: Weight<Sum = S>>(&self, isa: impl Isa, batch: &mut Batch<S>, buffers: &mut Buffers<S>) -> u64 {
        let (arcs, len) = (&mut buffers.arcs, batch.len.min(BATCH));
        let (ends, mut start) = (arcs.decode(self.level.rows, &batch.nodes[..len], Limits::NONE, &mut batch.ends), 0);
        for (degree, &end) in batch.degrees.iter_mut().zip(ends) {
            *degree = end - std::mem::replace(&mut start, end);
        }
        self.look_up::<W>(isa, batch, arcs);
        let labels = arcs.labelled::<W>();
        for lane in 0..len {
            (batch.inside[lane], batch.outside[lane]) = isa.split(labels.part(batch.arcs(lane)), batch.owns[lane]);
        }
        let (leavers, tempted) = self.stand(batch, buffers);
        if tempted == 0 {
            return self.checked(batch, leavers);
        }
        let Buffers { arcs, tally, merged: candidates, .. } = &mut *buffers;
        let labels = arcs.labelled::<W>();
        let mut ends = [0; BATCH];
        candidates.clear();
        for lane in set_bits(tempted).map(|lane| lane % BATCH) {
            let (row, start) = (labels.part(batch.arcs(lane)), candidates.len());
            tally.merge(isa, row, batch.owns[lane], batch.least(lane), self.level.nodes(), candidates);
            if let Some(limit) = self.limit {
                candidates.retain_from(start, |to| limit.has_room(to, self.level.count(batch.nodes[lane])));
            }
            ends[lane] = candidates.len();
        }
        self.look_up_volumes(isa, batch, buffers);

        let (keys, sums, volumes, mut start) = (buffers.merged.keys(), buffers.merged.sums(), &buffers.volumes, 0);
        for lane in set_bits(tempted).map(|lane| lane % BATCH) {
            let own = std::mem::replace(&mut start, ends[lane])..ends[lane];
            let at = own.start + isa.best(&sums[own.clone()], &volumes[own.clone()], batch.gain(lane));
            if let Some(&key) = keys.get(at) {
                batch.tos[lane] = key;
                batch.to_volumes[lane] = volumes[at];
                batch.to_weights[lane] = select(own.is_empty(), S::ZERO, sums[at]);
            }
        }
        let joiners = match self.appraiser {
            None => batch.offer_all(tempted),
            Some(appraiser) => {
                buffers.lanes.clear();
                set_bits(tempted).for_each(|lane| buffers.lanes.resize(ends[lane % BATCH], lane as u8));
                self.revise_choices(appraiser, batch, buffers, tempted)
            }
        };
        self.checked(batch, leavers | joiners)
    }

    /// The same choices for rows that have been laid side by side.
    #[inline(always)]
    fn visit_columns<W: Weight<Sum = S>>(&self, isa: impl Isa, batch: &mut Batch<S>, buffers: &mut Buffers<S>) -> u64 {
        let (Buffers { side_by_side: rows, arcs, .. }, simd) = (&mut *buffers, isa.simd());
        self.look_up::<W>(isa, batch, arcs);
        rows.split::<_, W>(simd, arcs, (&batch.owns, &batch.degrees), (&mut batch.inside, &mut batch.outside));
        let (leavers, tempted) = self.stand(batch, buffers);
        if tempted == 0 {
            return leavers;
        }
        let mut least = [S::ZERO; BATCH];
        for (lane, least) in least.iter_mut().enumerate() {
            *least = batch.least(lane);
        }
        buffers.side_by_side.merge::<_, W>(simd, &buffers.arcs, tempted, (&batch.owns, &least), &mut buffers.merged);
        self.look_up_volumes(isa, batch, buffers);

        batch.choose(simd, &buffers.side_by_side, (&buffers.merged, &buffers.volumes), tempted);
        let Some(appraiser) = self.appraiser else { return leavers | batch.offer_all(tempted) };
        buffers.side_by_side.list_lanes(simd, tempted, &mut buffers.lanes);
        leavers | self.revise_choices(appraiser, batch, buffers, tempted)
    }

    /// The lanes whose node may move at all.
    #[inline(always)]
    fn free_lanes(&self, batch: &Batch<S>) -> u64 {
        let pinned = self.level.pinned;
        let is_free = |lane: usize| pinned.get(batch.nodes[lane] as usize).is_none_or(|&pinned| pinned == 0);
        if pinned.is_empty() { u64::MAX } else { lanes_where(batch.len, is_free) }
    }

    /// Looks up the volume of each node's community, and the labels at the ends of the `arcs`.
    #[inline(always)]
    fn look_up<W: Weight<Sum = S>>(&self, isa: impl Isa, batch: &mut Batch<S>, arcs: &mut Arcs<S>) {
        isa.gather(self.volumes, &batch.owns[..batch.len.min(BATCH)], &mut batch.own_volumes);
        arcs.look_up::<W>(isa, self.labels);
    }

    /// The lanes that would rather be alone, and those that another community might tempt. Most visits
    /// end here: all the other communities together do not outweigh the node's own.
    #[inline(always)]
    fn stand(&self, batch: &mut Batch<S>, buffers: &mut Buffers<S>) -> (u64, u64) {
        let (free, leavers) = (self.free_lanes(batch), batch.stand(self.prices));
        let leavers = self.appraiser.map_or(leavers, |appraiser| self.revise_staying(appraiser, batch, buffers));
        let tempted = lanes_where(
            batch.len,
            #[inline(always)]
            |lane| batch.outside[lane].real() > batch.floor(lane),
        );
        (free & leavers, free & tempted)
    }

    /// Finds the volumes of the `merged` candidates.
    #[inline(always)]
    fn look_up_volumes(&self, isa: impl Isa, batch: &Batch<S>, buffers: &mut Buffers<S>) {
        let Buffers { merged: candidates, volumes, kept, .. } = buffers;
        if volumes.len() <= candidates.len() {
            volumes.resize(2 * candidates.len() + 1, S::ZERO);
        }
        kept.prefetch_far(isa, self.volumes.shared(), candidates.keys(), self.volumes.near(batch.nodes[0]));
        isa.gather(self.volumes, candidates.keys(), volumes);
    }

    /// Returns the `movers`. A debug build first recomputes their gains.
    #[inline(always)]
    fn checked(&self, batch: &Batch<S>, movers: u64) -> u64 {
        if cfg!(debug_assertions) {
            set_bits(movers).for_each(|lane| self.check(batch.nodes[lane], batch.tos[lane], batch.added_weight(lane)));
        }
        movers
    }

    /// Panics unless the move of a `node` has `added` that weight inside communities, and loses no quality. With
    /// facets that is an estimate, except in sequence, where the totals are checked.
    pub fn check(&self, node: u32, to: u32, added: i64) {
        let (own, size, mut list) = (self.labels.get(node), self.level.sizes[node as usize], List::default());
        let mut added_in = |rows: Option<&dyn Rows<S>>| {
            let mut weights = Keyed::default();
            weights.tally(rows, node, &mut list, |other| Some(self.labels.get(other)));
            weights.to(to) - weights.to(own)
        };
        let found = added_in(Some(self.level.rows)) - added_in(self.level.negative);
        assert_eq!(added, found, "node {node} foresaw another weight");
        let mut change = Change { inner: 2 * i128::from(added), squares: 0 };
        change.add_volume(self.volumes.get(own), S::ZERO.wrapping_sub(size));
        change.add_volume(if to == EMPTY { S::ZERO } else { self.volumes.get(to) }, size);
        assert!(
            self.level.facets.is_some() || self.prices.worth(change) >= 0.0,
            "the move of node {node} loses quality"
        );
    }
}
