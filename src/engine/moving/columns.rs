//! Visits of a batch of short rows in a [`Sheet`]. They choose what [`Board::visit_rows`] would.

use super::batch::{BATCH, Batch};
use super::visit::Board;
use crate::engine::context::Buffers;
use crate::kernel::{Best, Simd, Sum, Weight, Window};

impl<W: Weight> Board<'_, W> {
    /// Returns the lanes whose node moves, or nothing if the rows do not fit a sheet.
    #[inline(always)]
    pub fn visit_columns(
        &self,
        isa: impl Simd,
        window: Window,
        batch: &mut Batch<W::Sum>,
        buffers: &mut Buffers<W::Sum>,
    ) -> Option<u64> {
        let Buffers { sheet, arcs, .. } = buffers;
        if !sheet.fill(isa, &self.level.rows, (&batch.nodes, batch.len), arcs, &mut batch.degrees) {
            return None;
        }
        self.look_up(isa, window, batch, arcs);
        sheet.split::<_, W>(isa, arcs, (&batch.owns, &batch.degrees), (&mut batch.inside, &mut batch.outside));
        let (movers, tempted) = self.stand(batch);
        if tempted == 0 {
            return Some(movers);
        }
        let mut least = [W::Sum::ZERO; BATCH];
        for (lane, least) in least.iter_mut().enumerate() {
            *least = batch.least(lane);
        }
        sheet.merge::<_, W>(isa, arcs, tempted, (&batch.owns, &least), &mut buffers.merged);
        self.look_up_volumes(isa, window, batch, buffers);

        let bids = self.bids(batch);
        let best = Best { keys: &mut batch.tos, sums: &mut batch.to_weights, volumes: &mut batch.to_volumes };
        buffers.sheet.best(isa, (&buffers.merged, &buffers.values), tempted, &bids, best);
        Some(movers | batch.offer_all(tempted, &bids))
    }
}
