//! The choice of a typed table's columns, and the edge in each of its rows.

use super::Cell;
use crate::graph::build::Coder;
use crate::io::columns::{Cells, Columns, Table};
use crate::io::loader::Loader;
use crate::io::matrix::{Side, check_weight};
use crate::io::text::Decimals;
use crate::io::text::sample::RECORDS;
use crate::{Error, Result};

/// The columns that were chosen for all parts with these names.
pub(in crate::io) struct Model {
    pub names: Vec<String>,
    columns: Columns,
    may_list_nodes: bool,
    has_numbers: bool,
}

impl Model {
    /// From the `first` cells of the first columns, as text. A table in memory has no `place`.
    pub fn choose(loader: &Loader, place: Option<&str>, names: Vec<String>, first: &[Vec<Vec<u8>>]) -> Result<Self> {
        let placed = |words: String| place.map_or_else(|| words.clone(), |place| format!("{place}: {words}"));
        let rows = first.first().map_or(0, Vec::len);
        let cells = Cells::new(rows, first.len(), |row, column| &first[column][row]);
        let is_whole = loader.is_alone && rows < RECORDS;
        let table = Table { names: Some(&names), are_names_hints: false, count: names.len(), cells, is_whole };
        let choice = table.choose(loader.options).map_err(|problem| Error::Input(placed(problem)))?;
        loader.decide(choice.description);
        choice.notes.into_iter().for_each(|note| loader.note(placed(note)));
        let (columns, may_list_nodes, has_numbers) = (choice.columns, choice.may_list_nodes, choice.has_numbers);
        Ok(Self { names, columns, may_list_nodes, has_numbers })
    }

    /// Begins the part with this `name`. Returns the columns of the source, the target, the weight and the layer.
    pub fn begin(&self, loader: &Loader, name: &str) -> [Option<usize>; 4] {
        let Columns { source, target, weight, layer } = self.columns;
        loader.may_list_nodes(name, self.may_list_nodes, self.has_numbers);
        loader.report.lock().facts.ends = Some([source, target].map(|end| self.names[end].clone()));
        [Some(source), Some(target), weight, layer]
    }

    pub fn coder<'a>(&self, loader: &Loader<'a>) -> Coder<'a> {
        loader.coder(self.columns.weight.is_some())
    }

    /// Adds the edge of a row. `cell` takes a place in the result of [`begin`](Self::begin).
    #[inline]
    pub fn edge<'c>(&self, loader: &Loader, coder: &mut Coder, cell: impl Fn(usize) -> Cell<'c>) -> Result<(), String> {
        let source = code(loader, coder, cell(0), Side::Row)?;
        let target = code(loader, coder, cell(1), Side::Column)?;
        coder.edge(source, target, self.columns.weight.map_or(Ok(1.0), |_| weight(loader, cell(2)))?);
        self.columns.layer.map_or(Ok(()), |_| loader.layer(coder, &cell(3).text()))
    }

    /// Hands over the edges of the rows from `first_row` on.
    pub fn flush(&self, loader: &Loader, coder: &mut Coder, first_row: u64) -> Result<()> {
        loader.report.lock().facts.rows += coder.edges();
        loader.flush(coder, first_row)
    }
}

pub(in crate::io) fn null_problem(column: &str) -> String {
    format!("column {column:?} is null; fill in or drop such rows")
}

#[inline]
fn code(loader: &Loader, coder: &mut Coder, cell: Cell, side: Side) -> Result<u32, String> {
    match (cell, side.filter(loader.options.bipartite)) {
        (Cell::Natural(id), None) => Ok(coder.integer(id)),
        (Cell::Real(id, _), _) if id.is_nan() => Err("a node id is NaN; drop such rows".into()),
        (Cell::Real(id, digits), _) if id.abs() > (1u64 << digits) as f64 => Err(format!(
            "the id {id:e} is a floating-point number above 2^{digits}, so different nodes may have become one; store the ids as integers, decimals or text"
        )),
        (cell, side) => loader.code(coder, &cell.text(), side),
    }
}

#[inline]
fn weight(loader: &Loader, cell: Cell) -> Result<f64, String> {
    match cell {
        Cell::Natural(weight) => Ok(weight as f64),
        Cell::Integer(weight) => check_weight(loader, weight as f64),
        Cell::Real(weight, _) => check_weight(loader, weight),
        Cell::Text(_) | Cell::Uuid(_) => loader.weight(&cell.text(), Decimals::Point),
    }
}
