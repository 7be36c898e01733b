//! The size, the weights and the best-connected members of every community, and the weight between them.

use super::{Labels, Sides};
use crate::graph::{Reader, Row};
use crate::runtime::pool_threads;
use crate::{Graph, Result};
use hashbrown::HashMap;
use rayon::prelude::*;

const LEADERS: usize = 5;

/// One row of [`communities`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// The community's label.
    pub label: u32,
    /// Its number of nodes.
    pub size: u32,
    /// The weight of the edges inside it, each counted once, self-loops included.
    pub inner_weight: f64,
    /// The weight of the edges that leave it.
    pub cut_weight: f64,
    /// In a signed graph, all other weights here are those of the positive edges. This is that of the negative edges
    /// inside it, as a positive number.
    pub negative_inner_weight: f64,
    /// The same for those that leave it.
    pub negative_cut_weight: f64,
    /// The cut weight over its volume or that of the rest, whichever is less. 0 if none leaves.
    pub conductance: f64,
    leaders: [u32; LEADERS],
}

impl Profile {
    /// The sum of its nodes' degrees, in which a self-loop counts twice.
    pub fn volume(&self) -> f64 {
        2.0 * self.inner_weight + self.cut_weight
    }

    /// The inner weight for each pair of its nodes. 0 for a single node.
    pub fn density(&self) -> f64 {
        let size = f64::from(self.size);
        if self.size > 1 { self.inner_weight / (size * (size - 1.0) / 2.0) } else { 0.0 }
    }

    /// Up to five members with the most weight to the others, best first and ties by node.
    pub fn leaders(&self) -> &[u32] {
        &self.leaders[..LEADERS.min(self.size as usize)]
    }
}

/// Some members of one community, in node order.
#[derive(Clone, Copy, Default)]
struct Members {
    count: u32,
    inner: f64,
    cut: f64,
    leaders: [u32; LEADERS],
    /// The leaders' weights.
    weights: [f64; LEADERS],
}

impl Members {
    /// Counts a `node` with this `weight` to the others.
    #[inline]
    fn rank(&mut self, node: u32, weight: f64) {
        let mut at = LEADERS.min(self.count as usize);
        self.count += 1;
        if at == LEADERS && weight <= self.weights[LEADERS - 1] {
            return;
        }
        at = at.min(LEADERS - 1);
        while at > 0 && self.weights[at - 1] < weight {
            (self.leaders[at], self.weights[at]) = (self.leaders[at - 1], self.weights[at - 1]);
            at -= 1;
        }
        (self.leaders[at], self.weights[at]) = (node, weight);
    }

    fn absorb(&mut self, later: &Self) {
        let ranked = LEADERS.min(later.count as usize);
        (0..ranked).for_each(|at| self.rank(later.leaders[at], later.weights[at]));
        self.count += later.count - ranked as u32;
        self.inner += later.inner;
        self.cut += later.cut;
    }
}

/// Describes every community, largest first and ties by label.
pub fn communities(graph: &Graph, labels: &[u32]) -> Result<Vec<Profile>> {
    let slots = Labels::for_graph(graph, labels)?;
    profiles(&graph.reader("describing this partition", profile_bytes(graph, &slots))?, labels, &slots)
}

/// The memory that [`profiles`] needs.
pub(crate) fn profile_bytes(graph: &Graph, labels: &Labels) -> usize {
    let in_flight = graph.nodes().min(Reader::FOLDED_NODES * pool_threads(graph.arcs()));
    size_of::<(u32, Members)>() * (labels.slots + in_flight)
        + (size_of::<Profile>() + graph.negative().map_or(0, |_| 16)) * labels.slots
}

/// [`communities`] for these `labels`, which have those `slots`.
pub(crate) fn profiles(reader: &Reader, labels: &[u32], slots: &Labels) -> Result<Vec<Profile>> {
    let mut all = vec![Members::default(); slots.slots];
    let add = |runs: &mut Vec<(u32, Members)>, row: Row| {
        let (slot, sides) = (slots.of[row.node as usize], Sides::of(row, &slots.of));
        if runs.last().is_none_or(|run| run.0 != slot) {
            runs.push((slot, Members::default()));
        }
        let last = runs.len() - 1;
        let members = &mut runs[last].1;
        members.rank(row.node, sides.inside);
        members.inner += sides.inner_share();
        members.cut += sides.outside;
    };
    reader.fold_runs(add, |runs| runs.iter().for_each(|(slot, members)| all[*slot as usize].absorb(members)))?;

    let mut negative = vec![(0.0, 0.0); reader.graph.negative().map_or(0, |_| slots.slots)];
    if let Some(reader) = reader.negative()? {
        let add = |nodes: &mut Vec<(u32, Sides)>, row: Row| {
            nodes.push((slots.of[row.node as usize], Sides::of(row, &slots.of)))
        };
        reader.fold_runs(add, |nodes| {
            for (slot, sides) in nodes {
                negative[slot as usize].0 += sides.inner_share();
                negative[slot as usize].1 += sides.outside;
            }
        })?;
    }

    let whole = 2.0 * reader.graph.total_weight();
    let profile = |&Members { count, inner, cut, leaders, .. }: &Members| {
        let volume = 2.0 * inner + cut;
        let conductance = if cut > 0.0 { cut / volume.min(whole - volume).max(cut) } else { 0.0 };
        let label = labels[leaders[0] as usize];
        let (negative_inner_weight, negative_cut_weight) =
            negative.get(slots.of[leaders[0] as usize] as usize).copied().unwrap_or_default();
        Profile {
            label,
            size: count,
            inner_weight: inner,
            cut_weight: cut,
            negative_inner_weight,
            negative_cut_weight,
            conductance,
            leaders,
        }
    };
    all.retain(|members| members.count > 0);
    let mut profiles: Vec<Profile> = all.iter().map(profile).collect();
    profiles.par_sort_unstable_by_key(|profile| (!profile.size, profile.label));
    Ok(profiles)
}

/// Calls `take(lower, higher, weight)` with parts of the weight between two groups, which `group` gives for each label.
/// The parts do not depend on the threads, and those of one pair come in a fixed order.
pub(crate) fn links(
    reader: &Reader,
    labels: &[u32],
    group: &[u32],
    mut take: impl FnMut(u32, u32, f64) -> Result<()>,
) -> Result<()> {
    let add = |weights: &mut HashMap<(u32, u32), f64>, row: Row| {
        let own = labels[row.node as usize];
        for (other, weight) in row.neighbours().filter(|arc| labels[arc.0 as usize] != own) {
            let pair = (group[own as usize], group[labels[other as usize] as usize]);
            if pair.0 < pair.1 {
                *weights.entry(pair).or_default() += weight;
            }
        }
    };
    reader.try_fold_runs(add, |weights| weights.into_iter().try_for_each(|((a, b), weight)| take(a, b, weight)))
}
