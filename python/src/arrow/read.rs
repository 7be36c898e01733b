//! A graph from a stream of batches.

use super::CAPSULE;
use super::cells::Batch;
use crate::graph::{Found, Graph, read_options};
use crate::job::{Given, SIGNAL_CHECK, run_fed};
use arrow_array::RecordBatchReader;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_schema::{ArrowError, DataType};
use gigaleiden::Error;
use gigaleiden::io::arrays::{Rows, read_batches};
use parking_lot::Mutex;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict};
use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::time::Instant;

#[pyclass(frozen, module = "gigaleiden._native")]
pub struct Stream {
    reader: Mutex<Option<RecordBatchStreamReader>>,
    /// Each column's name, and NumPy's name for its type if that is integers or text.
    #[pyo3(get)]
    columns: Vec<(String, Option<String>)>,
}

fn failure(error: ArrowError) -> PyErr {
    PyValueError::new_err(format!("the Arrow stream cannot be read as a table: {error}"))
}

fn numpy_type(kind: &DataType) -> Option<String> {
    match kind {
        DataType::Dictionary(_, values) => numpy_type(values),
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => Some("object".into()),
        _ => kind.is_integer().then(|| kind.to_string().to_lowercase()),
    }
}

#[pymethods]
impl Stream {
    /// Takes the stream out of the result of `__arrow_c_stream__`.
    #[new]
    fn new(capsule: &Bound<PyCapsule>) -> PyResult<Self> {
        let stream = capsule.pointer_checked(Some(CAPSULE))?.cast();
        // SAFETY: by Arrow's protocol a capsule of this name holds a stream. It is left there as released.
        let reader = unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) }.map_err(failure)?;
        let schema = reader.schema();
        let columns = schema.fields().iter().map(|field| (field.name().clone(), numpy_type(field.data_type())));
        Ok(Self { reader: Mutex::new(Some(reader)), columns: columns.collect() })
    }

    /// The batches are fetched on the caller's thread, as their source may be bound to it.
    fn read(&self, options: &Bound<PyDict>, threads: Option<usize>) -> PyResult<(Graph, Found)> {
        let (py, options) = (options.py(), read_options(&Given(options))?);
        let reader = self.reader.lock().take().ok_or_else(|| PyValueError::new_err("the stream has been read"))?;
        // `None` ends the table. A channel that closes without it has failed.
        let (sender, receiver) = sync_channel::<Option<Arc<dyn Rows>>>(1);
        let feed = move || {
            let mut checked = Instant::now();
            for batch in reader {
                if sender.send(Some(Arc::new(Batch(batch.map_err(failure)?)))).is_err() {
                    break;
                } else if checked.elapsed() >= SIGNAL_CHECK {
                    Python::attach(|py| py.check_signals())?;
                    checked = Instant::now();
                }
            }
            _ = sender.send(None);
            Ok(())
        };
        let names = self.columns.iter().map(|column| column.0.clone()).collect();
        let batches = std::iter::from_fn(move || receiver.recv().map_err(|_| Error::Cancelled).transpose());
        let (graph, report) = run_fed(py, threads, feed, |monitor| read_batches(names, batches, &options, monitor))?;
        Ok((graph.into(), report.into()))
    }
}
