use crate::args::{Threads, set};
use crate::console::{Console, grouped};
use crate::memory;
use gigaleiden::generate::Model;
use gigaleiden::{Objective, Options, Result, analysis};

const COMMUNITY_SIZE: usize = 50;
const MEAN_DEGREE: f64 = 10.0;
const MIXING: f64 = 0.4;

/// Generate a planted graph, cluster it, and show how well its communities were recovered
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  gigaleiden demo
  gigaleiden demo --nodes 10000000 --threads 8")]
pub struct Demo {
    /// The number of nodes
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    nodes: usize,
    /// The same seed gives the same result
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    threads: Threads,
}

impl Demo {
    pub fn run(self, console: &Console) -> Result<()> {
        let model = Model::planted(self.nodes, COMMUNITY_SIZE, MEAN_DEGREE, MIXING)?.seed(self.seed);
        let model = set(model, memory::bound(), Model::max_memory);
        self.threads.install()?;
        let graph = model.build(console)?;
        console.print(format_args!(
            "graph      {} nodes, {} edges, {} planted communities of {COMMUNITY_SIZE}, with {:.0}% of the edges between them",
            grouped(graph.nodes() as u64),
            grouped(graph.edges()),
            grouped(self.nodes.div_ceil(COMMUNITY_SIZE) as u64),
            100.0 * MIXING,
        ))?;

        // Modularity cannot resolve communities this small in a graph this large. CPM can, at a
        // resolution between the densities inside and between them.
        let inside = (1.0 - MIXING) * MEAN_DEGREE / (COMMUNITY_SIZE - 1) as f64;
        let between = MIXING * MEAN_DEGREE / (self.nodes - COMMUNITY_SIZE) as f64;
        let objective = Objective::Cpm(between + (inside - between) / 4.0);
        let options = Options::new().objective(objective).seed(self.seed).threads(self.threads.count());
        let partition = gigaleiden::cluster_with(&graph, &options, console)?;
        let seconds = partition.timings().total.as_secs_f64();
        let agreement = analysis::compare(partition.labels(), &model.truth().unwrap_or_default())?;
        let check = analysis::check(&graph, partition.labels(), objective)?;
        console.print(format_args!(
            "clustered  in {seconds:.2} s on {} threads: {} iterations of Leiden, CPM at resolution {:.3}\n\
             found      {} communities, {} of them disconnected\n\
             recovery   NMI {:.4}, ARI {:.4} (1 is exact)",
            self.threads.count(),
            partition.iterations(),
            objective.resolution(),
            grouped(partition.communities() as u64),
            check.disconnected,
            agreement.nmi,
            agreement.ari,
        ))
    }
}
