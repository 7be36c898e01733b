//! The weight that modularity expects between nodes, where one degree for each node does not tell it.

use super::sides::first_side;
use super::{Form, Objective};
use crate::graph::derive::Members;
use crate::graph::{Copies, Row};
use crate::runtime::{exclusive_sums, map_tasks, piece};
use crate::{Graph, GraphKind, Result};
use hashbrown::HashMap;
use std::ops::Range;

/// Real amounts in some [facets](super::facets) for each node, or for each set of nodes. At resolution 1, the weight that
/// is expected between two is `weight` times their [product](Self::product).
#[derive(Clone)]
pub(crate) struct NullModel {
    pub form: Form,
    /// That of all edges, whatever their signs.
    pub weight: f64,
    /// With layers, where each node's amounts begin, and the layer of each. Otherwise a node has two.
    starts: Vec<usize>,
    facets: Vec<u32>,
    amounts: Vec<f64>,
}

impl std::fmt::Debug for NullModel {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.form.fmt(out)
    }
}

/// A self-loop counts twice.
pub(crate) fn degree(row: Row) -> f64 {
    row.neighbours().map(|(neighbour, weight)| if neighbour == row.node { 2.0 * weight } else { weight }).sum()
}

/// The [`degree`] of each node. The caller holds `tables` of that many bytes.
fn degrees(graph: &Graph, tables: usize) -> Result<Vec<f64>> {
    let nodes = graph.nodes();
    if !graph.has_weighted_rows() && graph.self_loops() == 0 && graph.fits(graph.budget(), tables) {
        return Ok(map_tasks(nodes, nodes, |node| graph.degree(node as u32) as f64));
    }
    let (reader, mut degrees) = (graph.reader("adding up the degrees", tables)?, Vec::with_capacity(nodes));
    reader.fold_runs(|run: &mut Vec<f64>, row| run.push(degree(row)), |run| degrees.extend(run))?;
    Ok(degrees)
}

/// The sum of the `amounts` for each of so many `keys`. It does not depend on the threads.
fn sums_by_key(amounts: &[f64], keys: usize, key: impl Fn(usize) -> usize + Sync) -> Vec<f64> {
    let (len, size) = (amounts.len(), (16 * keys).max(1 << 15));
    let parts = map_tasks(len.div_ceil(size), len, |task| {
        let mut sums = vec![0.0; keys];
        piece(task, size, len).for_each(|at| sums[key(at)] += amounts[at]);
        sums
    });
    (0..keys).map(|key| parts.iter().map(|sums| sums[key]).sum()).collect()
}

impl NullModel {
    /// `None` if the `objective` has one number for a volume.
    pub fn form(graph: &Graph, objective: Objective) -> Option<Form> {
        match (objective, graph.kind()) {
            (Objective::Barber(_), _) | (Objective::Modularity(_), GraphKind::Directed) => Some(Form::Crossed),
            (Objective::Modularity(_), GraphKind::Signed) => Some(Form::Opposed),
            (Objective::Modularity(_), GraphKind::Layered) => Some(Form::Layers(graph.layers().len())),
            _ => None,
        }
    }

    /// The number of amounts that the model of a graph has.
    pub fn amounts_for(graph: &Graph) -> usize {
        let layered = graph.structure().filter(|structure| structure.kind == GraphKind::Layered);
        layered.map_or(2 * graph.nodes(), |structure| structure.second.nodes())
    }

    /// The memory that it takes.
    pub fn bytes_for(graph: &Graph, objective: Objective) -> usize {
        match Self::form(graph, objective) {
            Some(Form::Layers(_)) => 8 * graph.nodes() + 20 * Self::amounts_for(graph),
            Some(_) => 16 * graph.nodes(),
            None => 0,
        }
    }

    /// Works on the current rayon pool.
    pub fn of(graph: &Graph, objective: Objective) -> Result<Option<Self>> {
        let model = Self::of_degrees(graph, objective)?;
        Ok(model.map(|model| model.scaled(graph, None)))
    }

    /// That of each community's `inner` graph on its own. The `labels` tell the communities of the whole `graph`.
    pub fn of_communities(graph: &Graph, objective: Objective, inner: &Graph, labels: &[u32]) -> Result<Option<Self>> {
        let Some(structure) = graph.structure().filter(|_| inner.negative().is_none()) else {
            let model = Self::of_degrees(inner, objective)?;
            return Ok(model.map(|model| model.scaled(graph, Some(labels))));
        };
        let Some(mut model) = Self::of_degrees(graph, objective)? else { return Ok(None) };
        if matches!(objective, Objective::Barber(_)) {
            return Self::of_communities(&graph.undirected(), objective, inner, labels);
        }
        let owner = |copy: u32| structure.copies.origin(copy).0;
        structure.second.in_memory().each_row(0..structure.second.nodes() as u32, |row| {
            let inside =
                row.neighbours().filter(|arc| labels[owner(arc.0) as usize] == labels[owner(row.node) as usize]);
            model.amounts[row.node as usize] =
                inside.map(|arc| if arc.0 == row.node { 2.0 * arc.1 } else { arc.1 }).sum();
        })?;
        Ok(Some(model.scaled(graph, Some(labels))))
    }

    /// With the degrees as amounts.
    fn of_degrees(graph: &Graph, objective: Objective) -> Result<Option<Self>> {
        let Some(form) = Self::form(graph, objective) else { return Ok(None) };
        let (nodes, bytes) = (graph.nodes(), Self::bytes_for(graph, objective));
        let (mut starts, mut facets) = (Vec::new(), Vec::new());
        let amounts = match graph.structure() {
            _ if matches!(objective, Objective::Barber(_)) => {
                let (sides, degrees) = (first_side(graph)?, degrees(graph, bytes + 9 * nodes)?);
                map_tasks(2 * nodes, nodes, |at| if sides[at / 2] == (at % 2 == 0) { degrees[at / 2] } else { 0.0 })
            }
            Some(structure) if structure.kind != GraphKind::Signed => {
                if let Copies::Listed { owners, layers } = &structure.copies {
                    starts = vec![0; nodes + 1];
                    owners.iter().for_each(|&owner| starts[owner as usize] += 1);
                    exclusive_sums(&mut starts);
                    facets = layers.to_vec();
                }
                degrees(&structure.second, bytes)?
            }
            _ => {
                let negative = graph.negative().map_or(Ok(Vec::new()), |negative| degrees(negative, 0))?;
                let both = [degrees(graph, 2 * bytes)?, negative];
                map_tasks(2 * nodes, nodes, |at| both[at % 2].get(at / 2).copied().unwrap_or(0.0))
            }
        };
        Ok(Some(Self { form, weight: graph.absolute_weight(), starts, facets, amounts }))
    }

    /// Divides each degree by the root of all degrees in its facet, or of those in its community if there are `labels`.
    /// As shares of the weight, the amounts do not depend on the unit of the weights.
    fn scaled(mut self, graph: &Graph, labels: Option<&[u32]>) -> Self {
        let (mut numbers, mut keys) = (HashMap::new(), Vec::new());
        for (node, &label) in (0..).zip(labels.unwrap_or_default()) {
            for at in self.span(node) {
                let next = numbers.len();
                keys.push(*numbers.entry((label, self.facet(at))).or_insert(next));
            }
        }
        let facets = if let Form::Layers(layers) = self.form { layers } else { 2 };
        let key = |at: usize| keys.get(at).map_or(self.facet(at) as usize, |&key| key);
        let sums = sums_by_key(&self.amounts, facets.max(numbers.len()), key);
        let factors: Vec<f64> = graph.layers().map(|layer| layer.1).collect();
        let scaled = map_tasks(self.amounts.len(), self.amounts.len(), |at| {
            let (degree, factor) = (self.amounts[at], factors.get(self.facet(at) as usize).unwrap_or(&1.0));
            if degree > 0.0 { degree / sums[key(at)] * (factor * sums[key(at)] / self.weight).sqrt() } else { 0.0 }
        });
        self.amounts = scaled;
        self
    }

    pub fn len(&self) -> usize {
        if self.starts.is_empty() { self.amounts.len() / 2 } else { self.starts.len() - 1 }
    }

    #[inline]
    fn span(&self, node: u32) -> Range<usize> {
        let node = node as usize;
        if self.starts.is_empty() { 2 * node..2 * node + 2 } else { self.starts[node]..self.starts[node + 1] }
    }

    #[inline]
    fn facet(&self, at: usize) -> u32 {
        self.facets.get(at).map_or(at as u32 % 2, |&facet| facet)
    }

    /// The facets of a node, ascending, with its amounts.
    #[inline]
    pub fn amounts(&self, node: u32) -> impl Iterator<Item = (u32, f64)> {
        self.span(node).map(|at| (self.facet(at), self.amounts[at]))
    }

    pub fn total(&self) -> f64 {
        sums_by_key(&self.amounts, 1, |_| 0)[0]
    }

    /// That of its `node` and the node `theirs` of an `other` model.
    pub fn product(&self, node: u32, other: &Self, theirs: u32) -> f64 {
        let (own, span) = (self.span(node), other.span(theirs));
        let (a, b) = (&self.amounts[own.clone()], &other.amounts[span.clone()]);
        match self.form {
            Form::Crossed => a[0] * b[1] + a[1] * b[0],
            Form::Opposed => a[0] * b[0] - a[1] * b[1],
            Form::Layers(_) => {
                let (facets, matching) = (&self.facets[own], &other.facets[span]);
                facets
                    .iter()
                    .zip(a)
                    .filter_map(|(facet, amount)| Some(amount * b[matching.binary_search(facet).ok()?]))
                    .sum()
            }
        }
    }

    /// The model whose nodes are the sets that have these `labels`, which are below `slots`.
    pub fn by_label(&self, labels: &[u32], slots: usize) -> Result<Self> {
        let mut sums = Self { starts: Vec::new(), facets: Vec::new(), amounts: Vec::new(), ..*self };
        let Form::Layers(layers) = self.form else {
            sums.amounts.resize(2 * slots, 0.0);
            for (&label, amounts) in labels.iter().zip(self.amounts.chunks(2)) {
                (0..2).for_each(|facet| sums.amounts[2 * label as usize + facet] += amounts[facet]);
            }
            return Ok(sums);
        };
        let (members, mut dense, mut used) = (Members::new(labels)?, vec![None; layers], Vec::new());
        for nodes in (0..members.groups()).map(|group| members.of(group)) {
            sums.starts.resize(labels[nodes[0] as usize] as usize + 1, sums.amounts.len());
            for (facet, amount) in nodes.iter().flat_map(|&node| self.amounts(node)) {
                used.extend(dense[facet as usize].is_none().then_some(facet));
                *dense[facet as usize].get_or_insert(0.0) += amount;
            }
            used.sort_unstable();
            sums.amounts.extend(used.iter().filter_map(|&facet| dense[facet as usize].take()));
            sums.facets.append(&mut used);
        }
        sums.starts.resize(slots + 1, sums.amounts.len());
        Ok(sums)
    }
}
