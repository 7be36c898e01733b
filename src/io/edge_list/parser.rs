//! The lines of an edge list, once its layout is known.

use super::layout::Layout;
use super::plain::Plain;
use crate::Result;
use crate::graph::build::Coder;
use crate::io::loader::Loader;
use crate::io::matrix::Side;
use crate::io::text::{Block, Decimals, Field, Separator, is_number, line_error};
use memchr::memchr_iter;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub(super) struct Parser<'a> {
    pub loader: &'a Loader<'a>,
    pub layout: &'a Layout,
    pub name: String,
    rows: AtomicU64,
}

impl<'p> Parser<'p> {
    pub fn new(loader: &'p Loader<'p>, layout: &'p Layout, name: &str) -> Self {
        Self { loader, layout, name: name.into(), rows: AtomicU64::new(0) }
    }

    /// The edges read so far.
    pub fn rows(&self) -> u64 {
        self.rows.load(Relaxed)
    }

    pub fn block(&self, block: &Block) -> Result<()> {
        let Layout { separator, columns, usual, .. } = *self.layout;
        let has_plain_weight = match columns.weight {
            None => usual == 2,
            Some(2) if usual == 2 => self.layout.is_weight_optional,
            Some(weight) => weight == 2 && usual == 3 && self.layout.decimals == Decimals::Point,
        };
        let is_plain = (columns.source, columns.target) == (0, 1)
            && has_plain_weight
            && columns.layer.is_none()
            && !self.layout.bipartite
            && self.layout.attributes.is_none()
            && self.layout.header.as_ref().is_none_or(|names| !names[0].first().is_some_and(u8::is_ascii_digit));
        let plain = Plain { separator, weighted: usual == 3 };
        let begins_comment: [bool; 256] = std::array::from_fn(|byte| self.layout.comments.0.contains(&(byte as u8)));
        let mut coder = self.loader.coder(columns.weight.is_some());
        let (mut rest, mut fields) = (&block.bytes[..], Vec::new());
        while !rest.is_empty() {
            if is_plain && let Some(line) = plain.integers(rest) {
                let ends = (coder.integer_source(line.source), coder.integer(line.target));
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
        self.rows.fetch_add(coder.edges(), Relaxed);
        self.loader.flush(&mut coder, block.first_line)
    }

    /// Reads the first record of `text` and returns the rest.
    fn record<'a>(&self, text: &'a [u8], fields: &mut Vec<Field<'a>>, coder: &mut Coder) -> Result<&'a [u8], String> {
        let layout = self.layout;
        if let Some(rest) = layout.comments.skip(text) {
            return if layout.may_list_nodes && text[..text.len() - rest.len()].trim_ascii() == b"#" {
                Err("a lone # below a list of nodes means TGF, which is not read; save it as GraphML, or keep only the lines below".into())
            } else if layout.may_hide_an_edge(text, fields) {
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
        } else if fields.len() < layout.least
            || (filled > layout.count && layout.is_strict && !self.is_ignored_weight(fields))
        {
            return Err(self.misfit(fields, filled));
        }
        let value = layout.columns.weight.map(|column| fields.get(column).map_or(&[][..], |field| field));
        let weight = match (value, &layout.attributes) {
            (Some(field), Some(attributes)) => {
                attributes.weight(field)?.map_or(Ok(1.0), |value| self.loader.weight(value, Decimals::Point))?
            }
            (Some([]), None) if layout.is_weight_optional => 1.0,
            (Some(field), None) => self.loader.weight(field, layout.decimals)?,
            (None, Some(attributes)) if layout.is_strict && attributes.weight(&fields[2])?.is_some() => {
                return Err(
                    "this edge has a weight, but those before it have none; pass --weight weight or --unweighted"
                        .into(),
                );
            }
            (None, _) => 1.0,
        };
        let source = self.loader.code(coder, &fields[layout.columns.source], Side::Row.filter(layout.bipartite))?;
        let target = self.loader.code(coder, &fields[layout.columns.target], Side::Column.filter(layout.bipartite))?;
        coder.edge(source, target, weight);
        layout.columns.layer.map_or(Ok(()), |column| self.loader.layer(coder, &fields[column])).map(|()| rest)
    }

    /// Whether the line has a number after two ids.
    fn may_have_weight(&self, fields: &[Field]) -> bool {
        self.layout.count == 2 && fields.len() == 3 && is_number(&fields[2])
    }

    fn is_ignored_weight(&self, fields: &[Field]) -> bool {
        self.loader.options.ignores_weights() && self.may_have_weight(fields)
    }

    /// What is wrong with a line of too few or too many columns, and the remedy.
    #[cold]
    fn misfit(&self, fields: &[Field], filled: usize) -> String {
        let Layout { separator, columns, least, count, .. } = *self.layout;
        let is_short = fields.len() < least;
        let lacks_weight = is_short && fields.len() >= 2 && columns.weight >= Some(fields.len());
        let has_words = separator == Separator::Blanks && fields.iter().skip(2).any(|field| !is_number(field));
        let remedy = if lacks_weight && self.layout.has_header {
            "mend the line, or pass --unweighted".into()
        } else if lacks_weight || self.may_have_weight(fields) {
            let column = columns.weight.unwrap_or(2) + 1;
            format!(
                "if only some edges have a weight, pass --weight {column}, which gives the others 1, or --unweighted"
            )
        } else if is_short && has_words {
            "if ids hold spaces, quote them or put tabs between the columns".into()
        } else if is_short {
            "mend the line".into()
        } else if has_words {
            "if ids hold spaces, quote them or put tabs between the columns; if the rest is to be ignored, pass --source and --target".into()
        } else {
            "quote ids that hold the separator, or pass --source and --target to ignore further columns".into()
        };
        let lists = if self.layout.may_be_lists {
            "if each line has a node and its neighbours, pass --format adjlist; otherwise, "
        } else {
            ""
        };
        if is_short {
            format!(
                "a column is missing: expected {least} separated by {}, found {}; {lists}{remedy}",
                separator.name(),
                fields.len()
            )
        } else {
            format!("expected {count} columns separated by {}, found {filled}; {lists}{remedy}", separator.name())
        }
    }
}
