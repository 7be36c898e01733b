use super::partitioned::Partitioned;
use crate::args::{Quality, Reading};
use crate::console::Console;
use gigaleiden::{Result, analysis, io};
use serde_json::json;
use std::path::PathBuf;

/// Score any tool's partition and test the paper's guarantees on it
#[derive(clap::Args)]
#[command(after_help = "\
Every Leiden iteration leaves no disconnected community and no mergeable pair. A stable iteration also leaves no movable \
node. The exit status is 0 whatever the counts.

Examples:
  gigaleiden check graph.csr communities.tsv
  gigaleiden check edges.txt labels.csv --objective cpm --resolution 0.05 --json
  gigaleiden check graph.csr louvain.tsv --deep --list bad.tsv")]
pub struct Check {
    #[command(flatten)]
    input: Partitioned,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also count badly connected communities, by running Leiden inside each, and bound the best quality
    #[arg(long)]
    deep: bool,
    /// With --deep: write the badly connected communities as a table
    #[arg(long, value_name = "FILE", requires = "deep")]
    list: Option<PathBuf>,
    /// A weight for each node under CPM
    #[arg(long, value_name = "FILE", conflicts_with = "deep")]
    node_weights: Option<PathBuf>,
    #[command(flatten)]
    quality: Quality,
    #[command(flatten)]
    reading: Reading,
}

impl Check {
    pub fn run(self, console: &Console) -> Result<()> {
        let objective = self.quality.objective()?;
        let (graph, table) = self.input.open(&self.list, &self.reading.under(objective), console)?;
        let labels = table.complete(&graph)?;
        let node_weights = self.node_weights.map(|path| io::read_node_weights(&graph, path)).transpose()?;
        let check = analysis::check_weighted(&graph, labels, objective, &node_weights.unwrap_or_default())?;
        let mut fields = json!({
            "modularity": check.modularity,
            "quality": check.quality,
            "communities": check.communities,
            "disconnected": check.disconnected,
            "mergeable_pairs": check.mergeable_pairs,
            "movable_nodes": check.movable_nodes,
        });
        if self.deep {
            let audit = analysis::audit(&graph, labels, objective, console)?;
            fields["badly_connected"] = audit.badly_connected.len().into();
            fields["quality_bound"] = audit.bound.into();
            fields["bound_holds_if"] = if audit.badly_connected.is_empty() {
                "no subset of a community gains by splitting off (uniform gamma-density); none was found, which is no proof"
            } else {
                "no subset of a community gains by splitting off (uniform gamma-density); some do, so the bound is not assured"
            }
            .into();
            let row = |bad: &analysis::BadlyConnected| {
                vec![table.name(labels[bad.node as usize]), bad.size.to_string(), bad.parts.to_string()]
            };
            if let Some(path) = &self.list {
                let rows: Vec<_> = audit.badly_connected.iter().map(row).collect();
                console.notes(io::write_table(&["community", "nodes", "parts"], &rows, path)?);
            }
        }
        console.print_fields(&fields, self.json)
    }
}
