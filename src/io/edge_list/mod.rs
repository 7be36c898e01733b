//! Edge lists: SNAP, KONECT, NCOL, NetworkX, CSV and TSV.

mod header;
mod layout;
mod plain;
mod sample;

pub(super) use sample::{Comments, guess_separator};

use super::Format;
use super::load::Loader;
use super::matrix::side_id;
use super::text::{Block, Decimals, Field, Text, decode_id, line_error, parse_weight};
use crate::Result;
use crate::graph::build::Coder;
use layout::Layout;
use memchr::memchr_iter;
use plain::Plain;

pub(super) fn read(loader: &Loader, mut text: Text, format: Format) -> Result<()> {
    let Some(layout) = Layout::find(loader, &mut text, format)? else { return Ok(()) };
    let parser = Parser { loader, layout: &layout, name: text.name.clone() };
    text.parse_blocks(layout.separator, loader.threads(), loader.monitor, |block| parser.block(block))
}

struct Parser<'a> {
    loader: &'a Loader<'a>,
    layout: &'a Layout,
    name: String,
}

impl Parser<'_> {
    fn block(&self, block: &Block) -> Result<()> {
        let Layout { separator, columns, count, .. } = *self.layout;
        let is_plain = (columns.source, columns.target) == (0, 1)
            && columns
                .weight
                .map_or(count == 2, |weight| weight == 2 && count == 3 && self.layout.decimals == Decimals::Point)
            && !self.layout.bipartite
            && !self.layout.has_attributes
            && self.layout.header.as_ref().is_none_or(|names| !names[0].first().is_some_and(u8::is_ascii_digit));
        let plain = Plain { separator, weighted: count == 3 };
        let begins_comment: [bool; 256] = std::array::from_fn(|byte| self.layout.comments.0.contains(&(byte as u8)));
        let mut coder = self.loader.ids.coder(columns.weight.is_some());
        let (mut rest, mut fields) = (&block.bytes[..], Vec::new());
        while !rest.is_empty() {
            if is_plain && let Some(line) = plain.integers(rest) {
                let ends = (coder.integer(line.source), coder.integer(line.target));
                coder.edge(ends.0, ends.1, line.weight);
                rest = line.rest;
                continue;
            } else if is_plain
                && let Some(line) = plain.words(rest)
                && !begins_comment[usize::from(rest[0])]
                && self.layout.header.as_ref().is_none_or(|names| names[0] != line.source)
            {
                let ends = (coder.source(line.source), coder.text(line.target));
                coder.edge(ends.0, ends.1, line.weight);
                rest = line.rest;
                continue;
            }
            rest = self.record(rest, &mut fields, &mut coder).map_err(|problem| {
                let before = memchr_iter(b'\n', &block.bytes[..block.bytes.len() - rest.len()]).count();
                line_error(&self.name, block.first_line + before as u64, rest, problem)
            })?;
        }
        self.loader.flush(&mut coder, block.first_line)
    }

    /// Reads the first record of `text` and returns the rest.
    fn record<'a>(&self, text: &'a [u8], fields: &mut Vec<Field<'a>>, coder: &mut Coder) -> Result<&'a [u8], String> {
        let layout = self.layout;
        if let Some(rest) = layout.comments.skip(text) {
            return if layout.may_hide_an_edge(text, fields) {
                Err("this may be a comment or an edge; pass --comments '' if no line is a comment, or --comments '#%' to skip it".into())
            } else {
                Ok(rest)
            };
        }
        let rest = layout.separator.split(text, fields)?;
        let filled = fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1);
        if filled == 0
            || layout.header.as_ref().is_some_and(|names| names.iter().eq(fields.iter().map(|field| &**field)))
        {
            return Ok(rest);
        } else if fields.len() < layout.least {
            let remedy = if fields.len() >= 2 && layout.columns.weight >= Some(fields.len()) {
                ", or pass --unweighted"
            } else {
                ""
            };
            return Err(format!(
                "a column is missing: expected {} separated by {}, found {}; mend the line{remedy}",
                layout.least,
                layout.separator.name(),
                fields.len()
            ));
        } else if filled > layout.count && layout.is_strict {
            return Err(format!(
                "expected {} columns separated by {}, found {filled}; quote ids that hold the separator, or pass --source and --target to ignore further columns",
                layout.count,
                layout.separator.name()
            ));
        }
        let weight = match layout.columns.weight.map(|column| &*fields[column]) {
            Some(field) if layout.has_attributes => {
                attribute(field, &layout.attribute)?.map_or(Ok(1.0), |value| parse_weight(value, Decimals::Point))?
            }
            Some(field) => parse_weight(field, layout.decimals)?,
            None if layout.forbids_attribute && attribute(&fields[2], &layout.attribute)?.is_some() => {
                return Err(
                    "this edge has a weight, but those before it have none; pass --weight weight or --unweighted"
                        .into(),
                );
            }
            None => 1.0,
        };
        let (source, target) = (decode_id(&fields[layout.columns.source])?, decode_id(&fields[layout.columns.target])?);
        if matches!(source, Field::Owned(_)) || matches!(target, Field::Owned(_)) {
            self.loader.note_legacy_text();
        }
        let ends = if layout.bipartite {
            (coder.source(&side_id(true, &source)), coder.text(&side_id(false, &target)))
        } else {
            (coder.source(&source), coder.text(&target))
        };
        coder.edge(ends.0, ends.1, weight);
        Ok(rest)
    }
}

/// The value of `key` in a Python dictionary such as `{'weight': 3}` or `{'weight': np.float64(3.0)}`.
fn attribute<'a>(dictionary: &'a [u8], key: &str) -> Result<Option<&'a [u8]>, String> {
    if !(dictionary.starts_with(b"{") && dictionary.ends_with(b"}")) {
        return Err("expected NetworkX attributes in braces, as on the lines before".into());
    }
    let after = |quote: char| {
        let pattern = format!("{quote}{key}{quote}:");
        memchr::memmem::find(dictionary, pattern.as_bytes()).map(|at| &dictionary[at + pattern.len()..])
    };
    let value = after('\'').or_else(|| after('"')).and_then(|rest| rest.split(|byte| b",})".contains(byte)).next());
    Ok(value.and_then(|value| value.rsplit(|&byte| byte == b'(').next()).map(<[u8]>::trim_ascii))
}
