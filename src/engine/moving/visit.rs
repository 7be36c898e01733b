//! Visits of a batch of nodes: which community is best for each.

use super::agenda::SHORT_ROW;
use super::batch::{BATCH, Batch, lanes_where};
use crate::engine::context::{Buffers, Level};
use crate::kernel::{Arcs, Bid, Isa, Keep, Sum, Weight, Window, set_bits};
use crate::objective::Prices;
use crate::parallel::Relaxed;
use std::hint::select_unpredictable as select;
use std::sync::atomic::{AtomicU8, AtomicU32};

/// A community with this many times a node's size gets the whole bonus.
const LARGE: f64 = 16.0;
/// The followers that a row needs in order to hide its founders.
const LEAST_FOLLOWERS: usize = 2;
/// An arc is heavy above this many times the mean weight of those that leave the node's community.
const HEAVY: f64 = 2.0;

/// A level and its atomic tables.
#[derive(Clone, Copy)]
pub(super) struct Board<'a, W: Weight> {
    pub level: Level<'a, W>,
    pub prices: Prices,
    /// The highest bonus of a large community, as a share of the node's mean edge weight.
    pub bonus: f64,
    /// Whether a long row with followers counts only those, and its heavy arcs. A founder is a node
    /// whose label is its own id, and any other is a follower. Most founders are still alone, so they make
    /// up most of the candidates, and would rarely be chosen.
    pub hides_founders: bool,
    pub labels: &'a [AtomicU32],
    pub volumes: &'a [<W::Sum as Sum>::Atomic],
    /// How many more neighbours may move away before a node is visited again. At 0 it is due.
    pub slack: &'a [AtomicU8],
    /// The input nodes in each community, and their limit. Empty without a limit.
    pub counts: &'a [AtomicU32],
    pub max_count: u64,
}

impl<W: Weight> Board<'_, W> {
    #[inline(always)]
    pub fn is_limited(&self) -> bool {
        !self.counts.is_empty()
    }

    /// Whether `node` can join the community `to` within the size limit.
    pub fn has_room(&self, to: u32, node: u32) -> bool {
        self.counts
            .get(to as usize)
            .is_none_or(|count| u64::from(count.get()) + u64::from(self.level.count(node)) <= self.max_count)
    }

    /// Notes that a neighbour of `node` has moved away.
    #[inline(always)]
    pub fn disturb(&self, node: u32) {
        self.slack[node as usize].set(self.slack[node as usize].get().saturating_sub(1));
    }

    /// Adds a wrapping `change` to a volume that nobody else is using. Returns how much its square grows.
    #[inline(always)]
    pub fn add_volume(&self, label: u32, change: W::Sum) -> i128 {
        let volume = &self.volumes[label as usize];
        let (old, new) = (volume.get(), volume.get().wrapping_add(change));
        volume.set(new);
        let (old, new) = (old.into() as i64, new.into() as i64);
        i128::from(new - old) * i128::from(new + old)
    }

    /// Moves a node in the shared tables, which nobody else may be using. Returns what that adds to the
    /// sum of the squared volumes.
    pub fn relabel(&self, node: u32, to: u32) -> i128 {
        let (own, size) = (self.labels[node as usize].get(), self.level.sizes[node as usize]);
        self.labels[node as usize].set(to);
        if self.is_limited() {
            self.counts[own as usize].set(self.counts[own as usize].get() - self.level.count(node));
            self.counts[to as usize].set(self.counts[to as usize].get() + self.level.count(node));
        }
        self.add_volume(own, W::Sum::ZERO.wrapping_sub(size)) + self.add_volume(to, size)
    }

    /// The lanes whose node may move at all.
    #[inline(always)]
    pub fn free_lanes(&self, batch: &Batch<W::Sum>) -> u64 {
        let is_pinned =
            |lane: usize| self.level.pinned.get(batch.nodes[lane] as usize).is_some_and(|&pinned| pinned != 0);
        if self.level.pinned.is_empty() { u64::MAX } else { lanes_where(batch.len, |lane| !is_pinned(lane)) }
    }

    /// Makes a batch of up to `BATCH` nodes.
    #[inline(always)]
    pub fn enter(&self, window: Window, nodes: impl Iterator<Item = u32>, batch: &mut Batch<W::Sum>) {
        let mut len = 0;
        for (lane, node) in (0..BATCH).zip(nodes) {
            batch.nodes[lane] = node;
            batch.owns[lane] = self.labels[node as usize + window.shift()].get();
            batch.sizes[lane] = self.level.sizes[node as usize];
            len = lane + 1;
        }
        batch.len = len;
    }

    /// Looks up the volume of each node's community, and the labels at the ends of the `arcs`.
    #[inline(always)]
    pub fn look_up(&self, isa: impl Isa, window: Window, batch: &mut Batch<W::Sum>, arcs: &mut Arcs<W::Sum>) {
        isa.gather(self.volumes, window, &batch.owns[..batch.len.min(BATCH)], &mut batch.own_volumes);
        arcs.look_up::<W>(isa, self.labels, window);
    }

    /// The lanes that would rather be alone, and those that another community might tempt. Most visits
    /// end here: all the other communities together do not outweigh the node's own.
    #[inline(always)]
    pub fn stand(&self, batch: &mut Batch<W::Sum>) -> (u64, u64) {
        let (free, leavers) = (self.free_lanes(batch), batch.stand(&self.prices));
        let tempted = lanes_where(
            batch.len,
            #[inline(always)]
            |lane| batch.outside[lane].real() > batch.floor(lane),
        );
        (free & leavers, free & tempted)
    }

    /// How each node ranks its candidates.
    #[inline(always)]
    pub fn bids(&self, batch: &Batch<W::Sum>) -> Bid<[f64; BATCH]> {
        let mut bids: Bid<[f64; BATCH]> = Bid::default();
        for lane in 0..BATCH {
            let (size, weight) =
                (batch.sizes[lane].real(), batch.inside[lane].wrapping_add(batch.outside[lane]).real());
            (bids.price[lane], bids.floor[lane]) = (self.prices.join * size, batch.floor(lane));
            bids.slope[lane] = self.bonus * weight / (f64::from(batch.degrees[lane] as i32) * LARGE * size);
            bids.cap[lane] = bids.slope[lane] * LARGE * size;
        }
        bids
    }

    /// Puts the volumes of the `merged` candidates in `values`.
    #[inline(always)]
    pub fn look_up_volumes(&self, isa: impl Isa, window: Window, batch: &Batch<W::Sum>, buffers: &mut Buffers<W::Sum>) {
        let Buffers { merged: candidates, values: volumes, kept, .. } = buffers;
        if volumes.len() <= candidates.len() {
            volumes.resize(2 * candidates.len() + 1, W::Sum::ZERO);
        }
        kept.prefetch_far(isa, self.volumes, candidates.keys(), window.near(batch.nodes[0]));
        isa.gather(self.volumes, window, candidates.keys(), volumes);
    }

    /// Visits the nodes of the batch against the same state. Returns the lanes whose node moves: to
    /// raise the quality, or to leave a community to which it has no edge.
    #[inline(always)]
    pub fn visit(
        &self,
        isa: impl Isa,
        window: Window,
        batch: &mut Batch<W::Sum>,
        buffers: &mut Buffers<W::Sum>,
    ) -> u64 {
        #[cfg(target_arch = "x86_64")]
        if let Some(isa) = isa.simd().filter(|_| batch.is_short && !self.is_limited())
            && let Some(movers) = self.visit_columns(isa, window, batch, buffers)
        {
            return movers;
        }
        batch.is_short = false;
        self.visit_rows(isa, window, batch, buffers)
    }

    /// [`visit`](Self::visit) for rows of any length, one after another.
    #[inline(always)]
    pub fn visit_rows(
        &self,
        isa: impl Isa,
        window: Window,
        batch: &mut Batch<W::Sum>,
        buffers: &mut Buffers<W::Sum>,
    ) -> u64 {
        let (Buffers { arcs, tally, merged: candidates, kept, .. }, len) = (&mut *buffers, batch.len.min(BATCH));
        arcs.clear();
        let rows = batch.nodes[..len].iter().map(
            #[inline(always)]
            |&node| self.level.rows.row(node),
        );
        let mut start = 0;
        for (degree, &end) in batch.degrees.iter_mut().zip(arcs.push_rows(isa, rows, usize::MAX, &mut batch.ends)) {
            *degree = end - std::mem::replace(&mut start, end);
        }
        self.look_up(isa, window, batch, arcs);
        let labels = arcs.labelled::<W>();
        for lane in 0..len {
            (batch.inside[lane], batch.outside[lane]) = isa.split(labels.part(batch.arcs(lane)), batch.owns[lane]);
        }
        let (movers, tempted) = self.stand(batch);
        if tempted == 0 {
            return movers;
        }
        let mut ends = [0; BATCH];
        candidates.clear();
        for lane in set_bits(tempted).map(|lane| lane % BATCH) {
            let (least, start) = (batch.least(lane), candidates.len());
            let mut row = labels.part(batch.arcs(lane));
            if self.hides_founders && row.len() > SHORT_ROW && !self.is_limited() {
                let light = W::Sum::floor(HEAVY * batch.outside[lane].real() / row.len() as f64);
                kept.clear();
                if kept.followers(isa, row, &arcs.targets()[batch.arcs(lane)], light) >= LEAST_FOLLOWERS {
                    row = kept.span();
                }
            }
            tally.merge(isa, row, batch.owns[lane], least, self.level.nodes(), candidates);
            if self.is_limited() {
                candidates.retain_from(start, |to| self.has_room(to, batch.nodes[lane]));
            }
            ends[lane] = candidates.len();
        }
        self.look_up_volumes(isa, window, batch, buffers);

        let bids = self.bids(batch);
        let (keys, sums, volumes, mut start) = (buffers.merged.keys(), buffers.merged.sums(), &buffers.values, 0);
        for lane in set_bits(tempted).map(|lane| lane % BATCH) {
            let own = std::mem::replace(&mut start, ends[lane])..ends[lane];
            let at = own.start + isa.best(&sums[own.clone()], &volumes[own.clone()], bids.lane(lane));
            if let Some(&key) = keys.get(at) {
                (batch.tos[lane], batch.to_volumes[lane]) = (key, volumes[at]);
                batch.to_weights[lane] = select(own.is_empty(), W::Sum::ZERO, sums[at]);
            }
        }
        movers | batch.offer_all(tempted, &bids)
    }

    /// Lists the neighbours that the moves of the `lanes` leave outside their new communities.
    #[inline(always)]
    pub fn note_neighbours(&self, isa: impl Isa, batch: &Batch<W::Sum>, lanes: u64, buffers: &mut Buffers<W::Sum>) {
        let Buffers { arcs, kept, .. } = buffers;
        kept.clear();
        #[cfg(target_arch = "x86_64")]
        if let Some(isa) = isa.simd().filter(|_| batch.is_short) {
            return buffers.sheet.select(isa, arcs, lanes, (&batch.nodes, &batch.tos), kept);
        }
        for lane in set_bits(lanes).map(|lane| lane % BATCH) {
            let (labels, targets) = (&arcs.labels()[batch.arcs(lane)], &arcs.targets()[batch.arcs(lane)]);
            kept.select(isa, labels, targets, Keep::all_but(batch.tos[lane]));
        }
    }
}
