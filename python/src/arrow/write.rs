//! A result's columns as a stream of one batch.

use super::CAPSULE;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::types::*;
use arrow_array::{ArrayRef, LargeStringArray, PrimitiveArray, RecordBatch, RecordBatchIterator};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyCapsule;
use std::sync::Arc;

/// From a NumPy array of numbers, or a list of strings.
fn array(column: &Bound<PyAny>) -> PyResult<ArrayRef> {
    macro_rules! numbers {
        ($($kind:ty),*) => {
            $(if let Ok(buffer) = PyBuffer::get(column) {
                return Ok(Arc::new(PrimitiveArray::<$kind>::new(buffer.to_vec(column.py())?.into(), None)));
            })*
        };
    }
    numbers!(Int64Type, Int32Type, Int16Type, Int8Type, UInt64Type, UInt32Type, UInt16Type, UInt8Type, Float32Type);
    Ok(Arc::new(LargeStringArray::from_iter_values(column.extract::<Vec<PyBackedStr>>()?)))
}

/// The capsule for `__arrow_c_stream__`.
#[pyfunction]
pub fn to_stream<'py>(py: Python<'py>, columns: Vec<(String, Bound<PyAny>)>) -> PyResult<Bound<'py, PyCapsule>> {
    let arrays = columns.iter().map(|(name, column)| Ok((name, array(column)?))).collect::<PyResult<Vec<_>>>()?;
    let batch = RecordBatch::try_from_iter(arrays).map_err(|error| PyValueError::new_err(error.to_string()))?;
    let batches = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
    PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(batches)), CAPSULE)
}
