//! The sections of a graph with direction, signs or layers. Its second graph is a file within the file.

use super::header::{Header, Kind};
use super::sections::{Mapped, Sections};
use crate::graph::{Copies, Structure};
use crate::{Error, Graph, GraphKind, Result};
use bytemuck::cast_slice;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek};
use std::sync::Arc;

const KINDS: [(GraphKind, Kind); 3] = [
    (GraphKind::Directed, Kind::Arcs),
    (GraphKind::Signed, Kind::NegativeEdges),
    (GraphKind::Layered, Kind::LayerEdges),
];

/// The file `second` has the structure's graph.
pub(super) fn write(structure: &Structure, mut second: File, out: &mut Sections) -> io::Result<()> {
    out.header.mark_structured();
    second.rewind()?;
    let mut second = BufReader::with_capacity(1 << 20, second);
    for (_, kind) in KINDS.into_iter().filter(|kind| kind.0 == structure.kind) {
        out.section(kind, |out| {
            while let bytes @ [_, ..] = second.fill_buf()? {
                let len = out.write(bytes).map(|()| bytes.len())?;
                second.consume(len);
            }
            Ok(())
        })?;
    }
    if let Copies::Listed { owners, layers } = &structure.copies {
        let weights: Vec<f64> = structure.layers.iter().map(|layer| layer.1).collect();
        let names: String = structure.layers.iter().flat_map(|layer| [&layer.0, "\n"]).collect();
        out.section(Kind::CopyNodes, |out| out.write(cast_slice(owners)))?;
        out.section(Kind::CopyLayers, |out| out.write(cast_slice(layers)))?;
        out.section(Kind::LayerWeights, |out| out.write(cast_slice(&weights)))?;
        out.section(Kind::LayerNames, |out| out.write(names.as_bytes()))?;
    }
    Ok(())
}

/// The checksums of the `file` cover all of this. Damage is an [`Error::Input`].
pub(super) fn read(file: &Mapped) -> Result<Option<Structure>> {
    if !file.header.is_structured() {
        return Ok(None);
    }
    let found: Vec<_> = KINDS.iter().filter_map(|&(kind, section)| Some((kind, file.bytes_of(section)?))).collect();
    let [(kind, bytes)] = &found[..] else {
        return Err(Error::Input("it must have direction, signs or layers, and only one of those".into()));
    };
    let header = &Header::parse(&file.file.map[bytes.clone()]).ok().filter(|header| !header.is_structured());
    let header = header.as_ref().ok_or_else(|| Error::Input(format!("its {kind} edges are no plain graph")))?;
    let inner = Mapped { header, start: bytes.start, ..*file };
    let (storage, ids) = super::assemble(&inner).map_err(Error::Input)?;
    let second = Graph::mapped(storage, ids, Arc::new(file.file.shared()), file.fits)?;
    let (copies, layers) =
        if *kind == GraphKind::Layered { layers(file).map_err(Error::Input)? } else { (Copies::Two, Vec::new()) };
    let structure = Structure { kind: *kind, second, copies, layers: layers.into() };
    structure.validate(file.header.nodes as usize).map_err(Error::Input)?;
    Ok(Some(structure))
}

fn layers(file: &Mapped) -> Result<(Copies, Vec<(String, f64)>), String> {
    let (names, weights) = (file.array::<u8>(Kind::LayerNames)?, file.array::<f64>(Kind::LayerWeights)?);
    let names: Vec<&str> = str::from_utf8(&names).unwrap_or_default().split_terminator('\n').collect();
    if names.len() != weights.len() || !names.is_sorted_by(|a, b| a < b) {
        return Err("its layers do not have one name each, in ascending order".into());
    }
    let copies = Copies::Listed { owners: file.array(Kind::CopyNodes)?, layers: file.array(Kind::CopyLayers)? };
    Ok((copies, names.into_iter().map(String::from).zip(weights.iter().copied()).collect()))
}
