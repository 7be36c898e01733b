//! A table of edges that comes as batches in memory. Only a few are held at a time.

use super::{BATCH_ROWS, Cell, Model, null_problem};
use crate::graph::build::Coder;
use crate::io::columns::SAMPLE_COLUMNS;
use crate::io::loader::Loader;
use crate::io::text::sample::RECORDS;
use crate::runtime::map_tasks;
use crate::{Error, Result};
use std::ops::Range;
use std::sync::Arc;

/// The rows whose cells are decoded together, and stay in the cache.
const PIECE_ROWS: usize = 1 << 10;
const NAME: &str = "the table";

/// A batch of a table's rows.
pub trait Rows: Send + Sync {
    /// Their number.
    fn count(&self) -> usize;

    /// Adds a `column`'s cells in some `rows` to a list, with `None` for null. Fails for a type that is no [`Cell`].
    fn cells<'a>(&'a self, column: usize, rows: Range<usize>, list: &mut Vec<Option<Cell<'a>>>) -> Result<(), String>;
}

/// Up to [`BATCH_ROWS`] consecutive rows, from any number of batches.
#[derive(Default)]
struct Task {
    first_row: u64,
    rows: usize,
    slices: Vec<(Arc<dyn Rows>, Range<usize>)>,
}

/// Cuts `batches` of any sizes into tasks.
fn tasks(mut batches: impl Iterator<Item = Result<Arc<dyn Rows>>>) -> impl Iterator<Item = Result<Task>> {
    let (mut first_row, mut rest) = (0, None);
    std::iter::from_fn(move || {
        let mut task = Task { first_row, ..Task::default() };
        while task.rows < BATCH_ROWS {
            let (batch, start) = match rest.take().map(Ok).or_else(|| Some(batches.next()?.map(|batch| (batch, 0)))) {
                Some(Ok(next)) => next,
                Some(Err(error)) => return Some(Err(error)),
                None => break,
            };
            let end = batch.count().min(start + BATCH_ROWS - task.rows);
            rest = (end < batch.count()).then(|| (batch.clone(), end));
            task.rows += end - start;
            task.slices.extend((start < end).then_some((batch, start..end)));
        }
        first_row += task.rows as u64;
        (task.rows > 0).then_some(Ok(task))
    })
}

impl Task {
    /// Those that are null or cannot be read are empty.
    fn first_cells(&self, column: usize) -> Vec<Vec<u8>> {
        let mut cells = Vec::new();
        for (batch, rows) in &self.slices {
            let (wanted, held) = (rows.len().min(RECORDS - cells.len()), cells.len());
            if batch.cells(column, rows.start..rows.start + wanted, &mut cells).is_err() {
                cells.resize(held + wanted, None);
            }
        }
        cells.into_iter().map(|cell| cell.map_or(Vec::new(), |cell| cell.text().into())).collect()
    }

    fn read(&self, loader: &Loader, model: &Model, columns: [Option<usize>; 4], coder: &mut Coder) -> Result<()> {
        let (mut lists, mut before): ([Vec<Option<Cell>>; 4], _) = (Default::default(), self.first_row);
        for (batch, rows) in &self.slices {
            for piece in rows.clone().step_by(PIECE_ROWS).map(|start| start..rows.end.min(start + PIECE_ROWS)) {
                let at =
                    |row: usize, problem: String| Error::at(format_args!("row {}", before + row as u64 + 1), problem);
                for (list, column) in lists.iter_mut().zip(columns).filter_map(|(list, column)| Some((list, column?))) {
                    let name = &model.names[column];
                    list.clear();
                    let read = batch.cells(column, piece.clone(), list);
                    read.map_err(|problem| Error::Input(format!("column {name:?} {problem}")))?;
                    if let Some(row) = list.iter().position(Option::is_none) {
                        return Err(at(row, null_problem(name)));
                    }
                }
                (0..piece.len()).try_for_each(|row| {
                    let cell = |role: usize| lists[role][row].expect("no cell is null");
                    model.edge(loader, coder, cell).map_err(|problem| at(row, problem))
                })?;
                before += piece.len() as u64;
            }
        }
        model.flush(loader, coder, self.first_row)
    }
}

pub(in crate::io) fn read_stream(
    loader: &Loader,
    names: Vec<String>,
    batches: impl Iterator<Item = Result<Arc<dyn Rows>>>,
) -> Result<()> {
    let mut tasks = tasks(batches.fuse());
    let first = tasks.next().transpose()?.unwrap_or_default();
    let sample: Vec<_> = (0..names.len().min(SAMPLE_COLUMNS)).map(|column| first.first_cells(column)).collect();
    let model = Model::choose(loader, None, names, &sample)?;
    let (columns, mut tasks) = (model.begin(loader, NAME), std::iter::once(Ok(first)).chain(tasks));
    loop {
        let round = tasks.by_ref().take(loader.threads()).collect::<Result<Vec<_>>>()?;
        if round.is_empty() {
            return Ok(());
        }
        let read = |task: usize| round[task].read(loader, &model, columns, &mut model.coder(loader));
        map_tasks(round.len(), usize::MAX, read).into_iter().collect::<Result<()>>()?;
    }
}
