//! The tables that results are written as.

use super::{Column, NodeLabels, Table};
use crate::error::require;
use crate::io::source::extension;
use crate::score::{Change, ChangeKind, Profile};
use crate::{Embedding, Graph, Result};
use std::ops::Range;
use std::path::Path;

/// Between the items of a list in one cell. After a semicolon, some spreadsheets would begin a new cell.
const LIST_SEPARATOR: &str = ", ";

/// Writes the table `node`, `community`, and `name` if the graph has names. It is tab-separated unless the extension is
/// `.csv` or `.parquet`; `.npy` holds the labels alone, and `-` is standard output. Returns notes for the user.
pub fn write_partition(graph: &Graph, labels: &[u32], path: impl AsRef<Path>) -> Result<Vec<String>> {
    write_columns(graph, &[("community", labels)], path)
}

fn require_plain(name: &str) -> Result<()> {
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c));
    require(
        is_plain,
        format_args!("the column name {name:?} must begin with a letter, and hold only letters, digits and _.-"),
    )
}

/// Like [`write_partition`], with any named columns of labels. `.npy` holds the first alone.
pub fn write_columns(graph: &Graph, columns: &[(&str, &[u32])], path: impl AsRef<Path>) -> Result<Vec<String>> {
    require(!columns.is_empty(), "there is no column to write")?;
    for (name, labels) in columns {
        require(
            labels.len() == graph.nodes(),
            format_args!("there are {} labels for {} nodes", labels.len(), graph.nodes()),
        )?;
        require_plain(name)?;
    }
    let columns = columns.iter().map(|&(name, labels)| (name, Column::Labels(labels))).collect();
    Table::by_node(graph, None, columns).write(path.as_ref())
}

/// Writes the table `node`, `community`, `weight`, with a row for each membership.
pub fn write_embedding(graph: &Graph, embedding: &Embedding, path: impl AsRef<Path>) -> Result<Vec<String>> {
    require(embedding.nodes() == graph.nodes(), "the embedding is of another graph")?;
    require(
        extension(path.as_ref()) != "npy",
        ".npy holds one label for each node; write memberships as .tsv, .csv or .parquet",
    )?;
    let rows = (0..graph.nodes() as u32)
        .flat_map(|node| embedding.memberships(node).map(move |membership| (node, membership)));
    let (nodes, (communities, weights)): (Vec<u32>, (Vec<u32>, Vec<f32>)) = rows.unzip();
    let columns = vec![("community", Column::Labels(&communities)), ("weight", Column::Singles(&weights))];
    Table::by_node(graph, Some(&nodes), columns).write(path.as_ref())
}

/// Writes the [`communities`](crate::analysis::communities) of a `partition` of the `graph`, in the formats of
/// [`write_partition`] but `.npy`. The column `members` has their leaders, by name or else by id. A signed graph
/// has two more columns, with the negative weights.
pub fn write_communities(
    graph: &Graph,
    partition: &NodeLabels,
    profiles: &[Profile],
    path: impl AsRef<Path>,
) -> Result<Vec<String>> {
    let is_inside = |profile: &Profile| profile.leaders().iter().all(|&node| (node as usize) < graph.nodes());
    require(profiles.iter().all(is_inside), "the communities are of another graph")?;
    let members = |rows: Range<usize>| {
        let profiles = &profiles[rows];
        let captions = graph.captions(&profiles.iter().flat_map(Profile::leaders).copied().collect::<Vec<_>>())?;
        let mut captions = captions.iter();
        let cell = |profile: &Profile| {
            captions.by_ref().take(profile.leaders().len()).collect::<Vec<_>>().join(LIST_SEPARATOR)
        };
        Ok(profiles.iter().map(cell).collect())
    };
    let community = match partition.are_integers() {
        true => Column::counts(|row| profiles[row].label.into()),
        false => Column::texts(|row| partition.name(profiles[row].label)),
    };
    let mut columns = vec![
        ("community", community),
        ("size", Column::counts(|row| profiles[row].size.into())),
        ("inner_weight", Column::reals(|row| profiles[row].inner_weight)),
        ("cut_weight", Column::reals(|row| profiles[row].cut_weight)),
        ("volume", Column::reals(|row| profiles[row].volume())),
        ("conductance", Column::reals(|row| profiles[row].conductance)),
        ("density", Column::reals(|row| profiles[row].density())),
        ("members", Column::Texts(Box::new(members))),
    ];
    if graph.negative().is_some() {
        columns.push(("negative_inner_weight", Column::reals(|row| profiles[row].negative_inner_weight)));
        columns.push(("negative_cut_weight", Column::reals(|row| profiles[row].negative_cut_weight)));
    }
    Table { rows: profiles.len(), columns }.write(path.as_ref())
}

/// Writes the [`changes`](crate::analysis::changes) from the partition `before` to that `after`, in the formats of
/// [`write_partition`] but `.npy`. The column `community` has an earlier one if it is gone or split, and else a later one.
pub fn write_changes(
    before: &NodeLabels,
    after: &NodeLabels,
    changes: &[Change],
    path: impl AsRef<Path>,
) -> Result<Vec<String>> {
    let subject = |change: &Change| match change.kind {
        ChangeKind::Gone | ChangeKind::Split => (before, change.before.first().map_or(super::NONE, |&label| label)),
        _ => (after, change.after.first().map_or(super::NONE, |&label| label)),
    };
    let community = match before.are_integers() && after.are_integers() {
        true => Column::counts(|row| subject(&changes[row]).1.into()),
        false => Column::texts(|row| {
            let (partition, label) = subject(&changes[row]);
            partition.name(label)
        }),
    };
    let list = |partition: &NodeLabels, labels: &[u32]| {
        labels.iter().map(|&label| partition.name(label)).collect::<Vec<_>>().join(LIST_SEPARATOR)
    };
    let columns = vec![
        ("community", community),
        ("change", Column::texts(|row| changes[row].kind.to_string())),
        ("before", Column::texts(|row| list(before, &changes[row].before))),
        ("after", Column::texts(|row| list(after, &changes[row].after))),
        ("size_before", Column::counts(|row| changes[row].size_before as u64)),
        ("size_after", Column::counts(|row| changes[row].size_after as u64)),
    ];
    Table { rows: changes.len(), columns }.write(path.as_ref())
}

/// Writes any small table of text, with a cell in each row for each name of the `header`. It is tab-separated unless
/// the extension is `.csv`. Returns notes for the user.
pub fn write_table(header: &[&str], rows: &[Vec<String>], path: impl AsRef<Path>) -> Result<Vec<String>> {
    let path = path.as_ref();
    header.iter().try_for_each(|name| require_plain(name))?;
    require(rows.iter().all(|row| row.len() == header.len()), "each row needs a cell for each column")?;
    require(
        !["parquet", "npy"].contains(&&*extension(path)),
        format_args!("{}: this table is written as .tsv or .csv", path.display()),
    )?;
    let columns = header.iter().enumerate().map(|(at, &name)| (name, Column::texts(move |row| &rows[row][at])));
    Table { rows: rows.len(), columns: columns.collect() }.write(path)
}
