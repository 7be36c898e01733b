//! What the formats with a declared size share: their nodes are the rows and columns of a matrix.

use super::loader::Loader;
use crate::graph::build::Coder;
use crate::graph::check_node_count;
use crate::{Error, Graph, Result};

/// Where rows and columns are different nodes, their ids begin with the side.
#[derive(Clone, Copy)]
pub(super) enum Side {
    Row,
    Column,
}

impl Side {
    pub fn filter(self, is_bipartite: bool) -> Option<Self> {
        is_bipartite.then_some(self)
    }

    #[inline]
    pub fn code(self, coder: &mut Coder, id: &[u8]) -> u32 {
        coder.prefixed(
            match self {
                Self::Row => Graph::ROW_PREFIX,
                Self::Column => Graph::COLUMN_PREFIX,
            },
            id,
        )
    }

    fn number(self, coder: &mut Coder, id: u64) -> u32 {
        self.code(coder, itoa::Buffer::new().format(id).as_bytes())
    }
}

/// Refuses a declared count that the file's `held` entries or lines cannot back, before any memory
/// is spent on it.
pub(super) fn check_claim(nodes: u64, held: u64) -> Result<(), String> {
    if nodes <= 10_000_000 + held.saturating_mul(100) {
        return Ok(());
    }
    Err(format!(
        "the header declares {nodes} nodes, far more than its {held} entries can use; correct it, or give the entries as an edge list"
    ))
}

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub rows: u64,
    pub columns: u64,
    /// The id of the first row: 0 or 1.
    pub first: u64,
    /// Whether rows and columns are different nodes.
    pub has_sides: bool,
}

impl Shape {
    pub fn new(rows: u64, columns: u64, first: u64, is_bipartite: bool) -> Result<Self, String> {
        let shape = Self { rows, columns, first, has_sides: is_bipartite || rows != columns };
        check_node_count(shape.nodes()).map(|()| shape)
    }

    fn nodes(self) -> u64 {
        if self.has_sides { self.rows.saturating_add(self.columns) } else { self.rows }
    }

    /// Adds the entry at `row` and `column`, which count from `first`.
    #[inline]
    pub fn add(self, coder: &mut Coder, row: u64, column: u64, weight: f64) -> Result<(), String> {
        let Self { rows, columns, first, has_sides } = self;
        if row.wrapping_sub(first) >= rows || column.wrapping_sub(first) >= columns {
            return Err(format!(
                "({row}, {column}) is outside the declared size of {rows} by {columns}, counted from {first}"
            ));
        }
        let (source, target) = if has_sides {
            (Side::Row.number(coder, row), Side::Column.number(coder, column))
        } else {
            (row as u32, column as u32)
        };
        coder.edge(source, target, weight);
        Ok(())
    }

    /// Makes every row and column a node, once the file is known to hold `entries`.
    pub fn declare(self, loader: &Loader, name: &str, entries: u64) -> Result<()> {
        check_claim(self.nodes(), entries).map_err(|problem| Error::at(name, problem))?;
        if !self.has_sides {
            loader.gathered.ids.declare(self.first..self.first + self.rows);
            return Ok(());
        }
        loader.decide(format!("{} rows and {} columns, as different nodes", self.rows, self.columns));
        loader.has_sides();
        let mut coder = loader.coder(false);
        for (side, count) in [(Side::Row, self.rows), (Side::Column, self.columns)] {
            for id in self.first..self.first + count {
                side.number(&mut coder, id);
                loader.flush_if_full(&mut coder)?;
            }
        }
        loader.flush(&mut coder, 0)
    }
}

/// Checks a weight from a binary format.
pub(super) fn check_weight(loader: &Loader, weight: f64) -> Result<f64, String> {
    super::text::weight_problem(weight, loader.options.signed)
        .map_or(Ok(weight), |problem| Err(format!("weight {weight} {problem}")))
}
