//! Every storage on every instruction set gives back the arcs that went in.

use super::*;
use crate::graph::{Graph, Weights};
use crate::runtime::{Arena, Budget, Stream, Team};
use crate::simd::{Vectors, fixed_point};

type Arcs = Vec<(u32, u64)>;

fn arcs<S: Sum>(row: Span<S>) -> Arcs {
    row.entries().map(|(target, weight)| (target, weight.into())).collect()
}

/// Node `n` has `70 - n` arcs or so, and every third node has a self-loop. A star follows.
fn graph(weight: impl Fn(u32) -> f64) -> Graph<'static> {
    let edges = (0..70).flat_map(|node| (node + u32::from(node % 3 != 0)..70 - node).map(move |to| (node, to)));
    let edges = edges.chain((72..1200).map(|leaf| (71, leaf)));
    Graph::from_weighted_edges(1201, edges.zip(0..).map(|((a, b), at)| (a, b, weight(at)))).unwrap()
}

fn assert_decodes<S: Sum>(input: InputRows<S>, graph: &Graph) {
    let scale = input.scale;
    let all = |node: u32| graph.neighbours(node).map(|(target, weight)| (target, fixed_point(weight, scale)));
    let expected = |node: u32| all(node).filter(|arc| arc.0 != node).collect::<Arcs>();
    for first in [0, 1, 71, 72] {
        let mut totals = vec![S::ONE; graph.nodes() - first as usize];
        input.weighted_degrees(first, &mut totals);
        for (node, total) in (first..).zip(totals) {
            assert_eq!(total.into(), all(node).map(|arc| arc.1 << u32::from(arc.0 == node)).sum::<u64>());
        }
    }
    let (rows, mut list): (&dyn Rows<S>, _) = (&*input.rows, List::default());
    rows.each_row(0..graph.nodes(), |node, row| {
        assert_eq!(arcs(row), expected(node));
        assert_eq!(arcs(rows.row(node, &mut list)), expected(node));
    });

    let (nodes, mut ends) = ([69, NO_NODE, 68, 3, 71, 2], [0; 9]);
    let mut decode = |limits| {
        list.clear();
        let taken = rows.decode(&nodes, limits, &mut list, &mut ends);
        ends[..taken].to_vec()
    };
    assert_eq!(decode(Limits { arcs: 2, ..Limits::NONE }), [1, 1, 3]);
    assert_eq!(decode(Limits { degree: 100, ..Limits::NONE }), [1, 1, 3, 3 + expected(3).len() as u32]);
}

#[test]
fn the_input_comes_back_with_weights_of_every_magnitude() {
    let double = graph(|at| libm::ldexp(0.5 + Stream::new(at.into()).unit(), -(at as i32 % 70)));
    let singles: Vec<f32> = double.weights().into_iter().map(|weight| weight as f32).collect();
    let single = Graph::from_csr(double.offsets(), double.targets(), Weights::F32(&singles)).unwrap();
    for graph in [&graph(|_| 0.25), &single, &double] {
        for (vectors, narrow) in Vectors::available().into_iter().flat_map(|each| [(each, false), (each, true)]) {
            match Input::of(graph.in_memory(), narrow, vectors) {
                Input::Narrow(rows) => assert_decodes(rows, graph),
                Input::Wide(rows) => assert_decodes(rows, graph),
            }
        }
    }
}

/// Rows of 0 to 39 entries, some at and just above the `most` that a word holds with 1,000 nodes.
fn assert_coarse_rows_come_back<S: Sum>(most: u64) {
    let weight = |node: u32, at: u32| [1, 7, most, 1, most + 1, 2, 2, 3 * most + 5][(at % (1 + node % 8)) as usize];
    let row = |node: u32| (0..node).map(move |at| (999 - 20 * at, weight(node, at)));
    let (keys, sums): (Vec<u32>, Vec<S>) = (0..40).flat_map(row).map(|(key, sum)| (key, S::cut(sum))).unzip();
    let degrees: Vec<u32> = (0..1000).map(|node| if node < 40 { node } else { 0 }).collect();
    let bounds = (keys.len(), sums.iter().map(|&sum| sum.into()).sum());
    let fill = |writer: &CoarseWriter<S>| {
        writer.add(0, &degrees, Span::new(&keys, &sums));
        Ok(())
    };
    let (budget, traffic) = (&Budget::default(), &Default::default());
    // In place, in order in memory, and on disk.
    let spills = [None, Some(18_000), Some(0)].map(|room| room.map(|room| Spill { room, budget, traffic }));
    for (vectors, spill) in Vectors::available().into_iter().flat_map(|each| spills.map(|spill| (each, spill))) {
        let rows =
            Team::run(1, Arena::default(), |team| build_coarse(team, vectors, 1000, bounds, spill, fill)).unwrap();
        assert_eq!(rows.shelved().is_some(), spill.is_some_and(|spill| spill.room == 0));
        assert!(rows.arcs() > keys.len());
        rows.each_row(0..40, |node, found| {
            let found = arcs(found);
            let joined = found.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|arc| arc.1).sum()));
            assert!(row(node).eq(joined), "{node}, {}", vectors.name());
        });
    }
}

#[test]
fn a_coarse_weight_that_does_not_fit_its_word_is_kept_whole() {
    assert_coarse_rows_come_back::<u32>(1 << 22);
    assert_coarse_rows_come_back::<u64>(1 << 54);
}
