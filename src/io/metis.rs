//! METIS: a header `nodes edges [format [constraints]]`, then one line for each node.

use super::load::Loader;
use super::matrix::Shape;
use super::text::{Decimals, Separator, Text, line_error, lines, parse_count, parse_weight, quoted, words};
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
        })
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
    let mut rows: Vec<&[u8]> = rows.collect();
    while rows.len() as u64 > header.nodes && rows.pop_if(|row| row.trim_ascii().is_empty()).is_some() {}
    let (seen, mut arcs, mut inner, mut asymmetry) = (rows.len() as u64, 0u64, 0u64, 0u64);
    let fits = (1..).zip(&rows).all(|(node, row)| {
        let count = |neighbour: u64, _| {
            arcs += 1;
            if neighbour <= seen {
                inner += 1;
                asymmetry = asymmetry.wrapping_add(Skew::of_process().of(node, neighbour as u32, 0));
            }
            Ok(())
        };
        header.arcs(row, count).is_ok()
    });
    if !fits || seen > header.nodes || asymmetry != 0 || seen == 0 {
        return false;
    }
    let mut lengths = rows.iter().map(|row| words(row).count()).filter(|&len| len > 0);
    let is_ragged = lengths.next().is_some_and(|first| lengths.filter(|&len| len != first).count() * 10 > rows.len());
    let adds_up = u128::from(arcs) * u128::from(header.nodes) == 2 * u128::from(header.edges) * u128::from(seen);
    if is_whole {
        (seen == header.nodes || inner == arcs) && header.edges.checked_mul(2) == Some(arcs) || is_ragged && inner > 3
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
    let shape = Shape::new(header.nodes, header.nodes, 1).map_err(|problem| refuse(&problem))?;
    let weighted = header.weighted && !loader.options.unweighted;
    loader.read_as("METIS");
    loader.decide(if weighted { "edge weights" } else { "unweighted" });
    if header.leading > 0 {
        loader.decide("node weights unused");
    }

    let totals = Mutex::new(Totals::default());
    text.parse_blocks(Separator::Blanks, loader.threads(), loader.monitor, |block| {
        let (mut coder, mut part) = (loader.ids.coder(weighted), Totals::default());
        for (node, (number, line)) in (block.first_row + 1..).zip(block.lines().filter(|(_, line)| !is_comment(line))) {
            let result = if node <= header.nodes {
                header.arcs(line, |neighbour, weight| {
                    let weight = weight.filter(|_| weighted).map_or(Ok(1.0), |weight| parse_weight(weight, Decimals::Point))?;
                    part.arcs += 1;
                    part.self_loops += u64::from(node == neighbour);
                    part.asymmetry = part.asymmetry.wrapping_add(Skew::of_process().of(node as u32, neighbour as u32, weight.to_bits()));
                    shape.add(&mut coder, node, neighbour, weight)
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
    // A last node without edges leaves no trace when the final line break is missing.
    if text.rows() + 1 < header.nodes {
        Err(refuse(&format!(
            "the METIS header declares {} nodes but {} lines follow; the file is truncated, or has lost its empty lines",
            header.nodes,
            text.rows()
        )))
    } else if header.edges != (arcs + self_loops) / 2 && header.edges != arcs / 2 {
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
