//! The binary graph file. `docs/csr-format.md` is its specification.

mod header;
mod writer;

pub(super) use header::MAGIC;
pub(crate) use writer::CsrWriter;

use crate::error::InFile;
use crate::graph::{Array, Ids, Stored};
use crate::runtime::map_tasks;
use crate::{Error, Graph, Result};
use bytemuck::Pod;
use header::{HEADER_BYTES, Header, Kind};
use memmap2::Mmap;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

#[cfg(target_endian = "big")]
compile_error!("the graph file is little-endian and is used in place");

const REMEDY: &str = "convert the graph again, or restore the file from a copy";

impl Graph<'static> {
    /// Maps a `.csr` file into memory and checks it. The file must not change while the graph lives.
    /// [`io::read`](crate::io::read) reads every other format.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        map(&File::open(path).in_file(path)?, &path.display().to_string())
    }
}

/// Maps the file and checks every byte of it.
pub(super) fn map(file: &File, name: &str) -> Result<Graph<'static>> {
    // SAFETY: `Graph::open` requires that the file stays as it is. This library replaces files by
    // renaming, which leaves a mapping intact.
    let map = Arc::new(unsafe { Mmap::map(file) }.map_err(|error| Error::io(name, error))?);
    let header = Header::parse(&map).map_err(|problem| Error::at(name, problem))?;
    let graph = verify(&map, &header).and_then(|()| assemble(&map, &header));
    graph.map_err(|problem| Error::at(name, format_args!("the file is damaged: {problem}; {REMEDY}")))
}

fn checksum(bytes: &[u8]) -> u32 {
    let pieces: Vec<&[u8]> = bytes.chunks(1 << 22).collect();
    let hash = |piece: usize| {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(pieces[piece]);
        hasher
    };
    let mut whole = crc32fast::Hasher::new();
    map_tasks(pieces.len(), bytes.len() >> 8, hash).iter().for_each(|piece| whole.combine(piece));
    whole.finalize()
}

fn verify(bytes: &[u8], header: &Header) -> Result<(), String> {
    let mut end = HEADER_BYTES;
    for section in header.sections() {
        let padding = bytes.get(end..section.bytes().start).ok_or("its sections overlap")?;
        if padding.iter().any(|&byte| byte != 0) {
            return Err(format!("a byte has changed in the padding at offset {end}"));
        } else if bytes.get(section.bytes()).is_none_or(|content| checksum(content) != section.checksum) {
            return Err(format!(
                "the checksum of its {} does not match, so a byte has changed",
                Kind::name(section.kind)
            ));
        }
        end = section.bytes().end;
    }
    if end == bytes.len() { Ok(()) } else { Err(format!("it has {} bytes after its last section", bytes.len() - end)) }
}

fn assemble(map: &Arc<Mmap>, header: &Header) -> Result<Graph<'static>, String> {
    fn array<T: Pod>(map: &Arc<Mmap>, header: &Header, kind: Kind) -> Result<Option<Array<'static, T>>, String> {
        let section = header.sections().iter().find(|section| section.kind == kind as u32);
        let misaligned = || format!("its {} are misaligned", Kind::name(kind as u32));
        section.map(|section| Array::mapped(map, section.bytes()).ok_or_else(misaligned)).transpose()
    }
    let offsets: Array<u64> = array(map, header, Kind::Offsets)?.ok_or("it has no offsets")?;
    let targets: Array<u32> = array(map, header, Kind::Targets)?.ok_or("it has no neighbours")?;
    if (offsets.len() as u64).checked_sub(1) != Some(header.nodes) || targets.len() as u64 != header.arcs {
        return Err("its sections do not have the sizes that its header gives".into());
    }
    let ids = match (
        array(map, header, Kind::IntegerIds)?,
        array(map, header, Kind::IdEnds)?,
        array(map, header, Kind::IdBytes)?,
    ) {
        (None, None, None) => Ids::Range { first: header.first_id },
        (Some(ids), None, None) => Ids::Integers(ids),
        (None, Some(ends), Some(bytes)) => {
            Ids::Text { ends, bytes, by_value: header.flags & header::IDS_BY_VALUE != 0 }
        }
        _ => return Err("its id sections contradict each other".into()),
    };
    Graph::new(offsets, targets, array(map, header, Kind::Weights)?.map_or(Stored::None, Stored::F64), ids)
}
