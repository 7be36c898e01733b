//! Neither compression nor the memory budget may change a result.

use super::models::cases;
use super::{fine, graphs, options, seeded, with_grain};
use crate::generate::Model;
use crate::leiden::{Course, Problem, setup};
use crate::plan::{Grain, Plan};
use crate::runtime::{Budget, Stream};
use crate::simd::Vectors;
use crate::{Algorithm, Graph, Iterations, Objective, Options, analysis, cluster, io};
use proptest::prelude::*;

/// The graph from a plain file and from a compressed one.
fn in_files(graph: &Graph) -> [Graph<'static>; 2] {
    let folder = tempfile::tempdir().unwrap();
    let [plain, compressed] = ["plain.csr", "compressed.csr"].map(|name| folder.path().join(name));
    io::write_graph(graph, &plain, &()).unwrap();
    io::write_compressed(graph, &compressed, &()).unwrap();
    [plain, compressed].map(|path| Graph::open(path).unwrap())
}

/// With room for so many `bytes` of rows. Even 0 works, with a read for each row.
fn cramped(graph: &Graph<'static>, bytes: usize) -> Graph<'static> {
    graph.clone().within(Budget { most_rows: Some(bytes), ..Budget::default() })
}

/// Returns the bytes that were spilled.
fn assert_one_result(graph: &Graph<'static>, options: &Options, rooms: &[usize]) -> u64 {
    let (expected, [plain, compressed]) = (cluster(graph, options).unwrap(), in_files(graph));
    let assert_same = |graph: &Graph, threads: usize, vectors: Vectors| {
        let options = &options.prepared(graph).unwrap().into_owned().threads(threads);
        let course = Course { start: options.initial.as_deref(), ..Course::default() };
        let found = setup::run(&Problem::new(graph, options), options, &(), vectors, &course).unwrap().0;
        assert!(found.labels() == expected.labels(), "{:?}, {threads} threads, {}", graph.budget(), vectors.name());
        assert_eq!(found.quality().to_bits(), expected.quality().to_bits());
    };
    Vectors::available().into_iter().for_each(|vectors| assert_same(&compressed, 1, vectors));
    for (&room, threads) in rooms.iter().zip([2, 1, 7].into_iter().cycle()) {
        for stored in [graph, &plain, &compressed] {
            assert_same(&cramped(stored, room), threads, Vectors::detect());
        }
    }
    assert!(graph.arcs() == 0 || (plain.bytes_read() > 0 && compressed.bytes_read() > 0));
    plain.bytes_spilled()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn on_small_graphs_cut_finely(
        graph in graphs(150),
        options in options(),
        room in 100..3000usize,
        variant in 0..6,
    ) {
        let options = match variant {
            0 => options.algorithm(Algorithm::Louvain),
            1 => options.max_size(7),
            2 => options.initial((0..graph.nodes() as u32).map(|node| node % 3).collect()),
            3 => options.iterations(Iterations::UntilStable),
            _ => options,
        };
        assert_one_result(&graph, &options, &[room, 0]);
    }

    #[test]
    fn under_the_other_objectives(case in cases(150), options in options(), room in 100..3000usize) {
        let (graph, options) = (case.graph(), options.objective(case.objective()));
        assert_one_result(&graph, &options, &[room, 0]);
        let labels: Vec<u32> = (0..graph.nodes() as u32).map(|node| node % 5).collect();
        let check = |graph: &Graph| analysis::check(graph, &labels, case.objective()).unwrap();
        for stored in in_files(&graph) {
            prop_assert_eq!(check(&cramped(&stored, room)), check(&graph));
        }
    }

    #[test]
    fn checks_and_overviews_are_the_same_too(graph in graphs(300), communities in 1..400usize, room in 0..3000usize) {
        let mut random = Stream::new(room as u64);
        let labels: Vec<u32> = (0..graph.nodes()).map(|_| random.below(communities) as u32).collect();
        let findings = |graph: &Graph| {
            (analysis::check(graph, &labels, Objective::Cpm(0.01)).unwrap(), analysis::overview(graph, &labels, 9).unwrap())
        };
        for stored in in_files(&graph) {
            prop_assert_eq!((stored.offsets(), stored.targets()), (graph.offsets(), graph.targets()));
            prop_assert_eq!((stored.weights(), stored.summary()), (graph.weights(), graph.summary()));
            prop_assert_eq!(findings(&stored), findings(&graph));
            prop_assert_eq!(findings(&cramped(&stored, room)), findings(&graph));
        }
    }
}

#[test]
fn with_hubs_and_giant_communities_when_every_level_spills() {
    let grain = Grain { parallel_from: 500, shared_from: 300, task: 256, ..Grain::default() };
    for (weighted, objective) in [(false, Objective::Modularity(1.0)), (true, Objective::Modularity(0.1))] {
        let graph = Model::rmat(11, 12, [0.57, 0.19, 0.19]).unwrap().weighted(weighted).build(&()).unwrap();
        assert!(graph.summary().max_degree > 600);
        let options = with_grain(grain, Options::new().objective(objective));
        assert!(assert_one_result(&graph, &options, &[4000, 40_000]) > 0);
    }
}

/// Its waves have members all over the file, so their rows are dealt out.
#[test]
fn without_locality_the_file_is_not_read_once_for_each_wave() {
    let graph = Model::lfr(6000, 12.0, 100, 20..=100, [2.0, 1.5], 0.1).unwrap().build(&()).unwrap();
    let plan = Plan { grain: Grain { task: 256, parallel_from: 0, ..Grain::default() }, ..Plan::paper() };
    let options = Options { plan, ..Options::new().iterations(Iterations::Count(1)) };
    let (size, plain) = (4 * graph.arcs() as u64, cramped(&in_files(&graph)[0], graph.arcs() / 10));
    assert!(cluster(&plain, &options).unwrap().labels() == cluster(&graph, &options).unwrap().labels());
    assert!(plain.bytes_spilled() >= size && plain.bytes_read() < 20 * size, "{}", plain.bytes_read() / size);
}

/// The hub's row has several chunks, with its self-loop in one of them, and its parts do not begin where those do.
#[test]
fn with_a_row_of_several_chunks_and_narrow_weights() {
    let spokes = (0..9500).map(|leaf| (5000, leaf));
    let edges: Vec<_> = spokes.chain((0..9500).map(|node| (node, (node * 7 + 1) % 9500))).collect();
    let options = with_grain(Grain { block: 900, task: 700, ..fine(2000, 2) }, Options::new());
    assert_one_result(&Graph::from_edges(9500, edges.clone()).unwrap(), &options, &[30_000]);
    let weighted = edges.into_iter().map(|(a, b)| (a, b, f64::from(1 + (a + b) % 5)));
    assert_one_result(&Graph::from_weighted_edges(9500, weighted).unwrap(), &options, &[30_000]);
}
