//! WebGraph's BV format: a bit stream of successor lists, and a `.properties` file beside it.
//!
//! Nothing in the stream is trusted: every count and reference is checked.

mod properties;

use super::loader::Loader;
use super::matrix::Shape;
use super::source::{Source, Stream};
use crate::{Error, Result};
use dsi_bitstream::prelude::*;
use properties::Properties;
use std::collections::VecDeque;
use std::io::{BufReader, Read};
use std::sync::atomic::Ordering::Relaxed;

/// Bytes added after the file, because the bit reader fetches whole words ahead.
const PADDING: u64 = 16;

struct Decoder<E: Endianness, R> {
    bits: R,
    properties: Properties,
    nodes: u64,
    /// The latest lists, newest first.
    recent: VecDeque<Vec<u64>>,
    endianness: std::marker::PhantomData<E>,
}

impl<E: Endianness, R: CodesRead<E>> Decoder<E, R> {
    /// The next number, which must not exceed `most`.
    fn number(&mut self, code: Codes, most: u64) -> Option<u64> {
        code.read(&mut self.bits).ok().filter(|&value| value <= most)
    }

    /// A node given by its signed distance from `node`.
    fn near(&mut self, code: Codes, node: u64) -> Option<u64> {
        let folded = self.number(code, 2 * self.nodes)?;
        if folded % 2 == 0 { Some(node + folded / 2) } else { node.checked_sub(folded.div_ceil(2)) }
    }

    /// A list is blocks copied from a recent one, then intervals, then single residuals.
    fn successors(&mut self, node: u64, most: u64) -> Option<&[u64]> {
        let Properties { outdegrees, references, blocks, block_counts, intervals, residuals, .. } = self.properties;
        let Properties { min_interval_length, window, .. } = self.properties;
        let degree = self.number(outdegrees, most.min(self.nodes))?;
        let mut list = if self.recent.len() > window { self.recent.pop_back()? } else { Vec::new() };
        list.clear();
        let reference =
            if degree > 0 && window > 0 { self.number(references, self.recent.len() as u64)? as usize } else { 0 };
        if reference > 0 {
            let (len, mut at) = (self.recent[reference - 1].len(), 0);
            let count = self.number(block_counts, len as u64 + 1)?;
            for block in 0..=count {
                let end = if block == count {
                    len
                } else {
                    at + self.number(blocks, len as u64)? as usize + usize::from(block > 0)
                };
                let copied = self.recent[reference - 1].get(std::mem::replace(&mut at, end)..end)?;
                list.extend_from_slice(if block % 2 == 0 { copied } else { &[] });
            }
        }
        let left = |list: &[u64]| degree.checked_sub(list.len() as u64);
        if left(&list)? > 0 && min_interval_length > 0 {
            let mut end = 0;
            for interval in 0..self.number(intervals, degree)? {
                let start = if interval == 0 {
                    self.near(intervals, node)?
                } else {
                    end + 1 + self.number(intervals, self.nodes)?
                };
                end = start
                    + self.number(intervals, left(&list)?.checked_sub(min_interval_length)?)?
                    + min_interval_length;
                list.extend((end <= self.nodes).then_some(start..end)?);
            }
        }
        let mut last = 0;
        for residual in 0..left(&list)? {
            last = if residual == 0 {
                self.near(residuals, node)?
            } else {
                last + 1 + self.number(residuals, self.nodes)?
            };
            list.push((last < self.nodes).then_some(last)?);
        }
        list.sort();
        self.recent.push_front(list);
        self.recent.front().map(Vec::as_slice).filter(|list| list.is_sorted_by(|a, b| a < b))
    }
}

type Bits<E> = BufBitReader<E, WordAdapter<u32, BufReader<Stream>>>;

pub(super) fn read(loader: &Loader, source: Source) -> Result<()> {
    let properties = Properties::read(&source.path.with_extension("properties"))?;
    if properties.is_little_endian {
        decode::<LE>(loader, source, properties)
    } else {
        decode::<BE>(loader, source, properties)
    }
}

fn decode<E: Endianness>(loader: &Loader, source: Source, properties: Properties) -> Result<()>
where
    Bits<E>: CodesRead<E>,
{
    let Properties { nodes, arcs, .. } = properties;
    let Source { name, stream, size, position, compression, .. } = source;
    let damaged = |what: String| {
        Error::at(
            &name,
            format_args!("the WebGraph is truncated or damaged: {what}; fetch it and its .properties file again"),
        )
    };
    let shape = Shape::new(nodes, nodes, 0, false).map_err(|problem| Error::at(&name, problem))?;
    // Ones, unlike zeros, end every code at once, so a truncated stream runs out of arcs instead.
    let padded: Stream = Box::new(stream.chain(std::io::repeat(0xff).take(PADDING)));
    let bits = Bits::<E>::new(WordAdapter::new(BufReader::with_capacity(1 << 18, padded)));
    let mut decoder =
        Decoder { bits, properties, nodes, recent: VecDeque::new(), endianness: std::marker::PhantomData };
    let (mut coder, mut left) = (loader.coder(false), arcs);
    for node in 0..nodes {
        let step = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| decoder.successors(node, left).is_some()));
        if !step.unwrap_or(false) {
            return Err(damaged(format!("the list of node {node} is invalid")));
        }
        left -= decoder.recent[0].len() as u64;
        decoder.recent[0].iter().for_each(|&target| coder.edge(node as u32, target as u32, 1.0));
        if coder.is_full() {
            crate::monitor::report(loader.monitor, crate::Phase::Read, position.load(Relaxed), size)?;
            loader.flush(&mut coder, node)?;
        }
    }
    // The lists must have ended before the padding began. The reader never sees a last partial word.
    let unread =
        std::iter::repeat_with(|| decoder.bits.read_bits(8)).take(PADDING as usize).take_while(Result::is_ok).count();
    if left > 0 || (unread as u64) < PADDING - if compression.is_none() { size % 4 } else { 3 } {
        return Err(damaged(format!("it ends before its {arcs} arcs do")));
    }
    loader.flush(&mut coder, u64::MAX)?;
    loader.has_arcs();
    loader.read_as("WebGraph");
    loader.decide("unweighted");
    shape.declare(loader, &name, arcs + size)
}
