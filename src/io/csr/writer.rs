//! Writing a graph file as its rows arrive.

use super::compressed::{Encoder, lengths, push_length};
use super::header::{Header, IDS_BY_VALUE, Kind};
use super::sections::Sections;
use crate::Result;
use crate::error::InFile;
use crate::graph::build::{RowBlock, RowSink};
use crate::graph::{Form, Ids, Names, Structure};
use bytemuck::{cast_slice, cast_slice_mut};
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

/// The weights or offsets that are written at a time.
const PIECE: usize = 1 << 17;

/// Neighbours go straight to the file. Weights wait in a nameless file, and degrees in memory.
pub(crate) struct CsrWriter<'a> {
    out: Sections<'a>,
    path: &'a Path,
    temp_dir: PathBuf,
    /// In LEB128.
    degrees: Vec<u8>,
    weights: Option<File>,
    /// If the file is compressed.
    encoder: Option<Encoder>,
    names: Option<Names>,
    /// With a file of its second graph.
    structure: Option<(Structure, File)>,
}

impl<'a> CsrWriter<'a> {
    pub(in crate::io) fn new(file: &'a File, path: &'a Path, temp_dir: PathBuf, compress: bool) -> Self {
        let (out, encoder) = (Sections::new(file, Header::new(compress)), compress.then(Encoder::default));
        Self { out, path, temp_dir, degrees: Vec::new(), weights: None, encoder, names: None, structure: None }
    }

    pub(in crate::io) fn named(self, names: Option<Names>) -> Self {
        Self { names, ..self }
    }

    pub(in crate::io) fn structured(self, structure: Option<(Structure, File)>) -> Self {
        Self { structure, ..self }
    }

    fn write_rest(self, ids: &Ids) -> io::Result<()> {
        let Self { mut out, degrees, weights, encoder, names, structure, .. } = self;
        out.close(if encoder.is_some() { Kind::Gaps } else { Kind::Targets });
        if let Some(weights) = weights {
            match &encoder {
                Some(encoder) => {
                    let form = encoder.weight_form(&mut out)?;
                    out.section(Kind::WeightCodes, |out| copy_weights(weights, Some(&form), out))?;
                }
                None => out.section(Kind::Weights, |out| copy_weights(weights, None, out))?,
            }
        }
        match encoder {
            Some(encoder) => {
                out.section(Kind::Degrees, |out| out.write(&degrees))?;
                out.section(Kind::RowSizes, |out| out.write(&encoder.sizes))?;
            }
            None => out.section(Kind::Offsets, |out| write_offsets(&degrees, out))?,
        }
        match ids {
            Ids::Range { first } => out.header.first_id = *first,
            Ids::Integers(ids) => out.section(Kind::IntegerIds, |out| out.write(cast_slice(ids)))?,
            Ids::Text { ends, bytes, by_value } => {
                out.section(Kind::IdEnds, |out| out.write(cast_slice(ends)))?;
                out.section(Kind::IdBytes, |out| out.write(bytes))?;
                out.header.flags = if *by_value { IDS_BY_VALUE } else { 0 };
            }
        }
        names.iter().try_for_each(|names| write_names(names, &mut out))?;
        structure
            .into_iter()
            .try_for_each(|(structure, second)| super::structure::write(&structure, second, &mut out))?;
        out.finish()
    }
}

/// Without a `form`, they stay as they are.
fn copy_weights(mut from: File, form: Option<&Form>, out: &mut Sections) -> io::Result<()> {
    let (arcs, encode, mut weights) = (out.header.arcs as usize, form.map(Form::encoder), Vec::new());
    from.rewind()?;
    (0..arcs).step_by(PIECE).try_for_each(|first| {
        weights.resize(PIECE.min(arcs - first), 0.0f64);
        from.read_exact(cast_slice_mut(&mut weights))?;
        match &encode {
            Some(encode) => out.write(&encode(&weights)),
            None => out.write(cast_slice(&weights)),
        }
    })
}

fn write_names(names: &Names, out: &mut Sections) -> io::Result<()> {
    let pieces = || (0..names.pieces()).map(|index| names.piece(index).map_err(io::Error::other));
    let mut before = 0;
    out.section(Kind::NameEnds, |out| {
        pieces().try_for_each(|piece| {
            let ends: Vec<u64> = piece?.ends.iter().map(|end| before + end).collect();
            before = ends[ends.len() - 1];
            out.write(cast_slice(&ends))
        })
    })?;
    out.section(Kind::NameBytes, |out| pieces().try_for_each(|piece| out.write(piece?.text.as_bytes())))
}

fn write_offsets(degrees: &[u8], out: &mut Sections) -> io::Result<()> {
    let (mut offsets, mut end) = (vec![0u64], 0);
    for degree in lengths(degrees).flatten() {
        if offsets.len() == PIECE {
            out.write(cast_slice(&offsets))?;
            offsets.clear();
        }
        end += degree;
        offsets.push(end);
    }
    out.write(cast_slice(&offsets))
}

impl RowSink for CsrWriter<'_> {
    type Output = ();

    fn begin(&mut self, nodes: usize, _: usize, weighted: bool) -> Result<()> {
        // Room for nearly any graph, so that the lengths are not copied as they grow. What is unused stays untouched.
        self.degrees.reserve_exact(2 * nodes);
        self.encoder.iter_mut().for_each(|encoder| encoder.sizes.reserve_exact(2 * nodes));
        self.weights = weighted.then(|| tempfile::tempfile_in(&self.temp_dir)).transpose().in_file(&self.temp_dir)?;
        self.out.open().in_file(self.path)
    }

    fn rows(&mut self, block: &RowBlock) -> Result<()> {
        block.degrees.iter().for_each(|&degree| push_length(&mut self.degrees, degree.into()));
        self.out.header.nodes += block.degrees.len() as u64;
        self.out.header.arcs += block.targets.len() as u64;
        self.weights
            .iter_mut()
            .try_for_each(|file| file.write_all(cast_slice(&block.weights)))
            .in_file(&self.temp_dir)?;
        match &mut self.encoder {
            Some(encoder) => encoder.rows(block, &mut self.out),
            None => self.out.write(cast_slice(&block.targets)),
        }
        .in_file(self.path)
    }

    fn finish(self, ids: Ids) -> Result<()> {
        let path = self.path;
        self.write_rest(&ids).in_file(path)
    }
}
