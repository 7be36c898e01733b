//! Tables of edges whose cells have types: what Parquet files share with batches in memory.

mod cell;
mod edges;
mod stream;

pub use cell::Cell;
pub(super) use edges::{Model, null_problem};
pub use stream::Rows;
pub(super) use stream::read_stream;

/// The rows that a thread reads before it hands their edges over.
pub(super) const BATCH_ROWS: usize = 1 << 16;
