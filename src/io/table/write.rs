//! Writing tables as TSV, CSV, Parquet or `.npy`.

use super::{Column, Table};
use crate::error::{InFile, require};
use crate::io::npy;
use crate::io::output::{push_integer, push_quoted, with_stream, write_pieces};
use crate::io::source::extension;
use crate::io::text::is_number;
use crate::runtime::piece;
use crate::{Embedding, Graph, NodeId, Result};
use std::path::Path;

pub(in crate::io) const ESCAPE_NOTE: &str = "some ids begin as spreadsheet formulas do, and have an apostrophe in front so that they stay text; .tsv holds ids verbatim";

/// Writes the table `node`, `community`. It is tab-separated unless the extension is `.csv` or
/// `.parquet`; `.npy` holds the labels alone, and `-` is standard output. Returns notes for the user.
pub fn write_partition(graph: &Graph, labels: &[u32], path: impl AsRef<Path>) -> Result<Vec<String>> {
    write_columns(graph, &[("community", labels)], path)
}

/// A cell without a label, such as the parent of a top-level community. It is written as -1.
pub const NONE: u32 = u32::MAX;

/// Like [`write_partition`], with any named columns of labels. `.npy` holds the first alone.
pub fn write_columns(graph: &Graph, columns: &[(&str, &[u32])], path: impl AsRef<Path>) -> Result<Vec<String>> {
    require(!columns.is_empty(), "there is no column to write")?;
    for (name, labels) in columns {
        require(
            labels.len() == graph.nodes(),
            format_args!("there are {} labels for {} nodes", labels.len(), graph.nodes()),
        )?;
        let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c));
        require(
            is_plain,
            format_args!("the column name {name:?} must begin with a letter, and hold only letters, digits and _.-"),
        )?;
    }
    let columns = columns.iter().map(|&(name, labels)| (name.into(), Column::Labels(labels))).collect();
    Table { ids: graph.ids(), nodes: None, columns }.write(path.as_ref())
}

/// Writes the table `node`, `community`, `weight`, with a row for each membership.
pub fn write_embedding(graph: &Graph, embedding: &Embedding, path: impl AsRef<Path>) -> Result<Vec<String>> {
    require(embedding.nodes() == graph.nodes(), "the embedding is of another graph")?;
    require(
        extension(path.as_ref()) != "npy",
        ".npy holds one label for each node; write memberships as .tsv, .csv or .parquet",
    )?;
    let rows = (0..graph.nodes() as u32)
        .flat_map(|node| embedding.memberships(node).map(move |membership| (node, membership)));
    let (nodes, (communities, weights)): (Vec<u32>, (Vec<u32>, Vec<f32>)) = rows.unzip();
    let columns = vec![("community".into(), Column::Labels(&communities)), ("weight".into(), Column::Reals(&weights))];
    Table { ids: graph.ids(), nodes: Some(&nodes), columns }.write(path.as_ref())
}

/// Whether a spreadsheet would run `id`, or would once its leading apostrophes were gone. Escaping
/// those too keeps the escape reversible.
pub(in crate::io) fn is_formula(id: &str) -> bool {
    let id = id.trim_start_matches('\'');
    id.starts_with(['\t', '\r'])
        || (id.trim_start().starts_with(['=', '+', '-', '@']) && !(id.starts_with('-') && is_number(id.as_bytes())))
}

pub(in crate::io) fn push_csv_id(text: &mut Vec<u8>, id: &str) {
    let id = if is_formula(id) { &format!("'{id}") } else { id };
    // A semicolon or a tab begins a new cell in some spreadsheets.
    if id.contains([',', '"', ';', '\t']) || id.trim() != id {
        push_quoted(text, id)
    } else {
        text.extend_from_slice(id.as_bytes())
    }
}

impl Table<'_> {
    pub fn write(&self, path: &Path) -> Result<Vec<String>> {
        match &*extension(path) {
            #[cfg(feature = "parquet")]
            "parquet" => with_stream(path, |stream| crate::io::parquet::write_table(stream, self).in_file(path))?,
            #[cfg(not(feature = "parquet"))]
            "parquet" => return Err(crate::io::source::missing_feature(path.display(), "parquet")),
            "npy" => with_stream(path, |stream| npy::write_labels(stream, self).in_file(path))?,
            "csv" => {
                self.write_text(path, b',')?;
                if (0..self.rows()).any(|row| matches!(self.id(row), NodeId::Text(id) if is_formula(id))) {
                    return Ok(vec![ESCAPE_NOTE.into()]);
                }
            }
            _ => self.write_text(path, b'\t')?,
        }
        Ok(Vec::new())
    }

    fn write_text(&self, path: &Path, separator: u8) -> Result<()> {
        const ROWS: usize = 1 << 14;
        with_stream(path, |stream| {
            let names = self.columns.iter().map(|(name, _)| format!("{}{name}", char::from(separator)));
            writeln!(stream, "node{}", names.collect::<String>()).in_file(path)?;
            write_pieces((stream, path), self.rows().div_ceil(ROWS), self.rows(), &(), |index, text| {
                for row in piece(index, ROWS, self.rows()) {
                    match self.id(row) {
                        NodeId::Integer(id) => push_integer(text, id),
                        NodeId::Text(id) if separator == b',' => push_csv_id(text, id),
                        NodeId::Text(id) if id.contains('\t') => push_quoted(text, id),
                        NodeId::Text(id) => text.extend_from_slice(id.as_bytes()),
                    }
                    for (_, column) in &self.columns {
                        text.push(separator);
                        match column {
                            Column::Labels(labels) if labels[row] == NONE => text.extend_from_slice(b"-1"),
                            Column::Labels(labels) => push_integer(text, labels[row].into()),
                            Column::Reals(reals) => text.extend_from_slice(reals[row].to_string().as_bytes()),
                        }
                    }
                    text.push(b'\n');
                }
                Ok(())
            })
        })
    }
}

/// A cell of a CSV file that holds `text`, and that a spreadsheet will not run as a formula.
pub fn csv_cell(text: &str) -> String {
    let mut cell = Vec::new();
    push_csv_id(&mut cell, text);
    String::from_utf8_lossy(&cell).into()
}
