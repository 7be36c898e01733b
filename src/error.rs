//! The one error type of the library.

use std::fmt::Display;
use std::path::Path;

/// What went wrong. The message names the place and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A graph, table or file that cannot be used as it is.
    #[error("{0}")]
    Input(String),
    /// An option out of range, or options that contradict each other.
    #[error("{0}")]
    Options(String),
    /// The operating system refused something.
    #[error("{place}: {source}")]
    #[non_exhaustive]
    Io {
        /// The file or resource.
        place: String,
        /// The system's reason.
        source: std::io::Error,
    },
    /// The job does not fit in memory, or under the bound that was set. The message has the size that it needs.
    #[error("{0}")]
    Memory(String),
    /// The [`Monitor`](crate::Monitor) asked to stop.
    #[error("interrupted")]
    Cancelled,
}

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn at(place: impl Display, problem: impl Display) -> Self {
        Self::Input(format!("{place}: {problem}"))
    }

    pub(crate) fn out_of_memory(bytes: usize) -> Self {
        Self::Memory(format!(
            "memory ran out where {bytes} more bytes were needed; raise the limit, or lower --max-memory"
        ))
    }

    pub(crate) fn io(place: impl Display, source: std::io::Error) -> Self {
        Self::Io { place: place.to_string(), source }
    }
}

/// Names the file in an I/O error.
pub(crate) trait InFile<T> {
    fn in_file(self, path: &Path) -> Result<T>;
}

impl<T> InFile<T> for std::io::Result<T> {
    fn in_file(self, path: &Path) -> Result<T> {
        self.map_err(|source| Error::io(path.display(), source))
    }
}

/// Refuses an option with `message` unless `holds`.
pub(crate) fn require(holds: bool, message: impl Display) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Options(message.to_string())) }
}
