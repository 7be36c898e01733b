//! DIMACS and PACE: `c` comments, a line `p problem nodes edges`, then a line for each edge or arc.

use super::loader::Loader;
use super::matrix::Shape;
use super::text::{Decimals, Separator, Text, line_error, lines, parse_count, quoted, words};
use crate::{Error, Result};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

fn is_comment(line: &[u8]) -> bool {
    words(line).next().is_none_or(|first| b"c%#".contains(&first[0]))
}

/// The problem's name and its counts.
fn problem(line: &[u8]) -> Option<(String, u64, u64)> {
    match words(line).take(6).collect::<Vec<_>>()[..] {
        [b"p", name, nodes, edges] | [b"p", name, nodes, edges, _] if name[0].is_ascii_alphabetic() => {
            Some((String::from_utf8_lossy(name).to_lowercase(), parse_count(nodes)?, parse_count(edges)?))
        }
        _ => None,
    }
}

/// The words of an edge after its letter, which PACE leaves out. `None` if the line describes a node.
fn edge_words(line: &[u8]) -> Option<impl Iterator<Item = &[u8]>> {
    let first =
        words(line).next().filter(|first| !is_comment(line) && ![&b"n"[..], b"v", b"d", b"x"].contains(first))?;
    Some(words(line).skip(usize::from(first == b"e" || first == b"a")))
}

pub(super) fn is_dimacs(sample: &[u8]) -> bool {
    let mut content = lines(sample).filter(|line| !is_comment(line));
    // `p q 3 7` may be an edge too, but not above lines that begin with a letter and a number, or two numbers.
    let is_body = |line: &[u8]| {
        words(line).nth(1).is_some_and(|second| parse_count(second.strip_prefix(b"-").unwrap_or(second)).is_some())
    };
    content.next().and_then(problem).is_some() && content.take(3).all(is_body)
}

pub(super) fn read(loader: &Loader, mut text: Text) -> Result<()> {
    let name = &text.name.clone();
    let (number, first) =
        text.next_content(b"c%#")?.ok_or_else(|| Error::at(name, "the DIMACS problem line is missing"))?;
    let refuse = |problem: &str| line_error(name, number, &first, problem);
    let (kind, nodes, declared) =
        problem(&first).ok_or_else(|| refuse("expected the DIMACS problem line, such as \"p edge 6 7\""))?;
    if ["cnf", "wcnf", "sat", "hs", "htd"].contains(&&*kind) {
        return Err(refuse(
            "this DIMACS file holds clauses or sets, not a graph; export the graph of its variables as an edge list",
        ));
    }
    let shape = Shape::new(nodes, nodes, 1, false).map_err(|problem| refuse(&problem))?;
    // The first edge says how many numbers each has.
    let values = loop {
        let sample = text.peek()?.0;
        let (found, len) = (lines(sample).find_map(edge_words).map(Iterator::count), sample.len());
        match found {
            Some(words) => break words.saturating_sub(2),
            None if len == 0 => break 0,
            None => text.skip(len),
        }
    };
    let weighted = values > 0 && !loader.options.ignores_weights();
    if weighted && values > 1 {
        return Err(refuse(
            "each arc has several numbers, such as bounds and a cost; pass --unweighted, or export one of them in an edge list",
        ));
    } else if weighted && kind == "sp" {
        loader.note(format!("{name}: the lengths of the arcs were read as weights, so a long one ties its ends more; pass --unweighted to ignore them"));
    }
    if lines(text.peek()?.0).any(|line| words(line).next() == Some(b"a")) {
        loader.has_arcs();
    }
    loader.read_as("DIMACS");
    loader.decide(if weighted { "edge weights" } else { "unweighted" });

    let held = AtomicU64::new(0);
    text.parse_blocks(Separator::Blanks, loader.threads(), loader.monitor, |block| {
        let mut coder = loader.coder(weighted);
        for (number, line) in block.lines() {
            let Some(mut words) = edge_words(line) else { continue };
            let mut add = || {
                let mut end = || {
                    let word = words.next().ok_or("a column is missing: an edge needs two nodes; mend the line")?;
                    parse_count(word).ok_or_else(|| {
                        format!("{} is neither a node's number nor a letter that DIMACS knows", quoted(word))
                    })
                };
                let (source, target, value) = (end()?, end()?, words.next());
                if usize::from(value.is_some()) + words.by_ref().count() != values && !loader.options.ignores_weights()
                {
                    return Err(format!(
                        "the first edge has {} numbers and this one has not; mend the line, or pass --unweighted",
                        2 + values
                    ));
                }
                let weight =
                    value.filter(|_| weighted).map_or(Ok(1.0), |value| loader.weight(value, Decimals::Point))?;
                shape.add(&mut coder, source, target, weight)
            };
            add().map_err(|problem| line_error(name, number, line, problem))?;
        }
        held.fetch_add(coder.edges(), Relaxed);
        loader.flush(&mut coder, block.first_line)
    })?;
    // Some collections list each edge twice and count it once, and others the other way round. A
    // large file is hardly cut at exactly its half.
    let held = held.into_inner();
    if held.checked_mul(2) == Some(declared) && held >= 100 {
        loader.note(format!("{name}: the problem line declares {declared} edges and the file holds {held}, which is right only if it counts each twice"));
    } else if held != declared && declared.checked_mul(2) != Some(held) {
        return Err(refuse(&format!(
            "the problem line declares {declared} edges but the file holds {held}; it is truncated, or the line is wrong"
        )));
    }
    shape.declare(loader, name, held)
}
