//! The iterations of a run, each from the partition before.

use super::clustering::Clustering;
use super::communities::Communities;
use super::context::Context;
use super::level::Level;
use super::levels::{self, Outcome};
use super::setup::Work;
use crate::plan::Plan;
use crate::runtime::Stream;
use crate::simd::Sum;
use crate::{Error, Iterations, Partition, Result, Stopped};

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

impl Work for &Course<'_> {
    type Output = Partition;

    fn run<S: Sum>(self, context: &Context<S>, input: &Level<S>) -> Result<Partition> {
        let options = context.options;
        let (labels, mut iterations) = self.saved.map_or((self.start, 0), |(labels, done)| (Some(labels), done));
        let mut best = labels.map(|labels| Clustering::of_labels(context.team, input, labels));
        let mut levels = Vec::new();
        let (last, stopped) = loop {
            let outcome = match (iterate(context, input, best.as_ref(), iterations), best.take()) {
                (Err(Error::Cancelled), Some(best)) if options.keeps_partial && iterations > 0 => {
                    break (best, Stopped::Interrupted);
                }
                (outcome, _) => outcome?,
            };
            iterations += 1;
            levels = outcome.levels;
            if let Some(after_each) = self.after_each {
                after_each(&outcome.clustering.labels, &levels, iterations, !outcome.moved)?;
            }
            match options.iterations {
                Iterations::Count(count) if iterations < count => {}
                Iterations::UntilStable if outcome.moved => {}
                _ => break (outcome.clustering, if outcome.moved { Stopped::Iterations } else { Stopped::Stable }),
            }
            best = Some(outcome.clustering);
        };
        let partition =
            Partition::new(last.labels, last.counts, context.model.quality(last.totals), iterations, stopped);
        Ok(Partition { levels, timings: context.timings.get(), ..partition })
    }
}

/// One iteration. Simultaneous moves can undo each other, so an attempt is discarded if it does not raise
/// the quality. The last attempt moves nodes in sequence, which cannot lose quality.
fn iterate<S: Sum>(
    context: &Context<S>,
    input: &Level<S>,
    start: Option<&Clustering<S>>,
    iteration: usize,
) -> Result<Outcome<S>> {
    context.iteration.set(iteration);
    let attempt = |attempt: usize| {
        let communities = match start {
            Some(start) => Communities::of_labels(context, &start.labels, &start.firsts, &start.volumes),
            None => Communities::singletons(context, input.sizes, true),
        };
        let random = Stream::new(context.options.seed).fork(iteration as u64).fork(attempt as u64);
        levels::iteration(context, input, communities, random, attempt == Plan::PARALLEL_ATTEMPTS)
    };
    for number in 0..Plan::PARALLEL_ATTEMPTS {
        let outcome = attempt(number)?;
        let gains =
            |start: &Clustering<S>| context.model.prices.worth(outcome.clustering.totals.since(start.totals)) > 0.0;
        if !outcome.moved || start.is_none_or(gains) {
            return Ok(outcome);
        }
    }
    attempt(Plan::PARALLEL_ATTEMPTS)
}
