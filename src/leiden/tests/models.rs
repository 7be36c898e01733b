//! The guarantees with direction, sides, signs and layers, and under Surprise. The formulas are spelled out here on dense
//! matrices, and share nothing with the library.

use super::brute_force::Oracle;
use super::{options, seeded};
use crate::analysis::{check, quality};
use crate::leiden::iterations::Course;
use crate::leiden::setup::{self, Problem};
use crate::simd::Vectors;
use crate::{Algorithm, Graph, Iterations, Objective, Options, Stopped, cluster, split_above};
use proptest::prelude::*;

const LAYER_WEIGHTS: [f64; 4] = [1.0, 0.5, 3.0, 0.0];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Model {
    Directed,
    Barber,
    SignedModularity,
    SignedCpm,
    Layers,
    Surprise,
}

type Matrix = Vec<Vec<f64>>;

#[derive(Clone, Debug)]
pub(super) struct Case {
    model: Model,
    nodes: usize,
    resolution: f64,
    /// The ends, the weight, and a number below 4 that gives the sign or the layer.
    edges: Vec<(u32, u32, f64, usize)>,
}

pub(super) fn cases(most_nodes: usize) -> impl Strategy<Value = Case> {
    use Model::*;
    let models =
        prop::sample::select(vec![Directed, Barber, SignedModularity, SignedModularity, SignedCpm, Layers, Surprise]);
    let resolutions = prop_oneof![prop::sample::select(vec![0.0, 0.1, 0.5, 1.0]), 0.0..2.0];
    (models, 1..=most_nodes, resolutions, 0..3).prop_flat_map(|(model, nodes, resolution, kind)| {
        let weights = [Just(1.0).boxed(), prop::sample::select(vec![1.0, 2.0, 7.0]).boxed(), (0.01..3.0).boxed()];
        let edge = (0..nodes as u32, 0..nodes as u32, weights[kind as usize].clone(), 0..4usize);
        prop::collection::vec(edge, 0..=3 * nodes).prop_map(move |mut edges| {
            if model == Barber {
                edges.retain(|edge| edge.0 % 2 != edge.1 % 2);
            } else if model == Surprise {
                // With self-loops it leaps where the first two nodes meet.
                edges.retain(|edge| edge.0 != edge.1);
            }
            if model != Directed {
                edges.iter_mut().for_each(|edge| (edge.0, edge.1) = (edge.0.min(edge.1), edge.0.max(edge.1)));
            }
            Case { model, nodes, resolution, edges }
        })
    })
}

/// `γ k k / 2m` for a symmetric matrix whose diagonal has each self-loop twice.
fn expected(matrix: &Matrix, resolution: f64, u: usize, v: usize) -> f64 {
    let degree = |node: usize| matrix[node].iter().sum::<f64>();
    resolution * degree(u) * degree(v) / (0..matrix.len()).map(degree).sum::<f64>().max(1e-300)
}

impl Case {
    pub fn objective(&self) -> Objective {
        match self.model {
            Model::Barber => Objective::Barber(self.resolution),
            Model::SignedCpm => Objective::Cpm(self.resolution),
            Model::Surprise => Objective::Surprise,
            _ => Objective::Modularity(self.resolution),
        }
    }

    fn is_signed(&self) -> bool {
        matches!(self.model, Model::SignedModularity | Model::SignedCpm)
    }

    fn listed(&self, layer: Option<usize>) -> impl Iterator<Item = (u32, u32, f64)> {
        let edges = self.edges.iter().filter(move |edge| layer.is_none_or(|layer| layer == edge.3));
        edges.map(|&(u, v, weight, tag)| (u, v, if self.is_signed() && tag % 2 == 1 { -weight } else { weight }))
    }

    pub fn graph(&self) -> Graph<'static> {
        let plain = |layer| Graph::from_weighted_edges(self.nodes, self.listed(layer));
        match self.model {
            Model::Directed => Graph::from_arcs(self.nodes, self.listed(None)),
            Model::Barber | Model::Surprise => plain(None),
            Model::SignedModularity | Model::SignedCpm => Graph::from_signed_edges(self.nodes, self.listed(None)),
            Model::Layers => {
                let graphs = [0, 1, 2, 3].map(|layer| plain(Some(layer)).unwrap());
                Graph::from_layers(&[0, 1, 2, 3].map(|at| (["d", "b", "c", "a"][at], &graphs[at], LAYER_WEIGHTS[at])))
            }
        }
        .unwrap()
    }

    fn arcs(&self, layer: Option<usize>) -> Matrix {
        let mut arcs = vec![vec![0.0; self.nodes]; self.nodes];
        for (u, v, weight) in self.listed(layer) {
            let (u, v) = if self.model == Model::Barber && u % 2 == 1 { (v, u) } else { (u, v) };
            arcs[u as usize][v as usize] += weight;
        }
        arcs
    }

    fn tabulate(&self, entry: impl Fn(usize, usize) -> f64) -> Matrix {
        (0..self.nodes).map(|u| (0..self.nodes).map(|v| entry(u, v)).collect()).collect()
    }

    fn weights(&self, layer: Option<usize>) -> Matrix {
        let arcs = self.arcs(layer);
        self.tabulate(|u, v| arcs[u][v] + arcs[v][u])
    }

    /// The weight of each pair, and what is expected of it. Under Surprise, that is at the tangent of the `labels`.
    fn pairs(&self, labels: &[u32]) -> (Matrix, Matrix) {
        let (weights, resolution) = (self.weights(None), self.resolution);
        let expected = match self.model {
            Model::Directed | Model::Barber => {
                let arcs = self.arcs(None);
                let (out, into) =
                    (|u: usize| arcs[u].iter().sum::<f64>(), |v: usize| arcs.iter().map(|row| row[v]).sum::<f64>());
                let total = (0..self.nodes).map(out).sum::<f64>().max(1e-300);
                self.tabulate(|u, v| resolution * (out(u) * into(v) + into(u) * out(v)) / total)
            }
            Model::SignedModularity => {
                let [positive, negative] =
                    [1.0, -1.0].map(|sign: f64| self.tabulate(|u, v| (sign * weights[u][v]).max(0.0)));
                self.tabulate(|u, v| expected(&positive, resolution, u, v) - expected(&negative, resolution, u, v))
            }
            Model::SignedCpm => self.tabulate(|u, v| if u == v { 0.0 } else { resolution }),
            Model::Layers => {
                let layers = [0, 1, 2, 3].map(|layer| self.weights(Some(layer)));
                let sum = |entry: &dyn Fn(&Matrix) -> f64| {
                    layers.iter().zip(LAYER_WEIGHTS).map(|(layer, factor)| factor * entry(layer)).sum()
                };
                let expected = self.tabulate(|u, v| sum(&|layer| expected(layer, resolution, u, v)));
                return (self.tabulate(|u, v| sum(&|layer| layer[u][v])), expected);
            }
            Model::Surprise => {
                let (total, pairs, q, s) = self.shares(labels);
                let tangent = total / pairs * (q / s - (1.0 - q) / (1.0 - s)) / (q * (1.0 - s) / (s * (1.0 - q))).ln();
                // Without a tangent, any resolution up to the density keeps the same communities whole.
                self.tabulate(|_, _| if tangent.is_finite() && q > s { tangent } else { f64::NAN })
            }
        };
        (weights, expected)
    }

    /// The weight, the pairs, and the shares of the two that are inside communities.
    fn shares(&self, labels: &[u32]) -> (f64, f64, f64, f64) {
        let weight = |is_counted: &dyn Fn(u32, u32) -> bool| {
            self.listed(None).filter(|edge| is_counted(edge.0, edge.1)).map(|edge| edge.2).sum::<f64>()
        };
        let (total, pairs) = (weight(&|_, _| true), (self.nodes * (self.nodes - 1) / 2) as f64);
        let inside =
            (0..self.nodes).map(|u| labels[..u].iter().filter(|&&label| label == labels[u]).count()).sum::<usize>();
        (total, pairs, weight(&|u, v| labels[u as usize] == labels[v as usize]) / total, inside as f64 / pairs)
    }

    fn quality(&self, labels: &[u32]) -> f64 {
        if self.model == Model::Surprise {
            let (total, _, q, s) = self.shares(labels);
            let term = |a: f64, b: f64| if a > 0.0 && b > 0.0 { a * (a / b).ln() } else { 0.0 };
            return total * (term(q, s) + term(1.0 - q, 1.0 - s)) * if q < s { -1.0 } else { 1.0 };
        }
        let (weights, expected) = self.pairs(labels);
        let inside = self.tabulate(|u, v| if labels[u] == labels[v] { weights[u][v] - expected[u][v] } else { 0.0 });
        let total = weights.concat().iter().map(|weight| weight.abs()).sum::<f64>().max(1e-300);
        inside.concat().iter().sum::<f64>() / if self.model == Model::SignedCpm { 2.0 } else { total }
    }

    /// `None` under Surprise where it has no tangent.
    fn oracle(&self, labels: &[u32]) -> Option<Oracle> {
        let (weights, expected) = self.pairs(labels);
        let pair = |u: usize, v: usize| (weights[u][v] - expected[u][v], weights[u][v] > 0.0);
        (!expected[0][0].is_nan()).then(|| Oracle::of_pairs(labels, |u, v| pair(u as usize, v as usize)))
    }

    fn attracts(&self) -> bool {
        self.model == Model::SignedModularity
            && self.resolution > 0.0
            && self.weights(None).concat().iter().any(|&weight| weight < 0.0)
    }
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn every_iteration_is_separated_and_connected_and_no_worse(
        case in cases(9),
        options in options(),
        start in prop::option::of(prop::collection::vec(0..3u32, 9)),
    ) {
        let (graph, mut options) = (case.graph(), options.objective(case.objective()));
        options.initial = start.map(|labels| labels[..case.nodes].to_vec());
        let start = options.initial.clone().unwrap_or_else(|| (0..case.nodes as u32).collect());
        // Connecting the communities of a start may cost signed modularity.
        let is_bound = case.attracts() && !case.oracle(&start).unwrap().are_linked();
        let mut before = if is_bound { f64::MIN } else { case.quality(&start) };
        for count in 1..=3 {
            let partition = cluster(&graph, &options.clone().iterations(Iterations::Count(count)))?;
            if let Some(oracle) = case.oracle(partition.labels()) {
                prop_assert!(oracle.is_separated() && oracle.are_linked());
                prop_assert!(case.attracts() || case.model == Model::Surprise || oracle.is_connected());
            }
            prop_assert_eq!(check(&graph, partition.labels(), case.objective())?.disconnected, 0);
            prop_assert!((partition.quality() - case.quality(partition.labels())).abs() < 1e-9);
            prop_assert!(partition.quality() >= before - 1e-9);
            before = partition.quality();
        }
    }

    #[test]
    fn a_stable_iteration_is_node_optimal(case in cases(9), options in options()) {
        let partition = cluster(&case.graph(), &options.objective(case.objective()).iterations(Iterations::UntilStable))?;
        prop_assert_eq!(partition.stopped(), Stopped::Stable);
        match case.oracle(partition.labels()) {
            Some(oracle) if case.attracts() => prop_assert!(oracle.are_free_nodes_optimal()),
            Some(oracle) => prop_assert!(oracle.is_node_optimal() && oracle.is_subpartition_dense()),
            None => {}
        }
    }

    #[test]
    fn check_agrees_with_brute_force(case in cases(7), labels in prop::collection::vec(0..3u32, 7)) {
        let (graph, labels) = (case.graph(), &labels[..case.nodes]);
        let found = check(&graph, labels, case.objective())?;
        // The sides of two components are not known relative to each other.
        prop_assume!(case.model != Model::Barber || found.disconnected == 0);
        prop_assert!((found.quality - case.quality(labels)).abs() < 1e-9);
        prop_assert!((found.quality - quality(&graph, labels, case.objective())?).abs() < 1e-9);
        prop_assert!((found.modularity - quality(&graph, labels, Objective::default())?).abs() < 1e-9);
        if let Some(oracle) = case.oracle(labels) {
            prop_assert_eq!(found.mergeable_pairs == 0, oracle.is_separated());
            prop_assert_eq!(found.disconnected == 0, oracle.are_linked());
            if !case.attracts() {
                prop_assert_eq!(found.movable_nodes == 0, oracle.is_node_optimal());
            } else if found.disconnected == 0 {
                prop_assert_eq!(found.movable_nodes == 0, oracle.are_free_nodes_optimal());
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn larger_graphs_pass_the_independent_check(case in cases(150), options in options()) {
        let (graph, options) = (case.graph(), options.objective(case.objective()));
        let run = |iterations| check(&graph, cluster(&graph, &options.clone().iterations(iterations))?.labels(), case.objective());
        let (first, last) = (run(Iterations::Count(1))?, run(Iterations::UntilStable)?);
        prop_assert_eq!((first.disconnected, first.mergeable_pairs), (0, 0));
        prop_assert_eq!((last.disconnected, last.mergeable_pairs, last.movable_nodes), (0, 0, 0));
        prop_assert!(last.quality >= first.quality - 1e-9);
    }

    #[test]
    fn labels_are_the_same_on_any_threads_and_vectors(case in cases(150), options in options()) {
        let graph = case.graph();
        let options = options.objective(case.objective()).prepared(&graph)?.into_owned();
        let run = |threads: usize, vectors: Vectors| {
            let options = options.clone().threads(threads);
            setup::run(&Problem::new(&graph, &options), &options, &(), vectors, &Course::default()).unwrap().0
        };
        let first = run(1, Vectors::detect());
        for (vectors, threads) in Vectors::available().into_iter().zip([2, 7, 3, 1]) {
            let other = run(threads, vectors);
            prop_assert_eq!((other.labels(), other.quality()), (first.labels(), first.quality()));
        }
    }

    #[test]
    fn steering_keeps_its_promises_and_reports_the_true_quality(case in cases(24), options in options(), way in 0..6) {
        let (graph, plain) = (case.graph(), options.objective(case.objective()));
        let fixed: Vec<_> = (0..case.nodes).map(|node| (node % 5 == 0).then_some(node as u32 % 2)).collect();
        let partition = match way {
            0 => cluster(&graph, &plain.clone().trials(4))?,
            1 => cluster(&graph, &plain.clone().max_size(3))?,
            2 => cluster(&graph, &plain.clone().min_size(3))?,
            3 => cluster(&graph, &plain.clone().fixed(fixed.clone()))?,
            4 => cluster(&graph, &plain.clone().algorithm(Algorithm::Louvain))?,
            _ => split_above(&graph, &plain, 3, &())?.partition,
        };
        let (labels, found) = (partition.labels(), check(&graph, partition.labels(), case.objective())?);
        prop_assert!((partition.quality() - found.quality).abs() < 1e-9);
        prop_assert!((case.model == Model::Barber && found.disconnected > 0) || (found.quality - case.quality(labels)).abs() < 1e-9);
        prop_assert!(found.disconnected == 0 || way == 3 || way == 4);
        match way {
            0 => prop_assert!(partition.quality() >= cluster(&graph, &plain)?.quality() - 1e-9),
            1 => prop_assert!(partition.sizes()[0] <= 3),
            2 => for node in (0..case.nodes as u32).filter(|&node| partition.sizes()[labels[node as usize] as usize] < 3) {
                prop_assert!(graph.neighbours(node).all(|(other, _)| labels[other as usize] == labels[node as usize]));
            },
            3 => for (u, v) in (0..case.nodes).step_by(5).flat_map(|u| (0..u).step_by(5).map(move |v| (u, v))) {
                prop_assert_eq!(labels[u] == labels[v], fixed[u] == fixed[v]);
            },
            _ => {}
        }
    }
}

#[test]
fn direction_sides_signs_and_layers_each_change_the_result() {
    let labels =
        |graph: &Graph, objective| cluster(graph, &Options::new().objective(objective)).unwrap().labels().to_vec();
    let modularity = Objective::default();
    // Two triangles whose bridge is as heavy as an edge, but hostile.
    let triangles = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)].map(|(u, v)| (u, v, 1.0));
    let signed = Graph::from_signed_edges(6, triangles.into_iter().chain([(2, 3, 1.0), (1, 4, -2.0)])).unwrap();
    assert_eq!(labels(&signed, Objective::Cpm(0.0)), [0, 0, 0, 1, 1, 1]);
    assert_eq!(labels(&signed.undirected(), Objective::Cpm(0.0)), [0; 6]);

    let [first, second] = [[(0, 1), (2, 3)], [(0, 2), (1, 3)]].map(|edges| Graph::from_edges(4, edges).unwrap());
    let layered = |weight: f64| Graph::from_layers(&[("first", &first, 1.0), ("second", &second, weight)]).unwrap();
    assert_eq!(labels(&layered(0.5), modularity), [0, 0, 1, 1]);
    assert_eq!(labels(&layered(2.0), modularity), [0, 1, 0, 1]);

    // A star's arcs are all as expected, so no leaf gains by it.
    let star = Graph::from_arcs(4, (1..4).map(|leaf| (0, leaf, 1.0))).unwrap();
    assert_eq!(labels(&star, Objective::Modularity(1.5)), [0, 1, 2, 3]);
    assert_eq!(labels(&star.undirected(), Objective::Barber(1.5)), [0, 1, 2, 3]);
    assert_ne!(labels(&star.undirected(), Objective::Modularity(1.5)), [0, 1, 2, 3]);
}
