//! Running library calls for Python: without the GIL, interruptibly, and safely after a fork.

use gigaleiden::{Error, Monitor, Progress};
use pyo3::buffer::{Element, PyBuffer};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

pub const SIGNAL_CHECK: Duration = Duration::from_millis(30);

#[derive(Default)]
struct Interrupt(AtomicBool);

impl Monitor for Interrupt {
    fn cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

pub fn exception(error: Error) -> PyErr {
    match &error {
        // With a number, Python picks the subclass, such as FileNotFoundError.
        Error::Io { source, .. } if let Some(number) = source.raw_os_error() => {
            PyOSError::new_err((number, error.to_string()))
        }
        Error::Memory(message) => PyMemoryError::new_err(message.clone()),
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// Runs `work` on a pool of its own, as a global one would not survive a fork. This thread watches
/// for signals meanwhile.
pub fn run<T: Send>(
    py: Python,
    threads: Option<usize>,
    work: impl FnOnce(&dyn Monitor) -> gigaleiden::Result<T> + Send,
) -> PyResult<T> {
    run_fed(py, threads, || Ok(()), work)
}

/// The same, but this thread first does `feed`, without the GIL. An error of that cancels the work.
pub fn run_fed<T: Send>(
    py: Python,
    threads: Option<usize>,
    feed: impl FnOnce() -> PyResult<()> + Send,
    work: impl FnOnce(&dyn Monitor) -> gigaleiden::Result<T> + Send,
) -> PyResult<T> {
    threads.map_or(Ok(()), |threads| gigaleiden::Options::new().threads(threads).validate()).map_err(exception)?;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(gigaleiden::useful_threads(threads))
        .build()
        .map_err(|error| PyOSError::new_err(error.to_string()))?;
    let interrupt = &Interrupt::default();
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = channel();
            scope.spawn(move |_| _ = sender.send(work(interrupt)));
            feed().inspect_err(|_| interrupt.0.store(true, Relaxed))?;
            loop {
                match receiver.recv_timeout(SIGNAL_CHECK) {
                    Ok(result) => return result.map_err(exception),
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|py| py.check_signals()).inspect_err(|_| interrupt.0.store(true, Relaxed))?
                    }
                    // The work panicked, which the scope passes on.
                    Err(RecvTimeoutError::Disconnected) => return Err(exception(Error::Cancelled)),
                }
            }
        })
    })
}

/// Watches for signals on the thread that does the work.
struct Signals {
    checked: Mutex<Instant>,
    raised: OnceLock<PyErr>,
}

impl Monitor for Signals {
    fn progress(&self, _: &Progress) {
        let mut checked = self.checked.lock().unwrap_or_else(PoisonError::into_inner);
        if checked.elapsed() >= SIGNAL_CHECK {
            *checked = Instant::now();
            if let Err(error) = Python::attach(|py| py.check_signals()) {
                self.raised.get_or_init(|| error);
            }
        }
    }

    fn cancelled(&self) -> bool {
        self.raised.get().is_some()
    }
}

/// Runs `work` on this thread, as starting another can take longer than the work. It must not use rayon.
pub fn run_here<T: Send>(py: Python, work: impl FnOnce(&dyn Monitor) -> gigaleiden::Result<T> + Send) -> PyResult<T> {
    let signals = Signals { checked: Mutex::new(Instant::now()), raised: OnceLock::new() };
    let result = py.detach(|| work(&signals));
    signals.raised.into_inner().map_or_else(|| result.map_err(exception), Err)
}

/// A dictionary of options, in which `None` is the same as no entry.
pub struct Given<'a, 'py>(pub &'a Bound<'py, PyDict>);

impl<'py> Given<'_, 'py> {
    fn item(&self, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        Ok(self.0.get_item(name)?.filter(|value| !value.is_none()))
    }

    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let invalid = |value: &Bound<PyAny>| {
            PyValueError::new_err(format!("{name}={value:?} is of the wrong type or out of range"))
        };
        self.item(name)?.map(|value| value.extract().map_err(|_| invalid(&value))).transpose()
    }

    /// Whether no option is given but those with these `names`.
    pub fn has_only(&self, names: &[&str]) -> bool {
        self.0
            .iter()
            .all(|(name, value)| value.is_none() || name.extract::<&str>().is_ok_and(|name| names.contains(&name)))
    }

    pub fn array<T: Element>(&self, name: &str) -> PyResult<Option<Vec<T>>> {
        self.item(name)?.map(|value| PyBuffer::get(&value)?.to_vec(value.py())).transpose()
    }
}

/// Bytes for `numpy.frombuffer`.
pub fn bytes<'py, T: bytemuck::Pod>(py: Python<'py>, items: &[T]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, bytemuck::cast_slice(items))
}
