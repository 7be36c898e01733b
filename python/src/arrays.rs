//! What the library decides about tables and ids that Python holds.

use crate::graph::read_options;
use crate::job::{Given, bytes, exception, run};
use gigaleiden::io::arrays;
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// The columns of the ends, those of the weights and the layers, and the notes.
#[pyfunction]
pub fn choose_columns(
    names: Option<Vec<String>>,
    count: usize,
    first: Vec<Vec<String>>,
    options: &Bound<PyDict>,
) -> PyResult<arrays::Chosen> {
    arrays::choose_columns(names.as_deref(), count, &first, &read_options(&Given(options))?).map_err(exception)
}

/// The bytes of each id's node as a 32-bit integer, and the notes.
#[pyfunction]
pub fn number_ids(py: Python<'_>, ids: Vec<String>) -> PyResult<(Bound<'_, PyAny>, Vec<String>)> {
    let (nodes, notes) = run(py, Some(1), |_| arrays::number_ids(&ids))?;
    Ok((bytes(py, &nodes).into_any(), notes))
}

#[pyfunction]
pub fn name_ends(names: Vec<String>, or_pair: bool) -> bool {
    arrays::name_ends(&names, or_pair)
}

#[pyfunction]
pub fn is_adjacency(rows: Vec<Vec<f64>>) -> bool {
    rows.iter().all(|row| row.len() == rows.len()) && arrays::is_adjacency(&rows)
}
