//! Writing a graph in the format that a name asks for.

mod annotated;
mod text;
mod xml;

pub use annotated::Annotated;

use super::NodeLabels;
use super::csr::{self, CsrWriter};
use super::output::{folder_of, full_wave, with_file};
use super::source::extension;
use super::table::ending_note;
use crate::error::{InFile, require};
use crate::graph::build::{InMemory, RowSink};
use crate::graph::{Edges, Structure};
use crate::monitor::report;
use crate::runtime::{Budget, recover};
use crate::{Error, Graph, GraphKind, Monitor, Phase, Result};
use std::fs::File;
use std::path::Path;

const FORMATS: &str = ".csr, .csv, .parquet, .graphml, .gexf, .mtx and .graph (METIS)";
/// A row group of Parquet, with its encoders.
const GROUP_BYTES: usize = 40 << 20;
/// About the text of a piece, and of the one before it that is being written.
const TEXT_BYTES: usize = 2 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Csr,
    MatrixMarket,
    Metis,
    Csv,
    EdgeList,
    Parquet,
    GraphMl,
    Gexf,
}

/// What GraphML and GEXF say of each node, beside its name.
#[derive(Clone, Copy, Default)]
pub(super) struct Attributes<'a> {
    communities: Option<&'a NodeLabels>,
    sizes: Option<&'a [u32]>,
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
        "parquet" if cfg!(feature = "parquet") => Ok(Target::Parquet),
        "parquet" => Err(super::source::missing_feature(path.display(), "parquet")),
        "graphml" => Ok(Target::GraphMl),
        "gexf" => Ok(Target::Gexf),
        "npz" | "npy" | "net" | "gml" | "xlsx" => {
            refuse(&format!("graphs are written as an edge list such as .tsv, and as {FORMATS}"))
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
        Target::Csr | Target::GraphMl | Target::Gexf => Some(0),
        Target::MatrixMarket | Target::Metis => Some(1),
        Target::Csv | Target::EdgeList | Target::Parquet => None,
    })
}

/// Writes the graph in the format that the extension names: `.csr`, `.mtx`, `.graph` or `.metis`,
/// `.csv`, `.parquet`, `.graphml`, `.gexf`, and otherwise a tab-separated edge list. Returns notes on what the format cannot hold.
pub fn write_graph(graph: &Graph, path: impl AsRef<Path>, monitor: &dyn Monitor) -> Result<Vec<String>> {
    write(graph, Attributes::default(), path.as_ref(), false, monitor)
}

/// Writes the graph as a compressed `.csr` file, which gives the same results as a plain one.
pub fn write_compressed(graph: &Graph, path: impl AsRef<Path>, monitor: &dyn Monitor) -> Result<()> {
    write(graph, Attributes::default(), path.as_ref(), true, monitor).map(drop)
}

pub(super) fn write(
    graph: &Graph,
    attributes: Attributes,
    path: &Path,
    compress: bool,
    monitor: &dyn Monitor,
) -> Result<Vec<String>> {
    let target = target(path)?;
    let piece = if matches!(target, Target::GraphMl | Target::Gexf) { 4 * TEXT_BYTES } else { TEXT_BYTES };
    let wave = full_wave().min(1 + (graph.arcs() >> 14));
    let wave =
        if graph.budget().has_room(2 * wave * piece + graph.shelf_bytes() + graph.id_bytes()) { wave } else { 1 };
    let bytes = match target {
        Target::Parquet => GROUP_BYTES.min(40 * graph.arcs()),
        _ => wave * piece,
    };
    if target == Target::Csr || compress {
        return write_rows(path, compress, graph.budget(), monitor, |sink| {
            let second = |structure: &Structure| {
                let fill = |sink: CsrWriter| send(&structure.second, sink, monitor);
                Ok::<_, Error>((structure.clone(), nameless_file(&beside(path, graph.budget()), compress, fill)?))
            };
            send(graph, sink.structured(graph.structure().map(second).transpose()?), monitor)
        });
    }
    let is_held = match target {
        Target::Metis => graph.kind() == GraphKind::Undirected,
        Target::MatrixMarket | Target::GraphMl | Target::Gexf => graph.kind() != GraphKind::Layered,
        _ => true,
    };
    require(
        is_held,
        format_args!(
            "{}: this format cannot hold a {} graph; write .csr, .tsv, .csv or .parquet",
            path.display(),
            graph.kind()
        ),
    )?;
    let edges = &Edges::new(graph.reader("writing this graph", bytes)?)?;
    match target {
        Target::GraphMl | Target::Gexf => return xml::write(edges, attributes, target, wave, path, monitor),
        #[cfg(feature = "parquet")]
        Target::Parquet => {
            super::output::with_stream(path, |stream| super::parquet::write_edges(stream, path, edges, monitor))?
        }
        _ => text::write(edges, target, wave, path, monitor)?,
    }
    let mut notes = text::losses(&edges.rows, target)?;
    notes.extend(ending_note(path, FORMATS).filter(|_| target == Target::EdgeList));
    Ok(notes)
}

fn send(graph: &Graph, sink: CsrWriter, monitor: &dyn Monitor) -> Result<()> {
    let (nodes, mut sink) = (graph.nodes() as u32, sink.named(graph.names().cloned()));
    let reader = graph.reader("writing this graph", 4 * graph.nodes())?;
    sink.begin(graph.nodes(), graph.arcs(), graph.has_weighted_rows())?;
    reader.scan(0..nodes, |block| {
        report(monitor, Phase::Write, block.nodes.start.into(), nodes.into())?;
        sink.rows(&block.into())
    })?;
    sink.finish(graph.ids().clone())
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

/// The rows of a graph that is yet to be made.
pub(crate) trait RowSource: Sized {
    /// The nodes, and the most bytes that the rows take in memory, with the work of making them.
    fn size(&self) -> (usize, usize);

    fn send<K: RowSink>(self, sink: K) -> Result<K::Output>;

    /// In memory, or in a nameless file if the `budget` has no room.
    fn into_graph(self, budget: &Budget) -> Result<Graph<'static>> {
        let (nodes, bytes) = self.size();
        // Rows in memory cannot make way later, so they must leave as much again, and room for tables by node.
        recover(|| match budget.has_room(2 * bytes + 64 * nodes) {
            true => Ok(self.send(InMemory::default())?.within(budget.clone())),
            false => through_file(budget, |sink| self.send(sink)),
        })
    }
}

/// The graph of the rows that `fill` sends, in a nameless `.csr` file.
fn through_file(budget: &Budget, fill: impl FnOnce(CsrWriter) -> Result<()>) -> Result<Graph<'static>> {
    csr::map(nameless_file(budget, false, fill)?, &budget.temp_dir().display().to_string(), budget)
}

fn nameless_file(budget: &Budget, compress: bool, fill: impl FnOnce(CsrWriter) -> Result<()>) -> Result<File> {
    let folder = budget.temp_dir();
    let file = tempfile::tempfile_in(&folder).in_file(&folder)?;
    fill(CsrWriter::new(&file, &folder, folder.clone(), compress)).map(|()| file)
}
