//! Adjacency matrices as tables of text, with or without names for the rows and the columns.

use super::loader::Loader;
use super::matrix::Side;
use super::names::{are_numbered, names_ends, simplify};
use super::text::sample::{Comments, Record, Sample};
use super::text::{Decimals, Field, Replay, Separator, Text, line_error, parse_count, parse_number, quoted};
use super::{Format, ReadOptions};
use crate::graph::build::{Listing, ROUNDING};
use crate::{Error, Result};
use std::collections::HashSet;

/// A table that is too large to see whole is taken for a matrix from so many columns of numbers on.
const WIDE: usize = 32;

/// The number in a cell, with NaN for one that is marked as missing. An empty cell is no edge.
fn value(cell: &[u8]) -> Option<f64> {
    let is_one_of = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()));
    parse_number(cell).or_else(|| match () {
        () if is_one_of(&["", "false"]) => Some(0.0),
        () if is_one_of(&["true"]) => Some(1.0),
        () => is_one_of(&["na", "nan", "inf"]).then_some(f64::NAN),
    })
}

/// Whether a square table of numbers is more likely a matrix than so many edges.
pub fn is_adjacency(rows: &[Vec<f64>]) -> bool {
    let size = rows.len();
    let is_near = |a: f64, b: f64| (a - b).abs() <= ROUNDING * a.abs().max(b.abs());
    let is_symmetric = (0..size).all(|row| (0..row).all(|column| is_near(rows[row][column], rows[column][row])));
    let is_hollow = (0..size).all(|row| rows[row][row] == 0.0);
    let zeros = rows.iter().flatten().filter(|&&cell| cell == 0.0).count();
    let has_fractional_ids = rows.iter().any(|row| row.iter().take(2).any(|cell| cell.abs().fract() > 0.0));
    match size {
        0 | 1 => false,
        2 => is_symmetric && has_fractional_ids,
        // Weights of zero are rare in a list of edges.
        3 if is_symmetric => has_fractional_ids || rows.iter().any(|row| row[2] == 0.0),
        3 => is_hollow && (zeros >= 4 || has_fractional_ids),
        _ => is_symmetric || is_hollow || 3 * zeros >= size * size,
    }
}

/// Where the numbers lie in the table.
struct Frame {
    /// The records above the table: a title, or the size.
    title: usize,
    has_header: bool,
    has_row_names: bool,
    /// The numbers in a row.
    width: usize,
}

impl Frame {
    /// The table has `total` records, of which these are the first.
    fn of(records: &[Record], total: usize, options: &ReadOptions) -> Option<Self> {
        let fields = records.iter().skip(records.len() / 2).map(Record::filled).max()?;
        let is_title = |record: &&Record| {
            let is_size = record.filled() == 1 && parse_count(record.field(0)) == Some(fields as u64);
            fields > 2
                && record.filled() + 1 < fields
                && (is_size || record.fields.iter().any(|cell| value(cell).is_none()))
        };
        let title = records.iter().take(10).take_while(is_title).count();
        let (records, total) = (&records[title..], total - title);
        let (first, fields) = (records.first()?, records.iter().map(Record::filled).max()?);
        let are_names = first.fields[..first.filled()].iter().collect::<HashSet<_>>().len() == first.filled();
        let has_corner =
            (first.field(0).is_empty() && are_names) || (first.filled() + 1 == fields && first.fields.len() < fields);
        let has_words = first.fields[1..].iter().any(|cell| value(cell).is_none());
        let has_word_first = value(first.field(0)).is_none();
        let has_header =
            options.header.unwrap_or(has_corner || has_words || total == fields + usize::from(!has_word_first));
        let body = &records[usize::from(has_header)..];
        let has_row_names = (has_header && has_corner)
            || body.iter().any(|record| value(record.field(0)).is_none())
            || (total - usize::from(has_header) + 1 == fields
                && (has_header || are_numbered(&first_cells(body), &[""])));
        Some(Self { title, has_header, has_row_names, width: fields - usize::from(has_row_names) })
    }

    fn column_names(&self, records: &[Record]) -> Option<Vec<Vec<u8>>> {
        let header = records.get(self.title).filter(|_| self.has_header)?;
        Some(
            header.fields[header.filled().saturating_sub(self.width)..header.filled()]
                .iter()
                .map(|name| name.to_vec())
                .collect(),
        )
    }

    fn first_row(&self) -> usize {
        self.title + usize::from(self.has_header)
    }

    fn cells<'r>(&self, record: &'r Record) -> impl Iterator<Item = &'r [u8]> + Clone + use<'r> {
        let first = usize::from(self.has_row_names);
        let fields: &'r [Field<'r>] = &record.fields;
        (first..first + self.width).map(move |column| fields.get(column).map_or(&[][..], |cell| cell))
    }
}

fn first_cells(records: &[Record]) -> Vec<Vec<u8>> {
    records.iter().map(|record| record.field(0).to_vec()).collect()
}

fn are_same_set(a: &[Vec<u8>], b: &[Vec<u8>]) -> bool {
    a.iter().collect::<HashSet<_>>() == b.iter().collect()
}

pub(super) fn is_matrix(sample: &Sample, options: &ReadOptions) -> bool {
    let records = &sample.records;
    let Some(frame) = Frame::of(records, records.len(), options) else { return false };
    let body = &records[frame.first_row()..];
    let has_shape = if sample.is_whole { body.len() == frame.width } else { frame.width >= WIDE.max(body.len()) };
    let is_full = |record: &Record| record.fields.len() >= frame.width + usize::from(frame.has_row_names);
    if frame.width < 2 || !has_shape || !body.iter().all(is_full) {
        return false;
    }
    let numbers = body.iter().map(|record| frame.cells(record).map(value).collect());
    let Some(numbers) = numbers.collect::<Option<Vec<Vec<f64>>>>() else { return false };
    // A data frame of two or three edges has the same numbers above and beside it.
    let is_labelled = frame.has_row_names
        && frame.column_names(records).is_some_and(|names| {
            let (rows, columns): (HashSet<_>, HashSet<_>) =
                (first_cells(body).into_iter().collect(), names.iter().cloned().collect());
            rows.len() == body.len() && rows.is_subset(&columns) && (frame.width > 3 || !are_numbered(&names, &[""]))
        });
    is_labelled || (!names_ends(&records[frame.title].names()) && (!sample.is_whole || is_adjacency(&numbers)))
}

/// Calls `visit` with each record. Its inner error is one about that record's line.
fn each_record(
    mut text: Text,
    (separator, comments, skip): (Separator, &Comments, usize),
    mut visit: impl FnMut(&Record) -> Result<Result<(), String>>,
) -> Result<()> {
    text.peek()?;
    text.skip(skip);
    while let Some((number, line)) = text.next_line()? {
        let mut record = Record { start: 0, end: 0, fields: Vec::new() };
        let refuse = |problem: &str| line_error(&text.name, number, &line, problem);
        if comments.skip(&line).is_none() {
            separator.split(&line, &mut record.fields).map_err(refuse)?;
        }
        if record.filled() > 0 {
            visit(&record)?.map_err(|problem| refuse(&problem))?;
        }
    }
    Ok(())
}

/// The ids of the rows and of the columns, and whether those are different nodes.
fn ids(rows: Option<Vec<Vec<u8>>>, columns: Option<Vec<Vec<u8>>>, size: [usize; 2]) -> ([Vec<Vec<u8>>; 2], bool) {
    let counted = |count: usize| (0..count).map(|id| id.to_string().into_bytes()).collect();
    let plain = |name: &Vec<u8>| simplify(&String::from_utf8_lossy(name));
    // R turns names into identifiers, and numbers what has none.
    let is_stand_in = |names: &[Vec<u8>], real: &[Vec<u8>]| {
        are_numbered(names, &["", "V", "X"]) || names.iter().map(plain).eq(real.iter().map(plain))
    };
    match (rows, columns) {
        (rows, columns) if size[0] != size[1] => {
            ([rows.unwrap_or_else(|| counted(size[0])), columns.unwrap_or_else(|| counted(size[1]))], true)
        }
        (Some(rows), Some(columns)) if are_same_set(&rows, &columns) => ([rows, columns], false),
        (Some(rows), Some(columns)) if is_stand_in(&columns, &rows) => ([rows.clone(), rows], false),
        (Some(rows), Some(columns)) if is_stand_in(&rows, &columns) => ([columns.clone(), columns], false),
        (Some(rows), Some(columns)) => ([rows, columns], true),
        (rows, columns) => {
            let names: Vec<Vec<u8>> = rows.or(columns).unwrap_or_else(|| counted(size[0]));
            ([names.clone(), names], false)
        }
    }
}

pub(super) fn read(loader: &Loader, text: Text) -> Result<()> {
    // The names of all rows are needed first, as they may be those of the columns too.
    let (options, replay) = (loader.options, Replay::new(text, loader.options)?);
    let (name, mut start) = (&replay.name, replay.open()?);
    let sample = Sample::new(start.peek()?, options);
    let style = (sample.separator, &sample.comments, sample.hint_bytes());
    let mut firsts = Vec::new();
    each_record(replay.open()?, style, |record| {
        crate::monitor::report(loader.monitor, crate::Phase::Read, 0, 0)?;
        firsts.push(record.field(0).to_vec());
        Ok(Ok(()))
    })?;
    loader.read_as("adjacency matrix");
    let Some(frame) = Frame::of(&sample.records, firsts.len().max(sample.records.len()), options) else {
        return Ok(());
    };
    let size = [firsts.len().saturating_sub(frame.first_row()), frame.width];
    let row_names = frame.has_row_names.then(|| firsts.split_off(firsts.len() - size[0]));
    let column_names = frame.column_names(&sample.records);
    if column_names.as_ref().is_some_and(|names| names.len() != frame.width) {
        return Err(Error::at(name, format_args!("the header does not name all {} columns; mend it", frame.width)));
    }
    let (ids, are_different) = ids(row_names, column_names, size);
    let has_sides = are_different || options.bipartite;
    if are_different && !options.bipartite && options.format != Some(Format::AdjacencyMatrix) {
        return Err(Error::at(
            name,
            format_args!(
                "this table of numbers has {} rows that are not its {} columns; if it is whole, pass --bipartite to read it as a matrix of two kinds of nodes, or --source and --target if its rows are edges",
                size[0], size[1]
            ),
        ));
    }
    for names in &ids {
        let mut seen = HashSet::new();
        if let Some(twice) = names.iter().find(|id| !seen.insert(*id)) {
            return Err(Error::at(
                name,
                format_args!("two rows or two columns are named {}; give each its own name", quoted(twice)),
            ));
        }
    }

    let weighted = !options.ignores_weights();
    let body = &sample.records[frame.first_row()..];
    let decimals =
        Decimals::of(body.iter().flat_map(|record| frame.cells(record)), sample.separator == Separator::Byte(b';'));
    let sides = [Side::Row.filter(has_sides), Side::Column.filter(has_sides)];
    let (mut coder, mut rows) =
        (loader.coder(weighted), (0..frame.first_row()).map(|_| None).chain(ids[0].iter().map(Some)));
    each_record(replay.open()?, style, |record| {
        let Some(Some(row)) = rows.next() else { return Ok(Ok(())) };
        let fields = frame.width + usize::from(frame.has_row_names);
        let mut add = || {
            if record.fields.len() < fields || record.filled() > fields {
                return Err(format!(
                    "expected {fields} columns, as in the other rows of the matrix, found {}; mend the line",
                    record.filled()
                ));
            }
            let source = loader.code(&mut coder, row, sides[0])?;
            for (cell, column) in frame.cells(record).zip(&ids[1]).filter(|(cell, _)| *cell != b"0") {
                let weight = match value(cell) {
                    Some(flag) if !cell.iter().any(u8::is_ascii_digit) && !flag.is_nan() => flag,
                    Some(number) if !number.is_nan() && !weighted => number.abs(),
                    Some(number) if !number.is_nan() => loader.weight(cell, decimals)?,
                    _ => {
                        return Err(format!(
                            "the value {} is not a number; write 0 where there is no edge",
                            quoted(cell)
                        ));
                    }
                };
                if weight != 0.0 {
                    let target = loader.code(&mut coder, column, sides[1])?;
                    coder.edge(source, target, weight);
                }
            }
            Ok(())
        };
        let added = add();
        loader.flush_if_full(&mut coder).map(|()| added)
    })?;
    for column in &ids[1] {
        loader.code(&mut coder, column, sides[1]).map_err(|problem| Error::at(name, problem))?;
    }
    if has_sides {
        loader.has_sides();
    }
    loader.list_as(Listing::Entries);
    loader.decide(if frame.has_header || frame.has_row_names { "with names" } else { "nodes numbered from 0" });
    loader.decide(if weighted { "weights from the values" } else { "unweighted" });
    loader.flush(&mut coder, u64::MAX)
}
