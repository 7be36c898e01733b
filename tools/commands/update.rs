use crate::args::{Reading, Threads, announce, check_outputs};
use crate::console::{Console, grouped, is_closed_pipe, real, signals};
use crate::memory;
use crate::results::Clock;
use gigaleiden::analysis::ChangeKind;
use gigaleiden::{Batch, Error, Graph, GraphKind, Objective, Options, Result, StateFolder, Tracker, UpdateCounts, io};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// Apply changed edges to the state that cluster --state has kept
#[derive(clap::Args)]
#[command(after_help = "\
Removals come first, and take an edge whatever its weight. An added edge that is there gains the weight.
Communities keep their ids, and no id is given twice. The state changes whole or not at all.

Examples:
  gigaleiden cluster graph.csr --state state -o communities.tsv
  gigaleiden update state --add new.csv --remove old.csv --moved moved.tsv --changes changes.tsv
  gigaleiden update state -o communities.parquet --graph today.csr")]
pub struct Update {
    /// The folder of the state
    #[arg(value_name = "DIR")]
    state: PathBuf,
    /// Edges to add, with any new nodes; repeat the flag for more files
    #[arg(long, value_name = "FILE")]
    add: Vec<PathBuf>,
    /// Edges to remove; each must be in the graph
    #[arg(long, value_name = "FILE")]
    remove: Vec<PathBuf>,
    /// Apply the batch even if it is the same as the last, which is otherwise taken for a job that is run again
    #[arg(long)]
    again: bool,
    /// Write the whole partition
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write node, from and to for the nodes that moved or are new
    #[arg(long, value_name = "FILE")]
    moved: Option<PathBuf>,
    /// Write a row for each community that is new, gone, merged, split, grown or shrunk
    #[arg(long, value_name = "FILE")]
    changes: Option<PathBuf>,
    /// Write the graph as it stands, in any format of convert
    #[arg(long, value_name = "FILE")]
    graph: Option<PathBuf>,
    /// Write counts, scores and times as JSON
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    reading: Reading,
}

/// Refuses `--max-memory`, and `outputs` that would replace a part of the state.
pub fn check_beside<'a>(folder: &StateFolder, outputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    memory::bound().map_or(Ok(()), |bound| Tracker::validate(&Options::new().max_memory(bound)))?;
    match outputs.into_iter().find(|output| folder.holds(output)) {
        Some(output) => {
            Err(Error::Input(format!("{}: this file is part of the state; choose another name", output.display())))
        }
        None => Ok(()),
    }
}

impl Update {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.reading.names.is_some() && self.add.is_empty() {
            return Err(Error::Options("--names names the new nodes of --add; pass that too".into()));
        }
        let folder = StateFolder::open(&self.state)?;
        let outputs = [&self.output, &self.moved, &self.changes, &self.graph, &self.summary].into_iter().flatten();
        check_beside(&folder, outputs.clone())?;
        check_outputs(outputs, self.add.iter().chain(&self.remove).chain(&self.reading.names))?;
        self.threads.install()?;

        let mut clock = Clock::start();
        let batch = self.read_batch(console)?;
        console.begin_reading("loading the state", &[&self.state]);
        let mut tracker = folder.load()?;
        clock.lap();
        console.begin("updating");
        let earlier = tracker.already_applied(&batch).filter(|_| !self.again).cloned();
        let is_applied = earlier.is_none();
        let update = earlier.map_or_else(|| tracker.update_with(&batch, console), Ok)?;
        clock.lap();

        console.proceed()?;
        signals::let_finish();
        console.begin("writing");
        if !is_applied {
            console.notes(["this is the batch that the state got last, so it was not applied twice, and the results are those of that update; pass --again if it is a new batch"]);
        } else if !batch.is_empty() {
            folder.save(&tracker)?;
        }
        self.write_results(&tracker, &update, console)?;
        clock.lap();

        let mut summary = describe(&tracker, &update, console);
        let (seconds, threads) = (clock.laps, self.threads.count());
        console.say(format_args!(
            "load {:.2} s, update {:.2} s, write {:.2} s on {threads} threads",
            seconds[0], seconds[1], seconds[2]
        ));
        summary["already_applied"] = (!is_applied).into();
        summary["threads"] = threads.into();
        summary["peak_memory_bytes"] = memory::peak_bytes().into();
        summary["seconds"] = json!({ "load": seconds[0], "update": seconds[1], "write": seconds[2] });
        self.summary.iter().try_for_each(|path| io::write_file(path, |out| writeln!(out, "{summary:#}")))
    }

    fn read_batch(&self, console: &Console) -> Result<Batch> {
        let mut batch = Batch::new();
        if !self.remove.is_empty() {
            console.begin_reading("reading the batch", &self.remove);
            let (edges, report) = io::read(&self.remove, &self.reading.for_pairs(), console)?;
            announce(&report, console);
            if edges.edges() == 0 && edges.nodes() > 0 {
                let problem = "this lists nodes and no edges; to remove a node's edges, list each with both ends";
                return Err(Error::Input(format!("{}: {problem}", self.remove[0].display())));
            }
            batch.remove_graph(plain(&edges)?);
        }
        if !self.add.is_empty() {
            batch.add_graph(plain(&self.reading.read(&self.add, console)?)?);
        }
        Ok(batch)
    }

    fn write_results(&self, tracker: &Tracker, update: &gigaleiden::Update, console: &Console) -> Result<()> {
        let write =
            |path: &Option<PathBuf>, write: &dyn Fn(&Path) -> Result<Vec<String>>| match path.as_deref().map(write) {
                Some(Ok(notes)) => {
                    console.notes(notes);
                    Ok(())
                }
                Some(Err(error)) if !is_closed_pipe(&error) => {
                    console.notes([
                    "the state has this batch; the same command writes the results again, and does not apply it twice",
                ]);
                    Err(error)
                }
                _ => Ok(()),
            };
        write(&self.moved, &|path| update.write_moved(path))?;
        write(&self.changes, &|path| update.write_changes(path))?;
        write(&self.output, &|path| tracker.write_partition(path))?;
        write(&self.graph, &|path| io::write_graph(&tracker.graph()?, path, console))
    }
}

/// Tells the user what happened, and returns that as the fields of the summary.
fn describe(tracker: &Tracker, update: &gigaleiden::Update, console: &Console) -> Value {
    let UpdateCounts { added, removed, reweighted, unchanged, new_nodes, .. } = update.counts();
    let (moved, objective, quality) = (update.moved().len() - new_nodes, tracker.objective(), tracker.quality());
    let kinds = [ChangeKind::New, ChangeKind::Gone, ChangeKind::Merged, ChangeKind::Split];
    let kinds = kinds.map(|kind| (kind, update.changes().iter().filter(|change| change.kind == kind).count()));
    let (is_plain, shown) = (objective == Objective::default(), |count: usize| grouped(count as u64));
    console.say(format_args!(
        "edges: {} added, {} removed, {} reweighted; nodes: {} new, {} moved{}\n{} communities ({}); {} {}",
        shown(added),
        shown(removed),
        shown(reweighted),
        shown(new_nodes),
        shown(moved),
        if update.is_renewal() { " in a full pass" } else { "" },
        shown(tracker.communities()),
        kinds.map(|(kind, count)| format!("{} {kind}", shown(count))).join(", "),
        if is_plain { "modularity" } else { "quality" },
        real(quality),
    ));
    console.notes((unchanged > 0).then(|| {
        format!("{} listed edges are as they were; a graph without weights has each pair once", shown(unchanged))
    }));
    json!({
        "nodes": tracker.nodes(),
        "edges": tracker.edges(),
        "communities": tracker.communities(),
        "objective": if matches!(objective, Objective::Cpm(_)) { "cpm" } else { "modularity" },
        "resolution": objective.resolution(),
        "quality": quality,
        "modularity": is_plain.then_some(quality),
        "updates": tracker.updates(),
        "added": added,
        "removed": removed,
        "reweighted": reweighted,
        "unchanged": unchanged,
        "new_nodes": new_nodes,
        "moved": moved,
        "changes": kinds.iter().map(|&(kind, count)| (kind.to_string(), count)).collect::<Value>(),
        "renewal": update.is_renewal(),
    })
}

fn plain<'g>(edges: &'g Graph<'static>) -> Result<&'g Graph<'static>> {
    match edges.kind() {
        GraphKind::Undirected => Ok(edges),
        kind => Err(Error::Options(format!(
            "update is not built for a {kind} graph; give the edges without --directed, --signed or --layer"
        ))),
    }
}
