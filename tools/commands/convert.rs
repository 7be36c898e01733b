use crate::args::{Reading, Threads, announce};
use crate::console::Console;
use gigaleiden::{Result, io};
use std::path::PathBuf;

/// Build the binary graph file, or write a graph in another format
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  gigaleiden convert edges.txt.gz -o graph.csr
  gigaleiden convert parts/ -o graph.csr --source src --target dst --memory 8G
  gigaleiden convert graph.csr -o small.csr --compress
  gigaleiden convert graph.csr -o graph.mtx")]
pub struct Convert {
    /// Files or folders of parts, read as one graph; - is standard input
    #[arg(required = true)]
    input: Vec<PathBuf>,
    /// .csr, .mtx, .graph (METIS), .csv, or any other name for a tab-separated edge list
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Compress the .csr file; it gives the same results, a little more slowly
    #[arg(long)]
    compress: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    reading: Reading,
}

impl Convert {
    pub fn run(self, console: &Console) -> Result<()> {
        self.threads.install()?;
        let start = std::time::Instant::now();
        announce(
            &io::convert(&self.input, &self.output, &self.reading.options().compress(self.compress), console)?,
            console,
        );
        console.say(format_args!("wrote {} in {:.2} s", self.output.display(), start.elapsed().as_secs_f64()));
        Ok(())
    }
}
