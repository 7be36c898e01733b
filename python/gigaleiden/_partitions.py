"""The tables and graphs that are made from any partition."""

import functools
import os
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _edges, _native
from ._api import prepare
from ._graph import Graph
from ._messages import warn
from ._options import Path, ReadOptions, validate
from ._results import Change, Partition
from ._tables import as_mapping, native_labels, spelled


def opened(graph: Any, labels: Any, options: ReadOptions) -> tuple[Graph, _native.Labels]:
    validate(options, ReadOptions)
    prepared = prepare(graph, options, clusters=False)[0]
    return prepared, native_labels(prepared, labels)


def communities(
    graph: Any, labels: Any, *, output: Path | None = None, **options: Unpack[ReadOptions]
) -> dict[str, NDArray[Any]]:
    """The columns of `gigaleiden communities`, as `pandas.DataFrame` takes them. They are also written to any `output`.

    `members` holds lists of names, or of ids as text.
    """
    graph, partition = opened(graph, labels, options)
    path = None if output is None else os.fspath(output)
    found, notes = _native.communities(graph._captioned(), partition, path, options.get("threads"))
    warn(notes)
    community, members = found.pop("community"), found.pop("members")
    reals = {name: np.frombuffer(column, np.float64) for name, column in found.items()}
    return {
        "community": _edges.objects(community)
        if any(isinstance(x, str) for x in community[:1])
        else np.array(community, np.int64),
        **reals,
        "size": reals["size"].astype(np.int64),
        "members": _edges.objects(members),
    }


def derived(
    made: tuple[_native.Graph, _native.Labels, list[int] | None], origin: Graph, recipe: Callable[[], Graph]
) -> Graph:
    graph = Graph._of_native(made[0], origin._options, recipe)
    graph._labels, graph.sizes = made[1], None if made[2] is None else np.array(made[2], np.int64)
    return graph


def contract(graph: Any, labels: Any, **options: Unpack[ReadOptions]) -> Graph:
    """The graph of the communities, with the weight inside each as a self-loop. It has their `sizes`.

    Its nodes are the labels. If the graph has names or ids that are no integers, each is named after its best-connected member.
    """
    graph, partition = opened(graph, labels, options)
    made = _native.contract(graph._captioned(), partition, options.get("threads"))
    return derived(made, graph, functools.partial(contract, graph, labels))


def extract(graph: Any, labels: Any, community: Any, **options: Unpack[ReadOptions]) -> Graph:
    """The graph among the nodes of one `community`, or of a list or a set of them, with their ids and names."""
    graph, partition = opened(graph, labels, options)
    are_several = isinstance(community, list | set | frozenset | range | np.ndarray)
    wanted = [partition.find(str(label)) for label in (community if are_several else [community])]
    made = _native.extract(graph._native, partition, wanted, options.get("threads"))
    part = derived(made, graph, functools.partial(extract, graph, labels, community))
    part._id_type = graph._id_type
    if not graph._has_native_ids:
        part.__dict__["nodes"] = graph.nodes[np.isin(np.frombuffer(partition.codes(), np.uint32), wanted)]
        part.__dict__["_has_native_ids"] = False
    return part


def changes(before: Any, after: Any, *, output: Path | None = None) -> list[Change]:
    """The communities that are new, gone, merged, split, grown or shrunk. They are also written to any `output`.

    Nodes are matched by id if both partitions have ids, and otherwise by position.
    """
    if isinstance(before, str | os.PathLike) or isinstance(after, str | os.PathLike):
        raise TypeError("changes takes partitions, mappings or sequences; `gigaleiden compare --changes` takes files")
    first, second = as_mapping(before), as_mapping(after)
    if first is not None and second is not None:
        if first.keys().isdisjoint(second):
            raise ValueError("the partitions have no node id in common")
        nodes = first | second
        before, after = [first.get(node) for node in nodes], [second.get(node) for node in nodes]
    earlier, later = (spelled(side.labels if isinstance(side, Partition) else side) for side in (before, after))
    rows, notes = _native.changes(earlier, later, None if output is None else os.fspath(output))
    warn(notes)
    return [Change(*row) for row in rows]
