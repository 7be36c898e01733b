//! The weight between each pair of communities, from one pass over the input in its stored order.
//!
//! Only an edge between two communities has its weight read, at the end with the higher label. That is
//! far cheaper than reading the rows community by community.

use super::{Isa, Keep, List, Rows, Sources, Vectors, Weight, Window, prefetch, with_isa};
use crate::parallel::{Buffer, PerWorker, Relaxed, Team, piece};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;
use std::sync::atomic::AtomicU32;

/// Arcs that are looked up together.
const BATCH: usize = 256;
/// The most pairs in a worker's table, and the fewest arcs for each.
const MOST_PAIRS: usize = 1 << 18;
const PAIR_ARCS: usize = 32;

/// Weight between two communities.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Link {
    pub ends: [u32; 2],
    pub weight: u64,
}

/// The place of two different communities in a triangular table.
#[inline(always)]
fn place([low, high]: [u32; 2]) -> usize {
    high as usize * (high as usize).saturating_sub(1) / 2 + low as usize
}

/// The input, and the community of each node. The large communities should have the low numbers.
pub(crate) struct Labelled<'a, W: Weight> {
    pub rows: Rows<'a, W>,
    pub labels: &'a [AtomicU32],
    pub communities: usize,
}

impl<W: Weight> Labelled<'_, W> {
    /// The links, in lists that do not depend on the threads. A pair of small communities may have several.
    pub fn links(&self, team: &Team, vectors: Vectors, task_arcs: usize) -> Vec<Vec<Link>> {
        // Each worker has a table for the pairs of the first communities.
        let arcs = self.rows.arcs();
        let large = (2 * MOST_PAIRS.min(arcs / PAIR_ARCS)).isqrt().min(self.communities) as u32;
        let (tables, arena) = (PerWorker::new(team, || None), team.arena());
        let empty = || {
            let mut table = Buffer::<u64>::leased(arena, place([0, large]));
            table.fill(0);
            table
        };
        let mut links = team.map(arcs.div_ceil(task_arcs), |task, worker| {
            let mut table = tables.get(worker);
            let table = table.get_or_insert_with(empty);
            with_isa!(vectors, |isa| self.collect(isa, piece(task, task_arcs, arcs), table))
        });

        let tables: Vec<_> = (0..team.threads()).filter_map(|worker| tables.get(worker).take()).collect();
        links.extend(team.map(large as usize, |high, _| {
            let (high, mut sums) = (high as u32, vec![0; high]);
            for table in &tables {
                sums.iter_mut().zip(&table[place([0, high])..]).for_each(|(sum, part)| *sum += part);
            }
            let row = (0..high).zip(sums).map(|(low, weight)| Link { ends: [low, high], weight });
            row.filter(|link| link.weight > 0).collect()
        }));
        links
    }

    /// Adds the links among the `arcs` to the `table`, and returns those that it has no place for.
    #[inline(always)]
    fn collect(&self, isa: impl Isa, arcs: Range<usize>, table: &mut [u64]) -> Vec<Link> {
        let Rows { ends, targets, weights, coding, .. } = self.rows;
        let mut sources = Sources::new(ends, ends.partition_point(|&end| end as usize <= arcs.start), BATCH);
        let (mut others, mut rises) = ([0; BATCH], [0; BATCH]);
        let places: [u32; BATCH] = std::array::from_fn(|at| at as u32);
        let (mut crossing, mut far, mut rest) = (List::<u32>::default(), List::<u32>::default(), Vec::new());
        // The links of a batch are added during the next, by when their weights have arrived.
        let mut found: Vec<([u32; 2], usize)> = Vec::with_capacity(BATCH);
        let mut add = |found: &[([u32; 2], usize)]| {
            for &(ends, arc) in found {
                let weight = weights[arc].fixed(coding).into();
                match table.get_mut(place(ends)) {
                    Some(sum) => *sum += weight,
                    None => rest.push(Link { ends, weight }),
                }
            }
        };
        for start in arcs.clone().step_by(BATCH) {
            let batch = start..arcs.end.min(start + BATCH);
            (0..BATCH).step_by(16).for_each(|at| prefetch(targets, start + 8 * BATCH + at));
            let targets = &targets[batch.clone()];
            far.prefetch_far(isa, self.labels, targets, Window::NONE.near(sources.node()));
            let owns = sources.of(batch, |node| self.labels[node].get());
            isa.gather::<u32>(self.labels, Window::NONE, targets, &mut others);
            for (rise, (own, &other)) in rises.iter_mut().zip(owns.iter().zip(&others)) {
                *rise = own.saturating_sub(other);
            }
            crossing.clear();
            crossing.select(isa, &rises[..owns.len()], &places, Keep::all_but(0));
            add(&found);
            found.clear();
            found.extend(crossing.keys().iter().map(|&at| at as usize % BATCH).map(|at| {
                prefetch(weights, start + at);
                ([others[at], owns[at]], start + at)
            }));
        }
        add(&found);
        rest
    }
}
