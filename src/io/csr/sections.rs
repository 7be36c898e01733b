//! The sections of a graph file: written in turn, verified, and used in place.

use super::header::{ALIGNMENT, HEADER_BYTES, Header, Kind, Section};
use crate::graph::{Array, Backing};
use crate::runtime::{map_tasks, piece};
use crate::store::PIECE;
use crate::{Error, Result};
use bytemuck::Pod;
use std::fs::File;
use std::io::{self, Seek, Write};
use std::ops::Range;

pub(super) struct Sections<'a> {
    file: &'a File,
    pub header: Header,
    /// The open section's first byte, and the next byte of the file.
    start: u64,
    position: u64,
    hasher: crc32fast::Hasher,
}

impl<'a> Sections<'a> {
    pub fn new(file: &'a File, header: Header) -> Self {
        Self { file, header, start: 0, position: 0, hasher: crc32fast::Hasher::new() }
    }

    pub fn open(&mut self) -> io::Result<()> {
        self.start = self.position.next_multiple_of(ALIGNMENT).max(HEADER_BYTES as u64);
        let padding = self.start - std::mem::replace(&mut self.position, self.start);
        self.file.write_all(&vec![0; padding as usize])
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.hasher.update(bytes);
        self.position += bytes.len() as u64;
        self.file.write_all(bytes)
    }

    pub fn close(&mut self, kind: Kind) {
        let checksum = std::mem::take(&mut self.hasher).finalize();
        self.header.add(Section { kind: kind as u32, checksum, offset: self.start, len: self.position - self.start });
    }

    pub fn section(&mut self, kind: Kind, fill: impl FnOnce(&mut Self) -> io::Result<()>) -> io::Result<()> {
        self.open().and_then(|()| fill(self)).map(|()| self.close(kind))
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.file.rewind()?;
        self.file.write_all(bytemuck::bytes_of(&self.header.sealed()))
    }
}

pub(super) struct Mapped<'a> {
    pub file: &'a Backing,
    pub header: &'a Header,
    /// Where the header lies in the file. Its offsets count from there.
    pub start: usize,
    /// Whether all of the mapping may become resident.
    pub fits: bool,
}

impl Mapped<'_> {
    /// Checks every byte against the header. Damage is an [`Error::Input`].
    pub fn verify(&self) -> Result<()> {
        let (bytes, mut end) = (&self.file.map[..], HEADER_BYTES);
        let damaged = |problem: String| Err(Error::Input(problem));
        for section in self.header.sections() {
            let Some(padding) = bytes.get(end..section.bytes().start) else {
                return damaged("its sections overlap".into());
            };
            if padding.iter().any(|&byte| byte != 0) {
                return damaged(format!("a byte has changed in the padding at offset {end}"));
            } else if self.checksum(section.bytes())? != section.checksum {
                let name = Kind::name(section.kind);
                return damaged(format!("the checksum of its {name} does not match, so a byte has changed"));
            }
            end = section.bytes().end;
        }
        if end == bytes.len() {
            Ok(())
        } else {
            damaged(format!("it has {} bytes after its last section", bytes.len() - end))
        }
    }

    fn checksum(&self, bytes: Range<usize>) -> Result<u32> {
        let hash = |index: usize| {
            let (part, mut hasher) = (piece(index, PIECE, bytes.len()), crc32fast::Hasher::new());
            if self.fits {
                hasher.update(&self.file.map[bytes.start..][part]);
            } else {
                let start = bytes.start as u64;
                self.file.disk.visit(start + part.start as u64..start + part.end as u64, |read| hasher.update(read))?;
            }
            Ok(hasher)
        };
        let mut whole = crc32fast::Hasher::new();
        let pieces: Vec<Result<_>> = map_tasks(bytes.len().div_ceil(PIECE), bytes.len() >> 8, hash);
        pieces.into_iter().try_for_each(|piece| piece.map(|piece| whole.combine(&piece)))?;
        Ok(whole.finalize())
    }

    /// Where a section lies in the file.
    pub fn bytes_of(&self, kind: Kind) -> Option<Range<usize>> {
        let bytes = self.header.sections().iter().find(|section| section.kind == kind as u32)?.bytes();
        Some(self.start + bytes.start..self.start + bytes.end)
    }

    pub fn optional<T: Pod>(&self, kind: Kind) -> Result<Option<Array<'static, T>>, String> {
        let misaligned = || format!("its {} are misaligned", Kind::name(kind as u32));
        self.bytes_of(kind).map(|bytes| Array::mapped(&self.file.map, bytes).ok_or_else(misaligned)).transpose()
    }

    pub fn array<T: Pod>(&self, kind: Kind) -> Result<Array<'static, T>, String> {
        self.optional(kind)?.ok_or_else(|| format!("it has no {}", Kind::name(kind as u32)))
    }
}
