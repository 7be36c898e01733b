//! What local moving keeps for the nodes and communities of a level.

use super::appraiser::Appraiser;
use super::visit::Visitor;
use crate::Algorithm;
use crate::kernel::Lookup;
use crate::leiden::communities::Communities;
use crate::leiden::context::Context;
use crate::leiden::level::Level;
use crate::model::{Change, Model, Volumes};
use crate::runtime::{Buffer, Relaxed, atomic};
use crate::simd::Sum;
use std::sync::atomic::AtomicU32;

pub(super) struct Tables<'a, S: Sum> {
    pub level: &'a Level<'a, S>,
    /// Those of the [`Communities`], with the workers' rooms.
    pub labels: &'a mut [u32],
    pub volumes: &'a mut [S],
    pub facets: Option<&'a mut Volumes>,
    pub model: Model,
    /// See [`Plan::leeway`](crate::plan::Plan::leeway).
    pub leeway: f64,
    /// How many more neighbours may move away before a node is visited again. At 0 it is due.
    pub slack: Buffer<u8>,
    /// Whether a visited node rests. Under Louvain all stay due.
    pub prunes: bool,
    pub limit: Option<SizeLimit>,
}

/// The input nodes in each community, and the most that it may have.
pub(super) struct SizeLimit {
    pub counts: Buffer<u32>,
    pub most: u64,
}

impl SizeLimit {
    /// Whether the community `to` can take that many more.
    #[inline(always)]
    pub fn has_room(&self, to: u32, count: u32) -> bool {
        u64::from(self.counts[to as usize]) + u64::from(count) <= self.most
    }
}

impl<'a, S: Sum> Tables<'a, S> {
    pub fn new(context: &Context<S>, level: &'a Level<'a, S>, communities: &'a mut Communities<S>) -> Self {
        let (team, Communities { labels, volumes, facets }) = (context.team, communities);
        *facets = level.facets.map(|sizes| sizes.by_label(team, level.nodes(), |node| labels[node]));
        let limit = context.options.max_size.map(|most| {
            let mut counts = team.zeros(level.nodes());
            let shared: &[AtomicU32] = atomic(&mut counts);
            team.ranges(level.nodes(), |nodes| {
                nodes.for_each(|node| _ = shared[labels[node] as usize].add(level.count(node as u32)))
            });
            SizeLimit { counts, most: most as u64 }
        });
        let prunes = context.options.algorithm != Algorithm::Louvain;
        let (facets, model, leeway) = (facets.as_mut(), context.model(), context.plan.leeway().unwrap_or(0.0));
        Self { level, labels, volumes, facets, model, leeway, slack: team.zeros(level.nodes()), prunes, limit }
    }

    #[inline(always)]
    pub fn appraiser(&self) -> Option<Appraiser<'_>> {
        Appraiser::new(&self.model, self.leeway, self.level.facets, self.facets.as_deref())
    }

    /// The plain tables as they stand.
    pub fn visitor(&self) -> Visitor<'_, S> {
        let Self { level, labels, volumes, limit, .. } = self;
        let (labels, volumes) = (Lookup::of(&labels[..level.nodes()]), Lookup::of(&volumes[..level.nodes()]));
        Visitor { level, prices: &self.model.prices, appraiser: None, limit: limit.as_ref(), labels, volumes }
    }

    /// Those of the `nodes` that are due.
    pub fn due(&self, nodes: &[u32]) -> Vec<u32> {
        nodes.iter().copied().filter(|&node| self.slack[node as usize] == 0).collect()
    }

    #[inline(always)]
    pub fn has_room(&self, to: u32, node: u32) -> bool {
        self.limit.as_ref().is_none_or(|limit| limit.has_room(to, self.level.count(node)))
    }

    /// Moves a node, and adds what that does to the volumes to the `change`.
    pub fn relabel(&mut self, node: u32, to: u32, change: &mut Change) {
        let (own, to) = (std::mem::replace(&mut self.labels[node as usize], to) as usize, to as usize);
        if let Some(SizeLimit { counts, .. }) = &mut self.limit {
            counts[own] -= self.level.count(node);
            counts[to] += self.level.count(node);
        }
        let size = self.level.sizes[node as usize];
        let mut plain = Change::default();
        self.volumes[own] = plain.add_volume(self.volumes[own], S::ZERO.wrapping_sub(size));
        self.volumes[to] = plain.add_volume(self.volumes[to], size);
        change.squares += match (self.level.facets, &mut self.facets) {
            (Some(sizes), Some(volumes)) => {
                let (volumes, size) = (volumes.shared(), sizes.get(node));
                volumes.change_square(own as u32, size, false) + volumes.change_square(to as u32, size, true)
            }
            _ => plain.squares,
        };
    }
}
