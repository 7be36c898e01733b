use crate::args::{Quality, Reading, Search, parse_iterations, pool};
use crate::console::Console;
use crate::memory;
use gigaleiden::{Error, Graph, Iterations, Options, Result, Timings};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// Measure throughput by phase and thread count, and peak memory
#[derive(clap::Args)]
#[command(after_help = "\
Each row is the run of median time. A sweep reads one value of each arc's target, on the same threads: no algorithm can do \
less. The serial share is the time outside parallel regions.

Examples:
  gigaleiden bench graph.csr
  gigaleiden bench graph.csr --threads 1,8,64 --runs 5 --json")]
pub struct Bench {
    /// A .csr file, any files that convert reads, or - for standard input
    #[arg(required = true)]
    graph: Vec<PathBuf>,
    /// The thread counts to try [default: powers of two up to the cores]
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Vec<u16>,
    /// Runs for each thread count
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    quality: Quality,
    /// A number, or stable
    #[arg(long, value_name = "N", default_value = "1", value_parser = parse_iterations)]
    iterations: Iterations,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    reading: Reading,
}

struct Run {
    timings: Timings,
    peak: Option<u64>,
    quality: f64,
    fingerprint: u32,
}

fn measure(graph: &Graph, options: &Options, console: &Console) -> Result<Run> {
    memory::reset_peak();
    let partition = gigaleiden::cluster_with(graph, options, console)?;
    let fingerprint = crc32fast::hash(bytemuck::cast_slice(partition.labels()));
    Ok(Run { timings: *partition.timings(), peak: memory::peak_bytes(), quality: partition.quality(), fingerprint })
}

/// The best of three reads of a 32-bit value at the target of every arc.
fn sweep(graph: &Graph, threads: usize) -> Result<Duration> {
    let values: Vec<u32> = (0..graph.nodes() as u32).collect();
    let sum = |targets: &[u32]| targets.iter().map(|&target| u64::from(values[target as usize])).sum::<u64>();
    let once = |_| {
        let start = Instant::now();
        std::hint::black_box(graph.targets().par_chunks(1 << 14).map(sum).reduce(|| 0, u64::wrapping_add));
        start.elapsed()
    };
    Ok(pool(threads, rayon::ThreadPoolBuilder::build)?.install(|| (0..3).map(once).min().unwrap_or_default()))
}

impl Bench {
    pub fn run(self, console: &Console) -> Result<()> {
        let options = self.search.options(self.quality.objective()?, self.iterations)?;
        let mut counts: Vec<usize> = self.threads.iter().map(|&threads| threads.into()).collect();
        if counts.is_empty() {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            counts = (0..).map(|power| 1 << power).take_while(|&threads| threads < cores).chain([cores]).collect();
        }
        let graph = self.reading.read(&self.graph, console)?;

        // The thread counts take turns, so that a noisy moment hits them alike.
        let mut runs: Vec<Vec<Run>> = counts.iter().map(|_| Vec::new()).collect();
        for _ in 0..self.runs {
            for (runs, &threads) in runs.iter_mut().zip(&counts) {
                runs.push(measure(&graph, &options.clone().threads(threads), console)?);
            }
        }
        if runs.iter().flatten().any(|run| run.fingerprint != runs[0][0].fingerprint) {
            return Err(Error::Input("the runs gave different labels; this is a bug in gigaleiden".into()));
        }
        let mut rows = Vec::new();
        for (runs, &threads) in runs.iter_mut().zip(&counts) {
            runs.sort_by_key(|run| run.timings.total);
            // A sweep needs all targets in memory at once.
            let sweep =
                (memory::bound().is_none() && graph.bytes_read() == 0).then(|| sweep(&graph, threads)).transpose()?;
            rows.push(row(&graph, threads, &runs[runs.len() / 2], sweep));
        }
        let quality = runs[0][0].quality;
        if self.json {
            return console.print(format_args!(
                "{:#}",
                json!({ "nodes": graph.nodes(), "edges": graph.edges(), "quality": quality, "runs": rows })
            ));
        }
        console.print(format_args!("{}\nquality {quality:.6}, with the same labels in every run", table(&rows)))
    }
}

fn row(graph: &Graph, threads: usize, run: &Run, sweep: Option<Duration>) -> Value {
    let Timings { total, moving, refinement, aggregation, serial, .. } = run.timings;
    let phase = |time: Duration| json!({ "seconds": time.as_secs_f64(), "edges_per_second": graph.edges() as f64 / time.as_secs_f64() });
    json!({
        "threads": threads,
        "seconds": total.as_secs_f64(),
        "edges_per_second": graph.edges() as f64 / total.as_secs_f64(),
        "phases": { "move": phase(moving), "refine": phase(refinement), "aggregate": phase(aggregation) },
        "sweeps": sweep.map(|sweep| total.div_duration_f64(sweep)),
        "serial_share": serial.div_duration_f64(total),
        "peak_memory_bytes": run.peak,
    })
}

fn table(rows: &[Value]) -> String {
    let number = |row: &Value, path: &str| row.pointer(path).and_then(Value::as_f64).unwrap_or(0.0);
    let mut text = format!("{:28}------ million edges a second -----\n", "");
    text += "threads   seconds  speed-up   whole     move   refine  aggregate   sweeps  serial  peak MB";
    for row in rows {
        let rate = |phase: &str| number(row, &format!("{phase}/edges_per_second")) / 1e6;
        text += &format!(
            "\n{:7} {:9.4} {:9.2} {:7.1} {:8.1} {:8.1} {:10.1} {:8.1} {:6.1}% {:8.0}",
            number(row, "/threads"),
            number(row, "/seconds"),
            number(&rows[0], "/seconds") / number(row, "/seconds"),
            rate(""),
            rate("/phases/move"),
            rate("/phases/refine"),
            rate("/phases/aggregate"),
            number(row, "/sweeps"),
            100.0 * number(row, "/serial_share"),
            number(row, "/peak_memory_bytes") / 1e6,
        );
    }
    text
}
