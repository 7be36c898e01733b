//! Options that several commands share.

use crate::console::Console;
use crate::memory;
use clap::{Args, ValueEnum};
use gigaleiden::io::{self, Duplicates, Format, ReadOptions};
use gigaleiden::{Algorithm, Error, Graph, Iterations, Objective, Options, Result};
use std::path::{Path, PathBuf};

/// Applies a builder's `setter` if there is a value.
pub fn set<B, T>(builder: B, value: Option<T>, setter: fn(B, T) -> B) -> B {
    value.into_iter().fold(builder, setter)
}

#[derive(Args, Clone, Copy)]
pub struct Threads {
    /// Threads to use; never changes the result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl Threads {
    pub fn count(self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }

    /// Sizes the pool that reading, writing and analysis run on.
    pub fn install(self) -> Result<()> {
        pool(gigaleiden::useful_threads(Some(self.count())), rayon::ThreadPoolBuilder::build_global)
    }
}

pub fn pool<T>(
    threads: usize,
    build: fn(rayon::ThreadPoolBuilder) -> Result<T, rayon::ThreadPoolBuildError>,
) -> Result<T> {
    build(rayon::ThreadPoolBuilder::new().num_threads(threads))
        .map_err(|error| Error::Input(format!("cannot start {threads} threads ({error}); pass a smaller --threads")))
}

#[derive(Clone, Copy, ValueEnum)]
enum DuplicatesName {
    Sum,
    Max,
    Error,
    Count,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum SelfLoops {
    Keep,
    Drop,
}

fn parse_delimiter(text: &str) -> Result<char, String> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" | "whitespace" => Ok(' '),
        "comma" => Ok(','),
        "semicolon" => Ok(';'),
        _ => text.parse().map_err(|_| "give one character, or tab, space, comma or semicolon".into()),
    }
}

fn parse_layer_weight(text: &str) -> Result<(String, f64), String> {
    let pair = text.rsplit_once('=').and_then(|(name, weight)| Some((name.trim().into(), weight.trim().parse().ok()?)));
    pair.ok_or_else(|| "give a layer's name and its weight, such as friends=0.5".into())
}

pub fn parse_bytes(text: &str) -> Result<usize, String> {
    let upper = text.to_ascii_uppercase();
    let number = upper.trim_end_matches(['K', 'M', 'G', 'T', 'I', 'B', ' ']);
    let power = upper[number.len()..].trim().chars().next().and_then(|unit| "BKMGT".find(unit)).unwrap_or(0);
    let bytes = number.parse::<f64>().map_err(|_| "give a size such as 500M or 2G")? * 1024f64.powi(power as i32);
    if bytes >= f64::from(1 << 20) { Ok(bytes as usize) } else { Err("give at least 1M".into()) }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Reading the graph")]
pub struct Reading {
    /// csr, edgelist, csv, tsv, mtx, metis, pajek, parquet, npz, webgraph, dimacs, adjlist, matrix, sif, ligra,
    /// graphml, gml, gexf or json [default: told from the file]
    #[arg(long)]
    format: Option<Format>,
    /// The separator of an edge list: a character, tab or space
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<char>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is an edge
    #[arg(long)]
    no_header: bool,
    /// The column of sources, by name or by number from 1
    #[arg(long, value_name = "COL")]
    source: Option<String>,
    /// The column of targets
    #[arg(long, value_name = "COL")]
    target: Option<String>,
    /// The column or attribute of weights
    #[arg(long, value_name = "COL", conflicts_with = "unweighted")]
    weight: Option<String>,
    /// Ignore any weights
    #[arg(long)]
    unweighted: bool,
    /// Sources and targets are different nodes, even where their ids are equal
    #[arg(long)]
    bipartite: bool,
    /// Each edge points from its source to its target
    #[arg(long)]
    directed: bool,
    /// Allow negative weights, which keep their ends apart
    #[arg(long)]
    signed: bool,
    /// The column that names each edge's layer
    #[arg(long, value_name = "COL")]
    layer: Option<String>,
    /// The weights of layers [default: 1 for each]
    #[arg(long, value_name = "A=1,B=0.5", value_delimiter = ',', value_parser = parse_layer_weight, allow_hyphen_values = true)]
    layer_weights: Vec<(String, f64)>,
    /// What to do with a pair that is listed more than once; count makes its listings its weight
    #[arg(long, value_enum, default_value = "sum")]
    duplicates: DuplicatesName,
    /// What to do with self-loops
    #[arg(long, value_enum, default_value = "keep")]
    self_loops: SelfLoops,
    /// The characters that begin a comment line [default: #%]
    #[arg(long, value_name = "CHARS")]
    comments: Option<String>,
    /// The encoding of text, such as windows-1251 [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Names for the nodes, in a file or a folder of parts: rows of id and name, or one name a line in node order
    #[arg(long, value_name = "FILE")]
    pub names: Option<PathBuf>,
    /// Memory for edges while they are sorted; the rest spills to disk [default: 2G, or half of --max-memory if less]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<usize>,
    /// Where edges and coarse levels spill [default: beside the output of convert, else the system's folder]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
    /// Whether the objective takes a graph's two sides into account.
    #[arg(skip)]
    uses_sides: bool,
}

impl Reading {
    /// For work under this `objective`, which then needs no advice.
    pub fn under(&self, objective: Objective) -> Self {
        Self { uses_sides: matches!(objective, Objective::Barber(_)), ..self.clone() }
    }

    pub fn options(&self) -> ReadOptions {
        let duplicates = match self.duplicates {
            DuplicatesName::Sum => Duplicates::Sum,
            DuplicatesName::Max => Duplicates::Max,
            DuplicatesName::Error => Duplicates::Error,
            DuplicatesName::Count => Duplicates::Count,
        };
        let mut options = ReadOptions::new().unweighted(self.unweighted).duplicates(duplicates);
        options = set(set(options, self.memory, ReadOptions::memory), memory::bound(), ReadOptions::max_memory);
        options = options.drop_self_loops(self.self_loops == SelfLoops::Drop).bipartite(self.bipartite);
        options = options.directed(self.directed).signed(self.signed).layer_weights(self.layer_weights.clone());
        options = set(options, self.layer.clone(), ReadOptions::layer);
        options = set(options, self.format, ReadOptions::format);
        options = set(options, self.delimiter, ReadOptions::delimiter);
        options = set(options, (self.header || self.no_header).then_some(self.header), ReadOptions::header);
        options = set(options, self.source.clone(), ReadOptions::source);
        options = set(options, self.target.clone(), ReadOptions::target);
        options = set(options, self.weight.clone(), ReadOptions::weight);
        options = set(options, self.comments.clone(), ReadOptions::comments);
        options = set(options, self.encoding.clone(), ReadOptions::encoding);
        options = set(options, self.names.clone(), ReadOptions::names);
        set(options, self.temp_dir.clone(), ReadOptions::temp_dir)
    }

    /// For edges of which only the ends matter.
    pub fn for_pairs(&self) -> ReadOptions {
        Self { weight: None, unweighted: true, names: None, ..self.clone() }.options()
    }

    pub fn temp_dir(&self) -> PathBuf {
        self.temp_dir.clone().unwrap_or_else(std::env::temp_dir)
    }

    pub fn read(&self, inputs: &[impl AsRef<Path>], console: &Console) -> Result<Graph<'static>> {
        console.begin_reading("reading the graph", inputs);
        let (graph, mut report) = io::read(inputs, &self.options(), console)?;
        report.notes.retain(|note| !(self.uses_sides && note.contains("--objective barber")));
        announce(&report, console);
        Ok(graph)
    }
}

pub fn announce(report: &io::Report, console: &Console) {
    console.say(format_args!("read {report}"));
    console.notes(&report.notes);
}

/// Refuses outputs that cannot be written, or that would replace an input or each other.
pub fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let mut others: Vec<&PathBuf> = inputs.into_iter().collect();
    outputs.into_iter().try_for_each(|output| io::check_output(output, &others).map(|()| others.push(output)))
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ObjectiveName {
    Modularity,
    Cpm,
    /// Modularity for a graph with two sides
    Barber,
    /// Asymptotic Surprise, which has no resolution
    Surprise,
}

impl ObjectiveName {
    pub fn at(self, resolution: f64) -> Objective {
        match self {
            Self::Modularity => Objective::Modularity(resolution),
            Self::Cpm => Objective::Cpm(resolution),
            Self::Barber => Objective::Barber(resolution),
            Self::Surprise => Objective::Surprise,
        }
    }
}

#[derive(Args)]
pub struct Quality {
    /// The quality function
    #[arg(long, value_enum, default_value = "modularity")]
    pub objective: ObjectiveName,
    /// Higher gives smaller communities [default: 1 for modularity; required for CPM]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    pub resolution: Option<f64>,
}

impl Quality {
    pub fn objective(&self) -> Result<Objective> {
        let objective = match (self.objective, self.resolution) {
            (ObjectiveName::Surprise, Some(_)) => {
                return Err(Error::Options("--objective surprise has no resolution; leave out --resolution".into()));
            }
            (ObjectiveName::Cpm, None) => {
                return Err(Error::Options(
                    "CPM needs --resolution: the least edge weight per pair of nodes inside a community, such as 0.01"
                        .into(),
                ));
            }
            (name, resolution) => name.at(resolution.unwrap_or(1.0)),
        };
        Options::new().objective(objective).validate().map(|()| objective)
    }
}

/// The name of an option's value, as it is typed.
pub fn name_of(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum AlgorithmName {
    Leiden,
    Louvain,
    Locale,
}

pub fn parse_iterations(text: &str) -> Result<Iterations, String> {
    match text.parse() {
        Ok(count) if count > 0 => Ok(Iterations::Count(count)),
        _ if text == "stable" => Ok(Iterations::UntilStable),
        _ => Err("give a number from 1, or stable".into()),
    }
}

#[derive(Args)]
pub struct Search {
    /// The algorithm
    #[arg(long, value_enum, default_value = "leiden")]
    pub algorithm: AlgorithmName,
    /// Randomness of the refinement, in units of the mean edge weight
    #[arg(long, value_name = "T", default_value_t = 0.01, allow_negative_numbers = true)]
    pub theta: f64,
    /// Locale only: the most communities that a node is in at a time [default: 8]
    #[arg(long, value_name = "K")]
    cardinality: Option<usize>,
    /// The same seed gives the same result
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
}

impl Search {
    pub fn options(&self, objective: Objective, iterations: Iterations) -> Result<Options> {
        let algorithm = match self.algorithm {
            AlgorithmName::Leiden => Algorithm::Leiden,
            AlgorithmName::Louvain => Algorithm::Louvain,
            AlgorithmName::Locale => Algorithm::Locale,
        };
        if self.cardinality.is_some() && algorithm != Algorithm::Locale {
            return Err(Error::Options("--cardinality is for --algorithm locale".into()));
        }
        let options = Options::new()
            .algorithm(algorithm)
            .objective(objective)
            .iterations(iterations)
            .theta(self.theta)
            .seed(self.seed);
        let options = set(options, self.cardinality, Options::cardinality);
        options.validate().map(|()| options)
    }
}
