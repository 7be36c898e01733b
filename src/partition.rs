//! The result of a clustering run.

use crate::runtime::Buffer;
use std::time::Duration;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stopped {
    /// It made the iterations that were asked for, and the last one changed the partition.
    Iterations,
    /// The last iteration changed nothing, so the guarantees of a stable iteration hold.
    Stable,
    /// The monitor cancelled it, and [`Options::keep_partial`](crate::Options::keep_partial) was set.
    Interrupted,
}

/// Where the time of a run went.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Timings {
    /// The whole run, allocation included.
    pub total: Duration,
    /// Local moving.
    pub moving: Duration,
    /// Grouping nodes by community, and refinement.
    pub refinement: Duration,
    /// Building the coarse graphs.
    pub aggregation: Duration,
    /// The part of `total` outside parallel regions, which more threads cannot shorten.
    pub serial: Duration,
}

/// A community for each node. Communities are numbered from 0, largest first, ties by first node.
pub struct Partition {
    pub(crate) labels: Buffer<u32>,
    pub(crate) sizes: Buffer<u32>,
    pub(crate) quality: f64,
    pub(crate) iterations: usize,
    pub(crate) stopped: Stopped,
    pub(crate) timings: Timings,
    pub(crate) levels: Vec<Vec<u32>>,
    pub(crate) resumed_after: usize,
}

impl Partition {
    pub(crate) fn new(
        labels: Buffer<u32>,
        sizes: Buffer<u32>,
        quality: f64,
        iterations: usize,
        stopped: Stopped,
    ) -> Self {
        Self {
            labels,
            sizes,
            quality,
            iterations,
            stopped,
            timings: Timings::default(),
            levels: Vec::new(),
            resumed_after: 0,
        }
    }

    /// The community of each node.
    pub fn labels(&self) -> &[u32] {
        &self.labels
    }

    /// The number of communities.
    pub fn communities(&self) -> usize {
        self.sizes.len()
    }

    /// The number of nodes in each community.
    pub fn sizes(&self) -> &[u32] {
        &self.sizes
    }

    /// The value of the objective for these labels.
    pub fn quality(&self) -> f64 {
        self.quality
    }

    /// The number of iterations made.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Why the run ended.
    pub fn stopped(&self) -> Stopped {
        self.stopped
    }

    /// With [`Options::levels`](crate::Options::levels): the cluster of each node at each aggregation
    /// level of the last iteration, finest first. Each level nests in the next, and the last in the labels.
    pub fn levels(&self) -> &[Vec<u32>] {
        &self.levels
    }

    /// The iterations that a checkpoint spared this run.
    pub fn resumed_after(&self) -> usize {
        self.resumed_after
    }

    /// Where the time went.
    pub fn timings(&self) -> &Timings {
        &self.timings
    }
}

impl std::fmt::Debug for Partition {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Partition")
            .field("nodes", &self.labels.len())
            .field("communities", &self.communities())
            .field("quality", &self.quality)
            .finish_non_exhaustive()
    }
}
