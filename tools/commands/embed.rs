use crate::args::{Quality, Reading, parse_iterations};
use crate::console::{Console, grouped, real};
use crate::results::Files;
use gigaleiden::{Iterations, Options, Result, io};
use serde_json::json;

/// Find overlapping communities: each node's memberships in a Locale embedding
#[derive(clap::Args)]
#[command(after_help = "\
The table has the columns node, community and weight. The squares of a node's weights add up to 1.

Examples:
  gigaleiden embed edges.txt -o memberships.tsv
  gigaleiden embed graph.csr --cardinality 4 --rounds 20 --summary embed.json -o memberships.parquet")]
pub struct Embed {
    #[command(flatten)]
    files: Files,
    /// The most communities that a node is in
    #[arg(long, value_name = "K", default_value_t = 8)]
    cardinality: usize,
    /// A number of rounds over the nodes, or stable to go on until the objective stops rising, for 500 at most
    #[arg(long, value_name = "N", default_value = "stable", value_parser = parse_iterations)]
    rounds: Iterations,
    #[command(flatten)]
    quality: Quality,
    /// The same seed gives the same result
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    reading: Reading,
}

impl Embed {
    pub fn run(self, console: &Console) -> Result<()> {
        let options = Options::new()
            .objective(self.quality.objective()?)
            .cardinality(self.cardinality)
            .seed(self.seed)
            .threads(self.files.threads.count());
        options.validate()?;
        let (graph, mut clock) = self.files.open([], &self.reading, console)?;
        clock.lap();
        let rounds = if let Iterations::Count(rounds) = self.rounds { Some(rounds) } else { None };
        let embedding = gigaleiden::embed(&graph, &options, rounds, console)?;
        clock.lap();
        console.notes(embedding.is_capped().then(|| {
            format!(
                "the objective was still rising after {} rounds; pass --rounds with a higher number to go on",
                embedding.rounds()
            )
        }));
        let (communities, quality, rounds) = (embedding.communities(), embedding.quality(), embedding.rounds());
        let found = format!(
            "found {} overlapping communities; relaxed objective {}; {rounds} rounds",
            grouped(communities as u64),
            real(quality)
        );
        let fields = json!({ "communities": communities, "quality": quality, "rounds": rounds, "cardinality": self.cardinality, "seed": self.seed });
        self.files.finish(&graph, clock, found, fields, console, |path| io::write_embedding(&graph, &embedding, path))
    }
}
