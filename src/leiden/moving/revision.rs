//! Where volumes have facets, the kernels visit a batch with the plain ones, and these steps put their results right.

use super::appraiser::Appraiser;
use super::batch::{BATCH, Batch, EMPTY};
use super::visit::Visitor;
use crate::kernel::set_bits;
use crate::leiden::context::Buffers;
use crate::simd::Sum;

impl<S: Sum> Visitor<'_, S> {
    /// The facets are those of the sub-round's start. This estimates what the moves of the block add to a cost.
    #[inline]
    fn drift(&self, batch: &Batch<S>, lane: usize, label: u32, volume: S) -> f64 {
        batch.gain(lane).per_volume * (volume.real() - self.volumes.shared()[label as usize].real())
    }

    /// Follows [`Batch::stand`], and returns the lanes that would rather be alone. The floor that it leaves lets every
    /// community pass that may be better.
    #[inline(never)]
    pub fn revise_staying(&self, appraiser: &Appraiser, batch: &mut Batch<S>, buffers: &mut Buffers<S>) -> u64 {
        let (Buffers { against, kept: scratch, .. }, mut leavers) = (buffers, 0);
        against.resize_with(BATCH, Default::default);
        (0..batch.len).for_each(|lane| appraiser.prefetch(batch.nodes[lane], batch.owns[lane]));
        for (lane, against) in against.iter_mut().enumerate().take(batch.len) {
            let (node, own, inside) = (batch.nodes[lane], batch.owns[lane], batch.inside[lane]);
            against.tally(self.level.negative, node, scratch, |other| Some(self.labels.get(other)));
            batch.freed[lane] = against.to(own);
            let is_alone = batch.own_volumes[lane] == batch.sizes[lane];
            let stay = match is_alone {
                true => 0.0,
                false => {
                    appraiser.staying(node, own, inside.into() as i64 - batch.freed[lane])
                        - self.drift(batch, lane, own, batch.own_volumes[lane])
                }
            };
            leavers |= u64::from(!is_alone & ((stay < 0.0) | (inside == S::ZERO))) << lane;
            batch.true_stay[lane] = stay;
            batch.stay[lane] = stay - appraiser.bonus(node);
        }
        leavers
    }

    /// Takes the place of [`Batch::offer_all`]. It starts from the best of each lane's candidates by the plain volumes,
    /// so the others seldom have to be looked at.
    #[inline(never)]
    pub fn revise_choices(
        &self,
        appraiser: &Appraiser,
        batch: &mut Batch<S>,
        buffers: &Buffers<S>,
        tempted: u64,
    ) -> u64 {
        let Buffers { merged: candidates, volumes, against, lanes, .. } = buffers;
        let gain = |batch: &Batch<S>, lane: usize, to: u32, weight: S, volume: S| {
            appraiser.joining(batch.nodes[lane], to, weight.into() as i64 - against[lane].to(to))
                - self.drift(batch, lane, to, volume)
        };
        // Only a candidate of more weight can be better by more than the leeway.
        let least_weight = |batch: &Batch<S>, lane: usize| {
            let (floor, best) = (batch.floor(lane), batch.rival[lane]);
            let bar = if best > floor { best + appraiser.leeway * batch.to_weights[lane].real() } else { floor };
            bar - appraiser.bonus(batch.nodes[lane])
        };
        let (tempted, mut least) = (set_bits(tempted).map(|lane| lane % BATCH), [0.0; BATCH]);
        let has_candidate = |batch: &Batch<S>, lane: usize| batch.to_weights[lane] != S::ZERO;
        tempted
            .clone()
            .filter(|&lane| has_candidate(batch, lane))
            .for_each(|lane| appraiser.prefetch(batch.nodes[lane], batch.tos[lane]));
        for lane in tempted.clone() {
            batch.stay[lane] = batch.true_stay[lane];
            batch.rival[lane] = match has_candidate(batch, lane) {
                true => gain(batch, lane, batch.tos[lane], batch.to_weights[lane], batch.to_volumes[lane]),
                false => f64::NEG_INFINITY,
            };
            least[lane] = least_weight(batch, lane);
        }
        for (((to, weight), &volume), &lane) in candidates.span::<S>().entries().zip(volumes).zip(lanes) {
            let lane = usize::from(lane) % BATCH;
            if weight.real() > least[lane] && to != batch.tos[lane] {
                let gain = gain(batch, lane, to, weight, volume);
                if gain > batch.rival[lane] {
                    (batch.tos[lane], batch.to_weights[lane], batch.to_volumes[lane]) = (to, weight, volume);
                    batch.rival[lane] = gain;
                    least[lane] = least_weight(batch, lane);
                }
            }
        }
        let joiners =
            tempted.filter(|&lane| batch.rival[lane] > batch.floor(lane)).fold(0, |all, lane| all | 1 << lane);
        for (lane, against) in against.iter().enumerate().take(batch.len) {
            match joiners >> lane & 1 {
                1 => batch.freed[lane] -= against.to(batch.tos[lane]),
                _ => batch.tos[lane] = EMPTY,
            }
        }
        joiners
    }
}
