"""A graph that is ready to be clustered."""

import functools
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _edges, _native
from ._options import ReadOptions, validate


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=4)


def paths_of(source: Any) -> list[str] | None:
    items = source if isinstance(source, list) and source else [source]
    return [os.path.abspath(item) for item in items] if all(isinstance(i, str | os.PathLike) for i in items) else None


def file_options(options: Mapping[str, Any]) -> dict[str, Any]:
    is_column = {"source", "target", "weight"}.__contains__
    return {name: str(value) if is_column(name) and value is not None else value for name, value in options.items()}


def as_it_is(matrix: Any, options: Mapping[str, Any]) -> _native.Graph | None:
    """A square CSR or CSC matrix as it is, if it is symmetric with sorted, distinct, positive entries."""
    if getattr(matrix, "format", None) not in ("csr", "csc") or matrix.ndim != 2 or len(set(matrix.shape)) > 1:
        return None
    data, indices = np.ascontiguousarray(matrix.data), np.ascontiguousarray(matrix.indices)
    if options.get("self_loops") == "drop" or data.dtype.kind not in "biuf":
        return None
    is_unit = not len(data) or (data[0] == 1 and (data == 1).all()) or (options.get("unweighted") and data.all())
    single = data if not is_unit and data.dtype == np.float32 else None
    double = data.astype(np.float64, copy=False) if not is_unit and single is None else None
    targets = indices.view(np.uint32) if indices.dtype == np.int32 else indices.astype(np.uint32)
    try:
        return _native.Graph.from_csr(matrix.indptr.astype(np.uint64), targets, single, double, options.get("threads"))
    except ValueError:
        return None


def merge_repeats(edges: _edges.Edges, rule: str) -> _edges.Edges:
    """Keeps the heaviest listing of each pair, or refuses repeats. Mirrors are not repeats."""
    weights = np.ones(len(edges.sources)) if edges.weights is None else edges.weights
    arcs, mirrors = np.c_[edges.sources, edges.targets, weights], np.c_[edges.targets, edges.sources, weights]
    is_mirrored = np.array_equal(*(rows[np.lexsort(rows.T)] for rows in (arcs, mirrors)))
    listed = np.flatnonzero((weights > 0) & ((edges.sources <= edges.targets) | (not is_mirrored)))
    listed = listed[np.argsort(-weights[listed], kind="stable")]
    pairs, firsts, counts = np.unique(np.sort(arcs[listed, :2]), axis=0, return_index=True, return_counts=True)
    pairs = pairs.astype(np.intp)
    if rule == "error" and (counts > 1).any():
        a, b = edges.ids[pairs[counts.argmax()]]
        raise ValueError(f"the pair {a} - {b} is listed {counts.max()} times; pass duplicates='sum' or 'max'")
    return _edges.Edges(edges.ids, pairs[:, 0], pairs[:, 1], None if edges.weights is None else weights[listed[firsts]])


def build(edges: _edges.Edges, options: Mapping[str, Any]) -> _native.Graph:
    sources, targets, weights = edges.sources, edges.targets, None if options.get("unweighted") else edges.weights
    if weights is not None:
        if weights.dtype.kind == "c":
            raise ValueError("complex values cannot be weights; pass unweighted=True to ignore them")
        weights = weights.astype(np.float64)
        if len(bad := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
            pair = f"{edges.ids[sources[bad[0]]]} - {edges.ids[targets[bad[0]]]}"
            raise ValueError(f"edge {pair} has weight {weights[bad[0]]}; pass unweighted=True to ignore the weights")
    if options.get("self_loops") == "drop":
        kept = sources != targets
        sources, targets, weights = sources[kept], targets[kept], None if weights is None else weights[kept]
    edges = _edges.Edges(edges.ids, sources, targets, weights)
    if options.get("duplicates", "sum") != "sum":
        edges = merge_repeats(edges, options["duplicates"])
    ends = edges.sources.astype(np.uint32), edges.targets.astype(np.uint32)
    return _native.Graph.from_edges(len(edges.ids), *ends, edges.weights, options.get("threads"))


class Graph:
    """A graph that is read once and can be clustered many times.

    `graph` is a SciPy sparse matrix; edge columns as a data frame, a tuple of arrays, an array of
    two or three columns or a list of tuples; a NetworkX or igraph graph; or one or more paths.

    The graph holds a copy of any arrays. A graph from a file pickles as its path.
    """

    def __init__(self, graph: Any, /, **options: Unpack[ReadOptions]) -> None:
        validate(options, ReadOptions)
        paths = paths_of(graph)
        self._source, self._options, self._is_file = paths or graph, options, bool(paths)
        if paths:
            self._native, notes = _native.Graph.read(paths, file_options(options), options.get("threads"))
            warn(notes)
        elif native := as_it_is(graph, options):
            self._native = native
        else:
            edges = _edges.from_object(graph, options)
            self._native, self.__dict__["nodes"] = build(edges, options), edges.ids

    @functools.cached_property
    def nodes(self) -> NDArray[Any]:
        """The id of each node, in the order of the labels."""
        if not self._is_file:
            return np.arange(len(self))
        ids = self._native.ids()
        if isinstance(ids, list):
            return _edges.objects(ids)
        integers = np.frombuffer(ids, np.uint64)
        return integers.view(np.int64) if integers.max(initial=0) < 2**63 else integers

    @property
    def edges(self) -> int:
        """The number of distinct pairs, self-loops included."""
        return self._native.edges

    def __len__(self) -> int:
        return self._native.nodes

    def __repr__(self) -> str:
        return f"<gigaleiden.Graph: {len(self):,} nodes, {self.edges:,} edges>"

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Graph, **self._options), (self._source,)
