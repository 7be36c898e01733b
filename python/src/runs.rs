//! The runs of a sweep or of trials, one at a time, in a form that can be sent to another process.

use crate::calls::options;
use crate::graph::Graph;
use crate::job::{Given, bytes, exception, run};
use gigaleiden::spread::{self, Grid};
use gigaleiden::{Error, Partition, Stopped};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

/// A sweep's resolutions and seeds, or none for trials.
type Sweep = Option<(Vec<f64>, usize)>;
/// The labels followed by each level, the quality, the iterations, and whether the last of those was stable.
type Run<Labels> = (Vec<Labels>, f64, usize, bool);

fn grid(sweep: &Sweep) -> Option<Grid<'_>> {
    sweep.as_ref().map(|(resolutions, seeds)| Grid { resolutions, seeds: *seeds })
}

/// Checks what can be checked before there is a graph.
#[pyfunction]
pub fn check_options(given: &Bound<PyDict>, sweep: Sweep) -> PyResult<()> {
    let options = options(&Given(given))?.0;
    grid(&sweep).map_or_else(|| options.validate(), |grid| grid.validate(&options)).map_err(exception)
}

#[pyfunction]
pub fn count_runs(graph: &Graph, given: &Bound<PyDict>, sweep: Sweep) -> PyResult<usize> {
    let options = options(&Given(given))?.0;
    run(given.py(), Some(1), |_| spread::count(&graph.inner, &options, grid(&sweep)))
}

#[pyfunction]
pub fn make_run<'py>(
    graph: &Graph,
    given: &Bound<'py, PyDict>,
    sweep: Sweep,
    number: usize,
) -> PyResult<Run<Bound<'py, PyByteArray>>> {
    let (py, given) = (given.py(), Given(given));
    let options = options(&given)?.0;
    let found =
        run(py, given.get("threads")?, |monitor| spread::run(&graph.inner, &options, grid(&sweep), number, monitor))?;
    let columns = std::iter::once(found.labels()).chain(found.levels().iter().map(Vec::as_slice));
    let columns = columns.map(|labels| bytes(py, labels)).collect();
    Ok((columns, found.quality(), found.iterations(), found.stopped() == Stopped::Stable))
}

/// Asks a Python function for the run with a `number`.
pub fn fetch(runs: &Py<PyAny>, number: usize) -> gigaleiden::Result<Partition> {
    let copy = |py: Python| -> PyResult<Run<Vec<u32>>> {
        let (columns, quality, iterations, is_stable): Run<PyBuffer<u32>> =
            runs.bind(py).call1((number,))?.extract()?;
        Ok((columns.iter().map(|labels| labels.to_vec(py)).collect::<PyResult<_>>()?, quality, iterations, is_stable))
    };
    let (mut columns, quality, iterations, is_stable) =
        Python::attach(copy).map_err(|error| Error::Input(format!("run {number} cannot be read back: {error}")))?;
    Ok(spread::received(&columns.remove(0), quality, iterations, is_stable, columns))
}
