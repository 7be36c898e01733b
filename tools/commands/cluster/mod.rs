mod advice;
mod steering;

use super::update::check_beside;
use crate::args::{ObjectiveName, Quality, Reading, Search, name_of, parse_iterations};
use crate::console::{Console, grouped, real, signals};
use crate::memory;
use crate::results::Files;
use gigaleiden::{
    Error, Graph, Iterations, Objective, Options, Partition, Result, StateFolder, Stopped, Tracker, analysis, io,
};
use serde_json::json;
use std::path::PathBuf;
use steering::Steering;

/// Find communities
#[derive(clap::Args)]
#[command(after_help = "\
Ctrl-C or SIGTERM writes the last finished iteration, if there is one.

Examples:
  gigaleiden cluster edges.txt.gz -o communities.tsv
  gigaleiden cluster graph.csr --iterations stable --checkpoint saved --summary run.json -o communities.parquet
  gigaleiden cluster edges.csv --objective cpm --resolution 0.01 --min-size 5
  gigaleiden cluster links.tsv --directed
  gigaleiden cluster graph.csr --state state -o communities.tsv")]
pub struct Cluster {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    quality: Quality,
    /// A number, or stable to go on until an iteration changes nothing
    #[arg(long, value_name = "N", default_value = "2", value_parser = parse_iterations)]
    iterations: Iterations,
    /// Also keep what `gigaleiden update` needs in this folder, in the place of any state that it has
    #[arg(long, value_name = "DIR", conflicts_with_all = ["keep_ids", "fixed", "node_weights", "communities", "split_above"])]
    state: Option<PathBuf>,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    steering: Steering,
    #[command(flatten)]
    reading: Reading,
}

/// A partition, the objective that it was found under, and the columns that follow `community`.
type Found = (Partition, Objective, Vec<(String, Vec<u32>)>);

impl Cluster {
    pub fn run(mut self, console: &Console) -> Result<()> {
        if self.steering.communities.is_some() && self.quality.objective == ObjectiveName::Cpm {
            self.quality.resolution = Some(0.0);
        }
        let objective = self.quality.objective()?;
        let options =
            self.search.options(objective, self.iterations)?.threads(self.files.threads.count()).keep_partial(true);
        let options = self.steering.apply(options)?;
        let folder = self.state.as_ref().map(|path| self.take_folder(path, &options)).transpose()?;
        // The output may replace --initial.
        let (graph, mut clock) = self.files.open(
            self.steering.fixed.iter().chain(&self.steering.node_weights),
            &self.reading.under(objective),
            console,
        )?;
        let (options, earlier) = self.steering.read_tables(options, &graph, console)?;
        clock.lap();
        signals::let_finish();
        let (partition, objective, more) = match folder {
            Some(folder) => {
                let (tracker, partition) = Tracker::start(graph.clone(), &options, console)?;
                console.begin("saving the state");
                folder.save(&tracker).map(|()| (partition, objective, Vec::new()))?
            }
            None => self.find(&graph, &options, objective, console)?,
        };
        let renamed = earlier.map(|earlier| analysis::match_ids(partition.labels(), &earlier)).transpose()?;
        clock.lap();

        let is_plain = objective == Objective::default();
        let modularity = if is_plain {
            partition.quality()
        } else {
            memory::finish(|| analysis::quality(&graph, partition.labels(), Objective::default()))?
        };
        let stopped = match partition.stopped() {
            Stopped::Stable => "stable",
            Stopped::Interrupted => "interrupted",
            _ => "iterations",
        };
        let found = format!(
            "found {} communities, the largest of {} nodes; {}modularity {modularity:.6}; {} iterations{}",
            grouped(partition.communities() as u64),
            grouped(partition.sizes().first().map_or(0, |&size| size.into())),
            if is_plain { String::new() } else { format!("quality {}, ", real(partition.quality())) },
            partition.iterations(),
            if stopped == "iterations" { String::new() } else { format!(", {stopped}") },
        );
        let fields = json!({
            "communities": partition.communities(),
            "algorithm": name_of(self.search.algorithm),
            "objective": name_of(self.quality.objective),
            "resolution": objective.resolution(),
            "quality": partition.quality(),
            "modularity": modularity,
            "iterations": partition.iterations(),
            "stopped": stopped,
            "seed": self.search.seed,
        });
        let mut columns = vec![("community", renamed.as_deref().unwrap_or(partition.labels()))];
        let level_names: Vec<String> = (1..=partition.levels().len()).map(|level| format!("level_{level}")).collect();
        columns.extend(level_names.iter().map(String::as_str).zip(partition.levels().iter().map(Vec::as_slice)));
        columns.extend(more.iter().map(|(name, labels)| (name.as_str(), labels.as_slice())));
        self.files.finish(&graph, clock, found, fields, console, |path| io::write_columns(&graph, &columns, path))?;

        console.notes(
            (partition.resumed_after() > 0)
                .then(|| format!("resumed from the checkpoint after iteration {}", partition.resumed_after())),
        );
        console.notes(advice::all_alone(&graph, &partition, objective).filter(|_| !self.steering.is_constrained()));
        console.notes(advice::still_small(&graph, &partition, self.steering.min_size));
        if partition.stopped() == Stopped::Interrupted {
            console.error(&format!("wrote the best partition so far to {}", self.files.output.display()));
            return Err(Error::Cancelled);
        }
        Ok(())
    }

    fn take_folder(&self, path: &PathBuf, options: &Options) -> Result<StateFolder> {
        Tracker::validate(options)?;
        let folder = StateFolder::create(path)?;
        check_beside(&folder, std::iter::once(&self.files.output).chain(&self.files.summary)).map(|()| folder)
    }

    fn find(&self, graph: &Graph, options: &Options, objective: Objective, console: &Console) -> Result<Found> {
        if let Some(wanted) = self.steering.communities {
            let (resolution, partition) = gigaleiden::cluster_into(graph, options, wanted, console)?;
            console.notes([match partition.communities() {
                found if found == wanted => format!("--resolution {resolution} gives {wanted} communities"),
                found if resolution == 0.0 && found > wanted => format!("no resolution gives {wanted} communities: even at 0 the graph falls into {found} parts, which were written"),
                found => format!("no resolution that was tried gives {wanted} communities; wrote the nearest, {found}, at --resolution {resolution}"),
            }]);
            Ok((partition, objective.with_resolution(resolution), Vec::new()))
        } else if let Some(most) = self.steering.split_above {
            let tree = gigaleiden::split_above(graph, options, most, console)?;
            let by_node = |value: &dyn Fn(usize) -> u32| {
                tree.partition.labels().iter().map(|&label| value(label as usize)).collect()
            };
            let mut columns = vec![
                ("parent".into(), by_node(&|own| tree.parents[own].unwrap_or(io::NONE))),
                ("level".into(), by_node(&|own| tree.depths[own])),
            ];
            for depth in 0..tree.depths.iter().copied().max().unwrap_or(0) {
                let ancestor = |own: usize| {
                    std::iter::successors(Some(own as u32), |&own| tree.parents[own as usize])
                        .find(|&own| tree.depths[own as usize] <= depth)
                };
                let ancestors: Vec<Option<u32>> = (0..tree.partition.communities()).map(ancestor).collect();
                columns.push((format!("level_{depth}"), by_node(&|own| ancestors[own].unwrap_or(io::NONE))));
            }
            let whole = tree.partition.sizes().partition_point(|&size| size as usize > most);
            console.notes((whole > 0).then(|| {
                format!("{} communities above --split-above cannot be split, and are final", grouped(whole as u64))
            }));
            Ok((tree.partition, objective, columns))
        } else {
            Ok((gigaleiden::cluster_with(graph, options, console)?, objective, Vec::new()))
        }
    }
}
