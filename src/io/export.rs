//! Writing a graph: as a `.csr` file, an edge list, Matrix Market or METIS.

use super::csr::{self, CsrWriter};
use super::output::{folder_of, push_integer, push_quoted, push_real, with_file, with_stream, write_pieces};
use super::report::counted;
use super::source::extension;
use super::table::{ESCAPE_NOTE, is_formula, push_csv_id};
use crate::error::{InFile, require};
use crate::graph::build::RowSink;
use crate::graph::{Ids, Reader, Row};
use crate::monitor::report;
use crate::runtime::Budget;
use crate::{Error, Graph, Monitor, NodeId, Phase, Result};
use std::path::Path;

/// About the text that a thread has in hand.
const TEXT_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Csr,
    MatrixMarket,
    Metis,
    Csv,
    EdgeList,
}

fn target(path: &Path) -> Result<Target> {
    let refuse = |problem: &str| Err(Error::at(path.display(), problem));
    match &*extension(path) {
        "csr" if path.extension().is_some_and(|end| !end.eq_ignore_ascii_case("csr")) => {
            refuse("a .csr file is used in place, so it is not wrapped in this way; name it .csr, and pass --compress")
        }
        "csr" => Ok(Target::Csr),
        "mtx" => Ok(Target::MatrixMarket),
        "graph" | "metis" => Ok(Target::Metis),
        "csv" => Ok(Target::Csv),
        "parquet" | "npz" | "npy" | "net" | "gml" | "graphml" | "gexf" | "json" | "xlsx" => {
            refuse("graphs are written as .csr, .mtx, .graph (METIS), .csv, or an edge list such as .tsv")
        }
        _ => Ok(Target::EdgeList),
    }
}

/// Refuses a name that is of no format for graphs, or of one that is not compressed in the way asked for.
pub(super) fn check_format(path: &Path, compress: bool) -> Result<()> {
    let problem = "--compress is for a .csr file; for compressed text, end the name in .gz or .zst instead";
    require(target(path)? == Target::Csr || !compress, format_args!("{}: {problem}", path.display()))
}

/// The id that node 0 of a graph without ids has once it is read back from `path`. `None` for an
/// edge list, which keeps the ids but not the isolated nodes.
pub(crate) fn first_id(path: &Path) -> Result<Option<u64>> {
    Ok(match target(path)? {
        Target::Csr => Some(0),
        Target::MatrixMarket | Target::Metis => Some(1),
        Target::Csv | Target::EdgeList => None,
    })
}

/// Writes the graph in the format that the extension names: `.csr`, `.mtx`, `.graph` or `.metis`,
/// `.csv`, and otherwise a tab-separated edge list. Returns notes on what the format cannot hold.
pub fn write_graph(graph: &Graph, path: impl AsRef<Path>, monitor: &dyn Monitor) -> Result<Vec<String>> {
    write(graph, path.as_ref(), false, monitor)
}

/// Writes the graph as a compressed `.csr` file, which gives the same results as a plain one.
pub fn write_compressed(graph: &Graph, path: impl AsRef<Path>, monitor: &dyn Monitor) -> Result<()> {
    write(graph, path.as_ref(), true, monitor).map(drop)
}

pub(super) fn write(graph: &Graph, path: &Path, compress: bool, monitor: &dyn Monitor) -> Result<Vec<String>> {
    let (target, nodes) = (target(path)?, 0..graph.nodes() as u32);
    let texts = rayon::current_num_threads().min(graph.arcs() >> 16) * TEXT_BYTES;
    let reader = graph.reader("writing this graph", if target == Target::Csr { 4 * nodes.len() } else { texts })?;
    if target == Target::Csr || compress {
        return write_rows(path, compress, graph.budget(), monitor, |mut sink| {
            sink.begin(nodes.len(), graph.arcs(), graph.is_weighted())?;
            reader.scan(nodes.clone(), |block| {
                report(monitor, Phase::Write, block.nodes.start.into(), nodes.end.into())?;
                sink.rows(&block.into())
            })?;
            sink.finish(graph.ids().clone())
        });
    }
    let blocks: Vec<_> = reader.blocks(nodes).collect();
    with_stream(path, |stream| {
        stream.write_all(heading(graph, target).as_bytes()).in_file(path)?;
        write_pieces((stream, path), blocks.len(), graph.arcs(), monitor, |block, text| {
            reader.each_row(blocks[block].clone(), |row| push_row(text, graph, row, target))
        })
    })?;
    losses(&reader, target)
}

/// Writes the rows that `fill` sends. Text formats are made from a nameless `.csr` file, so that
/// the graph never has to fit in memory.
pub(crate) fn write_rows(
    path: &Path,
    compress: bool,
    budget: &Budget,
    monitor: &dyn Monitor,
    fill: impl FnOnce(CsrWriter) -> Result<()>,
) -> Result<Vec<String>> {
    check_format(path, compress)?;
    let budget = &beside(path, budget);
    if target(path)? == Target::Csr {
        return with_file(path, |file| fill(CsrWriter::new(file, path, budget.temp_dir(), compress)))
            .map(|()| Vec::new());
    }
    write_graph(&through_file(budget, fill)?, path, monitor)
}

/// The `budget`, with the folder of the output at `path` for spills unless it names another.
pub(crate) fn beside(path: &Path, budget: &Budget) -> Budget {
    budget.or(&Budget { temp_dir: folder_of(path), ..Budget::default() })
}

/// The graph of the rows that `fill` sends, in a nameless `.csr` file.
pub(crate) fn through_file(budget: &Budget, fill: impl FnOnce(CsrWriter) -> Result<()>) -> Result<Graph<'static>> {
    let folder = budget.temp_dir();
    let file = tempfile::tempfile_in(&folder).in_file(&folder)?;
    fill(CsrWriter::new(&file, &folder, folder.clone(), false))?;
    csr::map(file, &folder.display().to_string(), budget)
}

fn heading(graph: &Graph, target: Target) -> String {
    let (nodes, edges, weighted) = (graph.nodes(), graph.edges(), graph.is_weighted());
    match target {
        Target::MatrixMarket => {
            format!(
                "%%MatrixMarket matrix coordinate {} symmetric\n{nodes} {nodes} {edges}\n",
                if weighted { "real" } else { "pattern" }
            )
        }
        Target::Metis => format!("{nodes} {edges}{}\n", if weighted { " 1" } else { "" }),
        Target::Csv => format!("source,target{}\n", if weighted { ",weight" } else { "" }),
        // A first edge of words could be taken for a header, and integer weights for a column of ids.
        _ if weighted => "source\ttarget\tweight\n".into(),
        _ if matches!(graph.ids(), Ids::Text { by_value: false, .. }) => "source\ttarget\n".into(),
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

fn push_row(text: &mut Vec<u8>, graph: &Graph, row: Row, target: Target) {
    let node = row.node;
    let separator = match target {
        Target::Csv => b',',
        Target::EdgeList => b'\t',
        _ => b' ',
    };
    for (index, (neighbour, weight)) in row.neighbours().enumerate() {
        match target {
            Target::Metis => {
                text.extend((index > 0).then_some(separator));
                push_integer(text, u64::from(neighbour) + 1);
            }
            Target::MatrixMarket if neighbour <= node => {
                push_integer(text, u64::from(node) + 1);
                text.push(separator);
                push_integer(text, u64::from(neighbour) + 1);
            }
            Target::Csv | Target::EdgeList if neighbour >= node => {
                push_id(text, graph.node_id(node), target);
                text.push(separator);
                push_id(text, graph.node_id(neighbour), target);
            }
            _ => continue,
        }
        if graph.is_weighted() {
            text.push(separator);
            push_real(text, weight);
        }
        text.extend((target != Target::Metis).then_some(b'\n'));
    }
    text.extend((target == Target::Metis).then_some(b'\n'));
}

fn losses(reader: &Reader, target: Target) -> Result<Vec<String>> {
    let graph = reader.graph;
    let (mut notes, nodes) = (Vec::new(), || 0..graph.nodes() as u32);
    if matches!(target, Target::Csv | Target::EdgeList) {
        let isolated = graph.summary().isolated_nodes;
        if isolated > 0 {
            notes.push(format!(
                "an edge list cannot hold the {}; .csr, .mtx and .graph can",
                counted(isolated as u64, "isolated node")
            ));
        }
    } else if !matches!(graph.ids(), Ids::Range { first: 1 }) {
        notes.push(
            "this format numbers the nodes from 1, in sorted id order; the ids themselves are not in the file".into(),
        );
    }
    if target == Target::Csv && nodes().any(|node| matches!(graph.node_id(node), NodeId::Text(id) if is_formula(id))) {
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
