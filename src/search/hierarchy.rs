//! The top-down hierarchy: large communities are clustered again.

use super::cluster_with;
use super::numbering::canonical;
use crate::error::require;
use crate::graph::derive::{inner_graph, most_bytes};
use crate::leiden::Problem;
use crate::model::NullModel;
use crate::score::degrees;
use crate::{Graph, Monitor, Objective, Options, Partition, Result};

/// A tree of communities. The final ones are numbered first, largest first; those that were split follow.
#[derive(Debug)]
#[non_exhaustive]
pub struct Hierarchy {
    /// The final communities, with their quality on the whole graph.
    pub partition: Partition,
    /// For each community, the one that it was split from.
    pub parents: Vec<Option<u32>>,
    /// For each community, the number of its ancestors.
    pub depths: Vec<u32>,
}

/// Clusters, and then clusters each community of more than `most` nodes again as a graph of its
/// own, until none is left that can be split. All communities of one depth are worked on together.
///
/// The same objective would keep such a community whole, so the splits maximise the modularity of
/// the subgraph: at the given resolution, or at 1 if the objective is CPM or Surprise.
pub fn split_above(graph: &Graph, options: &Options, most: usize, monitor: &dyn Monitor) -> Result<Hierarchy> {
    require(most > 0, "the size to split above must be 1 or more")?;
    require(
        options.fixed.is_none() && options.min_size <= 1,
        "splitting would undo fixed communities and a smallest size; choose one",
    )?;
    require(!options.levels, "the levels are bottom-up and splitting is top-down; choose one hierarchy")?;
    graph.hold(&options.budget_for(graph), "--split-above", most_bytes(graph))?;
    let started = std::time::Instant::now();
    options.validate_for(graph)?;
    let options = Options { keeps_partial: false, ..options.prepared(graph)?.into_owned() };
    let top = cluster_with(graph, &options, monitor)?;
    let modularity = if options.objective.sizes_are_degrees() { options.objective } else { Objective::default() };
    options.on_pool(|| {
        let (mut labels, mut parents) = (top.labels.to_vec(), vec![None; top.communities()]);
        let mut is_open: Vec<bool> = top.sizes.iter().map(|&size| size as usize > most).collect();
        while is_open.contains(&true) {
            let inner = inner_graph(graph, &labels, |label| is_open[label as usize])?;
            // With these node weights, CPM is each subgraph's own modularity.
            let (mut weights, mut volumes) = (degrees(&inner)?, vec![0.0; parents.len()]);
            labels.iter().zip(&weights).for_each(|(&label, degree)| volumes[label as usize] += degree);
            weights
                .iter_mut()
                .zip(&labels)
                .filter(|(weight, _)| **weight > 0.0)
                .for_each(|(weight, &label)| *weight /= volumes[label as usize].sqrt());
            let null = NullModel::of_communities(graph, modularity, &inner, &labels)?.map(std::sync::Arc::new);
            let within = Options { null, initial: None, checkpoint: None, max_size: None, ..options.clone() }
                .objective(Objective::Cpm(modularity.resolution()))
                .node_weights(weights);
            let parts = cluster_with(&inner, &within, monitor)?;

            let (sizes, mut children) = (sizes_of(&labels, parents.len()), vec![None; parts.communities()]);
            let was_open = std::mem::replace(&mut is_open, vec![false; parents.len()]);
            for (label, &part) in labels.iter_mut().zip(parts.labels()) {
                let size = parts.sizes[part as usize];
                if was_open[*label as usize] && size < sizes[*label as usize] {
                    *label = *children[part as usize].get_or_insert_with(|| {
                        parents.push(Some(*label));
                        is_open.push(size as usize > most);
                        parents.len() as u32 - 1
                    });
                }
            }
        }

        let (leaves, sizes) = canonical(&labels);
        let (mut numbers, mut next) = (vec![None; parents.len()], sizes.len() as u32..);
        labels.iter().zip(&leaves).for_each(|(&label, &leaf)| numbers[label as usize] = Some(leaf));
        let numbers: Vec<u32> = numbers.into_iter().filter_map(|number| number.or_else(|| next.next())).collect();
        let (mut renumbered, mut depths) = (vec![None; parents.len()], vec![0; parents.len()]);
        // A parent comes before its children.
        for (&own, parent) in numbers.iter().zip(parents) {
            renumbered[own as usize] = parent.map(|parent| numbers[parent as usize]);
            depths[own as usize] = renumbered[own as usize].map_or(0, |parent| depths[parent as usize] + 1);
        }
        let quality =
            crate::score::weighted_quality(graph, &leaves, options.objective, Problem::new(graph, &options).sizes())?;
        let timings = crate::Timings { total: started.elapsed(), ..top.timings };
        Ok(Hierarchy {
            partition: Partition { labels: leaves.into(), sizes: sizes.into(), quality, timings, ..top },
            parents: renumbered,
            depths,
        })
    })
}

fn sizes_of(labels: &[u32], communities: usize) -> Vec<u32> {
    let mut sizes = vec![0; communities];
    labels.iter().for_each(|&label| sizes[label as usize] += 1);
    sizes
}
