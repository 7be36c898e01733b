//! Turning edges in any order into sorted rows, within a memory budget.
//!
//! Batches of edges are collected first. They are then dealt into bins of source nodes, and each
//! bin is sorted by itself. Both stages keep what fits the budget and spill the rest to disk. The
//! rows do not depend on the budget, the threads or the order of the edges.

mod fold;
mod id_table;
mod integers;
mod merge;
mod sink;
mod sort;
mod spill;
mod split;
mod strings;

pub(crate) use fold::{Fold, Folding};
pub(crate) use id_table::{Coder, IdTable, MAX_ID_BYTES, Numbering, natural_float};
pub(crate) use merge::ROUNDING;
pub(crate) use sink::{InMemory, RowBlock, RowSink};
pub(crate) use split::Split;

use super::{Edge, GraphKind, Ids, check_node_count};
use crate::runtime::Budget;
use crate::{Error, Monitor, Result};
use hashbrown::HashMap;
use parking_lot::Mutex;
use spill::{Spilled, Store};

type Name<'a> = dyn Fn(u32) -> String + Sync + 'a;

/// What to do with a weighted pair that is listed more than once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Duplicates {
    /// Add the weights.
    #[default]
    Sum,
    /// Keep the largest weight. With signs, that is the one furthest from 0.
    Max,
    /// Refuse the input, with or without weights.
    Error,
    /// Ignore any weights: a pair weighs as much as it has listings, in either direction.
    Count,
}

/// What it means if an input lists a pair in both directions. Of several inputs, the last kind prevails.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Listing {
    /// If every arc has a mirror of the same weight, the two are one edge.
    #[default]
    Arcs,
    /// The same for the entries of a matrix, whose repeats are summed first, and which may be rounded.
    Entries,
    /// Each listing is an edge of its own.
    Edges,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    /// Edges of any other kind than undirected must be [split](Collector::split) before they are built.
    pub kind: GraphKind,
    /// By name. Any other layer has the weight 1.
    pub layer_weights: Vec<(String, f64)>,
    pub duplicates: Duplicates,
    pub drop_self_loops: bool,
    /// Bytes for edges in flight, if the user has set them.
    pub memory: Option<usize>,
    pub budget: Budget,
}

impl Rules {
    /// Bytes for edges in flight. By default they leave half of the bound to the ids and the program.
    pub fn memory(&self) -> usize {
        self.memory.unwrap_or_else(|| (self.budget.bound() / 2).min(2 << 30))
    }
}

/// What building did to the listed edges.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub edges: u64,
    pub self_loops: u64,
    /// Listings that were merged into another, mirrors aside.
    pub repeats: u64,
    /// Whether every arc had a mirror.
    pub mirrored: bool,
    /// Weighted pairs whose two directions were summed.
    pub two_way: u64,
    pub dropped_loops: u64,
    pub dropped_zeros: u64,
}

pub(crate) fn check_total_weight(total: f64) -> Result<(), String> {
    if total <= f64::MAX / 4.0 { Ok(()) } else { Err("the total weight overflows; scale the weights down".into()) }
}

/// Edges as words: both ends in one, then the weight's bits if there are weights, then the layer if there are layers.
pub(crate) struct Batch {
    weighted: bool,
    layered: bool,
    words: Vec<u64>,
}

#[inline(always)]
fn pack(source: u32, target: u32) -> u64 {
    u64::from(source) << 32 | u64::from(target)
}

#[inline(always)]
fn unpack(word: u64) -> (u32, u32) {
    ((word >> 32) as u32, word as u32)
}

/// Replaces both ends of every edge, which takes `stride` words.
#[inline(always)]
fn map_ends(words: &mut [u64], stride: usize, map: impl Fn(u32) -> u32) {
    for word in words.iter_mut().step_by(stride) {
        let (source, target) = unpack(*word);
        *word = pack(map(source), map(target));
    }
}

impl Batch {
    pub fn new(weighted: bool) -> Self {
        Self::of_kind(weighted, GraphKind::Undirected)
    }

    pub fn of_kind(weighted: bool, kind: GraphKind) -> Self {
        Self { weighted, layered: kind == GraphKind::Layered, words: Vec::new() }
    }

    /// Leaves it empty.
    fn take(&mut self) -> Self {
        Self { words: std::mem::take(&mut self.words), ..*self }
    }

    fn stride(&self) -> usize {
        1 + usize::from(self.weighted) + usize::from(self.layered)
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.stride()
    }

    pub fn is_full(&self) -> bool {
        self.words.len() >= 1 << 17
    }

    /// The weight must be finite, and negative only in a signed graph. A batch without weights ignores it.
    #[inline(always)]
    pub fn push(&mut self, source: u32, target: u32, weight: f64) {
        self.words.push(pack(source, target));
        if self.weighted {
            self.words.push(weight.to_bits());
        }
    }

    /// Gives the last edge its [layer](Collector::layer_code), if the batch has layers.
    #[inline(always)]
    pub fn tag(&mut self, layer: u32) {
        self.words.extend(self.layered.then_some(u64::from(layer)));
    }

    /// Removes the edges that fail `keep`, and counts them.
    fn retain(&mut self, keep: impl Fn(&[u64]) -> bool) -> u64 {
        let (before, stride, mut len) = (self.len(), self.stride(), 0);
        for at in (0..self.words.len()).step_by(stride) {
            if keep(&self.words[at..at + stride]) {
                self.words.copy_within(at..at + stride, len);
                len += stride;
            }
        }
        self.words.truncate(len);
        (before - self.len()) as u64
    }
}

#[derive(Default)]
struct Collected {
    batches: Vec<(u64, Spilled)>,
    weighted: Option<bool>,
    listing: Listing,
    counts: Counts,
}

/// Takes batches of edges from any number of threads.
pub(crate) struct Collector {
    rules: Rules,
    store: Store,
    collected: Mutex<Collected>,
    layer_codes: Mutex<HashMap<String, u32>>,
}

impl Collector {
    pub fn new(rules: Rules) -> Self {
        let rules = Rules { memory: Some(rules.memory()), ..rules };
        Self {
            store: Store::new(rules.memory() / 4, &rules),
            rules,
            collected: Mutex::default(),
            layer_codes: Mutex::default(),
        }
    }

    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// The codes count from 0, in the order in which the names first come.
    pub fn layer_code(&self, name: &str) -> u32 {
        let mut codes = self.layer_codes.lock();
        let next = codes.len() as u32;
        *codes.entry_ref(name).or_insert(next)
    }

    /// The most bytes that the rows of that many `nodes` take in memory, with the work of sorting them.
    pub fn most_bytes(&self, nodes: usize) -> usize {
        let collected = self.collected.lock();
        let words: usize = collected.batches.iter().map(|batch| batch.1.len()).sum();
        let per_word = if collected.weighted == Some(true) {
            12
        } else if self.rules.duplicates == Duplicates::Count {
            24
        } else {
            8
        };
        8 * nodes + per_word * words + (32 * words).min(self.rules.memory())
    }

    pub fn list_as(&self, listing: Listing) {
        let mut collected = self.collected.lock();
        collected.listing = collected.listing.max(listing);
    }

    /// `place` orders the batches. It affects speed alone: sorted input stays sorted.
    pub fn push(&self, place: u64, mut batch: Batch) -> Result<()> {
        if batch.len() == 0 {
            return Ok(());
        }
        let zeros = if batch.weighted { batch.retain(|edge| f64::from_bits(edge[1]) != 0.0) } else { 0 };
        let is_loop = |edge: &[u64]| unpack(edge[0]).0 == unpack(edge[0]).1;
        let loops = if self.rules.drop_self_loops { batch.retain(|edge| !is_loop(edge)) } else { 0 };
        let stored = self.store.put(batch.words)?;
        let mut collected = self.collected.lock();
        if *collected.weighted.get_or_insert(batch.weighted) != batch.weighted {
            return Err(Error::Input(
                "some inputs have weights and others have none; pass --unweighted to ignore them".into(),
            ));
        }
        collected.counts.dropped_zeros += zeros;
        collected.counts.dropped_loops += loops;
        collected.batches.push((place, stored));
        Ok(())
    }

    pub fn push_if_full(&self, place: u64, batch: &mut Batch) -> Result<()> {
        if batch.is_full() { self.push(place, batch.take()) } else { Ok(()) }
    }

    /// Checks and takes the `edges` of a graph with that many `nodes`.
    pub fn push_all(&self, nodes: usize, weighted: bool, edges: impl Iterator<Item = Edge>) -> Result<()> {
        check_node_count(nodes as u64).map_err(Error::Input)?;
        let (mut batch, is_signed) = (Batch::of_kind(weighted, self.rules.kind), self.rules.kind == GraphKind::Signed);
        for (index, Edge { source, target, weight, layer }) in edges.enumerate() {
            let refuse = |problem: String| Err(Error::at(format_args!("edge {index} ({source}-{target})"), problem));
            if source.max(target) as usize >= nodes {
                return refuse(format!("the graph has only {nodes} nodes, numbered from 0"));
            } else if !weight.is_finite() {
                return refuse(format!("the weight is {weight}; it must be a finite number"));
            } else if weight < 0.0 && !is_signed {
                return refuse(format!("the weight is {weight}; it must be 0 or more, unless the graph is signed"));
            }
            batch.push(source, target, weight);
            batch.tag(layer);
            self.push_if_full(index as u64, &mut batch)?;
        }
        self.push(u64::MAX, batch)
    }

    /// Sends the rows of `nodes` nodes to `sink`. Without a `numbering`, the ends of the edges are nodes already.
    pub fn build<K: RowSink>(
        self,
        ids: Ids,
        nodes: usize,
        numbering: Option<&Numbering>,
        mut sink: K,
        monitor: &dyn Monitor,
    ) -> Result<(K::Output, Counts)> {
        let counts = self.send_rows(&|node| ids.get(node).to_string(), nodes, numbering, &mut sink, monitor)?;
        Ok((sink.finish(ids)?, counts))
    }

    /// The same without finishing the `sink`. An error calls each node by its `name`.
    pub fn send_rows(
        self,
        name: &Name,
        nodes: usize,
        numbering: Option<&Numbering>,
        sink: &mut impl RowSink,
        monitor: &dyn Monitor,
    ) -> Result<Counts> {
        let Collected { mut batches, weighted, listing, counts } = self.collected.into_inner();
        batches.sort_by_key(|batch| batch.0);
        let batches = batches.into_iter().map(|batch| batch.1).collect();
        let listing = if self.rules.duplicates == Duplicates::Count { Listing::Edges } else { listing };
        let sorter = sort::Sorter { rules: &self.rules, listing, numbering, name, nodes, monitor };
        match weighted {
            Some(true) => sorter.run::<2>(self.store, batches, sink, counts),
            _ => sorter.run::<1>(self.store, batches, sink, counts),
        }
    }
}
