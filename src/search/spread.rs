//! A search whose independent runs are made in other processes. This is for the Python package, and no part of the
//! public API.
//!
//! The runs have numbers. Whoever has the same graph and options can make any of them, and the search that is
//! finished from them equals that of one process.

use super::numbering::canonical;
use super::{Posed, SweepStep, cluster_from, resolution, trials, with_prepared};
use crate::{Graph, Monitor, Options, Partition, Result, Stopped};

pub use resolution::Grid;

/// Hands over the run with a number. It is asked once for each, in order.
pub type Runs<'a> = &'a (dyn Fn(usize) -> Result<Partition> + Sync);

/// Checks the options, and counts the runs: those of the `grid`, or else the trials.
pub fn count(graph: &Graph, options: &Options, grid: Option<Grid>) -> Result<usize> {
    match grid {
        Some(grid) => grid.validate_for(graph, options).map(|()| grid.resolutions.len().saturating_mul(grid.seeds)),
        None => options.validate_for(graph).map(|()| options.trials),
    }
}

/// Makes the run with a `number` below the [`count`].
pub fn run(
    graph: &Graph,
    options: &Options,
    grid: Option<Grid>,
    number: usize,
    monitor: &dyn Monitor,
) -> Result<Partition> {
    match grid {
        Some(grid) => grid.run(graph, options, number, monitor),
        None => with_prepared(graph, options, |options| {
            let posed = Posed::new(graph, options)?;
            trials::one(&posed.problem(), posed.start.as_deref(), options, number, monitor)
        }),
    }
}

/// A run again, from what was sent of it.
pub fn received(labels: &[u32], quality: f64, iterations: usize, is_stable: bool, levels: Vec<Vec<u32>>) -> Partition {
    let (labels, sizes) = canonical(labels);
    let stopped = if is_stable { Stopped::Stable } else { Stopped::Iterations };
    Partition { levels, ..Partition::new(labels.into(), sizes.into(), quality, iterations, stopped) }
}

/// [`cluster_with`](crate::cluster_with), from its trials.
pub fn cluster(graph: &Graph, options: &Options, trials: Runs, monitor: &dyn Monitor) -> Result<Partition> {
    cluster_from(graph, options, Some(trials), monitor)
}

/// [`sweep`](crate::sweep), from its runs.
pub fn sweep(graph: &Graph, options: &Options, grid: Grid, runs: Runs) -> Result<Vec<SweepStep>> {
    grid.validate_for(graph, options)?;
    options.on_pool(|| grid.steps(graph, runs))
}
