//! The speed-up of a run on more cores than the machine has.

use super::iterations::Course;
use super::setup::{self, Problem};
use super::vetting;
use crate::error::require;
use crate::runtime::{Recorder, Trace};
use crate::{Error, Graph, Monitor, Options, Result};
use std::time::Duration;

/// A run as a replay has it on some number of cores. See [`project`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Projection {
    /// The number of cores.
    pub cores: usize,
    /// The time of the run.
    pub time: Duration,
    /// The time on one core, by the same method, over that.
    pub speed_up: f64,
    /// Its steps, the longest first.
    pub steps: Vec<ProjectedStep>,
}

/// All that a run does of one kind on one level.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProjectedStep {
    /// For people to read. The names may change between releases.
    pub name: &'static str,
    /// 0 is the input graph.
    pub level: usize,
    /// How often the workers are sent off and waited for.
    pub jobs: usize,
    /// Its part of the run's time.
    pub time: Duration,
    /// The time that all workers spend on it together.
    pub work: Duration,
}

/// Estimates how a run would scale to each number of `cores`.
///
/// One thread does the tasks of that many workers, with their lists, and each task gets its least time in so many
/// `runs`. The tasks are then handed out in the engine's own order, at 5 µs for each job. Memory bandwidth is left out,
/// so the speed-up is an upper bound. The graph must fit in memory, and the `options` must describe one plain run.
pub fn project(
    graph: &Graph,
    options: &Options,
    cores: &[usize],
    runs: usize,
    monitor: &dyn Monitor,
) -> Result<Vec<Projection>> {
    let counts: Vec<usize> = std::iter::once(1).chain(cores.iter().copied()).collect();
    counts.iter().try_for_each(|&count| options.clone().threads(count).validate_for(graph))?;
    require(runs > 0, "the number of runs must be 1 or more")?;
    require(
        options.is_one_run() && options.initial.is_none(),
        "a projection is of one run from singletons; leave out a start, trials, fixed nodes, a least size and a checkpoint",
    )?;
    let options = &*options.prepared(graph)?;
    let record = |workers: usize| {
        let (vectors, options, recorder) =
            (vetting::vectors(), options.clone().threads(workers), Recorder::new(workers));
        let problem = Problem { recorder: Some(&recorder), ..Problem::new(graph, &options) };
        setup::run(&problem, &options, monitor, vectors, &Course::default()).map(|_| recorder.finish())
    };
    // The counts take turns, so that a noisy moment hits them alike.
    let mut traces: Vec<Trace> = counts.iter().map(|&count| record(count)).collect::<Result<_>>()?;
    for _ in 1..runs {
        for (trace, &count) in traces.iter_mut().zip(&counts) {
            if !trace.keep_least(&record(count)?) {
                return Err(Error::Input("two runs made different jobs; this is a bug in gigaleiden".into()));
            }
        }
    }
    let alone = steps(&traces[0]).iter().map(|step| step.time).sum::<Duration>();
    let projection = |(trace, &cores): (&Trace, &usize)| {
        let steps = steps(trace);
        let time = steps.iter().map(|step| step.time).sum();
        Projection { cores, time, speed_up: alone.div_duration_f64(time), steps }
    };
    Ok(traces[1..].iter().zip(cores).map(projection).collect())
}

fn steps(trace: &Trace) -> Vec<ProjectedStep> {
    let mut steps: Vec<_> = (trace.replay().into_iter())
        .map(|(step, cost)| ProjectedStep {
            name: step.name,
            level: step.level,
            jobs: cost.jobs,
            time: cost.elapsed,
            work: cost.work,
        })
        .collect();
    steps.sort_by_key(|step| std::cmp::Reverse(step.time));
    steps
}
