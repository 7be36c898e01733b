//! Reading any number of inputs, in any format, as one graph.

use super::input::{self, Models};
use super::loader::{Gathered, Loader, parsing_threads};
use super::source::{self, Part};
use super::structured::assemble;
use super::table::{copy_names, read_names};
use super::typed::{Rows, read_stream};
use super::{ReadOptions, Report, RowSource, check_output, csr, export};
use crate::error::require;
use crate::graph::Names;
use crate::graph::build::{Collector, Duplicates, Numbering, RowSink};
use crate::monitor::report;
use crate::runtime::map_tasks;
use crate::{Error, Graph, GraphKind, Monitor, Phase, Result};
use parking_lot::Mutex;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Reads files, folders of parts, or `-` for standard input, as one graph. A lone `.csr` file is
/// mapped. Any other graph is built in memory, or in a temporary file if it is too large for that.
pub fn read(
    inputs: &[impl AsRef<Path>],
    options: &ReadOptions,
    monitor: &dyn Monitor,
) -> Result<(Graph<'static>, Report)> {
    load(inputs, options, monitor)?.into_graph(options, monitor)
}

/// Reads a table of edges with columns of these `names`, as [`read`] would from a Parquet file.
pub fn read_batches(
    names: Vec<String>,
    batches: impl Iterator<Item = Result<Arc<dyn Rows>>>,
    options: &ReadOptions,
    monitor: &dyn Monitor,
) -> Result<(Graph<'static>, Report)> {
    options.validate()?;
    let (gathered, report) = (Gathered::new(options), Mutex::default());
    let loader = Loader { options, monitor, gathered: &gathered, index: 0, is_alone: true, keys: &[], report };
    read_stream(&loader, names, batches)?;
    let report = loader.report.into_inner();
    finish(gathered, report, options, monitor)?.into_graph(options, monitor)
}

/// Reads `inputs` as [`read`] does and writes them to `output` as [`write_graph`](super::write_graph)
/// does, within the memory budget of `options`.
pub fn convert(
    inputs: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    options: &ReadOptions,
    monitor: &dyn Monitor,
) -> Result<Report> {
    let output = output.as_ref();
    check_output(output, &inputs.iter().map(AsRef::as_ref).chain(options.names.as_deref()).collect::<Vec<_>>())?;
    export::check_format(output, options.compress)?;
    let mut options = options.clone();
    options.rules.budget = export::beside(output, &options.rules.budget);
    let (notes, mut report) = match load(inputs, &options, monitor)? {
        Loaded::Whole(graph, report) => {
            (export::write(&graph, Default::default(), output, options.compress, monitor)?, report)
        }
        Loaded::Edges(edges, names, mut report) => {
            let build = |sink: csr::CsrWriter| Building { edges, report: &mut report, monitor }.send(sink.named(names));
            (export::write_rows(output, options.compress, &options.rules.budget, monitor, build)?, report)
        }
    };
    report.notes.extend(notes);
    Ok(report)
}

enum Loaded {
    Whole(Graph<'static>, Report),
    Edges(Edges, Option<Names>, Report),
}

impl Loaded {
    fn into_graph(self, options: &ReadOptions, monitor: &dyn Monitor) -> Result<(Graph<'static>, Report)> {
        match self {
            Self::Whole(graph, report) => Ok((graph, report)),
            Self::Edges(edges, names, mut report) => {
                let graph = Building { edges, report: &mut report, monitor }.into_graph(&options.rules.budget)?;
                Ok((graph.named(names), report))
            }
        }
    }
}

struct Edges {
    collector: Collector,
    numbering: Numbering,
    duplicates: Duplicates,
    /// Whether they have a direction that is being ignored.
    has_arcs: bool,
}

/// Edges on their way to rows, which add to the `report`.
struct Building<'a> {
    edges: Edges,
    report: &'a mut Report,
    monitor: &'a dyn Monitor,
}

/// Among many parts, progress is told in parts and not within each.
struct OnlyCancel<'a>(&'a dyn Monitor);

impl Monitor for OnlyCancel<'_> {
    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }
}

fn load(inputs: &[impl AsRef<Path>], options: &ReadOptions, monitor: &dyn Monitor) -> Result<Loaded> {
    options.validate()?;
    require(!inputs.is_empty(), "there is no input to read")?;
    let parts = inputs.iter().map(|input| source::parts(input.as_ref())).collect::<Result<Vec<_>>>()?.concat();
    let (gathered, is_alone, only_cancel) = (Gathered::new(options), parts.len() == 1, OnlyCancel(monitor));
    let loader = |index: usize| Loader {
        options,
        monitor: if is_alone { monitor } else { &only_cancel },
        gathered: &gathered,
        index,
        is_alone,
        keys: &parts[index].keys,
        report: Mutex::default(),
    };
    let first = loader(0);
    let report = if is_alone {
        let mapped = input::read(&first, &parts[0], &Models::default())?;
        let mut report = first.report.into_inner();
        if let Some(mut graph) = mapped {
            if let Some(path) = &options.names {
                let names = read_names(path, (graph.ids(), graph.nodes()), options, &mut report, monitor)?;
                graph = graph.named(Some(names));
            }
            (report.nodes, report.edges) = (graph.nodes(), graph.edges());
            report.counts.self_loops = graph.self_loops() + graph.negative().map_or(0, Graph::self_loops);
            return whole(graph, options, report);
        }
        report
    } else {
        let models = Models::of(&first, &parts)?;
        let mut report = first.report.into_inner();
        let read = |index: usize, part: &Part| {
            let loader = loader(index);
            input::read(&loader, part, &models).map(|_| loader.report.into_inner())
        };
        in_parallel(&parts, options, monitor, read)?.into_iter().for_each(|part| report.absorb(part));
        report.decisions.push(format!("{} files", parts.len()));
        report
    };
    finish(gathered, report, options, monitor)
}

/// Numbers and names the nodes, once all edges have been `gathered`.
fn finish(gathered: Gathered, mut report: Report, options: &ReadOptions, monitor: &dyn Monitor) -> Result<Loaded> {
    let mut named = std::mem::take(&mut *gathered.named.lock());
    named.sort_by_key(|input| input.0);
    let named: Vec<Graph> = named.into_iter().map(|input| input.1).collect();
    let edges = Edges::new(gathered, &mut report, options)?;
    let nodes = (&edges.numbering.ids, edges.numbering.nodes);
    let names = match &options.names {
        Some(path) => Some(read_names(path, nodes, options, &mut report, monitor)?),
        None => (!named.is_empty()).then(|| copy_names(&named, nodes, &options.rules.budget)).transpose()?,
    };
    if options.rules.kind == GraphKind::Undirected {
        return require_layers(GraphKind::Undirected, options).map(|()| Loaded::Edges(edges, names, report));
    }
    let Edges { collector, numbering, duplicates, .. } = edges;
    let (graph, counts) = assemble(collector, (numbering.ids.clone(), numbering.nodes), Some(&numbering), monitor)?;
    report.add_edges(counts, duplicates);
    whole(graph.named(names), options, report)
}

pub(super) fn require_layers(kind: GraphKind, options: &ReadOptions) -> Result<()> {
    require(
        kind == GraphKind::Layered || options.rules.layer_weights.is_empty(),
        "--layer-weights is for a graph with layers; pass --layer with the column that names them",
    )
}

fn whole(graph: Graph<'static>, options: &ReadOptions, mut report: Report) -> Result<Loaded> {
    report.add_kind(&graph);
    require_layers(graph.kind(), options).map(|()| Loaded::Whole(graph, report))
}

/// The results in the order of the parts, or the error of the first that fails.
fn in_parallel<T: Send>(
    parts: &[Part],
    options: &ReadOptions,
    monitor: &dyn Monitor,
    read: impl Fn(usize, &Part) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    // A large part uses all threads by itself. So where memory limits those, the parts go one by one.
    let threads = parsing_threads(options);
    let workers = if threads < rayon::current_num_threads() { 1 } else { threads };
    let (next, has_failed, results) = (AtomicUsize::new(0), AtomicBool::new(false), Mutex::new(Vec::new()));
    map_tasks(workers, usize::MAX, |_| {
        while !has_failed.load(Relaxed) {
            let index = next.fetch_add(1, Relaxed);
            let Some(part) = parts.get(index) else { break };
            let result =
                report(monitor, Phase::Read, index as u64, parts.len() as u64).and_then(|()| read(index, part));
            has_failed.fetch_or(result.is_err(), Relaxed);
            results.lock().push((index, result));
        }
    });
    let mut results = results.into_inner();
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}

impl Edges {
    fn new(gathered: Gathered, report: &mut Report, options: &ReadOptions) -> Result<Self> {
        match gathered.node_table.into_inner() {
            Some((_, name)) if gathered.has_numbered_edges.into_inner() => {
                return Err(Error::at(
                    name,
                    "this looks like a table of node ids and names, beside the edges between those ids; give it as --names and not as an input, or pass --source 1 --target 2 if it lists edges",
                ));
            }
            Some((_, name)) => report.notes.push(format!(
                "{name}: each row has a number and a name of its own, so this may list nodes and not edges; check that it is the right file"
            )),
            None => {}
        }
        if gathered.has_legacy_text.into_inner() {
            report.notes.push(
                "some ids are not UTF-8 and were read as Windows-1252; pass --encoding if they are in another encoding"
                    .into(),
            );
        }
        let numbering = gathered.ids.finish()?;
        report.add_ids(&numbering);
        if numbering.nodes == 0 {
            report.notes.push("the input holds no nodes; check that it was exported whole".into());
        }
        let has_arcs = gathered.has_arcs.into_inner() && !options.bipartite;
        Ok(Self { collector: gathered.edges, numbering, duplicates: options.rules.duplicates, has_arcs })
    }
}

impl RowSource for Building<'_> {
    fn size(&self) -> (usize, usize) {
        let nodes = self.edges.numbering.nodes;
        (nodes, self.edges.collector.most_bytes(nodes))
    }

    fn send<K: RowSink>(self, sink: K) -> Result<K::Output> {
        let Edges { collector, numbering, duplicates, has_arcs } = self.edges;
        let (output, counts) =
            collector.build(numbering.ids.clone(), numbering.nodes, Some(&numbering), sink, self.monitor)?;
        self.report.add_edges(counts, duplicates);
        if has_arcs && !counts.mirrored && counts.edges > counts.self_loops {
            self.report
                .notes
                .push("the input says that its edges have a direction, which was ignored; --directed keeps it".into());
        }
        Ok(output)
    }
}
