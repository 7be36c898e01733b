//! A coarse graph that may not fit in memory. Its rows are put in node order, so that a block of them is one read, and
//! they move to a spill file once they outgrow their room.

use super::Coarse;
use super::packing::Packing;
use super::trimmed::{Trimmed, trim};
use crate::Result;
use crate::rows::shelved::Shelved;
use crate::rows::stored::Packed;
use crate::rows::{List, Rows, Span};
use crate::runtime::{Budget, Buffer, Team};
use crate::simd::Sum;
use crate::store::{Column, Disk, Index, OffsetsBuilder, Shelf, Traffic};
use bytemuck::{cast_slice, cast_slice_mut, zeroed_vec};
use parking_lot::Mutex;
use std::sync::{Arc, OnceLock};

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
    /// The arcs of each row, and its bytes in a file.
    lengths: Vec<(u64, u64)>,
    /// Its whole words or, once the graph is on disk, their [trimmed](trim) bytes.
    words: Vec<Packed<S>>,
    trimmed: Vec<u8>,
}

pub(super) struct Ordered<'a, S> {
    packing: Packing<S>,
    spill: Spill<'a>,
    waiting: Mutex<Vec<Piece<S>>>,
    done: Mutex<Done<S>>,
    file: OnceLock<Disk>,
}

struct Done<S> {
    arcs: OffsetsBuilder,
    bytes: OffsetsBuilder,
    /// The bytes so far, which are in `words` until there is a file for them.
    len: usize,
    words: Buffer<Packed<S>>,
}

impl<'a, S: Sum> Ordered<'a, S> {
    pub fn new(team: &Team, packing: Packing<S>, spill: Spill<'a>) -> Self {
        let [arcs, bytes] = [(); 2].map(|()| OffsetsBuilder::new(packing.nodes, |len| team.buffer(len)));
        let words = team.buffer(spill.room.saturating_sub(8 * packing.nodes) / size_of::<S>());
        let done = Mutex::new(Done { arcs, bytes, len: 0, words });
        Self { packing, spill, waiting: Mutex::default(), done, file: OnceLock::new() }
    }

    #[inline(always)]
    pub fn add(&self, first: usize, degrees: &[u32], entries: Span<S>) {
        let mut words = zeroed_vec(self.packing.arcs_for(entries.sums()));
        self.packing.write(entries, &mut words);
        self.add_words(first, self.packing.lengths(degrees, entries.sums(), words.len()), words);
    }

    pub fn add_in_pieces(&self, team: &Team, nodes: &[usize], rows: &[Vec<List<S>>]) {
        for (&node, pieces) in nodes.iter().zip(rows.chunks(1)) {
            let mut row = None;
            let lengths = self.packing.write_pieces(team, pieces, |arcs| row.insert(zeroed_vec(arcs)));
            self.add_words(node, lengths.into_iter(), row.unwrap_or_default());
        }
    }

    #[inline(always)]
    fn add_words(&self, first: usize, arcs: impl Iterator<Item = u64>, words: Vec<Packed<S>>) {
        let piece = if self.file.get().is_some() {
            let (mut rest, mut trimmed) = (&words[..], Vec::with_capacity(size_of_val(&words[..]) + 8));
            let mut trim = |arcs: u64| trim(rest.split_off(..arcs as usize).unwrap_or_default(), &mut trimmed) as u64;
            Piece { first, lengths: arcs.map(|arcs| (arcs, trim(arcs))).collect(), words: Vec::new(), trimmed }
        } else {
            let lengths = arcs.map(|arcs| (arcs, arcs * size_of::<S>() as u64)).collect();
            Piece { first, lengths, words, trimmed: Vec::new() }
        };
        self.waiting.lock().push(piece);
    }

    pub fn flush(&self) -> Result<()> {
        let (mut pieces, done) = (std::mem::take(&mut *self.waiting.lock()), &mut *self.done.lock());
        pieces.sort_unstable_by_key(|piece| piece.first);
        let words = done.len / size_of::<S>() + pieces.iter().map(|piece| piece.words.len()).sum::<usize>();
        // Without room even for its bounds, a graph goes to disk whether or not it has arcs.
        if self.file.get().is_none() && words >= done.words.len() {
            let file = Disk::temporary(self.spill.budget, self.spill.traffic)?;
            self.file.get_or_init(|| file).write(0, &cast_slice(&std::mem::take(&mut done.words))[..done.len])?;
        }
        for Piece { lengths, words, trimmed, .. } in pieces {
            for (arcs, bytes) in lengths {
                done.arcs.push(arcs);
                done.bytes.push(bytes);
            }
            let bytes = if words.is_empty() { &trimmed } else { cast_slice(&words) };
            match self.file.get() {
                Some(file) => file.write(done.len as u64, bytes)?,
                None => cast_slice_mut(&mut done.words)[done.len..][..bytes.len()].copy_from_slice(bytes),
            }
            done.len += bytes.len();
        }
        Ok(())
    }

    pub fn finish(self, team: &Team) -> Result<Box<dyn Rows<S>>> {
        self.flush()?;
        let (Done { arcs, bytes, words, .. }, packing) = (self.done.into_inner(), self.packing);
        let arcs = arcs.finish();
        let Some(file) = self.file.into_inner() else {
            let words = words.truncated(arcs.total());
            let bounds = team.tabulate(packing.nodes + 1, |node| arcs.of(node as u32).start as u64);
            return Ok(Box::new(Coarse { bounds, ends_from: 1, words, packing }));
        };
        let layout = Trimmed { nodes: packing.nodes, arcs: arcs.total(), coding: packing.coding };
        let (index, columns) =
            (Index { arcs, bytes: Some(bytes.finish()) }, [Column { start: 0, width: 1 }, Column::default()]);
        Ok(Box::new(Shelved::new(Shelf::new(Arc::new(file), Arc::new(index), columns), Box::new(layout))))
    }
}
