//! A table of edges in Parquet: one file, or parts whose folders may name further columns.

use super::cells::{Cell, File};
use crate::graph::build::Coder;
use crate::io::columns::{Cells, Columns, SAMPLE_COLUMNS, Table};
use crate::io::loader::Loader;
use crate::io::matrix::{Side, check_weight};
use crate::io::source::{Part, Source};
use crate::io::text::Decimals;
use crate::io::text::sample::RECORDS;
use crate::runtime::map_tasks;
use crate::{Error, Result};

type Keys = [(String, Option<String>)];

/// The columns that were chosen for all parts with these names.
pub(in crate::io) struct Model {
    names: Vec<String>,
    columns: Columns,
    may_list_nodes: bool,
    has_numbers: bool,
}

/// The file's own columns, and after them those that only its folders name.
fn names(file: &File, keys: &Keys) -> Vec<String> {
    let mut names = file.names();
    for (key, _) in keys {
        if !names.contains(key) {
            names.push(key.clone());
        }
    }
    names
}

fn key_value<'k>(keys: &'k Keys, name: &str) -> Option<&'k [u8]> {
    keys.iter().rfind(|key| key.0 == name)?.1.as_deref().map(str::as_bytes)
}

impl Model {
    /// From the first rows of the first parts. A part that cannot be opened is left for its own turn.
    pub fn of<'p>(loader: &Loader, parts: impl Iterator<Item = &'p Part>) -> Result<Option<Self>> {
        let open = |part: &Part| Source::open(&part.path).and_then(|source| File::open(source, loader.temp_dir())).ok();
        let files: Vec<(File, &Keys)> = parts.filter_map(|part| Some((open(part)?, &part.keys[..]))).collect();
        files
            .first()
            .map(|(file, keys)| {
                Self::choose(loader, &file.name, names(file, keys), files.iter().map(|file| (&file.0, file.1)))
            })
            .transpose()
    }

    fn choose<'f>(
        loader: &Loader,
        place: &str,
        names: Vec<String>,
        files: impl Iterator<Item = (&'f File, &'f Keys)>,
    ) -> Result<Self> {
        let mut first = vec![Vec::new(); names.len().min(SAMPLE_COLUMNS)];
        let rows = |first: &[Vec<Vec<u8>>]| first.first().map_or(0, Vec::len);
        for (file, keys) in files.filter(|(file, keys)| self::names(file, keys) == names) {
            let (wanted, own) = (RECORDS - rows(&first), file.names().len());
            for column in 0..first.len() {
                if column < own {
                    first[column].extend(file.first_cells(column, wanted));
                } else {
                    let (rows, value) = (rows(&first), key_value(keys, &names[column]).unwrap_or_default());
                    first[column].resize(rows, value.to_vec());
                }
            }
        }
        let rows = rows(&first);
        let cells = Cells::new(rows, first.len(), |row, column| &first[column][row]);
        let is_whole = loader.is_alone && rows < RECORDS;
        let table = Table { names: Some(&names), are_names_hints: false, count: names.len(), cells, is_whole };
        let choice = table.choose(loader.options).map_err(|problem| Error::at(place, problem))?;
        loader.read_as("Parquet");
        loader.decide(choice.description);
        choice.notes.iter().for_each(|note| loader.note(format!("{place}: {note}")));
        Ok(Self {
            columns: choice.columns,
            may_list_nodes: choice.may_list_nodes,
            has_numbers: choice.has_numbers,
            names,
        })
    }
}

fn code(loader: &Loader, coder: &mut Coder, cell: Cell, side: Side) -> Result<u32, String> {
    match (cell, side.filter(loader.options.bipartite)) {
        (Cell::Natural(id), None) => Ok(coder.integer(id)),
        (Cell::Real(id, _), _) if id.is_nan() => Err("a node id is NaN; drop such rows".into()),
        (Cell::Real(id, exact), _) if id.abs() > exact => Err(format!(
            "the id {id:e} is a floating-point number above 2^{}, so different nodes may have become one; store the ids as integers, decimals or text",
            exact.log2()
        )),
        (cell, side) => loader.code(coder, &cell.text(), side),
    }
}

fn weight(loader: &Loader, cell: Cell) -> Result<f64, String> {
    match cell {
        Cell::Natural(weight) => Ok(weight as f64),
        Cell::Integer(weight) => check_weight(loader, weight as f64),
        Cell::Real(weight, _) => check_weight(loader, weight),
        Cell::Text(weight) => loader.weight(weight, Decimals::Point),
    }
}

/// Where a row's value comes from.
#[derive(Clone, Copy)]
enum Origin<'k> {
    /// One of the columns that are read.
    Column(usize),
    Folder(&'k [u8]),
}

pub(in crate::io) fn read_edges(loader: &Loader, source: Source, model: Option<&Model>) -> Result<()> {
    let file = File::open(source, loader.temp_dir())?;
    let (names, own) = (names(&file, loader.keys), file.names().len());
    let model = match model.filter(|model| model.names == names) {
        Some(model) => model,
        None => &Model::choose(loader, &file.name, names, [(&file, loader.keys)].into_iter())?,
    };
    loader.may_list_nodes(&file.name, model.may_list_nodes, model.has_numbers);
    let mut wanted = Vec::new();
    let mut origin = |column: usize| {
        if column < own {
            wanted.push(column);
            return Ok(Origin::Column(wanted.len() - 1));
        }
        let name = &model.names[column];
        let null =
            || Error::at(&file.name, format_args!("column {name:?} is null in this folder; fill in or drop such rows"));
        key_value(loader.keys, name).map(Origin::Folder).ok_or_else(null)
    };
    let (source, target) = (origin(model.columns.source)?, origin(model.columns.target)?);
    let weights = model.columns.weight.map(&mut origin).transpose()?;
    let layers = model.columns.layer.map(origin).transpose()?;
    let read_group = |group: usize| {
        let mut coder = loader.coder(weights.is_some());
        file.read_group(group, &wanted, |batch| {
            batch.each_row(|cell| {
                let cell = |origin| match origin {
                    Origin::Column(at) => cell(at),
                    Origin::Folder(value) => Cell::Text(value),
                };
                let source = code(loader, &mut coder, cell(source), Side::Row)?;
                let target = code(loader, &mut coder, cell(target), Side::Column)?;
                coder.edge(source, target, weights.map_or(Ok(1.0), |origin| weight(loader, cell(origin)))?);
                layers.map_or(Ok(()), |origin| loader.layer(&mut coder, &cell(origin).text()))
            })?;
            loader.flush(&mut coder, batch.first_row)
        })
    };
    for first in (0..file.groups()).step_by(loader.threads()) {
        crate::monitor::report(loader.monitor, crate::Phase::Read, first as u64, file.groups() as u64)?;
        map_tasks(loader.threads().min(file.groups() - first), usize::MAX, |group| read_group(first + group))
            .into_iter()
            .collect::<Result<()>>()?;
    }
    Ok(())
}
