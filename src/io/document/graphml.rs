//! GraphML: keys that declare attributes, then a graph whose nodes may hold graphs, all read as one.

use super::Document;
use super::xml::{Dialect, Element, SECOND_GRAPH};
use crate::Result;
use crate::io::text::parse_count;
use hashbrown::HashSet;

/// An open node or edge, with its name or its weight once that has come.
enum Item {
    Node(String, Option<String>),
    Edge([Option<String>; 2], Option<String>),
}

#[derive(Default)]
pub(super) struct GraphMl {
    /// NetworkX declares a key for each type that an attribute's values have.
    weight_keys: HashSet<String>,
    name_keys: HashSet<String>,
    is_in_weight_key: bool,
    default_weight: Option<String>,
    has_graph: bool,
    items: Vec<Item>,
}

impl Dialect for GraphMl {
    fn structure(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("node", "data"),
            ("edge", "data"),
            ("graph", "edge"),
            ("graph", "node"),
            ("graphml", "key"),
            ("key", "default"),
            ("graphml", "graph"),
            ("node", "graph"),
            ("edge", "graph"),
            ("graph", "hyperedge"),
            ("graph", "locator"),
            ("node", "locator"),
        ]
    }

    fn open(&mut self, parent: &str, tag: &str, element: &Element, document: &mut Document) -> Result<bool> {
        let get = |name: &str| element.attribute(name, document);
        match tag {
            "key" => {
                let (id, scope) = (element.required("id", document)?, get("for")?.unwrap_or_else(|| "all".into()));
                let name = get("attr.name")?.unwrap_or_else(|| id.clone());
                self.is_in_weight_key = ["edge", "all"].contains(&&*scope) && document.is_weight(&name);
                if self.is_in_weight_key {
                    self.weight_keys.insert(id);
                } else if ["node", "all"].contains(&&*scope) && name == "name" {
                    self.name_keys.insert(id);
                }
            }
            "default" => return Ok(self.is_in_weight_key),
            "graph" if parent == "graphml" && std::mem::replace(&mut self.has_graph, true) => {
                return Err(document.error(SECOND_GRAPH));
            }
            "graph" => {
                let has_arcs = get("edgedefault")?.map(|kind| kind != "undirected");
                document.is_directed |= has_arcs != Some(false);
                document.has_arcs = if parent == "graphml" { has_arcs } else { document.has_arcs };
            }
            "node" => self.items.push(Item::Node(element.required("id", document)?, None)),
            "edge" => {
                self.items.push(Item::Edge([get("source")?, get("target")?], self.default_weight.clone()));
                document.is_arc = get("directed")?.map(|flag| flag == "true" || flag == "1");
                document.is_directed |= document.is_arc == Some(true);
            }
            "data" => {
                let key = element.required("key", document)?;
                return Ok(if parent == "node" {
                    self.name_keys.contains(&key)
                } else {
                    // Some programs use a key without declaring it.
                    self.weight_keys.contains(&key)
                        || (self.weight_keys.is_empty() && key == "weight" && document.is_weight(&key))
                });
            }
            "hyperedge" => return Err(document.error("a hyperedge joins any number of nodes; export pairs as edges")),
            _ => {
                return Err(
                    document.error("a locator points to another file, which is not followed; export the graph whole")
                );
            }
        }
        Ok(false)
    }

    fn close(&mut self, tag: &str, text: Option<String>, document: &mut Document) -> Result<()> {
        match (tag, text.filter(|text| !text.trim().is_empty()), self.items.last_mut()) {
            ("default", Some(weight), _) => self.default_weight = Some(weight),
            ("data", Some(text), Some(Item::Node(_, value) | Item::Edge(_, value))) => *value = Some(text),
            ("node" | "edge", ..) => match self.items.pop() {
                Some(Item::Node(id, name)) => {
                    // igraph makes up the ids n0, n1 and so on, and keeps the real ones as names.
                    let is_made_up =
                        id.strip_prefix('n').is_some_and(|number| parse_count(number.as_bytes()).is_some());
                    document.node(id.as_bytes(), name.as_deref().filter(|_| is_made_up).map(str::as_bytes))?;
                }
                Some(Item::Edge(ends, weight)) => {
                    document.edge(
                        ends.each_ref().map(|end| end.as_deref().map(str::as_bytes)),
                        weight.as_deref().map(str::as_bytes),
                    )?;
                }
                None => {}
            },
            _ => {}
        }
        Ok(())
    }
}
