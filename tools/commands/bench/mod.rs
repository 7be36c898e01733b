mod text;

use crate::args::{Quality, Reading, Search, parse_iterations, pool, set};
use crate::console::Console;
use crate::memory;
use gigaleiden::{Error, Graph, Iterations, Options, Partition, Projection, Result, Timings, io};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use sysinfo::{CpuRefreshKind, System};

/// Measure throughput by phase and thread count, and peak memory
#[derive(clap::Args)]
#[command(after_help = "\
Each row is the run of median time, and its spread is the slowest less the fastest, over that. A sweep reads one value of \
each arc's target, on the same threads: no algorithm can do less. The serial share is the time outside parallel regions.

--project times every task on one thread, and replays them on more cores. It leaves memory bandwidth out, so it gives an \
upper bound.

Examples:
  gigaleiden bench graph.csr
  gigaleiden bench graph.csr --threads 1,8,64 --runs 5 --json
  gigaleiden bench graph.csr --project 16,64")]
pub struct Bench {
    /// A .csr file, any files that convert reads, or - for standard input
    #[arg(required = true)]
    graph: Vec<PathBuf>,
    /// The thread counts to try [default: powers of two up to the cores]
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Vec<u16>,
    /// Also estimate the speed-up on so many cores, and name the steps that would cost most
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', value_parser = clap::value_parser!(u16).range(1..=4096))]
    project: Vec<u16>,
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
    /// The most nodes in a community
    #[arg(long, value_name = "N")]
    max_size: Option<usize>,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    reading: Reading,
}

struct Run {
    timings: Timings,
    peak: Option<u64>,
    fingerprint: u32,
}

fn measure(graph: &Graph, options: &Options, console: &Console) -> Result<(Run, Partition)> {
    memory::reset_peak();
    let partition = gigaleiden::cluster_with(graph, options, console)?;
    let fingerprint = crc32fast::hash(bytemuck::cast_slice(partition.labels()));
    Ok((Run { timings: *partition.timings(), peak: memory::peak_bytes(), fingerprint }, partition))
}

/// How long it takes to write the labels as a table in a `folder`.
fn write(graph: &Graph, partition: &Partition, folder: &Path) -> Result<Duration> {
    let unusable = |error| Error::Input(format!("cannot write in {} ({error}); pass --temp-dir", folder.display()));
    let (folder, start) = (tempfile::tempdir_in(folder).map_err(unusable)?, Instant::now());
    io::write_partition(graph, partition.labels(), folder.path().join("communities.tsv"))?;
    Ok(start.elapsed())
}

fn processor() -> Option<String> {
    let mut system = System::new().ok()?;
    system.refresh_cpu_list(CpuRefreshKind::nothing());
    Some(system.cpus().first()?.brand().trim().to_owned()).filter(|brand| !brand.is_empty())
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
    Ok(pool(gigaleiden::useful_threads(Some(threads)), rayon::ThreadPoolBuilder::build)?
        .install(|| (0..3).map(once).min().unwrap_or_default()))
}

impl Bench {
    pub fn run(self, console: &Console) -> Result<()> {
        let options = self.search.options(self.quality.objective()?, self.iterations)?;
        let options = set(options, self.max_size, Options::max_size);
        options.validate()?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let mut counts: Vec<usize> = self.threads.iter().map(|&threads| threads.into()).collect();
        if counts.is_empty() {
            counts = (0..).map(|power| 1 << power).take_while(|&threads| threads < cores).chain([cores]).collect();
        }
        let start = Instant::now();
        let graph = self.reading.under(self.quality.objective()?).read(&self.graph, console)?;
        let load = start.elapsed();
        // A run notices a signal by itself, and a write must remove its folder.
        crate::console::signals::let_finish();

        // The thread counts take turns, so that a noisy moment hits them alike.
        let (mut runs, mut first): (Vec<Vec<Run>>, _) = (counts.iter().map(|_| Vec::new()).collect(), None);
        for _ in 0..self.runs {
            for (runs, &threads) in runs.iter_mut().zip(&counts) {
                let (run, partition) = measure(&graph, &options.clone().threads(threads), console)?;
                runs.push(run);
                if first.is_none() {
                    let written = write(&graph, &partition, &self.reading.temp_dir())?;
                    first = Some((partition.quality(), partition.iterations(), written));
                }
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
            rows.push(row(&graph, threads, runs, sweep));
        }
        let (quality, iterations, written) = first.unwrap_or_default();
        let mut results = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "processor": processor(),
            "cores": cores,
            "nodes": graph.nodes(),
            "edges": graph.edges(),
            "iterations": iterations,
            "repeats": self.runs,
            "quality": quality,
            "seconds": { "load": load.as_secs_f64(), "write": written.as_secs_f64() },
            "runs": rows,
        });
        if !self.project.is_empty() {
            let cores: Vec<usize> = self.project.iter().map(|&cores| cores.into()).collect();
            let found = gigaleiden::project(&graph, &options, &cores, self.runs.into(), console)?;
            results["projected"] = found.iter().map(|each| (each.cores.to_string(), each.speed_up)).collect();
            results["projections"] = found.iter().map(projection).collect();
        }
        console.print(if self.json { format!("{results:#}") } else { text::describe(&results) })
    }
}

fn projection(projection: &Projection) -> Value {
    let steps = projection.steps.iter().map(|step| {
        json!({
            "name": step.name,
            "level": step.level,
            "jobs": step.jobs,
            "seconds": step.time.as_secs_f64(),
            "work_seconds": step.work.as_secs_f64(),
        })
    });
    json!({
        "cores": projection.cores,
        "speed_up": projection.speed_up,
        "seconds": projection.time.as_secs_f64(),
        "jobs": projection.steps.iter().map(|step| step.jobs).sum::<usize>(),
        "steps": steps.collect::<Value>(),
    })
}

/// The `runs` are sorted by their time.
fn row(graph: &Graph, threads: usize, runs: &[Run], sweep: Option<Duration>) -> Value {
    let (run, fastest, slowest) = (&runs[runs.len() / 2], runs[0].timings.total, runs[runs.len() - 1].timings.total);
    let Timings { total, moving, refinement, aggregation, serial, .. } = run.timings;
    let phase = |time: Duration| json!({ "seconds": time.as_secs_f64(), "edges_per_second": graph.edges() as f64 / time.as_secs_f64() });
    json!({
        "threads": threads,
        "seconds": total.as_secs_f64(),
        "least_seconds": fastest.as_secs_f64(),
        "spread": (slowest - fastest).div_duration_f64(total),
        "edges_per_second": graph.edges() as f64 / total.as_secs_f64(),
        "phases": { "move": phase(moving), "refine": phase(refinement), "aggregate": phase(aggregation) },
        "sweeps": sweep.map(|sweep| total.div_duration_f64(sweep)),
        "serial_share": serial.div_duration_f64(total),
        "peak_memory_bytes": run.peak,
    })
}
