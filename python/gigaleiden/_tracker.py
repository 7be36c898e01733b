"""A clustering that is kept up to date."""

import os
from collections.abc import Mapping
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _edges, _native
from ._api import integers, prepare
from ._graph import Graph, id_array
from ._messages import with_keywords
from ._options import Path, ReadOptions, TrackerOptions, validate
from ._results import Change, Partition, Update

REFUSED = ("fixed", "node_weights", "max_size", "min_size", "levels", "keep_ids", "communities", "split_above")


def is_natural(text: str) -> bool:
    return text.isascii() and text.isdecimal() and str(int(text)) == text


def is_plain(node: Any) -> bool:
    """Whether an id is what its text suggests."""
    return not is_natural(node) if isinstance(node, str) else isinstance(node, int) and node >= 0


class Tracker:
    """A graph with its communities, which follow changes at a cost in proportion to those.

    `graph` is a `Graph`, or anything that makes one, and the first communities are those of `leiden`. Every community
    stays connected and keeps its id, and no id is given twice. Nodes are known by the text of their ids, as in a file.
    """

    def __init__(self, graph: Any, /, **options: Unpack[TrackerOptions]) -> None:
        if refused := [name for name in REFUSED if name in options]:
            raise ValueError(f"updates cannot keep to {refused[0]}; leave it out, or cluster each graph afresh")
        validate(options, TrackerOptions)
        prepared, given = prepare(graph, options)
        self._threads, self._keeps_types = options.get("threads"), not prepared._is_file
        # The ids that their text does not tell, by that text.
        self._objects: dict[str, Any] = {}
        native, order = self._identified(prepared, self._objects)
        if order is not None and "initial" in given:
            given["initial"] = np.asarray(given["initial"])[order]
        self._native = _native.Tracker(native, given)

    def _identified(self, graph: Graph, objects: dict[str, Any]) -> tuple[_native.Graph, NDArray[Any] | None]:
        """The native graph with the ids, and the order that those have put its nodes in."""
        if graph._has_native_ids and graph._id_type is None:
            return graph._native, None
        nodes = graph.nodes.tolist()
        texts = [_edges.text_of(node) for node in nodes]
        objects.update((text, node) for text, node in zip(texts, nodes, strict=True) if not is_plain(node))
        if graph._has_native_ids:
            return graph._native, None
        native, order = graph._native.with_ids(texts, self._threads)
        return native, np.frombuffer(order, np.uint32)

    def _nodes(self, ids: bytearray | list[str]) -> NDArray[Any]:
        nodes = id_array(ids)
        if self._keeps_types and nodes.dtype == object:
            nodes = _edges.objects([int(node) if is_natural(node) else node for node in nodes.tolist()])
        if self._objects:
            return _edges.objects([self._objects.get(str(node), node) for node in nodes.tolist()])
        return nodes

    def _edges_of(self, source: Any, options: Mapping[str, Any], objects: dict[str, Any]) -> _native.Graph | None:
        if source is None or (isinstance(source, list | tuple | set) and not source):
            return None
        graph = source if isinstance(source, Graph) else Graph(source, **{"threads": self._threads, **options})
        if graph.kind != "undirected":
            raise ValueError(f"updates are not built for a {graph.kind} graph; give plain edges")
        return self._identified(graph, objects)[0]

    def update(
        self, add: Any = None, remove: Any = None, *, once: bool = False, **options: Unpack[ReadOptions]
    ) -> Update:
        """Removes edges, whatever their weights, and then adds edges and nodes. Both are anything that makes a `Graph`.

        An added edge that is there gains the weight. If an edge to remove is not there, nothing changes. With `once`,
        the batch that was applied last is not applied again, and gives its earlier result.
        """
        validate(options, ReadOptions)
        objects: dict[str, Any] = {}
        pairs = {name: value for name, value in options.items() if name not in ("names", "weight")}
        edges = self._edges_of(add, options, objects), self._edges_of(remove, {**pairs, "unweighted": True}, {})
        try:
            found = self._native.update(*edges, once, options.get("threads") or self._threads)
        except ValueError as error:
            raise ValueError(with_keywords(str(error))) from None
        for text, node in objects.items():
            self._objects.setdefault(text, node)
        found["moved"], found["changes"] = self._nodes(found["moved"]), [Change(*row) for row in found["changes"]]
        found["before"], found["after"] = (np.frombuffer(found[name], np.int64) for name in ("before", "after"))
        return Update(**found)

    def partition(self) -> Partition:
        """All nodes in the order of their ids, with the ids of their communities."""
        found = self._native.partition(self._threads)
        found["nodes"], found["labels"] = self._nodes(found["nodes"]), integers(found["labels"])
        return Partition(**found, iterations=0, stable=False)

    def community(self, node: Any) -> int:
        """The id of one node's community."""
        if (found := self._native.community(_edges.text_of(node))) is None:
            raise KeyError(node)
        return found

    def graph(self) -> Graph:
        """The graph as it stands, with its nodes in the order of `partition`."""
        graph = Graph._of_native(self._native.graph(self._threads), {}, None)
        if self._objects:
            graph.__dict__["nodes"] = self._nodes(graph._native.ids())
        return graph

    def save(self, folder: Path) -> None:
        """Stores the state whole or not at all. `gigaleiden update` takes the same folder."""
        self._native.save(os.fspath(folder), self._threads)

    @classmethod
    def load(cls, folder: Path, *, threads: int | None = None) -> Self:
        """The tracker that was stored. Its ids are integers, or else all text."""
        tracker = cls.__new__(cls)
        tracker._threads, tracker._keeps_types, tracker._objects = threads, False, {}
        tracker._native = _native.Tracker.load(os.fspath(folder), threads)
        return tracker

    @property
    def edges(self) -> int:
        """The number of distinct pairs, self-loops included."""
        return self._native.totals()[1]

    @property
    def communities(self) -> int:
        return self._native.totals()[2]

    @property
    def quality(self) -> float:
        """The value of the objective."""
        return self._native.totals()[3]

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a Tracker cannot be pickled; use save() and load()")

    def __len__(self) -> int:
        return self._native.totals()[0]

    def __repr__(self) -> str:
        return f"<gigaleiden.Tracker: {len(self):,} nodes, {self.edges:,} edges, {self.communities:,} communities>"
