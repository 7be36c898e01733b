//! What is maximised. Every objective takes one form here: each node has a size, a community's volume is
//! the sum of its sizes, and the quality is the weight inside communities less a price for their squared volumes.

#![forbid(unsafe_code)]

mod gain;
mod objective;
mod scale;

pub(crate) use gain::{Change, Gain, Prices, Totals};
pub use objective::Objective;
pub(crate) use scale::Model;
