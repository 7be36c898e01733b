//! Writing tables and graphs as Parquet.

use crate::error::InFile;
use crate::graph::{Edges, Ids};
use crate::io::table::{Column, NONE, Table, node_at};
use crate::monitor::report;
use crate::runtime::piece;
use crate::{Error, Graph, GraphKind, Monitor, NodeId, Phase, Result};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, FloatType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::parser::parse_message_type;
use std::io::Write;
use std::ops::Range;
use std::path::Path;

const GROUP_ROWS: usize = 1 << 20;
/// The cells of a column that are in hand at a time.
const BATCH_ROWS: usize = 1 << 14;

type Stream<'a> = &'a mut (dyn Write + Send);

fn integer(id: NodeId) -> Option<i64> {
    match id {
        NodeId::Integer(id) => id.try_into().ok(),
        NodeId::Text(id) => id.parse().ok(),
    }
}

/// Whether the cells are 64-bit integers. Ids are if all of their graph fit a signed one, and otherwise they are text.
fn are_integers(column: &Column) -> bool {
    match *column {
        Column::Ids { ids: Ids::Text { by_value: false, .. }, .. } => false,
        Column::Ids { count: 0, .. } | Column::Labels(_) | Column::Counts(_) => true,
        Column::Ids { ids, count, .. } => [0, count as u32 - 1].iter().all(|&node| integer(ids.get(node)).is_some()),
        _ => false,
    }
}

struct Writer<'a> {
    file: SerializedFileWriter<Stream<'a>>,
    path: &'a Path,
}

fn checked<T>(result: Result<T, ParquetError>, path: &Path) -> Result<T> {
    result.map_err(Into::into).in_file(path)
}

impl<'a> Writer<'a> {
    /// For tables with the columns of this `model`.
    fn new(stream: Stream<'a>, path: &'a Path, model: &Table) -> Result<Self> {
        let fields = model.columns.iter().map(|(name, column)| match column {
            _ if are_integers(column) => format!("required int64 {name};"),
            Column::Singles(_) => format!("required float {name};"),
            Column::Reals(_) => format!("required double {name};"),
            _ => format!("required binary {name} (STRING);"),
        });
        let schema = checked(parse_message_type(&format!("message table {{ {} }}", fields.collect::<String>())), path)?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_created_by("gigaleiden".into())
            .build();
        Ok(Self { file: checked(SerializedFileWriter::new(stream, schema.into(), properties.into()), path)?, path })
    }

    fn add(&mut self, table: &Table) -> Result<()> {
        let path = self.path;
        for rows in (0..table.rows.div_ceil(GROUP_ROWS)).map(|group| piece(group, GROUP_ROWS, table.rows)) {
            let mut group = checked(self.file.next_row_group(), path)?;
            for (_, column) in &table.columns {
                let next = checked(group.next_column(), path)?;
                let mut out = next.ok_or_else(|| Error::at(path.display(), "the schema has too few columns"))?;
                for first in rows.clone().step_by(BATCH_ROWS) {
                    write_cells(&mut out, column, first..rows.end.min(first + BATCH_ROWS), path)?;
                }
                checked(out.close(), path)?;
            }
            checked(group.close(), path)?;
        }
        Ok(())
    }

    fn close(self) -> Result<()> {
        checked(self.file.close(), self.path).map(drop)
    }
}

fn write_cells(out: &mut SerializedColumnWriter, column: &Column, rows: Range<usize>, path: &Path) -> Result<()> {
    macro_rules! put {
        ($kind:ty, $cells:expr) => {
            checked(out.typed::<$kind>().write_batch(&$cells.collect::<Vec<_>>(), None, None), path).map(drop)
        };
    }
    match *column {
        Column::Ids { ids, nodes, .. } if are_integers(column) => {
            put!(Int64Type, rows.filter_map(|row| integer(ids.get(node_at(nodes, row)))))
        }
        Column::Ids { ids, nodes, .. } => {
            put!(ByteArrayType, rows.map(|row| ByteArray::from(ids.get(node_at(nodes, row)).to_string().into_bytes())))
        }
        Column::Labels(labels) => {
            put!(Int64Type, labels[rows].iter().map(|&label| if label == NONE { -1 } else { label.into() }))
        }
        Column::Singles(reals) => put!(FloatType, reals[rows].iter().copied()),
        Column::Counts(ref cell) => put!(Int64Type, rows.map(|row| cell(row) as i64)),
        Column::Reals(ref cell) => put!(DoubleType, rows.map(cell)),
        Column::Texts(ref cells) => put!(ByteArrayType, cells(rows)?.iter().map(ByteArray::from)),
    }
}

pub(in crate::io) fn write_table(stream: Stream, path: &Path, table: &Table) -> Result<()> {
    let mut writer = Writer::new(stream, path, table)?;
    writer.add(table).and_then(|()| writer.close())
}

#[derive(Default)]
struct Group {
    sources: Vec<u32>,
    targets: Vec<u32>,
    weights: Vec<f64>,
    layers: Vec<u32>,
}

impl Group {
    fn table<'a>(&'a self, graph: &'a Graph) -> Table<'a> {
        let ends = |nodes: &'a [u32]| Column::Ids { ids: graph.ids(), count: graph.nodes(), nodes: Some(nodes) };
        let mut columns = vec![("source", ends(&self.sources)), ("target", ends(&self.targets))];
        columns.extend(graph.is_weighted().then(|| ("weight", Column::reals(|row| self.weights[row]))));
        if let Some(structure) = graph.structure().filter(|structure| structure.kind == GraphKind::Layered) {
            columns.push(("layer", Column::texts(|row| &structure.layers[self.layers[row] as usize].0)));
        }
        Table { rows: self.sources.len(), columns }
    }
}

/// The table `source`, `target`, and perhaps `weight` and `layer`, with each edge once.
pub(in crate::io) fn write_edges(stream: Stream, path: &Path, edges: &Edges, monitor: &dyn Monitor) -> Result<()> {
    let (mut group, graph) = (Group::default(), edges.rows.graph);
    let (mut writer, has_layers) =
        (Writer::new(stream, path, &group.table(graph))?, graph.kind() == GraphKind::Layered);
    edges.scan(|nodes, edges| {
        report(monitor, Phase::Write, nodes.start.into(), graph.nodes() as u64)?;
        for edge in edges {
            group.sources.push(edge.source);
            group.targets.push(edge.target);
            group.weights.push(edge.weight);
            group.layers.extend(has_layers.then_some(edge.layer));
            if group.sources.len() == GROUP_ROWS {
                writer.add(&std::mem::take(&mut group).table(graph))?;
            }
        }
        Ok(())
    })?;
    writer.add(&group.table(graph)).and_then(|()| writer.close())
}
