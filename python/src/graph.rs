//! Making graphs from files and from arrays.

use crate::args::set;
use crate::job::{Given, bytes, exception, run};
use gigaleiden::io::arrays::{self, Listing};
use gigaleiden::io::{self, Duplicates, ReadOptions};
use gigaleiden::{NodeId, Weights};
use pyo3::buffer::{Element, PyBuffer};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "gigaleiden._native")]
pub struct Graph {
    pub inner: gigaleiden::Graph<'static>,
    /// The arrays that `inner` borrows. Declared after it, so they are dropped after it.
    _arrays: Arc<dyn Send + Sync>,
}

impl From<gigaleiden::Graph<'static>> for Graph {
    fn from(inner: gigaleiden::Graph<'static>) -> Self {
        Self { inner, _arrays: Arc::new(()) }
    }
}

impl Graph {
    /// A graph that may borrow the same arrays.
    pub fn sharing(&self, inner: gigaleiden::Graph<'static>) -> Self {
        Self { inner, _arrays: self._arrays.clone() }
    }
}

pub enum Ids {
    Integers(Vec<u64>),
    Texts(Vec<String>),
}

impl Ids {
    pub fn new<'a, I: Iterator<Item = NodeId<'a>>>(all: impl Fn() -> I) -> Self {
        let integers =
            all().map(|id| if let NodeId::Integer(id) = id { Some(id) } else { None }).collect::<Option<_>>();
        integers.map_or_else(|| Self::Texts(all().map(|id| id.to_string()).collect()), Self::Integers)
    }

    /// The bytes of 64-bit integers, or a list of strings.
    pub fn into_python(self, py: Python) -> PyResult<Bound<PyAny>> {
        match self {
            Self::Integers(ids) => Ok(bytes(py, &ids).into_any()),
            Self::Texts(ids) => ids.into_pyobject(py),
        }
    }
}

/// Python code may write to a buffer at any time, even while it is being read, so nothing borrows one.
fn copy<T: Element + bytemuck::Zeroable>(py: Python, buffer: &PyBuffer<T>) -> PyResult<Vec<T>> {
    let lacking = |()| PyMemoryError::new_err(format!("a copy of the graph needs {} more bytes", buffer.len_bytes()));
    let mut items = bytemuck::try_zeroed_vec(buffer.item_count()).map_err(lacking)?;
    if !items.is_empty() {
        buffer.copy_to_slice(py, &mut items)?;
    }
    Ok(items)
}

/// # Safety
/// The items must outlive the slice.
unsafe fn unbounded<T>(items: &[T]) -> &'static [T] {
    // SAFETY: the same contract.
    unsafe { &*std::ptr::from_ref(items) }
}

pub fn read_options(given: &Given) -> PyResult<ReadOptions> {
    let duplicates = match given.get::<String>("duplicates")?.as_deref() {
        Some("max") => Duplicates::Max,
        Some("error") => Duplicates::Error,
        Some("count") => Duplicates::Count,
        _ => Duplicates::Sum,
    };
    let mut options = ReadOptions::new()
        .duplicates(duplicates)
        .drop_self_loops(given.get::<String>("self_loops")?.as_deref() == Some("drop"));
    options = set(
        options,
        given.get::<String>("format")?.map(|name| name.parse()).transpose().map_err(exception)?,
        ReadOptions::format,
    );
    options = set(options, given.get("delimiter")?, ReadOptions::delimiter);
    options = set(options, given.get("header")?, ReadOptions::header);
    options = set(options, given.get::<String>("source")?, ReadOptions::source);
    options = set(options, given.get::<String>("target")?, ReadOptions::target);
    options = set(options, given.get::<String>("weight")?, ReadOptions::weight);
    options = set(options, given.get("unweighted")?, ReadOptions::unweighted);
    options = set(options, given.get("bipartite")?, ReadOptions::bipartite);
    options = set(options, given.get("directed")?, ReadOptions::directed);
    options = set(options, given.get("signed")?, ReadOptions::signed);
    options = set(options, given.get::<String>("layer")?, ReadOptions::layer);
    options = set(options, given.get::<Vec<(String, f64)>>("layer_weights")?, ReadOptions::layer_weights);
    options = set(options, given.get::<String>("comments")?, ReadOptions::comments);
    options = set(options, given.get::<String>("encoding")?, ReadOptions::encoding);
    options = set(options, given.get::<PathBuf>("names")?, ReadOptions::names);
    options = set(options, given.get("memory")?, ReadOptions::memory);
    options = set(options, given.get("max_memory")?, ReadOptions::max_memory);
    options = set(options, given.get("compress")?, ReadOptions::compress);
    Ok(set(options, given.get::<PathBuf>("temp_dir")?, ReadOptions::temp_dir))
}

/// What reading found. Python gets it as a dictionary.
#[derive(IntoPyObject)]
pub struct Found {
    notes: Vec<String>,
    header: Option<Vec<u8>>,
    ends: Option<[String; 2]>,
    rows: u64,
    has_float_ids: bool,
}

impl From<io::Report> for Found {
    fn from(report: io::Report) -> Self {
        let arrays::Facts { header, ends, rows, has_float_ids } = arrays::facts(&report).clone();
        Self { notes: report.notes, header, ends, rows, has_float_ids }
    }
}

#[pymethods]
impl Graph {
    #[staticmethod]
    fn read(paths: Vec<PathBuf>, options: &Bound<PyDict>, threads: Option<usize>) -> PyResult<(Self, Found)> {
        let (py, options) = (options.py(), read_options(&Given(options))?);
        run(py, threads, |monitor| io::read(&paths, &options, monitor))
            .map(|(graph, report)| (graph.into(), report.into()))
    }

    /// Takes a symmetric, canonical CSR matrix as it is.
    #[staticmethod]
    fn from_csr(
        py: Python,
        offsets: PyBuffer<u64>,
        targets: PyBuffer<u32>,
        single: Option<PyBuffer<f32>>,
        double: Option<PyBuffer<f64>>,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let (offsets, targets) = (copy(py, &offsets)?, copy(py, &targets)?);
        let single = single.map(|weights| copy(py, &weights)).transpose()?;
        let double = double.map(|weights| copy(py, &weights)).transpose()?;
        // SAFETY: the graph keeps the vectors, and moving one does not move its items.
        let (rows, arcs, weights) = unsafe {
            let weights = match (&single, &double) {
                (Some(weights), _) => Weights::F32(unbounded(weights)),
                (_, Some(weights)) => Weights::F64(unbounded(weights)),
                _ => Weights::None,
            };
            (unbounded(&offsets), unbounded(&targets), weights)
        };
        let inner = run(py, threads, |_| gigaleiden::Graph::from_csr(rows, arcs, weights))?;
        Ok(Self { inner, _arrays: Arc::new((offsets, targets, single, double)) })
    }

    /// Also returns the notes.
    #[staticmethod]
    fn from_edges(
        nodes: usize,
        ends: (PyBuffer<u32>, PyBuffer<u32>),
        weights: Option<PyBuffer<f64>>,
        layers: Option<(PyBuffer<u32>, Vec<String>)>,
        listing: &str,
        options: &Bound<PyDict>,
        threads: Option<usize>,
    ) -> PyResult<(Self, Vec<String>)> {
        let (py, options) = (options.py(), read_options(&Given(options))?);
        let listing = match listing {
            "entries" => Listing::Entries,
            "edges" => Listing::Edges,
            _ => Listing::Arcs,
        };
        let pairs = copy(py, &ends.0)?.into_iter().zip(copy(py, &ends.1)?);
        let weights = weights.map(|weights| copy(py, &weights)).transpose()?;
        let weighted = weights.is_some();
        let weights = weights.into_iter().flatten().chain(std::iter::repeat(1.0));
        let (layers, names) = match layers {
            Some((codes, names)) => (copy(py, &codes)?, names),
            None => Default::default(),
        };
        let edges = pairs.zip(weights).zip(layers.into_iter().chain(std::iter::repeat(0)));
        let edges = edges.map(|(((source, target), weight), layer)| (source, target, weight, layer));
        let (graph, notes) = run(py, threads, |_| arrays::build(nodes, edges, &names, weighted, listing, &options))?;
        Ok((graph.into(), notes))
    }

    #[staticmethod]
    fn from_layers(py: Python, layers: Vec<(String, Py<Self>, f64)>, threads: Option<usize>) -> PyResult<Self> {
        let layers: Vec<_> =
            layers.iter().map(|(name, graph, weight)| (&**name, &graph.get().inner, *weight)).collect();
        run(py, threads, |_| gigaleiden::Graph::from_layers(&layers)).map(Into::into)
    }

    #[getter]
    fn kind(&self) -> String {
        self.inner.kind().to_string()
    }

    #[getter]
    fn layers(&self) -> Vec<(&str, f64)> {
        self.inner.layers().collect()
    }

    #[getter]
    fn nodes(&self) -> usize {
        self.inner.nodes()
    }

    #[getter]
    fn edges(&self) -> u64 {
        self.inner.edges()
    }

    #[getter]
    fn bytes_read(&self) -> u64 {
        self.inner.bytes_read()
    }

    #[getter]
    fn bytes_spilled(&self) -> u64 {
        self.inner.bytes_spilled()
    }

    fn ids<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ids::new(|| (0..self.inner.nodes() as u32).map(|node| self.inner.node_id(node))).into_python(py)
    }

    /// Also returns the bytes of the node that each one was, as 32-bit numbers.
    fn with_ids<'py>(
        &self,
        py: Python<'py>,
        ids: Vec<String>,
        threads: Option<usize>,
    ) -> PyResult<(Self, Bound<'py, PyAny>)> {
        let (inner, order) = run(py, threads, |_| arrays::identify(&self.inner, &ids))?;
        Ok((self.sharing(inner), bytes(py, &order).into_any()))
    }

    #[getter]
    fn has_names(&self) -> bool {
        self.inner.has_names()
    }

    fn names(&self) -> Vec<&str> {
        (0..self.inner.nodes() as u32).map(|node| self.inner.node_name(node).unwrap_or_default()).collect()
    }

    fn with_names(&self, names: Vec<String>) -> PyResult<Self> {
        Ok(self.sharing(self.inner.clone().with_names(names).map_err(exception)?))
    }

    /// The bytes of each node's label as a 64-bit integer, -1 where the table has none, and whether
    /// the table's labels are those integers.
    fn read_labels<'py>(
        &self,
        py: Python<'py>,
        path: PathBuf,
        ignore_unknown: bool,
    ) -> PyResult<(Bound<'py, PyAny>, bool)> {
        let table = run(py, None, |_| io::read_labels(&self.inner, path, ignore_unknown))?;
        let labels: Vec<i64> = table.by_node().into_iter().map(|label| label.map_or(-1, i64::from)).collect();
        Ok((bytes(py, &labels).into_any(), table.are_integers()))
    }

    fn read_node_weights<'py>(&self, py: Python<'py>, path: PathBuf) -> PyResult<Bound<'py, PyAny>> {
        Ok(bytes(py, &run(py, None, |_| io::read_node_weights(&self.inner, path))?).into_any())
    }

    /// Returns the notes.
    fn write(&self, py: Python, path: PathBuf, compress: bool, threads: Option<usize>) -> PyResult<Vec<String>> {
        run(py, threads, |monitor| match compress {
            true => io::write_compressed(&self.inner, path, monitor).map(|()| Vec::new()),
            false => io::write_graph(&self.inner, path, monitor),
        })
    }
}

#[pyfunction]
pub fn convert(
    paths: Vec<PathBuf>,
    output: PathBuf,
    options: &Bound<PyDict>,
    threads: Option<usize>,
) -> PyResult<Found> {
    let (py, options) = (options.py(), read_options(&Given(options))?);
    run(py, threads, |monitor| io::convert(&paths, output, &options, monitor)).map(Found::from)
}
