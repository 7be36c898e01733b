//! The guarantees of the Leiden paper, tested on any partition.

use super::pieces::Pieces;
use crate::graph::{GroupFold, Reader, Row, is_articulation};
use crate::model::NullModel;
use crate::runtime::{abandon, exclusive_sums, recover};
use crate::score::{Labels, Sides, Sizes, Totals, quality};
use crate::{Graph, GraphKind, Objective, Result};
use hashbrown::HashMap;

/// A gain below this share of the weights involved is rounding, not an improvement.
const TOLERANCE: f64 = 1e-9;

/// The scores of a partition, and its faults.
///
/// In a signed graph, only positive edges connect, and a node or a community can join only one that it has a positive
/// edge to. Under signed modularity, a node that holds its community together cannot move. Under Surprise, gains are
/// those of CPM at the resolution where the two touch.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// The value of the objective.
    pub quality: f64,
    /// Modularity at resolution 1, in the form for the graph's kind.
    pub modularity: f64,
    /// The number of communities.
    pub communities: usize,
    /// Communities that are not connected. Every Leiden iteration leaves none.
    pub disconnected: usize,
    /// Pairs of communities that would gain by merging. Every iteration leaves none.
    pub mergeable_pairs: u64,
    /// Nodes that would gain by moving, also to a community of their own. A stable iteration leaves none.
    pub movable_nodes: usize,
}

/// Scores a partition and counts where it breaks the guarantees under `objective`.
pub fn check(graph: &Graph, labels: &[u32], objective: Objective) -> Result<Check> {
    check_weighted(graph, labels, objective, &[])
}

/// Like [`check`], with a weight for each node under CPM. An empty list is 1 for each.
pub fn check_weighted(graph: &Graph, labels: &[u32], objective: Objective, node_weights: &[f64]) -> Result<Check> {
    objective.validate_for(graph)?;
    if !node_weights.is_empty() {
        crate::Options::new().objective(objective).node_weights(node_weights.into()).validate_for(graph)?;
    }
    let (given, labels, null) = (labels, Labels::for_graph(graph, labels)?, NullModel::of(graph, objective)?);
    let sizes = Sizes { node_weights, null: null.as_ref() };
    // By node: its place on the border, a parent or a member, and a wave. By label: the totals, a start, a count, and a neighbour of one community.
    let tables = 12 * graph.nodes() + Totals::bytes(graph, &labels, sizes) + 64 * labels.slots;
    let reader = &graph.reader("checking this partition", tables)?;
    let mut totals = match objective {
        Objective::Surprise => Totals::new(reader, &labels, sizes),
        _ => Totals::without_inner(reader, &labels, sizes),
    }?;
    let judge = Judge {
        reader,
        negative: reader.negative()?,
        labels: &labels,
        totals: &totals,
        objective: totals.linear(objective),
    };
    let pieces = Pieces::new(&labels);
    let add = |findings: &mut Findings, row: Row| {
        let sides = Sides::of(row, &labels.of);
        pieces.add(row);
        findings.scratch.clear();
        let mut against = Sides::default();
        judge.negative_row(row.node, |row| {
            against = Sides::of(row, &labels.of);
            judge.list_outside(row, -1.0, &mut findings.scratch);
        });
        findings.inner += sides.inner_share() - against.inner_share();
        findings.movable += usize::from(judge.is_movable(row, sides, against, &mut findings.scratch));
        findings.border.extend((sides.outside + against.outside > 0.0).then_some(row.node));
    };
    let (mut inner, mut movable_nodes, mut border) = (0.0, 0, Vec::with_capacity(graph.nodes()));
    recover(|| {
        reader.fold_runs(add, |findings| {
            inner += findings.inner;
            movable_nodes += findings.movable;
            border.extend(findings.border);
        })
    })?;
    let (disconnected, mergeable_pairs) = (pieces.disconnected(), recover(|| judge.mergeable_pairs(&border))?);
    totals.inner = inner;
    let modularity = match (graph.kind(), objective) {
        (GraphKind::Undirected, _) => totals.plain_modularity(1.0),
        (_, Objective::Modularity(_)) => totals.quality(Objective::default()),
        _ => quality(graph, given, Objective::default())?,
    };
    Ok(Check {
        quality: totals.quality(objective),
        modularity,
        communities: totals.counts.iter().filter(|&&count| count > 0).count(),
        disconnected,
        mergeable_pairs,
        movable_nodes,
    })
}

/// Of a run of nodes.
#[derive(Default)]
struct Findings {
    inner: f64,
    movable: usize,
    /// Those with an edge to another community.
    border: Vec<u32>,
    scratch: Vec<(u32, f64)>,
}

/// Sorts weights by label, and adds up those of each label that has a positive one.
fn by_label(weights: &mut [(u32, f64)]) -> impl Iterator<Item = (u32, f64)> {
    weights.sort_unstable_by_key(|&(label, _)| label);
    weights
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|same| same.iter().any(|arc| arc.1 > 0.0))
        .map(|same| (same[0].0, same.iter().map(|&(_, weight)| weight).sum()))
}

/// Tells which moves and merges would gain.
struct Judge<'a> {
    reader: &'a Reader<'a>,
    negative: Option<Reader<'a>>,
    labels: &'a Labels<'a>,
    totals: &'a Totals<'a>,
    objective: Objective,
}

impl Judge<'_> {
    #[inline]
    fn negative_row(&self, node: u32, visit: impl FnMut(Row)) {
        if let Some(reader) = self.negative.as_ref().filter(|reader| reader.arcs(&(node..node + 1)) > 0) {
            reader.each_row(node..node + 1, visit).unwrap_or_else(|error| abandon(error));
        }
    }

    /// Appends the label and the weight, with this `sign`, of each arc that leaves the community.
    #[inline]
    fn list_outside(&self, row: Row, sign: f64, outside: &mut Vec<(u32, f64)>) {
        let (labels, own) = (&self.labels.of[..], self.labels.of[row.node as usize]);
        outside.extend(row.neighbours().map(|arc| (labels[arc.0 as usize], sign * arc.1)).filter(|arc| arc.0 != own));
    }

    /// The node has the negative weights `against` its own community and the others, and those are in `outside`.
    #[inline]
    fn is_movable(&self, row: Row, sides: Sides, against: Sides, outside: &mut Vec<(u32, f64)>) -> bool {
        let Self { labels, totals, objective, .. } = *self;
        let (own, node) = (labels.of[row.node as usize], (row.node, sides.degree()));
        let stay = sides.inside - against.inside - totals.expected_of(objective, node, own, true);
        // Without negative edges, no gain is above the weight.
        if against.degree() == 0.0 && sides.outside <= stay {
            return false;
        }
        self.list_outside(row, 1.0, outside);
        let gains = by_label(outside).map(|(label, weight)| weight - totals.expected_of(objective, node, label, false));
        gains.fold(0.0, f64::max) - stay > TOLERANCE * (sides.degree() + against.degree()) && !self.is_bound(row.node)
    }

    /// Whether a node holds together a community whose pieces may lose by parting.
    fn is_bound(&self, node: u32) -> bool {
        let has_negative_edges = self.negative.as_ref().is_some_and(|reader| reader.graph.edges() > 0);
        let is_inside = |other: &&u32| self.labels.of[**other as usize] == self.labels.of[node as usize];
        let neighbours = |member: u32, next: &mut Vec<u32>| {
            let list = |row: Row| next.extend(row.targets.iter().filter(is_inside));
            self.reader.each_row(member..member + 1, list).unwrap_or_else(|error| abandon(error))
        };
        has_negative_edges
            && matches!(self.objective, Objective::Modularity(resolution) if resolution > 0.0)
            && is_articulation(node, neighbours)
    }

    /// Only the nodes of the `border` have weight between communities.
    fn mergeable_pairs(&self, border: &[u32]) -> Result<u64> {
        if border.is_empty() {
            return Ok(0);
        }
        let label = |node: &u32| self.labels.of[*node as usize] as usize;
        let mut starts = vec![0; self.labels.slots + 1];
        border.iter().for_each(|node| starts[label(node)] += 1);
        exclusive_sums(&mut starts);
        let (mut members, mut next) = (vec![0; border.len()], starts.clone());
        for node in border {
            members[next[label(node)]] = *node;
            next[label(node)] += 1;
        }
        Ok(self.reader.fold_groups(&members, &starts, self)?.into_iter().sum())
    }
}

/// Counts, for each community, those of higher labels that it would gain by merging with.
impl GroupFold for Judge<'_> {
    /// The positive and the negative weight to each of those communities.
    type State = HashMap<u32, [f64; 2]>;
    type Output = u64;

    fn open(&self, _: usize) -> Self::State {
        HashMap::new()
    }

    fn add(&self, own: usize, weights: &mut Self::State, row: Row) {
        let mut add = |row: Row, sign: usize| {
            for (other, weight) in row.neighbours() {
                if self.labels.of[other as usize] as usize > own {
                    weights.entry(self.labels.of[other as usize]).or_default()[sign] += weight;
                }
            }
        };
        add(row, 0);
        self.negative_row(row.node, |row| add(row, 1));
    }

    fn close(&self, own: usize, weights: Self::State) -> u64 {
        let gains = |&(other, [weight, against]): &(u32, [f64; 2])| {
            let expected = self.totals.expected_between(self.objective, own as u32, other);
            weight > 0.0 && weight - against - expected > TOLERANCE * (weight + against)
        };
        weights.into_iter().filter(gains).count() as u64
    }
}
