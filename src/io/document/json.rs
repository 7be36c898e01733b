//! Node-link JSON, as NetworkX, D3, Graphology, vis.js and Cytoscape.js write it: an object with a
//! list of nodes and a list of links. One node or link is held at a time.

use super::{Document, Metered};
use crate::io::names::{names_source, names_target};
use crate::{Error, Result};
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use std::collections::BTreeMap;
use std::fmt;

const OTHER_JSON: &str = "this JSON is not node-link data, an object with \"nodes\" and with \"links\" or \"edges\"; export that, or a table as CSV";

/// Values stay as they are written, so that no large id is rounded and no nesting is descended into.
type Fields = BTreeMap<String, Box<RawValue>>;

/// A string's content, or any other value as it is written. A tuple's is the same however it is indented.
fn text(value: &RawValue) -> Option<Vec<u8>> {
    match value.get() {
        "null" => None,
        written if let Ok(string) = serde_json::from_str::<String>(written) => Some(string.into_bytes()),
        written if written.starts_with('[') => {
            Some(serde_json::from_str::<serde_json::Value>(written).ok()?.to_string().into_bytes())
        }
        written => Some(written.into()),
    }
}

struct Parser<'p, 'a> {
    document: &'p mut Document<'a>,
    /// What ended the parsing, if not the JSON's syntax.
    failure: Option<Error>,
    nodes: usize,
    has_links: bool,
    /// The keys that were last found to name the ends.
    ends: [String; 2],
}

impl Parser<'_, '_> {
    fn pass_on<E: de::Error>(&mut self, result: Result<()>) -> Result<(), E> {
        result.map_err(|error| {
            self.failure = Some(error);
            E::custom("")
        })
    }

    fn item(&mut self, item: &RawValue, is_node: bool) -> Result<()> {
        let Ok(mut fields) = serde_json::from_str::<Fields>(item.get()) else {
            // A node may be its bare id, and a link a list of its ends and its weight.
            let parts: Vec<&RawValue> = serde_json::from_str(item.get()).unwrap_or_default();
            let part = |at: usize| parts.get(at).and_then(|part| text(part));
            return if is_node {
                self.document.node(&text(item).unwrap_or_default(), None)
            } else {
                let weight = part(2).filter(|_| self.document.is_weight("weight"));
                self.document.edge([part(0).as_deref(), part(1).as_deref()], weight.as_deref())
            };
        };
        for key in ["data", "attributes", "properties", "metadata"] {
            let inner = fields.get(key).and_then(|inner| serde_json::from_str::<Fields>(inner.get()).ok());
            inner.into_iter().flatten().for_each(|(key, value)| _ = fields.entry(key).or_insert(value));
        }
        let get = |key: &str| fields.get(key).and_then(|value| text(value));
        if is_node {
            self.nodes += 1;
            let id = get("id").or_else(|| get("key")).or_else(|| get("name"));
            return self.document.node(&id.unwrap_or_else(|| (self.nodes - 1).to_string().into_bytes()), None);
        }
        for (end, (usual, test)) in
            self.ends.iter_mut().zip([("source", names_source as fn(&str) -> bool), ("target", names_target)])
        {
            if !fields.contains_key(end) {
                *end = fields.keys().find(|key| test(key)).map_or(usual, |key| key).into();
            }
        }
        let mut others = fields.keys().filter(|key| !self.ends.contains(key));
        let weight = others.find(|key| self.document.is_weight(key)).and_then(|key| get(key));
        self.document.edge([get(&self.ends[0]).as_deref(), get(&self.ends[1]).as_deref()], weight.as_deref())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Parser<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for &mut Parser<'_, '_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            match &*key {
                "nodes" | "vertices" => map.next_value_seed(Items { parser: self, are_nodes: true })?,
                "links" | "edges" => {
                    self.has_links = true;
                    map.next_value_seed(Items { parser: self, are_nodes: false })?;
                }
                "elements" => map.next_value_seed(&mut *self)?,
                "directed" => {
                    self.document.is_directed = map.next_value::<Box<RawValue>>()?.get() == "true";
                    self.document.has_arcs = Some(self.document.is_directed);
                }
                "adjacency" | "children" | "columns" => return Err(de::Error::custom("")),
                _ => _ = map.next_value::<IgnoredAny>()?,
            }
            self.document.meter.restart();
        }
        Ok(())
    }
}

struct Items<'i, 'p, 'a> {
    parser: &'i mut Parser<'p, 'a>,
    are_nodes: bool,
}

impl<'de> DeserializeSeed<'de> for Items<'_, '_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Items<'_, '_, '_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element::<Box<RawValue>>()? {
            let result = self.parser.item(&item, self.are_nodes);
            self.parser.pass_on(result)?;
        }
        Ok(())
    }
}

pub(super) fn parse(stream: Metered, document: &mut Document) -> Result<()> {
    document.loader.read_as("node-link JSON");
    // NetworkX says so if a graph is not directed. The others have arcs.
    document.is_directed = true;
    let mut json = serde_json::Deserializer::from_reader(stream);
    let ends = ["source".into(), "target".into()];
    let mut parser = Parser { document, failure: None, nodes: 0, has_links: false, ends };
    let result = parser.deserialize(&mut json).and_then(|()| json.end());
    let problem = match (result, parser.failure) {
        (_, Some(failure)) => return Err(failure),
        (Ok(()), _) if parser.has_links => return Ok(()),
        (Err(error), _) if error.is_eof() => "the JSON ends too early; the file is truncated".into(),
        (Err(error), _) if error.is_io() || (error.is_syntax() && (parser.has_links || parser.nodes > 0)) => {
            format!("the JSON cannot be read: {error}; export the file again, without NaN or comments")
        }
        _ => OTHER_JSON.into(),
    };
    Err(parser.document.error(problem))
}
