//! Telling a header, and a title above it, from the first edges.

use crate::io::ReadOptions;
use crate::io::names::{Pair, names_ends, names_nodes, names_weight, simplify};
use crate::io::text::sample::{Record, most};
use crate::io::text::{Separator, is_number};
use std::collections::{HashMap, HashSet};

/// The most lines that a title may have.
const TITLE_LINES: usize = 10;

/// Where the table begins among the records, and whether its first record is a header.
pub(super) struct Start {
    pub record: usize,
    pub is_header: bool,
}

/// Whether these name columns beyond doubt.
pub(super) fn names_columns(names: &[String], options: &ReadOptions) -> bool {
    let mut asked = [&options.source, &options.target, &options.weight, &options.layer]
        .into_iter()
        .flatten()
        .filter(|column| !is_number(column.as_bytes()));
    names_ends(names)
        || names_nodes(names)
        || (names.len() > 2 && names[2..].iter().any(|name| names_weight(name)))
        || asked.any(|column| names.iter().any(|name| name.eq_ignore_ascii_case(column)))
}

pub(super) fn has_numeric_ids(record: &Record) -> bool {
    is_number(record.field(0)) && is_number(record.field(1))
}

/// `Err` has the record about which nothing can be told.
pub(super) fn find(
    records: &[Record],
    count: usize,
    separator: Separator,
    options: &ReadOptions,
) -> Result<Start, usize> {
    let top = records.iter().take(TITLE_LINES + 1).take_while(|record| !has_numeric_ids(record)).count();
    let named =
        records[..top].iter().position(|record| record.filled() >= 2 && names_columns(&record.names(), options));
    // Lines of words above the table are a title if they have another shape than its rows.
    let fits = |record: &Record| {
        record.filled() >= 2
            && (record.filled() == count
                || record.filled() + 1 == count
                || record.filled() > count && separator != Separator::Blanks)
    };
    let is_wordy = |record: &Record| record.fields.iter().any(|field| !is_number(field));
    let misfits = records[..top].iter().take_while(|record| !fits(record) && is_wordy(record)).count();
    let numeric_below = |record: usize| {
        record < records.len() && most(&records[record..], has_numeric_ids) && !has_numeric_ids(&records[0])
    };

    // Above numeric ids, every line of words but the last is a title.
    let wordy = records[..top].iter().take_while(|record| !is_number(record.field(0)) && is_wordy(record)).count();
    let first = match named {
        Some(record) if record == 0 || !records[..record].iter().all(fits) || record <= 2 => record,
        _ if wordy > 1
            && records[wordy..].iter().all(has_numeric_ids)
            && numeric_below(wordy)
            && fits(&records[wordy - 1])
            && misfits > 0 =>
        {
            wordy - 1
        }
        _ if misfits < records.len() => misfits,
        _ => 0,
    };
    let is_header = match options.header {
        Some(false) => return Ok(Start { record: 0, is_header: false }),
        Some(true) => true,
        None if named == Some(first) => true,
        None => is_header(&records[first], &records[first + 1..], count, separator).ok_or(first)?,
    };
    // Without a header below it, a short first line among text ids is more likely a broken edge.
    Ok(Start { record: if is_header || numeric_below(first) { first } else { 0 }, is_header })
}

/// Whether `first` is the 0, 1, 2 that pandas writes above columns without names. Above integers it is an edge.
fn is_numbering(first: &Record, rest: &[Record]) -> bool {
    let all = |test: &dyn Fn(&Record) -> bool| rest.iter().all(test);
    let has_words = !rest.is_empty() && all(&|record| !is_number(record.field(0)) && !is_number(record.field(1)));
    let has_points = |column: usize| rest.len() >= 10 && all(&|record| record.field(column).contains(&b'.'));
    first.counts().is_some_and(|numbers| numbers.into_iter().eq(0..first.filled() as u64))
        && (has_words || (0..first.filled().min(3)).any(has_points))
}

/// `None` if it cannot be told.
pub(super) fn is_header(first: &Record, rest: &[Record], count: usize, separator: Separator) -> Option<bool> {
    if (first.field(0).is_empty() && first.filled() >= 3)
        || (first.filled() == count.max(2) && is_numbering(first, rest))
    {
        return Some(true);
    } else if has_numeric_ids(first) || first.filled() < 2 {
        return Some(false);
    }
    let others = || rest.iter().filter(|record| record.fields != first.fields);
    let mut uses: HashMap<&[u8], usize> = HashMap::new();
    for record in others() {
        [0, 1].iter().for_each(|&column| *uses.entry(record.field(column)).or_default() += 1);
    }
    let all_words = first.fields[..first.filled()].iter().all(|field| !is_number(field));
    if !all_words || uses.contains_key(first.field(0)) || uses.contains_key(first.field(1)) {
        return Some(false);
    }
    let is_numeric = |column: usize| !uses.is_empty() && others().all(|record| is_number(record.field(column)));
    // Such as the kinds of edges, of which the first row's is none.
    let has_few_others = |column: usize| {
        let values: HashSet<&[u8]> = others().map(|record| record.field(column)).collect();
        count > 2 && (1..=rest.len() / 6).contains(&values.len()) && !values.contains(first.field(column))
    };
    if (0..count).any(is_numeric) || (0..count.min(32)).any(has_few_others) {
        return Some(true);
    }

    // Only the look of the names is left to go by.
    let is_lonely = |record: &&Record| uses.get(record.field(0)) < Some(&2) && uses.get(record.field(1)) < Some(&2);
    let stands_apart = rest.len() >= 3 && rest.iter().filter(is_lonely).count() * 10 < rest.len();
    let is_word =
        |column: usize| first.field(column).len() >= 3 && first.field(column).iter().all(|byte| !byte.is_ascii_digit());
    let names = first.names();
    let looks_like_ids = |stem: &str| {
        let is_alike = |id: String| {
            id.strip_prefix(stem).is_some_and(|rest| {
                stem.len() >= 3 || rest.len() == 1 || (!stem.is_empty() && is_number(rest.as_bytes()))
            })
        };
        others().any(|record| is_alike(simplify(&record.text(0))) || is_alike(simplify(&record.text(1))))
    };
    match Pair::among(&names) {
        Some(Pair::Stem(stem)) if looks_like_ids(&stem) => Some(false),
        Some(pair) if pair.is_usual() || stands_apart => Some(true),
        Some(Pair::Stem(stem)) if stem.len() < 3 && rest.len() < 3 => Some(false),
        Some(_) if !rest.is_empty() => None,
        _ => (separator == Separator::Blanks || !is_word(0) || !is_word(1) || !stands_apart).then_some(false),
    }
}
