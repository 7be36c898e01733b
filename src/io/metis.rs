//! METIS: a header `nodes edges [format [constraints]]`, then one line for each node.
//!
//! The format 100 means node sizes to METIS. In the 10th DIMACS challenge it means a graph with
//! self-loops or parallel edges, whose header counts arcs.

use super::loader::Loader;
use super::matrix::Shape;
use super::text::{Decimals, Separator, Text, line_error, lines, parse_count, quoted, words};
use crate::graph::Skew;
use crate::{Error, Result};
use parking_lot::Mutex;

#[derive(Clone, Copy)]
struct Header {
    nodes: u64,
    edges: u64,
    /// The numbers that begin each line: the node's size and weights.
    leading: usize,
    weighted: bool,
    /// Whether the format is 100.
    may_be_multigraph: bool,
}

struct Survey {
    arcs: u64,
    /// The arcs that end among the rows that were looked at.
    inner: u64,
    self_loops: u64,
}

impl Header {
    fn parse(line: &[u8]) -> Option<Self> {
        let numbers: Vec<u64> = words(line).take(5).map(parse_count).collect::<Option<_>>()?;
        let (nodes, edges, format, constraints) = match numbers[..] {
            [nodes, edges] => (nodes, edges, 0, 1),
            [nodes, edges, format] => (nodes, edges, format, 1),
            [nodes, edges, format, constraints] if constraints < 1 << 20 => (nodes, edges, format, constraints.max(1)),
            _ => return None,
        };
        let leading = format / 100 + format / 10 % 10 * constraints;
        [0, 1, 10, 11, 100, 101, 110, 111].contains(&format).then_some(Self {
            nodes,
            edges,
            leading: leading as usize,
            weighted: format % 10 == 1,
            may_be_multigraph: format == 100,
        })
    }

    fn is_multigraph(&self) -> bool {
        self.may_be_multigraph && self.leading == 0
    }

    /// Chooses the meaning of the format 100 that the first `rows` bear out.
    fn settled(self, rows: &[&[u8]]) -> Self {
        let multigraph = Self { leading: 0, ..self };
        let has_sizes = || {
            let adds_up = |found: Survey| self.edges.checked_mul(2) == Some(found.arcs);
            self.survey(rows).is_some_and(|found| adds_up(found) || multigraph.survey(rows).is_none())
        };
        if self.may_be_multigraph && !has_sizes() { multigraph } else { self }
    }

    /// `None` unless the first `rows` fit the header and list each other.
    fn survey(&self, rows: &[&[u8]]) -> Option<Survey> {
        let (mut found, mut asymmetry) = (Survey { arcs: 0, inner: 0, self_loops: 0 }, 0u64);
        for (node, row) in (1..).zip(rows) {
            let count = |neighbour: u64, _| {
                found.arcs += 1;
                found.self_loops += u64::from(neighbour == u64::from(node));
                if neighbour <= rows.len() as u64 {
                    found.inner += 1;
                    asymmetry = asymmetry.wrapping_add(Skew::of_process().of(node, neighbour as u32, 0));
                }
                Ok(())
            };
            self.arcs(row, count).ok()?;
        }
        (asymmetry == 0).then_some(found)
    }

    /// The rows among `lines`, without the blank ones after the last.
    fn rows<'a>(&self, lines: impl Iterator<Item = &'a [u8]>) -> Vec<&'a [u8]> {
        let mut rows: Vec<&[u8]> = lines.filter(|line| !is_comment(line)).collect();
        while rows.len() as u64 > self.nodes && rows.pop_if(|row| row.trim_ascii().is_empty()).is_some() {}
        rows
    }

    /// Calls `visit(neighbour, weight)` for each arc on a node's line.
    fn arcs<'a>(
        &self,
        line: &'a [u8],
        mut visit: impl FnMut(u64, Option<&'a [u8]>) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut words = words(line);
        if words.by_ref().take(self.leading).count() < self.leading {
            return Err(format!("the format code calls for {} node weights or sizes first", self.leading));
        }
        while let Some(word) = words.next() {
            let neighbour = parse_count(word).filter(|neighbour| (1..=self.nodes).contains(neighbour));
            let neighbour = neighbour.ok_or_else(|| {
                format!(
                    "METIS neighbour {} is not a node from 1 to {}; pass --format edgelist if this is an edge list",
                    quoted(word),
                    self.nodes
                )
            })?;
            let weight =
                if self.weighted { Some(words.next().ok_or("the last neighbour has no weight")?) } else { None };
            visit(neighbour, weight)?;
        }
        Ok(())
    }
}

fn is_comment(line: &[u8]) -> bool {
    line.trim_ascii_start().starts_with(b"%")
}

/// Whether the first lines of a file, or all of them if `is_whole`, are METIS and not an edge list.
///
/// Rows of different lengths that fit the header settle it, as long as they list each other. Rows
/// of one length could be edges, so they must also add up to the declared edges.
pub(super) fn is_metis(sample: &[u8], is_whole: bool) -> bool {
    let mut rows = lines(sample).filter(|line| !is_comment(line)).skip_while(|line| line.trim_ascii().is_empty());
    let Some(header) = rows.next().and_then(Header::parse) else { return false };
    let rows = header.rows(rows);
    let (header, seen) = (header.settled(&rows), rows.len() as u64);
    let Some(Survey { arcs, inner, self_loops }) = header.survey(&rows).filter(|_| (1..=header.nodes).contains(&seen))
    else {
        return false;
    };
    let mut lengths = rows.iter().map(|row| words(row).count()).filter(|&len| len > 0);
    let is_ragged = lengths.next().is_some_and(|first| lengths.filter(|&len| len != first).count() * 10 > rows.len());
    let adds_up = u128::from(arcs) * u128::from(header.nodes) == 2 * u128::from(header.edges) * u128::from(seen);
    if is_whole {
        let is_counted = header.edges.checked_mul(2) == Some(arcs) || (header.is_multigraph() && header.edges <= arcs);
        // Only the last row can be lost with its line break, and METIS has no self-loops.
        let is_whole_graph = seen + 1 >= header.nodes && inner == arcs && (self_loops == 0 || header.is_multigraph());
        (is_whole_graph && is_counted) || (is_ragged && inner > 3)
    } else {
        is_ragged || adds_up || inner > 100
    }
}

#[derive(Default)]
struct Totals {
    arcs: u64,
    self_loops: u64,
    asymmetry: u64,
}

pub(super) fn read(loader: &Loader, mut text: Text) -> Result<()> {
    let name = &text.name.clone();
    text.expect_rows();
    let (number, first) = text.next_content(b"%")?.ok_or_else(|| Error::at(name, "the METIS header is missing"))?;
    let refuse = |problem: &str| line_error(name, number, &first, problem);
    let header = Header::parse(&first)
        .ok_or_else(|| refuse("expected a METIS header, \"nodes edges [format [constraints]]\"; pass --format edgelist if this is an edge list"))?;
    let header = header.settled(&header.rows(lines(text.peek()?.0)));
    let shape = Shape::new(header.nodes, header.nodes, 1, false).map_err(|problem| refuse(&problem))?;
    let weighted = header.weighted && !loader.options.ignores_weights();
    loader.read_as("METIS");
    loader.decide(if weighted { "edge weights" } else { "unweighted" });
    if header.leading > 0 {
        loader.decide("node weights unused");
    }

    let totals = Mutex::new(Totals::default());
    text.parse_blocks(Separator::Blanks, loader.threads(), loader.monitor, |block| {
        let (mut coder, mut part) = (loader.coder(weighted), Totals::default());
        for (node, (number, line)) in (block.first_row + 1..).zip(block.lines().filter(|(_, line)| !is_comment(line))) {
            let result = if node <= header.nodes {
                header.arcs(line, |neighbour, weight| {
                    let weight = weight.filter(|_| weighted).map_or(Ok(1.0), |weight| loader.weight(weight, Decimals::Point))?;
                    part.arcs += 1;
                    part.self_loops += u64::from(node == neighbour);
                    part.asymmetry = part.asymmetry.wrapping_add(Skew::of_process().of(node as u32, neighbour as u32, weight.to_bits()));
                    // The format lists an edge at both its nodes, which is not twice.
                    let is_mirror = loader.options.counts_listings() && !loader.options.directed && neighbour < node;
                    if is_mirror { Ok(()) } else { shape.add(&mut coder, node, neighbour, weight) }
                })
            } else if line.trim_ascii().is_empty() {
                Ok(())
            } else {
                Err(format!("METIS has one line for each of the {} nodes, and an empty line is a node; pass --format edgelist if this is an edge list", header.nodes))
            };
            result.map_err(|problem| line_error(name, number, line, problem))?;
        }
        let mut totals = totals.lock();
        totals.arcs += part.arcs;
        totals.self_loops += part.self_loops;
        totals.asymmetry = totals.asymmetry.wrapping_add(part.asymmetry);
        drop(totals);
        loader.flush(&mut coder, block.first_line)
    })?;

    let Totals { arcs, self_loops, asymmetry } = totals.into_inner();
    // The multigraphs that are published do not all count alike.
    let most = if header.is_multigraph() { arcs } else { (arcs + self_loops) / 2 };
    let adds_up = header.edges == arcs / 2 || ((arcs + self_loops) / 2..=most).contains(&header.edges);
    // A last node without edges leaves no trace when the final line break is missing.
    if text.rows() + 1 < header.nodes {
        Err(refuse(&format!(
            "the METIS header declares {} nodes but {} lines follow; the file is truncated, or has lost its empty lines",
            header.nodes,
            text.rows()
        )))
    } else if !adds_up {
        Err(refuse(&format!(
            "the METIS header declares {} edges but the lines hold {arcs} neighbours, two for each edge",
            header.edges
        )))
    } else if asymmetry != 0 {
        Err(Error::at(
            name,
            "METIS lists each edge at both its nodes with the same weight, and this file does not; an empty line counts as a node",
        ))
    } else {
        shape.declare(loader, name, text.rows())
    }
}
