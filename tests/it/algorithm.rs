//! Inputs on which other community-detection tools have gone wrong.

use crate::support::*;
use gigaleiden::analysis::{check, compare, quality};
use gigaleiden::generate::Model;
use gigaleiden::{
    Algorithm, Error, Graph, Iterations, Monitor, Objective, Options, Partition, Phase, Progress, Stopped, Weights,
    cluster,
};
use std::sync::Mutex;

const MODULARITY: Objective = Objective::Modularity(1.0);

/// Clusters, and asserts what must hold for any run.
fn run(graph: &Graph, objective: Objective, options: Options) -> Partition {
    let partition = cluster(graph, &options.objective(objective)).unwrap();
    let found = check(graph, partition.labels(), objective).unwrap();
    assert_eq!((found.disconnected, found.mergeable_pairs, found.communities), (0, 0, partition.communities()));
    assert_near(partition.quality(), found.quality, 1e-9 * found.quality.abs().max(1.0));
    let mut communities = vec![(0, u32::MAX); partition.communities()];
    for (node, &label) in (0..).zip(partition.labels()) {
        let (size, first) = &mut communities[label as usize];
        (*size, *first) = (*size + 1, node.min(*first));
    }
    assert!(communities.is_sorted_by_key(|&(size, first)| (-i64::from(size), first)));
    assert!(communities.iter().map(|community| &community.0).eq(partition.sizes()));
    partition
}

fn planted(nodes: usize) -> Model<'static> {
    Model::planted(nodes, 50, 10.0, 0.5).unwrap()
}

fn reweighted(graph: &Graph, weight: impl Fn(u32, f64) -> f64) -> Graph<'static> {
    let edges = (0..graph.nodes() as u32)
        .flat_map(|u| graph.neighbours(u).filter(move |edge| edge.0 >= u).map(move |(v, w)| (u, v, w)));
    Graph::from_weighted_edges(graph.nodes(), edges.map(|(u, v, w)| (u, v, weight(u ^ v, w)))).unwrap()
}

#[test]
fn a_self_loop_counts_once_in_the_weight_and_twice_in_the_degree() {
    let graph = Graph::from_edges(5, [(0, 0), (0, 1), (0, 2), (0, 3), (1, 3), (2, 4)]).unwrap();
    assert_near(quality(&graph, &[0, 0, 1, 0, 1], MODULARITY).unwrap(), 0.208333, 1e-6);
    assert!(run(&graph, MODULARITY, Options::new()).quality() >= 0.208333);
}

#[test]
fn two_weighted_triangles() {
    let triangles = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)].map(|(a, b)| (a, b, 2.0));
    let partition = run(
        &Graph::from_weighted_edges(6, triangles.into_iter().chain([(2, 3, 1.0)])).unwrap(),
        MODULARITY,
        Options::new(),
    );
    assert_eq!(partition.labels(), [0, 0, 0, 1, 1, 1]);
    assert_near(partition.quality(), 0.423077, 1e-6);
}

#[test]
fn cpm_scores_the_papers_trap() {
    assert_eq!(quality(&greedy_trap(), &[0, 0, 1, 1, 1, 2, 2, 2], Objective::Cpm(1.0)).unwrap(), 14.0);
    assert_eq!(quality(&greedy_trap(), &[0, 1, 0, 0, 0, 1, 1, 1], Objective::Cpm(1.0)).unwrap(), 15.0);
}

#[test]
fn leiden_repairs_the_disconnected_community_that_louvain_keeps() {
    // Appendix B: node 0 has left for the clique 7..12, and was the bridge between 1-3 and 4-6.
    let mut edges = vec![(0, 1, 2.0), (0, 4, 2.0), (1, 2, 1.0), (1, 3, 1.0), (4, 5, 1.0), (4, 6, 1.0)];
    edges.extend((7..12).flat_map(|a| [0].into_iter().chain(7..a).map(move |b| (a, b, 1.0))));
    let (graph, objective) = (Graph::from_weighted_edges(12, edges).unwrap(), Objective::Cpm(1.0 / 7.0));
    let start = vec![1, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1];
    let found = check(&graph, &start, objective).unwrap();
    assert_eq!((found.disconnected, found.movable_nodes), (1, 0));
    let options = Options::new().objective(objective).initial(start).iterations(Iterations::Count(1));
    let louvain = cluster(&graph, &options.clone().algorithm(Algorithm::Louvain)).unwrap();
    assert_eq!(check(&graph, louvain.labels(), objective).unwrap().disconnected, 1);
    (0..20).for_each(|seed| drop(run(&graph, objective, options.clone().seed(seed))));
}

#[test]
fn the_scale_of_the_weights_does_not_matter() {
    let graph = planted(5000).weighted(true).build(&()).unwrap();
    let scaled = |factor: f64| run(&reweighted(&graph, |_, weight| weight * factor), MODULARITY, Options::new());
    let plain = scaled(1.0);
    for factor in [2f64.powi(-40), 2f64.powi(40), 2f64.powi(-900), 2f64.powi(900)] {
        assert!(scaled(factor).labels() == plain.labels());
    }
    for factor in [1e-9, 1e5, 1e9] {
        assert_near(scaled(factor).quality(), plain.quality(), 1e-9);
    }
}

#[test]
fn light_edges_connect_beside_edges_twelve_orders_heavier() {
    let base = planted(5000).build(&()).unwrap();
    run(&reweighted(&base, |pair, _| 10f64.powi(pair as i32 % 13 - 6)), MODULARITY, Options::new());
    for light in [1e-6, 1e-30] {
        let graph = Graph::from_weighted_edges(7, [(0, 1, 1e6), (2, 3, 1e6), (4, 5, light), (6, 0, light)]).unwrap();
        assert_eq!(run(&graph, MODULARITY, Options::new()).labels(), [0, 0, 1, 1, 2, 2, 0]);
    }
}

#[test]
fn exact_ties_end_at_any_thread_count() {
    let cycle = Graph::from_edges(20_000, (0..20_000).map(|node| (node, (node + 1) % 20_000))).unwrap();
    let complete = Graph::from_edges(200, (0..200).flat_map(|a| (0..a).map(move |b| (a, b)))).unwrap();
    let bipartite = Graph::from_edges(300, (0..150).flat_map(|a| (150..300).map(move |b| (a, b)))).unwrap();
    let matching = Graph::from_edges(40_000, (0..20_000).map(|node| (node, 39_999 - node))).unwrap();
    let grid = Model::grid(90, 90, 1.0).unwrap().build(&()).unwrap();
    for (name, graph) in
        [("cycle", cycle), ("complete", complete), ("bipartite", bipartite), ("matching", matching), ("grid", grid)]
    {
        for (graph, objective) in [
            (graph.clone(), MODULARITY),
            (reweighted(&graph, |_, _| 0.1), MODULARITY),
            (reweighted(&graph, |_, _| 0.1), Objective::Cpm(0.05)),
        ] {
            let [one, many] = [1, 7].map(|threads| {
                run(&graph, objective, Options::new().iterations(Iterations::UntilStable).threads(threads))
            });
            assert_eq!(one.stopped(), Stopped::Stable, "{name}");
            assert!(one.labels() == many.labels(), "{name}");
            assert!(name != "matching" || one.sizes() == [2; 20_000]);
        }
    }
}

/// Counts levels, which must stay few for the time to be near linear.
#[derive(Default)]
struct Levels(Mutex<Vec<(Phase, usize, usize)>>);

impl Monitor for Levels {
    fn progress(&self, progress: &Progress) {
        self.0.lock().unwrap().push((progress.phase, progress.iteration, progress.level));
    }
}

#[test]
fn a_large_star_and_a_long_path_take_few_levels() {
    const NODES: u32 = 500_000;
    let star = Graph::from_edges(NODES as usize, (1..NODES).map(|leaf| (0, leaf))).unwrap();
    let path = Graph::from_edges(NODES as usize, (1..NODES).map(|node| (node - 1, node))).unwrap();
    for (graph, least) in [(star, 0.0), (path, 0.996)] {
        let levels = Levels::default();
        let partition = gigaleiden::cluster_with(&graph, &Options::new(), &levels).unwrap();
        assert!(partition.quality() >= least);
        assert_eq!(check(&graph, partition.labels(), MODULARITY).unwrap().disconnected, 0);
        assert!(levels.0.into_inner().unwrap().iter().all(|step| step.2 < 25));
    }
}

/// The boundaries of its communities can creep along it for thousands of rounds.
#[test]
fn a_path_of_rising_weights_takes_few_rounds_and_levels() {
    let path = Graph::from_weighted_edges(10_000, (1..10_000).map(|node| (node - 1, node, f64::from(node)))).unwrap();
    let steps = Levels::default();
    let partition = gigaleiden::cluster_with(&path, &Options::new().objective(Objective::Cpm(0.001)), &steps).unwrap();
    assert!(partition.quality() > 0.999 * path.total_weight());
    // There is a report for every few thousand visits.
    let steps = steps.0.into_inner().unwrap();
    assert!(steps.len() < 3000, "{}", steps.len());
}

/// All nodes of a side want the same community, which has room for few.
#[test]
fn a_size_limit_on_a_complete_bipartite_graph_takes_few_levels() {
    let graph = Graph::from_edges(600, (0..300).flat_map(|left| (300..600).map(move |right| (left, right)))).unwrap();
    let levels = Levels::default();
    let partition = gigaleiden::cluster_with(&graph, &Options::new().max_size(10), &levels).unwrap();
    assert!(partition.sizes()[0] <= 10);
    assert!(levels.0.into_inner().unwrap().iter().all(|step| step.2 < 12));
}

/// On such graphs igraph reaches 0.205 under modularity, and 0.027 of the weight under this CPM, which is nearly a matching.
#[test]
fn a_random_graph_reaches_igraphs_quality() {
    let graph = Model::planted(15_000, 50, 20.0, 1.0).unwrap().build(&()).unwrap();
    let partition = run(&graph, MODULARITY, Options::new());
    assert!(partition.quality() > 0.205 && partition.communities() < 15, "{partition:?}");
    let share = run(&graph, Objective::Cpm(0.45), Options::new()).quality() / graph.total_weight();
    assert!(share > 0.0270, "{share}");
}

#[test]
fn a_monitor_that_cancels_just_once_cancels_the_run() {
    struct Once(usize, std::sync::atomic::AtomicUsize);
    impl Monitor for Once {
        fn cancelled(&self) -> bool {
            self.1.fetch_add(1, std::sync::atomic::Ordering::Relaxed) == self.0
        }
    }
    let (graph, never) = (planted(4000).build(&()).unwrap(), Once(usize::MAX, 0.into()));
    let options = Options::new().iterations(Iterations::Count(1));
    gigaleiden::cluster_with(&graph, &options, &never).unwrap();
    for call in (0..never.1.into_inner()).step_by(3) {
        assert!(
            matches!(gigaleiden::cluster_with(&graph, &options, &Once(call, 0.into())), Err(Error::Cancelled)),
            "{call}"
        );
    }
}

#[test]
fn graphs_with_next_to_nothing() {
    for objective in [MODULARITY, Objective::Modularity(0.0), Objective::Cpm(0.0), Objective::Cpm(0.5)] {
        let labels = |nodes: usize, edges: &[(u32, u32)]| {
            let graph = Graph::from_edges(nodes, edges.iter().copied()).unwrap();
            let [alone, together] =
                [Options::new(), Options::new().initial(vec![7; nodes])].map(|options| run(&graph, objective, options));
            assert!(alone.quality().is_finite() && alone.labels() == together.labels());
            alone.labels().to_vec()
        };
        assert_eq!(labels(0, &[]), [0; 0]);
        assert_eq!(labels(1, &[]), [0]);
        assert_eq!(labels(3, &[]), [0, 1, 2]);
        assert_eq!(labels(2, &[(0, 0), (1, 1)]), [0, 1]);
        assert_eq!(labels(4, &[(1, 3)]), [1, 0, 2, 0]);
    }
}

#[test]
fn gains_far_below_the_total_weight_still_count() {
    // One heavy edge does to the gains what a hundred million nodes would.
    let graph = planted(20_000).build(&()).unwrap();
    let edges =
        (0..20_000).flat_map(|u| graph.neighbours(u).filter(move |edge| edge.0 > u).map(move |(v, _)| (u, v, 1.0)));
    let graph = Graph::from_weighted_edges(20_002, edges.chain([(20_000, 20_001, 1e17)])).unwrap();
    let components = run(&graph, Objective::Modularity(0.0), Options::new());
    assert!(run(&graph, MODULARITY, Options::new()).labels() == components.labels());
}

#[test]
fn resolution_zero_gives_the_connected_components() {
    let graph = Model::grid(200, 200, 0.45).unwrap().build(&()).unwrap();
    for objective in [Objective::Modularity(0.0), Objective::Cpm(0.0)] {
        for options in [Options::new(), Options::new().initial(vec![0; 40_000])] {
            let partition = run(&graph, objective, options.iterations(Iterations::Count(1)));
            let labels = partition.labels();
            assert!(
                (0..40_000)
                    .all(|node| graph.neighbours(node).all(|edge| labels[edge.0 as usize] == labels[node as usize]))
            );
        }
    }
}

#[test]
fn any_starting_partition_ends_connected() {
    let graph = planted(10_000).build(&()).unwrap();
    let start: Vec<u32> = (0..10_000u32).map(|node| u32::MAX - node % 7 * 500_000_000).collect();
    let before = check(&graph, &start, MODULARITY).unwrap();
    assert_eq!(before.disconnected, 7);
    assert!(
        run(&graph, MODULARITY, Options::new().initial(start).iterations(Iterations::Count(1))).quality()
            > before.quality
    );
}

#[test]
fn each_option_changes_the_result() {
    let graph = planted(5000).build(&()).unwrap();
    let plain = cluster(&graph, &Options::new()).unwrap();
    let changes = [
        Options::new().seed(1),
        Options::new().theta(1.0),
        Options::new().objective(Objective::Modularity(2.0)),
        Options::new().iterations(Iterations::Count(1)),
        Options::new().algorithm(Algorithm::Louvain),
    ];
    for options in changes {
        assert!(cluster(&graph, &options).unwrap().labels() != plain.labels(), "{options:?}");
    }
}

#[test]
fn the_labels_are_the_same_on_1_2_7_and_64_threads() {
    for weighted in [false, true] {
        let graph = planted(40_000).weighted(weighted).build(&()).unwrap();
        let expected = run(&graph, MODULARITY, Options::new().threads(1));
        for threads in [2, 7, 64] {
            assert!(cluster(&graph, &Options::new().threads(threads)).unwrap().labels() == expected.labels());
        }
    }
}

#[test]
fn the_monitor_sees_every_phase_and_can_cancel_in_each() {
    struct CancelIn(Phase, std::sync::atomic::AtomicBool);
    impl Monitor for CancelIn {
        fn progress(&self, progress: &Progress) {
            self.1.fetch_or(progress.phase == self.0, std::sync::atomic::Ordering::Relaxed);
        }
        fn cancelled(&self) -> bool {
            self.1.load(std::sync::atomic::Ordering::Relaxed)
        }
    }
    let graph = planted(10_000).build(&()).unwrap();
    for phase in [Phase::Move, Phase::Refine, Phase::Aggregate] {
        assert!(matches!(
            gigaleiden::cluster_with(&graph, &Options::new(), &CancelIn(phase, false.into())),
            Err(Error::Cancelled)
        ));
    }
}

#[test]
fn bad_options_and_bad_slices_are_errors() {
    let graph = greedy_trap();
    let options = Options::new;
    for bad in [
        options().theta(0.0),
        options().threads(0),
        options().objective(Objective::Cpm(f64::NAN)),
        options().iterations(Iterations::Count(0)),
        options().initial(vec![0]),
    ] {
        assert!(matches!(cluster(&graph, &bad), Err(Error::Options(_))));
    }
    let refused = |offsets: &[u64], targets: &[u32], weights, word| {
        assert_mentions(Graph::from_csr(offsets, targets, weights).unwrap_err(), &[word])
    };
    refused(&[], &[], Weights::None, "offsets");
    refused(&[0, 3, 2], &[1, 0], Weights::None, "out of order");
    refused(&[0, 1, 2], &[1, 2], Weights::None, "below 2");
    refused(&[0, 1, 1], &[1], Weights::None, "symmetric");
    refused(&[0, 1, 2], &[1, 0], Weights::F64(&[1.0, 2.0]), "symmetric");
    refused(&[0, 1, 2], &[1, 0], Weights::F32(&[f32::NAN; 2]), "finite");
    refused(&[0, 1, 2], &[1, 0], Weights::F64(&[f64::MAX; 2]), "overflows");
    assert_mentions(Graph::from_edges(2, [(0, 2)]).unwrap_err(), &["edge 0", "2 nodes"]);
}

#[test]
fn agreement_matches_scikit_learn() {
    let found = compare(&[0, 0, 0, 1, 1, 1, 2, 2, 9, 9], &[5, 5, 1, 1, 1, 1, 2, 2, 2, 0]).unwrap();
    assert_near(found.nmi, 0.7182659441747595, 1e-12);
    assert_near(found.ari, 0.4461538461538462, 1e-12);
    assert_near(found.vi, 0.7454719949364002, 1e-12);
    assert_eq!(compare(&[3, 3], &[0, 0]).unwrap().nmi, 1.0);
    assert_eq!(compare(&[0, 1, 2], &[0, 0, 0]).unwrap().ari, 0.0);
}
