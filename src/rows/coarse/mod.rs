//! A coarse graph, and how many tasks write one at once.
//!
//! An arc is one [word](Packed). A weight that does not fit is spread over several arcs to the same
//! target. That is rare, as fewer nodes leave more bits.

mod ordered;
mod packing;
mod placed;
mod trimmed;

pub(crate) use ordered::Spill;

use super::slices::{Plain, Slices};
use super::stored::Packed;
use super::{List, Rows, Span};
use crate::Result;
use crate::runtime::{Buffer, Team};
use crate::simd::{Sum, Vectors};
use ordered::Ordered;
use packing::Packing;
use placed::Placed;

/// A coarse graph in memory.
struct Coarse<S> {
    /// Where each row begins and, from `ends_from` on, where each ends.
    bounds: Buffer<u64>,
    ends_from: usize,
    words: Buffer<Packed<S>>,
    packing: Packing<S>,
}

impl<S: Sum> Plain for Coarse<S> {
    type Item = Packed<S>;

    #[inline(always)]
    fn slices(&self) -> Slices<'_, Packed<S>> {
        let Self { bounds, ends_from, words, packing } = self;
        let (Packing { nodes, coding, vectors, .. }, ends) = (*packing, &bounds[*ends_from..]);
        Slices {
            nodes,
            arcs: words.len(),
            slots: None,
            begins: &bounds[..nodes],
            ends,
            targets: &[],
            items: words,
            coding,
            vectors,
        }
    }
}

/// Lets many tasks add rows to a coarse graph at once.
pub(crate) struct CoarseWriter<'a, S>(Place<'a, S>);

enum Place<'a, S> {
    Placed(Placed<'a, S>),
    Ordered(&'a Ordered<'a, S>),
}

/// `fill` must add the row of each of the `nodes`, with up to `most_entries` entries and `most_weight` together. With a
/// `spill`, the graph goes to disk if it outgrows that.
pub(crate) fn build_coarse<S: Sum>(
    team: &Team,
    vectors: Vectors,
    nodes: usize,
    (most_entries, most_weight): (usize, u64),
    spill: Option<Spill>,
    fill: impl FnOnce(&CoarseWriter<S>) -> Result<()>,
) -> Result<Box<dyn Rows<S>>> {
    let packing = Packing::<S>::new(nodes, vectors);
    let most_arcs = packing.most_arcs(most_entries, most_weight);
    match spill.filter(|spill| 16 * nodes + size_of::<S>() * most_arcs > spill.room) {
        None => {
            Ok(Box::new(Placed::build(team, packing, most_arcs, |placed| fill(&CoarseWriter(Place::Placed(placed))))?))
        }
        Some(spill) => {
            let ordered = Ordered::new(team, packing, spill);
            fill(&CoarseWriter(Place::Ordered(&ordered)))?;
            ordered.finish(team)
        }
    }
}

impl<S: Sum> CoarseWriter<'_, S> {
    /// Adds the rows of the nodes from `first` on, which have `degrees` of the `entries` each.
    #[inline(always)]
    pub fn add(&self, first: usize, degrees: &[u32], entries: Span<S>) {
        match &self.0 {
            _ if degrees.is_empty() => {}
            Place::Placed(placed) => placed.add(first, degrees, entries),
            Place::Ordered(ordered) => ordered.add(first, degrees, entries),
        }
    }

    /// Adds the row of each of the `nodes` from its pieces, which the whole team writes.
    pub fn add_in_pieces(&self, team: &Team, nodes: &[usize], rows: &[Vec<List<S>>]) {
        match &self.0 {
            Place::Placed(placed) => placed.add_in_pieces(team, nodes, rows),
            Place::Ordered(ordered) => ordered.add_in_pieces(team, nodes, rows),
        }
    }

    /// Whether added rows wait in memory of their own until a [`flush`](Self::flush).
    pub fn needs_flushes(&self) -> bool {
        matches!(self.0, Place::Ordered(_))
    }

    /// The rows so far must be those of the first nodes, with none missing.
    pub fn flush(&self) -> Result<()> {
        if let Place::Ordered(ordered) = &self.0 { ordered.flush() } else { Ok(()) }
    }
}
