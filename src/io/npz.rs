//! SciPy's sparse matrices, as `scipy.sparse.save_npz` writes them: a zip archive of arrays.

use super::loader::Loader;
use super::matrix::{Shape, check_weight};
use super::npy::{Array, invalid};
use super::source::Source;
use crate::graph::build::{Coder, Listing};
use crate::{Error, Result};
use std::io::{self, Cursor, Read};
use zip::ZipArchive;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

fn array<'a>(archive: &'a mut Archive, name: &str) -> io::Result<Array<impl Read + 'a>> {
    let missing = |_| invalid(format!("there is no array {name:?}; save the matrix with scipy.sparse.save_npz"));
    Array::new(archive.by_name(&format!("{name}.npy")).map_err(missing)?)
}

struct Matrix<'a> {
    loader: &'a Loader<'a>,
    coder: Coder<'a>,
    shape: Shape,
    /// Set when reading ends for a reason that is not the file's.
    failure: Option<Error>,
}

impl Matrix<'_> {
    fn add(&mut self, row: i64, column: i64, value: f64) -> io::Result<()> {
        if value == 0.0 {
            return Ok(());
        }
        let weight = if self.loader.options.ignores_weights() { Ok(1.0) } else { check_weight(self.loader, value) };
        let added = weight.and_then(|weight| self.shape.add(&mut self.coder, row as u64, column as u64, weight));
        added.map_err(|problem| invalid(format!("row {row}, column {column}: {problem}")))?;
        self.failure = self.loader.flush_if_full(&mut self.coder).err();
        if self.failure.is_some() { Err(io::ErrorKind::Other.into()) } else { Ok(()) }
    }

    /// Returns the number of stored values.
    fn read(&mut self, archive: &Archive, format: &str) -> io::Result<u64> {
        let [mut for_data, mut for_first, mut for_second] = std::array::from_fn(|_| archive.clone());
        let mut data = array(&mut for_data, "data")?;
        match format {
            "csr" | "csc" | "bsr" => {
                let (mut ends, mut indices) = (array(&mut for_first, "indptr")?, array(&mut for_second, "indices")?);
                let (height, width) = match data.shape[..] {
                    [_] => (1, 1),
                    [_, height @ 1..0x1_0000, width @ 1..0x1_0000] if !data.is_column_major => {
                        (height as i64, width as i64)
                    }
                    _ => return Err(invalid("the values have an unexpected shape; save the matrix in CSR form")),
                };
                let majors = if format == "csc" { self.shape.columns } else { self.shape.rows / height as u64 };
                let mut at = ends.integer()?;
                if at != 0 || ends.len() != majors + 1 {
                    return Err(invalid("indptr does not fit the matrix's shape"));
                }
                for major in 0..majors as i64 {
                    let end =
                        ends.integer().ok().filter(|&end| end >= at).ok_or_else(|| invalid("indptr is damaged"))?;
                    for _ in std::mem::replace(&mut at, end)..end {
                        let minor = indices.integer()?;
                        let (row, column) = if format == "csc" {
                            (minor, major)
                        } else {
                            (major * height, minor.saturating_mul(width))
                        };
                        for cell in 0..height * width {
                            self.add(
                                row.saturating_add(cell / width),
                                column.saturating_add(cell % width),
                                data.real()?,
                            )?;
                        }
                    }
                }
                ends.rest().and(indices.rest())?;
            }
            "coo" => {
                let paired = archive.index_for_name("coords.npy").is_some();
                let mut rows = array(&mut for_first, if paired { "coords" } else { "row" })?;
                let mut columns = array(&mut for_second, if paired { "coords" } else { "col" })?;
                (0..if paired { data.len() } else { 0 }).try_for_each(|_| columns.integer().map(drop))?;
                (0..data.len()).try_for_each(|_| self.add(rows.integer()?, columns.integer()?, data.real()?))?;
                rows.rest().and(columns.rest())?;
            }
            "dia" if data.shape.len() == 2 && !data.is_column_major => {
                let mut offsets = array(&mut for_first, "offsets")?;
                for _ in 0..data.shape[0] {
                    let offset = offsets.integer()?;
                    for column in 0..data.shape[1] as i64 {
                        let (row, value) = (column.saturating_sub(offset), data.real()?);
                        if (0..self.shape.rows as i64).contains(&row) && column < self.shape.columns as i64 {
                            self.add(row, column, value)?;
                        }
                    }
                }
            }
            _ => return Err(invalid(format!("the sparse format {format:?} is not read; save the matrix in CSR form"))),
        }
        data.rest().map(|_| data.len())
    }
}

fn open(bytes: &[u8], is_bipartite: bool) -> io::Result<(Archive<'_>, String, Shape)> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))
        .map_err(|error| invalid(format!("the archive is truncated or damaged ({error})")))?;
    let format = array(&mut archive, "format")?.rest()?.into_iter().filter(|&byte| byte != 0).map(char::from).collect();
    let mut sides = array(&mut archive, "shape")?;
    if sides.len() != 2 {
        return Err(invalid("the array is not a matrix"));
    }
    let shape = Shape::new(sides.integer()? as u64, sides.integer()? as u64, 0, is_bipartite).map_err(invalid)?;
    sides.rest()?;
    drop(sides);
    Ok((archive, format, shape))
}

pub(super) fn read(loader: &Loader, source: Source) -> Result<()> {
    let name = source.name.clone();
    let failed = |error| Error::io(&name, error);
    let bytes = source.into_bytes(loader.temp_dir())?;
    let (archive, format, shape) = open(bytes.as_ref(), loader.options.bipartite).map_err(failed)?;
    let mut matrix = Matrix { loader, coder: loader.coder(!loader.options.ignores_weights()), shape, failure: None };
    let entries =
        matrix.read(&archive, &format).map_err(|error| matrix.failure.take().unwrap_or_else(|| failed(error)))?;
    loader.flush(&mut matrix.coder, u64::MAX)?;
    loader.list_as(Listing::Entries);
    loader.read_as(format!("SciPy {format} matrix"));
    loader.decide(if loader.options.ignores_weights() { "unweighted" } else { "weights from the values" });
    shape.declare(loader, &name, entries)
}
