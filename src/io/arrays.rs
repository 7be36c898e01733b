//! The readers' decisions, for tables and edges that the Python package holds in memory. This is no
//! part of the public API.

use super::columns::{Cells, Table};
use super::load::require_layers;
use super::names::{Pair, names_ends};
use super::structured::{assemble, check_layer_weights, remap};
use super::{ReadOptions, Report};
use crate::error::require;
use crate::graph::build::{Collector, IdTable, InMemory, Rules};
use crate::graph::derive::with_ids;
use crate::graph::{Edge, Ids, Order, ranks};
use crate::runtime::recover;
use crate::{Error, Graph, GraphKind, NodeId, Result};

pub use super::columns::SAMPLE_COLUMNS;
pub use super::dense::is_adjacency;
pub use super::load::read_batches;
pub use super::report::Facts;
pub use super::text::sample::RECORDS as SAMPLE_ROWS;
pub use super::typed::{Cell, Rows};
pub use crate::graph::build::Listing;

/// The length of [`Facts::header`].
pub const HEADER_BYTES: usize = super::HEADER_BYTES;

/// What reading found, beside the graph.
pub fn facts(report: &Report) -> &Facts {
    &report.facts
}

/// Whether columns are named as source and target, or with `or_pair`, as any two that belong together.
pub fn name_ends(names: &[String], or_pair: bool) -> bool {
    names_ends(names) || (or_pair && Pair::among(names).is_some())
}

/// The columns of the ends, those of the weights and the layers, and the notes.
pub type Chosen = ([usize; 2], [Option<usize>; 2], Vec<String>);

/// `first` has the first rows of the first
/// columns as text, column by column.
pub fn choose_columns(
    names: Option<&[String]>,
    count: usize,
    first: &[Vec<String>],
    options: &ReadOptions,
) -> Result<Chosen> {
    options.validate()?;
    let rows = first.iter().map(Vec::len).min().unwrap_or(0);
    let cells = Cells::new(rows, first.len(), |row, column| first[column][row].as_bytes());
    let count = names.map_or(count, <[String]>::len);
    let table = Table { names, are_names_hints: false, count, cells, is_whole: rows < SAMPLE_ROWS };
    let choice = table.choose(options).map_err(Error::Input)?;
    Ok(([choice.columns.source, choice.columns.target], [choice.columns.weight, choice.columns.layer], choice.notes))
}

/// The node that each id would be in a file, and the notes.
pub fn number_ids(ids: &[String]) -> Result<(Vec<u32>, Vec<String>)> {
    let ((nodes, numbering), mut report) = (IdTable::number(ids.iter().map(String::as_str))?, Report::default());
    report.add_ids(&numbering);
    Ok((nodes, report.notes))
}

/// The `graph` with these `ids` for its nodes, and the node that each one was. They are in the order of a file's.
pub fn identify(graph: &Graph<'static>, ids: &[String]) -> Result<(Graph<'static>, Vec<u32>)> {
    require(ids.len() == graph.nodes(), format_args!("there are {} ids for {} nodes", ids.len(), graph.nodes()))?;
    let (id, mut nodes) = (|node: u32| NodeId::Text(&ids[node as usize]), (0..ids.len() as u32).collect::<Vec<_>>());
    nodes.iter().try_for_each(|&node| id(node).validate())?;
    let order = nodes.iter().map(|&node| id(node).order()).fold(Order::Naturals, Order::max);
    let sorted = Ids::sorting(&mut nodes, id, order);
    match nodes.windows(2).find(|pair| id(pair[0]) == id(pair[1])) {
        Some(pair) => Err(Error::Input(format!("two nodes have the id {}, as text; give each its own", id(pair[0])))),
        None if graph.kind() == GraphKind::Undirected || nodes.is_sorted() => {
            Ok((with_ids(graph, &nodes, sorted)?, nodes))
        }
        None => {
            let (ranks, rules) = (ranks(&nodes), Rules { budget: graph.budget().clone(), ..Rules::default() });
            let number = |node: u32| Some(ranks[node as usize]);
            Ok((remap(graph.in_memory(), rules, (sorted, nodes.len()), graph.is_weighted(), number, &())?, nodes))
        }
    }
}

/// The graph of these edges by the rules for repeats and self-loops, and the notes. The last item of an edge is the
/// place of its layer among the `layers`, which are distinct.
pub fn build(
    nodes: usize,
    edges: impl Iterator<Item = (u32, u32, f64, u32)>,
    layers: &[String],
    weighted: bool,
    listing: Listing,
    options: &ReadOptions,
) -> Result<(Graph<'static>, Vec<String>)> {
    options.validate()?;
    let (collector, mut report) = (Collector::new(options.rules.clone()), Report::default());
    collector.list_as(listing);
    let named: Vec<_> = layers.iter().map(|name| (name.clone(), 1.0)).collect();
    check_layer_weights(&named)?;
    layers.iter().for_each(|name| _ = collector.layer_code(name));
    let last = layers.len().saturating_sub(1) as u32;
    collector.push_all(
        nodes,
        weighted,
        edges.map(|(source, target, weight, layer)| Edge { source, target, weight, layer: layer.min(last) }),
    )?;
    require_layers(options.rules.kind, options)?;
    let ids = Ids::Range { first: 0 };
    let (graph, counts) = match options.rules.kind {
        GraphKind::Undirected => recover(|| collector.build(ids, nodes, None, InMemory::default(), &())),
        _ => assemble(collector, (ids, nodes), None, &()),
    }?;
    report.add_edges(counts, options.rules.duplicates);
    Ok((graph.within(options.rules.budget.clone()), report.notes))
}
