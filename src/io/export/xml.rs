//! Writing a graph as GraphML or GEXF, with what is known of its nodes as attributes.

use super::{Attributes, Target};
use crate::error::InFile;
use crate::graph::{Edge, Edges};
use crate::io::output::{push_integer, push_real, with_stream, write_pieces};
use crate::runtime::piece;
use crate::{Error, Graph, GraphKind, Monitor, NodeId, Result};
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const PIECE_NODES: usize = 1 << 12;
/// Gephi's radius for the smallest node, and what the largest has on top.
const LEAST_RADIUS: f64 = 4.0;
const MORE_RADIUS: f64 = 56.0;

/// XML 1.0 has no way to write these.
fn is_forbidden(c: char) -> bool {
    matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}')
}

/// For an attribute or an element. A parser would turn plain tabs and line breaks into spaces.
fn push_escaped(text: &mut Vec<u8>, value: &str) {
    for c in value.chars() {
        match c {
            '&' => text.extend(b"&amp;"),
            '<' => text.extend(b"&lt;"),
            '>' => text.extend(b"&gt;"),
            '"' | '\t' | '\n' | '\r' => _ = write!(text, "&#{};", u32::from(c)),
            _ if is_forbidden(c) => text.extend("\u{fffd}".as_bytes()),
            _ => text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
}

struct Document<'a> {
    graph: &'a Graph<'a>,
    attributes: Attributes<'a>,
    is_gexf: bool,
    largest: u32,
    has_replaced: AtomicBool,
}

pub(super) fn write(
    edges: &Edges,
    attributes: Attributes,
    target: Target,
    wave: usize,
    path: &Path,
    monitor: &dyn Monitor,
) -> Result<Vec<String>> {
    let (graph, is_gexf) = (edges.rows.graph, target == Target::Gexf);
    let largest = attributes.sizes.into_iter().flatten().fold(1, |most, &size| size.max(most));
    let document = Document { graph, attributes, is_gexf, largest, has_replaced: false.into() };
    let (nodes, blocks) = (graph.nodes(), edges.blocks());
    with_stream(path, |stream| {
        stream.write_all(document.heading().as_bytes()).in_file(path)?;
        write_pieces((stream, path), (nodes.div_ceil(PIECE_NODES), wave), nodes, monitor, |index, text| {
            document.push_nodes(text, &piece(index, PIECE_NODES, nodes).map(|node| node as u32).collect::<Vec<_>>())
        })?;
        stream.write_all(if is_gexf { b"</nodes>\n<edges>\n" } else { b"" }).in_file(path)?;
        write_pieces((stream, path), (blocks.len(), wave), graph.arcs(), monitor, |block, text| {
            edges.each(blocks[block].clone(), |edge| document.push_edge(text, edge))
        })?;
        stream
            .write_all(if is_gexf { b"</edges>\n</graph>\n</gexf>\n" } else { b"</graph>\n</graphml>\n" })
            .in_file(path)
    })?;
    let note = "some names or labels hold control characters, which XML cannot; those were written as U+FFFD";
    Ok(document.has_replaced.into_inner().then(|| note.into()).into_iter().collect())
}

impl Document<'_> {
    fn heading(&self) -> String {
        let Attributes { communities, sizes } = self.attributes;
        let keys = [
            // Gephi shows this one. GEXF has a place of its own for it.
            (self.graph.has_names() && !self.is_gexf).then_some(("label", "string")),
            self.graph.has_names().then_some(("name", "string")),
            communities.map(|labels| ("community", if labels.are_integers() { "long" } else { "string" })),
            sizes.map(|_| ("size", "long")),
        ];
        let (keys, declaration) = (keys.into_iter().flatten(), r#"<?xml version="1.0" encoding="UTF-8"?>"#);
        let direction = if self.graph.kind() == GraphKind::Directed { "directed" } else { "undirected" };
        if self.is_gexf {
            let keys: String = keys
                .map(|(name, kind)| format!("<attribute id=\"{name}\" title=\"{name}\" type=\"{kind}\"/>\n"))
                .collect();
            let keys =
                if keys.is_empty() { keys } else { format!("<attributes class=\"node\">\n{keys}</attributes>\n") };
            return format!(
                "{declaration}\n<gexf xmlns=\"http://www.gexf.net/1.2draft\" xmlns:viz=\"http://www.gexf.net/1.2draft/viz\" version=\"1.2\">\n\
                 <graph mode=\"static\" defaultedgetype=\"{direction}\">\n{keys}<nodes>\n"
            );
        }
        let keys =
            keys.map(|key| ("node", key)).chain(self.graph.is_weighted().then_some(("edge", ("weight", "double"))));
        let keys: String = keys
            .map(|(owner, (name, kind))| {
                format!("<key id=\"{name}\" for=\"{owner}\" attr.name=\"{name}\" attr.type=\"{kind}\"/>\n")
            })
            .collect();
        format!(
            "{declaration}\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n{keys}<graph edgedefault=\"{direction}\">\n"
        )
    }

    fn push_id(&self, text: &mut Vec<u8>, node: u32) {
        match self.graph.node_id(node) {
            NodeId::Integer(id) => push_integer(text, id),
            NodeId::Text(id) => push_escaped(text, id),
        }
    }

    fn push_value(&self, text: &mut Vec<u8>, key: &str, value: &str) {
        if value.contains(is_forbidden) {
            self.has_replaced.store(true, Relaxed);
        }
        let _ = if self.is_gexf {
            write!(text, "<attvalue for=\"{key}\" value=\"")
        } else {
            write!(text, "<data key=\"{key}\">")
        };
        push_escaped(text, value);
        text.extend(if self.is_gexf { &b"\"/>"[..] } else { b"</data>" });
    }

    fn push_nodes(&self, text: &mut Vec<u8>, nodes: &[u32]) -> Result<()> {
        let Attributes { communities, sizes } = self.attributes;
        let has_values = self.graph.has_names() || communities.is_some() || sizes.is_some();
        for (&node, caption) in nodes.iter().zip(self.graph.captions(nodes)?.iter()) {
            if let NodeId::Text(id) = self.graph.node_id(node)
                && id.contains(is_forbidden)
            {
                return Err(Error::Input(format!(
                    "the id {id:?} holds a control character, which XML cannot; write .csv or .parquet"
                )));
            }
            text.extend(b"<node id=\"");
            self.push_id(text, node);
            if self.is_gexf {
                text.extend(b"\" label=\"");
                push_escaped(text, caption);
            }
            text.extend(if self.is_gexf && has_values { &b"\"><attvalues>"[..] } else { b"\">" });
            if self.graph.has_names() {
                ["label", "name"][usize::from(self.is_gexf)..]
                    .iter()
                    .for_each(|key| self.push_value(text, key, caption));
            }
            if let Some(labels) = communities {
                self.push_value(text, "community", &labels.name(labels.labels()[node as usize]));
            }
            let size = sizes.map(|sizes| sizes[node as usize]);
            size.inspect(|size| self.push_value(text, "size", &size.to_string()));
            if self.is_gexf && has_values {
                text.extend(b"</attvalues>");
            }
            if let Some(size) = size.filter(|_| self.is_gexf) {
                let radius = LEAST_RADIUS + MORE_RADIUS * (f64::from(size) / f64::from(self.largest)).sqrt();
                let _ = write!(text, "<viz:size value=\"{radius:.1}\"/>");
            }
            text.extend(b"</node>\n");
        }
        Ok(())
    }

    fn push_edge(&self, text: &mut Vec<u8>, Edge { source, target, weight, .. }: Edge) {
        text.extend(b"<edge ");
        if self.is_gexf {
            let _ = write!(text, "id=\"{source}-{target}\" ");
        }
        text.extend(b"source=\"");
        self.push_id(text, source);
        text.extend(b"\" target=\"");
        self.push_id(text, target);
        if self.graph.is_weighted() {
            text.extend(if self.is_gexf { &b"\" weight=\""[..] } else { b"\"><data key=\"weight\">" });
            push_real(text, weight);
        }
        text.extend(if self.graph.is_weighted() && !self.is_gexf { &b"</data></edge>\n"[..] } else { b"\"/>\n" });
    }
}
