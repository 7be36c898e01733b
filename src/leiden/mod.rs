//! Leiden and Louvain (Traag, Waltman and van Eck, 2019, Algorithms A.2 and A.1) and Leiden-Locale,
//! in parallel and with the same result on any number of threads. [`setup`] turns a graph into the
//! first level, [`iterations`] repeats, and [`levels`] is one iteration.

#![forbid(unsafe_code)]

mod aggregate;
mod blocks;
mod clustering;
mod communities;
mod context;
mod footprint;
mod forecast;
mod hubs;
mod iterations;
mod keyed;
mod level;
mod levels;
mod locale;
mod moving;
mod patch;
mod projection;
mod refine;
mod regime;
mod setup;
#[cfg(test)]
pub(crate) mod tests;
mod vetting;
mod waves;

pub use forecast::{Memory, memory};
pub(crate) use iterations::Course;
pub(crate) use locale::{Embedded, Entry};
pub(crate) use patch::Patch;
pub use projection::{ProjectedStep, Projection, project};
pub(crate) use setup::Problem;

use crate::error::require;
use crate::{Algorithm, Graph, Monitor, Options, Partition, Result};
use std::time::Instant;

/// Runs the algorithm of `options`, with its iterations, on `problem`.
pub(crate) fn run(problem: &Problem, options: &Options, course: &Course, monitor: &dyn Monitor) -> Result<Partition> {
    let (vectors, start) = (vetting::vectors(), Instant::now());
    let (mut partition, parallel) = setup::run(problem, options, monitor, vectors, course)?;
    partition.timings.total = start.elapsed();
    partition.timings.serial = partition.timings.total.saturating_sub(parallel);
    Ok(partition)
}

/// The Locale embedding after that many `rounds`, or once it has converged.
pub(crate) fn embed(
    graph: &Graph,
    options: &Options,
    rounds: Option<usize>,
    monitor: &dyn Monitor,
) -> Result<Embedded> {
    let options = options.clone().algorithm(Algorithm::Locale);
    require(rounds != Some(0), "the number of rounds must be 1 or more")?;
    graph.require_undirected("embed")?;
    options.objective.require_plain("embed")?;
    options.validate_for(graph)?;
    let problem = Problem::new(graph, &options);
    Ok(setup::run(&problem, &options, monitor, vetting::vectors(), locale::Embed { rounds })?.0)
}
