//! The sections of a compressed file.

use super::header::Kind;
use super::sections::{Mapped, Sections};
use crate::graph::build::RowBlock;
use crate::graph::{Compressed, Form, MOST_DECIMALS, Survey, check_node_count};
use crate::runtime::{Buffer, cut_by_weight, map_tasks};
use crate::store::{Index, Offsets, OffsetsBuilder, gaps};
use bytemuck::cast_slice;
use std::io;

/// The arcs that one task encodes.
const TASK_ARCS: usize = 1 << 14;

/// The values of the header's `weight_form`. Without weights it is 0.
const LISTED: u8 = 1;
const SINGLE: u8 = 2;
const DECIMAL: u8 = 3;
const DOUBLE: u8 = 4;

#[derive(Default)]
pub(super) struct Encoder {
    nodes: u32,
    /// The bytes of each row, in LEB128.
    pub sizes: Vec<u8>,
    survey: Survey,
}

impl Encoder {
    /// Writes the next rows, which it encodes on the current rayon pool.
    pub fn rows(&mut self, block: &RowBlock, out: &mut Sections) -> io::Result<()> {
        let mut starts: Vec<usize> = block.degrees.iter().map(|&degree| degree as usize).chain([0]).collect();
        crate::runtime::exclusive_sums(&mut starts);
        let arcs = |rows: &std::ops::Range<u32>| starts[rows.start as usize]..starts[rows.end as usize];
        let tasks: Vec<_> = cut_by_weight(0..block.degrees.len() as u32, TASK_ARCS, |rows| arcs(rows).len()).collect();
        let encode = |task: usize| {
            let (mut bytes, mut sizes) = (Vec::new(), Vec::new());
            for row in tasks[task].clone() {
                let before = bytes.len();
                gaps::encode(self.nodes + row, &block.targets[arcs(&(row..row + 1))], &mut bytes);
                push_length(&mut sizes, (bytes.len() - before) as u64);
            }
            (bytes, sizes)
        };
        for (bytes, sizes) in map_tasks(tasks.len(), block.targets.len(), encode) {
            self.sizes.extend(sizes);
            out.write(&bytes)?;
        }
        self.nodes += block.degrees.len() as u32;
        self.survey.add(&block.weights);
        Ok(())
    }

    /// Finds the form of the weights, once all rows are written, and stores what it needs.
    pub fn weight_form(&self, out: &mut Sections) -> io::Result<Form> {
        let form = self.survey.form();
        (out.header.weight_form, out.header.decimals) = match &form {
            Form::Listed(list) => {
                out.section(Kind::WeightList, |out| out.write(cast_slice(list))).map(|()| (LISTED, 0))?
            }
            Form::Single => (SINGLE, 0),
            Form::Decimal(decimals) => (DECIMAL, *decimals),
            Form::Double => (DOUBLE, 0),
        };
        Ok(form)
    }
}

pub(super) fn push_length(lengths: &mut Vec<u8>, length: u64) {
    // Writing to a vector cannot fail.
    let _ = leb128::write::unsigned(lengths, length);
}

pub(super) fn lengths(mut bytes: &[u8]) -> impl Iterator<Item = Option<u64>> {
    std::iter::from_fn(move || (!bytes.is_empty()).then(|| leb128::read::unsigned(&mut bytes).ok()))
}

pub(super) fn assemble(file: &Mapped) -> Result<Compressed, String> {
    let (header, rows) = (file.header, file.array::<u8>(Kind::Gaps)?);
    check_node_count(header.nodes)?;
    let form = match (header.weight_form, header.decimals) {
        (0, 0) => None,
        (LISTED, 0) => Some(Form::Listed(file.array::<f64>(Kind::WeightList)?[..].into())),
        (SINGLE, 0) => Some(Form::Single),
        (DECIMAL, decimals @ ..=MOST_DECIMALS) => Some(Form::Decimal(decimals)),
        (DOUBLE, 0) => Some(Form::Double),
        _ => return Err("its weights have no known form".into()),
    };
    let weights = form.map(|form| file.array(Kind::WeightCodes).map(|codes| (form, codes))).transpose()?;
    // An arc takes two bits at least.
    let (most_arcs, most_bytes) = (4 * rows.len() as u64, rows.len() as u64);
    let mut both = map_tasks(2, header.nodes as usize, |task| match task {
        0 => offsets(file, Kind::Degrees, most_arcs),
        _ => offsets(file, Kind::RowSizes, most_bytes),
    });
    let (bytes, arcs) = (both.remove(1)?, both.remove(0)?);
    Compressed::new(Index { arcs, bytes: Some(bytes) }, rows, weights)
}

/// The sums of a section of lengths, which may come to `most` in all.
fn offsets(file: &Mapped, kind: Kind, mut most: u64) -> Result<Offsets, String> {
    let (bytes, nodes) = (file.array::<u8>(kind)?, file.header.nodes as usize);
    let invalid = || format!("its {} are not one valid length for each node", Kind::name(kind as u32));
    if bytes.len() < nodes {
        return Err(invalid());
    }
    let (mut builder, mut lengths) = (OffsetsBuilder::new(nodes, Buffer::zeroed), lengths(&bytes));
    for _ in 0..nodes {
        let length = lengths.next().flatten().filter(|&length| length <= most).ok_or_else(invalid)?;
        most -= length;
        builder.push(length);
    }
    if lengths.next().is_none() { Ok(builder.finish()) } else { Err(invalid()) }
}
