//! How a graph file is to be read.

use crate::error::{InFile, require};
use crate::graph::build::{Duplicates, Rules};
use crate::{Error, GraphKind, Result};
use std::path::PathBuf;
use std::str::FromStr;

/// A graph file format. Its name, as `FromStr` takes it, is given in brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The binary file of this library (`csr`).
    Csr,
    /// One edge a line, with any separator (`edgelist`).
    EdgeList,
    /// An edge list separated by commas or semicolons (`csv`).
    Csv,
    /// An edge list separated by tabs (`tsv`).
    Tsv,
    /// Matrix Market (`mtx`).
    MatrixMarket,
    /// METIS (`metis`).
    Metis,
    /// Pajek (`pajek`).
    Pajek,
    /// Parquet (`parquet`).
    Parquet,
    /// A SciPy sparse matrix (`npz`).
    Npz,
    /// WebGraph BV (`webgraph`).
    WebGraph,
    /// DIMACS and PACE (`dimacs`).
    Dimacs,
    /// A line for each node, with its neighbours (`adjlist`).
    AdjacencyList,
    /// A table with a row and a column for each node, with or without their names (`matrix`).
    AdjacencyMatrix,
    /// Cytoscape's simple interaction format (`sif`).
    Sif,
    /// The adjacency format of Ligra, GBBS and PBBS (`ligra`).
    Ligra,
    /// GraphML (`graphml`).
    GraphMl,
    /// GML (`gml`).
    Gml,
    /// GEXF (`gexf`).
    Gexf,
    /// Node-link JSON (`json`).
    Json,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Ok(match name.to_ascii_lowercase().as_str() {
            "csr" => Self::Csr,
            "edgelist" | "edge-list" | "edges" | "snap" | "konect" | "ncol" | "networkx" => Self::EdgeList,
            "csv" => Self::Csv,
            "tsv" => Self::Tsv,
            "mtx" | "matrix-market" => Self::MatrixMarket,
            "metis" => Self::Metis,
            "pajek" | "net" => Self::Pajek,
            "parquet" => Self::Parquet,
            "npz" => Self::Npz,
            "webgraph" | "bv" => Self::WebGraph,
            "dimacs" => Self::Dimacs,
            "adjlist" | "adjacency-list" => Self::AdjacencyList,
            "matrix" | "adjacency-matrix" => Self::AdjacencyMatrix,
            "sif" => Self::Sif,
            "ligra" => Self::Ligra,
            "graphml" => Self::GraphMl,
            "gml" => Self::Gml,
            "gexf" => Self::Gexf,
            "json" | "node-link" => Self::Json,
            _ => {
                return Err(Error::Options(format!(
                    "unknown format {name:?}; the formats are csr, edgelist, csv, tsv, mtx, metis, pajek, parquet, npz, webgraph, dimacs, adjlist, matrix, sif, ligra, graphml, gml, gexf and json"
                )));
            }
        })
    }
}

/// Overrides for [`read`](super::read) and [`convert`](super::convert). By default, everything is
/// told from the file.
///
/// A column is given by its name in the header or by its number, from 1.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) format: Option<Format>,
    pub(super) delimiter: Option<char>,
    pub(super) header: Option<bool>,
    pub(super) source: Option<String>,
    pub(super) target: Option<String>,
    pub(super) weight: Option<String>,
    pub(super) unweighted: bool,
    pub(super) bipartite: bool,
    pub(super) directed: bool,
    pub(super) signed: bool,
    pub(super) layer: Option<String>,
    pub(super) comments: Option<String>,
    pub(super) encoding: Option<String>,
    pub(super) names: Option<PathBuf>,
    pub(super) compress: bool,
    pub(super) rules: Rules,
}

impl ReadOptions {
    /// No overrides.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the format.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Sets the separator of an edge list. A space stands for any run of blanks.
    pub fn delimiter(self, delimiter: char) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// Says whether an edge list has a header.
    pub fn header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Sets the column of sources.
    pub fn source(self, column: impl Into<String>) -> Self {
        Self { source: Some(column.into()), ..self }
    }

    /// Sets the column of targets.
    pub fn target(self, column: impl Into<String>) -> Self {
        Self { target: Some(column.into()), ..self }
    }

    /// Sets the column of weights, or the attribute of edges that holds them.
    pub fn weight(self, column: impl Into<String>) -> Self {
        Self { weight: Some(column.into()), ..self }
    }

    /// Ignores any weights.
    pub fn unweighted(self, unweighted: bool) -> Self {
        Self { unweighted, ..self }
    }

    /// Makes sources and targets, or a matrix's rows and columns, different nodes even where their ids
    /// are equal. The ids then begin with `row:` and `column:`.
    pub fn bipartite(self, bipartite: bool) -> Self {
        Self { bipartite, ..self }
    }

    /// Gives each edge the direction from its source to its target. A repeated arc follows the rules for a repeated
    /// pair. An edge that its format calls undirected is an arc each way.
    pub fn directed(self, directed: bool) -> Self {
        Self { directed, ..self }.with_kind()
    }

    /// Allows negative weights. A pair's listings are summed, and a sum of 0 is no edge.
    pub fn signed(self, signed: bool) -> Self {
        Self { signed, ..self }.with_kind()
    }

    /// Sets the column that names each edge's layer.
    pub fn layer(self, column: impl Into<String>) -> Self {
        Self { layer: Some(column.into()), ..self }.with_kind()
    }

    /// Sets the weights of some layers, by name. The others have 1, or the weight that their `.csr` file stores.
    pub fn layer_weights(mut self, weights: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        self.rules.layer_weights = weights.into_iter().map(|(name, weight)| (name.into(), weight)).collect();
        self
    }

    fn kinds(&self) -> impl Iterator<Item = GraphKind> {
        let asked = [self.directed, self.signed, self.layer.is_some()];
        [GraphKind::Directed, GraphKind::Signed, GraphKind::Layered]
            .into_iter()
            .zip(asked)
            .filter_map(|(kind, is_asked)| is_asked.then_some(kind))
    }

    fn with_kind(mut self) -> Self {
        let kind = self.kinds().next();
        self.rules.kind = kind.unwrap_or_default();
        self
    }

    /// Sets the characters that begin a comment line in an edge list. The default is `#%`.
    pub fn comments(self, characters: impl Into<String>) -> Self {
        Self { comments: Some(characters.into()), ..self }
    }

    /// Sets the encoding of text, by a name such as `windows-1251` or `shift_jis`.
    pub fn encoding(self, name: impl Into<String>) -> Self {
        Self { encoding: Some(name.into()), ..self }
    }

    /// Gives the nodes the names in a file or a folder of parts: rows of id and name, or one name a line in node order.
    /// They are kept in a mapped file, and in any `.csr` file that is written. Tables of nodes gain a column `name`.
    pub fn names(self, path: impl Into<PathBuf>) -> Self {
        Self { names: Some(path.into()), ..self }
    }

    /// Sets what happens to a pair that is listed more than once.
    pub fn duplicates(mut self, duplicates: Duplicates) -> Self {
        self.rules.duplicates = duplicates;
        self
    }

    /// Leaves self-loops out. Their nodes stay.
    pub fn drop_self_loops(mut self, drop: bool) -> Self {
        self.rules.drop_self_loops = drop;
        self
    }

    /// Sets the bytes of memory for edges in flight; the rest spills to disk. The default is 2 GiB, or
    /// half of the [bound](Self::max_memory) if that is less.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.rules.memory = Some(bytes);
        self
    }

    /// Bounds the resident size of the whole process, mapped pages included, during the reading and during all later
    /// work on the graph. That never changes a result. The default is what the machine or the cgroup allows.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.rules.budget.max_memory = Some(bytes);
        self
    }

    /// Makes [`convert`](super::convert) write a compressed `.csr` file.
    pub fn compress(self, compress: bool) -> Self {
        Self { compress, ..self }
    }

    /// Sets where edges spill, now and in later work on the graph. The default is beside the output, or the system's temporary folder.
    pub fn temp_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.rules.budget.temp_dir = Some(folder.into());
        self
    }

    pub(super) fn counts_listings(&self) -> bool {
        self.rules.duplicates == Duplicates::Count
    }

    pub(super) fn ignores_weights(&self) -> bool {
        self.unweighted || self.counts_listings()
    }

    pub(super) fn chooses_ends(&self) -> bool {
        self.source.is_some() || self.target.is_some()
    }

    pub(super) fn validate(&self) -> Result<()> {
        if let [first, second, ..] = self.kinds().map(|kind| kind.words().1).collect::<Vec<_>>()[..] {
            return Err(Error::Options(format!("{first} together with {second} is not built; pass one of them")));
        }
        require(
            !(self.signed && self.ignores_weights()),
            "--signed takes the signs from the weights, which --unweighted and --duplicates count ignore; pass one of them",
        )?;
        super::structured::check_layer_weights(&self.rules.layer_weights)?;
        require(
            !(self.counts_listings() && self.weight.is_some()),
            "--weight names a column that --duplicates count ignores; pass one of them",
        )?;
        require(
            !(self.unweighted && self.weight.is_some()),
            "--weight names a column that --unweighted ignores; pass one of them",
        )?;
        require(
            self.delimiter.is_none_or(|delimiter| {
                delimiter.is_ascii() && !delimiter.is_ascii_alphanumeric() && !"\"\r\n".contains(delimiter)
            }),
            "--delimiter must be one ASCII character other than a letter, a digit, a quote or a line ending",
        )?;
        require(
            self.rules.memory.zip(self.rules.budget.max_memory).is_none_or(|(memory, bound)| memory <= bound),
            "--memory is a part of --max-memory, and cannot be above it; lower it or leave it out",
        )?;
        self.names.iter().try_for_each(|path| path.metadata().map(drop).in_file(path))?;
        self.rules.budget.validate()
    }
}
