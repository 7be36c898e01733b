//! Neither the threads nor the instruction set may change a label.

use super::{algorithms, graphs, seeded, with_grain};
use crate::generate::Model;
use crate::leiden::{Course, Problem, setup, vetting};
use crate::plan::Grain;
use crate::runtime::{Recorder, Stream};
use crate::simd::Vectors;
use crate::{Algorithm, Graph, Objective, Options, Weights};
use proptest::prelude::*;

fn assert_one_result(graph: &Graph, options: &Options, threads: &[usize]) {
    assert_one_result_of(&Problem::new(graph, options), options, threads);
}

fn assert_one_result_of(problem: &Problem, options: &Options, threads: &[usize]) {
    let run = |threads: usize, vectors| {
        setup::run(problem, &options.clone().threads(threads), &(), vectors, &Course::default()).unwrap().0
    };
    let expected = run(1, Vectors::available()[0]);
    let variants = threads.iter().map(|&threads| (threads, Vectors::detect()));
    for (threads, vectors) in variants.chain(Vectors::available().into_iter().skip(1).map(|vectors| (1, vectors))) {
        let partition = run(threads, vectors);
        assert!(partition.labels() == expected.labels(), "{threads} threads, {}", vectors.name());
        assert_eq!(partition.quality().to_bits(), expected.quality().to_bits());
    }
    // Few threads get a core at once, but a recording gives each of its workers tasks.
    let (recorder, options) = (Recorder::new(13), options.clone().threads(13));
    let recorded = Problem { recorder: Some(&recorder), ..*problem };
    let partition = setup::run(&recorded, &options, &(), Vectors::detect(), &Course::default()).unwrap().0;
    assert!(partition.labels() == expected.labels(), "13 recorded workers");
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn on_small_graphs_cut_finely(graph in graphs(200), options in algorithms(), louvain: bool) {
        assert_one_result(&graph, &if louvain { options.algorithm(Algorithm::Louvain) } else { options }, &[2, 7]);
    }
}

#[test]
fn every_instruction_set_passes_its_vetting() {
    let labels = vetting::labels(Vectors::available()[0]);
    assert!(labels.len() == 3 && labels.iter().all(|labels| labels.contains(&2)));
    assert!(Vectors::available().into_iter().all(|vectors| vetting::labels(vectors) == labels));
    assert_eq!(vetting::vectors().name(), Vectors::detect().name());
}

#[test]
fn with_long_rows_hubs_and_giant_communities() {
    let grain = Grain { parallel_from: 500, shared_from: 600, task: 256, ..Grain::default() };
    for weighted in [false, true] {
        let graph = Model::rmat(12, 16, [0.57, 0.19, 0.19]).unwrap().weighted(weighted).build(&()).unwrap();
        assert!(graph.offsets().windows(2).any(|ends| ends[1] - ends[0] > 600));
        for objective in [Objective::Modularity(1.0), Objective::Cpm(0.05)] {
            assert_one_result(&graph, &with_grain(grain, Options::new().objective(objective)), &[2, 7, 64]);
        }
    }
}

#[test]
fn with_a_size_limit_that_crowds_compete_for() {
    let grain = Grain { parallel_from: 500, shared_from: 600, task: 256, ..Grain::default() };
    let skewed = Model::rmat(12, 16, [0.57, 0.19, 0.19]).unwrap().build(&()).unwrap();
    let complete = Graph::from_edges(700, (0..100).flat_map(|a| (100..700).map(move |b| (a, b)))).unwrap();
    for (graph, most) in [(&skewed, 40), (&complete, 7)] {
        let options = with_grain(grain, Options::new().max_size(most));
        assert_one_result(graph, &options, &[2, 64]);
        assert_eq!(crate::cluster(graph, &options).unwrap().sizes()[0] as usize, most);
    }
}

/// Each task is to have its least time among several runs.
#[test]
fn a_projection_records_the_same_jobs_in_every_run() {
    let grain = Grain { parallel_from: 500, shared_from: 600, task: 256, ..Grain::default() };
    let graph = Model::rmat(11, 16, [0.57, 0.19, 0.19]).unwrap().build(&()).unwrap();
    for options in [Options::new(), Options::new().max_size(30), Options::new().algorithm(Algorithm::Locale)] {
        let found = crate::project(&graph, &with_grain(grain, options), &[1, 64], 2, &()).unwrap();
        assert!(found[0].steps.iter().all(|step| step.time == step.work));
        for name in ["choose moves", "move hubs", "refine", "aggregate", "aggregate giant clusters"] {
            assert!(found[1].steps.iter().any(|step| step.name == name && step.jobs > 0), "{name}");
        }
        assert_eq!(found[1].time, found[1].steps.iter().map(|step| step.time).sum());
    }
    assert!(crate::project(&graph, &Options::new().trials(2), &[4], 1, &()).is_err());
    assert!(crate::project(&graph, &Options::new(), &[0], 1, &()).is_err());
}

#[test]
fn in_the_hashed_table_and_with_single_precision_weights() {
    let graph = Model::lfr(70_000, 12.0, 300, 20..=400, [2.0, 1.5], 0.3).unwrap().weighted(true).build(&()).unwrap();
    let weights: Vec<f32> = graph.weights().into_iter().map(|weight| weight as f32).collect();
    for weights in [Weights::None, Weights::F32(&weights)] {
        assert_one_result(&Graph::from_csr(graph.offsets(), graph.targets(), weights).unwrap(), &Options::new(), &[3]);
    }
}

/// Rows of every length that can lie side by side, some with self-loops, and one far longer.
#[test]
fn with_rows_of_every_short_length_and_fixed_nodes() {
    let (nodes, mut random) = (12_000, Stream::new(5));
    let mut edges: Vec<_> = (1..10_000).map(|node| (0, node, 0.5)).collect();
    for node in 1..nodes - 100 {
        for _ in 0..node % 5 * (node % 7) {
            edges.push((node, node + random.below(60) as u32, 0.1 + random.unit()));
        }
    }
    let plain = Graph::from_edges(nodes as usize, edges.iter().map(|edge| (edge.0, edge.1))).unwrap();
    let pinned: Vec<u8> = (0..nodes).map(|node| u8::from(node % 97 == 0)).collect();
    let options = with_grain(Grain { least_block: 1 << 13, ..Grain::default() }, Options::new());
    for graph in [plain, Graph::from_weighted_edges(nodes as usize, edges).unwrap()] {
        assert!(graph.self_loops() > 100);
        assert_one_result(&graph, &options, &[2, 7]);
        assert_one_result_of(&Problem { pinned: &pinned, ..Problem::new(&graph, &options) }, &options, &[2]);
    }
}

#[test]
fn wide_sums_give_the_labels_of_narrow_ones() {
    let graph = Model::lfr(5000, 20.0, 200, 20..=400, [2.0, 1.5], 0.4).unwrap().build(&()).unwrap();
    let wide = with_grain(Grain { narrow_up_to: 0, ..Grain::default() }, Options::new());
    assert_one_result(&graph, &wide, &[2]);
    assert!(
        crate::cluster(&graph, &wide).unwrap().labels() == crate::cluster(&graph, &Options::new()).unwrap().labels()
    );
    assert_one_result(&graph, &Options::new().algorithm(Algorithm::Locale), &[2, 7, 64]);
}
