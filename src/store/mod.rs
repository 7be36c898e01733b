//! Rows as bytes: compressed, on disk, and read back in planned scans. Nothing here knows what a graph is.
//!
//! A [`Shelf`] is rows in a file, with their [`Index`] in memory. A [`Window`] holds some of them. [`Waves`] plans
//! the windows for a long list of nodes.

mod deal;
mod disk;
pub(crate) mod gaps;
mod offsets;
mod shelf;
mod slots;
mod waves;
mod window;

pub(crate) use disk::{Disk, PIECE, Traffic};
pub(crate) use offsets::{Index, Offsets, OffsetsBuilder};
pub(crate) use shelf::{Column, Shelf};
pub(crate) use slots::Slots;
pub(crate) use waves::Waves;
pub(crate) use window::Window;
