//! Writing a graph as an edge list, Matrix Market or METIS, and what the formats without attributes lose.

use super::Target;
use crate::error::InFile;
use crate::graph::{Edge, Edges, Ids, Reader, Row};
use crate::io::output::{push_integer, push_quoted, push_real, with_stream, write_pieces};
use crate::io::report::counted;
use crate::io::table::{ESCAPE_NOTE, is_formula, push_csv_id};
use crate::{Graph, GraphKind, Monitor, NodeId, Result};
use std::path::Path;

pub(super) fn write(edges: &Edges, target: Target, wave: usize, path: &Path, monitor: &dyn Monitor) -> Result<()> {
    let (graph, blocks) = (edges.rows.graph, edges.blocks());
    let layers: Vec<&str> = graph.layers().map(|layer| layer.0).collect();
    let is_by_rows =
        target == Target::Metis || (target == Target::MatrixMarket && graph.kind() == GraphKind::Undirected);
    with_stream(path, |stream| {
        stream.write_all(heading(graph, target).as_bytes()).in_file(path)?;
        write_pieces((stream, path), (blocks.len(), wave), graph.arcs(), monitor, |block, text| match is_by_rows {
            true => edges.rows.each_row(blocks[block].clone(), |row| push_row(text, graph, row, target)),
            false => edges.each(blocks[block].clone(), |edge| push_edge(text, graph, edge, &layers, target)),
        })
    })
}

fn heading(graph: &Graph, target: Target) -> String {
    let (nodes, edges, weighted) = (graph.nodes(), graph.edges(), graph.is_weighted());
    let has_layers = graph.kind() == GraphKind::Layered;
    let names =
        ["source", "target"].into_iter().chain(weighted.then_some("weight")).chain(has_layers.then_some("layer"));
    let names: Vec<&str> = names.collect();
    match target {
        Target::MatrixMarket => {
            format!(
                "%%MatrixMarket matrix coordinate {} {}\n{nodes} {nodes} {edges}\n",
                if weighted { "real" } else { "pattern" },
                if graph.kind() == GraphKind::Directed { "general" } else { "symmetric" }
            )
        }
        Target::Metis => format!("{nodes} {edges}{}\n", if weighted { " 1" } else { "" }),
        Target::Csv => names.join(",") + "\n",
        // A first edge of words could be taken for a header, and integer weights for a column of ids.
        _ if names.len() > 2 || matches!(graph.ids(), Ids::Text { by_value: false, .. }) => names.join("\t") + "\n",
        _ => "# source\ttarget\n".into(),
    }
}

fn push_id(text: &mut Vec<u8>, id: NodeId, target: Target) {
    match id {
        NodeId::Integer(id) => push_integer(text, id),
        NodeId::Text(id)
            if id.starts_with(['#', '%']) || id.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}') != id =>
        {
            push_quoted(text, &if target == Target::Csv && is_formula(id) { format!("'{id}") } else { id.into() });
        }
        NodeId::Text(id) if target == Target::Csv => push_csv_id(text, id),
        NodeId::Text(id) if id.contains(['\t', '"']) => push_quoted(text, id),
        NodeId::Text(id) => text.extend_from_slice(id.as_bytes()),
    }
}

/// A line of METIS, or the lines of a lower triangle.
fn push_row(text: &mut Vec<u8>, graph: &Graph, row: Row, target: Target) {
    if target == Target::MatrixMarket {
        for (source, weight) in row.neighbours().take_while(|arc| arc.0 <= row.node) {
            push_edge(text, graph, Edge { source, target: row.node, weight, layer: 0 }, &[], target);
        }
        return;
    }
    for (index, (neighbour, weight)) in row.neighbours().enumerate() {
        text.extend((index > 0).then_some(b' '));
        push_integer(text, u64::from(neighbour) + 1);
        if graph.is_weighted() {
            text.push(b' ');
            push_real(text, weight);
        }
    }
    text.push(b'\n');
}

#[inline]
fn push_edge(text: &mut Vec<u8>, graph: &Graph, edge: Edge, layers: &[&str], target: Target) {
    let number = |node: u32| NodeId::Integer(u64::from(node) + 1);
    let (ends, separator) = match target {
        Target::MatrixMarket if graph.kind() == GraphKind::Directed => ([edge.source, edge.target].map(number), b' '),
        Target::MatrixMarket => ([edge.target, edge.source].map(number), b' '),
        _ => (
            [edge.source, edge.target].map(|node| graph.node_id(node)),
            if target == Target::Csv { b',' } else { b'\t' },
        ),
    };
    push_id(text, ends[0], target);
    text.push(separator);
    push_id(text, ends[1], target);
    if graph.is_weighted() {
        text.push(separator);
        push_real(text, edge.weight);
    }
    if let Some(name) = layers.get(edge.layer as usize) {
        text.push(separator);
        push_id(text, NodeId::Text(name), target);
    }
    text.push(b'\n');
}

/// Those without an edge of either sign.
fn isolated_nodes(reader: &Reader) -> Result<usize> {
    let Some(negative) = reader.negative()? else { return Ok(reader.graph.summary().isolated_nodes) };
    let rows = (0..reader.graph.nodes() as u32).map(|node| node..node + 1);
    Ok(rows.filter(|row| reader.arcs(row) + negative.arcs(row) == 0).count())
}

pub(super) fn losses(reader: &Reader, target: Target) -> Result<Vec<String>> {
    let graph = reader.graph;
    let (mut notes, nodes) = (Vec::new(), || 0..graph.nodes() as u32);
    if graph.kind() != GraphKind::Undirected {
        let column = if graph.kind() == GraphKind::Layered { " layer" } else { "" };
        let weights = if graph.layers().any(|layer| layer.1 != 1.0) { " and the --layer-weights" } else { "" };
        notes.push(format!("pass {}{column}{weights} to read the file as the same graph", graph.kind().words().1));
    }
    if graph.has_names() {
        notes.push("this format cannot hold the names; .csr, .graphml and .gexf can".into());
    }
    if matches!(target, Target::Csv | Target::EdgeList | Target::Parquet) {
        let isolated = isolated_nodes(reader)?;
        if isolated > 0 {
            notes.push(format!(
                "an edge list cannot hold the {}; .csr, .graphml, .gexf, .mtx and .graph can",
                counted(isolated as u64, "isolated node")
            ));
        }
    } else if !matches!(graph.ids(), Ids::Range { first: 1 }) {
        notes.push(
            "this format numbers the nodes from 1, in sorted id order; the ids themselves are not in the file".into(),
        );
    }
    let has_formula = || {
        nodes().any(|node| matches!(graph.node_id(node), NodeId::Text(id) if is_formula(id)))
            || graph.layers().any(|layer| is_formula(layer.0))
    };
    if target == Target::Csv && has_formula() {
        notes.push(ESCAPE_NOTE.into());
    }
    let mut is_fractional = false;
    if target == Target::Metis && graph.is_weighted() {
        let add = |found: &mut bool, row: Row| *found |= row.neighbours().any(|(_, weight)| weight.fract() != 0.0);
        reader.fold_runs(add, |found| is_fractional |= found)?;
    }
    if target == Target::Metis && (graph.self_loops() > 0 || is_fractional) {
        notes.push(
            "the file has self-loops or fractional weights, which gigaleiden reads but METIS itself does not".into(),
        );
    }
    Ok(notes)
}
