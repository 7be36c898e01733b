//! The first 512 bytes of a graph file.

use super::REMEDY;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

pub(in crate::io) const MAGIC: &[u8; 8] = b"\x89GLCSR\r\n";
/// The newest version. A file is written as the oldest that holds it.
const VERSION: u32 = 3;
pub(crate) const HEADER_BYTES: usize = 512;
pub(super) const ALIGNMENT: u64 = 64;
/// The text ids are all plain integers, in order of value.
pub(super) const IDS_BY_VALUE: u16 = 1;
/// In version 3: the rows are compressed, as in version 2.
const COMPRESSED: u16 = 2;
const MAX_SECTIONS: usize = 19;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Offsets = 1,
    Targets,
    Weights,
    IntegerIds,
    IdEnds,
    IdBytes,
    Gaps,
    WeightCodes,
    WeightList,
    Degrees,
    RowSizes,
    NameEnds,
    NameBytes,
    /// Each of these three is a whole graph file.
    Arcs,
    NegativeEdges,
    LayerEdges,
    CopyNodes,
    CopyLayers,
    LayerWeights,
    LayerNames,
}

impl Kind {
    pub fn name(kind: u32) -> &'static str {
        match kind {
            1 => "offsets",
            2 | 7 => "neighbours",
            3 | 8 | 9 => "weights",
            4..=6 => "node ids",
            10 => "degrees",
            11 => "row sizes",
            12 | 13 => "names",
            14 => "directed edges",
            15 => "negative edges",
            16..=20 => "layers",
            _ => "further data",
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Section {
    pub kind: u32,
    pub checksum: u32,
    pub offset: u64,
    pub len: u64,
}

impl Section {
    pub fn bytes(&self) -> Range<usize> {
        self.offset as usize..self.offset.saturating_add(self.len) as usize
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    magic: [u8; 8],
    version: u32,
    checksum: u32,
    pub nodes: u64,
    pub arcs: u64,
    pub first_id: u64,
    pub flags: u16,
    /// Which [`Form`](crate::graph::Form) compressed weights have, and its decimals.
    pub weight_form: u8,
    pub decimals: u8,
    section_count: u32,
    reserved: u64,
    table: [Section; MAX_SECTIONS],
}

const _: () = assert!(size_of::<Header>() == HEADER_BYTES);

impl Header {
    pub fn new(is_compressed: bool) -> Self {
        Self { magic: *MAGIC, version: 1 + u32::from(is_compressed), ..Self::zeroed() }
    }

    pub fn is_compressed(&self) -> bool {
        self.version == 2 || (self.is_structured() && self.flags & COMPRESSED != 0)
    }

    /// Whether the graph has direction, signs or layers. Releases that know none of those refuse the version.
    pub fn is_structured(&self) -> bool {
        self.version == 3
    }

    pub fn mark_structured(&mut self) {
        self.flags |= if self.is_compressed() { COMPRESSED } else { 0 };
        self.version = 3;
    }

    pub fn sections(&self) -> &[Section] {
        &self.table[..MAX_SECTIONS.min(self.section_count as usize)]
    }

    pub fn add(&mut self, section: Section) {
        self.table[self.section_count as usize] = section;
        self.section_count += 1;
    }

    /// The header with its checksum filled in.
    pub fn sealed(self) -> Self {
        Self { checksum: crc32fast::hash(bytemuck::bytes_of(&Self { checksum: 0, ..self })), ..self }
    }

    /// Reads the header of a whole file, and checks that the file is long enough for it.
    pub fn parse(file: &[u8]) -> Result<Self, String> {
        if !MAGIC.starts_with(&file[..file.len().min(MAGIC.len())]) {
            return Err("this is not a gigaleiden graph file, or its first bytes are damaged; `gigaleiden convert` makes one, and --format reads another format".into());
        }
        let truncated = |needed: usize| {
            format!("the file is truncated: it has {} of at least {needed} bytes; {REMEDY}", file.len())
        };
        let header: Self =
            bytemuck::pod_read_unaligned(file.get(..HEADER_BYTES).ok_or_else(|| truncated(HEADER_BYTES))?);
        let is_intact = header.sealed().checksum == header.checksum;
        let needed = header.sections().iter().map(|section| section.bytes().end).max().unwrap_or(0);
        if header.version > VERSION {
            let doubt = if is_intact { "" } else { ", unless the header is damaged" };
            Err(format!(
                "the file has the newer format version {}{doubt}; this release reads up to {VERSION}, so upgrade gigaleiden",
                header.version
            ))
        } else if !is_intact || header.version == 0 {
            Err(format!(
                "the file is damaged: the checksum of its header does not match, so a byte has changed; {REMEDY}"
            ))
        } else if needed > file.len() {
            Err(truncated(needed))
        } else {
            Ok(header)
        }
    }
}
