//! Reading and writing graphs and partitions. Parallel work runs on the current rayon pool.
//!
//! ```no_run
//! use gigaleiden::{Options, io};
//!
//! let (graph, report) = io::read(&["edges.csv"], &io::ReadOptions::new(), &())?;
//! eprintln!("{report}");
//! let partition = gigaleiden::cluster(&graph, &Options::new())?;
//! io::write_partition(&graph, partition.labels(), "communities.tsv")?;
//! # Ok::<(), gigaleiden::Error>(())
//! ```

mod adjacency;
#[doc(hidden)]
pub mod arrays;
mod columns;
mod csr;
mod dense;
mod detect;
mod dimacs;
mod document;
mod edge_list;
mod export;
mod foreign;
mod input;
mod ligra;
mod load;
mod loader;
mod lock;
mod matrix;
mod matrix_market;
mod metis;
mod names;
mod npy;
#[cfg(feature = "npz")]
mod npz;
mod options;
mod output;
mod pajek;
#[cfg(feature = "parquet")]
mod parquet;
mod report;
mod source;
mod structured;
mod table;
mod text;
mod typed;
mod unfinished;
#[cfg(feature = "webgraph")]
mod webgraph;

pub use crate::graph::build::Duplicates;
pub use export::{Annotated, write_compressed, write_graph};
pub use load::{convert, read};
pub use options::{Format, ReadOptions};
pub use output::{check_output, write_file};
pub use report::Report;
pub use table::{
    NONE, NodeLabels, csv_cell, read_labels, read_node_weights, read_partition, read_partition_pair, read_partitions,
    write_changes, write_columns, write_communities, write_embedding, write_partition, write_table,
};
pub use unfinished::discard_unfinished_files;

pub(crate) use csr::HEADER_BYTES;
pub(crate) use export::{RowSource, beside, first_id, write_rows};
pub(crate) use lock::FolderLock;
pub(crate) use structured::remap;
pub(crate) use table::{Column, Table};
