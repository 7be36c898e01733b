//! Text that is read more than once.

use super::Text;
use crate::Result;
use crate::io::ReadOptions;
use crate::io::source::{Mapped, Source};
use std::io::{Cursor, Read};
use std::path::PathBuf;

pub(in crate::io) struct Replay<'a> {
    pub name: String,
    origin: Origin,
    options: &'a ReadOptions,
}

enum Origin {
    File(PathBuf),
    /// Of a pipe or an archive's member: a nameless copy.
    Copy(Mapped),
}

impl<'a> Replay<'a> {
    /// No line of `text` has been taken.
    pub fn new(text: Text, options: &'a ReadOptions) -> Result<Self> {
        let name = text.name.clone();
        let origin = match &text.file {
            Some(path) => Origin::File(path.clone()),
            None => {
                // The byte-order mark keeps the copy from being decoded again.
                let decoded = Box::new(b"\xef\xbb\xbf".chain(text.into_stream()));
                let source = Source::new(PathBuf::new(), name.clone(), decoded, 0)?;
                Origin::Copy(source.into_bytes(options.rules.budget.temp_dir.as_deref())?)
            }
        };
        Ok(Self { name, origin, options })
    }

    /// The text from its start.
    pub fn open(&self) -> Result<Text> {
        let source = match &self.origin {
            Origin::File(path) => Source::open(path)?,
            Origin::Copy(bytes) => {
                let size = bytes.as_ref().len() as u64;
                Source::new(PathBuf::new(), self.name.clone(), Box::new(Cursor::new(bytes.clone())), size)?
            }
        };
        Text::new(source, self.options.encoding.as_deref())
    }
}
