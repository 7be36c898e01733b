//! Refinement and aggregation alone.

use super::{graphs, options, seeded, with_grain};
use crate::analysis::check;
use crate::leiden::aggregate::aggregate;
use crate::leiden::clustering::{Clustering, Top};
use crate::leiden::context::Context;
use crate::leiden::level::Level;
use crate::leiden::refine::{Tests, refine};
use crate::leiden::setup::{self, Problem, Work};
use crate::leiden::waves::Waves;
use crate::plan::Grain;
use crate::runtime::{Groups, Stream, positions_where};
use crate::simd::{Sum, Vectors};
use crate::{Graph, Objective, Options, Result};
use proptest::prelude::*;

fn run<J: Work>(graph: &Graph, options: &Options, work: J) -> J::Output {
    setup::run(&Problem::new(graph, options), options, &(), Vectors::detect(), work).unwrap().0
}

/// Aggregates by random clusters.
struct Aggregation(Stream);

impl Work for Aggregation {
    type Output = ();

    fn run<S: Sum>(mut self, context: &Context<S>, fine: &Level<S>) -> Result<()> {
        let (team, nodes) = (context.team, fine.nodes());
        let clusters: Vec<u32> = (0..nodes).map(|_| self.0.below(nodes.div_ceil(3)) as u32).collect();
        let (groups, mut map) = (Groups::by_key(team, nodes, nodes, |node| clusters[node]), vec![0; nodes]);
        let starts = positions_where(team, &groups.heads);
        let waves = Waves::plan(context, fine, &groups.members, &starts)?;
        let coarse = aggregate(context, fine, waves, groups, &starts, &mut map)?;

        let coarse_labels: Vec<u32> = (0..coarse.sizes.len()).map(|_| self.0.below(4) as u32).collect();
        let labels: Vec<u32> = map.iter().map(|&coarse| coarse_labels[coarse as usize]).collect();
        let above = Clustering::of_labels(team, &coarse.level(), &coarse_labels);
        assert_eq!(above.totals, Clustering::of_labels(team, fine, &labels).totals);
        let above = Clustering::flatten(team, Top::of(team, &coarse.level()), vec![map.into()]);
        let below = Clustering::of_labels(team, fine, &clusters);
        assert_eq!((above.totals, &*above.labels), (below.totals, &*below.labels));
        Ok(())
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    /// A partition of the coarse graph has the cut and the volumes of the partition that it stands for.
    #[test]
    fn aggregation_preserves_quality(graph in graphs(60), options in options(), seed: u64) {
        run(&graph, &options.threads(2), Aggregation(Stream::new(seed)));
    }
}

/// Refines the communities of these labels, and returns the cluster of each node.
struct Refinement<'a> {
    labels: &'a [u32],
}

impl Work for Refinement<'_> {
    type Output = Vec<u32>;

    fn run<S: Sum>(self, context: &Context<S>, level: &Level<S>) -> Result<Vec<u32>> {
        let (team, nodes) = (context.team, level.nodes());
        let (mut groups, mut clusters) = (Groups::by_key(team, nodes, nodes, |node| self.labels[node]), vec![0; nodes]);
        let starts = positions_where(team, &groups.heads);
        let waves = &mut Waves::plan(context, level, &groups.members, &starts)?;
        refine(context, level, waves, (&mut groups, &starts), &mut clusters, Tests::Plain, Stream::new(1))?;
        for (cluster, ends) in (0..).zip(positions_where(team, &groups.heads).windows(2)) {
            let members = &groups.members[ends[0] as usize..ends[1] as usize];
            assert!(members.iter().all(|&node| self.labels[node as usize] == self.labels[members[0] as usize]));
            members.iter().for_each(|&node| clusters[node as usize] = cluster);
        }
        Ok(clusters)
    }
}

/// Two dense communities with skewed degrees, and a node that hangs on to the first by a thread.
#[test]
fn a_task_and_the_whole_team_refine_by_the_same_tests() {
    let (size, stray, mut random) = (600, 1200, Stream::new(3));
    let mut member = |first: u32| first + (random.unit().powi(3) * f64::from(size)) as u32;
    let mut edges: Vec<_> = (0..80_000).map(|edge| (member(edge % 2 * size), member(edge % 2 * size))).collect();
    edges.extend((0..100).map(|other| (stray, if other < 10 { other } else { size + other })));
    let graph = Graph::from_edges(stray as usize + 1, edges.into_iter().filter(|edge| edge.0 != edge.1)).unwrap();
    let labels: Vec<u32> = (0..=stray).map(|node| node / size % 2).collect();
    for shared_from in [1 << 20, 1 << 14] {
        let options = with_grain(Grain { shared_from, ..Grain::default() }, Options::new());
        let refined = |threads| run(&graph, &options.clone().threads(threads), Refinement { labels: &labels });
        let clusters = refined(2);
        assert_eq!(check(&graph, &clusters, Objective::Modularity(1.0)).unwrap().disconnected, 0);
        assert!(clusters.iter().all(|&cluster| cluster < size));
        assert!(!clusters[..stray as usize].contains(&clusters[stray as usize]), "it is not well connected");
        assert_eq!(clusters, refined(7));
    }
}
