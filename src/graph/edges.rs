//! A graph's edges as a file would list them: each once, with its direction, its sign or its layer.

use super::{Graph, GraphKind, Reader, Row};
use crate::Result;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub source: u32,
    pub target: u32,
    pub weight: f64,
    /// 0 in a graph without layers.
    pub layer: u32,
}

pub(crate) struct Edges<'g> {
    pub rows: Reader<'g>,
    second: Option<Reader<'g>>,
}

impl<'g> Edges<'g> {
    pub fn new(rows: Reader<'g>) -> Result<Self> {
        // The budget of the `rows` has no room for a second mapping.
        let is_bounded = rows.shelf.is_some() || rows.graph.budget.max_memory.is_some();
        let open = |graph: &'g Graph| if is_bounded { graph.on_disk(0) } else { Ok(graph.in_memory()) };
        Ok(Self { second: rows.graph.structure().map(|structure| open(&structure.second)).transpose()?, rows })
    }

    /// Runs of nodes that cover the graph, each with few edges unless it is one node.
    pub fn blocks(&self) -> Vec<Range<u32>> {
        let more = |run: &Range<u32>| match (self.rows.graph.structure(), &self.second) {
            (Some(structure), Some(second)) if structure.kind == GraphKind::Signed => second.arcs(run),
            (Some(structure), Some(second)) => second.arcs(&structure.copies.of(run)),
            _ => 0,
        };
        Reader::blocks_by(0..self.rows.graph.nodes() as u32, |run| self.rows.arcs(run) + more(run)).collect()
    }

    /// Visits the edges whose source is among the `nodes`. Without direction, that is the lower end.
    pub fn each(&self, nodes: Range<u32>, mut visit: impl FnMut(Edge)) -> Result<()> {
        let mut upper = |row: Row, sign: f64| {
            for (target, weight) in row.neighbours().filter(|arc| arc.0 >= row.node) {
                visit(Edge { source: row.node, target, weight: sign * weight, layer: 0 });
            }
        };
        let Some((structure, second)) = self.rows.graph.structure().zip(self.second.as_ref()) else {
            return self.rows.each_row(nodes, |row| upper(row, 1.0));
        };
        if structure.kind == GraphKind::Signed {
            self.rows.each_row(nodes.clone(), |row| upper(row, 1.0))?;
            return second.each_row(nodes, |row| upper(row, -1.0));
        }
        let is_directed = structure.kind == GraphKind::Directed;
        second.each_row(structure.copies.of(&nodes), |row| {
            let (source, layer) = structure.copies.origin(row.node);
            for (copy, weight) in
                row.neighbours().filter(|arc| if is_directed { layer == 0 } else { arc.0 >= row.node })
            {
                visit(Edge { source, target: structure.copies.origin(copy).0, weight, layer });
            }
        })
    }

    /// Visits all edges in order, a block at a time.
    pub fn scan(&self, mut visit: impl FnMut(Range<u32>, &[Edge]) -> Result<()>) -> Result<()> {
        let mut edges = Vec::new();
        self.blocks().into_iter().try_for_each(|nodes| {
            edges.clear();
            self.each(nodes.clone(), |edge| edges.push(edge))?;
            visit(nodes, &edges)
        })
    }
}
