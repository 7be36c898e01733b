//! Runs over many resolutions: a sweep, and the search for a number of communities.

use super::cluster_with;
use super::recommendation::recommend;
use super::spread::Runs;
use crate::error::require;
use crate::score::compare;
use crate::{Graph, Monitor, Options, Partition, Result};

/// On a plateau, seeds and neighbouring resolutions agree at least this well.
const PLATEAU_AGREEMENT: f64 = 0.9;

/// One resolution of a [`sweep`].
#[derive(Debug)]
#[non_exhaustive]
pub struct SweepStep {
    /// The resolution.
    pub resolution: f64,
    /// The best partition over the seeds.
    pub partition: Partition,
    /// The mean adjusted Rand index between the partitions of two seeds; 1 with a single seed.
    pub agreement: f64,
    /// The number, from 1, of the plateau that this step is on: a run of resolutions with nearly
    /// the same partition, on which the seeds agree. One community, or none of two nodes, is no plateau.
    pub plateau: Option<u32>,
    /// On the one step that is recommended: why, as a clause for people to read. That is the middle of the longest
    /// plateau, or else, among the partitions with nearly the best modularity, the one that differs least between
    /// seeds and from its neighbours.
    pub recommendation: Option<String>,
}

fn at(options: &Options, resolution: f64) -> Options {
    Options { objective: options.objective.with_resolution(resolution), keeps_partial: false, ..options.clone() }
}

fn require_no_checkpoint(options: &Options) -> Result<()> {
    require(
        options.checkpoint.is_none(),
        "a checkpoint holds one resolution's iterations, and this makes runs at many; choose one",
    )
}

/// Clusters at each of the `resolutions`, with `seeds` seeds from that of `options` on.
pub fn sweep(
    graph: &Graph,
    options: &Options,
    resolutions: &[f64],
    seeds: usize,
    monitor: &dyn Monitor,
) -> Result<Vec<SweepStep>> {
    let grid = Grid { resolutions, seeds };
    grid.validate_for(graph, options)?;
    let options = &*options.prepared(graph)?;
    options.on_pool(|| grid.steps(graph, &|number| grid.run(graph, options, number, monitor)))
}

/// The runs of a sweep. They are numbered by resolution, and within that by seed.
#[derive(Clone, Copy)]
pub struct Grid<'a> {
    /// In the order of the steps.
    pub resolutions: &'a [f64],
    /// The runs at each resolution.
    pub seeds: usize,
}

impl Grid<'_> {
    /// Checks all that does not depend on the graph.
    pub fn validate(self, options: &Options) -> Result<()> {
        require(self.seeds > 0, "the number of seeds must be 1 or more")?;
        require_no_checkpoint(options)?;
        options.objective.require_resolution("a sweep")?;
        self.resolutions.iter().try_for_each(|&resolution| options.objective.with_resolution(resolution).validate())?;
        options.validate()
    }

    pub(super) fn validate_for(self, graph: &Graph, options: &Options) -> Result<()> {
        self.validate(options).and_then(|()| options.validate_for(graph))
    }

    pub(super) fn run(
        self,
        graph: &Graph,
        options: &Options,
        number: usize,
        monitor: &dyn Monitor,
    ) -> Result<Partition> {
        let seed = options.seed.wrapping_add((number % self.seeds) as u64);
        cluster_with(graph, &at(options, self.resolutions[number / self.seeds]).seed(seed), monitor)
    }

    pub(super) fn steps(self, graph: &Graph, run: Runs) -> Result<Vec<SweepStep>> {
        let (mut steps, mut likenesses, mut plateaus, seeds) = (Vec::<SweepStep>::new(), Vec::new(), 0, self.seeds);
        for (place, &resolution) in self.resolutions.iter().enumerate() {
            let runs = (0..seeds).map(|seed| run(place * seeds + seed)).collect::<Result<Vec<_>>>()?;
            let pairs = (0..seeds).flat_map(|a| (0..a).map(move |b| (a, b)));
            let total =
                pairs.map(|(a, b)| Ok(compare(runs[a].labels(), runs[b].labels())?.ari)).sum::<Result<f64>>()?;
            let agreement = if seeds == 1 { 1.0 } else { total / (seeds * (seeds - 1) / 2) as f64 };
            let partition = runs
                .into_iter()
                .reduce(|best, next| if next.quality > best.quality { next } else { best })
                .expect("there is a seed");
            let mut step = SweepStep { resolution, partition, agreement, plateau: None, recommendation: None };
            if let Some(before) = steps.last() {
                likenesses.push(compare(before.partition.labels(), step.partition.labels())?.ari);
            }

            let is_steady = |step: &SweepStep| {
                step.agreement >= PLATEAU_AGREEMENT && (2..graph.nodes()).contains(&step.partition.communities())
            };
            if let Some(before) = steps.last_mut().filter(|before| is_steady(before) && is_steady(&step))
                && before.partition.communities().abs_diff(step.partition.communities()) * 20
                    <= step.partition.communities()
                && likenesses[likenesses.len() - 1] >= PLATEAU_AGREEMENT
            {
                plateaus += u32::from(before.plateau.is_none());
                (before.plateau, step.plateau) = (Some(plateaus), Some(plateaus));
            }
            steps.push(step);
        }
        recommend(graph, &mut steps, &likenesses)?;
        Ok(steps)
    }
}

/// Searches for the resolution that gives this many `communities`, and returns it with its
/// partition. If none that is tried does, it returns the nearest.
pub fn cluster_into(
    graph: &Graph,
    options: &Options,
    communities: usize,
    monitor: &dyn Monitor,
) -> Result<(f64, Partition)> {
    const STEPS: usize = 50;
    const PROBES: i32 = 6;
    require(communities > 0, "the number of communities must be 1 or more")?;
    require_no_checkpoint(options)?;
    options.objective.require_resolution("--communities")?;
    at(options, 0.0).validate_for(graph)?;
    let options = &*options.prepared(graph)?;
    // Resolution 0 gives the fewest communities that there can be.
    let mut best = (0.0, cluster_with(graph, &at(options, 0.0), monitor)?);
    let mut resolution = match options.objective.sizes_are_degrees() {
        true => 1.0,
        false => {
            let mass = options.node_weights.as_ref().map_or(graph.nodes() as f64, |weights| weights.iter().sum());
            (2.0 * graph.total_weight() / (mass * mass).max(f64::MIN_POSITIVE)).min(1e100)
        }
    };
    let (mut low, mut high, is_reachable) = (0.0, f64::INFINITY, best.1.communities() < communities);
    let mut count_at = |resolution: f64| -> Result<usize> {
        let found = cluster_with(graph, &at(options, resolution), monitor)?;
        let count = found.communities();
        if count.abs_diff(communities) < best.1.communities().abs_diff(communities) {
            best = (resolution, found);
        }
        Ok(count)
    };
    for _ in (0..STEPS).take_while(|_| is_reachable) {
        let count = count_at(resolution)?;
        *(if count < communities { &mut low } else { &mut high }) = resolution;
        if count == communities || (count == graph.nodes() && count < communities) {
            break;
        }
        if high < low * 1.0001 {
            // The count does not rise steadily, so one that this jump skips may lie to either side of it.
            for step in (1..=PROBES).flat_map(|step| [step, -step]) {
                if count_at(low * (1.0 + 0.01 * f64::from(step)))? == communities {
                    break;
                }
            }
            break;
        }
        resolution = if high.is_infinite() {
            4.0 * low
        } else if low == 0.0 {
            high / 4.0
        } else {
            low.sqrt() * high.sqrt()
        };
    }
    Ok(best)
}
