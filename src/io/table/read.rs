//! Reading partitions that any tool wrote, and other tables of values by node.

use super::labels::{Codes, require_all};
use super::rows::visit_rows;
use super::{Key, NONE, NodeLabels, Value};
use crate::io::text::{Decimals, parse_weight};
use crate::runtime::atomic;
use crate::{Graph, Result};
use std::path::Path;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

#[cold]
fn not_found(graph: &Graph, key: Key) -> String {
    let id = match key {
        Key::Position(_) => return format!("there are more values than the graph's {} nodes", graph.nodes()),
        Key::Natural(id) => &id.to_string(),
        Key::Text(id) => id,
    };
    format!("node {id:?} is not in the graph; use the table with the graph that it was made for")
}

pub(super) fn listed_twice(id: impl ToString, what: &str) -> String {
    format!("node {:?} is listed with two {what}; keep one row for each node", id.to_string())
}

/// Reads a table of node ids and labels: TSV, CSV or Parquet, with or without a header, in any row
/// order. One column of labels, as text or `.npy`, is taken in node order. A row whose node is not
/// in the graph is an error, unless `ignore_unknown` is set.
pub fn read_labels(graph: &Graph, path: impl AsRef<Path>, ignore_unknown: bool) -> Result<NodeLabels> {
    let (mut labels, codes, unknown) = (vec![NONE; graph.nodes()], Codes::default(), AtomicUsize::new(0));
    let slots: &[AtomicU32] = atomic(&mut labels);
    visit_rows(path.as_ref(), Some(&|id| graph.find_node(id).is_some()), &|key: Key, label: Value| {
        let node = match key.find(graph.ids(), slots.len()) {
            Some(node) => node,
            None if ignore_unknown && !matches!(key, Key::Position(_)) => {
                unknown.fetch_add(1, Relaxed);
                return Ok(());
            }
            None => return Err(not_found(graph, key)),
        };
        let code = codes.of(label);
        if [NONE, code].contains(&slots[node as usize].swap(code, Relaxed)) {
            Ok(())
        } else {
            Err(listed_twice(graph.node_id(node), "communities"))
        }
    })?;
    Ok(codes.settle(labels, unknown.into_inner(), path.as_ref().display().to_string()))
}

/// Reads a label for every node of the graph, as [`read_labels`] does.
pub fn read_partition(graph: &Graph, path: impl AsRef<Path>) -> Result<Vec<u32>> {
    let read = read_labels(graph, path, false)?;
    read.complete(graph)?;
    Ok(read.labels)
}

/// Reads a weight for every node of the graph, from a table like that of [`read_labels`].
pub fn read_node_weights(graph: &Graph, path: impl AsRef<Path>) -> Result<Vec<f64>> {
    let mut bits = vec![u64::MAX; graph.nodes()];
    let slots: &[AtomicU64] = atomic(&mut bits);
    visit_rows(path.as_ref(), Some(&|id| graph.find_node(id).is_some()), &|key: Key, value: Value| {
        let node = key.find(graph.ids(), slots.len()).ok_or_else(|| not_found(graph, key))?;
        let weight = parse_weight(&value.text(), Decimals::Point, false)
            .map_err(|problem| match problem.rsplit_once("; ") {
                Some((fault, remedy)) if remedy.contains("--unweighted") => {
                    format!("{fault}; give a number, 0 or more")
                }
                _ => problem,
            })?
            .abs()
            .to_bits();
        if [u64::MAX, weight].contains(&slots[node as usize].swap(weight, Relaxed)) {
            Ok(())
        } else {
            Err(listed_twice(graph.node_id(node), "weights"))
        }
    })?;
    require_all(graph, &path.as_ref().display().to_string(), "weight", bits.iter().map(|&bits| bits == u64::MAX))?;
    Ok(bits.into_iter().map(f64::from_bits).collect())
}
