"""The package's functions."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._graph import Graph, file_options, lists_names, paths_of
from ._messages import warn
from ._options import (
    Algorithm,
    EmbedOptions,
    Options,
    Path,
    ReadOptions,
    ScoreOptions,
    SweepOptions,
    check_choices,
    validate,
)
from ._results import Agreement, Check, Embedding, Memory, Partition, SweepStep
from ._spread import spread
from ._tables import as_mapping, labels_for, native_labels, number_labels, weights_for

BUDGET = ("max_memory", "temp_dir")


def integers(raw: bytearray) -> NDArray[np.int64]:
    return np.frombuffer(raw, np.uint32).astype(np.int64)


def stated(options: Mapping[str, Any], needs_resolution: bool) -> dict[str, Any]:
    """The options that have a value, checked as far as can be without the graph."""
    given = {name: value for name, value in options.items() if value is not None and name != "executor"}
    if given.get("objective") == "cpm" and needs_resolution and not given.keys() & {"resolution", "communities"}:
        raise ValueError("CPM needs a resolution: the least edge weight per pair of nodes inside a community")
    if given.get("objective") == "surprise" and "resolution" in given:
        raise ValueError("Surprise has no resolution; leave it out")
    for pair in [("communities", "resolution"), ("communities", "split_above"), ("keep_ids", "split_above")]:
        if all(given.get(name, False) is not False for name in pair):
            raise ValueError(f"{pair[0]} and {pair[1]} cannot be combined")
    if given.get("iterations") == "stable":
        given["iterations"] = -1
    return given


def still_apply(notes: Iterable[str], given: Mapping[str, Any]) -> list[str]:
    return [note for note in notes if not (given.get("objective") == "barber" and "--objective barber" in note)]


def prepare(
    source: Any, options: Mapping[str, Any], needs_resolution: bool = True, clusters: bool = True
) -> tuple[Graph, dict[str, Any]]:
    """The graph, and the options as the native module takes them."""
    given = stated(options, needs_resolution)
    reading: Any = {name: options[name] for name in ReadOptions.__annotations__ if name in options}
    if isinstance(source, Graph) and (unused := reading.keys() - {"threads", *(BUDGET if clusters else ())}):
        raise ValueError(f"{min(unused)} applies when the graph is read; pass it to Graph()")
    graph = source if isinstance(source, Graph) else Graph.__new__(Graph)
    if graph is not source:
        warn(still_apply(graph._read(source, reading), given))
    if clusters:
        # A matrix that is taken as it is has no budget of its own.
        given = {name: value for name in BUDGET if (value := graph._options.get(name)) is not None} | given

    tables = {n: labels_for(graph, given[n], n, n == "initial") for n in ("initial", "fixed") if n in given}
    if given.pop("keep_ids", False):
        given["keep_ids"], are_integers = next(iter(tables.values()), (None, False))
        if not are_integers:
            raise ValueError("keep_ids needs initial or fixed, with integer labels from 0 to 2^31 - 1")
    given.update({name: labels for name, (labels, _) in tables.items()})
    if "node_weights" in given:
        given["node_weights"] = weights_for(graph, given["node_weights"])
    return graph, given


def partition(graph: Graph, found: dict[str, Any]) -> Partition:
    found["labels"], found["levels"] = integers(found["labels"]), [integers(level) for level in found["levels"]]
    if found.get("parents") is not None:
        found["parents"] = np.frombuffer(found["parents"], np.int64)
    return Partition(nodes=graph.nodes, **found)


def cluster(algorithm: str, source: Any, options: Options) -> Partition:
    validate(options, Options)
    if "cardinality" in options and algorithm != "locale":
        raise ValueError("cardinality is an option of locale()")
    graph, given = prepare(source, options)
    given["algorithm"] = algorithm
    runs = spread(options.get("executor"), graph, given, None)
    return partition(graph, _native.cluster(graph._native, given, runs))


def leiden(graph: Any, /, **options: Unpack[Options]) -> Partition:
    """Finds communities with the Leiden algorithm: two iterations under modularity, unless told otherwise.

    `graph` is a `Graph`, or anything that makes one. The options are those of `gigaleiden cluster`, and
    the labels are the same as the program's, on any number of threads. An `executor` shares the `trials` among its
    workers, for a graph in a `.csr` file that they can all see.
    """
    return cluster("leiden", graph, options)


def louvain(graph: Any, /, **options: Unpack[Options]) -> Partition:
    """Like `leiden`, with the Louvain algorithm. A community may be disconnected."""
    return cluster("louvain", graph, options)


def locale(graph: Any, /, **options: Unpack[Options]) -> Partition:
    """Like `leiden`, with Leiden-Locale: slower, and of higher quality."""
    return cluster("locale", graph, options)


def sweep(
    graph: Any,
    resolutions: Iterable[float],
    *,
    seeds: int = 3,
    algorithm: Algorithm = "leiden",
    **options: Unpack[SweepOptions],
) -> list[SweepStep]:
    """Clusters at each resolution with several seeds, and marks the plateaus. An `executor` shares out the runs."""
    validate(options, SweepOptions)
    check_choices({"algorithm": algorithm})
    graph, given = prepare(graph, options, needs_resolution=False)
    given["algorithm"], grid = algorithm, (list(resolutions), seeds)
    steps = _native.sweep(graph._native, given, *grid, spread(options.get("executor"), graph, given, grid))
    return [SweepStep(step[0]["resolution"], partition(graph, step[0]), *step[1:]) for step in steps]


def embed(graph: Any, /, *, rounds: int | None = None, **options: Unpack[EmbedOptions]) -> Embedding:
    """Finds each node's overlapping memberships, in so many rounds or until the objective stops rising."""
    validate(options, EmbedOptions)
    graph, given = prepare(graph, options)
    found = _native.embed(graph._native, given, rounds)
    if found["is_capped"]:
        warn(
            [f"the objective was still rising after {found['rounds']} rounds; pass a higher number as rounds to go on"]
        )
    rows, communities = integers(found["rows"]), integers(found["communities"])
    weights = np.frombuffer(found["weights"], np.float32)
    return Embedding(graph.nodes, rows, communities, weights, found["quality"], found["rounds"])


def check(graph: Any, labels: Any, *, deep: bool = False, **options: Unpack[ScoreOptions]) -> Check:
    """Scores any partition and tests the guarantees. `deep` also counts badly connected communities."""
    validate(options, ScoreOptions)
    graph, given = prepare(graph, options, clusters=False)
    if deep and "node_weights" in given:
        raise ValueError("deep and node_weights cannot be combined")
    numbered = labels_for(graph, labels, "labels")[0]
    if (numbered < 0).any():
        raise ValueError(f"labels has no community for node {graph.nodes[numbered.argmin()]}")
    return Check(**_native.check(graph._native, numbered.astype(np.uint32), given, deep))


def memory(graph: Any, /, **options: Unpack[Options]) -> Memory:
    """Predicts the peak resident size of this process during `leiden` with these options."""
    validate(options, Options)
    graph, given = prepare(graph, options)
    return Memory(*_native.predict_memory(graph._native, given))


def compare(a: Any, b: Any) -> Agreement:
    """Measures how far two partitions agree: by node id if both have ids, and otherwise by position."""
    if isinstance(a, str | os.PathLike) or isinstance(b, str | os.PathLike):
        raise TypeError("compare takes partitions, mappings or sequences; the gigaleiden command compares files")
    first, second = as_mapping(a), as_mapping(b)
    if first is not None and second is not None:
        if not (common := [node for node in first if node in second]):
            raise ValueError("the partitions have no node id in common")
        if left_out := len(first) + len(second) - 2 * len(common):
            warn([f"{left_out} nodes are in only one of the partitions, and are left out"])
        a, b = [first[node] for node in common], [second[node] for node in common]
    sides = [number_labels(side.labels if isinstance(side, Partition) else side)[0] for side in (a, b)]
    return Agreement(*_native.compare(sides[0].astype(np.uint32), sides[1].astype(np.uint32)))


def convert(
    graph: Any, output: Path, *, compress: bool = False, partition: Any = None, **options: Unpack[ReadOptions]
) -> None:
    """Writes a graph as `.csr`, which may be compressed, or in the format that the extension names.

    GraphML and GEXF hold the communities of a `partition`, or those of a graph from `contract` or `extract`. Ids that
    are Python objects become the names there, and the nodes are numbered.
    """
    validate(options, ReadOptions)
    path, threads = os.fspath(output), options.get("threads")
    is_document = not compress and bool({"graphml", "gexf"} & set(os.path.basename(path).lower().split(".")[1:]))
    if partition is not None and not is_document:
        raise ValueError("only .graphml and .gexf hold a partition; name the output so, and leave out compress")
    if (paths := paths_of(graph)) and partition is None and not lists_names(options):
        warn(_native.convert(paths, path, file_options(options) | {"compress": compress}, threads)["notes"])
        return
    graph = prepare(graph, options, clusters=False)[0]
    if not (graph._has_native_ids or is_document):
        raise ValueError("the file would lose the node ids; save the edges as CSV or Parquet, and convert that")
    labels = graph._labels if partition is None else native_labels(graph, partition)
    if labels is None or not is_document:
        warn(graph._captioned().write(path, compress, threads))
    else:
        sizes = None if graph.sizes is None else graph.sizes.tolist()
        warn(_native.write_annotated(graph._captioned(), labels, sizes, path, threads))
