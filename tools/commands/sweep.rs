use crate::args::{ObjectiveName, Reading, Search, check_outputs, parse_iterations};
use crate::console::{Console, grouped};
use crate::results::Files;
use gigaleiden::{Error, Graph, Iterations, Objective, Result, SweepStep, analysis, io};
use serde_json::{Value, json};
use std::path::PathBuf;

/// Cluster over a range of resolutions, and mark the stable plateaus
#[derive(clap::Args)]
#[command(after_help = "\
The table has a row for each resolution. Agreement is the mean adjusted Rand index between seeds. A plateau is a run of \
resolutions with nearly the same partition, on which the seeds agree; 0 is none. One resolution is recommended on standard \
error, with the reason.

Examples:
  gigaleiden sweep edges.txt
  gigaleiden sweep graph.csr --objective cpm --from 0.001 --to 0.1 --steps 9 --partitions all.tsv")]
pub struct Sweep {
    #[command(flatten)]
    files: Files,
    /// The quality function
    #[arg(long, value_enum, default_value = "modularity")]
    objective: ObjectiveName,
    /// The lowest resolution [default: 0.1, or the graph's density for CPM]
    #[arg(long, value_name = "R")]
    from: Option<f64>,
    /// The highest resolution [default: 10, or the mean edge weight for CPM]
    #[arg(long, value_name = "R")]
    to: Option<f64>,
    /// The number of resolutions, in equal ratios
    #[arg(long, value_name = "N", default_value_t = 13, value_parser = clap::value_parser!(u16).range(2..))]
    steps: u16,
    /// These resolutions instead of a range
    #[arg(long, value_name = "R,R,...", value_delimiter = ',', conflicts_with_all = ["from", "to", "steps"])]
    resolutions: Vec<f64>,
    /// Runs at each resolution
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    seeds: u16,
    /// Also write the best partition at each resolution, a column each
    #[arg(long, value_name = "FILE")]
    partitions: Option<PathBuf>,
    /// Write the table as JSON
    #[arg(long)]
    json: bool,
    /// A number, or stable
    #[arg(long, value_name = "N", default_value = "2", value_parser = parse_iterations)]
    iterations: Iterations,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    reading: Reading,
}

const COLUMNS: [&str; 6] = ["resolution", "communities", "quality", "modularity", "agreement", "plateau"];

impl Sweep {
    pub fn run(self, console: &Console) -> Result<()> {
        let objective = self.objective.at(1.0);
        let options = self.search.options(objective, self.iterations)?.threads(self.files.threads.count());
        check_outputs(&self.partitions, self.files.graph.iter().chain(&self.reading.names))?;
        let (graph, mut clock) = self.files.open(&self.partitions, &self.reading.under(objective), console)?;
        clock.lap();
        let steps = gigaleiden::sweep(&graph, &options, &self.resolutions(&graph)?, self.seeds.into(), console)?;
        clock.lap();
        let row = |step: &SweepStep| -> Result<Value> {
            Ok(json!({
                "resolution": step.resolution,
                "communities": step.partition.communities(),
                "quality": step.partition.quality(),
                "modularity": analysis::quality(&graph, step.partition.labels(), Objective::default())?,
                "agreement": step.agreement,
                "plateau": step.plateau.unwrap_or(0),
                "recommended": step.recommendation.is_some(),
            }))
        };
        let rows = steps.iter().map(row).collect::<Result<Vec<_>>>()?;
        if let Some(path) = &self.partitions {
            let names: Vec<String> = steps.iter().map(|step| format!("resolution_{}", step.resolution)).collect();
            let columns: Vec<_> =
                names.iter().zip(&steps).map(|(name, step)| (name.as_str(), step.partition.labels())).collect();
            console.notes(io::write_columns(&graph, &columns, path)?);
        }
        let plateaus = steps.iter().filter_map(|step| step.plateau).max().unwrap_or(0);
        let mut found = format!("found {plateaus} plateaus among {} resolutions", steps.len());
        let mut fields = json!({ "steps": rows, "seed": self.search.seed });
        if let Some((step, reason)) = steps.iter().find_map(|step| Some((step, step.recommendation.as_ref()?))) {
            let (resolution, communities) = (step.resolution, grouped(step.partition.communities() as u64));
            found += &format!("\nrecommended: --resolution {resolution}, with {communities} communities; {reason}");
            fields["recommended"] = json!({ "resolution": resolution, "reason": reason });
        }
        self.files.finish(&graph, clock, found, fields, console, |path| {
            if self.json {
                return io::write_file(path, |out| writeln!(out, "{:#}", json!(rows))).map(|()| Vec::new());
            }
            let cells = |row: &Value| COLUMNS.iter().map(|column| row[column].to_string()).collect();
            io::write_table(&COLUMNS, &rows.iter().map(cells).collect::<Vec<_>>(), path)
        })
    }

    fn resolutions(&self, graph: &Graph) -> Result<Vec<f64>> {
        if !self.resolutions.is_empty() {
            return Ok(self.resolutions.clone());
        }
        let (nodes, weight) = (graph.nodes() as f64, graph.total_weight());
        let is_cpm = self.objective == ObjectiveName::Cpm && weight > 0.0;
        let (low, high) = if is_cpm {
            (weight / (nodes * (nodes + 1.0)), weight / graph.undirected().edges() as f64)
        } else {
            (0.1, 10.0)
        };
        let (from, to) = (self.from.unwrap_or(low), self.to.unwrap_or(high));
        if !(0.0 < from && from < to && to.is_finite()) {
            return Err(Error::Options(format!(
                "the range from {from} to {to} must rise, from above 0; pass --from and --to"
            )));
        }
        // Four digits, so that a resolution of the table can be typed again.
        let step = |step: u16| {
            format!("{:.3e}", from * (to / from).powf(f64::from(step) / f64::from(self.steps - 1))).parse().ok()
        };
        let mut resolutions: Vec<f64> = (0..self.steps).filter_map(step).collect();
        resolutions.dedup();
        Ok(resolutions)
    }
}
