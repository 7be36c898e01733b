"""A graph that is ready to be clustered."""

import functools
import os
import re
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _arrow, _edges, _layers, _native
from ._messages import warn, with_keywords
from ._objects import from_object
from ._options import ReadOptions, validate

RULES = (
    *("duplicates", "self_loops", "unweighted", "directed", "signed", "layer", "layer_weights"),
    *("memory", "max_memory", "temp_dir"),
)


def paths_of(source: Any) -> list[str] | None:
    items = source if isinstance(source, list) and source else [source]
    return [os.path.abspath(item) for item in items] if all(isinstance(i, str | os.PathLike) for i in items) else None


def lists_names(options: Mapping[str, Any]) -> bool:
    """Whether there are names, and not in a file."""
    return not isinstance(options.get("names"), str | os.PathLike | None)


def file_options(options: Mapping[str, Any]) -> dict[str, Any]:
    options = {**options, "names": None} if lists_names(options) else options
    is_column = {"source", "target", "weight", "layer"}.__contains__
    options = {**options, "layer_weights": _layers.named_weights(options.get("layer_weights"))}
    return {name: str(value) if is_column(name) and value is not None else value for name, value in options.items()}


def as_it_is(matrix: Any, options: Mapping[str, Any]) -> _native.Graph | None:
    """A square CSR or CSC matrix as it is, if it is symmetric with sorted, distinct, positive entries."""
    if str(getattr(matrix, "format", None)) not in ("csr", "csc") or matrix.ndim != 2 or len(set(matrix.shape)) > 1:
        return None
    data, indices = (np.require(array, requirements=["C", "A"]) for array in (matrix.data, matrix.indices))
    is_changed = options.get("self_loops") == "drop" or options.get("duplicates") == "count"
    is_changed |= any(options.get(name) for name in ("bipartite", "directed", "signed"))
    is_changed |= any(options.get(name) is not None for name in ("layer", "layer_weights"))
    if is_changed or data.dtype.kind not in "biuf":
        return None
    is_unit = not len(data) or (data[0] == 1 and (data == 1).all()) or (options.get("unweighted") and data.all())
    # Arrays from Zarr spell out their byte order. The views drop that, as the native module needs.
    single = data.view(np.float32) if not is_unit and data.dtype == np.float32 else None
    double = data.astype(np.float64, copy=False).view(np.float64) if not is_unit and single is None else None
    targets = indices.view(np.uint32) if indices.dtype == np.int32 else indices.astype(np.uint32)
    try:
        return _native.Graph.from_csr(matrix.indptr.astype(np.uint64), targets, single, double, options.get("threads"))
    except ValueError:
        return None


def checked_weights(edges: _edges.Edges, is_signed: bool) -> NDArray[np.float64] | None:
    if edges.weights is None:
        return None
    if edges.weights.dtype.kind == "c":
        raise ValueError("complex values cannot be weights; pass unweighted=True to ignore them")
    try:
        weights = edges.weights.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"a weight is not a number ({error}); pass unweighted=True to ignore the weights") from None
    if len(bad := np.flatnonzero(~np.isfinite(weights) | ((weights < 0) & (not is_signed)))):
        pair, weight = f"{edges.ids[edges.sources[bad[0]]]} - {edges.ids[edges.targets[bad[0]]]}", weights[bad[0]]
        remedy = "unweighted=True to ignore the weights"
        if -np.inf < weight < 0:
            remedy = f"signed=True if it keeps its ends apart, or {remedy}, which makes it an edge like any other"
        raise ValueError(f"edge {pair} has weight {weight}; pass {remedy}")
    return weights


def rules_of(options: Mapping[str, Any]) -> dict[str, Any]:
    return file_options({name: options.get(name) for name in RULES})


def build(edges: _edges.Edges, options: Mapping[str, Any]) -> tuple[_native.Graph, list[str]]:
    rules = rules_of(options)
    if options.get("layer") is not None and edges.layers is None:
        raise ValueError("layer names a column, and this graph has none; pass a table of edges, or a list of matrices")
    if options.get("directed") and edges.listing == "edges":
        edges = _edges.both_ways(edges)
    is_unweighted = options.get("unweighted") or rules["duplicates"] == "count"
    weights = None if is_unweighted else checked_weights(edges, bool(rules["signed"]))
    if edges.is_multigraph and weights is None and rules["duplicates"] in (None, "sum"):
        rules["duplicates"] = "count"
        # Without weights no edge is negative.
        rules["signed"] = rules["signed"] and is_unweighted
    ends = edges.sources.astype(np.uint32), edges.targets.astype(np.uint32)
    try:
        return _native.Graph.from_edges(
            len(edges.ids), ends, weights, edges.layers, edges.listing, rules, options.get("threads")
        )
    except ValueError as error:
        # The native graph knows the nodes by their numbers alone.
        def by_ids(pair: re.Match[str]) -> str:
            return f"the pair {edges.ids[int(pair[1])]} - {edges.ids[int(pair[2])]}"

        raise ValueError(re.sub(r"^the pair (\d+) - (\d+)", by_ids, str(error))) from None


def id_array(ids: bytearray | list[str], kind: np.dtype[Any] | None = None) -> NDArray[Any]:
    """Of a `kind` of integers, or of text for `object`. Without one, they are integers if all are from 0 up."""
    is_text = kind is not None and kind.hasobject
    if isinstance(ids, list):
        return _edges.objects(ids) if kind is None or is_text else np.array([int(node) for node in ids], kind)
    integers = np.frombuffer(ids, np.uint64)
    if kind is not None:
        return _edges.objects([str(node) for node in integers.tolist()]) if is_text else integers.astype(kind)
    return integers.view(np.int64) if integers.max(initial=0) < 2**63 else integers


class Graph:
    """A graph that is read once and can be clustered many times.

    `graph` is a SciPy sparse matrix or a square array; edges as a data frame, an Arrow stream, a tuple of
    columns, an array of two or three columns or a list of tuples; a dictionary of each node's neighbours; a
    NetworkX or igraph graph; one or more paths; or a list or a dictionary of matrices, as layers.

    The graph holds a copy of any arrays. A graph from a file pickles as its path.
    """

    sizes: NDArray[np.int64] | None = None
    """Of a graph from `contract`: the nodes that each stands for."""
    _labels: _native.Labels | None = None
    # Of a graph from Arrow: the type that its ids had there.
    _id_type: np.dtype[Any] | None = None
    # Of a graph from one `.csr` file: its path and its header.
    _file: tuple[str, bytes] | None = None

    def __init__(self, graph: Any, /, **options: Unpack[ReadOptions]) -> None:
        warn(self._read(graph, options))

    def _read(self, graph: Any, options: ReadOptions) -> list[str]:
        """Returns the notes."""
        validate(options, ReadOptions)
        graph = _arrow.as_stream(graph)
        paths = paths_of(graph)
        if not paths and options.get("names") is not None and not lists_names(options):
            raise ValueError("names can be a file only if the graph is one; pass a mapping or a sequence instead")
        self._options, self._is_file = options, bool(paths)
        self._recipe: Callable[[], Graph] | None = functools.partial(Graph, paths or graph, **options)
        try:
            if paths:
                self._native, found = _native.Graph.read(paths, file_options(options), options.get("threads"))
                self._file, notes = (paths[0], found["header"]) if found["header"] else None, found["notes"]
            elif matrices := _layers.matrices_of(graph):
                notes = self._read_layers(matrices, options)
            elif streamed := _arrow.read(graph, options, rules_of(options)):
                self._native, notes, self._id_type = streamed
                self._is_file = self._id_type is None
                self._recipe = self._recipe if _arrow.is_held(graph) else None
            elif native := as_it_is(graph, options):
                self._native, notes = native, []
            else:
                edges = from_object(graph, options)
                self._native, notes = build(edges, options)
                self.__dict__["nodes"], notes = edges.ids, edges.notes + notes
        except ValueError as error:
            raise ValueError(with_keywords(str(error))) from None
        if lists_names(options):
            names = self._in_node_order(options["names"], "names", ignore_unknown=True)
            self._native = self._native.with_names(["" if name is None else str(name) for name in names])
        return notes

    def _read_layers(self, matrices: dict[str, Any], options: ReadOptions) -> list[str]:
        if other := next((name for name in ("directed", "signed", "layer") if options.get(name)), None):
            raise ValueError(f"{other}= together with a matrix for each layer is not built; leave it out")
        weights = _layers.weights_of(list(matrices), options.get("layer_weights"))
        each: Any = {**options, "format": "matrix", "layer_weights": None, "names": None}
        layers = [Graph.__new__(Graph) for _ in matrices]
        pairs = zip(layers, matrices.values(), strict=True)
        notes = [note for layer, matrix in pairs for note in layer._read(matrix, each)]
        named = list(zip(matrices, (layer._native for layer in layers), weights, strict=True))
        self._native = _native.Graph.from_layers(named, options.get("threads"))
        self.__dict__["nodes"] = layers[0].nodes
        return notes

    @classmethod
    def _of_native(cls, native: _native.Graph, options: ReadOptions, recipe: Callable[[], "Graph"] | None) -> "Graph":
        """`native` knows its ids, and `recipe` makes the graph again after pickling."""
        graph = cls.__new__(cls)
        graph._native, graph._options, graph._recipe, graph._is_file = native, options, recipe, True
        return graph

    def _in_node_order(self, values: Any, name: str, ignore_unknown: bool) -> Any:
        """From a mapping by node id, with `None` for the nodes that it lacks, or from a sequence."""
        if not hasattr(values, "items"):
            if len(values) != len(self):
                raise ValueError(f"{name} has {len(values)} values for {len(self)} nodes")
            return values
        mapping = dict(values.items())
        ordered = [mapping.pop(node, None) for node in self.nodes.tolist()]
        if mapping and (not ignore_unknown or all(value is None for value in ordered)):
            raise ValueError(f"{name}: node {next(iter(mapping))!r} is not in the graph")
        return ordered

    @functools.cached_property
    def _has_native_ids(self) -> bool:
        """Whether the native graph knows the node ids. It does not if they are Python objects."""
        return self._is_file or self._id_type is not None or np.array_equal(self.nodes, np.arange(len(self)))

    def _captioned(self) -> _native.Graph:
        """The native graph. Ids that it does not know stand in for missing names."""
        if self._has_native_ids:
            return self._native
        ids = (" ".join(str(node).splitlines()) for node in self.nodes.tolist())
        return self._native.with_names([name or id for name, id in zip(self._native.names(), ids, strict=True)])

    @functools.cached_property
    def names(self) -> NDArray[Any] | None:
        """The name of each node, if the graph has names. This array holds them in memory."""
        return _edges.objects(self._native.names()) if self._native.has_names else None

    @functools.cached_property
    def nodes(self) -> NDArray[Any]:
        """The id of each node, in the order of the labels."""
        if self._is_file or self._id_type is not None:
            return id_array(self._native.ids(), self._id_type)
        return np.arange(len(self))

    @property
    def edges(self) -> int:
        """The number of distinct pairs, self-loops included. A pair counts once for each direction or layer."""
        return self._native.edges

    @property
    def kind(self) -> str:
        """`undirected`, `directed`, `signed` or `layered`."""
        return self._native.kind

    @property
    def layers(self) -> dict[str, float]:
        """The weight of each layer, by its name."""
        return dict(self._native.layers)

    @property
    def bytes_read(self) -> int:
        """What work on this graph has read from disk, because it did not fit in memory."""
        return self._native.bytes_read

    @property
    def bytes_spilled(self) -> int:
        """What work on this graph has written to spill files."""
        return self._native.bytes_spilled

    def __len__(self) -> int:
        return self._native.nodes

    def __repr__(self) -> str:
        return f"<gigaleiden.Graph: {len(self):,} nodes, {self.edges:,} edges>"

    def __reduce__(self) -> tuple[Any, ...]:
        if self._recipe is None:
            raise TypeError(
                "the graph of a Tracker or a stream cannot be pickled; write it with convert(), and open that file"
            )
        return self._recipe, ()
