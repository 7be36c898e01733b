//! What is maximised. Every objective takes one form here: each node has a size, a community's volume is
//! the sum of its sizes, and the quality is the weight inside communities less a price for their squared volumes.
//! With direction, signs, sides or layers, a size has several [facets].

#![forbid(unsafe_code)]

mod facets;
mod gain;
mod null;
mod objective;
mod scale;
mod shares;
mod sides;
mod surprise;

pub(crate) use facets::{Form, SharedVolumes, Volume, Volumes};
pub(crate) use gain::{Change, Gain, Prices, Totals};
pub(crate) use null::{NullModel, degree};
pub use objective::Objective;
pub(crate) use scale::Model;
pub(crate) use surprise::Surprise;
