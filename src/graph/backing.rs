//! The file of a mapped graph, and the choice between using its mapping and reading it on purpose.

use super::reader::Reader;
use super::validate::{check_ends, check_order};
use super::{Graph, Storage, Stored};
use crate::runtime::{Budget, Buffer, Room, pool_threads};
use crate::store::{Column, Disk, Index, Offsets, OffsetsBuilder, Shelf};
use crate::{Error, Result};
use bytemuck::cast_slice_mut;
use memmap2::Mmap;
use std::sync::{Arc, OnceLock};

/// What a thread holds while it scans rows, unless one is longer than that.
const SCAN_BYTES: usize = 3 << 20;

pub(crate) struct Backing {
    pub map: Arc<Mmap>,
    pub disk: Arc<Disk>,
    /// The offsets of a plain file in less memory, once it has been read from disk.
    index: OnceLock<Arc<Index>>,
}

impl Backing {
    pub fn new(map: Mmap, disk: Disk) -> Self {
        Self { map: Arc::new(map), disk: Arc::new(disk), index: OnceLock::new() }
    }

    /// For a second graph in the same file.
    pub fn shared(&self) -> Self {
        Self { map: self.map.clone(), disk: self.disk.clone(), index: OnceLock::new() }
    }

    /// Takes the mapped pages out of the resident size. They come back as they are used.
    pub fn release(&self) {
        #[cfg(unix)]
        // SAFETY: the mapping is shared and read-only, so its content stays the same.
        let _ = unsafe { self.map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
    }

    /// Whether a file of which nothing is resident yet can be checked through its mapping.
    pub fn fits(&self, nodes: usize, budget: &Budget) -> bool {
        let scans = rayon::current_num_threads().min(self.map.len() >> 20) * SCAN_BYTES;
        budget.has_room(self.map.len() + 2 * Offsets::bytes_for(nodes, 0) + scans)
    }

    /// Where some `items` of the mapping lie in the file.
    pub fn position<T>(&self, items: &[T]) -> u64 {
        (items.as_ptr().addr() - self.map.as_ptr().addr()) as u64
    }

    fn column<T>(&self, items: &[T], width: usize) -> Column {
        Column { start: self.position(items), width }
    }

    fn plain_index(&self, offsets: &[u64], arcs: usize) -> Result<Arc<Index>> {
        const PIECE: usize = 1 << 17;
        if let Some(index) = self.index.get() {
            return Ok(index.clone());
        }
        let (nodes, start) = (offsets.len() - 1, self.position(offsets));
        let (mut builder, mut piece) = (OffsetsBuilder::new(nodes, Buffer::zeroed), Vec::new());
        for first in (0..nodes.max(1)).step_by(PIECE) {
            piece.resize(PIECE.min(nodes - first) + 1, 0u64);
            self.disk.read(start + 8 * first as u64, cast_slice_mut(&mut piece))?;
            check_ends(&piece, first, nodes, arcs).and(check_order(&piece, first, arcs)).map_err(Error::Input)?;
            piece.windows(2).for_each(|ends| builder.push(ends[1] - ends[0]));
        }
        Ok(self.index.get_or_init(|| Arc::new(Index { arcs: builder.finish(), bytes: None })).clone())
    }
}

impl Graph<'_> {
    /// The bytes of the rows and their offsets that are resident only while they are used through the mapping. Here and
    /// below, negative rows count too.
    pub(crate) fn mapped_bytes(&self) -> usize {
        self.negative().map_or(0, Graph::mapped_bytes)
            + match &self.storage {
                _ if self.backing.is_none() => 0,
                Storage::Plain { offsets, targets, weights } => {
                    8 * offsets.len() + targets.len() * if matches!(weights, Stored::None) { 4 } else { 12 }
                }
                Storage::Compressed(rows) => {
                    rows.rows.len() + rows.weights.as_ref().map_or(0, |weights| weights.1.len())
                }
            }
    }

    /// The same for the ids. A job is charged for them, as its results are written with them.
    pub(crate) fn id_bytes(&self) -> usize {
        if self.backing.is_some() { self.ids.bytes() } else { 0 }
    }

    /// The least memory for the rows of one wave. With less, the waves would be too many.
    pub(crate) fn least_window(&self) -> usize {
        (1 << 20) + self.nodes()
    }

    /// What it takes to read the rows from disk: an index, the smallest window, and the longest row.
    pub(crate) fn shelf_bytes(&self) -> usize {
        let lacks_index = !self.is_compressed() && self.backing.as_ref().is_some_and(|file| file.index.get().is_none());
        let index = if lacks_index { Offsets::bytes_for(self.nodes(), self.arcs()) } else { 0 };
        index + self.least_window() + 12 * self.summary.max_degree + self.negative().map_or(0, Graph::shelf_bytes)
    }

    /// What the threads of the current rayon pool hold while they scan short rows. The allocator may keep it.
    pub(crate) fn scan_bytes(&self) -> usize {
        pool_threads(self.arcs()).min(self.arcs() >> 18) * SCAN_BYTES
    }

    /// What is left of the `budget` without the mapped pages.
    pub(crate) fn room(&self, budget: &Budget) -> Room {
        let second = self.structure().and_then(|structure| structure.second.backing.as_ref());
        self.backing.iter().chain(second).for_each(|file| file.release());
        budget.room()
    }

    /// Whether the mapped pages fit in the `budget`, and so many `bytes` beside them.
    pub(crate) fn fits(&self, budget: &Budget, bytes: usize) -> bool {
        let bytes = bytes + self.mapped_bytes() + self.id_bytes();
        budget.has_room(bytes) || (budget.most_rows.is_none() && bytes <= self.room(budget).planned)
    }

    /// Refuses an `option` that uses the rows in any order, and up to that many `bytes` beside them, unless all fits.
    /// Most graphs need far less than the most, so that is held against a bound only if the user has set it.
    pub(crate) fn hold(&self, budget: &Budget, option: &str, bytes: usize) -> Result<()> {
        let bytes = if budget.max_memory.is_some() { bytes } else { 0 };
        if self.fits(budget, bytes) {
            return Ok(());
        }
        let job = format!("{option} cannot work from disk, and with all in memory it");
        self.room(budget).require(&job, bytes + self.mapped_bytes() + self.id_bytes())
    }

    /// The rows for a `job` that scans them on the current rayon pool, and has `tables` of that many bytes.
    pub(crate) fn reader(&self, job: &str, tables: usize) -> Result<Reader<'_>> {
        let scans = self.scan_bytes() + 24 * self.summary.max_degree;
        if self.fits(&self.budget, tables + scans) {
            return Ok(self.in_memory());
        }
        let (room, tables) = (self.room(&self.budget), tables + scans + self.id_bytes());
        if !self.is_smaller_on_disk(&self.budget) {
            return room.require(job, tables + self.mapped_bytes()).map(|()| self.in_memory());
        }
        room.require(job, tables + self.shelf_bytes())?;
        let spare = room.planned.saturating_sub(tables + self.shelf_bytes());
        self.on_disk(self.budget.most_rows.unwrap_or(self.least_window() + spare / 2))
    }

    pub(crate) fn is_smaller_on_disk(&self, budget: &Budget) -> bool {
        self.backing.is_some() && (budget.most_rows.is_some() || self.shelf_bytes() < self.mapped_bytes())
    }

    pub(crate) fn in_memory(&self) -> Reader<'_> {
        Reader { graph: self, shelf: None, window: 0 }
    }

    /// The rows from the file, if there is one, in waves of at most `window` bytes.
    pub(crate) fn on_disk(&self, window: usize) -> Result<Reader<'_>> {
        let Some(file) = &self.backing else { return Ok(self.in_memory()) };
        let (index, rows, weights) = match &self.storage {
            Storage::Plain { offsets, targets, weights } => {
                let weights = if let Stored::F64(weights) = weights { Some(file.column(weights, 8)) } else { None };
                (file.plain_index(offsets, targets.len())?, file.column(targets, 4), weights)
            }
            Storage::Compressed(rows) => {
                let weights = rows.weights.as_ref().map(|(form, codes)| file.column(codes, form.width()));
                (rows.index.clone(), file.column(&rows.rows, 1), weights)
            }
        };
        let shelf = Shelf::new(file.disk.clone(), index, [rows, weights.unwrap_or_default()]);
        Ok(Reader { graph: self, shelf: Some(shelf), window })
    }
}
