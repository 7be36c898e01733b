//! Clustering and analysis.

use crate::args::set;
use crate::graph::Graph;
use crate::job::{Given, bytes, run, run_here};
use crate::runs::fetch;
use gigaleiden::spread::{self, Grid};
use gigaleiden::{Algorithm, Error, GraphKind, Iterations, Monitor, Objective, Options, Partition, Stopped, analysis};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

type Dict<'py> = Bound<'py, PyDict>;

/// With fewer nodes plus arcs, and no other options than these, the library uses neither rayon nor a thread.
const SMALL: u64 = 1 << 14;
const PLAIN_OPTIONS: [&str; 9] =
    ["algorithm", "objective", "resolution", "iterations", "theta", "seed", "threads", "max_size", "node_weights"];

macro_rules! dict {
    ($py:expr, $($name:literal: $value:expr),* $(,)?) => {{
        let dict = PyDict::new($py);
        $(dict.set_item($name, $value)?;)*
        dict
    }};
}

fn objective(given: &Given, resolution: f64) -> PyResult<Objective> {
    Ok(match given.get::<String>("objective")?.as_deref() {
        Some("cpm") => Objective::Cpm(resolution),
        Some("barber") => Objective::Barber(resolution),
        Some("surprise") => Objective::Surprise,
        _ => Objective::Modularity(resolution),
    })
}

/// Labels from Python are -1 where there is none.
fn labels(given: &Given, name: &str) -> PyResult<Option<Vec<Option<u32>>>> {
    Ok(given.array::<i64>(name)?.map(|labels| labels.into_iter().map(|label| label.try_into().ok()).collect()))
}

pub fn options(given: &Given) -> PyResult<(Options, Objective)> {
    let algorithm = match given.get::<String>("algorithm")?.as_deref() {
        Some("louvain") => Algorithm::Louvain,
        Some("locale") => Algorithm::Locale,
        _ => Algorithm::Leiden,
    };
    let objective = objective(given, given.get("resolution")?.unwrap_or(1.0))?;
    let iterations = given
        .get::<i64>("iterations")?
        .map(|count| count.try_into().map_or(Iterations::UntilStable, Iterations::Count));
    let mut options = set(Options::new().algorithm(algorithm).objective(objective), iterations, Options::iterations);
    options = set(options, given.get("theta")?, Options::theta);
    options = set(options, given.get("seed")?, Options::seed);
    options = set(options, given.get("threads")?, Options::threads);
    options = set(options, given.get("cardinality")?, Options::cardinality);
    options = set(options, given.get("trials")?, Options::trials);
    options = set(options, given.get("max_size")?, Options::max_size);
    options = set(options, given.get("min_size")?, Options::min_size);
    options = set(options, given.get("levels")?, Options::levels);
    options = set(options, given.get::<PathBuf>("checkpoint")?, Options::checkpoint);
    options = set(options, given.get("max_memory")?, Options::max_memory);
    options = set(options, given.get::<PathBuf>("temp_dir")?, Options::temp_dir);
    options = set(options, labels(given, "initial")?.as_deref(), Options::initial_where_known);
    options = set(options, labels(given, "fixed")?, Options::fixed);
    Ok((set(options, given.array("node_weights")?, Options::node_weights), objective))
}

fn modularity(graph: &Graph, partition: &Partition, is_quality: bool) -> gigaleiden::Result<f64> {
    if is_quality {
        Ok(partition.quality())
    } else {
        analysis::quality(&graph.inner, partition.labels(), Objective::default())
    }
}

fn describe<'py>(
    py: Python<'py>,
    partition: &Partition,
    labels: &[u32],
    resolution: f64,
    modularity: f64,
) -> PyResult<Dict<'py>> {
    Ok(dict! { py,
        "labels": bytes(py, labels),
        "communities": partition.communities(),
        "quality": partition.quality(),
        "modularity": modularity,
        "resolution": resolution,
        "iterations": partition.iterations(),
        "stable": partition.stopped() == Stopped::Stable,
        "levels": partition.levels().iter().map(|level| bytes(py, level)).collect::<Vec<_>>(),
    })
}

/// `runs` gives any trials that were made elsewhere.
#[pyfunction]
#[pyo3(signature = (graph, given, runs = None))]
pub fn cluster<'py>(graph: &Graph, given: &Dict<'py>, runs: Option<Py<PyAny>>) -> PyResult<Dict<'py>> {
    let (py, given) = (given.py(), Given(given));
    let (options, objective) = options(&given)?;
    let (wanted, split_above, earlier) =
        (given.get("communities")?, given.get("split_above")?, labels(&given, "keep_ids")?);
    let work = |monitor: &dyn Monitor| {
        let ((resolution, partition), parents) = match (wanted, split_above) {
            (Some(wanted), _) => (gigaleiden::cluster_into(&graph.inner, &options, wanted, monitor)?, None),
            (_, Some(most)) => {
                let tree = gigaleiden::split_above(&graph.inner, &options, most, monitor)?;
                ((objective.resolution(), tree.partition), Some(tree.parents))
            }
            _ if let Some(runs) = &runs => {
                let found = spread::cluster(&graph.inner, &options, &|number| fetch(runs, number), monitor)?;
                ((objective.resolution(), found), None)
            }
            _ => ((objective.resolution(), gigaleiden::cluster_with(&graph.inner, &options, monitor)?), None),
        };
        let renamed = earlier.map(|earlier| analysis::match_ids(partition.labels(), &earlier)).transpose()?;
        let modularity =
            modularity(graph, &partition, objective == Objective::Modularity(resolution) && resolution == 1.0)?;
        Ok((partition, resolution, parents, renamed, modularity))
    };
    let is_quick = graph.inner.kind() == GraphKind::Undirected
        && graph.inner.nodes() as u64 + 2 * graph.inner.edges() < SMALL
        && given.has_only(&PLAIN_OPTIONS);
    let (partition, resolution, parents, renamed, modularity) =
        if is_quick { run_here(py, work) } else { run(py, given.get("threads")?, work) }?;
    let found = describe(py, &partition, renamed.as_deref().unwrap_or(partition.labels()), resolution, modularity)?;
    let parents =
        parents.map(|parents| parents.into_iter().map(|parent| parent.map_or(-1, i64::from)).collect::<Vec<_>>());
    found.set_item("parents", parents.map(|parents| bytes(py, &parents)))?;
    Ok(found)
}

/// The partition, the agreement, the plateau and the recommendation.
type Step<'py> = (Dict<'py>, f64, Option<u32>, Option<String>);

/// `runs` gives the runs, if they were made elsewhere.
#[pyfunction]
pub fn sweep<'py>(
    graph: &Graph,
    given: &Dict<'py>,
    resolutions: Vec<f64>,
    seeds: usize,
    runs: Option<Py<PyAny>>,
) -> PyResult<Vec<Step<'py>>> {
    let (py, given) = (given.py(), Given(given));
    let options = options(&given)?.0;
    let steps = run(py, given.get("threads")?, |monitor| {
        let grid = Grid { resolutions: &resolutions, seeds };
        let steps = match &runs {
            Some(runs) => {
                let fetch = |number| if monitor.cancelled() { Err(Error::Cancelled) } else { fetch(runs, number) };
                spread::sweep(&graph.inner, &options, grid, &fetch)
            }
            None => gigaleiden::sweep(&graph.inner, &options, &resolutions, seeds, monitor),
        }?;
        steps
            .into_iter()
            .map(|step| Ok((modularity(graph, &step.partition, false)?, step)))
            .collect::<gigaleiden::Result<Vec<_>>>()
    })?;
    let row = |(modularity, step): (f64, gigaleiden::SweepStep)| {
        Ok((
            describe(py, &step.partition, step.partition.labels(), step.resolution, modularity)?,
            step.agreement,
            step.plateau,
            step.recommendation,
        ))
    };
    steps.into_iter().map(row).collect()
}

#[pyfunction]
pub fn embed<'py>(graph: &Graph, given: &Dict<'py>, rounds: Option<usize>) -> PyResult<Dict<'py>> {
    let (py, given) = (given.py(), Given(given));
    let options = options(&given)?.0;
    let embedding =
        run(py, given.get("threads")?, |monitor| gigaleiden::embed(&graph.inner, &options, rounds, monitor))?;
    let rows = (0..embedding.nodes() as u32)
        .flat_map(|node| embedding.memberships(node).map(move |membership| (node, membership)));
    let (rows, (communities, weights)): (Vec<u32>, (Vec<u32>, Vec<f32>)) = rows.unzip();
    Ok(dict! { py,
        "rows": bytes(py, &rows),
        "communities": bytes(py, &communities),
        "weights": bytes(py, &weights),
        "quality": embedding.quality(),
        "rounds": embedding.rounds(),
        "is_capped": embedding.is_capped(),
    })
}

#[pyfunction]
pub fn check<'py>(graph: &Graph, labels: PyBuffer<u32>, given: &Dict<'py>, deep: bool) -> PyResult<Dict<'py>> {
    let (py, given) = (given.py(), Given(given));
    let (labels, objective, weights) =
        (labels.to_vec(py)?, options(&given)?.1, given.array("node_weights")?.unwrap_or_default());
    let (check, audit) = run(py, given.get("threads")?, |monitor| {
        let check = analysis::check_weighted(&graph.inner, &labels, objective, &weights)?;
        Ok((check, deep.then(|| analysis::audit(&graph.inner, &labels, objective, monitor)).transpose()?))
    })?;
    Ok(dict! { py,
        "modularity": check.modularity,
        "quality": check.quality,
        "communities": check.communities,
        "disconnected": check.disconnected,
        "mergeable_pairs": check.mergeable_pairs,
        "movable_nodes": check.movable_nodes,
        "badly_connected": audit.as_ref().map(|audit| audit.badly_connected.len()),
        "quality_bound": audit.map(|audit| audit.bound),
    })
}

/// Returns the expected peak in memory, and the least bound.
#[pyfunction]
pub fn predict_memory(graph: &Graph, given: &Dict) -> PyResult<(usize, usize)> {
    let (py, given) = (given.py(), Given(given));
    let options = options(&given)?.0;
    run(py, given.get("threads")?, |_| gigaleiden::memory(&graph.inner, &options))
        .map(|need| (need.in_memory, need.least))
}

/// Returns NMI, ARI and VI.
#[pyfunction]
pub fn compare(py: Python, first: PyBuffer<u32>, second: PyBuffer<u32>) -> PyResult<(f64, f64, f64)> {
    let (first, second) = (first.to_vec(py)?, second.to_vec(py)?);
    run(py, None, |_| analysis::compare(&first, &second)).map(|found| (found.nmi, found.ari, found.vi))
}
