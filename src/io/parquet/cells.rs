//! The cells of a Parquet file's flat columns, a batch of rows at a time.

use crate::io::source::Source;
use crate::io::typed::{BATCH_ROWS, Cell, null_problem};
use crate::{Error, Result};
use half::f16;
use parquet::basic::{ConvertedType, LogicalType};
use parquet::column::reader::ColumnReader;
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

enum Values {
    /// With the number of decimal places.
    Signed(Vec<i128>, i32),
    /// With the binary digits of their type.
    Real(Vec<f64>, u32),
    Text(Vec<ByteArray>),
    Uuid(Vec<FixedLenByteArray>),
}

impl Values {
    #[inline]
    fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Signed(values, places) => Cell::decimal(values[row], *places),
            Self::Real(values, digits) => Cell::Real(values[row], *digits),
            Self::Text(values) => Cell::Text(values[row].data()),
            Self::Uuid(values) => Cell::Uuid(values[row].data()),
        }
    }

    /// Reads up to `most` rows. Also returns the rows' number, and those that are null and have no value.
    fn read(
        reader: &mut ColumnReader,
        column: &ColumnDescriptor,
        most: usize,
    ) -> Result<(Self, usize, Vec<usize>), ParquetError> {
        let (mut levels, rows) = (Vec::new(), std::cell::Cell::new(0));
        macro_rules! read {
            ($reader:expr) => {{
                let mut values = Vec::new();
                rows.set($reader.read_records(most, Some(&mut levels), None, &mut values)?.0);
                values.into_iter()
            }};
        }
        let kind = column.converted_type();
        let (is_decimal, is_unsigned) =
            (kind == ConvertedType::DECIMAL, matches!(kind, ConvertedType::UINT_32 | ConvertedType::UINT_64));
        let places = if is_decimal { column.type_scale() } else { 0 };
        let decimal = |bytes: &[u8]| {
            bytes.iter().fold(-i128::from(bytes.first() > Some(&127)), |value, &byte| value << 8 | i128::from(byte))
        };
        let values = match reader {
            _ if is_decimal && column.type_precision() > 38 => {
                return Err(ParquetError::NYI(format!(
                    "decimals of over 38 digits in column {:?}; cast it to text",
                    column.name()
                )));
            }
            ColumnReader::BoolColumnReader(reader) => Self::Signed(read!(reader).map(i128::from).collect(), 0),
            ColumnReader::Int32ColumnReader(reader) => Self::Signed(
                read!(reader).map(|value| if is_unsigned { (value as u32).into() } else { value.into() }).collect(),
                places,
            ),
            ColumnReader::Int64ColumnReader(reader) => Self::Signed(
                read!(reader).map(|value| if is_unsigned { (value as u64).into() } else { value.into() }).collect(),
                places,
            ),
            ColumnReader::FloatColumnReader(reader) => {
                Self::Real(read!(reader).map(f64::from).collect(), f32::MANTISSA_DIGITS)
            }
            ColumnReader::DoubleColumnReader(reader) => Self::Real(read!(reader).collect(), f64::MANTISSA_DIGITS),
            ColumnReader::ByteArrayColumnReader(reader) if is_decimal => {
                Self::Signed(read!(reader).map(|bytes| decimal(bytes.data())).collect(), places)
            }
            ColumnReader::ByteArrayColumnReader(reader) => Self::Text(read!(reader).collect()),
            ColumnReader::FixedLenByteArrayColumnReader(reader) if is_decimal => {
                Self::Signed(read!(reader).map(|bytes| decimal(bytes.data())).collect(), places)
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader)
                if column.logical_type_ref() == Some(&LogicalType::Uuid) =>
            {
                Self::Uuid(read!(reader).collect())
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader)
                if column.logical_type_ref() == Some(&LogicalType::Float16) =>
            {
                let real = |bytes: FixedLenByteArray| {
                    bytes.data().first_chunk().map_or(f64::NAN, |&bytes| f16::from_le_bytes(bytes).into())
                };
                Self::Real(read!(reader).map(real).collect(), f16::MANTISSA_DIGITS)
            }
            _ => {
                return Err(ParquetError::NYI(format!(
                    "the type of column {:?}; cast it to text or a number",
                    column.name()
                )));
            }
        };
        Ok((values, rows.get(), (0..levels.len()).filter(|&row| levels[row] < column.max_def_level()).collect()))
    }
}

pub(super) struct Batch<'a> {
    name: &'a str,
    pub first_row: u64,
    rows: usize,
    columns: Vec<Values>,
}

impl<'b> Batch<'b> {
    /// Calls `visit` with a way to get each wanted column's cell.
    pub fn each_row<'a>(
        &'a self,
        mut visit: impl FnMut(&dyn Fn(usize) -> Cell<'a>) -> Result<(), String>,
    ) -> Result<()> {
        (0..self.rows).try_for_each(|row| {
            let place = || format!("{}, row {}", self.name, self.first_row + row as u64 + 1);
            visit(&|column| self.columns[column].cell(row)).map_err(|problem| Error::at(place(), problem))
        })
    }
}

pub(super) struct File {
    pub name: String,
    reader: SerializedFileReader<bytes::Bytes>,
}

/// Runs a call into the Parquet library, which may panic on damaged data.
fn guarded<T>(name: &str, call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let result =
        catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|_| Err(ParquetError::General("invalid data".into())));
    result.map_err(|error| {
        Error::at(name, format_args!("the Parquet file is truncated, damaged or of a kind that is not read ({error})"))
    })
}

impl File {
    pub fn open(source: Source, temp_dir: Option<&Path>) -> Result<Self> {
        let name = source.name.clone();
        let bytes = bytes::Bytes::from_owner(source.into_bytes(temp_dir)?);
        Ok(Self { reader: guarded(&name, || SerializedFileReader::new(bytes))?, name })
    }

    pub fn names(&self) -> Vec<String> {
        self.reader
            .metadata()
            .file_metadata()
            .schema_descr()
            .columns()
            .iter()
            .map(|column| column.path().string())
            .collect()
    }

    pub fn groups(&self) -> usize {
        self.reader.num_row_groups()
    }

    /// The first `most` cells of a column as text. Those that are null or cannot be read are empty.
    pub fn first_cells(&self, column: usize, most: usize) -> Vec<Vec<u8>> {
        let descriptor = self.reader.metadata().file_metadata().schema_descr().column(column);
        let mut cells = Vec::new();
        for (group, metadata) in self.reader.metadata().row_groups().iter().enumerate().take(most) {
            let (end, wanted) =
                (cells.len().saturating_add(metadata.num_rows() as usize).min(most), most - cells.len());
            let read = || {
                let mut reader = self.reader.get_row_group(group)?.get_column_reader(column)?;
                let (values, rows, nulls) = Values::read(&mut reader, &descriptor, wanted)?;
                let mut next = 0..;
                let mut text = |row: usize| {
                    Some(values.cell(nulls.binary_search(&row).err().and_then(|_| next.next())?).text().into())
                };
                Ok((0..rows).map(|row| text(row).unwrap_or_default()).collect::<Vec<_>>())
            };
            if wanted > 0 && descriptor.max_rep_level() == 0 {
                cells.extend(guarded(&self.name, read).unwrap_or_default());
            }
            cells.resize(end, Vec::new());
        }
        cells
    }

    pub fn read_group(
        &self,
        group: usize,
        wanted: &[usize],
        mut visit: impl FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        let (name, metadata) = (&*self.name, self.reader.metadata());
        let rows_before = |group: usize| {
            metadata.row_groups()[..group].iter().fold(0u64, |rows, group| rows.wrapping_add(group.num_rows() as u64))
        };
        let columns: Vec<_> =
            wanted.iter().map(|&column| metadata.file_metadata().schema_descr().column(column)).collect();
        if let Some(list) = columns.iter().find(|column| column.max_rep_level() > 0) {
            return Err(Error::at(
                name,
                format_args!("column {:?} holds lists; explode it into one row for each edge", list.path().string()),
            ));
        }
        let open =
            || wanted.iter().map(|&column| self.reader.get_row_group(group)?.get_column_reader(column)).collect();
        let mut readers: Vec<ColumnReader> = guarded(name, open)?;
        if wanted.is_empty() {
            return Err(Error::at(
                name,
                "both ends stand in the names of the folders; write the table without partitioning by them",
            ));
        }
        let mut batch = Batch { name, first_row: rows_before(group), rows: 0, columns: Vec::new() };
        while batch.first_row < rows_before(group + 1) {
            batch.columns.clear();
            for (reader, column) in readers.iter_mut().zip(&columns) {
                let (values, rows, nulls) = guarded(name, || Values::read(reader, column, BATCH_ROWS))?;
                if let Some(&row) = nulls.first() {
                    let place = format!("{name}, row {}", batch.first_row + row as u64 + 1);
                    return Err(Error::at(place, null_problem(column.name())));
                } else if rows == 0 || (!batch.columns.is_empty() && rows != batch.rows) {
                    return Err(Error::at(name, "the Parquet file is damaged: a column has too few rows"));
                }
                batch.rows = rows;
                batch.columns.push(values);
            }
            visit(&batch)?;
            batch.first_row += batch.rows as u64;
        }
        Ok(())
    }
}
