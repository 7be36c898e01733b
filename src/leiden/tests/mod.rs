//! Tests that need the engine's insides: a grain fine enough for tiny graphs to take every parallel
//! path, and a choice of instruction set.

mod brute_force;
mod constraints;
mod determinism;
mod guarantees;
mod models;
mod phases;
mod storage;

use crate::plan::{Grain, Plan};
use crate::{Graph, Objective, Options};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Blocks of a node or two that move at the same time, hubs and giants from `shared_from` arcs, and a
/// return to the first coarse level.
fn fine(shared_from: usize, sub_rounds: usize) -> Grain {
    let tiny = Grain {
        parallel_from: 0,
        block: 6,
        least_block: 3,
        task: 2,
        return_shrink: 1,
        trial_shrink: 1,
        ..Grain::default()
    };
    Grain { sub_rounds, shared_from, ..tiny }
}

/// The default, which is sequential on small graphs, or the parallel paths forced on.
fn grains() -> impl Strategy<Value = Grain> {
    let coarse_blocks = Grain { block: 64, least_block: 64, task: 64, ..fine(1000, 2) };
    prop_oneof![
        Just(Grain::default()),
        Just(coarse_blocks),
        (prop::sample::select(vec![2, 6, 1000]), 1..4usize)
            .prop_map(|(shared_from, sub_rounds)| fine(shared_from, sub_rounds)),
    ]
}

fn with_grain(grain: Grain, options: Options) -> Options {
    Options { plan: Plan { grain, ..options.plan }, ..options }
}

pub(crate) fn graphs(most_nodes: u32) -> impl Strategy<Value = Graph<'static>> {
    (1..=most_nodes, 0..3).prop_flat_map(|(nodes, kind)| {
        let weights =
            if kind == 1 { prop::sample::select(vec![0.1, 0.2, 0.3, 1.0]).boxed() } else { (0.01..3.0).boxed() };
        prop::collection::vec((0..nodes, 0..nodes, weights), 0..=3 * nodes as usize).prop_map(move |edges| match kind {
            0 => Graph::from_edges(nodes as usize, edges.iter().map(|edge| (edge.0, edge.1))).unwrap(),
            _ => Graph::from_weighted_edges(nodes as usize, edges).unwrap(),
        })
    })
}

fn objectives() -> impl Strategy<Value = Objective> {
    let resolutions = || prop_oneof![prop::sample::select(vec![0.0, 0.1, 0.5, 1.0]), 0.0..2.0];
    prop_oneof![resolutions().prop_map(Objective::Modularity), resolutions().prop_map(Objective::Cpm)]
}

/// Leiden, and now and then Leiden-Locale.
fn algorithms() -> impl Strategy<Value = Options> {
    (options(), prop::option::weighted(0.3, 1..9usize)).prop_map(|(options, cardinality)| match cardinality {
        Some(cardinality) => options.algorithm(crate::Algorithm::Locale).cardinality(cardinality),
        None => options,
    })
}

pub(crate) fn options() -> impl Strategy<Value = Options> {
    let plans = prop::sample::select(vec![Plan::tuned(), Plan::tuned(), Plan::paper()]);
    (objectives(), plans, grains(), any::<u64>(), prop::sample::select(vec![0.01, 1.0])).prop_map(
        |(objective, plan, grain, seed, theta)| Options {
            plan: Plan { grain, ..plan },
            ..Options::new().objective(objective).seed(seed).theta(theta).threads(1)
        },
    )
}
