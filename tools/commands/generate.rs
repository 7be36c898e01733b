use crate::args::{Reading, Threads, check_outputs, set};
use crate::console::Console;
use crate::memory;
use gigaleiden::Result;
use gigaleiden::generate::Model;
use std::path::PathBuf;

/// Make a random graph
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  gigaleiden generate planted --nodes 100000 --mixing 0.3 -o planted.csr --truth truth.tsv
  gigaleiden generate rmat --scale 20 -o rmat.txt.gz
  gigaleiden generate lift web.csr --copies 16 -o lift.csr")]
pub struct Generate {
    #[command(subcommand)]
    model: Kind,
}

#[derive(clap::Args)]
struct Common {
    /// .csr, .mtx, .graph (METIS), .csv, or any other name for a tab-separated edge list
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Compress the .csr file
    #[arg(long)]
    compress: bool,
    /// Give each edge a random weight in (0, 1]
    #[arg(long)]
    random_weights: bool,
    /// The same seed gives the same graph
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    threads: Threads,
}

#[derive(clap::Args)]
struct WithTruth {
    /// The number of nodes
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    nodes: usize,
    /// Also write the planted communities
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Subcommand)]
enum Kind {
    /// Communities of equal size: the benchmark of the Leiden paper
    Planted {
        /// The nodes in each community
        #[arg(long, value_name = "N", default_value_t = 50)]
        community_size: usize,
        /// The mean degree, before repeats are merged
        #[arg(long, value_name = "K", default_value_t = 10.0)]
        degree: f64,
        /// The share of edges between communities
        #[arg(long, alias = "mu", value_name = "MU", default_value_t = 0.4)]
        mixing: f64,
        #[command(flatten)]
        rest: WithTruth,
    },
    /// Two equal blocks: the stochastic block model
    Sbm {
        /// The probability of an edge inside a block
        #[arg(long)]
        p: f64,
        /// The probability of an edge between the blocks
        #[arg(long)]
        q: f64,
        #[command(flatten)]
        rest: WithTruth,
    },
    /// Degrees and community sizes that follow power laws: the LFR benchmark
    Lfr {
        /// The mean degree, before repeats are merged
        #[arg(long, value_name = "K", default_value_t = 20.0)]
        degree: f64,
        /// The largest degree [default: 1000, or a tenth of the nodes if that is less]
        #[arg(long, value_name = "K")]
        max_degree: Option<usize>,
        /// The exponent of the degrees
        #[arg(long, value_name = "X", default_value_t = 2.5)]
        degree_exponent: f64,
        /// The smallest community
        #[arg(long, value_name = "N", default_value_t = 50)]
        min_community: usize,
        /// The largest community [default: 5000, or a fifth of the nodes if that is less]
        #[arg(long, value_name = "N")]
        max_community: Option<usize>,
        /// The exponent of the community sizes
        #[arg(long, value_name = "X", default_value_t = 1.5)]
        community_exponent: f64,
        /// The share of each node's edges that leave its community
        #[arg(long, alias = "mu", value_name = "MU", default_value_t = 0.3)]
        mixing: f64,
        #[command(flatten)]
        rest: WithTruth,
    },
    /// Very skewed degrees and no planted communities: the recursive matrix model
    Rmat {
        /// The graph has 2^SCALE nodes
        #[arg(long, default_value_t = 20)]
        scale: u32,
        /// Edges drawn for each node
        #[arg(long, value_name = "K", default_value_t = 16)]
        edge_factor: usize,
        /// The probability of the top left quadrant
        #[arg(long, default_value_t = 0.57)]
        a: f64,
        /// The probability of the top right quadrant
        #[arg(long, default_value_t = 0.19)]
        b: f64,
        /// The probability of the bottom left quadrant
        #[arg(long, default_value_t = 0.19)]
        c: f64,
        #[command(flatten)]
        common: Common,
    },
    /// A lattice with edges missing, like a road network
    Grid {
        /// The nodes in each row
        #[arg(long, value_name = "N", default_value_t = 2000)]
        width: usize,
        /// The number of rows [default: the width]
        #[arg(long, value_name = "N")]
        height: Option<usize>,
        /// The probability that an edge is kept
        #[arg(long, value_name = "P", default_value_t = 0.65)]
        keep: f64,
        #[command(flatten)]
        common: Common,
    },
    /// Linked copies of a real graph, with its degrees and locality
    Lift {
        /// The graph to copy
        graph: PathBuf,
        /// The number of copies
        #[arg(long, value_name = "N")]
        copies: usize,
        /// The share of edges that cross between copies
        #[arg(long, value_name = "P", default_value_t = 0.02)]
        crossing: f64,
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        reading: Reading,
    },
}

impl Generate {
    pub fn run(self, console: &Console) -> Result<()> {
        let (common, truth, input) = match &self.model {
            Kind::Planted { rest, .. } | Kind::Sbm { rest, .. } | Kind::Lfr { rest, .. } => {
                (&rest.common, rest.truth.as_ref(), None)
            }
            Kind::Rmat { common, .. } | Kind::Grid { common, .. } => (common, None, None),
            Kind::Lift { common, graph, .. } => (common, None, Some(graph)),
        };
        check_outputs(std::iter::once(&common.output).chain(truth), input)?;
        common.threads.install()?;
        let start = std::time::Instant::now();
        let model = self.model.model(console)?.seed(common.seed).weighted(common.random_weights);
        let model = set(model.compress(common.compress), memory::bound(), Model::max_memory);
        console.notes(model.write(&common.output, console)?);
        truth.map_or(Ok(()), |truth| model.write_truth(truth, &common.output))?;
        console.say(format_args!("wrote {} in {:.2} s", common.output.display(), start.elapsed().as_secs_f64()));
        Ok(())
    }
}

impl Kind {
    fn model(&self, console: &Console) -> Result<Model<'static>> {
        match *self {
            Self::Planted { community_size, degree, mixing, ref rest } => {
                Model::planted(rest.nodes, community_size, degree, mixing)
            }
            Self::Sbm { p, q, ref rest } => Model::sbm(rest.nodes, p, q),
            Self::Lfr {
                degree,
                max_degree,
                degree_exponent,
                min_community,
                max_community,
                community_exponent,
                mixing,
                ref rest,
            } => {
                let sizes = min_community..=max_community.unwrap_or((rest.nodes / 5).min(5000).max(min_community));
                let max_degree = max_degree.unwrap_or((rest.nodes / 10).min(1000));
                Model::lfr(rest.nodes, degree, max_degree, sizes, [degree_exponent, community_exponent], mixing)
            }
            Self::Rmat { scale, edge_factor, a, b, c, .. } => Model::rmat(scale, edge_factor, [a, b, c]),
            Self::Grid { width, height, keep, .. } => Model::grid(width, height.unwrap_or(width), keep),
            Self::Lift { ref graph, copies, crossing, ref reading, .. } => {
                Model::lift(&reading.read(&[graph], console)?, copies, crossing)
            }
        }
    }
}
