//! The distribution sort behind [`Collector::build`](super::Collector::build). An edge or arc is
//! `N` words: 1 without weights and 2 with.

use super::merge::{SortedRows, Way};
use super::spill::{Spilled, Store};
use super::{Counts, Duplicates, Listing, Name, Numbering, RowSink, Rules, check_total_weight, pack, unpack};
use crate::graph::Skew;
use crate::monitor::report;
use crate::runtime::{exclusive_sums, map_tasks};
use crate::{Error, Monitor, Phase, Result};
use parking_lot::Mutex;
use std::ops::Range;

/// Bins are made of cells, each a power of two of consecutive nodes. There are at most this many.
const CELLS: usize = 1 << 16;
/// What a task holds for each of its arcs, at most.
const TASK_BYTES_PER_WORD: usize = 32;

pub(super) struct Sorter<'a> {
    pub rules: &'a Rules,
    pub listing: Listing,
    pub numbering: Option<&'a Numbering>,
    pub name: &'a Name<'a>,
    pub nodes: usize,
    pub monitor: &'a dyn Monitor,
}

/// Some batches' arcs, sorted by bin.
struct Run {
    words: Spilled,
    starts: Vec<usize>,
}

struct Bins {
    shift: u32,
    of_cell: Vec<u32>,
    nodes: Vec<Range<usize>>,
}

pub(super) fn records<const N: usize>(words: &[u64]) -> &[[u64; N]] {
    words.as_chunks().0
}

impl Sorter<'_> {
    pub fn run<const N: usize>(
        &self,
        store: Store,
        batches: Vec<Spilled>,
        sink: &mut impl RowSink,
        mut counts: Counts,
    ) -> Result<Counts> {
        let listed = batches.iter().map(Spilled::len).sum::<usize>() / N;
        let working = self.rules.memory() / 4 / (TASK_BYTES_PER_WORD * N);
        let task_arcs = (listed / 256).max(1 << 16).min(working.max(1 << 10));
        let width = (working / task_arcs).max(1);

        let mut groups: Vec<Mutex<Vec<Spilled>>> = Vec::new();
        let mut filled = usize::MAX;
        for batch in batches {
            if filled >= task_arcs * N / 2 {
                groups.push(Mutex::default());
                filled = 0;
            }
            filled += batch.len();
            groups[groups.len() - 1].lock().push(batch);
        }
        // The edges of a group, with their ends as nodes.
        let edges_of = |batches: &[Spilled]| -> Result<Vec<u64>> {
            let mut words = Vec::with_capacity(batches.iter().map(Spilled::len).sum());
            for batch in batches {
                words.extend_from_slice(&store.get(batch, 0..batch.len())?);
            }
            self.numbering.inspect(|numbering| numbering.renumber(&mut words, N));
            Ok(words)
        };

        let shift = self.nodes.div_ceil(CELLS).next_power_of_two().trailing_zeros();
        let (mut cells, mut total_skew) = (vec![0usize; self.nodes.div_ceil(1 << shift)], 0u64);
        let mut heaviest = 0;
        let (cell_count, skew) = (cells.len(), Skew::of_process());
        let survey = |group: usize| {
            let (mut cells, mut sum, mut most) = (vec![0u32; cell_count], 0u64, 0);
            for edge in records::<N>(&edges_of(&groups[group].lock())?) {
                let (source, target) = unpack(edge[0]);
                cells[(source >> shift) as usize] += 1;
                cells[(target >> shift) as usize] += 1;
                let weight_bits = if N == 2 { edge[N - 1] } else { 0 };
                sum = sum.wrapping_add(skew.of(source, target, weight_bits));
                most = most.max(if source == target { 0 } else { weight_bits });
            }
            Ok((cells, sum, most))
        };
        self.in_waves(0, groups.len(), width, listed, survey, |(part, sum, most)| {
            cells.iter_mut().zip(part).for_each(|(cell, more)| *cell += more as usize);
            total_skew = total_skew.wrapping_add(sum);
            heaviest = heaviest.max(most);
            Ok(())
        })?;
        let mirrored = total_skew == 0 && self.listing != Listing::Edges;

        let bins = self.cut_bins(&cells, shift, task_arcs);
        let (arcs_store, mut runs) = (Store::new(self.rules.memory() / 4, self.rules), Vec::new());
        let deal = |group: usize| {
            let edges = edges_of(&std::mem::take(&mut *groups[group].lock()))?;
            let (words, starts) = bins.deal::<N>(records(&edges), mirrored);
            Ok(Run { words: arcs_store.put(words)?, starts })
        };
        self.in_waves(1, groups.len(), width, listed, deal, |run| {
            runs.push(run);
            Ok(())
        })?;
        drop(store);

        let sorted = |bin: usize| -> Result<SortedRows<N>> {
            let parts = runs.iter().filter(|run| run.starts[bin] < run.starts[bin + 1]);
            let parts = parts.map(|run| arcs_store.get(&run.words, run.starts[bin] * N..run.starts[bin + 1] * N));
            Ok(SortedRows::new(bins.nodes[bin].clone(), parts.collect::<Result<Vec<_>>>()?))
        };
        // Most matrices that get here are plainly not symmetric, which their first wave shows.
        let mut is_balanced = N == 2 && !mirrored && self.listing == Listing::Entries;
        let balance = |bin: usize| Ok(sorted(bin)?.is_balanced(f64::from_bits(heaviest)));
        let wave = width.min(rayon::current_num_threads());
        for first in (0..bins.nodes.len()).step_by(wave) {
            if !is_balanced {
                break;
            }
            report(self.monitor, Phase::Build, 2000, 3000)?;
            let found = map_tasks(wave.min(bins.nodes.len() - first), listed, |task| balance(first + task));
            is_balanced = !found.into_iter().collect::<Result<Vec<bool>>>()?.contains(&false);
        }

        let arcs = runs.iter().map(|run| run.words.len() / N).sum();
        sink.begin(self.nodes, arcs, N == 2 || self.rules.duplicates == Duplicates::Count)?;
        let (mut weight, mut kept) = (0.0, 0);
        let merge = |bin: usize| {
            let rows = if is_balanced { sorted(bin)?.upper_triangle() } else { sorted(bin)? };
            rows.merge(self.rules.duplicates, self.name)
        };
        self.in_waves(2, bins.nodes.len(), width, listed, merge, |(block, part)| {
            kept += block.targets.len() as u64;
            counts.self_loops += part.self_loops;
            counts.repeats += part.repeats;
            counts.two_way += part.two_way;
            weight += block.weights.iter().map(|weight| weight / 2.0).sum::<f64>();
            sink.rows(&block)
        })?;
        check_total_weight(2.0 * weight).map_err(Error::Input)?;
        Ok(Counts {
            edges: (kept + counts.self_loops) / 2,
            mirrored: (mirrored || is_balanced) && kept > counts.self_loops,
            two_way: if self.listing == Listing::Edges { 0 } else { counts.two_way },
            ..counts
        })
    }

    /// Runs at most `width` tasks at a time, and hands their results on in order while the next ones run.
    fn in_waves<T: Send>(
        &self,
        pass: u64,
        tasks: usize,
        width: usize,
        size: usize,
        work: impl Fn(usize) -> Result<T> + Send + Sync,
        mut take: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let width = if size < 1 << 14 { width } else { width.min(8 * rayon::current_num_threads()) };
        let mut take_all = |results: Vec<Result<T>>| results.into_iter().try_for_each(|result| take(result?));
        let mut waiting = Vec::new();
        for first in (0..tasks).step_by(width) {
            report(self.monitor, Phase::Build, pass * 1000 + (first * 1000 / tasks) as u64, 3000)?;
            let wave = || map_tasks(width.min(tasks - first), size, |task| work(first + task));
            let (taken, results) = if first == 0 { (Ok(()), wave()) } else { rayon::join(|| take_all(waiting), wave) };
            waiting = taken.map(|()| results)?;
        }
        take_all(waiting)
    }

    fn cut_bins(&self, cells: &[usize], shift: u32, task_arcs: usize) -> Bins {
        let mut bins = Bins { shift, of_cell: Vec::with_capacity(cells.len()), nodes: Vec::new() };
        let (mut first, mut load) = (0, 0);
        for (cell, &arcs) in cells.iter().enumerate() {
            bins.of_cell.push(bins.nodes.len() as u32);
            load += arcs + (1 << shift);
            if cells.get(cell + 1).is_none_or(|next| load + next > task_arcs) {
                let end = ((cell + 1) << shift).min(self.nodes);
                bins.nodes.push(first..end);
                (first, load) = (end, 0);
            }
        }
        bins
    }
}

impl Bins {
    /// The arcs of `edges` in bin order, and where each bin begins. Unless the input lists both
    /// directions itself, each edge gets its mirror here.
    fn deal<const N: usize>(&self, edges: &[[u64; N]], mirrored: bool) -> (Vec<u64>, Vec<usize>) {
        let bin = |node: u32| self.of_cell[(node >> self.shift) as usize] as usize;
        let mut starts = vec![0; self.nodes.len() + 1];
        for (source, target) in edges.iter().map(|edge| unpack(edge[0])) {
            starts[bin(source)] += 1;
            starts[bin(target)] += usize::from(!mirrored && source != target);
        }
        let mut arcs = vec![[0; N]; exclusive_sums(&mut starts)];
        let mut next = starts.clone();
        for edge in edges {
            let (source, target) = unpack(edge[0]);
            let mut place = |from: u32, to: u32, way: Way| {
                let at = &mut next[bin(from)];
                arcs[*at] = way.mark(*edge);
                arcs[*at][0] = pack(from, to);
                *at += 1;
            };
            place(source, target, Way::Listed);
            if !mirrored && source != target {
                place(target, source, Way::Mirror);
            }
        }
        (arcs.into_flattened(), starts)
    }
}
