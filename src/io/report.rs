//! What reading found and decided.

use crate::graph::build::{Counts, Duplicates, Numbering};
use crate::{Graph, GraphKind};
use std::fmt;

/// What was read and decided. Its `Display` form is one line.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The number of nodes.
    pub nodes: usize,
    /// The number of [edges](Graph::edges).
    pub edges: u64,
    /// Doubts that the user should hear about, each with its remedy.
    pub notes: Vec<String>,
    pub(super) formats: Vec<String>,
    pub(super) decisions: Vec<String>,
    pub(super) counts: Counts,
    pub(super) facts: Facts,
}

/// What the Python package must know of an input.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    /// Of a lone `.csr` file: its header, which has the checksums of all the rest.
    pub header: Option<Vec<u8>>,
    /// Of a typed table: the names of the columns of the ends.
    pub ends: Option<[String; 2]>,
    /// The rows of all typed tables.
    pub rows: u64,
    /// Whether ids such as `1.0` were read as integers.
    pub has_float_ids: bool,
}

pub(super) fn add_once(list: &mut Vec<String>, item: String) {
    if !list.contains(&item) {
        list.push(item);
    }
}

/// "1 edge", "2 edges".
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Report {
    /// Adds what was found in a further part.
    pub(super) fn absorb(&mut self, part: Self) {
        part.formats.into_iter().for_each(|format| add_once(&mut self.formats, format));
        part.decisions.into_iter().for_each(|decision| add_once(&mut self.decisions, decision));
        part.notes.into_iter().for_each(|note| add_once(&mut self.notes, note));
        self.facts.ends = self.facts.ends.take().or(part.facts.ends);
        self.facts.rows += part.facts.rows;
    }

    pub(super) fn add_ids(&mut self, numbering: &Numbering) {
        self.nodes = numbering.nodes;
        if let Some((count, example)) = &numbering.strays {
            self.notes.push(format!("all ids but {count}, such as {example:?}, are integers; those are nodes too, so remove their lines if they are not meant to be"));
        }
        self.facts.has_float_ids = numbering.from_floats;
        if numbering.from_floats {
            self.decisions.push("ids written as floats read as integers".into());
        }
    }

    pub(super) fn add_kind(&mut self, graph: &Graph) {
        self.decisions.extend(match graph.kind() {
            GraphKind::Undirected => None,
            GraphKind::Directed => Some("directed".into()),
            GraphKind::Signed => {
                Some(format!("signed, with {}", counted(graph.negative().map_or(0, Graph::edges), "negative edge")))
            }
            GraphKind::Layered => Some(counted(graph.layers().len() as u64, "layer")),
        });
    }

    pub(super) fn add_edges(&mut self, counts: Counts, duplicates: Duplicates) {
        (self.edges, self.counts) = (counts.edges, counts);
        let (paired_arcs, arcs) = (2 * counts.two_way, counts.edges - counts.self_loops + counts.two_way);
        if counts.dropped_zeros >= counts.edges.max(2) {
            self.notes.push(
                "most edges have weight 0 and were dropped; pass --unweighted if those numbers are no weights".into(),
            );
        }
        if duplicates == Duplicates::Count {
            self.decisions.push("each pair weighs as much as it has listings".into());
        } else if duplicates == Duplicates::Sum && paired_arcs > 0 && 4 * paired_arcs >= 3 * arcs {
            self.notes.push(format!(
                "{paired_arcs} of {arcs} arcs have a mirror, but the graph is not symmetric, so mirrored weights were summed; pass --duplicates max if both directions stand for one edge"
            ));
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Counts { self_loops, repeats, mirrored, dropped_loops, dropped_zeros, .. } = self.counts;
        write!(
            out,
            "{}: {}, {}",
            self.formats.join(" and "),
            counted(self.nodes as u64, "node"),
            counted(self.edges, "edge")
        )?;
        self.decisions.iter().try_for_each(|decision| write!(out, "; {decision}"))?;
        if mirrored {
            write!(out, "; both directions listed, each edge counted once")?;
        }
        write!(out, "; {} merged; {}", counted(repeats, "repeat"), counted(self_loops, "self-loop"))?;
        for (count, noun) in [(dropped_loops, "self-loop listing"), (dropped_zeros, "zero-weight edge")] {
            if count > 0 {
                write!(out, "; {} dropped", counted(count, noun))?;
            }
        }
        Ok(())
    }
}
