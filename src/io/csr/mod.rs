//! The binary graph file. `docs/csr-format.md` is its specification.

mod compressed;
mod header;
mod sections;
mod structure;
mod writer;

pub(crate) use header::HEADER_BYTES;
pub(super) use header::MAGIC;
pub(crate) use writer::CsrWriter;

use crate::error::InFile;
use crate::graph::{Backing, Ids, Names, Storage, Stored};
use crate::runtime::{Budget, recover};
use crate::store::Disk;
use crate::{Error, Graph, Result};
use header::{Header, Kind};
use memmap2::Mmap;
use sections::Mapped;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

#[cfg(target_endian = "big")]
compile_error!("the graph file is little-endian and is used in place");

const REMEDY: &str = "convert the graph again, or restore the file from a copy";

impl Graph<'static> {
    /// Maps a plain or compressed `.csr` file into memory and checks it. The file must not change while the graph lives.
    /// [`io::read`](crate::io::read) reads every other format.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        map(File::open(path).in_file(path)?, &path.display().to_string(), &Budget::default())
    }
}

/// Maps the file and checks every byte of it. A `budget` that is too small for any job is left to the job to refuse,
/// which knows what it needs.
pub(super) fn map(file: File, name: &str, budget: &Budget) -> Result<Graph<'static>> {
    // SAFETY: `Graph::open` requires that the file stays as it is. This library replaces files by
    // renaming, which leaves a mapping intact.
    let map = unsafe { Mmap::map(&file) }.map_err(|error| match file.metadata() {
        Ok(found) if error.kind() == std::io::ErrorKind::OutOfMemory => Error::out_of_memory(found.len() as usize),
        _ => Error::io(name, error),
    })?;
    let header = &Header::parse(&map).map_err(|problem| Error::at(name, problem))?;
    let file = Arc::new(Backing::new(map, Disk::new(file, name.into(), Default::default())));
    let fits =
        file.fits(file.map.len().min(header.nodes as usize) * if header.is_structured() { 3 } else { 1 }, budget);
    let graph = recover(|| {
        let mapped = Mapped { file: &file, header, start: 0, fits };
        mapped.verify()?;
        let (storage, ids) = assemble(&mapped).map_err(Error::Input)?;
        let names = names(&mapped, (!fits || budget.max_memory.is_some()).then(|| file.clone()))?;
        let structure = structure::read(&mapped)?;
        if !fits {
            file.release();
        }
        Ok(Graph::mapped(storage, ids, file, fits)?.named(names).structured(structure))
    });
    graph.map(|graph| graph.within(budget.clone())).map_err(|error| match error {
        Error::Input(problem) => Error::at(name, format_args!("the file is damaged: {problem}; {REMEDY}")),
        other => other,
    })
}

/// They are read `by_position` from that file, or else through the mapping.
fn names(file: &Mapped, by_position: Option<Arc<Backing>>) -> Result<Option<Names>> {
    let Some(ends) = file.optional(Kind::NameEnds).map_err(Error::Input)? else { return Ok(None) };
    Names::new(ends, file.array(Kind::NameBytes).map_err(Error::Input)?, by_position, file.header.nodes as usize)
        .map(Some)
}

fn assemble(file: &Mapped) -> Result<(Storage<'static>, Ids), String> {
    let header = file.header;
    let storage = if header.is_compressed() {
        Storage::Compressed(compressed::assemble(file)?)
    } else {
        let weights = file.optional(Kind::Weights)?.map_or(Stored::None, Stored::F64);
        Storage::plain(file.array(Kind::Offsets)?, file.array(Kind::Targets)?, weights)?
    };
    if storage.nodes() as u64 != header.nodes || storage.arcs() as u64 != header.arcs {
        return Err("its sections do not have the sizes that its header gives".into());
    }
    let ids = match (file.optional(Kind::IntegerIds)?, file.optional(Kind::IdEnds)?, file.optional(Kind::IdBytes)?) {
        (None, None, None) => Ids::Range { first: header.first_id },
        (Some(ids), None, None) => Ids::Integers(ids),
        (None, Some(ends), Some(bytes)) => {
            Ids::Text { ends, bytes, by_value: header.flags & header::IDS_BY_VALUE != 0 }
        }
        _ => return Err("its id sections contradict each other".into()),
    };
    Ok((storage, ids))
}
