//! The arcs of one bin, sorted, and each pair's listings merged into one arc.

use super::sort::records;
use super::{Counts, Duplicates, Name, RowBlock, unpack};
use crate::runtime::exclusive_sums;
use crate::{Error, Result};
use std::ops::Range;

/// Two sums are equal but for rounding if they differ by this share: a few steps of a 32-bit float.
pub(crate) const ROUNDING: f64 = 1e-5;
/// What a 64-bit computation leaves of a zero, as a share of the heaviest entry.
const NOISE: f64 = 1e-12;

/// Whether the input listed an arc or its mirror. A weighted arc keeps this in its weight's sign.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Listed,
    Mirror,
}

impl Way {
    #[inline(always)]
    pub fn mark<const N: usize>(self, mut arc: [u64; N]) -> [u64; N] {
        arc[N - 1] |= u64::from(N == 2 && self == Self::Mirror) << 63;
        arc
    }

    fn of<const N: usize>(arc: &[u64; N]) -> Self {
        if N == 2 && arc[N - 1] >> 63 == 1 { Self::Mirror } else { Self::Listed }
    }
}

fn weight<const N: usize>(arc: &[u64; N]) -> f64 {
    f64::from_bits(arc[N - 1]).abs()
}

fn pairs<const N: usize>(arcs: &[[u64; N]]) -> impl Iterator<Item = &[[u64; N]]> {
    arcs.chunk_by(|a, b| a[0] == b[0])
}

pub(super) struct SortedRows<const N: usize> {
    /// Where each node's row ends.
    ends: Vec<usize>,
    arcs: Vec<[u64; N]>,
}

impl<const N: usize> SortedRows<N> {
    pub fn new(nodes: Range<usize>, parts: Vec<impl AsRef<[u64]>>) -> Self {
        let all = || parts.iter().flat_map(|part| records::<N>(part.as_ref()));
        let row_of = |arc: &[u64; N]| unpack(arc[0]).0 as usize - nodes.start;
        let mut ends = vec![0; nodes.len()];
        all().for_each(|arc| ends[row_of(arc)] += 1);
        let mut arcs = vec![[0; N]; exclusive_sums(&mut ends)];
        all().for_each(|arc| {
            arcs[ends[row_of(arc)]] = *arc;
            ends[row_of(arc)] += 1;
        });
        let mut start = 0;
        for &end in &ends {
            let row = &mut arcs[std::mem::replace(&mut start, end)..end];
            // Equal pairs are sorted by weight too, which fixes the order of their sum.
            if N == 1 {
                row.as_flattened_mut().sort_unstable()
            } else {
                row.sort_unstable_by_key(|arc| (arc[0], weight(arc).to_bits()))
            }
        }
        Self { ends, arcs }
    }

    /// Whether each pair's two directions weigh the same but for rounding. `heaviest` is no self-loop.
    pub fn is_balanced(&self, heaviest: f64) -> bool {
        pairs(&self.arcs).all(|listings| {
            let sum = |way: Way| listings.iter().filter(|arc| Way::of(arc) == way).map(weight).sum::<f64>();
            let (source, target) = unpack(listings[0][0]);
            let (there, back) = (sum(Way::Listed), sum(Way::Mirror));
            source == target || (there - back).abs() <= (ROUNDING * there.max(back)).max(NOISE * heaviest)
        })
    }

    /// Keeps what was listed from the lower node to the higher, and its mirrors.
    pub fn upper_triangle(mut self) -> Self {
        let (mut start, mut kept) = (0, 0);
        for end in &mut self.ends {
            for at in std::mem::replace(&mut start, *end)..*end {
                let arc = self.arcs[at];
                let (source, target) = unpack(arc[0]);
                self.arcs[kept] = arc;
                kept += usize::from((source <= target) == (Way::of(&arc) == Way::Listed));
            }
            *end = kept;
        }
        self.arcs.truncate(kept);
        self
    }

    pub fn merge(self, rule: Duplicates, name: &Name) -> Result<(RowBlock, Counts)> {
        let mut block = RowBlock::with_capacity(self.ends.len(), self.arcs.len(), N == 2);
        let (mut counts, mut start) = (Counts::default(), 0);
        for &end in &self.ends {
            let (row, before) = (&self.arcs[std::mem::replace(&mut start, end)..end], block.targets.len());
            // Most rows have no repeat, and are copied by vectors.
            let has_repeats = row.iter().zip(row.iter().skip(1)).fold(false, |found, (a, b)| found | (a[0] == b[0]));
            if has_repeats || rule == Duplicates::Count {
                pairs(row).try_for_each(|listings| merge_pair(listings, rule, name, &mut block, &mut counts))?;
            } else {
                block.targets.extend(row.iter().map(|arc| unpack(arc[0]).1));
                block.weights.extend(row.iter().take(if N == 2 { row.len() } else { 0 }).map(weight));
            }
            let has_loop = row.first().is_some_and(|arc| block.targets[before..].contains(&unpack(arc[0]).0));
            counts.self_loops += u64::from(has_loop);
            block.degrees.push((block.targets.len() - before) as u32);
        }
        Ok((block, counts))
    }
}

#[inline]
fn merge_pair<const N: usize>(
    listings: &[[u64; N]],
    rule: Duplicates,
    name: &Name,
    block: &mut RowBlock,
    counts: &mut Counts,
) -> Result<()> {
    let (source, target) = unpack(listings[0][0]);
    if listings.len() > 1 && source <= target {
        if rule == Duplicates::Error {
            let (source, target) = (name(source), name(target));
            return Err(Error::Input(format!(
                "the pair {source} - {target} is listed {} times; pass --duplicates sum, max or count to merge repeats",
                listings.len()
            )));
        }
        counts.repeats += listings.len() as u64 - 1;
        counts.two_way += u64::from(listings.iter().any(|arc| Way::of(arc) != Way::of(&listings[0])));
    }
    block.targets.push(target);
    let weights = listings.iter().map(weight);
    match rule {
        Duplicates::Count => block.weights.push(listings.len() as f64),
        _ if N == 1 => {}
        Duplicates::Max => block.weights.push(weights.fold(0.0, f64::max)),
        _ => block.weights.push(weights.sum()),
    }
    Ok(())
}
