//! The exact update of one node's vector: Proposition 1 of the Locale paper.

use super::entry::Entry;
use crate::kernel::{Additions, Isa, NO_LABEL, Score, Tally};
use crate::leiden::level::Level;
use crate::model::Gain;
use crate::rows::{BATCH, BATCH_ARCS, Limits, List, Span};
use crate::runtime::prefetch;
use crate::simd::{Sum, Vectors, whole_part, with_isa};

/// Entries that are collected before the tally takes them.
const PIECE: usize = 4096;
/// Candidates that are compared at once.
const RANK_LANES: usize = 16;

/// The vectors as they stood at the sub-round's start, and the latest ones of the worker's block.
pub(super) struct Neighbours<'a> {
    pub shared: &'a [Entry],
    pub own: &'a mut [Entry],
    pub first: u32,
    pub k: usize,
}

impl Neighbours<'_> {
    #[inline(always)]
    fn of(&self, node: u32) -> &[Entry] {
        let at = node.wrapping_sub(self.first) as usize * self.k;
        self.own.get(at..at + self.k).unwrap_or_else(|| &self.shared[node as usize * self.k..][..self.k])
    }
}

/// Writes a vector's communities, and its shares times `weight`, which is at most 2^30. Returns the
/// number that are in use.
#[inline(always)]
fn spread(vector: &[Entry], weight: f32, keys: &mut [u32], sums: &mut [u32]) -> usize {
    #[inline(always)]
    fn each(vector: &[Entry], weight: f32, keys: &mut [u32], sums: &mut [u32]) -> usize {
        let mut used = 0u32;
        for ((entry, key), sum) in vector.iter().zip(keys).zip(sums) {
            *key = entry.community;
            *sum = whole_part(weight * entry.share) + 1;
            used += u32::from(entry.is_used());
        }
        used as usize
    }
    // The usual cardinality has a length that the compiler knows, and is one vector operation.
    match (<&[Entry; 8]>::try_from(vector), keys.first_chunk_mut::<8>(), sums.first_chunk_mut::<8>()) {
        (Ok(&vector), Some(keys), Some(sums)) => each(&vector, weight, keys, sums),
        _ => each(vector, weight, keys, sums),
    }
}

/// The `keep` largest of the first `len` items, which are distinct and positive, in ascending order.
/// There is room for `RANK_LANES` more items.
#[inline(always)]
fn largest<'a>(items: &'a mut [u64], len: usize, keep: usize, top: &'a mut Vec<u64>) -> &'a [u64] {
    if keep == 1 {
        items[0] = items[..len].iter().fold(0, |top, &item| top.max(item));
        return &items[..1];
    } else if len > 2 * RANK_LANES {
        items[..len].select_nth_unstable(len - keep).2.sort_unstable();
        return &items[len - keep..len];
    }
    // Counting the larger items takes no branch, unlike sorting.
    items[len..len + RANK_LANES].fill(0);
    top.resize(keep + 1, 0);
    let chunks = items[..len.next_multiple_of(RANK_LANES)].as_chunks::<RANK_LANES>().0;
    for &item in &items[..len] {
        let larger = |chunk: &[u64; RANK_LANES]| {
            chunk
                .iter()
                .enumerate()
                .fold(0u16, |mask, (lane, &other)| mask | u16::from(other > item) << lane)
                .count_ones()
        };
        let rank = larger(&chunks[0]) + chunks.get(1).map_or(0, larger);
        top[keep.saturating_sub(rank as usize)] = item;
    }
    &top[1..]
}

#[derive(Default)]
pub(super) struct Scratch<S> {
    nodes: Vec<u32>,
    arcs: List<S>,
    ends: Vec<u32>,
    sums: Gradient,
}

/// The steps from a row to its best communities.
#[derive(Default)]
struct Gradient {
    keys: Vec<u32>,
    sums: Vec<u32>,
    loads: Vec<u64>,
    tally: Tally<u32>,
    merged: List<u32>,
    /// A positive gradient above the inverted community, so that sorting ranks them.
    ranked: Vec<u64>,
    top: Vec<u64>,
}

#[derive(Clone, Copy)]
pub(super) struct Updater<'a, S: Sum> {
    pub level: Level<'a, S>,
    pub k: usize,
    pub price: f64,
    /// From sizes to the unit of `z`.
    pub scale: f64,
}

impl<S: Sum> Updater<'_, S> {
    /// What a node adds to `z` in a community where it has `share`.
    #[inline(always)]
    pub fn load(&self, node: u32, share: f32) -> u64 {
        ((self.level.sizes[node as usize].real() * self.scale * f64::from(share)) as i64).max(1) as u64
    }

    /// Updates the nodes that `vectors` owns, and notes the wrapping `changes` of `z`, by community.
    pub fn update_all(
        &self,
        isa: Vectors,
        keep: usize,
        mut vectors: Neighbours,
        z: &[u64],
        Scratch { nodes, arcs, ends, sums }: &mut Scratch<S>,
        changes: &mut Additions<u64>,
    ) {
        nodes.clear();
        nodes.extend((vectors.first..).take(vectors.own.len() / self.k));
        ends.resize(BATCH, 0);
        let mut rest = &nodes[..];
        while !rest.is_empty() {
            arcs.clear();
            let taken = self.level.rows.spell(rest, Limits { arcs: BATCH_ARCS, ..Limits::NONE }, arcs, ends);
            let (ends, mut start) = (&ends[..taken], 0);
            for (at, (&node, &end)) in rest.iter().zip(ends).enumerate() {
                if let Some(&[begin, end]) = ends.get(at + 1..at + 3) {
                    let later = arcs.keys()[begin as usize..end as usize].iter().take(32);
                    later.for_each(|&other| prefetch(vectors.shared, other as usize * self.k));
                }
                let row = arcs.span().part(std::mem::replace(&mut start, end as usize)..end as usize);
                with_isa!(isa, |isa| self.update(isa, (node, row), keep, &mut vectors, z, (sums, changes)));
            }
            rest = &rest[taken..];
        }
    }

    #[inline(always)]
    fn update(
        &self,
        isa: impl Isa,
        (node, row): (u32, Span<S>),
        keep: usize,
        vectors: &mut Neighbours,
        z: &[u64],
        (scratch, changes): (&mut Gradient, &mut Additions<u64>),
    ) {
        let size = self.level.sizes[node as usize].real();
        let total: u64 = row.sums().iter().map(|&weight| weight.into()).sum();
        // The gradient is `Σ w v - price * size * (z - size * own v)`, so the node's own vector
        // enters like a neighbour's. The sums are integers, in a unit that fits this row.
        let own_weight = self.price * size * size;
        let unit = f64::from(1u32 << 30) / (total.real() + own_weight).max(f64::MIN_POSITIVE.sqrt());
        let Gradient { keys, sums, loads, tally, merged, ranked, top } = scratch;
        keys.resize(PIECE + self.k, 0);
        sums.resize(PIECE + self.k, 0);
        let (mut len, range) = (spread(vectors.of(node), (own_weight * unit) as f32, keys, sums), z.len());
        for (other, weight) in row.entries() {
            if len > PIECE {
                tally.add(isa, Span::<u32>::new(&keys[..std::mem::take(&mut len)], sums), NO_LABEL, range);
            }
            len += spread(vectors.of(other), (weight.real() * unit) as f32, &mut keys[len..], &mut sums[len..]);
        }
        keys[..len].iter().for_each(|&community| prefetch(z, community as usize));
        merged.clear();
        tally.merge(isa, Span::<u32>::new(&keys[..len], sums), NO_LABEL, 0, range, merged);
        loads.clear();
        loads.extend(merged.keys().iter().map(|&community| z[community as usize]));

        // Each term was rounded to 24 bits, and up by as much as one unit.
        let (cost, noise) = (self.price * size * unit / self.scale, row.len() as f32 + 256.0);
        let gradient = |sum: u32, load: u64| Gain { per_volume: cost }.of(sum.real(), load.real()) as f32;
        if ranked.len() < merged.len() + RANK_LANES {
            ranked.resize(merged.len() + RANK_LANES, 0);
        }
        let (mut positive, slots) = (0, &mut ranked[..]);
        for ((&community, &sum), &load) in merged.keys().iter().zip(merged.sums()).zip(&*loads) {
            let gradient = gradient(sum, load);
            slots[positive] = u64::from(gradient.to_bits()) << 32 | u64::from(!community);
            positive += usize::from(gradient > noise);
        }
        let keep = keep.min(self.k).min(positive);
        let top = largest(ranked, positive, keep, top);
        let value = |ranked: &u64| f64::from(f32::from_bits((ranked >> 32) as u32));
        let norm = top.iter().map(|ranked| value(ranked) * value(ranked)).sum::<f64>().sqrt();

        let own = &mut vectors.own[(node - vectors.first) as usize * self.k..][..self.k];
        // With no positive gradient, the best vector is an empty community, where the gradient is 0.
        let alone = (keep == 0).then(|| {
            let is_own =
                |entry: &&Entry| entry.is_used() && z[entry.community as usize] == self.load(node, entry.share);
            let spare =
                [node, node + self.level.nodes() as u32].into_iter().find(|&community| z[community as usize] == 0);
            let gradient = |(community, sum): (u32, u32)| gradient(sum, z[community as usize]);
            let least_bad = || {
                merged.span::<u32>().entries().max_by(|&a, &b| gradient(a).total_cmp(&gradient(b))).map(|entry| entry.0)
            };
            Entry {
                community: own
                    .iter()
                    .find(is_own)
                    .map(|entry| entry.community)
                    .or(spare)
                    .or_else(least_bad)
                    .unwrap_or(node),
                share: 1.0,
            }
        });
        for entry in own.iter().take_while(|entry| entry.is_used()) {
            changes.push(entry.community, self.load(node, entry.share).wrapping_neg());
        }
        own.fill(Entry::UNUSED);
        let chosen =
            top.iter().rev().map(|ranked| Entry { community: !(*ranked as u32), share: (value(ranked) / norm) as f32 });
        for (slot, entry) in own.iter_mut().zip(chosen.chain(alone)) {
            *slot = entry;
            changes.push(entry.community, self.load(node, entry.share));
        }
    }
}
