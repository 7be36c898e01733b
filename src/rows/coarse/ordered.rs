//! A coarse graph that may not fit in memory. Its rows are put in node order, so that a block of them is one read, and
//! they move to a spill file once they outgrow their room.

use super::Coarse;
use super::packing::Packing;
use crate::Result;
use crate::rows::shelved::{Layout, Shelved};
use crate::rows::slices::Slices;
use crate::rows::stored::Packed;
use crate::rows::{List, Rows, Span};
use crate::runtime::{Budget, Buffer, Team};
use crate::simd::Sum;
use crate::store::{Column, Disk, Index, OffsetsBuilder, Shelf, Traffic, Window};
use bytemuck::{cast_slice, zeroed_vec};
use parking_lot::Mutex;
use std::sync::Arc;

/// The bytes that a coarse graph may take in memory, and where it goes beyond them.
#[derive(Clone, Copy)]
pub(crate) struct Spill<'a> {
    pub room: usize,
    pub budget: &'a Budget,
    pub traffic: &'a Arc<Traffic>,
}

/// The rows of consecutive nodes.
struct Piece<S> {
    first: usize,
    lengths: Vec<u64>,
    words: Vec<Packed<S>>,
}

pub(super) struct Ordered<'a, S> {
    packing: Packing<S>,
    spill: Spill<'a>,
    waiting: Mutex<Vec<Piece<S>>>,
    done: Mutex<Done<S>>,
}

struct Done<S> {
    offsets: OffsetsBuilder,
    arcs: usize,
    /// The words, until there is a file for them.
    words: Buffer<Packed<S>>,
    file: Option<Disk>,
}

impl<'a, S: Sum> Ordered<'a, S> {
    pub fn new(team: &Team, packing: Packing<S>, spill: Spill<'a>) -> Self {
        let offsets = OffsetsBuilder::new(packing.nodes, |len| team.buffer(len));
        let words = team.buffer(spill.room.saturating_sub(8 * packing.nodes) / size_of::<S>());
        Self {
            packing,
            spill,
            waiting: Mutex::default(),
            done: Mutex::new(Done { offsets, arcs: 0, words, file: None }),
        }
    }

    #[inline(always)]
    pub fn add(&self, first: usize, degrees: &[u32], entries: Span<S>) {
        let mut words = zeroed_vec(self.packing.arcs_for(entries.sums()));
        self.packing.write(entries, &mut words);
        let lengths = self.packing.lengths(degrees, entries.sums(), words.len()).collect();
        self.waiting.lock().push(Piece { first, lengths, words });
    }

    pub fn add_in_pieces(&self, team: &Team, node: usize, pieces: &[List<S>]) {
        let mut row = None;
        self.packing.write_pieces(team, pieces, |arcs| row.insert(zeroed_vec(arcs)));
        self.waiting.lock().extend(row.map(|words| Piece { first: node, lengths: vec![words.len() as u64], words }));
    }

    pub fn flush(&self) -> Result<()> {
        let (mut pieces, done) = (std::mem::take(&mut *self.waiting.lock()), &mut *self.done.lock());
        pieces.sort_unstable_by_key(|piece| piece.first);
        pieces.iter().flat_map(|piece| &piece.lengths).for_each(|&length| done.offsets.push(length));
        let arcs = done.arcs + pieces.iter().map(|piece| piece.words.len()).sum::<usize>();
        // Without room even for its bounds, a graph goes to disk whether or not it has arcs.
        if done.file.is_none() && arcs >= done.words.len() {
            let file = done.file.insert(Disk::temporary(self.spill.budget, self.spill.traffic)?);
            file.write(0, cast_slice(&std::mem::take(&mut done.words)[..done.arcs]))?;
        }
        for Piece { words, .. } in pieces {
            match &done.file {
                Some(file) => file.write((done.arcs * size_of::<S>()) as u64, cast_slice(&words))?,
                None => done.words[done.arcs..][..words.len()].copy_from_slice(&words),
            }
            done.arcs += words.len();
        }
        Ok(())
    }

    pub fn finish(self, team: &Team) -> Result<Box<dyn Rows<S>>> {
        self.flush()?;
        let (Done { offsets, arcs, words, file }, packing) = (self.done.into_inner(), self.packing);
        let offsets = offsets.finish();
        let Some(file) = file else {
            let words = words.truncated(arcs);
            let bounds = team.tabulate(packing.nodes + 1, |node| offsets.of(node as u32).start as u64);
            return Ok(Box::new(Coarse { bounds, ends_from: 1, words, packing }));
        };
        let columns = [Column { start: 0, width: size_of::<S>() }, Column::default()];
        let shelf = Shelf::new(Arc::new(file), Arc::new(Index { arcs: offsets, bytes: None }), columns);
        Ok(Box::new(Shelved::new(shelf, Box::new(Spilled { packing, arcs }))))
    }
}

struct Spilled<S> {
    packing: Packing<S>,
    arcs: usize,
}

impl<S: Sum> Layout<S> for Spilled<S> {
    fn rows<'w>(&'w self, window: &'w Window) -> Box<dyn Rows<S> + 'w> {
        let starts = window.arc_starts();
        let rows = self.packing.slices(&starts[..starts.len() - 1], &starts[1..], window.items(0));
        Box::new(Slices { slots: Some(&window.slots), arcs: self.arcs, ..rows })
    }
}
