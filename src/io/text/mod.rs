//! Text as whole, numbered lines, in blocks that many threads can parse.

mod fields;
mod numbers;
mod replay;
pub(super) mod sample;

pub(super) use fields::{Field, Separator, words};
pub(super) use numbers::{Decimals, is_number, parse_count, parse_number, parse_weight, weight_problem};
pub(super) use replay::Replay;

use super::source::{Source, Stream, extension, peek};
use crate::graph::build::MAX_ID_BYTES;
use crate::monitor::report;
use crate::{Error, Monitor, Phase, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use memchr::{memchr, memchr_iter, memchr2, memrchr2};
use parking_lot::Mutex;
use std::borrow::Cow;
use std::fmt::Display;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const BLOCK_BYTES: usize = 1 << 20;
/// The longest line, unless the format puts a node's whole row on one.
pub(super) const MAX_LINE_BYTES: usize = 16 << 20;
const OPENING_BYTES: u64 = 4096;
const MAX_ROW_BYTES: usize = 1 << 30;

/// Whole lines. Each ends with `\n`, perhaps after `\r`.
pub(super) struct Block {
    pub bytes: Vec<u8>,
    pub first_line: u64,
    /// Lines before this block that are not `%` comments, counted from the first block. Only with
    /// [`Text::expect_rows`].
    pub first_row: u64,
}

impl Block {
    pub fn lines(&self) -> impl Iterator<Item = (u64, &[u8])> {
        (self.first_line..).zip(lines(&self.bytes))
    }
}

pub(super) fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    memchr_iter(b'\n', bytes).map(move |end| &bytes[std::mem::replace(&mut start, end + 1)..end])
}

/// An error that names a line and quotes the first line of `text`.
pub(super) fn line_error(name: &str, number: u64, text: &[u8], problem: impl Display) -> Error {
    let line = text[..memchr(b'\n', text).unwrap_or(text.len())].trim_ascii_end();
    let shown: String =
        String::from_utf8_lossy(&line[..line.len().min(200)]).replace(|c: char| c.is_control() && c != '\t', "?");
    Error::Input(format!(
        "{name}:{number}: {problem}\n  {number} | {shown}{}",
        if line.len() > 200 { "..." } else { "" }
    ))
}

/// A value as it is quoted in a message.
pub(super) fn quoted(value: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&value[..value.len().min(60)]))
}

/// An id as UTF-8. One that is not UTF-8 is taken for Windows-1252, which shows in an owned result.
#[inline]
pub(super) fn decode_id(id: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    if id.is_empty() {
        Err("a node id is empty; fill it in or remove the line".into())
    } else if id.len() > MAX_ID_BYTES {
        Err(format!("a node id of {} bytes is above the id length limit of {MAX_ID_BYTES}", id.len()))
    } else if id.iter().fold(true, |plain, byte| plain & (b' '..0x80).contains(byte)) {
        Ok(id.into())
    } else if id.iter().any(|byte| b"\n\r\0".contains(byte)) {
        Err("a node id holds a line break or a zero byte; look for a quote that is not closed".into())
    } else if str::from_utf8(id).is_ok() {
        Ok(id.into())
    } else {
        Ok(WINDOWS_1252.decode_without_bom_handling(id).0.into_owned().into_bytes().into())
    }
}

/// What `<?xml version="1.0" encoding="ISO-8859-1"?>` names. If that can be read as it is, it is not UTF-16.
fn declared_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let declaration = &head.strip_prefix(b"<?xml")?[..memchr(b'>', head)? - 5];
    let rest = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    Encoding::for_label(rest.split(|byte| b"\"'".contains(byte)).nth(1)?)
        .filter(|encoding| encoding.is_ascii_compatible())
}

pub(super) struct Text {
    pub name: String,
    pub extension: String,
    /// The first bytes, which can be looked at however long the first line is.
    pub opening: Vec<u8>,
    /// The file, if it can be opened again.
    file: Option<PathBuf>,
    stream: Stream,
    /// Whole lines that were read ahead, from `at` on, and the start of the line after them.
    ahead: Vec<u8>,
    at: usize,
    partial: Vec<u8>,
    line: u64,
    ended: bool,
    line_limit: usize,
    rows: Option<u64>,
    position: Arc<AtomicU64>,
    size: u64,
}

impl Text {
    /// Decodes by the byte-order mark, else by `encoding` or an XML declaration, else as UTF-16 if every
    /// other byte is 0.
    pub fn new(source: Source, encoding: Option<&str>) -> Result<Self> {
        let Source { name, path, head, stream, position, size, is_file, .. } = source;
        if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
            return Err(Error::at(&name, "the text is UTF-32; save it as UTF-8"));
        }
        let zeros = |first: usize| {
            head.len() >= 4 && head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() * 3 > head.len()
        };
        let encoding = match encoding {
            _ if head.starts_with(b"\xef\xbb\xbf") => None,
            Some(label) => Some(Encoding::for_label(label.as_bytes()).ok_or_else(|| {
                Error::Options(format!(
                    "unknown encoding {label:?}; try a name such as utf-8, windows-1251 or shift_jis"
                ))
            })?),
            None if zeros(1) != zeros(0) => Some(if zeros(1) { UTF_16LE } else { UTF_16BE }),
            None => declared_encoding(&head),
        };
        let mut decoder = DecodeReaderBytesBuilder::new();
        let stream =
            Box::new(decoder.encoding(encoding).bom_override(true).utf8_passthru(true).strip_bom(true).build(stream));
        let (opening, stream) = peek(stream, OPENING_BYTES).map_err(|error| Error::io(&name, error))?;
        let (ahead, partial) = (Vec::new(), Vec::new());
        Ok(Self {
            name,
            extension: extension(&path),
            opening,
            file: is_file.then_some(path),
            stream,
            ahead,
            at: 0,
            partial,
            line: 1,
            ended: false,
            line_limit: MAX_LINE_BYTES,
            rows: None,
            position,
            size,
        })
    }

    /// The rest of the text, with no regard for lines.
    pub fn into_stream(mut self) -> Stream {
        self.ahead.drain(..self.at);
        Box::new(std::io::Cursor::new(self.ahead).chain(std::io::Cursor::new(self.partial)).chain(self.stream))
    }

    /// Allows lines as long as a hub's row, and counts the rows in [`Block::first_row`].
    pub fn expect_rows(&mut self) {
        (self.line_limit, self.rows) = (MAX_ROW_BYTES, Some(0));
    }

    /// The rows handed out in blocks so far.
    pub fn rows(&self) -> u64 {
        self.rows.unwrap_or(0)
    }

    /// At least one more whole line, or nothing at the end. `line` is the number of the first.
    fn read_lines(&mut self, line: u64) -> Result<Vec<u8>> {
        let mut bytes = std::mem::take(&mut self.partial);
        while !self.ended {
            let before = bytes.len();
            bytes.reserve(BLOCK_BYTES + 1);
            let read = self.stream.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut bytes);
            self.ended = read.map_err(|error| Error::io(&self.name, error))? < BLOCK_BYTES;
            let fresh = before.saturating_sub(1);
            if memchr2(b'\n', b'\r', &bytes[fresh..]).map_or(bytes.len(), |end| fresh + end) > self.line_limit {
                let problem = format!(
                    "the line is above the line length limit of {} MiB; check the format",
                    self.line_limit >> 20
                );
                return Err(line_error(&self.name, line, &bytes[..256], problem));
            }
            // A `\r` at the very end may be the first half of `\r\n`.
            let searched = bytes[fresh..].strip_suffix(b"\r").unwrap_or(&bytes[fresh..]);
            if let Some(last) = memrchr2(b'\n', b'\r', searched).filter(|_| !self.ended) {
                self.partial = bytes.split_off(fresh + last + 1);
                break;
            }
        }
        // MS-DOS programs end a file with Ctrl-Z.
        bytes.pop_if(|last| self.ended && *last == 0x1a);
        if bytes.last().is_some_and(|last| !b"\n\r".contains(last)) {
            bytes.push(b'\n');
        }
        let mut at = 0;
        while let Some(found) = memchr(b'\r', &bytes[at..]) {
            at += found + 1;
            if bytes.get(at) != Some(&b'\n') {
                bytes[at - 1] = b'\n';
            }
        }
        Ok(bytes)
    }

    /// The next block's worth of lines, without taking them, and whether they are the last.
    pub fn peek(&mut self) -> Result<(&[u8], bool)> {
        if self.at == self.ahead.len() {
            (self.ahead, self.at) = (self.read_lines(self.line)?, 0);
        }
        Ok((&self.ahead[self.at..], self.ended))
    }

    /// The number of the next line.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Takes whole lines that [`peek`](Self::peek) showed.
    pub fn skip(&mut self, bytes: usize) {
        self.line += memchr_iter(b'\n', &self.ahead[self.at..self.at + bytes]).count() as u64;
        self.at += bytes;
    }

    pub fn next_line(&mut self) -> Result<Option<(u64, Vec<u8>)>> {
        let Some(line) = lines(self.peek()?.0).next().map(<[u8]>::to_vec) else { return Ok(None) };
        self.skip(line.len() + 1);
        Ok(Some((self.line - 1, line)))
    }

    /// The next line that is neither blank nor begins with one of `comments`.
    pub fn next_content(&mut self, comments: &[u8]) -> Result<Option<(u64, Vec<u8>)>> {
        while let Some((number, line)) = self.next_line()? {
            if line.trim_ascii().first().is_some_and(|first| !comments.contains(first)) {
                return Ok(Some((number, line)));
            }
        }
        Ok(None)
    }

    fn next_block(&mut self, separator: Separator) -> Result<Option<Block>> {
        self.peek()?;
        let mut bytes = std::mem::take(&mut self.ahead);
        bytes.drain(..std::mem::take(&mut self.at));
        // A quoted field may hold line breaks, so a block must not end inside one.
        while !self.ended && bytes.len() < MAX_LINE_BYTES && separator.ends_in_quotes(&bytes) {
            let more = self.read_lines(self.line + memchr_iter(b'\n', &bytes).count() as u64)?;
            bytes.extend(more);
        }
        let block = Block { first_line: self.line, first_row: self.rows(), bytes };
        self.line += memchr_iter(b'\n', &block.bytes).count() as u64;
        if let Some(rows) = &mut self.rows {
            *rows += lines(&block.bytes).filter(|line| !line.trim_ascii_start().starts_with(b"%")).count() as u64;
        }
        Ok((!block.bytes.is_empty()).then_some(block))
    }

    /// Parses the rest on up to `threads` threads. Of several errors, the earliest is returned.
    pub fn parse_blocks(
        &mut self,
        separator: Separator,
        threads: usize,
        monitor: &dyn Monitor,
        parse: impl Fn(&Block) -> Result<()> + Sync,
    ) -> Result<()> {
        let threads = if self.peek()?.1 { 1 } else { threads };
        let (text, failure) = (Mutex::new(self), Mutex::new(None::<(u64, Error)>));
        let work = || {
            while failure.lock().is_none() {
                let mut text = text.lock();
                let line = text.line;
                let next = report(monitor, Phase::Read, text.position.load(Relaxed), text.size)
                    .and_then(|()| text.next_block(separator));
                text.ended |= next.is_err();
                drop(text);
                let Some(block) = next.transpose() else { break };
                if let Err(error) = block.and_then(|block| parse(&block)) {
                    let mut failure = failure.lock();
                    if failure.as_ref().is_none_or(|(earliest, _)| line < *earliest) {
                        *failure = Some((line, error));
                    }
                }
            }
        };
        crate::runtime::map_tasks(threads, if threads > 1 { usize::MAX } else { 0 }, |_| work());
        failure.into_inner().map_or(Ok(()), |(_, error)| Err(error))
    }
}
