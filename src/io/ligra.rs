//! The format of Ligra, GBBS and PBBS: a word, the counts of nodes and arcs, then each node's offset,
//! each arc's target, and perhaps each arc's weight.

use super::loader::Loader;
use super::matrix::Shape;
use super::text::{Decimals, Replay, Text, line_error, parse_count, quoted, words};
use crate::{Error, Result};

const PLAIN: &[u8] = b"AdjacencyGraph";
const WEIGHTED: &[u8] = b"WeightedAdjacencyGraph";

pub(super) fn is_ligra(first_line: &[u8]) -> bool {
    words(first_line).next().is_some_and(|word| word == PLAIN || word == WEIGHTED)
}

/// The words of a text, however they are spread over lines.
struct Words {
    text: Text,
    line: Vec<u8>,
    number: u64,
    at: usize,
}

impl Words {
    fn new(mut text: Text) -> Self {
        text.expect_rows();
        Self { text, line: Vec::new(), number: 0, at: 0 }
    }

    fn has_more(&mut self) -> Result<bool> {
        while self.line[self.at..].trim_ascii_start().is_empty() {
            let Some((number, line)) = self.text.next_content(b"#%")? else { return Ok(false) };
            (self.number, self.line, self.at) = (number, line, 0);
        }
        Ok(true)
    }

    fn next<T>(&mut self, parse: impl FnOnce(&[u8]) -> Result<T, String>) -> Result<T> {
        if !self.has_more()? {
            return Err(Error::at(
                &self.text.name,
                "there are fewer numbers than its counts call for; the file is truncated",
            ));
        }
        let rest = self.line[self.at..].trim_ascii_start();
        let word = words(rest).next().unwrap_or_default();
        self.at = self.line.len() - rest.len() + word.len();
        parse(word).map_err(|problem| line_error(&self.text.name, self.number, &self.line, problem))
    }

    fn count(&mut self, what: &str, least: u64, most: u64) -> Result<u64> {
        self.next(|word| {
            let count = parse_count(word).filter(|count| (least..=most).contains(count));
            count.ok_or_else(|| {
                format!("{} is not {what} from {least} to {most}; check the counts at the top", quoted(word))
            })
        })
    }

    fn skip(&mut self, count: u64) -> Result<()> {
        (0..count).try_for_each(|_| self.next(|_| Ok(())))
    }
}

pub(super) fn read(loader: &Loader, text: Text) -> Result<()> {
    // The three lists are read side by side, so that none has to be held.
    let replay = Replay::new(text, loader.options)?;
    let mut offsets = Words::new(replay.open()?);
    let has_weights = offsets.next(|word| match word {
        PLAIN | WEIGHTED => Ok(word == WEIGHTED),
        _ => Err("Ligra's format begins with AdjacencyGraph or WeightedAdjacencyGraph".into()),
    })?;
    let nodes = offsets.count("a count of nodes", 0, u64::MAX)?;
    let shape = Shape::new(nodes, nodes, 0, false).map_err(|problem| Error::at(&replay.name, problem))?;
    let arcs = offsets.count("a count of arcs", 0, if nodes == 0 { 0 } else { u64::MAX / 4 })?;
    let after = |count: u64| -> Result<Words> {
        let mut words = Words::new(replay.open()?);
        words.skip(3 + count).map(|()| words)
    };
    let weighted = has_weights && !loader.options.ignores_weights();
    let (mut targets, mut weights) = (after(nodes)?, weighted.then(|| after(nodes + arcs)).transpose()?);

    let mut coder = loader.coder(weighted);
    let mut start = if nodes > 0 { offsets.count("the first offset,", 0, 0)? } else { 0 };
    for node in 0..nodes {
        let end = if node + 1 < nodes { offsets.count("an offset", start, arcs)? } else { arcs };
        for _ in std::mem::replace(&mut start, end)..end {
            let target = targets.count("a node", 0, nodes - 1)?;
            let weight =
                weights.as_mut().map_or(Ok(1.0), |words| words.next(|word| loader.weight(word, Decimals::Point)))?;
            coder.edge(node as u32, target as u32, weight);
            loader.flush_if_full(&mut coder)?;
        }
    }
    targets.skip(if has_weights && !weighted { arcs } else { 0 })?;
    let mut last = weights.unwrap_or(targets);
    if last.has_more()? {
        return Err(line_error(
            &replay.name,
            last.number,
            &last.line,
            "there are more numbers than the counts at the top call for; check those",
        ));
    }
    loader.flush(&mut coder, u64::MAX)?;
    loader.read_as("Ligra adjacency graph");
    loader.decide(if weighted { "edge weights" } else { "unweighted" });
    shape.declare(loader, &replay.name, nodes)
}
