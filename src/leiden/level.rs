//! The graph of one level.

use crate::model::Totals;
use crate::plan::Shape;
use crate::rows::Rows;
use crate::runtime::Team;
use crate::simd::Sum;

#[derive(Clone, Copy)]
pub(super) struct Level<'a, S: Sum> {
    pub rows: &'a dyn Rows<S>,
    /// What each node adds to its community's volume.
    pub sizes: &'a [S],
    /// How many input nodes each node stands for, and the first of them. Empty on the input graph.
    pub counts: &'a [u32],
    pub firsts: &'a [u32],
    /// Not 0 for a node that never moves. Empty if there is none.
    pub pinned: &'a [u8],
}

impl<S: Sum> Level<'_, S> {
    /// The same level, with a view of some of its rows.
    pub fn with_rows<'v>(&'v self, rows: &'v dyn Rows<S>) -> Level<'v, S> {
        Level { rows, ..*self }
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.sizes.len()
    }

    pub fn shape(&self) -> Shape {
        Shape { nodes: self.nodes(), arcs: self.rows.arcs() }
    }

    #[inline(always)]
    pub fn count(&self, node: u32) -> u32 {
        self.counts.get(node as usize).map_or(1, |&count| count)
    }

    #[inline(always)]
    pub fn first(&self, node: u32) -> u32 {
        self.firsts.get(node as usize).map_or(node, |&first| first)
    }

    /// The weight of the arcs whose ends have different labels.
    pub fn cut(&self, team: &Team, label: impl Fn(u32) -> u32 + Sync) -> u64 {
        let parts = team.ranges(self.nodes(), |nodes| {
            let mut cut = 0;
            self.rows.each_row(nodes, |node, row| {
                let outer = row.entries().filter(|&(target, _)| label(target) != label(node));
                cut += outer.map(|(_, weight)| weight.into()).sum::<u64>();
            });
            cut
        });
        parts.iter().sum()
    }

    /// Those of the partition with these tables.
    pub fn totals(&self, team: &Team, labels: &[u32], volumes: &[S]) -> Totals {
        Totals { cut: self.cut(team, |node| labels[node as usize]), squares: squares(team, &volumes[..self.nodes()]) }
    }
}

/// The sum of the squared volumes.
pub(super) fn squares<S: Sum>(team: &Team, volumes: &[S]) -> u128 {
    let square = |&volume: &S| u128::from(volume.into()).pow(2);
    team.ranges(volumes.len(), |range| volumes[range].iter().map(square).sum::<u128>()).iter().sum()
}
