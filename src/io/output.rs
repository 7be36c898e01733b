//! Files that appear whole or not at all.

use super::source::is_standard_stream;
use super::unfinished::Unfinished;
use crate::error::InFile;
use crate::monitor::report;
use crate::runtime::map_tasks;
use crate::{Error, Monitor, Phase, Result};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// A device or a pipe, such as `/dev/null` or `/dev/stdout`, is written in place.
fn is_special(path: &Path) -> bool {
    is_standard_stream(path)
        || path.starts_with("/dev/fd")
        || path == Path::new("/dev/stdout")
        || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The folder that will hold `path`, unless it is a stream.
pub(super) fn folder_of(path: &Path) -> Option<PathBuf> {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    (!is_special(path)).then(|| parent.unwrap_or(Path::new(".")).into())
}

/// The file that `path` names, through any links, whether or not it exists yet.
fn real_path(path: &Path) -> PathBuf {
    let in_real_folder = || Some(folder_of(path)?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| path.into())
}

/// Refuses an output that cannot be written or that is one of `others`, before any work is done.
pub fn check_output(output: impl AsRef<Path>, others: &[impl AsRef<Path>]) -> Result<()> {
    let output = output.as_ref();
    let refuse = |problem: &str| Err(Error::at(output.display(), problem));
    let Some(folder) = folder_of(output) else { return Ok(()) };
    if output.is_dir() {
        refuse("this is a folder; name a file for the output")
    } else if !folder.is_dir() {
        refuse(&format!("the folder {} does not exist; create it first", folder.display()))
    } else if others.iter().any(|other| real_path(other.as_ref()) == real_path(output)) {
        refuse("the output is also an input or another output; choose another name")
    } else {
        Unfinished::open(&real_path(output)).map(drop).in_file(output)
    }
}

/// Lets `write` fill a file that has no name until it is complete.
pub(super) fn with_file<T>(path: &Path, write: impl FnOnce(&File) -> Result<T>) -> Result<T> {
    if is_special(path) {
        return write(&File::options().append(true).open(path).in_file(path)?);
    }
    let unfinished = Unfinished::open(&real_path(path)).in_file(path)?;
    let result = write(&unfinished.file)?;
    unfinished.commit().in_file(path).map(|()| result)
}

/// Like [`write_file`], with the library's own errors.
pub(super) fn with_stream(path: &Path, write: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>) -> Result<()> {
    fn finish<W: Write + Send>(
        path: &Path,
        stream: io::Result<W>,
        write: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>,
        end: impl FnOnce(W) -> io::Result<()>,
    ) -> Result<()> {
        let mut stream = BufWriter::with_capacity(1 << 16, stream.in_file(path)?);
        write(&mut stream)?;
        stream.into_inner().map_err(io::IntoInnerError::into_error).and_then(end).in_file(path)
    }
    if is_standard_stream(path) {
        return finish(path, Ok(io::stdout()), write, |mut stream| stream.flush());
    }
    with_file(path, |file| match &*path.extension().unwrap_or_default().to_string_lossy() {
        "gz" => finish(path, Ok(flate2::write::GzEncoder::new(file, flate2::Compression::new(3))), write, |stream| {
            stream.finish().map(drop)
        }),
        #[cfg(feature = "compression")]
        "zst" | "zstd" => finish(path, zstd::Encoder::new(file, 3), write, |stream| stream.finish().map(drop)),
        #[cfg(feature = "compression")]
        "bz2" => finish(path, Ok(bzip2::write::BzEncoder::new(file, bzip2::Compression::default())), write, |stream| {
            stream.finish().map(drop)
        }),
        #[cfg(feature = "compression")]
        "xz" => finish(path, Ok(liblzma::write::XzEncoder::new(file, 1)), write, |stream| stream.finish().map(drop)),
        #[cfg(not(feature = "compression"))]
        "zst" | "zstd" | "bz2" | "xz" => Err(super::source::missing_feature(path.display(), "compression")),
        _ => finish(path, Ok(file), write, |_| Ok(())),
    })
}

/// Writes a file that appears whole or not at all; a failure leaves an existing one as it was. `-`
/// is standard output, and a name that ends in `.gz`, `.zst`, `.bz2` or `.xz` is compressed.
pub fn write_file(path: impl AsRef<Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    with_stream(path.as_ref(), |stream| write(stream).in_file(path.as_ref()))
}

/// The pieces of text that keep all threads busy.
pub(super) fn full_wave() -> usize {
    4 * rayon::current_num_threads()
}

/// Formats pieces of text in parallel, a `wave` at a time, and writes them in order. `size` is the number of lines.
pub(super) fn write_pieces(
    (stream, path): (&mut (dyn Write + Send), &Path),
    (pieces, wave): (usize, usize),
    size: usize,
    monitor: &dyn Monitor,
    format: impl Fn(usize, &mut Vec<u8>) -> Result<()> + Send + Sync,
) -> Result<()> {
    let mut write =
        |texts: Vec<Result<Vec<u8>>>| texts.into_iter().try_for_each(|text| stream.write_all(&text?).in_file(path));
    let mut waiting = Vec::new();
    for first in (0..pieces).step_by(wave) {
        report(monitor, Phase::Write, first as u64, pieces as u64)?;
        let format_wave = || {
            map_tasks(wave.min(pieces - first), size, |piece| {
                let mut text = Vec::new();
                format(first + piece, &mut text).map(|()| text)
            })
        };
        // One thread writes the last wave while the others format this one.
        let (written, texts) =
            if first == 0 { (Ok(()), format_wave()) } else { rayon::join(|| write(waiting), format_wave) };
        waiting = written.map(|()| texts)?;
    }
    write(waiting)
}

pub(super) fn push_integer(text: &mut Vec<u8>, value: u64) {
    text.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// The shortest text that reads back as the same number.
pub(super) fn push_real(text: &mut Vec<u8>, value: f64) {
    // Writing to a vector cannot fail.
    let _ = if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        write!(text, "{value}")
    } else {
        write!(text, "{value:e}")
    };
}

/// Writes `field` in quotes, with its own quotes doubled.
pub(super) fn push_quoted(text: &mut Vec<u8>, field: &str) {
    text.push(b'"');
    text.extend_from_slice(field.replace('"', "\"\"").as_bytes());
    text.push(b'"');
}
