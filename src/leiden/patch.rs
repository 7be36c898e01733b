//! Local moving for a few nodes of a graph that is too large to sweep.

use super::communities::Communities;
use super::context::Context;
use super::level::Level;
use super::moving::{Order, move_nodes};
use super::regime::Ration;
use super::vetting;
use crate::model::Model;
use crate::plan::{Shape, Start};
use crate::rows::{Span, build_coarse};
use crate::runtime::{Arena, Stream, Team};
use crate::{Options, Result};

/// A symmetric graph without self-loops. The nodes that may move come first. Each of the others stands for all that
/// stays where it is in one community.
#[derive(Default)]
pub(crate) struct Patch {
    pub free: usize,
    pub degrees: Vec<u32>,
    pub targets: Vec<u32>,
    pub weights: Vec<u64>,
    /// None is 0.
    pub sizes: Vec<u64>,
    /// For each node, the first of its community.
    pub labels: Vec<u32>,
}

impl Patch {
    /// The labels once no free node gains by a move. Each move raises the quality.
    pub fn settle(&self, model: Model, options: &Options, threads: usize, random: Stream) -> Result<Vec<u32>> {
        let (plan, shape) = (options.plan.thorough(), Shape { nodes: self.sizes.len(), arcs: self.targets.len() });
        let threads = if shape.work() < plan.grain.parallel_from { 1 } else { threads };
        let vectors = vetting::vectors().for_table(shape.nodes + threads * plan.grain.block_nodes);
        Team::run(threads, Arena::default(), |team| {
            let rows =
                build_coarse(team, vectors, shape.nodes, (shape.arcs, self.weights.iter().sum()), None, |rows| {
                    rows.add(0, &self.degrees, Span::new(&self.targets, &self.weights));
                    Ok(())
                })?;
            let pinned: Vec<u8> = (0..shape.nodes).map(|node| u8::from(node >= self.free)).collect();
            let level = Level {
                rows: &*rows,
                negative: None,
                facets: None,
                sizes: &self.sizes,
                counts: &[],
                firsts: &[],
                pinned: &pinned,
            };
            let context =
                &Context { plan, ..Context::new(team, options, model, vectors, shape, Ration::ample(threads)) };
            let mut communities = Communities::of_ids(context, &level, shape.nodes, |node| self.labels[node]);
            let start = Start { attained: 0.0, is_singletons: false, is_limited: false };
            move_nodes(
                context,
                &level,
                &mut communities,
                plan.schedule(&model, shape, shape, start),
                random,
                Order::InSequence,
            )?;
            Ok(communities.labels[..shape.nodes].to_vec())
        })
    }

    /// Both ends of each arc of a free node.
    pub fn free_arcs(&self) -> impl Iterator<Item = (u32, u32)> {
        let sources = (0..).zip(&self.degrees[..self.free]);
        sources.flat_map(|(node, &degree)| std::iter::repeat_n(node, degree as usize)).zip(self.targets.iter().copied())
    }
}
