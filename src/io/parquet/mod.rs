//! Parquet: edge tables and partitions.

mod cells;
mod write;

pub(super) use write::write_table;

use super::columns::Columns;
use super::load::Loader;
use super::matrix::check_weight;
use super::source::Source;
use super::table::{Key, Visit, choose_columns};
use super::text::{Decimals, decode_id, parse_weight};
use crate::graph::build::Coder;
use crate::runtime::map_tasks;
use crate::{Error, Result};
use cells::{Cell, File};

fn code(coder: &mut Coder, cell: Cell) -> Result<u32, String> {
    match cell {
        Cell::Natural(id) => Ok(coder.integer(id)),
        other => Ok(coder.text(&decode_id(&other.text())?)),
    }
}

fn weight(cell: Cell) -> Result<f64, String> {
    match cell {
        Cell::Natural(weight) => Ok(weight as f64),
        Cell::Negative(weight) => check_weight(weight as f64),
        Cell::Real(weight) => check_weight(weight),
        Cell::Text(weight) => parse_weight(weight, Decimals::Point),
    }
}

pub(super) fn read_edges(loader: &Loader, source: Source) -> Result<()> {
    let file = File::open(source, loader.temp_dir())?;
    let names = file.names();
    let columns = Columns::choose(loader.options, Some(&names), names.len(), |_| false)
        .map_err(|problem| Error::at(&file.name, problem))?;
    loader.read_as("Parquet");
    loader.decide(columns.describe(Some(&names), names.len()));
    let wanted: Vec<usize> =
        [Some(columns.source), Some(columns.target), columns.weight].into_iter().flatten().collect();
    let read_group = |group: usize| {
        let mut coder = loader.ids.coder(columns.weight.is_some());
        file.read_group(group, &wanted, |batch| {
            batch.each_row(|cell| {
                let (source, target) = (code(&mut coder, cell(0))?, code(&mut coder, cell(1))?);
                coder.edge(source, target, columns.weight.map_or(Ok(1.0), |_| weight(cell(2)))?);
                Ok(())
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

pub(super) fn read_table(source: Source, visit: Visit) -> Result<()> {
    let file = File::open(source, None)?;
    if file.names().len() < 2 {
        return Err(Error::at(&file.name, "the table needs a column of nodes and one of their values"));
    }
    let (key, value) = choose_columns(&file.names());
    (0..file.groups()).try_for_each(|group| {
        file.read_group(group, &[key, value], |batch| {
            batch.each_row(|cell| visit(Key::Id(&String::from_utf8_lossy(&cell(0).text())), &cell(1).text()))
        })
    })
}
