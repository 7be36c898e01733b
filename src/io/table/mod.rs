//! Tables: partitions and others that are keyed by node id, and those of communities.

mod labels;
mod names;
mod pair;
mod read;
mod results;
mod rows;
mod write;

pub use labels::NodeLabels;
pub use pair::{read_partition_pair, read_partitions};
pub use read::{read_labels, read_node_weights, read_partition};
pub use results::{write_changes, write_columns, write_communities, write_embedding, write_partition, write_table};
pub use write::csv_cell;

pub(super) use names::{copy_names, read_names};
pub(super) use rows::{Key, Value, Visitor};
pub(super) use write::{ESCAPE_NOTE, ending_note, is_formula, push_csv_id};

use crate::graph::{Ids, Names, Texts};
use crate::{Graph, Result};
use std::ops::Range;

/// A cell without a label, such as the parent of a top-level community. It is written as -1.
pub const NONE: u32 = u32::MAX;

type Cells<'a, T> = Box<dyn Fn(usize) -> T + Sync + 'a>;

/// A column of a table that is written.
pub(crate) enum Column<'a> {
    /// The ids of a graph with `count` nodes: those of the `nodes`, or else of all in order.
    Ids {
        ids: &'a Ids,
        #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
        count: usize,
        nodes: Option<&'a [u32]>,
    },
    Labels(&'a [u32]),
    Singles(&'a [f32]),
    Counts(Cells<'a, u64>),
    Reals(Cells<'a, f64>),
    /// It gives a run of rows at a time.
    Texts(Box<dyn Fn(Range<usize>) -> Result<Texts> + Sync + 'a>),
}

impl<'a> Column<'a> {
    fn counts(cell: impl Fn(usize) -> u64 + Sync + 'a) -> Self {
        Self::Counts(Box::new(cell))
    }

    pub fn reals(cell: impl Fn(usize) -> f64 + Sync + 'a) -> Self {
        Self::Reals(Box::new(cell))
    }

    pub fn texts<T: AsRef<str>>(cell: impl Fn(usize) -> T + Sync + 'a) -> Self {
        Self::Texts(Box::new(move |rows| Ok(rows.map(&cell).collect())))
    }
}

/// The node of a `row`, in a table of these `nodes` or else of all.
pub(super) fn node_at(nodes: Option<&[u32]>, row: usize) -> u32 {
    nodes.map_or(row as u32, |nodes| nodes[row])
}

pub(crate) struct Table<'a> {
    pub rows: usize,
    pub columns: Vec<(&'a str, Column<'a>)>,
}

impl<'a> Table<'a> {
    /// A row for each of the `nodes`, or else for all: `node`, these `columns`, and `name` if the graph has names.
    fn by_node(graph: &'a Graph, nodes: Option<&'a [u32]>, columns: Vec<(&'a str, Column<'a>)>) -> Self {
        Self::by_id((graph.ids(), graph.nodes(), graph.names()), nodes, columns)
    }

    /// The same for `count` nodes with these `ids` and `names`.
    pub fn by_id(
        (ids, count, names): (&'a Ids, usize, Option<&'a Names>),
        nodes: Option<&'a [u32]>,
        mut columns: Vec<(&'a str, Column<'a>)>,
    ) -> Self {
        columns.insert(0, ("node", Column::Ids { ids, count, nodes }));
        if let Some(names) = names.filter(|_| columns.iter().all(|column| column.0 != "name")) {
            let cells = move |rows: Range<usize>| names.of(&rows.map(|row| node_at(nodes, row)).collect::<Vec<_>>());
            columns.push(("name", Column::Texts(Box::new(cells))));
        }
        Self { rows: nodes.map_or(count, <[u32]>::len), columns }
    }
}
