mod charts;
mod layout;
mod page;

use super::partitioned::Partitioned;
use crate::args::{Quality, Reading};
use crate::console::Console;
use gigaleiden::{Result, analysis, io};
use std::path::PathBuf;

/// The communities in the table. With ids cut short, this keeps any page under 2 MB.
const TABLE_ROWS: usize = 500;

/// Show a partition on one self-contained HTML page
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  gigaleiden report graph.csr communities.tsv -o report.html
  gigaleiden report edges.txt labels.csv --objective cpm --resolution 0.05 -o report.html")]
pub struct Report {
    #[command(flatten)]
    input: Partitioned,
    /// The page
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    #[command(flatten)]
    quality: Quality,
    #[command(flatten)]
    reading: Reading,
}

impl Report {
    pub fn run(self, console: &Console) -> Result<()> {
        let objective = self.quality.objective()?;
        let (graph, table) = self.input.open([&self.output], &self.reading.under(objective), console)?;
        let labels = table.complete(&graph)?;
        let overview = analysis::overview(&graph, labels, TABLE_ROWS)?;
        let page = page::Page {
            title: &self.input.graph.file_name().unwrap_or_default().to_string_lossy(),
            graph: &graph,
            table: &table,
            objective,
            check: analysis::check(&graph, labels, objective)?,
            members: overview
                .largest
                .iter()
                .map(|community| graph.names_or_ids(&community.leaders))
                .collect::<Result<_>>()?,
            overview,
        };
        console.proceed()?;
        io::write_file(&self.output, |out| out.write_all(page.html().as_bytes()))?;
        console.say(format_args!("wrote {}", self.output.display()));
        Ok(())
    }
}
