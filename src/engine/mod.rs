//! Leiden and Louvain (Traag, Waltman and van Eck, 2019, Algorithms A.2 and A.1) and Leiden-Locale,
//! in parallel and with the same result on any number of threads. [`setup`] turns a graph into the
//! first level, this file iterates, and [`levels`] is one iteration.

mod aggregate;
mod blocks;
mod clustering;
mod communities;
mod context;
mod contract;
mod draft;
mod levels;
mod locale;
mod moving;
mod refine;
mod retired;
mod setup;
#[cfg(test)]
mod tests;

pub(crate) use context::Grain;
pub(crate) use locale::Entry;
pub(crate) use setup::Problem;

use crate::error::require;
use crate::kernel::{Vectors, Weight};
use crate::parallel::Stream;
use crate::{Error, Graph, Iterations, Monitor, Options, Partition, Result, Stopped};
use clustering::Clustering;
use communities::Communities;
use context::{Context, Level};
use draft::Draft;
use setup::{Job, Scores, fixed_point_scale};
use std::time::Instant;

/// Is shown the labels, the levels, the number of iterations, and whether the last was stable.
type AfterEach<'a> = dyn Fn(&[u32], &[Vec<u32>], usize, bool) -> Result<()> + Sync + 'a;

/// Where a run begins, and what it does between iterations.
#[derive(Default)]
pub(crate) struct Course<'a> {
    /// The labels to start from, with any values. Without them, every node starts alone.
    pub start: Option<&'a [u32]>,
    /// The labels to go on from, and the number of iterations that led to them from the start.
    pub saved: Option<(&'a [u32], usize)>,
    pub after_each: Option<&'a AfterEach<'a>>,
}

/// Runs the algorithm of `options`, with its iterations, on `problem`.
pub(crate) fn run(problem: &Problem, options: &Options, course: &Course, monitor: &dyn Monitor) -> Result<Partition> {
    run_using(problem, options, course, monitor, Vectors::detect())
}

fn run_using(
    problem: &Problem,
    options: &Options,
    course: &Course,
    monitor: &dyn Monitor,
    vectors: Vectors,
) -> Result<Partition> {
    let start = Instant::now();
    let (mut partition, parallel) = setup::run(problem, options, monitor, vectors, course)?;
    partition.timings.total = start.elapsed();
    partition.timings.serial = partition.timings.total.saturating_sub(parallel);
    Ok(partition)
}

impl Job for &Course<'_> {
    type Output = Partition;

    fn may_draft(&self) -> bool {
        self.start.is_none() && self.saved.is_none_or(|(_, done)| done < draft::ITERATIONS)
    }

    fn run<W: Weight>(self, context: &Context<W::Sum>, input: &Level<W>, scores: &Scores) -> Result<Partition> {
        let options = context.options;
        let (labels, mut iterations) = self.saved.map_or((self.start, 0), |(labels, done)| (Some(labels), done));
        let mut best = labels.map(|labels| Clustering::of_labels(context.team, input, labels));
        let (mut draft, mut levels) = (W::REAL.then(|| Draft::new(context, input)).flatten(), Vec::new());
        let (last, stopped) = loop {
            let outcome = match (iterate(context, input, best.as_ref(), iterations, &mut draft), best.take()) {
                (Err(Error::Cancelled), Some(best)) if options.keeps_partial && iterations > 0 => {
                    break (best, Stopped::Interrupted);
                }
                (outcome, _) => outcome?,
            };
            (iterations, levels) = (iterations + 1, outcome.levels);
            self.after_each.map_or(Ok(()), |after_each| {
                after_each(&outcome.clustering.labels, &levels, iterations, !outcome.moved)
            })?;
            match options.iterations {
                Iterations::Count(count) if iterations < count => {}
                Iterations::UntilStable if outcome.moved => {}
                _ => break (outcome.clustering, if outcome.moved { Stopped::Iterations } else { Stopped::Stable }),
            }
            best = Some(outcome.clustering);
        };
        let quality = scores.quality((context.volume - last.cut) as f64, last.squares as f64);
        Ok(Partition {
            levels,
            timings: context.timings.get(),
            ..Partition::new(last.labels, last.counts, quality, iterations, stopped)
        })
    }
}

/// One iteration. Drops the `draft` unless the next may use it.
///
/// Rounded weights can mislead, and simultaneous moves can undo each other, so such an attempt is discarded
/// if it does not raise the quality. The last attempt moves nodes in sequence, which cannot lose quality.
fn iterate<W: Weight>(
    context: &Context<W::Sum>,
    input: &Level<W>,
    start: Option<&Clustering<W::Sum>>,
    iteration: usize,
    draft: &mut Option<Draft>,
) -> Result<levels::Outcome<W::Sum>> {
    const PARALLEL_ATTEMPTS: u64 = 2;
    let random = Stream::new(context.options.seed).fork(iteration as u64);
    context.iteration.set(iteration);
    let gains = |outcome: &levels::Outcome<W::Sum>| {
        let score = |clustering: &Clustering<W::Sum>| (clustering.cut, clustering.squares);
        start.is_none_or(|start| clustering::beats(score(&outcome.clustering), score(start), context.prices.exact))
    };
    if W::REAL
        && let Some(taken) = draft.take()
        && let Some(outcome) = taken.climb(draft, context, input, start, random.fork(0))?.filter(gains)
    {
        return Ok(outcome);
    }
    let climb = |attempt: u64| {
        let communities = match start {
            Some(start) => Communities::of_labels(context, &start.labels, &start.firsts, &start.volumes),
            None => Communities::singletons(context, input.sizes, true),
        };
        levels::climb(context, input, communities, random.fork(attempt), attempt == PARALLEL_ATTEMPTS)
    };
    for attempt in 0..PARALLEL_ATTEMPTS {
        let outcome = climb(attempt)?;
        if !outcome.moved || gains(&outcome) {
            return Ok(outcome);
        }
    }
    climb(PARALLEL_ATTEMPTS)
}

/// The entries of the Locale embedding, its relaxed objective, and the rounds made.
pub(crate) fn embed(
    graph: &Graph,
    options: &Options,
    rounds: Option<usize>,
    monitor: &dyn Monitor,
) -> Result<(Vec<Entry>, f64, usize)> {
    let options = options.clone().algorithm(crate::Algorithm::Locale);
    require(rounds != Some(0), "the number of rounds must be 1 or more")?;
    options.validate_for(graph)?;
    Ok(setup::run(&Problem::new(graph, &options), &options, monitor, Vectors::detect(), Embed(rounds))?.0)
}

struct Embed(Option<usize>);

impl Job for Embed {
    type Output = (Vec<Entry>, f64, usize);

    fn run<W: Weight>(self, context: &Context<W::Sum>, input: &Level<W>, scores: &Scores) -> Result<Self::Output> {
        /// Converged: this many rounds gain less than this share of the total weight.
        const CHECK_EVERY: usize = 20;
        const LEAST_GAIN: f64 = 2e-7;
        let (mut embedder, random) =
            (locale::Embedder::new(context, input, |node| node as u32), Stream::new(context.options.seed));
        let (mut rounds, mut before) = (0, f64::NEG_INFINITY);
        loop {
            context.iteration.set(rounds);
            embedder.round(random.fork(rounds as u64), usize::MAX)?;
            rounds += 1;
            if self.0.map_or(rounds.is_multiple_of(CHECK_EVERY), |wanted| rounds == wanted) {
                let (inner, squares) = embedder.sums();
                let value = inner - context.prices.exact * squares;
                if self.0.is_some()
                    || value - std::mem::replace(&mut before, value) <= LEAST_GAIN * context.volume as f64
                {
                    return Ok((embedder.entries.to_vec(), scores.quality(inner, squares), rounds));
                }
            }
        }
    }
}
