//! Keeping a clustering up to date as its graph changes. [`repair`] is one update of the kept [`levels`].

mod batch;
mod edits;
mod gather;
mod homes;
mod levels;
mod naming;
mod overlay;
mod pieces;
mod repair;
mod roster;
mod state;
#[cfg(test)]
mod tests;
mod tree;
mod update;

pub use batch::Batch;
pub use state::StateFolder;
pub use update::{Move, Update, UpdateCounts};

use crate::error::require;
use crate::io::NONE;
use crate::runtime::{Stream, recover};
use crate::search::cluster_unnumbered;
use crate::{Algorithm, Error, Graph, Iterations, Monitor, NodeId, Objective, Options, Partition, Result};
use batch::Id;
use edits::Edits;
use levels::Levels;
use naming::{Naming, Renamed};
use repair::Repair;
use roster::Roster;
use std::path::Path;

/// A graph with its communities, which follow changes at a cost in proportion to those.
///
/// Every community stays connected, and keeps its id for as long as it lasts. No id is given twice. The same batches give
/// the same result on any number of threads, and whether or not the tracker was saved and loaded between them.
/// Updates run on the current rayon pool.
///
/// ```
/// use gigaleiden::{Batch, Graph, Options, Tracker};
///
/// let graph = Graph::from_edges(6, [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (2, 3)])?;
/// let mut tracker = Tracker::new(graph, &Options::new())?;
/// let update = tracker.update(Batch::new().remove(2, 3).add(4, "new").add(5, "new"))?;
/// assert_eq!(update.moved().len(), 1);
/// assert_eq!(tracker.community("new"), tracker.community(4));
/// # Ok::<(), gigaleiden::Error>(())
/// ```
pub struct Tracker {
    /// Of the user's options, only the objective, θ and the seed.
    options: Options,
    roster: Roster,
    levels: Levels,
    naming: Naming,
    history: History,
    /// The last batch that was not empty, by its fingerprint.
    last: Option<(u64, Update)>,
    /// Whether an update has failed half way.
    is_torn: bool,
}

#[derive(Clone, Copy, Default)]
struct History {
    /// The batches that have changed the graph.
    updates: u64,
    edges: u64,
    /// Since the levels were built: the changed edges and new nodes, and the weight of the changes in units.
    changes: u64,
    changed_weight: f64,
    /// Whether the graph is stored compressed.
    is_compressed: bool,
}

impl Tracker {
    /// Clusters the graph. The first communities are those of [`cluster`](crate::cluster), with the same ids.
    pub fn new(graph: Graph<'static>, options: &Options) -> Result<Self> {
        Ok(Self::start(graph, options, &())?.0)
    }

    /// Like [`new`](Self::new), with a hook for progress and cancellation. Also returns the result of the run.
    pub fn start(graph: Graph<'static>, options: &Options, monitor: &dyn Monitor) -> Result<(Self, Partition)> {
        Self::validate(options)?;
        graph.require_undirected("--state")?;
        let mut partition = cluster_unnumbered(&graph, &options.clone().levels(true), monitor)?;
        let history = History { edges: graph.edges(), is_compressed: graph.is_compressed(), ..History::default() };
        let (roster, levels) = (Roster::new(&graph), Levels::new(graph, &partition, options.objective)?);
        let ids = 0..partition.communities() as u32;
        let naming = Naming::new(&levels.tree, ids.clone().collect(), ids.end);
        let Options { objective, theta, seed, plan, .. } = *options;
        let options = Options { objective, theta, seed, plan, ..Options::new() };
        partition.levels.clear();
        Ok((Self { options, roster, levels, naming, history, last: None, is_torn: false }, partition))
    }

    /// Refuses the options that updates cannot keep to. [`new`](Self::new) does so too.
    pub fn validate(options: &Options) -> Result<()> {
        let refused = [
            ("--algorithm louvain", options.algorithm == Algorithm::Louvain),
            ("--fixed", options.fixed.is_some()),
            ("--node-weights", options.node_weights.is_some()),
            ("--max-size", options.max_size.is_some()),
            ("--min-size", options.min_size > 1),
            ("--levels", options.levels),
            ("--max-memory", options.budget.max_memory.is_some()),
        ];
        options.validate()?;
        options.objective.require_plain("--state")?;
        refused.into_iter().try_for_each(|(option, is_set)| {
            require(
                !is_set,
                format_args!("updates cannot keep to {option}; leave it out, or cluster each graph afresh"),
            )
        })
    }

    /// Applies a `batch`. If that cannot be done, as when it removes an edge that is not there, nothing changes.
    pub fn update(&mut self, batch: &Batch) -> Result<Update> {
        self.update_with(batch, &())
    }

    /// Like [`update`](Self::update). The `monitor` sees a [full pass](Update::is_renewal), and can cancel the update then.
    pub fn update_with(&mut self, batch: &Batch, monitor: &dyn Monitor) -> Result<Update> {
        self.require_whole()?;
        let edits = Edits::of(batch, &self.roster, &self.levels.rows[0])?;
        let history = self.history_after(&edits);
        let is_renewal = !edits.is_empty() && self.is_stale(&history);
        let renamed = match is_renewal {
            _ if edits.is_empty() => Renamed::default(),
            true => self.renew(&edits, history, monitor)?,
            false => self.repair(&edits, history)?,
        };
        let update = Update::new((edits.counts, is_renewal), renamed, &self.roster, &self.naming.labels)?;
        if !batch.is_empty() {
            self.last = Some((batch.fingerprint(), update.clone()));
        }
        self.is_torn = false;
        Ok(update)
    }

    /// The result of the last update, if that applied this `batch`. A job that cannot know whether it was killed before or
    /// after it saved the tracker asks this first. Empty batches do not count.
    pub fn already_applied(&self, batch: &Batch) -> Option<&Update> {
        self.last.as_ref().filter(|last| last.0 == batch.fingerprint()).map(|last| &last.1)
    }

    fn require_whole(&self) -> Result<()> {
        match self.is_torn {
            true => {
                Err(Error::Input("an update of this tracker has failed half way; load its saved state again".into()))
            }
            false => Ok(()),
        }
    }

    fn history_after(&self, edits: &Edits) -> History {
        let (UpdateCounts { added, removed, .. }, History { updates, edges, changes, changed_weight, .. }) =
            (edits.counts, self.history);
        let weight: f64 = edits.edges.iter().map(|edit| (edit.after - edit.before).abs()).sum();
        History {
            updates: updates + 1,
            edges: edges + added as u64 - removed as u64,
            changes: changes + (edits.edges.len() + edits.newcomers.len()) as u64,
            changed_weight: changed_weight + weight * self.levels.rows[0].scale,
            ..self.history
        }
    }

    /// Whether the overlay is large, or the price of modularity may be off, after that `history`.
    fn is_stale(&self, history: &History) -> bool {
        let share = self.options.plan.upkeep.renewal_share;
        history.changes as f64 > share * self.levels.rows[0].base.edges() as f64
            || history.changed_weight > share * (self.levels.priced_volume / 2) as f64
    }

    fn random(&self) -> Stream {
        Stream::new(self.options.seed).fork(u64::MAX - 1).fork(self.history.updates)
    }

    fn repair(&mut self, edits: &Edits, history: History) -> Result<Renamed> {
        (self.history, self.is_torn) = (history, true);
        edits.apply(&mut self.roster, &mut self.levels.rows[0]);
        let random = self.random();
        let movement = Repair::run(&mut self.levels, edits, &self.options, random)?;
        recover(|| self.levels.compact(&self.options.plan))?;
        self.naming.follow(&self.levels.tree, movement)
    }

    /// Builds the graph again, and runs one iteration from the communities as they are, or takes a fresh run.
    fn renew(&mut self, edits: &Edits, history: History, monitor: &dyn Monitor) -> Result<Renamed> {
        let (mut roster, mut rows) = (self.roster.clone(), self.levels.rows[0].clone());
        edits.apply(&mut roster, &mut rows);
        let listing = roster.list_all()?;
        let earlier: Vec<Option<u32>> =
            listing.nodes.iter().map(|&node| self.naming.labels.get(node as usize).copied()).collect();
        let graph = rows.renumbered(listing)?;
        let options = self.options.clone().levels(true).threads(rayon::current_num_threads());
        let warm = options.clone().iterations(Iterations::Count(1)).seed(self.random().bits());
        let mut partition = cluster_unnumbered(&graph, &warm.initial_where_known(&earlier), monitor)?;
        if let Some(lead) = options.plan.fresh_lead() {
            let (fresh, is_share) =
                (cluster_unnumbered(&graph, &options, monitor)?, options.objective.sizes_are_degrees());
            if fresh.quality() - partition.quality() > lead * if is_share { 1.0 } else { graph.total_weight() } {
                partition = fresh;
            }
        }
        let (roster, levels) = (Roster::new(&graph), Levels::new(graph, &partition, options.objective)?);
        let earlier = earlier.into_iter().map(|label| label.unwrap_or(NONE)).collect();
        let (naming, renamed) = Naming::carry_over(earlier, self.naming.next, &levels.tree)?;
        (self.roster, self.levels, self.naming, self.is_torn) = (roster, levels, naming, true);
        self.history = History { changes: 0, changed_weight: 0.0, ..history };
        Ok(renamed)
    }

    /// The number of nodes. One that loses all its edges stays, in a community of its own.
    pub fn nodes(&self) -> usize {
        self.roster.len()
    }

    /// The number of distinct pairs, self-loops included.
    pub fn edges(&self) -> u64 {
        self.history.edges
    }

    /// The number of communities.
    pub fn communities(&self) -> usize {
        self.levels.tree.communities
    }

    /// The number of batches that have changed the graph.
    pub fn updates(&self) -> u64 {
        self.history.updates
    }

    /// The quality function and its resolution.
    pub fn objective(&self) -> Objective {
        self.options.objective
    }

    /// The value of the objective for the graph and the communities as they stand.
    pub fn quality(&self) -> f64 {
        self.levels.quality()
    }

    /// The community of the node with this `id`.
    pub fn community<'a>(&self, id: impl Into<NodeId<'a>>) -> Option<u32> {
        self.naming.labels.get(self.roster.find(&Id::new(id.into()))? as usize).copied()
    }

    /// Each node with its community, in the order of the ids. That is the order of the nodes of [`graph`](Self::graph).
    pub fn partition(&self) -> impl ExactSizeIterator<Item = (NodeId<'_>, u32)> {
        let label = |node: u32| self.naming.labels.get(node as usize).map_or(NONE, |&label| label);
        self.roster.sorted().0.into_iter().map(move |node| (self.roster.id(node), label(node)))
    }

    /// The graph as it stands. Unless nothing has changed since the last full pass, this copies all edges.
    pub fn graph(&self) -> Result<Graph<'static>> {
        let rows = &self.levels.rows[0];
        if self.history.changes == 0 { Ok(rows.base.clone()) } else { rows.renumbered(self.roster.list_all()?) }
    }

    /// Writes the [`partition`](Self::partition) as [`io::write_partition`](crate::io::write_partition) does.
    pub fn write_partition(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        self.require_whole()?;
        let listing = self.roster.list_all()?;
        listing.table(&[("community", &listing.select(&self.naming.labels))]).write(path.as_ref())
    }

    /// Stores the tracker in a `folder`, as [`StateFolder::save`] does.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        StateFolder::create(folder)?.save(self)
    }

    /// The tracker that was stored in a `folder`. Any number of processes may load it at once.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        StateFolder::existing(folder.as_ref(), true)?.load()
    }
}

impl std::fmt::Debug for Tracker {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Tracker")
            .field("nodes", &self.nodes())
            .field("edges", &self.edges())
            .field("communities", &self.communities())
            .finish_non_exhaustive()
    }
}
