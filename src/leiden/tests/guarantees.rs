//! Table I of the Leiden paper.

use super::brute_force::Oracle;
use super::{algorithms, fine, graphs, objectives, options, seeded, with_grain};
use crate::analysis::{check, quality};
use crate::generate::Model;
use crate::plan::{Grain, Plan};
use crate::runtime::Stream;
use crate::{Algorithm, Graph, Iterations, Objective, Options, Stopped, cluster};
use proptest::prelude::*;

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn every_iteration_is_separated_and_connected_and_no_worse(
        graph in graphs(9),
        mut options in algorithms(),
        start in prop::option::of(prop::collection::vec(0..3u32, 9)),
    ) {
        options.initial = start.map(|labels| labels[..graph.nodes()].to_vec());
        let start = options.initial.clone().unwrap_or_else(|| (0..graph.nodes() as u32).collect());
        let mut before = quality(&graph, &start, options.objective)?;
        for count in 1..=3 {
            let partition = cluster(&graph, &options.clone().iterations(Iterations::Count(count)))?;
            let oracle = Oracle::new(&graph, options.objective, partition.labels());
            prop_assert!(oracle.is_separated());
            prop_assert!(oracle.is_connected());
            prop_assert!((partition.quality() - quality(&graph, partition.labels(), options.objective)?).abs() < 1e-9);
            prop_assert!(partition.quality() >= before - 1e-9);
            before = partition.quality();
        }
    }

    #[test]
    fn a_stable_iteration_is_node_optimal_and_subpartition_dense(graph in graphs(9), options in algorithms()) {
        let partition = cluster(&graph, &options.clone().iterations(Iterations::UntilStable))?;
        let oracle = Oracle::new(&graph, options.objective, partition.labels());
        prop_assert_eq!(partition.stopped(), Stopped::Stable);
        prop_assert!(oracle.is_node_optimal());
        prop_assert!(oracle.is_subpartition_dense());
    }

    #[test]
    fn louvain_is_separated_and_when_stable_node_optimal(graph in graphs(9), options in options()) {
        let run = |iterations| cluster(&graph, &options.clone().algorithm(Algorithm::Louvain).iterations(iterations));
        prop_assert!(Oracle::new(&graph, options.objective, run(Iterations::Count(1))?.labels()).is_separated());
        prop_assert!(Oracle::new(&graph, options.objective, run(Iterations::UntilStable)?.labels()).is_node_optimal());
    }

    #[test]
    fn check_agrees_with_brute_force(graph in graphs(7), objective in objectives(), labels in prop::collection::vec(0..3u32, 7)) {
        let labels = &labels[..graph.nodes()];
        let (found, oracle) = (check(&graph, labels, objective)?, Oracle::new(&graph, objective, labels));
        prop_assert_eq!(found.mergeable_pairs == 0, oracle.is_separated());
        prop_assert_eq!(found.movable_nodes == 0, oracle.is_node_optimal());
        let used: Vec<u32> = labels.iter().map(|label| (0..*label).filter(|lower| labels.contains(lower)).count() as u32).collect();
        prop_assert_eq!(found.disconnected == 0, Oracle::new(&graph, Objective::Cpm(0.0), &used).is_connected());
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn larger_graphs_pass_the_independent_check(graph in graphs(150), options in algorithms()) {
        let first = check(&graph, cluster(&graph, &options.clone().iterations(Iterations::Count(1)))?.labels(), options.objective)?;
        let last = check(&graph, cluster(&graph, &options.clone().iterations(Iterations::UntilStable))?.labels(), options.objective)?;
        prop_assert_eq!((first.disconnected, first.mergeable_pairs), (0, 0));
        prop_assert_eq!((last.disconnected, last.mergeable_pairs, last.movable_nodes), (0, 0, 0));
        prop_assert!(last.quality >= first.quality - 1e-9);
    }
}

#[test]
fn with_a_large_theta_further_iterations_reach_subset_optimality() {
    let (mut random, mut needed_more) = (Stream::new(5), 0);
    for case in 0..120 {
        let edges: Vec<_> =
            (0..14).map(|_| (random.below(8) as u32, random.below(8) as u32, 0.1 + random.unit())).collect();
        let graph = Graph::from_weighted_edges(8, edges).unwrap();
        let objective = if case % 2 == 0 { Objective::Modularity(1.0) } else { Objective::Cpm(0.2) };
        let grain = if case % 4 < 2 { Grain::default() } else { fine(1000, 2) };
        let options = Options::new().objective(objective).theta(100.0).seed(case).threads(1);
        let options = Options { plan: Plan { grain, ..Plan::paper() }, ..options };
        let is_optimal = |iterations| {
            Oracle::new(&graph, objective, cluster(&graph, &options.clone().iterations(iterations)).unwrap().labels())
                .is_subset_optimal()
        };
        if !is_optimal(Iterations::UntilStable) {
            needed_more += 1;
            assert!(is_optimal(Iterations::Count(500)), "case {case}");
        }
    }
    assert!(needed_more >= 3, "only {needed_more} cases were not subset optimal at their first stable iteration");
}

/// Sparse and skewed, so that the neighbours of a hub crowd into its community.
#[test]
fn refused_moves_leave_the_guarantees_and_the_volumes_intact() {
    let graph = Model::rmat(11, 2, [0.5, 0.2, 0.2]).unwrap().build(&()).unwrap();
    let grain = Grain { parallel_from: 0, least_block: 64, ..Grain::default() };
    let objectives =
        [0.0, 0.1, 1.0, 30.0].map(Objective::Modularity).into_iter().chain([0.01, 0.2, 0.9].map(Objective::Cpm));
    for objective in objectives {
        let options = with_grain(grain, Options::new().objective(objective).iterations(Iterations::Count(1)));
        let found = cluster(&graph, &options).unwrap();
        let checked = check(&graph, found.labels(), objective).unwrap();
        assert_eq!((checked.disconnected, checked.mergeable_pairs), (0, 0), "{objective:?}");
        assert!((checked.quality - found.quality()).abs() < 1e-6, "{objective:?}");
    }
}

/// Chains of many lengths finish at different levels, and isolated nodes at once.
#[test]
fn components_that_finish_early_keep_their_place_in_the_labels_and_the_levels() {
    let (mut edges, mut component_of) = (Vec::new(), Vec::new());
    for component in 0..3000 {
        let (first, len) = (component_of.len() as u32, if component == 1500 { 9000 } else { 1 << (component % 7) });
        edges.extend((first + 1..first + len).map(|node| (node - 1, node)));
        component_of.resize((first + len) as usize, component);
    }
    let graph = Graph::from_edges(component_of.len(), edges).unwrap();
    let partition = cluster(&graph, &Options::new().levels(true)).unwrap();
    let found = check(&graph, partition.labels(), Objective::Modularity(1.0)).unwrap();
    assert_eq!((found.disconnected, found.mergeable_pairs), (0, 0));
    assert!((found.quality - partition.quality()).abs() < 1e-9);

    assert!(partition.levels().len() >= 3);
    assert_nested(partition.levels().iter().map(Vec::as_slice).chain([partition.labels(), &component_of]).collect());
}

fn assert_nested(partitions: Vec<&[u32]>) {
    for pair in partitions.windows(2) {
        let mut parents = vec![None; pair[0].len()];
        assert!(
            pair[0].iter().zip(pair[1]).all(|(&fine, &coarse)| *parents[fine as usize].get_or_insert(coarse) == coarse)
        );
    }
}

/// Chains beside the grid finish below the level of the return, at it, and above it.
#[test]
fn a_second_climb_raises_the_quality_and_keeps_the_guarantees() {
    let (grid, objective) = (Model::grid(120, 120, 0.95).unwrap().build(&()).unwrap(), Objective::Modularity(16.0));
    let row = |node: usize| &grid.targets()[grid.offsets()[node] as usize..grid.offsets()[node + 1] as usize];
    let arcs = (0..grid.nodes()).flat_map(|node| row(node).iter().map(move |&target| (node as u32, target)));
    let (mut edges, mut nodes): (Vec<_>, _) = (arcs.filter(|arc| arc.0 < arc.1).collect(), grid.nodes() as u32);
    for len in [(1, 2000), (4, 500), (9, 200)].into_iter().flat_map(|(len, count)| std::iter::repeat_n(len, count)) {
        edges.extend((nodes + 1..nodes + len).map(|node| (node - 1, node)));
        nodes += len;
    }
    let graph = Graph::from_edges(nodes as usize, edges).unwrap();
    let run = |return_shrink: usize, threads: usize| {
        let options = Options::new().objective(objective).iterations(Iterations::Count(1)).levels(true);
        let grain =
            Grain { return_shrink, trial_shrink: return_shrink, parallel_from: 0, least_block: 64, ..Grain::default() };
        cluster(&graph, &with_grain(grain, options.threads(threads))).unwrap()
    };
    let once = run(usize::MAX, 2);
    for return_shrink in [1, 3] {
        let twice = run(return_shrink, 2);
        let found = check(&graph, twice.labels(), objective).unwrap();
        assert_eq!((found.disconnected, found.mergeable_pairs), (0, 0));
        assert!((found.quality - twice.quality()).abs() < 1e-9);
        assert!(twice.quality() > once.quality() + 0.001, "{} {}", twice.quality(), once.quality());
        assert_nested(twice.levels().iter().map(Vec::as_slice).chain([twice.labels()]).collect());
        assert_eq!(twice.labels(), run(return_shrink, 7).labels());
    }
}
