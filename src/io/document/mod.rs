//! Documents that declare nodes and edges with attributes: GraphML, GEXF, GML and node-link JSON.
//!
//! Each is streamed twice. The first reading finds the nodes, their names, and whether any edge has
//! a weight; the second hands over the edges.

mod gexf;
mod gml;
mod graphml;
mod json;
mod metered;
mod xml;

pub(super) use gml::is_gml;

use super::Format;
use super::loader::Loader;
use super::names::names_amount;
use super::text::{Decimals, Replay, Text, parse_count, quoted};
use crate::graph::build::{Coder, Listing};
use crate::monitor::report;
use crate::{Error, Phase, Result};
use hashbrown::{HashMap, HashSet};
use metered::{Meter, Metered};
use std::fmt::Display;
use std::rc::Rc;

/// How deep elements or lists may nest.
const MAX_DEPTH: usize = 256;

/// The format of a text that begins so. The two in XML have one reader, which tells them apart.
pub(super) fn by_signature(opening: &[u8], extension: &str) -> Option<Format> {
    let start = opening.trim_ascii_start().to_ascii_lowercase();
    let tags = ["<?xml", "<!--", "<!doctype", "<graphml", "<gexf", "<graph ", "<html", "<table", "<svg", "<style"];
    let is_xml = tags.iter().any(|tag| start.starts_with(tag.as_bytes()))
        || (start.starts_with(b"<") && ["xml", "graphml", "gexf"].contains(&extension));
    let marks: Vec<u8> = start.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(3).collect();
    let is_json = match marks[..] {
        [b'{', b'"' | b'}', ..] | [b'[', b'{' | b'"', ..] | [b'[', b'[', b'"' | b'0'..=b'9' | b'-'] => true,
        _ => extension == "json" && marks.first().is_some_and(|first| b"[{".contains(first)),
    };
    [(is_xml, Format::GraphMl), (is_json, Format::Json), (is_gml(opening), Format::Gml)]
        .into_iter()
        .find(|kind| kind.0)
        .map(|kind| kind.1)
}

struct Node {
    id: Box<[u8]>,
    name: Option<Box<[u8]>>,
}

/// What a format's parser reports to.
struct Document<'a> {
    loader: &'a Loader<'a>,
    name: &'a str,
    meter: Rc<Meter>,
    /// `None` during the first reading.
    coder: Option<Coder<'a>>,
    nodes: Vec<Node>,
    places: HashMap<Box<[u8]>, usize>,
    /// Whether an end that is no id may be a node's place in the list.
    has_places_for_ends: bool,
    has_weights: bool,
    /// Whether any edge may have a direction.
    is_directed: bool,
    /// Whether the document says that its edges have one, and whether the next edge says so.
    has_arcs: Option<bool>,
    is_arc: Option<bool>,
    /// The names of the edges' other attributes, up to a few.
    attributes: HashSet<String>,
    items: u64,
}

impl Document<'_> {
    /// An error at the line that is being read.
    fn error(&self, problem: impl Display) -> Error {
        Error::at(format_args!("{}:{}", self.name, self.meter.line()), problem)
    }

    fn count_item(&mut self) -> Result<()> {
        self.meter.restart();
        self.items += 1;
        if self.items.is_multiple_of(1 << 14) { report(self.loader.monitor, Phase::Read, 0, 0) } else { Ok(()) }
    }

    /// Whether this attribute of edges is the weight.
    fn is_weight(&mut self, attribute: &str) -> bool {
        let options = self.loader.options;
        let is_weight = attribute.eq_ignore_ascii_case(options.weight.as_deref().unwrap_or("weight"));
        if !is_weight && self.attributes.len() < 32 && attribute.len() < 100 && !self.attributes.contains(attribute) {
            self.attributes.insert(attribute.into());
        }
        is_weight && !options.ignores_weights()
    }

    /// A `name` stands for the id in the graph, if no two nodes would then be one.
    fn node(&mut self, id: &[u8], name: Option<&[u8]>) -> Result<()> {
        self.count_item()?;
        if self.coder.is_none() {
            self.loader.decode(id).map_err(|problem| self.error(problem))?;
            let name = name.filter(|name| super::text::decode_id(name).is_ok());
            // A node that is declared again, as for another span of time, is the same node.
            self.places.entry(id.into()).or_insert_with(|| {
                self.nodes.push(Node { id: id.into(), name: name.map(Into::into) });
                self.nodes.len() - 1
            });
        }
        Ok(())
    }

    fn edge(&mut self, ends: [Option<&[u8]>; 2], weight: Option<&[u8]>) -> Result<()> {
        self.count_item()?;
        let [Some(source), Some(target)] = ends else {
            return Err(self.error("an edge lacks its source or its target; add it, or remove the edge"));
        };
        self.has_weights |= weight.is_some();
        let is_arc = self.is_arc.take().or(self.has_arcs);
        let Some(mut coder) = self.coder.take() else { return Ok(()) };
        if is_arc == Some(true) {
            self.loader.has_arcs();
        }
        let mut add = || -> Result<(), String> {
            let weight = weight.map_or(Ok(1.0), |weight| self.loader.weight(weight.trim_ascii(), Decimals::Point))?;
            let source = self.loader.code(&mut coder, self.shown(source)?, None)?;
            let target = self.loader.code(&mut coder, self.shown(target)?, None)?;
            match is_arc {
                Some(false) => self.loader.mutual_edge(&mut coder, source, target, weight),
                _ => coder.edge(source, target, weight),
            }
            Ok(())
        };
        add().map_err(|problem| self.error(problem))?;
        self.loader.flush_if_full(self.coder.insert(coder))
    }

    /// The id in the graph of an edge's end.
    fn shown<'s>(&'s self, end: &'s [u8]) -> Result<&'s [u8], String> {
        let by_place = || usize::try_from(parse_count(end).filter(|_| self.has_places_for_ends)?).ok();
        match self.places.get(end).copied().or_else(by_place).and_then(|place| self.nodes.get(place)) {
            Some(node) => Ok(node.name.as_deref().unwrap_or(&node.id)),
            None if self.nodes.is_empty() => Ok(end),
            None => Err(format!(
                "an edge ends at {}, which is none of the nodes; declare it, or remove the edge",
                quoted(end)
            )),
        }
    }

    /// Decides what the first reading has to.
    fn settle(&mut self, format: Format) -> Result<()> {
        let (loader, name) = (self.loader, self.name);
        let mut seen = HashSet::new();
        let twice = self.nodes.iter().map(|node| node.name.as_deref().unwrap_or(&node.id)).find(|id| !seen.insert(*id));
        if let Some(twice) = twice.map(quoted) {
            loader.note(format!(
                "{name}: several nodes are named {twice}, so the nodes go by their ids and not their names"
            ));
            drop(seen);
            self.nodes.iter_mut().for_each(|node| node.name = None);
        }
        // Early versions of D3 and NetworkX refer to a node by its place.
        self.has_places_for_ends =
            format == Format::Json && self.nodes.iter().all(|node| parse_count(&node.id).is_none());

        let mut attributes: Vec<&String> = self.attributes.iter().collect();
        attributes.sort();
        if let Some(asked) = loader.options.weight.as_ref().filter(|_| !self.has_weights) {
            return Err(Error::at(
                name,
                format_args!("--weight {asked:?} is no attribute of any edge; they have {attributes:?}"),
            ));
        } else if let Some(unused) = attributes.iter().find(|attribute| names_amount(attribute))
            && !(self.has_weights || loader.options.ignores_weights())
        {
            loader.note(format!("{name}: the attribute {unused:?} of the edges is not used; pass --weight {unused:?} if it holds the weights"));
        }
        if !self.is_directed && self.has_weights {
            loader.list_as(Listing::Edges);
        }
        loader.decide(if self.has_weights { "weights from the edges' attribute" } else { "unweighted" });
        Ok(())
    }
}

pub(super) fn read(loader: &Loader, text: Text, format: Format) -> Result<()> {
    let replay = Replay::new(text, loader.options)?;
    let mut document = Document {
        loader,
        name: &replay.name,
        meter: Rc::default(),
        coder: None,
        nodes: Vec::new(),
        places: HashMap::new(),
        has_places_for_ends: false,
        has_weights: false,
        is_directed: false,
        has_arcs: None,
        is_arc: None,
        attributes: HashSet::new(),
        items: 0,
    };
    let parse = |document: &mut Document| {
        document.meter = Rc::default();
        let stream = Metered::new(replay.open()?.into_stream(), document.meter.clone());
        match format {
            Format::Gml => gml::parse(stream, document),
            Format::Json => json::parse(stream, document),
            _ => xml::parse(stream, document),
        }
    };
    parse(&mut document)?;
    document.settle(format)?;
    let mut coder = loader.coder(document.has_weights);
    for node in &document.nodes {
        loader
            .code(&mut coder, node.name.as_deref().unwrap_or(&node.id), None)
            .map_err(|problem| document.error(problem))?;
        loader.flush_if_full(&mut coder)?;
    }
    document.coder = Some(coder);
    parse(&mut document)?;
    document.coder.map_or(Ok(()), |mut coder| loader.flush(&mut coder, u64::MAX))
}
