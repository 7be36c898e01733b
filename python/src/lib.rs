//! `gigaleiden._native`: the library's calls, on buffers and dictionaries. The Python package turns
//! its users' objects into those.

mod arrays;
mod arrow;
mod calls;
mod graph;
mod job;
mod partitions;
mod runs;
mod tracker;

// The `gigaleiden` command.
#[path = "../../tools/args.rs"]
mod args;
#[path = "../../tools/cli.rs"]
mod cli;
#[path = "../../tools/commands/mod.rs"]
mod commands;
#[path = "../../tools/console/mod.rs"]
mod console;
#[path = "../../tools/memory.rs"]
mod memory;
#[path = "../../tools/results.rs"]
mod results;

use pyo3::prelude::*;

/// Runs the program with these arguments, and returns its exit status.
#[pyfunction]
fn main(py: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| cli::run(arguments, || ()))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        arrays::{choose_columns, is_adjacency, name_ends, number_ids},
        arrow::{Stream, to_stream},
        calls::{check, cluster, compare, embed, predict_memory, sweep},
        graph::{Graph, convert},
        main,
        partitions::{Labels, changes, communities, contract, extract, write_annotated, write_columns},
        runs::{check_options, count_runs, make_run},
        tracker::Tracker,
    };

    #[pymodule_export]
    const SAMPLE_ROWS: usize = gigaleiden::io::arrays::SAMPLE_ROWS;
    #[pymodule_export]
    const SAMPLE_COLUMNS: usize = gigaleiden::io::arrays::SAMPLE_COLUMNS;
    #[pymodule_export]
    const HEADER_BYTES: usize = gigaleiden::io::arrays::HEADER_BYTES;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const BUILD: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("GIGALEIDEN_SOURCES"));
}
