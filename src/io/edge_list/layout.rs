//! The layout of an edge list, told from its first lines and the options.

use super::attributes::Attributes;
use super::count_line::CountLine;
use super::konect::Konect;
use super::{comment_header, header};
use crate::io::columns::{Cells, Columns, Table};
use crate::io::loader::Loader;
use crate::io::names::{Pair, names_source};
use crate::io::text::sample::{Comments, Record, Sample, has_distinct_sources, most};
use crate::io::text::{Decimals, Field, Separator, Text, is_number, line_error, lines, parse_count};
use crate::{Error, Result};
use std::collections::BTreeMap;

pub(super) struct Layout {
    pub separator: Separator,
    pub comments: Comments,
    pub columns: Columns,
    /// The columns that most lines have, that the table has, and the fewest that a line may have.
    pub usual: usize,
    pub count: usize,
    pub least: usize,
    /// Whether a line with further columns is an error.
    pub is_strict: bool,
    /// Whether a line without a weight has weight 1.
    pub is_weight_optional: bool,
    pub has_header: bool,
    /// The header's fields unless they could be an edge, or its line if that is a comment. Files that were
    /// joined together repeat it.
    pub header: Option<Vec<Vec<u8>>>,
    header_comment: Option<Vec<u8>>,
    pub decimals: Decimals,
    pub bipartite: bool,
    pub attributes: Option<Attributes>,
    /// Whether ids are text and could begin as comments do.
    doubts_comments: bool,
    /// Whether no two of the first lines have the same source, as in an adjacency list.
    pub may_be_lists: bool,
    pub may_list_nodes: bool,
    pub has_numbers: bool,
    /// Whether each column holds numbers. Empty without a row to tell by.
    pub is_numeric: Vec<bool>,
}

/// A layout, and what else stands above the edges.
pub(super) struct Found {
    pub layout: Layout,
    /// The bytes of the sample before the first edge.
    pub preamble: usize,
    pub konect: Option<Konect>,
    pub count_line: Option<CountLine>,
}

/// The first lines, parted into the names and the edges.
struct Parted<'a> {
    body: &'a [Record<'a>],
    names: Option<Vec<String>>,
    header: Option<Vec<Vec<u8>>>,
    header_comment: Option<Vec<u8>>,
    preamble: usize,
}

/// `None` if there is no edge. `text` is left at the start of the sample.
pub(super) fn find(loader: &Loader, text: &mut Text) -> Result<Option<Found>> {
    loop {
        let (name, line) = (text.name.clone(), text.line());
        let sample = Sample::new(text.peek()?, loader.options);
        if sample.bytes.is_empty() {
            loader.read_as("edge list");
            return Ok(None);
        } else if !sample.records.is_empty() {
            return of_sample(loader, &sample, &name, line).map(Some);
        }
        let len = sample.bytes.len();
        text.skip(len);
    }
}

fn part<'a>(loader: &Loader, sample: &'a Sample, records: &'a [Record]) -> Result<Parted<'a>, &'a Record<'a>> {
    let options = loader.options;
    let start = header::find(records, usual_count(records), sample.separator, options);
    let may_be_in_comment = match (&start, options.header) {
        (_, Some(has_header)) => has_header,
        (Ok(start), None) => !start.is_header && start.record == 0,
        (Err(_), None) => true,
    };
    // A title above the comment has too few fields, or gaps.
    let count = usual_count(records).max(2);
    let is_title = |record: &&Record| {
        let has_gaps = record.fields.iter().filter(|field| !field.is_empty()).count() < count;
        has_gaps && !record.fields.iter().any(|field| is_number(field))
    };
    let (title, body) = records.split_at(records.iter().take(3).take_while(is_title).count());
    let title_end = title.last().map_or(0, |record| record.end);
    if (may_be_in_comment || (title_end > 0 && options.header.is_none()))
        && let Some(comment) = comment_header::find(sample, body, count, options).filter(|found| found.end > title_end)
    {
        let (names, header_comment) = (Some(comment.names), Some(comment.line));
        return Ok(Parted { body, names, header: None, header_comment, preamble: comment.end });
    }
    let start = start.map_err(|record| &records[record])?;
    let (first, body) = (&records[start.record], &records[start.record + usize::from(start.is_header)..]);
    if start.record > 0 {
        let title = lines(&sample.bytes[records[0].start..]).next().unwrap_or_default().trim_ascii();
        loader.decide(format!("title {:?} skipped", String::from_utf8_lossy(title)));
    }
    if !start.is_header {
        let preamble = if start.record > 0 { first.start } else { 0 };
        return Ok(Parted { body, names: None, header: None, header_comment: None, preamble });
    }
    let mut names: Vec<String> = (0..first.filled().max(2)).map(|column| first.text(column)).collect();
    // R, and pandas when it prints, leave the column of row names out of the header. They are numbers or quoted.
    let is_row_name = |record: &Record| sample.bytes[record.start] == b'"' || parse_count(record.field(0)).is_some();
    let has_row_names = body.iter().all(|record| record.filled() == names.len() + 1 && is_row_name(record));
    if !body.is_empty() && has_row_names && has_distinct_sources(body) {
        names.insert(0, String::new());
    }
    let header = Some(first.fields.iter().map(|field| field.to_vec()).collect());
    Ok(Parted { body, names: Some(names), header, header_comment: None, preamble: first.end })
}

fn of_sample(loader: &Loader, sample: &Sample, name: &str, line: u64) -> Result<Found> {
    let (options, separator) = (loader.options, sample.separator);
    let refuse = |problem: String| Error::at(name, problem);
    let konect = Konect::find(sample.bytes, &sample.records);
    let count_line = CountLine::find(sample, line).filter(|_| konect.is_none() && options.header.is_none());
    let (counts, records) = sample.records.split_at(count_line.as_ref().map_or(0, |found| found.records));
    let Parted { body, names, header, header_comment, preamble } = part(loader, sample, records).map_err(|record| {
        let number = line + lines(&sample.bytes[..record.start]).count() as u64;
        let problem = "this line may be a header or an edge; pass --header or --no-header";
        line_error(name, number, &sample.bytes[record.start..], problem)
    })?;
    let preamble = preamble.max(sample.hint_bytes()).max(counts.last().map_or(0, |record| record.end));

    let usual = names.as_ref().map_or_else(|| usual_count(body), Vec::len).max(2);
    let attributes = if names.is_none() { Attributes::find(body, usual, options).map_err(refuse)? } else { None };
    let counts_repeats = konect.as_ref().is_some_and(|konect| konect.counts_repeats(options));
    // A column of weights that is asked for by its number may be missing from some lines, even from most.
    let asked: Option<usize> =
        options.weight.as_ref().and_then(|column| column.parse().ok()).filter(|_| header.is_none());
    let has_rare_weights =
        asked == Some(usual + 1) && (!sample.is_whole || body.iter().any(|record| record.filled() > usual));
    let count = usual + usize::from(names.is_none() && (has_rare_weights || (counts_repeats && usual == 2)));
    let choosing = match (&konect, &attributes) {
        (Some(konect), _) if names.is_none() => konect.columns(options, body, count).map_err(refuse)?,
        (_, Some(attributes)) => attributes.columns(options, body),
        _ => options.clone(),
    };
    let cells = Cells::new(body.len(), count, |row, column| body[row].field(column));
    let are_names_hints = header_comment.is_some();
    let table =
        Table { names: names.as_deref(), are_names_hints, count, cells, is_whole: sample.is_whole && loader.is_alone };
    let choice = table.choose(&choosing).map_err(refuse)?;
    let columns = choice.columns;

    let bipartite = options.bipartite || konect.as_ref().is_some_and(|konect| konect.is_bipartite);
    loader.read_as(format!("{}edge list ({})", if bipartite { "bipartite " } else { "" }, separator.name()));
    loader.decide(format!("{}; {}", if names.is_some() { "header" } else { "no header" }, choice.description));
    konect.iter().try_for_each(|konect| konect.declare(loader)).map_err(refuse)?;
    if says_directed(&sample.bytes[..records.first().map_or(0, |record| record.start)]) {
        loader.has_arcs();
    }
    if counts_repeats {
        loader.decide("a line without a weight counts 1, as KONECT's header says");
    }
    choice.notes.iter().for_each(|note| loader.note(format!("{name}: {note}")));

    let is_strict = !(options.chooses_ends() || (choosing.ignores_weights() && count > 2));
    let is_weight_optional = (counts_repeats || asked.is_some()) && attributes.is_none();
    let least = match (is_weight_optional, is_strict) {
        (true, _) => columns.source.max(columns.target).max(columns.layer.unwrap_or(0)) + 1,
        (false, true) => count,
        (false, false) => columns.last() + 1,
    };
    let weights = body.iter().filter_map(|record| Some(record.field(columns.weight?)));
    let holds_numbers = |column: usize| most(body, |record| is_number(record.field(column)));
    let layout = Layout {
        separator,
        comments: sample.comments.clone(),
        columns,
        usual,
        count,
        least,
        is_strict,
        is_weight_optional,
        has_header: names.is_some(),
        header: header.filter(|fields| !(holds_numbers(0) && is_number(&fields[0]))),
        header_comment,
        decimals: Decimals::of(weights, separator == Separator::Byte(b';')),
        bipartite,
        attributes,
        doubts_comments: options.comments.is_none() && !holds_numbers(columns.source),
        may_be_lists: names.is_none() && body.len() >= 3 && has_distinct_sources(body),
        may_list_nodes: choice.may_list_nodes,
        has_numbers: choice.has_numbers,
        is_numeric: (0..if body.is_empty() { 0 } else { columns.last().max(2) + 1 }).map(holds_numbers).collect(),
    };
    Ok(Found { layout, preamble, konect, count_line })
}

/// Whether one of these `comments` begins as SNAP's do for a directed graph.
fn says_directed(comments: &[u8]) -> bool {
    lines(comments)
        .filter_map(|line| line.get(1..))
        .any(|line| line.trim_ascii().to_ascii_lowercase().starts_with(b"directed graph"))
}

impl Layout {
    /// Whether the comment line at the start of `text` could as well be an edge from an id like `#tag`.
    pub fn may_hide_an_edge<'a>(&self, text: &'a [u8], fields: &mut Vec<Field<'a>>) -> bool {
        let name = |field: &Field| String::from_utf8_lossy(field).into_owned();
        self.doubts_comments
            && text.get(1).is_some_and(|&second| second.is_ascii_alphanumeric() || !second.is_ascii())
            && self.header_comment.as_deref() != lines(text).next().map(<[u8]>::trim_ascii)
            && self.separator.split(text, fields).is_ok()
            && fields.len() == self.count
            && !names_source(&name(&fields[0]))
            && !Pair::of(&name(&fields[0]), &name(&fields[1])).is_some_and(|pair| pair.is_usual())
            && self.columns.weight.is_none_or(|column| self.attributes.is_some() || is_number(&fields[column]))
    }
}

/// The most common number of columns. In a tie, the larger.
pub(super) fn usual_count(records: &[Record]) -> usize {
    let mut counts = BTreeMap::new();
    records.iter().for_each(|record| *counts.entry(record.filled()).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(count, times)| (count >= 2, times)).map_or(0, |(count, _)| count)
}
