//! GML: keys with values, of which a value in square brackets is a list of further keys.

use super::xml::SECOND_GRAPH;
use super::{Document, MAX_DEPTH, Metered};
use crate::Result;
use std::io::{self, BufRead};

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Open,
    Close,
    Word,
    Quoted,
    End,
}

/// Moves bytes to `text` while they pass `test`, and returns the next one.
fn take_while(stream: &mut impl BufRead, text: &mut Vec<u8>, test: impl Fn(u8) -> bool) -> io::Result<Option<u8>> {
    loop {
        let buffer = stream.fill_buf()?;
        let (len, is_end) = (buffer.iter().take_while(|&&byte| test(byte)).count(), buffer.is_empty());
        let next = buffer.get(len).copied();
        text.extend_from_slice(&buffer[..len]);
        stream.consume(len);
        if next.is_some() || is_end {
            return Ok(next);
        }
    }
}

/// Leaves a word, or what stands between quotes, in `text`.
fn token(stream: &mut impl BufRead, text: &mut Vec<u8>) -> io::Result<Token> {
    let mut first = take_while(stream, text, |byte| byte.is_ascii_whitespace())?;
    while first == Some(b'#') {
        take_while(stream, text, |byte| byte != b'\n' && byte != b'\r')?;
        first = take_while(stream, text, |byte| byte.is_ascii_whitespace())?;
    }
    text.clear();
    let token = match first {
        None => return Ok(Token::End),
        Some(b'[') => Token::Open,
        Some(b']') => Token::Close,
        Some(b'"') => {
            stream.consume(1);
            take_while(stream, text, |byte| byte != b'"')?.ok_or_else(|| io::Error::other("a quote is not closed"))?;
            Token::Quoted
        }
        Some(_) => {
            take_while(stream, text, |byte| !byte.is_ascii_whitespace() && !b"[]\"".contains(&byte))?;
            return Ok(Token::Word);
        }
    };
    stream.consume(1);
    Ok(token)
}

fn is_key(word: &[u8]) -> bool {
    word.first().is_some_and(|first| first.is_ascii_alphabetic() || *first == b'_')
}

/// Whether `graph [` comes first, or after a few keys such as `Creator`.
pub(in crate::io) fn is_gml(mut start: &[u8]) -> bool {
    let (mut key, mut value) = (Vec::new(), Vec::new());
    for _ in 0..8 {
        match (token(&mut start, &mut key), token(&mut start, &mut value)) {
            (Ok(Token::Word), Ok(Token::Open)) => {
                return key.eq_ignore_ascii_case(b"graph")
                    && match token(&mut start, &mut key) {
                        Ok(Token::Word) => is_key(&key) && !matches!(token(&mut start, &mut key), Ok(Token::Close)),
                        next => next.is_ok_and(|next| next == Token::Close),
                    };
            }
            (Ok(Token::Word), Ok(Token::Word | Token::Quoted)) if is_key(&key) => {}
            _ => break,
        }
    }
    false
}

#[derive(Clone, Copy, PartialEq)]
enum List {
    Graph,
    Node,
    Edge,
    Other,
}

/// The values of the open node or edge.
#[derive(Default)]
struct Item {
    id: Option<Vec<u8>>,
    label: Option<Vec<u8>>,
    name: Option<Vec<u8>>,
    source: Option<Vec<u8>>,
    target: Option<Vec<u8>>,
    weight: Option<Vec<u8>>,
}

/// Text has its `&`, its quotes and what is not ASCII as entities. Many files have a bare `&` all the same.
fn unescaped(text: &[u8]) -> Vec<u8> {
    let plain = str::from_utf8(text).ok().and_then(|text| quick_xml::escape::unescape(text).ok());
    plain.map_or_else(|| text.into(), |plain| plain.as_bytes().into())
}

pub(super) fn parse(mut stream: Metered, document: &mut Document) -> Result<()> {
    document.loader.read_as("GML");
    let (mut key, mut value, mut path, mut item, mut has_graph) =
        (Vec::new(), Vec::new(), Vec::new(), Item::default(), false);
    loop {
        let mut next = |text: &mut Vec<u8>| {
            document.meter.restart();
            token(&mut stream, text).map_err(|error| document.error(format_args!("{error}; export the file again")))
        };
        let kind = match next(&mut key)? {
            Token::Word if is_key(&key) => next(&mut value)?,
            Token::End if path.is_empty() && has_graph => return Ok(()),
            Token::End => Token::End,
            Token::Close if let Some(list) = path.pop() => {
                if list == List::Node {
                    let name = item.label.as_deref().filter(|label| !label.is_empty()).or(item.name.as_deref());
                    let id = item.id.as_deref().or(name).ok_or_else(|| document.error("a node has no id; add one"))?;
                    document.node(id, name)?;
                } else if list == List::Edge {
                    document.edge([item.source.as_deref(), item.target.as_deref()], item.weight.as_deref())?;
                }
                continue;
            }
            _ => {
                return Err(document
                    .error("expected a key of GML, such as node or id; check the quotes and brackets before it"));
            }
        };
        key.make_ascii_lowercase();
        match (kind, path.last(), &key[..]) {
            (Token::End, ..) => return Err(document.error("the GML ends before its graph does; the file is truncated")),
            (Token::Close, ..) => return Err(document.error("a key has no value; add one, or remove the key")),
            (Token::Open, ..) if path.len() >= MAX_DEPTH => {
                return Err(document.error(format_args!("the lists are above the nesting limit of {MAX_DEPTH}")));
            }
            (Token::Open, None, b"graph") if std::mem::replace(&mut has_graph, true) => {
                return Err(document.error(SECOND_GRAPH));
            }
            (Token::Open, None, b"graph") => path.push(List::Graph),
            (Token::Open, Some(List::Graph), b"node" | b"edge") => {
                item = Item::default();
                path.push(if key == b"node" { List::Node } else { List::Edge });
            }
            (Token::Open, ..) => path.push(List::Other),
            (_, Some(List::Graph), b"directed") => {
                document.is_directed = value != b"0";
                document.has_arcs = Some(document.is_directed);
            }
            (_, Some(List::Node), b"id") => item.id = Some(unescaped(&value)),
            (_, Some(List::Node), b"label") => item.label = Some(unescaped(&value)),
            (_, Some(List::Node), b"name") => item.name = Some(unescaped(&value)),
            (_, Some(List::Edge), b"source") => item.source = Some(unescaped(&value)),
            (_, Some(List::Edge), b"target") => item.target = Some(unescaped(&value)),
            (_, Some(List::Edge), key) if document.is_weight(&String::from_utf8_lossy(key)) => {
                item.weight = Some(value.clone())
            }
            _ => {}
        }
    }
}
