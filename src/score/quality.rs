//! The value of an objective for a partition.

use super::{Labels, Sides};
use crate::graph::{Reader, Row};
use crate::model::{Form, NullModel, Surprise, degree};
use crate::{Graph, Objective, Result, Weights};

/// The value of `objective` for these labels. A graph without edges has modularity 0.
pub fn quality(graph: &Graph, labels: &[u32], objective: Objective) -> Result<f64> {
    objective.validate_for(graph)?;
    let null = NullModel::of(graph, objective)?;
    weighted_quality(graph, labels, objective, Sizes { node_weights: &[], null: null.as_ref() })
}

/// What the nodes weigh, where the graph does not tell.
#[derive(Clone, Copy)]
pub(crate) struct Sizes<'a> {
    /// Under CPM. Empty is 1 for each node.
    pub node_weights: &'a [f64],
    /// If the objective has one on this graph.
    pub null: Option<&'a NullModel>,
}

pub(crate) fn weighted_quality(graph: &Graph, labels: &[u32], objective: Objective, sizes: Sizes) -> Result<f64> {
    Ok(Totals::of(graph, labels, sizes)?.quality(objective))
}

/// The [`degree`] of each node of a graph that is in memory.
pub(crate) fn degrees(graph: &Graph) -> Result<Vec<f64>> {
    let mut degrees = Vec::with_capacity(graph.nodes());
    graph.in_memory().fold_runs(|run: &mut Vec<f64>, row| run.push(degree(row)), |run| degrees.extend(run))?;
    Ok(degrees)
}

fn weight_of(node_weights: &[f64], node: u32) -> f64 {
    node_weights.get(node as usize).map_or(1.0, |&weight| weight)
}

/// Consecutive nodes with one label.
struct Run {
    label: u32,
    count: u32,
    degree: f64,
    mass: f64,
}

/// All that the objectives need to know of a partition.
pub(crate) struct Totals<'a> {
    sizes: Sizes<'a>,
    /// The node weight of each community, and with a null model its volume.
    masses: Vec<f64>,
    volumes: Option<NullModel>,
    /// Whatever their signs, the weight of all edges and their number.
    weight: f64,
    edges: u64,
    /// The weight of the edges inside communities, with their signs, and that of the positive ones between.
    pub inner: f64,
    cut: f64,
    /// The degree and the number of nodes of each community.
    degrees: Vec<f64>,
    pub counts: Vec<u32>,
}

impl<'a> Totals<'a> {
    pub fn bytes(graph: &Graph, labels: &Labels, sizes: Sizes) -> usize {
        let volumes = match sizes.null.map(|null| null.form) {
            Some(Form::Layers(layers)) => {
                8 * graph.nodes() + 24 * NullModel::amounts_for(graph).min(layers * labels.slots)
            }
            Some(_) => 16 * labels.slots,
            None => 0,
        };
        20 * labels.slots + volumes
    }

    pub fn of(graph: &Graph, labels: &[u32], sizes: Sizes<'a>) -> Result<Self> {
        let labels = Labels::for_graph(graph, labels)?;
        Self::new(&graph.reader("scoring this partition", Self::bytes(graph, &labels, sizes))?, &labels, sizes)
    }

    pub fn new(reader: &Reader, labels: &Labels, sizes: Sizes<'a>) -> Result<Self> {
        let mut totals = Self::weighed(reader, labels, sizes, |row| Sides::of(row, &labels.of))?;
        if let Some(negative) = reader.negative()? {
            let add = |inner: &mut f64, row: Row| *inner += Sides::of(row, &labels.of).inner_share();
            negative.fold_runs(add, |inner| totals.inner -= inner)?;
        }
        Ok(totals)
    }

    /// For a caller that looks at the neighbours' labels itself, and adds up the `inner` weight. These do not tell Surprise.
    pub fn without_inner(reader: &Reader, labels: &Labels, sizes: Sizes<'a>) -> Result<Self> {
        let has_loops = reader.graph.self_loops() > 0;
        Self::weighed(reader, labels, sizes, |row| {
            let outside = match row.weights {
                Weights::None => {
                    (row.targets.len() + usize::from(has_loops && row.weight_to(row.node).is_some())) as f64
                }
                _ => degree(row),
            };
            Sides { outside, ..Sides::default() }
        })
    }

    fn weighed(
        reader: &Reader,
        labels: &Labels,
        sizes: Sizes<'a>,
        weigh: impl Fn(Row) -> Sides + Sync,
    ) -> Result<Self> {
        let mut totals = Self {
            sizes,
            masses: vec![0.0; labels.slots],
            volumes: sizes.null.map(|null| null.by_label(&labels.of, labels.slots)).transpose()?,
            weight: reader.graph.absolute_weight(),
            edges: reader.graph.edges(),
            inner: 0.0,
            cut: 0.0,
            degrees: vec![0.0; labels.slots],
            counts: vec![0; labels.slots],
        };
        let add = |(inner, cut, runs): &mut (f64, f64, Vec<Run>), row: Row| {
            let (label, mass) = (labels.of[row.node as usize], weight_of(sizes.node_weights, row.node));
            let sides = weigh(row);
            let degree = sides.degree();
            *inner += sides.inner_share();
            *cut += sides.outside / 2.0;
            match runs.last_mut() {
                Some(run) if run.label == label => {
                    *run = Run { label, count: run.count + 1, degree: run.degree + degree, mass: run.mass + mass }
                }
                _ => runs.push(Run { label, count: 1, degree, mass }),
            }
        };
        reader.fold_runs(add, |(inner, cut, runs)| {
            totals.inner += inner;
            totals.cut += cut;
            for Run { label, count, degree, mass } in runs {
                totals.counts[label as usize] += count;
                totals.degrees[label as usize] += degree;
                totals.masses[label as usize] += mass;
            }
        })?;
        Ok(totals)
    }

    fn pairs(&self) -> f64 {
        self.masses.iter().map(|mass| mass * (mass - 1.0) / 2.0).sum()
    }

    fn surprise(&self) -> Surprise {
        Surprise::new(self.weight, self.masses.iter().sum(), self.edges)
    }

    pub fn quality(&self, objective: Objective) -> f64 {
        match (objective, &self.volumes) {
            (Objective::Cpm(resolution), _) => self.inner - resolution * self.pairs(),
            (Objective::Surprise, _) => self.surprise().value(self.cut, self.pairs()),
            (_, Some(volumes)) if self.weight > 0.0 => {
                let squares = (0..volumes.len() as u32).map(|label| volumes.product(label, volumes, label));
                self.inner / self.weight - objective.resolution() * squares.sum::<f64>() / 2.0
            }
            _ => self.plain_modularity(objective.resolution()),
        }
    }

    /// That of the graph's rows, if it has no signs.
    pub fn plain_modularity(&self, resolution: f64) -> f64 {
        if self.weight == 0.0 {
            return 0.0;
        }
        let squares = self.degrees.iter().map(|degree| (degree / (2.0 * self.weight)).powi(2));
        self.inner / self.weight - resolution * squares.sum::<f64>()
    }

    /// The objective by which moves from this partition are judged: for Surprise, CPM at its tangent.
    pub fn linear(&self, objective: Objective) -> Objective {
        match objective {
            Objective::Surprise => Objective::Cpm(self.surprise().tangent(self.cut, self.pairs())),
            _ => objective,
        }
    }

    /// The weight that two sets of these plain volumes need between them to gain by merging.
    fn expected(&self, objective: Objective, first: f64, second: f64) -> f64 {
        match objective.sizes_are_degrees() {
            true if self.weight == 0.0 => 0.0,
            true => objective.resolution() * first * (second / (2.0 * self.weight)),
            false => objective.resolution() * first * second,
        }
    }

    fn volume(&self, objective: Objective, label: u32) -> f64 {
        if objective.sizes_are_degrees() { self.degrees[label as usize] } else { self.masses[label as usize] }
    }

    /// The weight that two communities need between them to gain by merging, under a [linear](Self::linear) objective.
    pub fn expected_between(&self, objective: Objective, first: u32, second: u32) -> f64 {
        match &self.volumes {
            Some(volumes) => objective.resolution() * self.weight * volumes.product(first, volumes, second),
            None => self.expected(objective, self.volume(objective, first), self.volume(objective, second)),
        }
    }

    /// The same for a `node` of this `degree`, and the other members of a community, which may be its own.
    #[inline]
    pub fn expected_of(&self, objective: Objective, (node, degree): (u32, f64), label: u32, is_own: bool) -> f64 {
        if let (Some(null), Some(volumes)) = (self.sizes.null, &self.volumes) {
            let own = if is_own { null.product(node, null, node) } else { 0.0 };
            return objective.resolution() * self.weight * (null.product(node, volumes, label) - own);
        }
        let size = if objective.sizes_are_degrees() { degree } else { weight_of(self.sizes.node_weights, node) };
        self.expected(objective, size, self.volume(objective, label) - if is_own { size } else { 0.0 })
    }
}
