//! The tables and graphs that are made from partitions.

use crate::graph::Graph;
use crate::job::{bytes, exception, run};
use gigaleiden::analysis::{self, Profile};
use gigaleiden::io::{self, Annotated, NodeLabels};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

/// A partition, with the spellings of its labels.
#[pyclass(frozen, module = "gigaleiden._native")]
pub struct Labels(pub NodeLabels);

#[pymethods]
impl Labels {
    #[staticmethod]
    fn from_integers(py: Python, labels: PyBuffer<u32>) -> PyResult<Self> {
        Ok(Self(labels.to_vec(py)?.into()))
    }

    #[staticmethod]
    fn from_texts(labels: Vec<Option<String>>) -> Self {
        Self(NodeLabels::from_texts(labels))
    }

    #[staticmethod]
    fn read(py: Python, graph: &Graph, path: PathBuf) -> PyResult<Self> {
        run(py, None, |_| io::read_labels(&graph.inner, path, false)).map(Self)
    }

    /// The bytes of each node's label as a 32-bit number.
    fn codes<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        bytes(py, self.0.labels()).into_any()
    }

    fn find(&self, name: &str) -> PyResult<u32> {
        self.0.find(name).map_err(exception)
    }
}

impl Labels {
    /// A list of integers if all labels are such, and otherwise of strings.
    fn spell<'py>(&self, py: Python<'py>, labels: Vec<u32>) -> PyResult<Bound<'py, PyAny>> {
        match self.0.are_integers() {
            true => labels.into_pyobject(py),
            false => labels.into_iter().map(|label| self.0.name(label)).collect::<Vec<_>>().into_pyobject(py),
        }
    }
}

type Cell = fn(&Profile) -> f64;

/// Returns the columns, and the notes on any `output`.
#[pyfunction]
pub fn communities<'py>(
    py: Python<'py>,
    graph: &Graph,
    labels: &Labels,
    output: Option<PathBuf>,
    threads: Option<usize>,
) -> PyResult<(Bound<'py, PyDict>, Vec<String>)> {
    let graph = &graph.inner;
    let (profiles, members, notes) = run(py, threads, |_| {
        let profiles = analysis::communities(graph, labels.0.complete(graph)?)?;
        let notes = output.map(|path| io::write_communities(graph, &labels.0, &profiles, path)).transpose()?;
        let members = profiles.iter().map(|profile| graph.names_or_ids(profile.leaders()));
        let members = members.collect::<gigaleiden::Result<Vec<_>>>()?;
        Ok((profiles, members, notes.unwrap_or_default()))
    })?;
    let reals: [(&str, Cell); 6] = [
        ("size", |profile| profile.size.into()),
        ("inner_weight", |profile| profile.inner_weight),
        ("cut_weight", |profile| profile.cut_weight),
        ("volume", Profile::volume),
        ("conductance", |profile| profile.conductance),
        ("density", Profile::density),
    ];
    let columns = PyDict::new(py);
    columns.set_item("community", labels.spell(py, profiles.iter().map(|profile| profile.label).collect())?)?;
    let negative: [(&str, Cell); 2] = [
        ("negative_inner_weight", |profile| profile.negative_inner_weight),
        ("negative_cut_weight", |profile| profile.negative_cut_weight),
    ];
    for (name, cell) in reals.into_iter().chain(negative.into_iter().filter(|_| graph.negative().is_some())) {
        columns.set_item(name, bytes(py, &profiles.iter().map(cell).collect::<Vec<_>>()))?;
    }
    columns.set_item("members", members)?;
    Ok((columns, notes))
}

/// A graph, its nodes' communities, and any sizes.
type Derived = (Graph, Labels, Option<Vec<u32>>);

fn derived(Annotated { graph, communities, sizes, .. }: Annotated<'static>) -> Derived {
    (graph.into(), Labels(communities), sizes)
}

#[pyfunction]
pub fn contract(py: Python, graph: &Graph, labels: &Labels, threads: Option<usize>) -> PyResult<Derived> {
    run(py, threads, |monitor| analysis::contract(&graph.inner, &labels.0, monitor)).map(derived)
}

#[pyfunction]
pub fn extract(
    py: Python,
    graph: &Graph,
    labels: &Labels,
    wanted: Vec<u32>,
    threads: Option<usize>,
) -> PyResult<Derived> {
    run(py, threads, |monitor| analysis::extract(&graph.inner, &labels.0, &wanted, monitor)).map(derived)
}

/// Writes a graph with its communities and any `sizes`. Returns the notes.
#[pyfunction]
pub fn write_annotated(
    py: Python,
    graph: &Graph,
    labels: &Labels,
    sizes: Option<Vec<u32>>,
    path: PathBuf,
    threads: Option<usize>,
) -> PyResult<Vec<String>> {
    let mut annotated = Annotated::new(graph.inner.clone(), labels.0.clone());
    annotated.sizes = sizes;
    run(py, threads, |monitor| annotated.write(path, monitor))
}

/// Writes the table of the nodes' ids and these named `columns` of labels.
#[pyfunction]
pub fn write_columns(
    py: Python,
    graph: &Graph,
    columns: Vec<(String, PyBuffer<u32>)>,
    path: PathBuf,
    threads: Option<usize>,
) -> PyResult<()> {
    let labels = columns.iter().map(|column| column.1.to_vec(py)).collect::<PyResult<Vec<_>>>()?;
    let columns: Vec<_> = columns.iter().zip(&labels).map(|(column, labels)| (&*column.0, &**labels)).collect();
    run(py, threads, |_| io::write_columns(&graph.inner, &columns, path)).map(drop)
}

/// The kind, the labels before and after, and the sizes before and after.
type Change<'py> = (String, Bound<'py, PyAny>, Bound<'py, PyAny>, usize, usize);

/// Also returns the notes on any `output`.
#[pyfunction]
pub fn changes<'py>(
    py: Python<'py>,
    before: &Labels,
    after: &Labels,
    output: Option<PathBuf>,
) -> PyResult<(Vec<Change<'py>>, Vec<String>)> {
    let (changes, notes) = run(py, None, |_| {
        let changes = analysis::changes(before.0.labels(), after.0.labels())?;
        let notes = output.map(|path| io::write_changes(&before.0, &after.0, &changes, path)).transpose()?;
        Ok((changes, notes.unwrap_or_default()))
    })?;
    let row = |change: analysis::Change| {
        let (earlier, later) = (before.spell(py, change.before)?, after.spell(py, change.after)?);
        Ok((change.kind.to_string(), earlier, later, change.size_before, change.size_after))
    };
    Ok((changes.into_iter().map(row).collect::<PyResult<_>>()?, notes))
}
