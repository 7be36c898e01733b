//! Writing a table as Parquet.

use crate::NodeId;
use crate::graph::Ids;
use crate::io::table::{Column, NONE, Table};
use crate::runtime::piece;
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, FloatType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;
use std::io::{self, Write};

const GROUP_ROWS: usize = 1 << 20;

fn column<T: DataType, W: Write + Send>(
    group: &mut SerializedRowGroupWriter<W>,
    values: impl Iterator<Item = T::T>,
) -> Result<()> {
    let mut column =
        group.next_column()?.ok_or_else(|| ParquetError::General("the schema has too few columns".into()))?;
    column.typed::<T>().write_batch(&values.collect::<Vec<_>>(), None, None)?;
    column.close()
}

/// Ids are 64-bit integers if they all fit a signed one, and otherwise text.
pub(in crate::io) fn write_table(stream: &mut (dyn Write + Send), table: &Table) -> io::Result<()> {
    let integer = |row: usize| match table.id(row) {
        NodeId::Integer(id) => i64::try_from(id).ok(),
        NodeId::Text(id) => id.parse().ok(),
    };
    let has_integer_ids =
        !matches!(table.ids, Ids::Text { by_value: false, .. }) && (0..table.rows()).all(|row| integer(row).is_some());
    let fields = table.columns.iter().map(|(name, column)| match column {
        Column::Labels(_) => format!("required int64 {name};"),
        Column::Reals(_) => format!("required float {name};"),
    });
    let node = if has_integer_ids { "required int64 node;" } else { "required binary node (STRING);" };
    let schema = parse_message_type(&format!("message table {{ {node} {} }}", fields.collect::<String>()))?;
    let properties =
        WriterProperties::builder().set_compression(Compression::SNAPPY).set_created_by("gigaleiden".into()).build();
    let mut writer = SerializedFileWriter::new(stream, schema.into(), properties.into())?;
    for rows in (0..table.rows().div_ceil(GROUP_ROWS)).map(|group| piece(group, GROUP_ROWS, table.rows())) {
        let mut group = writer.next_row_group()?;
        if has_integer_ids {
            column::<Int64Type, _>(&mut group, rows.clone().filter_map(integer))?;
        } else {
            column::<ByteArrayType, _>(
                &mut group,
                rows.clone().map(|row| ByteArray::from(table.id(row).to_string().into_bytes())),
            )?;
        }
        for (_, values) in &table.columns {
            match values {
                Column::Reals(reals) => column::<FloatType, _>(&mut group, reals[rows.clone()].iter().copied())?,
                Column::Labels(labels) => column::<Int64Type, _>(
                    &mut group,
                    labels[rows.clone()].iter().map(|&label| if label == NONE { -1 } else { label.into() }),
                )?,
            }
        }
        group.close()?;
    }
    Ok(writer.close().map(drop)?)
}
