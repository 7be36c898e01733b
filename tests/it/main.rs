//! Tests of the public API and of the real program, by topic.
#![cfg(feature = "cli")]

mod algorithm;
mod batch;
mod csr_file;
mod edge_lists;
mod formats;
mod generators;
mod guesses;
mod kinds;
mod layers;
mod memory;
mod mutations;
mod names;
mod papers;
mod parts;
mod plain_lists;
mod program;
mod real_graphs;
mod report;
mod reseal;
mod results;
mod steering;
mod support;
mod tables;
mod text_formats;
mod updates;
