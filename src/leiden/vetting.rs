//! A vector path is compared with the portable one before its first use. Users' processors run paths that
//! the one that built and tested the program may lack.

use super::iterations::Course;
use super::setup::{self, Problem};
use crate::plan::{Grain, Plan, Rule, Rules};
use crate::runtime::Stream;
use crate::simd::{Portable, Vectors};
use crate::{Graph, Iterations, Options, Weights};
use std::sync::LazyLock;

const NODES: usize = 64;

/// The best instruction set that gives the portable labels.
pub(super) fn vectors() -> Vectors {
    static VETTED: LazyLock<Vectors> = LazyLock::new(|| {
        let (best, portable) = (Vectors::detect(), Vectors::Portable(Portable));
        if labels(best) == labels(portable) { best } else { portable }
    });
    *VETTED
}

/// Those of a small graph with short and long rows, without weights and with. It takes the parallel path.
pub(super) fn labels(vectors: Vectors) -> Vec<Vec<u32>> {
    let (mut offsets, mut targets, mut weights) = (vec![0], Vec::new(), Vec::new());
    for node in 0..NODES {
        for other in 0..NODES {
            let mut random = Stream::new((node.min(other) * NODES + node.max(other)) as u64);
            if random.below(2 + node.min(other)) < 2 {
                targets.push(other as u32);
                weights.push(0.5 + random.unit());
            }
        }
        offsets.push(targets.len() as u64);
    }
    let plan = Plan {
        grain: Grain { parallel_from: 0, block_nodes: NODES, ..Grain::default() },
        rules: Rules::chosen().without(Rule::Restarts),
    };
    let options = Options { plan, ..Options::new().threads(1).iterations(Iterations::Count(1)) };
    let cluster = |weights: Weights| {
        let graph = Graph::from_csr(&offsets, &targets, weights)?;
        setup::run(&Problem::new(&graph, &options), &options, &(), vectors, &Course::default())
    };
    [Weights::None, Weights::F64(&weights)].into_iter().flat_map(cluster).map(|run| run.0.labels.to_vec()).collect()
}
