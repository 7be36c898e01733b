//! The options of a clustering run.

use crate::error::require;
use crate::model::NullModel;
use crate::plan::Plan;
use crate::runtime::Budget;
use crate::{Error, Graph, Objective, Result};
use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

/// The most threads that a run may use.
pub(crate) const MAX_THREADS: usize = 4096;

/// How nodes are moved and merged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Fast local moving, refinement, aggregation. Every community is connected.
    #[default]
    Leiden,
    /// Local moving and aggregation. A community may be disconnected.
    Louvain,
    /// Leiden with a Locale embedding before each local moving: slower, and of higher quality.
    Locale,
}

/// How many times the algorithm runs, each time from the partition before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Iterations {
    /// This many times.
    Count(usize),
    /// Until an iteration changes nothing.
    UntilStable,
}

/// What [`cluster`](crate::cluster) does. The default is two iterations of Leiden under modularity.
///
/// ```
/// use gigaleiden::{Iterations, Objective, Options};
///
/// let options = Options::new().objective(Objective::Cpm(0.05)).iterations(Iterations::UntilStable).seed(7);
/// assert!(options.validate().is_ok());
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) algorithm: Algorithm,
    pub(crate) objective: Objective,
    pub(crate) iterations: Iterations,
    pub(crate) theta: f64,
    pub(crate) seed: u64,
    pub(crate) threads: Option<usize>,
    pub(crate) initial: Option<Vec<u32>>,
    pub(crate) cardinality: usize,
    pub(crate) fixed: Option<Vec<Option<u32>>>,
    pub(crate) node_weights: Option<Vec<f64>>,
    /// Once they are [prepared](Self::prepared) for a graph.
    pub(crate) null: Option<Arc<NullModel>>,
    pub(crate) max_size: Option<usize>,
    pub(crate) min_size: usize,
    pub(crate) trials: usize,
    pub(crate) levels: bool,
    pub(crate) checkpoint: Option<PathBuf>,
    pub(crate) keeps_partial: bool,
    pub(crate) budget: Budget,
    pub(crate) plan: Plan,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::default(),
            objective: Objective::default(),
            iterations: Iterations::Count(2),
            theta: 0.01,
            seed: 0,
            threads: None,
            initial: None,
            cardinality: 8,
            fixed: None,
            node_weights: None,
            null: None,
            max_size: None,
            min_size: 1,
            trials: 1,
            levels: false,
            checkpoint: None,
            keeps_partial: false,
            budget: Budget::default(),
            plan: Plan::tuned(),
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the algorithm.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Sets the quality function and its resolution.
    pub fn objective(self, objective: Objective) -> Self {
        Self { objective, ..self }
    }

    /// Sets the number of iterations.
    pub fn iterations(self, iterations: Iterations) -> Self {
        Self { iterations, ..self }
    }

    /// Sets the randomness θ of refinement, in units of the mean edge weight. The default is 0.01.
    pub fn theta(self, theta: f64) -> Self {
        Self { theta, ..self }
    }

    /// Sets the seed. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the number of threads, which never changes the result. The default is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Starts from a partition instead of singletons: one label for each node, of any value.
    pub fn initial(self, labels: Vec<u32>) -> Self {
        Self { initial: Some(labels), ..self }
    }

    /// Like [`initial`](Self::initial). A node without a label starts alone.
    pub fn initial_where_known(self, labels: &[Option<u32>]) -> Self {
        let used: std::collections::HashSet<u32> = labels.iter().flatten().copied().collect();
        let mut unused = (0..=u32::MAX).filter(|label| !used.contains(label));
        self.initial(labels.iter().map(|label| label.or_else(|| unused.next()).unwrap_or(0)).collect())
    }

    /// Sets the most communities that a node is in during Locale. The default is 8.
    pub fn cardinality(self, cardinality: usize) -> Self {
        Self { cardinality, ..self }
    }

    /// Fixes the nodes that have a label: those with the same label end in one community, and those
    /// with different labels in different ones. Such a community may be disconnected.
    pub fn fixed(self, labels: Vec<Option<u32>>) -> Self {
        Self { fixed: Some(labels), ..self }
    }

    /// Gives each node a weight under CPM, where a community's size is then the sum of its weights.
    pub fn node_weights(self, weights: Vec<f64>) -> Self {
        Self { node_weights: Some(weights), ..self }
    }

    /// Sets a hard limit on the nodes in a community. Two communities that would gain by merging
    /// may then remain, and so may a node that would gain by moving.
    pub fn max_size(self, nodes: usize) -> Self {
        Self { max_size: Some(nodes), ..self }
    }

    /// Merges each community of fewer nodes into its best neighbour at the end, even at a loss. One
    /// stays as it is if it has no neighbour that the other options allow.
    pub fn min_size(self, nodes: usize) -> Self {
        Self { min_size: nodes, ..self }
    }

    /// Makes this many independent runs and recombines them. The first is the run without trials,
    /// and the result is never worse than the best.
    pub fn trials(self, trials: usize) -> Self {
        Self { trials, ..self }
    }

    /// Keeps the nested levels for [`Partition::levels`](crate::Partition::levels).
    pub fn levels(self, levels: bool) -> Self {
        Self { levels, ..self }
    }

    /// Saves the state in this folder after each iteration, and resumes from it if it holds the
    /// same job. A checkpoint of another graph or other options is refused.
    pub fn checkpoint(self, folder: impl Into<PathBuf>) -> Self {
        Self { checkpoint: Some(folder.into()), ..self }
    }

    /// Makes a cancelled run return its last finished iteration, if there is one, instead of an error.
    pub fn keep_partial(self, keep: bool) -> Self {
        Self { keeps_partial: keep, ..self }
    }

    /// Bounds the resident size of the whole process, mapped pages included. What does not fit is read from disk or
    /// spills, which never changes the result. The default is the bound that the graph was
    /// [read with](crate::io::ReadOptions::max_memory), and else what the machine or the cgroup allows.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.budget.max_memory = Some(bytes);
        self
    }

    /// Sets where coarse levels spill. The default is the folder that the graph was read with, and else the system's.
    pub fn temp_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.budget.temp_dir = Some(folder.into());
        self
    }

    /// Whether the engine's iterations are all there is to do.
    pub(crate) fn is_one_run(&self) -> bool {
        self.fixed.is_none() && self.trials == 1 && self.min_size <= 1 && self.checkpoint.is_none()
    }

    pub(crate) fn budget_for(&self, graph: &Graph) -> Budget {
        self.budget.or(graph.budget())
    }

    /// With the null model that the objective has on this graph, if it needs one. That serves for any resolution.
    pub(crate) fn prepared(&self, graph: &Graph) -> Result<Cow<'_, Self>> {
        if self.null.is_some() || NullModel::form(graph, self.objective).is_none() {
            return Ok(Cow::Borrowed(self));
        }
        let graph = graph.clone().within(self.budget_for(graph));
        let null = self.on_pool(|| NullModel::of(&graph, self.objective))?;
        Ok(Cow::Owned(Self { null: null.map(Arc::new), ..self.clone() }))
    }

    /// Runs `work` on a rayon pool with its threads.
    pub(crate) fn on_pool<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(crate::useful_threads(self.threads)).build();
        pool.map_err(|error| Error::io("starting threads", std::io::Error::other(error)))?.install(work)
    }

    pub(crate) fn validate_for(&self, graph: &Graph) -> Result<()> {
        self.validate()?;
        self.objective.validate_for(graph)?;
        if self.algorithm == Algorithm::Locale {
            graph.require_undirected("--algorithm locale")?;
        }
        let lists = [
            ("initial labels", self.initial.as_ref().map(Vec::len)),
            ("fixed labels", self.fixed.as_ref().map(Vec::len)),
            ("node weights", self.node_weights.as_ref().map(Vec::len)),
        ];
        for (name, len) in lists.into_iter().filter_map(|(name, len)| Some((name, len?))) {
            require(len == graph.nodes(), format_args!("there are {len} {name} for {} nodes", graph.nodes()))?;
        }
        require(
            self.algorithm != Algorithm::Locale || graph.nodes() < 1 << 30,
            "Locale takes fewer than 2^30 nodes; use Leiden",
        )
    }

    /// Checks all that can be checked without the graph. [`cluster`](crate::cluster) does so too.
    pub fn validate(&self) -> Result<()> {
        self.objective.validate()?;
        self.budget.validate()?;
        if self.algorithm == Algorithm::Locale {
            self.objective.require_plain("--algorithm locale")?;
        }
        require((1..=1024).contains(&self.cardinality), "the cardinality must be from 1 to 1024")?;
        require((1..=1 << 16).contains(&self.trials), "the number of trials must be from 1 to 65536")?;
        require(
            self.max_size.is_none_or(|most| most >= self.min_size.max(1)),
            "the largest size must be at least 1, and at least the smallest size",
        )?;
        require(
            self.algorithm != Algorithm::Locale || (self.max_size.is_none() && self.fixed.is_none()),
            "Locale spreads nodes over several communities, so it cannot hold a size limit or fixed nodes; use Leiden",
        )?;
        require(
            self.trials == 1 || self.checkpoint.is_none(),
            "a checkpoint holds one run's iterations, and trials are many runs; choose one",
        )?;
        if let Some(weights) = &self.node_weights {
            require(
                matches!(self.objective, Objective::Cpm(_)),
                "node weights are for CPM; modularity weighs a node by its degree, and Surprise counts it once",
            )?;
            let is_valid = weights.iter().all(|&weight| weight >= 0.0) && weights.iter().sum::<f64>() < 1e150;
            require(is_valid, "node weights must be 0 or more, with a sum below 1e150")?;
        }
        require(self.iterations != Iterations::Count(0), "the number of iterations must be 1 or more")?;
        require(
            self.theta.is_finite() && self.theta > 0.0,
            format_args!("theta is {}; it must be a finite number above 0", self.theta),
        )?;
        require(
            self.threads.is_none_or(|threads| (1..=MAX_THREADS).contains(&threads)),
            format_args!("the number of threads must be from 1 to {MAX_THREADS}"),
        )
    }
}
