//! The inner loops of the engine, behind safe interfaces: lookups, tallies and scans over decoded rows.
//! Every instruction set gives the same results in the same order.

mod additions;
mod arcs;
mod bits;
mod isa;
mod keep;
mod lists;
mod lookup;
mod portable;
mod table;
mod tally;
mod vector;

pub(crate) use {
    additions::Additions,
    arcs::Arcs,
    bits::{each_where, set_bits},
    isa::{Isa, Score, specialised},
    keep::Keep,
    lookup::{Lookup, Overlay, gather_shared},
    tally::{NO_LABEL, Tally},
    vector::{Best, SideBySide},
};
