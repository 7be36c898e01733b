//! Matrix Market: a banner, comments, a size line, then coordinate entries or a dense array.

use super::ReadOptions;
use super::loader::Loader;
use super::matrix::Shape;
use super::text::{Decimals, Separator, Text, line_error, lines, parse_count, quoted, words};
use crate::graph::build::{Coder, Listing};
use crate::{Error, Result};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Whether `line` is a banner, with one `%` or two.
pub(super) fn is_banner(line: &[u8]) -> bool {
    let line = line.trim_ascii_start().to_ascii_lowercase();
    let marks = line.iter().take_while(|&&byte| byte == b'%').count();
    marks > 0 && line[marks..].trim_ascii_start().starts_with(b"matrixmarket")
}

struct Banner {
    is_dense: bool,
    /// The numbers in each entry after its position.
    values: usize,
    is_general: bool,
    is_skew: bool,
    /// Whether an entry and the one that symmetry implies are edges of their own.
    has_both: bool,
}

impl Banner {
    fn parse(line: &[u8], options: &ReadOptions) -> Result<Self, String> {
        let unweighted = options.ignores_weights();
        let line = String::from_utf8_lossy(line).to_lowercase();
        let mut words = line.split_whitespace().skip_while(|word| !word.ends_with("matrixmarket")).skip(1);
        let mut next = || words.next().unwrap_or_default();
        let (object, layout, field, symmetry) = (next(), next(), next(), next());
        let values = match field {
            "pattern" if layout == "coordinate" => 0,
            "real" | "double" | "integer" | "unsigned-integer" => 1,
            "complex" if unweighted && layout == "coordinate" => 2,
            "complex" => {
                return Err("complex values cannot be weights; pass --unweighted to use the pattern alone".into());
            }
            _ => usize::MAX,
        };
        if object != "matrix"
            || !["coordinate", "array"].contains(&layout)
            || values == usize::MAX
            || !["general", "symmetric", "skew-symmetric", "hermitian"].contains(&symmetry)
        {
            return Err("expected a banner such as \"%%MatrixMarket matrix coordinate real general\"".into());
        } else if symmetry == "skew-symmetric" && !unweighted {
            return Err(
                "in a skew-symmetric matrix each pair sums to 0, even with --signed; pass --unweighted to use the pattern alone".into()
            );
        }
        Ok(Self {
            is_dense: layout == "array",
            values,
            is_general: symmetry == "general",
            is_skew: symmetry == "skew-symmetric",
            has_both: symmetry != "general" && (options.bipartite || options.directed),
        })
    }

    #[inline]
    fn add(&self, shape: Shape, coder: &mut Coder, row: u64, column: u64, weight: f64) -> Result<(), String> {
        if self.has_both && row != column {
            shape.add(coder, column, row, weight)?;
        }
        shape.add(coder, row, column, weight)
    }
}

/// Network Repository has files whose size line is their last comment.
fn size_line(text: &mut Text, banner: &Banner) -> Result<Option<(u64, Vec<u8>)>> {
    let sample = text.peek()?.0;
    let comments = lines(sample).take_while(|line| line.starts_with(b"%")).count();
    let comment = lines(sample).take(comments).last().map(|line| &line[1..]);
    let next = lines(sample).nth(comments).unwrap_or_default();
    let is_size = |comment: &&[u8]| words(comment).map(|word| parse_count(word).is_some()).eq([true; 3]);
    match comment.filter(is_size).filter(|_| !banner.is_dense && words(next).count() == 2).map(<[u8]>::to_vec) {
        Some(size) => {
            (0..comments).try_for_each(|_| text.next_line().map(drop))?;
            Ok(Some((text.line() - 1, size)))
        }
        None => text.next_content(b"%#"),
    }
}

pub(super) fn read(loader: &Loader, mut text: Text) -> Result<()> {
    let name = &text.name.clone();
    let (number, line) = loop {
        let (number, line) =
            text.next_content(b"")?.ok_or_else(|| Error::at(name, "there is no Matrix Market banner"))?;
        if is_banner(&line) || !b"%#".contains(&line.trim_ascii()[0]) {
            break (number, line);
        }
    };
    let banner = Banner::parse(&line, loader.options).map_err(|problem| line_error(name, number, &line, problem))?;
    let missing = || Error::at(name, "the size line is missing; the file is truncated");
    let (number, line) = size_line(&mut text, &banner)?.ok_or_else(missing)?;
    let refuse = |problem: &str| line_error(name, number, &line, problem);
    let (rows, columns, declared) =
        match (words(&line).map(parse_count).collect::<Option<Vec<_>>>().as_deref(), banner.is_dense) {
            (Some(&[rows, columns, entries]), false) => (rows, columns, entries),
            (Some(&[rows, columns]), true) => (rows, columns, 0),
            _ => {
                return Err(refuse(
                    "expected the size line: rows, columns and, unless the matrix is an array, entries",
                ));
            }
        };
    let shape = Shape::new(rows, columns, 1, loader.options.bipartite).map_err(|problem| refuse(&problem))?;
    if !banner.is_general && rows != columns {
        return Err(refuse("a symmetric matrix must be square"));
    }
    let weighted = banner.values > 0 && !loader.options.ignores_weights();
    loader.read_as("Matrix Market");
    loader.list_as(Listing::Entries);
    loader.decide(if weighted { "weights from the values" } else { "unweighted" });
    if banner.is_dense {
        let entries = read_dense(loader, &mut text, &banner, shape, weighted)?;
        return shape.declare(loader, name, entries);
    }

    let held = AtomicU64::new(0);
    text.parse_blocks(Separator::Blanks, loader.threads(), loader.monitor, |block| {
        let (mut coder, mut entries) = (loader.coder(weighted), 0);
        for (number, line) in block.lines() {
            let mut words = words(line);
            let Some(row) = words.next().filter(|word| !b"%#".contains(&word[0])) else { continue };
            let mut entry = || {
                let index = |word: &[u8]| {
                    parse_count(word).ok_or_else(|| format!("index {} is not a whole number", quoted(word)))
                };
                let (column, value) = (words.next(), words.next());
                let found = usize::from(value.is_some()) + words.by_ref().count();
                let Some(column) = column.filter(|_| found == banner.values || loader.options.ignores_weights()) else {
                    return Err(format!(
                        "the banner calls for {} columns; mend the line or the banner, or pass --unweighted",
                        2 + banner.values
                    ));
                };
                let weight =
                    value.filter(|_| weighted).map_or(Ok(1.0), |value| loader.weight(value, Decimals::Point))?;
                banner.add(shape, &mut coder, index(row)?, index(column)?, weight)
            };
            entry().map_err(|problem| line_error(name, number, line, problem))?;
            entries += 1;
        }
        held.fetch_add(entries, Relaxed);
        loader.flush(&mut coder, block.first_line)
    })?;
    match held.into_inner() {
        held if held == declared => shape.declare(loader, name, held),
        held => Err(refuse(&format!(
            "the size line declares {declared} entries but the file holds {held}; it is truncated, or the line is wrong"
        ))),
    }
}

/// An array lists its values column by column, and only the lower triangle if it is symmetric.
fn read_dense(loader: &Loader, text: &mut Text, banner: &Banner, shape: Shape, weighted: bool) -> Result<u64> {
    let first_row = |column: u64| if banner.is_general { 1 } else { column + u64::from(banner.is_skew) };
    let columns = (1..=shape.columns).take_while(|&column| first_row(column) <= shape.rows);
    let mut places = columns.flat_map(|column| (first_row(column)..=shape.rows).map(move |row| (row, column)));
    let (mut coder, mut entries) = (loader.coder(weighted), 0);
    while let Some((number, line)) = text.next_content(b"%#")? {
        for word in words(&line) {
            let mut entry = || {
                let (row, column) = places.next().ok_or("there are more values than the size line declares")?;
                let weight =
                    loader.weight(word.strip_prefix(b"-").filter(|_| !weighted).unwrap_or(word), Decimals::Point)?;
                if weight != 0.0 { banner.add(shape, &mut coder, row, column, weight) } else { Ok(()) }
            };
            entry().map_err(|problem| line_error(&text.name, number, &line, problem))?;
            entries += 1;
        }
        loader.flush_if_full(&mut coder)?;
    }
    if places.next().is_some() {
        return Err(Error::at(&text.name, "there are fewer values than the size line declares; the file is truncated"));
    }
    loader.flush(&mut coder, u64::MAX).map(|()| entries)
}
