//! Leiden community detection for graphs with billions of edges on one machine: parallel, with the
//! paper's guarantees intact, and with the same answer on any number of threads.
//!
//! ```
//! use gigaleiden::{Graph, Objective, Options, analysis, cluster};
//!
//! // Two triangles joined by one edge.
//! let graph = Graph::from_edges(6, [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (2, 3)])?;
//! let partition = cluster(&graph, &Options::new().seed(1))?;
//! assert_eq!(partition.labels(), [0, 0, 0, 1, 1, 1]);
//!
//! let check = analysis::check(&graph, partition.labels(), Objective::default())?;
//! assert_eq!(check.disconnected, 0);
//! assert!((check.modularity - 5.0 / 14.0).abs() < 1e-12);
//! # Ok::<(), gigaleiden::Error>(())
//! ```
//!
//! A [`Graph`] is opened from a `.csr` file, read from another format by [`io::read`], built from
//! edges, borrowed from slices, or made by a model in [`generate`]. [`cluster`] takes its number of
//! threads from the [`Options`]; everything else runs on the current rayon pool. A [`Tracker`] keeps a
//! clustering up to date as its graph changes.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

pub mod analysis;
mod bisect;
mod embedding;
mod error;
pub mod generate;
mod graph;
pub mod io;
mod kernel;
mod leiden;
mod model;
mod monitor;
mod options;
mod partition;
mod plan;
mod rows;
mod runtime;
mod score;
mod search;
mod simd;
mod store;
mod tracker;

pub use bisect::{BisectOptions, Bisection, bisect};
pub use embedding::{Embedding, embed};
pub use error::{Error, Result};
pub use graph::{Graph, GraphKind, MAX_NODES, NodeId, Summary, Weights};
pub use leiden::{Memory, ProjectedStep, Projection, memory, project};
pub use model::Objective;
pub use monitor::{Monitor, Phase, Progress};
pub use options::{Algorithm, Iterations, Options};
pub use partition::{Partition, Stopped, Timings};
pub use runtime::useful_threads;
#[doc(hidden)]
pub use search::spread;
pub use search::{Hierarchy, SweepStep, cluster, cluster_into, cluster_with, split_above, sweep};
pub use tracker::{Batch, Move, StateFolder, Tracker, Update, UpdateCounts};
