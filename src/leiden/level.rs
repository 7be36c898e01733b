//! The graph of one level.

use super::communities::Communities;
use crate::model::{Totals, Volumes};
use crate::plan::Shape;
use crate::rows::Rows;
use crate::runtime::Team;
use crate::simd::Sum;

#[derive(Clone, Copy)]
pub(super) struct Level<'a, S: Sum> {
    pub rows: &'a dyn Rows<S>,
    /// The negative arcs, without their signs. They connect nothing. A level that has them has facets.
    pub negative: Option<&'a dyn Rows<S>>,
    /// What each node adds to its community's volume.
    pub sizes: &'a [S],
    /// The sizes in full, if they are several numbers. Gains from the plain ones are then estimates.
    pub facets: Option<&'a Volumes>,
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

    /// The weight of the arcs whose ends have different labels, with their signs.
    fn cut(&self, team: &Team, label: impl Fn(u32) -> u32 + Sync) -> i64 {
        let of_rows = |rows: &dyn Rows<S>| {
            let parts = team.ranges(self.nodes(), |nodes| {
                let mut cut = 0;
                rows.each_row(nodes, |node, row| {
                    let outer = row.entries().filter(|&(target, _)| label(target) != label(node));
                    cut += outer.map(|(_, weight)| weight.into()).sum::<u64>();
                });
                cut
            });
            parts.iter().sum::<u64>() as i64
        };
        of_rows(self.rows) - self.negative.map_or(0, of_rows)
    }

    /// Those of the partition with these `labels`, whose communities have these plain `volumes`.
    pub fn totals(&self, team: &Team, labels: &[u32], volumes: &[S]) -> Totals {
        let facets = self.facets.map(|sizes| sizes.by_label(team, volumes.len(), |node| labels[node]));
        Totals { cut: self.cut(team, |node| labels[node as usize]), squares: squares(team, volumes, facets.as_ref()) }
    }

    pub fn totals_of(&self, team: &Team, communities: &Communities<S>) -> Totals {
        self.totals(team, &communities.labels, &communities.volumes[..self.nodes()])
    }

    /// Those of the partition in which each node is alone.
    pub fn totals_alone(&self, team: &Team) -> Totals {
        Totals { cut: self.cut(team, |node| node), squares: squares(team, self.sizes, self.facets) }
    }
}

/// The sum of the squared volumes.
fn squares<S: Sum>(team: &Team, plain: &[S], facets: Option<&Volumes>) -> i128 {
    let square = |&volume: &S| i128::from(volume.into()).pow(2);
    match facets {
        Some(volumes) => volumes.squares(team),
        None => team.ranges(plain.len(), |range| plain[range].iter().map(square).sum::<i128>()).iter().sum(),
    }
}
