//! A table of edges in Parquet: one file, or parts whose folders may name further columns.

use super::cells::File;
use crate::io::columns::SAMPLE_COLUMNS;
use crate::io::loader::Loader;
use crate::io::source::{Part, Source};
use crate::io::text::sample::RECORDS;
use crate::io::typed::{Cell, Model};
use crate::runtime::map_tasks;
use crate::{Error, Result};

type Keys = [(String, Option<String>)];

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

/// From the first rows of the first parts. A part that cannot be opened is left for its own turn.
pub(in crate::io) fn model_of<'p>(loader: &Loader, parts: impl Iterator<Item = &'p Part>) -> Result<Option<Model>> {
    let open = |part: &Part| Source::open(&part.path).and_then(|source| File::open(source, loader.temp_dir())).ok();
    let files: Vec<(File, &Keys)> = parts.filter_map(|part| Some((open(part)?, &part.keys[..]))).collect();
    files
        .first()
        .map(|(file, keys)| choose(loader, &file.name, names(file, keys), files.iter().map(|file| (&file.0, file.1))))
        .transpose()
}

fn choose<'f>(
    loader: &Loader,
    place: &str,
    names: Vec<String>,
    files: impl Iterator<Item = (&'f File, &'f Keys)>,
) -> Result<Model> {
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
    loader.read_as("Parquet");
    Model::choose(loader, Some(place), names, &first)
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
        None => &choose(loader, &file.name, names, [(&file, loader.keys)].into_iter())?,
    };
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
    let mut origins = [Origin::Folder(&[]); 4];
    for (slot, column) in origins.iter_mut().zip(model.begin(loader, &file.name)) {
        *slot = column.map_or(Ok(*slot), &mut origin)?;
    }
    let read_group = |group: usize| {
        let mut coder = model.coder(loader);
        file.read_group(group, &wanted, |batch| {
            batch.each_row(|cell| {
                model.edge(loader, &mut coder, |role| match origins[role] {
                    Origin::Column(at) => cell(at),
                    Origin::Folder(value) => Cell::Text(value),
                })
            })?;
            model.flush(loader, &mut coder, batch.first_row)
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
