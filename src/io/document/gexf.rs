//! GEXF, versions 1.1 to 1.3. Nested nodes are read as one graph, and so are all times of a dynamic one.

use super::Document;
use super::xml::{Dialect, Element, SECOND_GRAPH};
use crate::Result;

#[derive(Default)]
struct Edge {
    ends: [Option<String>; 2],
    /// What the edge's own attribute `weight` says, and what an `attvalue` does.
    weight: Option<String>,
    value: Option<String>,
}

#[derive(Default)]
pub(super) struct Gexf {
    has_graph: bool,
    is_in_edge_attributes: bool,
    is_in_weight_attribute: bool,
    /// The id of the declared attribute that is the weight, and its default.
    weight_id: Option<String>,
    default_weight: Option<String>,
    edge: Edge,
}

impl Dialect for Gexf {
    fn structure(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("edges", "edge"),
            ("nodes", "node"),
            ("edge", "attvalues"),
            ("attvalues", "attvalue"),
            ("gexf", "graph"),
            ("graph", "attributes"),
            ("attributes", "attribute"),
            ("attribute", "default"),
            ("graph", "nodes"),
            ("graph", "edges"),
            ("node", "nodes"),
            ("node", "edges"),
        ]
    }

    fn open(&mut self, _: &str, tag: &str, element: &Element, document: &mut Document) -> Result<bool> {
        let get = |name: &str| element.attribute(name, document);
        match tag {
            "graph" if std::mem::replace(&mut self.has_graph, true) => return Err(document.error(SECOND_GRAPH)),
            "graph" => {
                if get("mode")?.as_deref() == Some("dynamic") {
                    document.loader.note(format!(
                        "{}: the graph changes over time, and the edges of all times were read",
                        document.name
                    ));
                }
                document.has_arcs = get("defaultedgetype")?.map(|kind| kind == "directed");
                document.is_directed |= document.has_arcs == Some(true);
            }
            "attributes" => self.is_in_edge_attributes = get("class")?.as_deref() == Some("edge"),
            "attribute" => {
                let (id, title) = (element.required("id", document)?, get("title")?);
                self.is_in_weight_attribute =
                    self.is_in_edge_attributes && document.is_weight(title.as_ref().unwrap_or(&id));
                if self.is_in_weight_attribute {
                    self.weight_id = Some(id);
                }
            }
            "default" => return Ok(self.is_in_weight_attribute),
            "node" => document.node(element.required("id", document)?.as_bytes(), None)?,
            "edge" => {
                let (ends, weight, kind) = ([get("source")?, get("target")?], get("weight")?, get("type")?);
                self.edge = Edge { ends, weight: weight.filter(|_| document.is_weight("weight")), value: None };
                document.is_arc = kind.map(|kind| kind == "directed");
                document.is_directed |= document.is_arc == Some(true);
            }
            // Before version 1.1, `for` was `id`.
            "attvalue" if self.weight_id.is_some() && get("for")?.or(get("id")?) == self.weight_id => {
                let value = element.required("value", document)?;
                if self.edge.value.replace(value).is_some() {
                    return Err(document.error(
                        "this edge has several weights, for different times; export one moment, or pass --unweighted",
                    ));
                }
            }
            _ => {}
        }
        Ok(false)
    }

    fn close(&mut self, tag: &str, text: Option<String>, document: &mut Document) -> Result<()> {
        if tag == "default" && text.is_some() {
            self.default_weight = text;
        } else if tag == "edge" {
            let Edge { ends, weight, value } = &self.edge;
            let weight = value.as_ref().or(weight.as_ref()).or(self.default_weight.as_ref());
            document
                .edge(ends.each_ref().map(|end| end.as_deref().map(str::as_bytes)), weight.map(String::as_bytes))?;
        }
        Ok(())
    }
}
