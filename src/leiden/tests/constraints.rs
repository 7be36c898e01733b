//! The options that steer a run, alone and together, with the parallel paths forced on too.

use super::brute_force::Oracle;
use super::{graphs, options, seeded};
use crate::analysis::{check_weighted, compare};
use crate::{Error, Graph, Iterations, Objective, Options, cluster, split_above};
use proptest::option::weighted;
use proptest::prelude::*;

const NODES: usize = 40;

/// A graph, and options in which each kind of steering is on or off.
fn steered() -> impl Strategy<Value = (Graph<'static>, Options)> {
    let lists = (
        weighted(0.4, prop::collection::vec(0..4u32, NODES)),
        weighted(0.4, prop::collection::vec(weighted(0.15, 0..3u32), NODES)),
        weighted(0.4, prop::collection::vec(prop_oneof![Just(0.0), 0.1..3.0], NODES)),
    );
    let numbers = (weighted(0.4, 1..12usize), weighted(0.3, 2..5usize), weighted(0.2, 2..5usize), any::<bool>());
    (graphs(NODES as u32), options(), lists, numbers).prop_map(
        |(graph, options, (initial, fixed, weights), (max_size, min_size, trials, levels))| {
            let nodes = graph.nodes();
            let options = Options {
                initial: initial.map(|labels| labels[..nodes].into()),
                fixed: fixed.map(|labels| labels[..nodes].into()),
                node_weights: weights
                    .filter(|_| matches!(options.objective, Objective::Cpm(_)))
                    .map(|weights| weights[..nodes].into()),
                max_size,
                min_size: min_size.unwrap_or(1).min(max_size.unwrap_or(usize::MAX)),
                trials: trials.unwrap_or(1),
                levels,
                ..options
            };
            (graph, options)
        },
    )
}

fn nests(finer: &[u32], coarser: &[u32]) -> bool {
    (0..finer.len()).all(|a| (0..a).all(|b| finer[a] != finer[b] || coarser[a] == coarser[b]))
}

proptest! {
    #![proptest_config(seeded(1200))]

    #[test]
    fn every_constraint_holds_in_any_combination((graph, options) in steered(), until_stable: bool) {
        let options = if until_stable { options.iterations(Iterations::UntilStable) } else { options };
        let fixed = options.fixed.clone().unwrap_or_else(|| vec![None; graph.nodes()]);
        let partition = match cluster(&graph, &options) {
            Err(Error::Options(_)) => {
                prop_assert!((0..3).any(|label| Some(fixed.iter().filter(|&&own| own == Some(label)).count()) > options.max_size));
                return Ok(());
            }
            partition => partition?,
        };
        let (labels, sizes, most) = (partition.labels(), partition.sizes(), options.max_size.unwrap_or(usize::MAX));
        let found = check_weighted(&graph, labels, options.objective, options.node_weights.as_deref().unwrap_or_default())?;
        prop_assert!((found.quality - partition.quality()).abs() < 1e-8);
        prop_assert!(cluster(&graph, &options.clone().threads(3))?.labels() == labels);
        prop_assert!(sizes.iter().all(|&size| size as usize <= most));

        let pinned = || (0..graph.nodes()).filter(|&node| fixed[node].is_some());
        prop_assert!(pinned().all(|a| pinned().all(|b| (fixed[a] == fixed[b]) == (labels[a] == labels[b]))));
        let has_pin = |label: u32| pinned().any(|node| labels[node] == label);
        for (node, own) in (0..).zip(labels.iter().copied()).filter(|&(_, own)| (sizes[own as usize] as usize) < options.min_size) {
            let is_barred = |other: u32| (sizes[own as usize] + sizes[other as usize]) as usize > most || (has_pin(own) && has_pin(other));
            prop_assert!(graph.neighbours(node).map(|edge| labels[edge.0 as usize]).all(|other| other == own || is_barred(other)));
        }

        prop_assert!(found.disconnected <= (0..sizes.len() as u32).filter(|&label| has_pin(label)).count());
        if options.fixed.is_none() && options.max_size.is_none() && options.min_size == 1 {
            prop_assert_eq!(found.mergeable_pairs, 0);
            prop_assert!(!until_stable || found.movable_nodes == 0);
        }
        let chain: Vec<&[u32]> = partition.levels().iter().map(Vec::as_slice).chain([labels]).collect();
        prop_assert!(chain.windows(2).all(|pair| nests(pair[0], pair[1])) && (options.levels || chain.len() == 1));
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_size_limit_keeps_communities_gamma_connected(graph in graphs(9), options in options(), most in 1..6usize) {
        prop_assert!(Oracle::new(&graph, options.objective, cluster(&graph, &options.clone().max_size(most))?.labels()).is_connected());
    }

    #[test]
    fn trials_are_never_worse_than_the_best_single_run(graph in graphs(60), options in options()) {
        let together = cluster(&graph, &options.clone().trials(4))?.quality();
        for trial in 0..4 {
            prop_assert!(together >= cluster(&graph, &options.clone().seed(options.seed.wrapping_add(trial)))?.quality() - 1e-9);
        }
    }

    #[test]
    fn splitting_makes_a_tree_of_connected_communities((graph, options) in steered(), most in 1..8usize) {
        let options = Options { fixed: None, min_size: 1, levels: false, ..options };
        let tree = split_above(&graph, &options, most, &())?;
        let leaves = tree.partition.labels();
        prop_assert_eq!(check_weighted(&graph, leaves, Objective::default(), &[])?.disconnected, 0);
        prop_assert!(split_above(&graph, &options.clone().threads(3), most, &())?.partition.labels() == leaves);
        let ancestors = |leaf: u32| std::iter::successors(Some(leaf), |&community| tree.parents[community as usize]);
        let roots: Vec<u32> = leaves.iter().filter_map(|&leaf| ancestors(leaf).last()).collect();
        prop_assert_eq!(compare(&roots, cluster(&graph, &options)?.labels())?.vi, 0.0);
        prop_assert!(leaves.iter().all(|&leaf| ancestors(leaf).count() == tree.depths[leaf as usize] as usize + 1));
        for split in tree.partition.communities() as u32..tree.parents.len() as u32 {
            prop_assert!(leaves.iter().filter(|&&leaf| ancestors(leaf).any(|above| above == split)).count() > most);
        }
    }
}
