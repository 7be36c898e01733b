//! Independent runs, recombined.
//!
//! Nodes that every run puts together form a group. The graph of the groups is far smaller, and a
//! run on it can mix the best parts of all. Such runs replace the worse part of the pool, whose
//! members then agree on more, until one is left.

use super::numbering::{agreed_groups, canonical};
use super::reduced::Reduced;
use super::spread::Runs;
use crate::leiden::{self, Course, Problem};
use crate::plan::{Plan, Rule};
use crate::runtime::Stream;
use crate::{Error, Iterations, Monitor, Options, Partition, Result, Stopped};
use rayon::prelude::*;

/// Each step adds a run for every four trials, and shrinks the pool by a sixteenth.
const TRIALS_PER_NEW_RUN: usize = 4;
const POOL_PER_DROPPED: usize = 16;
/// Below this many arcs, whole runs side by side use the threads better than one run does. Under a given bound on
/// memory they go in turn, as each would count on the same room.
const SIDE_BY_SIDE_ARCS: usize = 1 << 22;

struct Member {
    labels: Vec<u32>,
    quality: f64,
}

impl From<Partition> for Member {
    fn from(found: Partition) -> Self {
        Self { labels: found.labels.to_vec(), quality: found.quality }
    }
}

fn sort_best_first(pool: &mut [Member]) {
    pool.sort_by(|a, b| b.quality.total_cmp(&a.quality));
}

/// The options of the runs in the pool. The problem has the constraints already.
fn lean(options: &Options) -> Options {
    Options { initial: None, fixed: None, node_weights: None, levels: false, keeps_partial: false, ..options.clone() }
}

fn seed_of(options: &Options, trial: usize) -> u64 {
    options.seed.wrapping_add(trial as u64)
}

/// One `trial` alone, as [`run`] takes it.
pub(super) fn one(
    problem: &Problem,
    start: Option<&[u32]>,
    options: &Options,
    trial: usize,
    monitor: &dyn Monitor,
) -> Result<Partition> {
    leiden::run(problem, &lean(options).seed(seed_of(options, trial)), &Course { start, ..Course::default() }, monitor)
}

/// Adds a run for each seed to the pool, and sorts it best first. Those that end before an error count too.
fn add_runs(
    pool: &mut Vec<Member>,
    problem: &Problem,
    start: Option<&[u32]>,
    options: &Options,
    seeds: &[u64],
    monitor: &dyn Monitor,
) -> Result<()> {
    let is_small = problem.graph.arcs() < SIDE_BY_SIDE_ARCS && options.budget_for(problem.graph).max_memory.is_none();
    let run = |&seed: &u64| {
        let options = Options { seed, threads: if is_small { Some(1) } else { options.threads }, ..options.clone() };
        leiden::run(problem, &options, &Course { start, ..Course::default() }, monitor).map(Member::from)
    };
    let runs: Vec<Result<Member>> =
        if is_small { seeds.par_iter().map(run).collect() } else { seeds.iter().map(run).collect() };
    let added = runs.into_iter().map(|run| run.map(|member| pool.push(member))).fold(Ok(()), Result::and);
    sort_best_first(pool);
    added
}

/// Makes the trials, unless they have been `made`, and recombines them.
pub(super) fn run(
    problem: &Problem,
    start: Option<&[u32]>,
    options: &Options,
    made: Option<Runs>,
    monitor: &dyn Monitor,
) -> Result<Partition> {
    let lean = lean(options);
    let mut random = Stream::new(options.seed).fork(u64::MAX);
    let (mut pool, mut reductions) = (Vec::new(), Vec::<Reduced>::new());
    let mut recombine = || {
        if let Some(made) = made {
            (0..options.trials).try_for_each(|trial| made(trial).map(|found| pool.push(found.into())))?;
            sort_best_first(&mut pool);
        } else {
            let seeds: Vec<u64> = (0..options.trials).map(|trial| seed_of(options, trial)).collect();
            add_runs(&mut pool, problem, start, &lean, &seeds, monitor)?;
        }
        // The pool is a set of restarts already.
        let plan = Plan { rules: lean.plan.rules.without(Rule::Restarts), ..lean.plan };
        let offspring = Options { iterations: Iterations::Count(2), plan, ..lean.clone() };
        while pool.len() > 1 {
            let finer = reductions.last().map_or(*problem, Reduced::problem);
            let groups = agreed_groups(&pool.iter().map(|member| &member.labels[..]).collect::<Vec<_>>());
            if groups.iter().max().is_some_and(|&last| last as usize + 1 < finer.graph.nodes()) {
                let reduced = Reduced::new(&finer, groups, options.objective)?;
                pool.par_iter_mut().for_each(|member| member.labels = reduced.restrict(&member.labels));
                reductions.push(reduced);
            }
            let (size, coarser) = (pool.len(), reductions.last().map_or(*problem, Reduced::problem));
            let seeds: Vec<u64> = (0..options.trials.div_ceil(TRIALS_PER_NEW_RUN)).map(|_| random.bits()).collect();
            add_runs(&mut pool, &coarser, None, &offspring, &seeds, monitor)?;
            pool.dedup_by(|a, b| a.labels == b.labels);
            pool.truncate(size - size.div_ceil(POOL_PER_DROPPED));
        }
        Ok(())
    };
    let recombined = recombine();
    let best = pool
        .first()
        .map(|best| reductions.iter().rev().fold(best.labels.clone(), |labels, reduced| reduced.expand(&labels)));
    // Iterations on the whole graph free the nodes of the groups, and restore the guarantees.
    let polished = recombined
        .and_then(|()| leiden::run(problem, options, &Course { start: best.as_deref(), ..Course::default() }, monitor));
    match (polished, best) {
        (Err(Error::Cancelled), Some(best)) if options.keeps_partial => {
            let (labels, sizes) = canonical(&best);
            Ok(Partition::new(labels.into(), sizes.into(), pool[0].quality, 0, Stopped::Interrupted))
        }
        (polished, _) => polished,
    }
}
