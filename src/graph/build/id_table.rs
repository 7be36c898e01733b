//! Node ids while a graph is read. Each id gets a 32-bit code at once, and a node number at the end,
//! when all ids are known and can be sorted.
//!
//! A plain integer below 2^31 is its own code. Any other id is interned, with a code from 2^31 up.

use super::integers::{Inserter, IntegerSet, Ranks};
use super::strings::{SHARDS, StringSet, Strings, same};
use super::{Batch, Collector, map_ends, pack, unpack};
use crate::graph::{GraphKind, Ids, check_node_count, compare_ids, is_integer, parse_natural};
use crate::{Error, Result};
use hashbrown::HashMap;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The longest node id.
pub(crate) const MAX_ID_BYTES: usize = 65_535;
const INTERNED: u32 = 1 << 31;
const TOO_MANY: &str =
    "more ids than the limit of 2^31 for ids that are not plain integers below 2^31; number the nodes from 0";

#[derive(Default)]
pub(crate) struct IdTable {
    integers: IntegerSet,
    strings: StringSet,
    /// The end of the largest declared range. Codes below it are integers even above 2^31.
    declared: AtomicU64,
}

/// Collects one thread's edges by id.
pub(crate) struct Coder<'a> {
    table: &'a IdTable,
    batch: Batch,
    integers: Inserter<'a>,
    /// Ids to intern. Until then, their codes count from `INTERNED` in this list.
    pending: Strings,
    last_source: u32,
    /// The codes of the layers that it has seen.
    layers: HashMap<Vec<u8>, u32>,
}

impl Coder<'_> {
    #[inline(always)]
    pub fn integer(&mut self, id: u64) -> u32 {
        if id < u64::from(INTERNED) {
            self.integers.insert(id as u32);
            id as u32
        } else {
            self.defer(itoa::Buffer::new().format(id).as_bytes())
        }
    }

    /// Like [`integer`](Self::integer), and quicker in a sorted file, where lines repeat their source.
    #[inline(always)]
    pub fn integer_source(&mut self, id: u64) -> u32 {
        if id != u64::from(self.last_source) || id >= u64::from(INTERNED) {
            self.last_source = self.integer(id);
        }
        self.last_source
    }

    /// `id` must be UTF-8.
    #[inline(always)]
    pub fn text(&mut self, id: &[u8]) -> u32 {
        match parse_natural(id) {
            Some(value) if value < u64::from(INTERNED) => self.integer(value),
            _ => self.defer(id),
        }
    }

    #[inline(always)]
    fn defer(&mut self, id: &[u8]) -> u32 {
        self.pending.push(id);
        INTERNED + (self.pending.len() - 1) as u32
    }

    /// The id that is `prefix`, which is no digit, and then `id`.
    #[inline]
    pub fn prefixed(&mut self, prefix: &str, id: &[u8]) -> u32 {
        self.pending.bytes.extend_from_slice(prefix.as_bytes());
        self.defer(id)
    }

    /// Like [`text`](Self::text), and quicker in a sorted file, where lines repeat their source.
    #[inline(always)]
    pub fn source(&mut self, id: &[u8]) -> u32 {
        let last = self.last_source.wrapping_sub(INTERNED) as usize;
        if last >= self.pending.len() || !same(self.pending.get(last), id) {
            self.last_source = self.text(id);
        }
        self.last_source
    }

    #[inline(always)]
    pub fn edge(&mut self, source: u32, target: u32, weight: f64) {
        self.batch.push(source, target, weight);
    }

    /// Puts the last edge in the layer that is spelled so. `code` is asked once for each spelling.
    #[inline]
    pub fn layer(&mut self, spelling: &[u8], code: impl FnOnce() -> Result<u32, String>) -> Result<(), String> {
        let code = match self.layers.get(spelling) {
            Some(&code) => code,
            None => *self.layers.entry(spelling.into()).or_insert(code()?),
        };
        self.batch.tag(code);
        Ok(())
    }

    /// The edges since the last flush.
    pub fn edges(&self) -> u64 {
        self.batch.len() as u64
    }

    pub fn is_full(&self) -> bool {
        self.batch.is_full() || self.pending.bytes.len() > 1 << 20
    }

    /// Hands the edges so far to `collector`. Codes given before are void afterwards.
    pub fn flush(&mut self, collector: &Collector, place: u64) -> Result<()> {
        let mut batch = self.batch.take();
        if self.pending.len() > 0 {
            let stride = batch.stride();
            map_ends(&mut batch.words, stride, self.intern()?);
        }
        collector.push(place, batch)
    }

    /// Interns the pending ids, and returns the lasting code for each code given so far.
    fn intern(&mut self) -> Result<impl Fn(u32) -> u32 + use<>> {
        let numbers = self.table.strings.number_all(&std::mem::take(&mut self.pending));
        if numbers.iter().any(|&number| number >= u64::from(INTERNED)) {
            return Err(Error::Input(TOO_MANY.into()));
        }
        Ok(move |code: u32| code.checked_sub(INTERNED).map_or(code, |at| INTERNED + numbers[at as usize] as u32))
    }
}

/// The finished table.
pub(crate) struct Numbering {
    pub ids: Ids,
    pub nodes: usize,
    /// Whether ids such as `1.0e+00` were read as integers.
    pub from_floats: bool,
    /// A few ids that are not integers among many that are: their number, and the least.
    pub strays: Option<(usize, String)>,
    lookup: Lookup,
}

enum Lookup {
    Shift(u32),
    Rank(Ranks),
    /// Integers by rank, then each shard's strings, index a table of nodes.
    Table {
        ranks: Ranks,
        shard_starts: Vec<usize>,
        nodes: Vec<u32>,
    },
}

impl Numbering {
    /// Replaces the codes at the ends of edges, of `stride` words each, by their nodes.
    pub fn renumber(&self, words: &mut [u64], stride: usize) {
        match &self.lookup {
            Lookup::Shift(0) => {}
            Lookup::Shift(first) => map_ends(words, stride, |code| code - first),
            Lookup::Rank(ranks) => map_ends(words, stride, |code| ranks.rank(code)),
            Lookup::Table { ranks, shard_starts, nodes } => {
                map_ends(words, stride, |code| match code.checked_sub(INTERNED) {
                    None => nodes[ranks.rank(code) as usize],
                    Some(number) => nodes[shard_starts[number as usize % SHARDS] + number as usize / SHARDS],
                })
            }
        }
    }
}

/// The largest integer below which a 64-bit float holds them all.
const EXACT_FLOATS: f64 = (1u64 << 53) as f64;

/// A whole number that NumPy, pandas or R wrote as `3.0`, `3.000000000000000000e+00` or `3e+05`.
fn written_float(id: &[u8]) -> Option<f64> {
    let (whole, rest) = id.split_at(id.iter().position(|byte| b".eE".contains(byte))?);
    let is_float = rest == b".0" || rest.windows(4).any(|four| four[..2].eq_ignore_ascii_case(b"e+"));
    fast_float2::parse(id).ok().filter(|value: &f64| is_float && is_integer(whole) && value.fract() == 0.0)
}

fn whole_float(id: &[u8]) -> Option<i64> {
    written_float(id).filter(|value| value.abs() <= EXACT_FLOATS).map(|value| value as i64)
}

/// The same for an id that is to be found among natural numbers.
pub(crate) fn natural_float(id: &[u8]) -> Option<u64> {
    whole_float(id).filter(|_| !is_cut_short(id))?.try_into().ok()
}

/// Whether a spreadsheet cut the id to the six digits that it shows, as in `1.23457E+11`.
fn is_cut_short(id: &[u8]) -> bool {
    id.iter().position(|&byte| byte == b'E').is_some_and(|at| (3..=7).contains(&at))
        && written_float(id).is_some_and(|value| value >= 1e11)
}

impl IdTable {
    pub fn coder(&self, weighted: bool, kind: GraphKind) -> Coder<'_> {
        Coder {
            table: self,
            batch: Batch::of_kind(weighted, kind),
            integers: self.integers.inserter(),
            pending: Strings::default(),
            last_source: u32::MAX,
            layers: HashMap::new(),
        }
    }

    /// The node that each id is, among these ids alone.
    pub fn number<'a>(ids: impl Iterator<Item = &'a str>) -> Result<(Vec<u32>, Numbering)> {
        let table = Self::default();
        let mut coder = table.coder(false, GraphKind::Undirected);
        let codes: Vec<u32> = ids.map(|id| coder.text(id.as_bytes())).collect();
        let lasting = coder.intern()?;
        drop(coder);
        let numbering = table.finish()?;
        let mut loops: Vec<u64> = codes.into_iter().map(lasting).map(|code| pack(code, code)).collect();
        numbering.renumber(&mut loops, 1);
        Ok((loops.into_iter().map(|edge| unpack(edge).0).collect(), numbering))
    }

    /// Makes these integers nodes, whether or not they have edges. Each is its own code.
    pub fn declare(&self, ids: Range<u64>) {
        self.declared.fetch_max(ids.end, Relaxed);
        let mut integers = self.integers.inserter();
        ids.for_each(|id| integers.insert(id as u32));
    }

    pub fn finish(self) -> Result<Numbering> {
        let (ranks, shards) = (self.integers.into_ranks(), self.strings.into_shards());
        let mut shard_starts: Vec<usize> = shards.iter().map(Strings::len).collect();
        let interned = crate::runtime::exclusive_sums(&mut shard_starts);
        check_node_count((ranks.len() + interned) as u64).map_err(Error::Input)?;
        if interned == 0 {
            let (nodes, first) = (ranks.len(), ranks.values().next().unwrap_or(0));
            let (ids, lookup) = if ranks.values().next_back().is_none_or(|last| (last - first) as usize + 1 == nodes) {
                (Ids::Range { first: first.into() }, Lookup::Shift(first))
            } else {
                (Ids::Integers(ranks.values().map(u64::from).collect::<Vec<_>>().into()), Lookup::Rank(ranks))
            };
            return Ok(Numbering { ids, nodes, from_floats: false, strays: None, lookup });
        } else if self.declared.into_inner() > u64::from(INTERNED) {
            return Err(Error::Input(TOO_MANY.into()));
        }

        shard_starts.iter_mut().for_each(|start| *start += ranks.len());
        let strings = || shards.iter().flat_map(|shard| (0..shard.len()).map(|at| shard.get(at)));
        let by_value = strings().all(|id| is_integer(id) || written_float(id).is_some());
        let is_rounded = |id: &&[u8]| !is_integer(id) && (whole_float(id).is_none() || is_cut_short(id));
        if by_value && let Some(id) = strings().filter(is_rounded).min() {
            return Err(Error::Input(format!(
                "the id {} is a rounded floating-point number, so different nodes may have become one; export the ids as integers or text",
                String::from_utf8_lossy(id)
            )));
        }
        let from_floats = by_value && !strings().all(is_integer);
        let words = || strings().filter(|id| !is_integer(id));
        let few = (ranks.len() + interned).div_ceil(20);
        let strays = (!by_value && ranks.len() > 2 && words().nth(few).is_none())
            .then(|| (words().count(), String::from_utf8_lossy(words().min().unwrap_or_default()).into()));
        let natural = |id: &[u8]| parse_natural(id).or_else(|| whole_float(id)?.try_into().ok());
        let (ids, nodes, table) = if by_value && strings().all(|id| natural(id).is_some()) {
            let mut values = Vec::with_capacity(ranks.len() + interned);
            values.extend(ranks.values().map(u64::from));
            shards
                .into_iter()
                .for_each(|shard| values.extend((0..shard.len()).filter_map(|at| natural(shard.get(at)))));
            number_integers(&values)
        } else {
            let (mut all, mut digits) = (Strings::default(), itoa::Buffer::new());
            ranks.values().for_each(|id| all.push(digits.format(id).as_bytes()));
            for shard in shards {
                for id in (0..shard.len()).map(|at| shard.get(at)) {
                    all.push(
                        whole_float(id).filter(|_| from_floats).map_or(id, |value| digits.format(value).as_bytes()),
                    );
                }
            }
            number_strings(&all, by_value)
        };
        Ok(Numbering { ids, nodes, from_floats, strays, lookup: Lookup::Table { ranks, shard_starts, nodes: table } })
    }
}

fn number_integers(values: &[u64]) -> (Ids, usize, Vec<u32>) {
    let mut sorted = values.to_vec();
    sorted.par_sort_unstable();
    sorted.dedup();
    let table = values.par_iter().map(|value| sorted.partition_point(|other| other < value) as u32).collect();
    let (nodes, first) = (sorted.len(), sorted[0]);
    (
        if sorted[nodes - 1] - first == nodes as u64 - 1 { Ids::Range { first } } else { Ids::Integers(sorted.into()) },
        nodes,
        table,
    )
}

fn number_strings(all: &Strings, by_value: bool) -> (Ids, usize, Vec<u32>) {
    let mut order: Vec<u32> = (0..all.len() as u32).collect();
    order.par_sort_unstable_by(|&a, &b| compare_ids(all.get(a as usize), all.get(b as usize), by_value));
    let (mut sorted, mut table) = (Strings::default(), vec![0; all.len()]);
    for at in order.into_iter().map(|at| at as usize) {
        if sorted.len() == 0 || sorted.get(sorted.len() - 1) != all.get(at) {
            sorted.push(all.get(at));
        }
        table[at] = sorted.len() as u32 - 1;
    }
    let nodes = sorted.len();
    (Ids::Text { ends: sorted.ends.into(), bytes: sorted.bytes.into(), by_value }, nodes, table)
}
