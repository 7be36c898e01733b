//! The two comments with which a file of KONECT begins: `% FORMAT WEIGHTS` and `% LINES NODES NODES`.

use crate::graph::build::Listing;
use crate::io::ReadOptions;
use crate::io::loader::Loader;
use crate::io::matrix::Shape;
use crate::io::text::sample::Record;
use crate::io::text::{lines, parse_count, parse_number, words};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
enum Weights {
    /// A third column is 1, and only makes room for the times in the fourth.
    None,
    /// A pair may be listed again, and a third column counts such repeats.
    Repeats,
    /// The third column adds an edge with +1 and removes it with -1.
    Events,
    Once,
    Several,
}

pub(super) struct Konect {
    pub is_bipartite: bool,
    is_directed: bool,
    is_signed: bool,
    weights: Weights,
    /// The lines, and if they are given, the nodes on each side.
    counts: Vec<u64>,
    /// Whether the first rows' ids are within those counts.
    has_counted_ids: bool,
}

impl Konect {
    pub fn find(sample: &[u8], records: &[Record]) -> Option<Self> {
        let mut comments = lines(sample).map_while(|line| line.strip_prefix(b"%"));
        let first = comments.next()?.to_ascii_lowercase();
        let mut kinds = words(&first);
        let format = kinds.next().filter(|format| [&b"sym"[..], b"asym", b"bip"].contains(format))?;
        let kind = kinds.next().unwrap_or_default();
        let weights = match kind {
            b"unweighted" => Weights::None,
            b"positive" => Weights::Repeats,
            b"dynamic" => Weights::Events,
            b"multisigned" | b"multiweighted" | b"multiposweighted" => Weights::Several,
            _ => Weights::Once,
        };
        let counts: Vec<u64> =
            comments.next().and_then(|line| words(line).map(parse_count).collect()).unwrap_or_default();
        let is_counted = |record: &Record, end: usize| {
            parse_count(record.field(end))
                .zip(counts.get(1 + end))
                .is_some_and(|(id, &nodes)| (1..=nodes).contains(&id))
        };
        let has_counted_ids =
            counts.len() == 3 && records.iter().all(|record| is_counted(record, 0) && is_counted(record, 1));
        Some(Self {
            is_bipartite: format == b"bip",
            is_directed: format == b"asym",
            is_signed: kind.ends_with(b"signed"),
            weights,
            counts,
            has_counted_ids,
        })
    }

    /// Passes on what the header says of direction, sides and signs.
    pub fn declare(&self, loader: &Loader) -> Result<(), String> {
        if self.is_directed {
            loader.has_arcs();
        } else if self.is_bipartite {
            loader.has_sides();
        } else if loader.options.directed {
            return Err("KONECT's header says that the edges have no direction; leave out --directed".into());
        }
        if self.is_signed && loader.options.ignores_weights() {
            loader.note("the edges have signs, so a negative one was read as a tie like any other; --signed keeps its ends apart".into());
        }
        Ok(())
    }

    pub fn counts_repeats(&self, options: &ReadOptions) -> bool {
        self.weights == Weights::Repeats && !options.ignores_weights() && options.weight.is_none()
    }

    /// The options that say what the header does, where the user's say nothing.
    pub fn columns(&self, options: &ReadOptions, body: &[Record], count: usize) -> Result<ReadOptions, String> {
        let mut options = ReadOptions { bipartite: options.bipartite || self.is_bipartite, ..options.clone() };
        if !options.chooses_ends() {
            options = options.source("1").target("2");
        }
        let has_ones = body.iter().all(|record| parse_number(record.field(2)).is_none_or(|weight| weight == 1.0));
        match self.weights {
            _ if options.ignores_weights() || options.weight.is_some() => Ok(options),
            Weights::Events => Err("this KONECT network is dynamic, so its lines add and remove edges; keep the edges of one moment, or pass --unweighted to join all pairs that ever had one".into()),
            Weights::None if has_ones => Ok(options.unweighted(true)),
            _ if count > 2 => Ok(options.weight("3")),
            _ => Ok(options),
        }
    }

    /// Checks the counts against the file's `rows`, and adds the nodes without edges.
    pub fn settle(&self, loader: &Loader, name: &str, rows: u64) -> Result<()> {
        if [Weights::Repeats, Weights::Several].contains(&self.weights) && !loader.options.unweighted {
            loader.list_as(Listing::Edges);
        }
        match self.counts[..] {
            // The rest of a file that was split is in the other parts.
            [lines, ..] if rows < lines && loader.is_alone => {
                return Err(Error::at(
                    format_args!("{name}:2"),
                    format_args!(
                        "KONECT's header declares {lines} lines but the file holds {rows}; it is truncated, so fetch it again, or remove that comment if it was cut on purpose"
                    ),
                ));
            }
            [lines, ..] if rows > lines => {
                loader.note(format!(
                    "{name}: KONECT's header declares {lines} lines but the file holds {rows}, which were all read"
                ));
            }
            [_, left, right] if self.has_counted_ids && (self.is_bipartite || left == right) => {
                let shape = Shape::new(left, right, 1, self.is_bipartite || loader.options.bipartite);
                shape.map_err(|problem| Error::at(name, problem))?.declare(loader, name, rows)?;
            }
            _ => {}
        }
        Ok(())
    }
}
