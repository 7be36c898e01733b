//! All that surrounds the engine's iterations: constraints, trials, checkpoints, the search over
//! resolutions, and the top-down hierarchy.

mod checkpoint;
mod hierarchy;
mod min_size;
mod numbering;
mod recommendation;
mod reduced;
mod resolution;
pub mod spread;
mod trials;

pub use hierarchy::{Hierarchy, split_above};
pub use resolution::{SweepStep, cluster_into, sweep};

use crate::graph::derive::most_bytes;
use crate::leiden::{self, Course, Problem};
use crate::score::weighted_quality;
use crate::{Graph, Monitor, Options, Partition, Result};
use numbering::canonical;
use reduced::Reduced;
use spread::Runs;
use std::borrow::Cow;
use std::time::Instant;

/// Finds communities. The same graph and options give the same labels on any number of threads.
pub fn cluster(graph: &Graph, options: &Options) -> Result<Partition> {
    cluster_with(graph, options, &())
}

/// Like [`cluster`], with a hook for progress and cancellation.
pub fn cluster_with(graph: &Graph, options: &Options, monitor: &dyn Monitor) -> Result<Partition> {
    cluster_from(graph, options, None, monitor)
}

/// The same, from any `trials` that have been made already.
fn cluster_from(graph: &Graph, options: &Options, trials: Option<Runs>, monitor: &dyn Monitor) -> Result<Partition> {
    let started = Instant::now();
    let mut partition = with_prepared(graph, options, |options| search(graph, options, trials, monitor))?;
    partition.levels.iter_mut().for_each(|level| *level = canonical(level).0);
    partition.timings.total = started.elapsed();
    Ok(partition)
}

/// The same, but the clusters of any levels are numbered in no particular order.
pub(crate) fn cluster_unnumbered(graph: &Graph, options: &Options, monitor: &dyn Monitor) -> Result<Partition> {
    with_prepared(graph, options, |options| search(graph, options, None, monitor))
}

/// Checks and prepares the options, and does the `work` on their threads.
fn with_prepared(
    graph: &Graph,
    options: &Options,
    work: impl FnOnce(&Options) -> Result<Partition> + Send,
) -> Result<Partition> {
    options.validate_for(graph)?;
    hold_for_options(graph, options)?;
    let options = &*options.prepared(graph)?;
    if options.is_one_run() { work(options) } else { options.on_pool(|| work(options)) }
}

/// Refuses the options that make graphs of their own, unless those fit in memory.
fn hold_for_options(graph: &Graph, options: &Options) -> Result<()> {
    let (budget, derived) = (&options.budget_for(graph), most_bytes(graph));
    if options.trials > 1 {
        graph.hold(budget, "--trials", 2 * derived + 5 * options.trials * graph.nodes())?;
    }
    if options.fixed.is_some() {
        graph.hold(budget, "--fixed", derived)?;
    }
    if options.min_size > 1 { graph.hold(budget, "--min-size", derived) } else { Ok(()) }
}

/// What the runs of a search work on.
struct Posed<'a> {
    whole: Problem<'a>,
    /// The nodes that are fixed together become one node that never moves.
    reduced: Option<Reduced>,
    start: Option<Cow<'a, [u32]>>,
}

impl<'a> Posed<'a> {
    fn new(graph: &'a Graph, options: &'a Options) -> Result<Self> {
        let whole = Problem::new(graph, options);
        let reduced = options.fixed.as_ref().map(|fixed| Reduced::by_fixed(&whole, fixed, options)).transpose()?;
        let mut posed = Self { whole, reduced, start: None };
        let start = options.initial.as_deref().map(|labels| match &posed.reduced {
            Some(reduced) => Cow::Owned(reduced.restrict(labels)),
            None => Cow::Borrowed(labels),
        });
        posed.start = start.map(|labels| make_feasible(&posed.problem(), labels, options));
        Ok(posed)
    }

    fn problem(&self) -> Problem<'_> {
        self.reduced.as_ref().map_or(self.whole, Reduced::problem)
    }
}

fn search(graph: &Graph, options: &Options, made: Option<Runs>, monitor: &dyn Monitor) -> Result<Partition> {
    let posed = Posed::new(graph, options)?;
    let (problem, start, Posed { whole, reduced, .. }) = (posed.problem(), posed.start.as_deref(), &posed);
    let mut partition = match &options.checkpoint {
        Some(folder) => checkpoint::run(folder, graph, &problem, start, options, monitor),
        None if options.trials > 1 => trials::run(&problem, start, options, made, monitor),
        None => leiden::run(&problem, options, &Course { start, ..Course::default() }, monitor),
    }?;
    if reduced.is_some() || options.min_size > 1 {
        let mut labels = min_size::merge_small(&problem, &partition.labels, partition.communities(), options)?;
        if let Some(reduced) = reduced {
            labels = reduced.expand(&labels);
            partition.levels.iter_mut().for_each(|level| *level = reduced.expand(level));
        }
        let (labels, sizes) = canonical(&labels);
        partition.quality = weighted_quality(graph, &labels, options.objective, whole.sizes())?;
        (partition.labels, partition.sizes) = (labels.into(), sizes.into());
    }
    Ok(partition)
}

/// Makes a starting partition keep the constraints: the nodes of a community above the size limit
/// start alone, and so does each pinned node but the first of its community.
fn make_feasible<'a>(problem: &Problem, labels: Cow<'a, [u32]>, options: &Options) -> Cow<'a, [u32]> {
    if options.max_size.is_none() && problem.pinned.is_empty() {
        return labels;
    }
    let (labels, sizes) = canonical(&labels);
    let mut communities = vec![(0usize, u32::MAX, false); sizes.len()];
    for (node, &label) in labels.iter().enumerate() {
        communities[label as usize].0 += problem.counts.get(node).map_or(1, |&count| count as usize);
    }
    let place = |(node, &label): (usize, &u32)| {
        let (count, first, has_pin) = &mut communities[label as usize];
        let is_second_pin =
            problem.pinned.get(node).is_some_and(|&pinned| pinned != 0) && std::mem::replace(has_pin, true);
        if is_second_pin || options.max_size.is_some_and(|most| *count > most) {
            return node as u32;
        }
        *first = (node as u32).min(*first);
        *first
    };
    labels.iter().enumerate().map(place).collect()
}
