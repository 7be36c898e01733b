//! The iterations of a run, each from the partition before.

use super::clustering::Clustering;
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
            context.monitor.iterated(iterations, context.model().quality(outcome.clustering.totals));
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
            Partition::new(last.labels, last.counts, context.model().quality(last.totals), iterations, stopped);
        Ok(Partition { levels, timings: context.timings.get(), ..partition })
    }
}

fn is_better<S: Sum>(context: &Context<S>, new: &Clustering<S>, old: &Clustering<S>) -> bool {
    context.model().is_better(new.totals, old.totals)
}

/// One iteration, with the restarts or the repeat that the plan asks for.
fn iterate<S: Sum>(
    context: &Context<S>,
    input: &Level<S>,
    start: Option<&Clustering<S>>,
    iteration: usize,
) -> Result<Outcome<S>> {
    context.iteration.set(iteration);
    let random = Stream::new(context.options.seed).fork(iteration as u64);
    let mut best = improve(context, input, start, random.fork(0))?;
    if let Some(start) = start {
        let model = context.model();
        let gain = model.share(best.clustering.totals.since(start.totals));
        if context.plan.repeats(gain, model.attained(start.totals), context.input) {
            best = Outcome { moved: true, ..improve(context, input, Some(&best.clustering), random.fork(1))? };
        }
        return Ok(best);
    }
    for restart in 1..context.plan.starts(context.input) {
        let other = improve(context, input, None, random.fork(restart as u64))?;
        if context.plan.trusts_agreement() && other.clustering.totals == best.clustering.totals {
            break;
        } else if is_better(context, &other.clustering, &best.clustering) {
            best = other;
        }
    }
    Ok(best)
}

/// Climbs from `start`, or from singletons. Simultaneous moves can undo each other, so an attempt is
/// discarded if it does not raise the quality. The last moves nodes in sequence, which cannot lose quality.
fn improve<S: Sum>(
    context: &Context<S>,
    input: &Level<S>,
    start: Option<&Clustering<S>>,
    random: Stream,
) -> Result<Outcome<S>> {
    let attempt = |attempt: usize| {
        levels::iteration(context, input, start, random.fork(attempt as u64), attempt == Plan::PARALLEL_ATTEMPTS)
    };
    for number in 0..Plan::PARALLEL_ATTEMPTS {
        let outcome = attempt(number)?;
        let gains = |start: &Clustering<S>| is_better(context, &outcome.clustering, start);
        if !outcome.moved || start.is_none_or(gains) {
            return Ok(outcome);
        }
    }
    attempt(Plan::PARALLEL_ATTEMPTS)
}
