//! An iteration on rounded weights must keep the guarantees of the exact ones.

use super::determinism::assert_one_result;
use super::guarantees::assert_nested;
use crate::analysis::check;
use crate::engine::{Course, Grain, Problem, run};
use crate::generate::Model;
use crate::parallel::Stream;
use crate::{Graph, Iterations, Objective, Options, Partition, Stopped, Weights, cluster};

fn once(draft_from: usize) -> Options {
    let grain = Grain { draft_from, parallel_from: 500, shared_from: 600, task: 256, ..Grain::default() };
    Options { grain, ..Options::new().iterations(Iterations::Count(1)).levels(true) }
}

fn drafted_and_exact(graph: &Graph) -> [Partition; 2] {
    [0, usize::MAX].map(|draft_from| cluster(graph, &once(draft_from)).unwrap())
}

/// An LFR graph with some self-loops, whose weights are `weight(lower end, a random number up to 1)`.
fn weighted(weight: impl Fn(u32, f64) -> f64) -> Graph<'static> {
    let graph = Model::lfr(4000, 16.0, 700, 20..=900, [2.0, 1.5], 0.3).unwrap().weighted(true).build(&()).unwrap();
    let row = |node: u32| graph.neighbours(node).chain(node.is_multiple_of(90).then_some((node, 0.5)));
    let arcs = (0..4000).flat_map(|node| row(node).map(move |(other, random)| (node, other, random)));
    let edges = arcs.filter(|arc| arc.0 <= arc.1).map(|(node, other, random)| (node, other, weight(node, random)));
    Graph::from_weighted_edges(4010, edges).unwrap()
}

/// The margin is far below a unit of the sketch.
#[test]
fn the_best_edge_merges_exactly_when_it_gains() {
    let mut random = Stream::new(8);
    for _ in 0..100 {
        let edges = (0..12).map(|at| (at % 6, (at + 1 + at / 6) % 6, 0.3 + random.unit()));
        let graph = Graph::from_weighted_edges(6, edges).unwrap();
        let degree = |node: u32| graph.neighbours(node).map(|edge| edge.1).sum::<f64>();
        let arcs = (0..6).flat_map(|node| graph.neighbours(node).map(move |(other, weight)| (node, other, weight)));
        let even = arcs.map(|(node, other, weight)| 2.0 * graph.total_weight() * weight / degree(node) / degree(other));
        let highest = even.fold(0.0, f64::max);
        for (factor, communities) in [(1.0 + 1e-9, 6), (1.0 - 1e-9, 5)] {
            let options = once(0).objective(Objective::Modularity(highest * factor));
            assert_eq!(cluster(&graph, &options).unwrap().communities(), communities);
        }
    }
}

#[test]
fn weights_that_round_to_nothing_or_are_capped_still_count() {
    let graph = weighted(|node, random| match node {
        ..40 => random * 1e-12,
        _ if random > 0.9999 => 530.0,
        _ => 0.2 + random,
    });
    let [drafted, exact] = drafted_and_exact(&graph);
    assert!(drafted.labels() != exact.labels(), "there was no draft");
    assert!(drafted.quality() > exact.quality() - 0.005, "{} {}", drafted.quality(), exact.quality());
    for (resolution, count) in [(0.0, 1), (1.0, 1), (10.0, 1), (0.0, 2), (1.0, 2), (10.0, 2)] {
        let options = once(0).objective(Objective::Modularity(resolution)).iterations(Iterations::Count(count));
        let partition = cluster(&graph, &options).unwrap();
        let found = check(&graph, partition.labels(), options.objective).unwrap();
        assert_eq!((found.disconnected, found.mergeable_pairs), (0, 0), "{resolution}");
        assert!((found.quality - partition.quality()).abs() < 1e-12, "{resolution}");
        assert!((0..40).all(|node| resolution > 1.0 || partition.sizes()[partition.labels()[node] as usize] > 1));
        assert_nested(partition.levels().iter().map(Vec::as_slice).chain([partition.labels()]).collect());
        assert_one_result(&graph, &options, &[2, 7]);
    }
}

/// The centre is too small to be a hub, and holds half the volume. Rounding keeps its light leaves out.
#[test]
fn the_exact_climb_gathers_the_leaves_that_a_stalled_draft_leaves_behind() {
    let graph = Graph::from_weighted_edges(590, (1..590).map(|leaf| (0, leaf, f64::from(leaf)))).unwrap();
    for (resolution, is_whole) in [(1.0, true), (1.5, false)] {
        let objective = Objective::Modularity(resolution);
        let partition = cluster(&graph, &once(0).objective(objective)).unwrap();
        let found = check(&graph, partition.labels(), objective).unwrap();
        assert_eq!((found.disconnected, found.mergeable_pairs, partition.communities() == 1), (0, 0, is_whole));
        assert!((found.quality - partition.quality()).abs() < 1e-12);
    }
}

#[test]
fn neither_the_scale_nor_the_width_of_the_weights_matters() {
    let single = |random: f64| f64::from(random as f32);
    let graph = weighted(|_, random| single(random));
    let narrow: Vec<f32> = (0..graph.targets().len()).map(|arc| graph.weights().at(arc) as f32).collect();
    let scaled = [-900, -40, 40, 900].map(|exponent| weighted(|_, random| libm::ldexp(single(random), exponent)));
    let expected = cluster(&graph, &once(0)).unwrap();
    for other in
        scaled.iter().chain([&Graph::from_csr(graph.offsets(), graph.targets(), Weights::F32(&narrow)).unwrap()])
    {
        assert!(cluster(other, &once(0)).unwrap().labels() == expected.labels());
    }
}

#[test]
fn equal_weights_give_the_labels_of_none() {
    let ones = weighted(|_, _| 1.0);
    let plain = Graph::from_csr(ones.offsets(), ones.targets(), Weights::None).unwrap();
    for weight in [1.0, 49.0, 1e-200] {
        let graph = weighted(|_, _| weight);
        let objectives = |unit: f64| [Objective::Modularity(1.0), Objective::Cpm(0.0625 * unit)];
        for ((objective, plain_objective), unit) in
            objectives(weight).into_iter().zip(objectives(1.0)).zip([1.0, weight])
        {
            let found = cluster(&graph, &once(0).objective(objective)).unwrap();
            let expected = cluster(&plain, &once(0).objective(plain_objective)).unwrap();
            assert!(found.labels() == expected.labels(), "{weight}, {objective:?}");
            assert!((found.quality() / unit / expected.quality() - 1.0).abs() < 1e-12, "{weight}, {objective:?}");
        }
    }
}

#[test]
fn weights_that_a_sketch_would_blur_get_no_draft() {
    let many_faint = weighted(|node, random| if node < 400 { random * 1e-6 } else { random });
    let much_capped = weighted(|_, random| if random > 0.9999 { 5000.0 } else { random });
    let star = Graph::from_weighted_edges(1000, (1..1000).map(|leaf| (0, leaf, f64::from(leaf)))).unwrap();
    for [drafted, exact] in [many_faint, much_capped, star].iter().map(drafted_and_exact) {
        assert!(drafted.labels() == exact.labels() && drafted.levels() == exact.levels());
    }
}

#[test]
fn the_second_iteration_is_drafted_after_a_resumption_too() {
    let graph = weighted(|_, random| random);
    let resumed = |draft_from: usize, done: usize, count: usize| {
        let saved = cluster(&graph, &once(0).iterations(Iterations::Count(done))).unwrap();
        let options = once(draft_from).iterations(Iterations::Count(count));
        let course = Course { saved: Some((saved.labels(), done)), ..Course::default() };
        let partition = run(&Problem::new(&graph, &options), &options, &course, &()).unwrap();
        assert!(partition.quality() >= saved.quality());
        partition.levels().to_vec()
    };
    assert!(resumed(0, 1, 2) != resumed(usize::MAX, 1, 2), "the second iteration had no draft");
    assert!(resumed(0, 2, 3) == resumed(usize::MAX, 2, 3), "the third iteration had a draft");
    let options = once(0).iterations(Iterations::Count(3));
    let whole = run(&Problem::new(&graph, &options), &options, &Course::default(), &()).unwrap();
    assert!((1..3).all(|done| resumed(0, done, 3) == whole.levels()));
}

/// The last node is tied between two equal cliques, but for far less than a unit of the sketch.
#[test]
fn exact_weights_decide_whether_a_second_iteration_is_stable() {
    for (excess, seed) in [-1e-9, 1e-9].into_iter().flat_map(|excess| (0..8).map(move |seed| (excess, seed))) {
        let pairs = (0..12).flat_map(|node| (node + 1..(node / 6 + 1) * 6).map(move |other| (node, other, 1.0)));
        let graph = Graph::from_weighted_edges(13, pairs.chain([(12, 0, 0.9), (12, 6, 0.9 + excess)])).unwrap();
        let after = |count| cluster(&graph, &once(0).seed(seed).iterations(Iterations::Count(count))).unwrap();
        let (first, second) = (after(1), after(2));
        assert_eq!(second.labels()[12], second.labels()[if excess > 0.0 { 6 } else { 0 }]);
        assert_eq!(second.stopped() == Stopped::Stable, first.labels() == second.labels());
    }
}
