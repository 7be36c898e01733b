use crate::args::{Reading, Threads};
use crate::console::Console;
use gigaleiden::{GraphKind, Options, Result};
use serde_json::json;
use std::path::PathBuf;

/// Show a graph's counts, degrees and weights, and the memory that clustering it takes
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  gigaleiden info edges.csv
  gigaleiden info graph.csr --verify --json")]
pub struct Info {
    /// A .csr file, any files that convert reads, or - for standard input
    #[arg(required = true)]
    graph: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Check every byte of a .csr file, and say so
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    reading: Reading,
}

impl Info {
    pub fn run(self, console: &Console) -> Result<()> {
        self.threads.install()?;
        // Opening a file checks all of it, so there is nothing left for --verify to do.
        let graph = self.reading.read(&self.graph, console)?;
        let memory = gigaleiden::memory(&graph, &Options::new().threads(self.threads.count()))?;
        let pairs = graph.undirected().edges();
        let (summary, has_nodes, has_edges) = (graph.summary(), graph.nodes() > 0, pairs > 0);
        let mut fields = json!({
            "nodes": graph.nodes(),
            "edges": graph.edges(),
            "self_loops": graph.self_loops(),
            "isolated_nodes": summary.isolated_nodes,
            "min_degree": has_nodes.then_some(summary.min_degree),
            "mean_degree": (2 * pairs - graph.self_loops()) as f64 / graph.nodes().max(1) as f64,
            "max_degree": has_nodes.then_some(summary.max_degree),
            "weighted": graph.is_weighted(),
            "total_weight": graph.total_weight(),
            "min_weight": has_edges.then_some(summary.min_weight),
            "max_weight": has_edges.then_some(summary.max_weight),
            "named": graph.has_names(),
            "compressed": graph.is_compressed(),
            // Reading text may take more than clustering it.
            "memory_bytes": crate::memory::peak_bytes().unwrap_or(0).max(memory.in_memory as u64),
            "least_memory_bytes": memory.least,
        });
        if graph.kind() != GraphKind::Undirected {
            fields["kind"] = graph.kind().to_string().into();
        }
        if let Some(negative) = graph.negative() {
            fields["negative_edges"] = negative.edges().into();
            fields["negative_weight"] = negative.total_weight().into();
        }
        if graph.kind() == GraphKind::Layered {
            fields["layers"] = graph.layers().collect();
        }
        if self.verify {
            fields["verified"] = true.into();
        }
        console.print_fields(&fields, self.json)
    }
}
