//! One input, handed to the reader of its format.

use super::detect::{self, Opened};
use super::loader::Loader;
use super::source::{self, Part, Source};
use super::structured::{remap, reweighed};
use super::{Format, adjacency, csr, dense, dimacs, document, edge_list, ligra, matrix_market, metis, pajek};
use crate::graph::build::Coder;
use crate::graph::{Edge, Edges};
use crate::{Error, Graph, GraphKind, NodeId, Result};

/// The parts that are tried as a model. Spark writes parts without rows.
const MODEL_PARTS: usize = 32;

/// What several parts have in common, decided once.
#[derive(Default)]
pub(super) struct Models {
    text: Option<(String, edge_list::Model)>,
    #[cfg(feature = "parquet")]
    parquet: Option<super::typed::Model>,
}

impl Models {
    pub fn of(loader: &Loader, parts: &[Part]) -> Result<Self> {
        let mut models = Self::default();
        // A pipe cannot be read twice.
        let parts = parts.iter().take_while(|part| part.path.is_file()).take(MODEL_PARTS);
        for part in parts.clone() {
            match detect::open(loader, &part.path, false)? {
                Opened::Text(mut text, None) => {
                    let is_empty = text.peek()?.0.iter().filter(|&&byte| byte == b'\n').nth(1).is_none();
                    if is_empty {
                        continue;
                    } else if detect::by_shape(loader, &mut text)? == Format::EdgeList {
                        let model = edge_list::Model::of(loader, &mut text)?;
                        models.text = model.map(|model| (text.extension, model));
                    }
                }
                #[cfg(feature = "parquet")]
                Opened::Whole(_, Format::Parquet) => models.parquet = super::parquet::model_of(loader, parts)?,
                _ => {}
            }
            break;
        }
        Ok(models)
    }
}

/// Returns the graph itself if the input is a lone `.csr` file that can be used as it is.
pub(super) fn read(loader: &Loader, part: &Part, models: &Models) -> Result<Option<Graph<'static>>> {
    let (mut text, format) = match detect::open(loader, &part.path, true)? {
        Opened::Text(text, format) => (text, format),
        Opened::Whole(source, format) => {
            check_options(loader, &source.name, format)?;
            return match format {
                Format::Csr => read_csr(loader, source),
                #[cfg(feature = "parquet")]
                Format::Parquet => super::parquet::read_edges(loader, source, models.parquet.as_ref()).map(|()| None),
                #[cfg(feature = "npz")]
                Format::Npz => super::npz::read(loader, source).map(|()| None),
                #[cfg(feature = "webgraph")]
                Format::WebGraph => super::webgraph::read(loader, source).map(|()| None),
                other => Err(source::missing_feature(&source.name, &format!("{other:?}").to_lowercase())),
            };
        }
        Opened::Archive => return Err(Error::at(part.path.display(), "the archive holds another archive; unpack it")),
    };
    if let Some((ending, model)) = &models.text
        && format.is_none()
        && *ending == text.extension
        && let Some(skip) = model.fit(text.peek()?.0, loader.options)
    {
        return model.read(loader, text, skip).map(|()| None);
    }
    let format = format.map_or_else(|| detect::by_shape(loader, &mut text), Ok)?;
    check_options(loader, &text.name, format)?;
    match format {
        Format::MatrixMarket => matrix_market::read(loader, text),
        Format::Metis => metis::read(loader, text),
        Format::Pajek => pajek::read(loader, text),
        Format::Dimacs => dimacs::read(loader, text),
        Format::AdjacencyList | Format::Sif => adjacency::read(loader, text, format),
        Format::AdjacencyMatrix => dense::read(loader, text),
        Format::Ligra => ligra::read(loader, text),
        Format::GraphMl | Format::Gexf | Format::Gml | Format::Json => document::read(loader, text, format),
        _ => edge_list::read(loader, text),
    }
    .map(|()| None)
}

fn check_options(loader: &Loader, name: &str, format: Format) -> Result<()> {
    use Format::*;
    let options = loader.options;
    let has_columns = matches!(format, EdgeList | Csv | Tsv | Parquet);
    let has_attributes = matches!(format, GraphMl | Gexf | Gml | Json);
    let has_sides = has_columns || matches!(format, MatrixMarket | Npz | AdjacencyMatrix | AdjacencyList | Sif);
    if !has_columns && (options.chooses_ends() || (options.weight.is_some() && !has_attributes)) {
        Err(Error::at(name, "this format has no columns to choose from; leave out --source, --target and --weight"))
    } else if options.layer.is_some() && !has_columns && format != Csr {
        Err(Error::at(name, "this format has no column of layers; leave out --layer, or give the edges as a table"))
    } else if options.bipartite && !has_sides {
        Err(Error::at(name, "in this format each id is one node, on whichever side; leave out --bipartite"))
    } else {
        Ok(())
    }
}

fn read_csr(loader: &Loader, source: Source) -> Result<Option<Graph<'static>>> {
    let (options, name) = (loader.options, source.name.clone());
    let mut graph = csr::map(source.into_file(loader.temp_dir())?, &name, &options.rules.budget)?;
    loader.report.lock().facts.header = graph.file().map(|file| file[..csr::HEADER_BYTES].to_vec());
    check_kind(loader, graph.kind()).map_err(|problem| Error::at(&name, problem))?;
    let is_plain = graph.kind() == GraphKind::Undirected;
    let weighted = graph.is_weighted() && !options.ignores_weights();
    if is_plain && !weighted {
        graph = graph.unweighted();
    }
    loader.read_as("CSR file");
    loader.decide(if weighted { "weighted" } else { "unweighted" });
    if graph.has_names() && options.names.is_none() {
        loader.decide("with names");
    }
    let loops = graph.self_loops() + graph.negative().map_or(0, Graph::self_loops);
    let is_as_wanted = weighted == graph.is_weighted() && !(options.rules.drop_self_loops && loops > 0);
    let reader = || graph.reader("reading this graph", options.rules.memory() / 4);
    if loader.is_alone && (is_as_wanted || !is_plain) {
        let nodes = (graph.ids().clone(), graph.nodes());
        let graph = match is_as_wanted {
            true => graph.clone(),
            false => remap(reader()?, options.rules.clone(), nodes, weighted, Some, loader.monitor)?
                .named(graph.names().cloned()),
        };
        return reweighed(graph, &options.rules.layer_weights, loader.monitor).map(Some);
    }
    loader.gathered.named.lock().extend(graph.has_names().then(|| (loader.index, graph.clone())));
    let (mut coder, layers): (_, Vec<_>) = (loader.coder(weighted), graph.layers().collect());
    let code = |coder: &mut Coder, node: u32| match graph.node_id(node) {
        NodeId::Integer(id) => coder.integer(id),
        NodeId::Text(id) => coder.text(id.as_bytes()),
    };
    Edges::new(reader()?)?.scan(|nodes, edges| {
        nodes.for_each(|node| _ = code(&mut coder, node));
        for &Edge { source, target, weight, layer } in edges {
            let (source, target) = (code(&mut coder, source), code(&mut coder, target));
            coder.edge(source, target, weight);
            layers
                .get(layer as usize)
                .map_or(Ok(()), |layer| loader.layer(&mut coder, layer.0.as_bytes()))
                .map_err(Error::Input)?;
            loader.flush_if_full(&mut coder)?;
        }
        loader.flush_if_full(&mut coder)
    })?;
    loader.flush(&mut coder, u64::MAX).map(|()| None)
}

/// A file that is read alone needs no flag for the kind of graph that it has `stored`.
fn check_kind(loader: &Loader, stored: GraphKind) -> Result<(), String> {
    let (asked, options) = (loader.options.rules.kind, loader.options);
    match (stored, asked) {
        (GraphKind::Signed, _) if options.ignores_weights() => Err(
            "it stores a signed graph, whose signs are in its weights; leave out --unweighted and --duplicates count"
                .into(),
        ),
        (GraphKind::Undirected, GraphKind::Signed) => Ok(()),
        (_, GraphKind::Undirected) if loader.is_alone => Ok(()),
        _ if stored == asked => Ok(()),
        (_, GraphKind::Undirected) => {
            Err(format!("the graph that it stores is {stored}; pass {} to read it with other inputs", stored.words().1))
        }
        _ => Err(format!("the graph that it stores is {stored}; convert the original edges with {}", asked.words().1)),
    }
}
