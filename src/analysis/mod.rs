//! Scores and checks for any partition. [`check`] and [`quality`] share no kernel with the
//! engine, and work in `f64` on the graph's own weights, so they are a second opinion on it.
//!
//! Labels may have any values. Parallel work runs on the current rayon pool.

mod audit;
mod check;
mod overview;

pub use crate::score::{Agreement, compare, match_ids, quality};
pub use audit::{Audit, BadlyConnected, audit};
pub use check::{Check, check, check_weighted};
pub use overview::{Community, Overview, overview};
