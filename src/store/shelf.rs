//! Rows that lie in a file, in node order.

use super::{Disk, Index, Offsets, PIECE, Window};
use crate::Result;
use crate::runtime::cut_by_weight;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// One read passes over a gap of up to this many bytes, which costs about as much as another read.
pub(super) const GAP: usize = 64 << 10;

/// A section of the file that has an item for each arc, or for each byte of a compressed row.
#[derive(Clone, Copy, Default)]
pub(crate) struct Column {
    pub start: u64,
    /// The bytes of an item. It is 0 where the file has no such section.
    pub width: usize,
}

#[derive(Clone)]
pub(crate) struct Shelf {
    pub(super) disk: Arc<Disk>,
    pub index: Arc<Index>,
    /// The rows themselves, and any weights that lie apart from them.
    pub(super) columns: [Column; 2],
    all_pieces: OnceLock<Vec<Range<u32>>>,
}

impl Shelf {
    pub fn new(disk: Arc<Disk>, index: Arc<Index>, columns: [Column; 2]) -> Self {
        Self { disk, index, columns, all_pieces: OnceLock::new() }
    }

    pub fn nodes(&self) -> usize {
        self.index.arcs.nodes()
    }

    /// What the items of a column are: 0 for arcs, and 1 for bytes.
    #[inline(always)]
    pub(super) fn measure(&self, column: usize) -> usize {
        usize::from(column == 0 && self.index.bytes.is_some())
    }

    #[inline(always)]
    fn offsets(&self, column: usize) -> &Offsets {
        self.index.bytes.as_ref().filter(|_| self.measure(column) == 1).unwrap_or(&self.index.arcs)
    }

    /// Where the rows of the `nodes` lie in a column, in bytes from its start.
    #[inline(always)]
    pub(super) fn extent(&self, column: usize, nodes: &Range<u32>) -> Range<usize> {
        let width = self.columns[column].width;
        let items = if width == 0 { 0..0 } else { self.offsets(column).of_run(nodes) };
        items.start * width..items.end * width
    }

    /// The bytes that the rows of the `nodes` have in the file.
    #[inline(always)]
    pub(super) fn bytes(&self, nodes: &Range<u32>) -> usize {
        self.extent(0, nodes).len() + self.extent(1, nodes).len()
    }

    /// The memory that the rows of the `nodes` take in a window.
    pub fn cost(&self, nodes: &[u32]) -> usize {
        let (mut lengths, mut bytes) = ([0; 256], 8 * self.index.all().count() * nodes.len());
        for (column, nodes) in nodes.chunks(lengths.len()).flat_map(|nodes| [(0, nodes), (1, nodes)]) {
            if self.columns[column].width > 0 {
                self.offsets(column).lengths(nodes, &mut lengths);
                bytes +=
                    self.columns[column].width * lengths[..nodes.len()].iter().map(|&len| len as usize).sum::<usize>();
            }
        }
        bytes + bytes / Window::EXCESS
    }

    /// Cuts the `nodes` into runs that one read suits.
    pub fn pieces(&self, nodes: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        cut_by_weight(nodes, PIECE, |run| self.bytes(run) + 8 * run.len())
    }

    pub(super) fn all_pieces(&self) -> &[Range<u32>] {
        self.all_pieces.get_or_init(|| self.pieces(0..self.nodes() as u32).collect())
    }

    /// Has the system start on the rows of the `nodes`, which will be read soon.
    pub fn announce(&self, nodes: &Range<u32>) {
        for (column, Column { start, .. }) in self.columns.into_iter().enumerate() {
            let extent = self.extent(column, nodes);
            self.disk.announce(start + extent.start as u64..start + extent.end as u64);
        }
    }

    pub(super) fn read(&self, column: usize, first_byte: usize, bytes: &mut [u8]) -> Result<()> {
        self.disk.read(self.columns[column].start + first_byte as u64, bytes)
    }

    /// Lets `visit` see an `extent` of a column.
    pub(super) fn visit<T>(&self, column: usize, extent: Range<usize>, visit: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let start = self.columns[column].start;
        self.disk.visit(start + extent.start as u64..start + extent.end as u64, visit)
    }

    /// Fills `out` with the bytes that the `runs` of nodes have in a column. They ascend, and are in one piece.
    pub(super) fn read_runs(&self, column: usize, runs: &[Range<u32>], mut out: &mut [u8]) -> Result<()> {
        let extents: Vec<_> = runs.iter().map(|run| self.extent(column, run)).collect();
        for near in extents.chunk_by(|a, b| b.start - a.end <= GAP) {
            let mut take = |len: usize| out.split_off_mut(..len).expect("the index gave the length");
            let whole = near[0].start..near[near.len() - 1].end;
            if let [_] = near {
                self.read(column, whole.start, take(whole.len()))?;
                continue;
            }
            self.visit(column, whole.clone(), |bytes| {
                for extent in near {
                    take(extent.len()).copy_from_slice(&bytes[extent.start - whole.start..][..extent.len()]);
                }
            })?;
        }
        Ok(())
    }
}
