//! Saving a run after each iteration. An iteration depends only on the labels before it and on its
//! number, so a resumed run gives the same labels as one that never stopped.
//!
//! The file is text up to an empty line: the format's version, the job, and the progress. Then come
//! the labels and any levels, as little-endian `u32`, and the CRC-32 of all before it.

use super::numbering::canonical;
use crate::error::InFile;
use crate::graph::{Copies, Structure, Weights};
use crate::io::FolderLock;
use crate::leiden::{self, Course, Problem};
use crate::score::weighted_quality;
use crate::{Error, Graph, Iterations, Monitor, Options, Partition, Result, Stopped};
use bytemuck::cast_slice;
use std::path::Path;

const FILE: &str = "checkpoint";
const LOCK: &str = "lock";
const FIRST_LINE: &str = "gigaleiden checkpoint 1\n";

/// One line for each thing that shapes the iterations. The spelling is part of the file format.
fn describe(graph: &Graph, options: &Options) -> Result<String> {
    let [offsets, targets, weights] = checksums(graph, options)?.map(|sum| format!("{sum:08x}"));
    let weights = graph.has_weighted_rows().then_some(weights);
    let hash = |bytes: &[u8]| format!("{:08x}", crc32fast::hash(bytes));
    let optional = |value: Option<String>| value.unwrap_or("none".into());
    let fixed = |labels: &Vec<Option<u32>>| {
        hash(cast_slice(&labels.iter().map(|label| label.map_or(u64::MAX, u64::from)).collect::<Vec<_>>()))
    };
    let mut second = String::new();
    if let Some(Structure { kind, second: rows, copies, layers }) = graph.structure() {
        let [offsets, targets, weights] = checksums(rows, options)?;
        second = format!(" {kind} {offsets:08x} {targets:08x} {weights:08x}");
        if let Copies::Listed { owners, layers: of_copies } = copies {
            let weights: Vec<f64> = layers.iter().map(|layer| layer.1).collect();
            second += &[cast_slice(owners), cast_slice(of_copies), cast_slice(&weights)]
                .map(|list| format!(" {}", hash(list)))
                .concat();
        }
    }
    let lines = [
        ("graph", format!("{} {} {offsets} {targets} {}{second}", graph.nodes(), graph.edges(), optional(weights))),
        ("algorithm", format!("{:?} {}", options.algorithm, options.cardinality)),
        ("objective", format!("{:?}", options.objective)),
        ("iterations", format!("{:?}", options.iterations)),
        ("theta", format!("{:?}", options.theta)),
        ("seed", options.seed.to_string()),
        ("initial", optional(options.initial.as_ref().map(|labels| hash(cast_slice(labels))))),
        ("fixed", optional(options.fixed.as_ref().map(fixed))),
        ("node-weights", optional(options.node_weights.as_ref().map(|weights| hash(cast_slice(weights))))),
        ("sizes", format!("{} {}", options.min_size, optional(options.max_size.map(|most| most.to_string())))),
        ("levels", options.levels.to_string()),
    ];
    Ok(lines.iter().map(|(name, value)| format!("{name} {value}\n")).collect())
}

/// Those of the offsets, the targets and the weights as plain arrays, however the graph is stored.
fn checksums(graph: &Graph, options: &Options) -> Result<[u32; 3]> {
    let [mut offsets, mut targets, mut weights] = [(); 3].map(|()| crc32fast::Hasher::new());
    let (graph, mut before) = (graph.clone().within(options.budget_for(graph)), 0u64);
    offsets.update(&before.to_le_bytes());
    graph.reader("--checkpoint", 0)?.scan(0..graph.nodes() as u32, |block| {
        let ends: Vec<u64> = block.offsets[1..].iter().map(|end| before + end - block.offsets[0]).collect();
        before += block.arcs().len() as u64;
        offsets.update(cast_slice(&ends));
        targets.update(cast_slice(&block.targets[block.arcs()]));
        match block.weights.part(block.arcs()) {
            Weights::None => {}
            Weights::F32(part) => weights.update(cast_slice(part)),
            Weights::F64(part) => weights.update(cast_slice(part)),
        }
        Ok(())
    })?;
    Ok([offsets, targets, weights].map(crc32fast::Hasher::finalize))
}

struct Saved {
    iterations: usize,
    is_stable: bool,
    /// The labels, then the levels.
    columns: Vec<Vec<u32>>,
}

fn parse(bytes: &[u8], job: &str, nodes: usize) -> Result<Saved, String> {
    let damaged = || "the checkpoint is damaged; delete it to start again".to_string();
    let (content, checksum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    if crc32fast::hash(content) != u32::from_le_bytes(*checksum) {
        return Err(damaged());
    }
    let content =
        content.strip_prefix(FIRST_LINE.as_bytes()).ok_or("the checkpoint has a newer format; upgrade gigaleiden")?;
    let end = memchr::memmem::find(content, b"\n\n").ok_or_else(damaged)?;
    let mut lines = str::from_utf8(&content[..end]).map_err(|_| damaged())?.lines();
    if let Some((wanted, found)) = job.lines().zip(lines.by_ref()).find(|(wanted, found)| wanted != found) {
        let what = if wanted.starts_with("graph") {
            "another graph".into()
        } else {
            format!("other options (it has \"{found}\", not \"{wanted}\")")
        };
        return Err(format!("the checkpoint is of {what}; run the same job again, or choose another folder"));
    }
    let progress = lines.next().and_then(|line| line.strip_prefix("done ")?.split_once(' '));
    let (iterations, is_stable) =
        progress.and_then(|(count, stable)| Some((count.parse().ok()?, stable.parse().ok()?))).ok_or_else(damaged)?;
    let data = &content[end + 2..];
    if (data.is_empty() && nodes > 0) || !data.len().is_multiple_of(4 * nodes) {
        return Err(damaged());
    }
    let columns =
        if nodes == 0 { vec![Vec::new()] } else { data.chunks(4 * nodes).map(bytemuck::pod_collect_to_vec).collect() };
    Ok(Saved { iterations, is_stable, columns })
}

pub(super) fn run(
    folder: &Path,
    graph: &Graph,
    problem: &Problem,
    start: Option<&[u32]>,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<Partition> {
    let (path, job) = (folder.join(FILE), describe(graph, options)?);
    std::fs::create_dir_all(folder).in_file(folder)?;
    let _lock = FolderLock::take(folder, LOCK, "checkpoint", false)?;
    crate::io::check_output(&path, &[] as &[&Path])?;
    let saved = match std::fs::read(&path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => None,
        bytes => Some(
            parse(&bytes.in_file(&path)?, &job, problem.graph.nodes())
                .map_err(|problem| Error::at(path.display(), problem))?,
        ),
    };
    let save = |labels: &[u32], levels: &[Vec<u32>], iterations: usize, is_stable: bool| {
        let (text, mut hasher) =
            (format!("{FIRST_LINE}{job}done {iterations} {is_stable}\n\n"), crc32fast::Hasher::new());
        crate::io::write_file(&path, |out| {
            for bytes in
                [text.as_bytes(), cast_slice(labels)].into_iter().chain(levels.iter().map(|level| cast_slice(level)))
            {
                hasher.update(bytes);
                out.write_all(bytes)?;
            }
            out.write_all(&hasher.finalize().to_le_bytes())
        })
    };
    let Some(Saved { iterations, is_stable, mut columns }) = saved else {
        return leiden::run(problem, options, &Course { start, saved: None, after_each: Some(&save) }, monitor);
    };
    let labels = columns.remove(0);
    let is_finished = if let Iterations::Count(count) = options.iterations { iterations >= count } else { is_stable };
    let mut partition = if is_finished {
        let quality = weighted_quality(problem.graph, &labels, options.objective, problem.sizes())?;
        let ((labels, sizes), stopped) =
            (canonical(&labels), if is_stable { Stopped::Stable } else { Stopped::Iterations });
        Partition::new(labels.into(), sizes.into(), quality, iterations, stopped)
    } else {
        leiden::run(
            problem,
            options,
            &Course { start, saved: Some((&labels, iterations)), after_each: Some(&save) },
            monitor,
        )?
    };
    if partition.iterations == iterations {
        partition.levels = columns;
    }
    Ok(Partition { resumed_after: iterations, ..partition })
}
