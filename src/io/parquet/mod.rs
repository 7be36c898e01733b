//! Parquet: edge tables and partitions.

mod cells;
mod edges;
mod write;

pub(super) use edges::{model_of, read_edges};
pub(super) use write::{write_edges, write_table};

use super::source::Source;
use super::table::{Key, Value, Visitor};
use super::typed::Cell;
use crate::runtime::map_tasks;
use crate::{Error, Result};
use cells::File;

/// `choose` finds the columns of the ids and the values by their names.
pub(in crate::io) fn read_table<V: Visitor>(
    source: Source,
    choose: fn(&[String]) -> (usize, usize),
    visitor: &V,
) -> Result<()> {
    let file = File::open(source, None)?;
    if file.names().len() < 2 {
        return Err(Error::at(&file.name, "the table needs a column of nodes and one of their values"));
    }
    let (key, value) = choose(&file.names());
    let read = |group: usize| {
        file.read_group(group, &[key, value], |batch| {
            let mut run = V::Run::default();
            batch.each_row(|cell| match (cell(0), cell(1)) {
                (Cell::Natural(id), Cell::Natural(value)) => {
                    visitor.row(&mut run, Key::Natural(id), Value::Natural(value))
                }
                (id, value) => {
                    visitor.row(&mut run, Key::Text(&String::from_utf8_lossy(&id.text())), Value::Text(&value.text()))
                }
            })?;
            visitor.end(batch.first_row, run)
        })
    };
    map_tasks(file.groups(), if file.groups() > 1 { usize::MAX } else { 0 }, read).into_iter().collect()
}
