//! Locale (Wang and Kolter, 2020): each node is a unit vector over at most `k` communities, and
//! takes the exact best vector given its neighbours'. Rounding is the same update with `k = 1`.

mod embedder;
mod entry;
mod update;

pub(crate) use entry::Entry;

use super::communities::Communities;
use super::context::Context;
use super::level::Level;
use super::setup::Work;
use crate::Result;
use crate::plan::{Convergence, Plan};
use crate::runtime::Stream;
use crate::simd::Sum;
use embedder::Embedder;

/// Embeds, rounds, and lets `settle(rounded, gain so far)` move nodes from there. The result replaces
/// `communities` if it is better, which keeps the guarantees that rest on a quality that never falls.
/// Returns its gain if so.
pub(super) fn improve<S: Sum>(
    context: &Context<S>,
    level: &Level<S>,
    communities: &mut Communities<S>,
    random: Stream,
    settle: impl FnOnce(&mut Communities<S>, f64) -> Result<Option<f64>>,
) -> Result<Option<f64>> {
    let labels = &communities.labels;
    let mut embedder = Embedder::new(context, level, |node| labels[node]);
    for round in 0..=Plan::LOCALE_ROUNDS {
        embedder.round(random.fork(round), if round < Plan::LOCALE_ROUNDS { usize::MAX } else { 1 })?;
    }
    let mut rounded = embedder.into_communities();
    let totals = |communities: &Communities<S>| level.totals_of(context.team, communities);
    let before = totals(communities);
    let gain = |rounded: &Communities<S>| context.model().share(totals(rounded).since(before));
    let so_far = gain(&rounded);
    settle(&mut rounded, so_far)?;
    let gain = Some(gain(&rounded)).filter(|&gain| gain > 0.0);
    if gain.is_some() {
        *communities = rounded;
    }
    Ok(gain)
}

/// An embedding from singletons, in so many rounds or until it converges.
pub(super) struct Embed {
    pub rounds: Option<usize>,
}

pub(crate) struct Embedded {
    pub entries: Vec<Entry>,
    /// The relaxed objective.
    pub quality: f64,
    pub rounds: usize,
    /// Whether it was to converge, and stopped at the cap on rounds.
    pub is_capped: bool,
}

impl Work for Embed {
    type Output = Embedded;

    fn run<S: Sum>(self, context: &Context<S>, input: &Level<S>) -> Result<Embedded> {
        let (model, random) = (&context.model(), Stream::new(context.options.seed));
        let mut embedder = Embedder::new(context, input, |node| node as u32);
        let (mut convergence, mut rounds) = (Convergence::default(), 0);
        let (last, mut has_converged) = (self.rounds.unwrap_or(Convergence::MOST_ROUNDS), false);
        while rounds < last && !has_converged {
            context.iteration.set(rounds);
            embedder.round(random.fork(rounds as u64), usize::MAX)?;
            rounds += 1;
            if self.rounds.is_none() && rounds.is_multiple_of(Convergence::ROUNDS) {
                let (inner, squares) = embedder.sums();
                has_converged = convergence.is_reached(model.prices.value(inner, squares) / model.volume.max(1) as f64);
            }
        }
        let (inner, squares) = embedder.sums();
        let (entries, quality) = (embedder.entries.to_vec(), model.relaxed_quality(inner, squares));
        Ok(Embedded { entries, quality, rounds, is_capped: self.rounds.is_none() && !has_converged })
    }
}
