//! The weight between each pair of communities, from one pass over the input in its stored order.
//!
//! An edge is looked at from its higher end alone, and has its weight read only if it lies between two
//! communities. That is far cheaper than reading the rows community by community.

use super::{Isa, Keep, List, Rows, Vectors, Weight, Window, prefetch, with_isa};
use crate::parallel::{Buffer, PerWorker, Relaxed, Team, piece};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;
use std::sync::atomic::AtomicU32;

/// Arcs that are looked up together.
const BATCH: usize = 240;
const ROOM: usize = BATCH + STEP;
/// Arcs of a row that are listed at once, and how many rows ahead their memory is asked for.
const STEP: usize = 16;
const AHEAD: usize = 16;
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
        let (Rows { weights, coding, .. }, first) = (self.rows, arcs.start);
        let (mut edges, mut others, mut differences) = (Edges::new(&self.rows, arcs), [0; ROOM], [0; ROOM]);
        let indices: [u32; ROOM] = std::array::from_fn(|at| at as u32);
        let (mut crossing, mut far, mut rest) = (List::<u32>::default(), List::<u32>::default(), Vec::new());
        // The links of a batch are added during the next, by when their weights have arrived.
        let mut found: Vec<([u32; 2], usize)> = Vec::with_capacity(ROOM);
        let mut add = |found: &[([u32; 2], usize)]| {
            for &(ends, arc) in found {
                let weight = weights[arc].fixed(coding).into();
                match table.get_mut(place(ends)) {
                    Some(sum) => *sum += weight,
                    None => rest.push(Link { ends, weight }),
                }
            }
        };
        while let len @ 1.. = edges.list_next(&self.rows, self.labels, first) {
            let Edges { targets, owns, places, node, .. } = &edges;
            far.prefetch_far(isa, self.labels, &targets[..len], Window::NONE.near(*node as u32));
            add(&found);
            isa.gather::<u32>(self.labels, Window::NONE, &targets[..len], &mut others);
            for (difference, (own, other)) in differences.iter_mut().zip(owns.iter().zip(&others)) {
                *difference = own ^ other;
            }
            crossing.clear();
            crossing.select(isa, &differences[..len], &indices, Keep::all_but(0));
            found.clear();
            found.extend(crossing.keys().iter().map(|&at| {
                let (own, other, arc) = (owns[at as usize], others[at as usize], first + places[at as usize] as usize);
                prefetch(weights, arc);
                ([own.min(other), own.max(other)], arc)
            }));
        }
        add(&found);
        rest
    }
}

/// Lists the arcs that lead to a lower node, a batch at a time. Rows are sorted, so these begin each row.
struct Edges {
    /// The arcs that are left, and the source of the first.
    arcs: Range<usize>,
    node: usize,
    /// For each listed arc: its target, the label of its source, and its position.
    targets: [u32; ROOM],
    owns: [u32; ROOM],
    places: [u32; ROOM],
}

impl Edges {
    #[inline(always)]
    fn new<W>(rows: &Rows<W>, arcs: Range<usize>) -> Self {
        let node = rows.ends.partition_point(|&end| end as usize <= arcs.start);
        Self { arcs, node, targets: [0; ROOM], owns: [0; ROOM], places: [0; ROOM] }
    }

    /// Returns the length of the batch, or 0 at the end. Positions count from the arc `first`.
    #[inline(always)]
    fn list_next<W>(&mut self, Rows { ends, targets, .. }: &Rows<W>, labels: &[AtomicU32], first: usize) -> usize {
        let (mut at, mut node, mut len, mut padded) = (self.arcs.start, self.node, 0, [0; STEP]);
        'batch: while at < self.arcs.end {
            let (end, own) = (self.arcs.end.min(ends[node] as usize), labels[node].get());
            if let Some(&later) = ends.get(node + AHEAD) {
                [0, STEP].into_iter().for_each(|more| prefetch(targets, later as usize + more));
            }
            loop {
                if len > BATCH {
                    break 'batch;
                }
                prefetch(targets, at + AHEAD * STEP);
                let next: &[u32; STEP] = targets[at..].first_chunk().unwrap_or_else(|| {
                    padded[..targets.len() - at].copy_from_slice(&targets[at..]);
                    &padded
                });
                let lower = (0..STEP).fold(0u32, |bits, lane| bits | u32::from(next[lane] < node as u32) << lane);
                let count = (lower.trailing_ones() as usize).min(end - at);
                self.targets[len..len + STEP].copy_from_slice(next);
                self.owns[len..len + STEP].fill(own);
                for (lane, place) in (0..).zip(&mut self.places[len..len + STEP]) {
                    *place = (at - first) as u32 + lane;
                }
                (at, len) = (at + STEP, len + count);
                if count < STEP {
                    break;
                }
            }
            (at, node) = (end, node + 1);
        }
        (self.arcs.start, self.node) = (at, node);
        len
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Graph;
    use crate::parallel::atomic;
    use std::collections::BTreeMap;

    #[test]
    fn each_edge_between_communities_counts_once_wherever_a_task_or_a_batch_ends() {
        // Rows of up to 600 arcs, with self-loops, and with empty rows between and after them.
        let pairs = (0..600).flat_map(|high| (0..=high).step_by(1 + high as usize % 40).map(move |low| (low, high)));
        let edges: Vec<_> = pairs.map(|(low, high)| (2 * low, 2 * high, f64::from(1 + low + 3 * high))).collect();
        let graph = Graph::from_weighted_edges(1210, edges.iter().copied()).unwrap();
        let weights: Vec<f64> = (0..1210).flat_map(|node| graph.neighbours(node).map(|arc| arc.1)).collect();
        let mut labels: Vec<u32> = (0..1210).map(|node| node % 97).collect();
        let mut expected = BTreeMap::new();
        for &(low, high, weight) in edges.iter().filter(|edge| edge.0 % 97 != edge.1 % 97) {
            let (a, b) = (low % 97, high % 97);
            *expected.entry([a.min(b), a.max(b)]).or_insert(0) += weight as u64;
        }
        let labelled = Labelled { rows: Rows::of(&graph, &weights, 1.0), labels: atomic(&mut labels), communities: 97 };
        for vectors in Vectors::available() {
            for task_arcs in [1, STEP, 1000, weights.len()] {
                let mut found = BTreeMap::new();
                for link in Team::run(2, |team| Ok(labelled.links(team, vectors, task_arcs))).unwrap().concat() {
                    *found.entry(link.ends).or_insert(0) += link.weight;
                }
                assert!(found == expected, "{task_arcs} arcs in a task, {}", vectors.name());
            }
        }
    }
}
