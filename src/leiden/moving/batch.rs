//! The arithmetic of a batch of visits: gains, choices and margins.

use crate::kernel::{Best, Isa, Keep, Score, SideBySide, set_bits};
use crate::leiden::context::Buffers;
use crate::model::{Gain, Prices};
use crate::rows::{List, ROWS};
use crate::simd::{Simd, Sum};
use std::hint::select_unpredictable as select;
use std::ops::Range;

/// The most nodes that are visited together.
pub(super) const BATCH: usize = ROWS;
/// A batch of up to this many has loops of its own.
const FEW: usize = 8;
/// As a move's target: a new community.
pub(super) const EMPTY: u32 = u32::MAX;

/// The visits of a batch, one in each lane, so that the arithmetic is vectorised across nodes.
#[derive(Default)]
pub(super) struct Batch<S> {
    pub len: usize,
    /// Whether the rows are short enough to lie side by side. A visit that lays them otherwise clears this.
    pub is_side_by_side: bool,
    pub nodes: [u32; BATCH],
    pub owns: [u32; BATCH],
    pub sizes: [S; BATCH],
    /// The volumes of the two communities when the move was chosen.
    pub own_volumes: [S; BATCH],
    pub to_volumes: [S; BATCH],
    pub tos: [u32; BATCH],
    /// The weight to the rest of the node's community, and to all others.
    pub inside: [S; BATCH],
    pub outside: [S; BATCH],
    /// The gain of staying, and the highest of any other choice, or a bound on that.
    pub stay: [f64; BATCH],
    pub rival: [f64; BATCH],
    /// With facets: the gain of staying while `stay` is a bound, and the negative weight that the move takes out of
    /// communities.
    pub true_stay: [f64; BATCH],
    pub freed: [i64; BATCH],
    /// What a unit of another community's volume costs.
    per_volume: [f64; BATCH],
    /// The weight to the best other community.
    pub to_weights: [S; BATCH],
    /// The number of each node's arcs, and where they end if they lie row by row.
    pub degrees: [u32; BATCH],
    pub ends: [u32; BATCH],
}

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Calls `work` for the lanes below `len`, and perhaps a few more. The loop has a fixed length, and is vectorised.
#[inline(always)]
pub(super) fn each_lane(len: usize, mut work: impl FnMut(usize)) {
    if len <= FEW {
        for lane in 0..FEW {
            work(lane)
        }
    } else {
        for lane in 0..BATCH {
            work(lane)
        }
    }
}

/// The lanes below `len` that pass `test`.
#[inline(always)]
pub(super) fn lanes_where(len: usize, test: impl Fn(usize) -> bool) -> u64 {
    let mut lanes = 0u32;
    each_lane(
        len,
        #[inline(always)]
        |lane| lanes |= u32::from(test(lane)) << lane,
    );
    u64::from(lanes) & ((1 << len) - 1)
}

impl<S: Sum> Batch<S> {
    #[inline(always)]
    pub fn arcs(&self, lane: usize) -> Range<usize> {
        (self.ends[lane] - self.degrees[lane]) as usize..self.ends[lane] as usize
    }

    /// The nodes plus arcs of the last visit.
    #[inline(always)]
    pub fn work(&self) -> u64 {
        self.degrees[..self.len].iter().map(|&degree| u64::from(degree) + 1).sum()
    }

    /// The gain that another community must exceed: that of staying, or of being alone.
    #[inline(always)]
    pub fn floor(&self, lane: usize) -> f64 {
        larger(self.stay[lane], 0.0)
    }

    /// The weight that makes a community a candidate. A gain is at most the weight, which spares most
    /// lookups of a volume.
    #[inline(always)]
    pub fn least(&self, lane: usize) -> S {
        S::floor(self.floor(lane) / 2.0)
    }

    /// What the node of a lane gains from other communities.
    #[inline(always)]
    pub fn gain(&self, lane: usize) -> Gain {
        Gain { per_volume: self.per_volume[lane] }
    }

    /// The volume that would cost the move of a lane the share `tolerance` of its weight.
    #[inline(always)]
    pub fn room(&self, lane: usize, tolerance: f64) -> S {
        let room = self.gain(lane).volume_for(tolerance * self.to_weights[lane].real());
        S::floor(if room < S::LARGE.real() { room } else { S::LARGE.real() })
    }

    /// Finds the best of each lane's `candidates`, for the `lanes` of rows that lie side by side.
    #[inline(always)]
    pub fn choose(&mut self, simd: impl Simd, rows: &SideBySide, candidates: (&List<S>, &[S]), lanes: u64) {
        let best = Best { keys: &mut self.tos, sums: &mut self.to_weights, volumes: &mut self.to_volumes };
        rows.best(
            simd,
            candidates,
            lanes,
            #[inline(always)]
            |lane| Gain { per_volume: &self.per_volume[lane..] },
            best,
        );
    }

    /// What the move of a lane adds to the weight inside communities.
    #[inline(always)]
    pub fn added_weight(&self, lane: usize) -> i64 {
        select(self.tos[lane] == EMPTY, S::ZERO, self.to_weights[lane]).into() as i64 - self.inside[lane].into() as i64
            + self.freed[lane]
    }

    /// Finds the gains of staying. Returns the lanes that would rather be alone.
    #[inline(always)]
    pub fn stand(&mut self, prices: &Prices) -> u64 {
        each_lane(
            self.len,
            #[inline(always)]
            |lane| {
                let rest = self.own_volumes[lane].wrapping_sub(self.sizes[lane]);
                self.stay[lane] = prices.staying(self.inside[lane], self.sizes[lane], rest);
                self.per_volume[lane] = prices.joining(self.sizes[lane]).per_volume;
                self.rival[lane] = self.outside[lane].real();
                (self.tos[lane], self.to_weights[lane]) = (EMPTY, S::ZERO);
            },
        );
        // The second case matters at resolution 0, where a stray node neither gains nor loses.
        let is_stray = |lane: usize| (self.inside[lane] == S::ZERO) & (self.own_volumes[lane] > self.sizes[lane]);
        lanes_where(
            self.len,
            #[inline(always)]
            |lane| (self.stay[lane] < 0.0) | is_stray(lane),
        )
    }

    /// Weighs the best other community of each of the `lanes` against staying; a tie stays put.
    /// Returns the lanes that join theirs.
    #[inline(always)]
    pub fn offer_all(&mut self, lanes: u64) -> u64 {
        each_lane(
            self.len,
            #[inline(always)]
            |lane| {
                let gain = self.gain(lane).of(self.to_weights[lane].real(), self.to_volumes[lane].real());
                let gain = select(self.to_weights[lane] == S::ZERO, f64::NEG_INFINITY, gain);
                self.rival[lane] = select(lanes as u32 & (1 << lane) != 0, gain, self.rival[lane]);
                self.tos[lane] = select(gain > self.floor(lane), self.tos[lane], EMPTY);
            },
        );
        lanes_where(
            self.len,
            #[inline(always)]
            |lane| self.tos[lane] != EMPTY,
        )
    }

    /// Lists, as `kept`, the neighbours that the moves of the `lanes` leave outside their new communities.
    #[inline(always)]
    pub fn list_disturbed<I: Isa>(&self, isa: I, lanes: u64, buffers: &mut Buffers<S>) {
        let Buffers { arcs, side_by_side, kept, .. } = buffers;
        kept.clear();
        if I::HAS_VECTORS && self.is_side_by_side {
            return side_by_side.select(isa.simd(), arcs, lanes, (&self.nodes, &self.tos), kept);
        }
        for lane in set_bits(lanes).map(|lane| lane % BATCH) {
            let (labels, targets) = (&arcs.labels()[self.arcs(lane)], &arcs.targets()[self.arcs(lane)]);
            kept.select(isa, labels, targets, Keep::all_but(self.tos[lane]));
        }
    }

    /// For each lane, how many of its neighbours would have to move, at its mean edge weight, before
    /// the runner-up could overtake its choice. Each such move narrows the lead by two weights at most.
    #[inline(always)]
    pub fn slack(&self) -> [u8; BATCH] {
        let mut slack = [0; BATCH];
        each_lane(
            self.len,
            #[inline(always)]
            |lane| {
                let (floor, rival) = (self.floor(lane), self.rival[lane]);
                let others = self.outside[lane].wrapping_sub(self.to_weights[lane]).real();
                let lead = if rival > floor {
                    rival - larger(floor, others)
                } else {
                    floor - larger(rival, floor / 2.0).min(self.outside[lane].real())
                };
                let (degree, weight) = (self.degrees[lane] as i32, self.inside[lane].wrapping_add(self.outside[lane]));
                let moves = lead as f32 * degree as f32 / (2.0 * weight.real() as f32);
                let moves = if moves > 0.0 { moves } else { 0.0 };
                // Adding 2^23 leaves the rounded value in the low bits, without a saturating conversion.
                slack[lane] = ((if moves < 254.0 { moves } else { 254.0 }) + 0.501 + 8_388_608.0).to_bits() as u8;
            },
        );
        slack
    }
}
