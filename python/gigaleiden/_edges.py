"""Edges in arrays, and the node numbers that their ids would have in a file."""

from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native


@dataclass
class Edges:
    """Edges between the nodes `0..len(ids)`."""

    ids: NDArray[Any]
    sources: NDArray[Any]
    targets: NDArray[Any]
    weights: NDArray[Any] | None
    # Whether the two directions of a pair may be one edge: if all arcs have mirrors, if a matrix's entries
    # are symmetric but for rounding, or never.
    listing: Literal["arcs", "entries", "edges"] = "arcs"
    # Whether parallel edges count even without weights.
    is_multigraph: bool = False
    notes: list[str] = field(default_factory=list)
    # The layer of each edge, as its place among their names.
    layers: tuple[NDArray[np.uint32], list[str]] | None = None


def objects(items: Any) -> NDArray[Any]:
    """A flat array, even of tuples."""
    return np.fromiter(items, object, len(items))


def text_of(node: Any) -> str:
    text = str(int(node) if isinstance(node, float) and node.is_integer() and abs(node) <= 2**53 else node)
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def file_numbers(ids: NDArray[Any]) -> tuple[NDArray[np.uint32], list[str]]:
    numbers, notes = _native.number_ids([text_of(node) for node in ids.tolist()])
    return np.frombuffer(numbers, np.uint32), notes


def renumbered(edges: Edges, ids: NDArray[Any], numbers: NDArray[Any]) -> Edges:
    return replace(edges, ids=ids, sources=numbers[edges.sources], targets=numbers[edges.targets])


def in_id_order(edges: Edges) -> Edges:
    """The nodes in the order of a file's. Those that only look alike, as `3` and `"3"` do, stay apart."""
    order = np.argsort(file_numbers(edges.ids)[0], kind="stable")
    return renumbered(edges, edges.ids[order], np.argsort(order))


def as_in_a_file(edges: Edges) -> Edges:
    """Like `in_id_order`, but numbers and text that are written alike are one node."""
    if not all(isinstance(node, str | float | Integral) for node in edges.ids.tolist()):
        return in_id_order(edges)
    numbers, notes = file_numbers(edges.ids)
    # Of the spellings of one id, a number is kept rather than text.
    order = np.argsort([isinstance(node, str) for node in edges.ids.tolist()], kind="stable")
    ids = edges.ids[order[np.unique(numbers[order], return_index=True)[1]]]
    if len(ids) < len(edges.ids) and all(text_of(node).isdecimal() for node in ids.tolist()):
        ids = objects([int(node) if str(int(node)) == text_of(node) else node for node in ids.tolist()])
    return replace(renumbered(edges, ids, numbers), notes=edges.notes + notes)


def both_ways(edges: Edges) -> Edges:
    """Undirected edges as arcs."""
    again = edges.sources != edges.targets
    return replace(
        edges,
        sources=np.concatenate([edges.sources, edges.targets[again]]),
        targets=np.concatenate([edges.targets, edges.sources[again]]),
        weights=None if edges.weights is None else np.concatenate([edges.weights, edges.weights[again]]),
        listing="arcs",
    )


def with_layers(edges: Edges, column: Any) -> Edges:
    values, places = factorized(np.asarray(column), len(edges.sources), "the layer")
    names, codes = np.unique([text_of(value) for value in values.tolist()], return_inverse=True)
    return replace(edges, layers=(codes[places].astype(np.uint32), names.tolist()))


def with_sides(rows: Any, columns: Any, edges: Edges) -> Edges:
    """The sources count among the ids `rows`, and the targets among the `columns`, which are other nodes."""
    ids = objects([f"row:{text_of(node)}" for node in rows] + [f"column:{text_of(node)}" for node in columns])
    return as_in_a_file(replace(edges, ids=ids, targets=edges.targets.astype(np.intp) + len(rows)))


def whole_numbers(column: NDArray[Any]) -> NDArray[Any]:
    if column.dtype.kind != "f":
        return column
    exact = np.finfo(column.dtype).nmant + 1
    if len(bad := np.flatnonzero(np.isnan(column))):
        raise ValueError(f"edge {bad[0]}: a node id is missing; drop such rows")
    if len(bad := np.flatnonzero((np.abs(column) > 2.0**exact) | (column != np.round(column)))):
        raise ValueError(
            f"edge {bad[0]}: the node id {column[bad[0]]} is not a whole number up to 2^{exact}, "
            "above which floats merge different ids; use integers or text"
        )
    return column.astype(np.int64)


def factorized(ends: NDArray[Any], count: int, what: str = "a node id") -> tuple[NDArray[Any], NDArray[Any]]:
    """The distinct ids among the ends of `count` edges, and each end's place among them."""
    if ends.dtype.kind in "iu":
        return np.unique(ends, return_inverse=True)
    numbers: dict[Any, int] = {}
    nodes = np.array([numbers.setdefault(node, len(numbers)) for node in ends.tolist()], np.intp)
    for node, number in numbers.items():
        if node is None or (not isinstance(node, str) and str(node) in ("nan", "<NA>", "NaT")):
            raise ValueError(f"edge {np.argmax(nodes == number) % count}: {what} is missing; drop such rows")
    return objects(numbers), nodes


def from_columns(sources: Any, targets: Any, weights: Any = None, *, bipartite: bool = False) -> Edges:
    columns = [np.asarray(column) for column in (sources, targets, weights) if column is not None]
    if any(column.ndim != 1 or len(column) != len(columns[0]) for column in columns):
        raise ValueError("the edge columns must be one-dimensional and equally long")
    ends, count = [whole_numbers(column) for column in columns[:2]], len(columns[0])
    weights = columns[2] if len(columns) > 2 else None
    if bipartite:
        (rows, sources), (others, targets) = (factorized(column, count) for column in ends)
        return with_sides(rows, others, Edges(rows, sources, targets, weights))
    # NumPy would join signed and unsigned integers as floats, and numbers and text as text.
    is_mixed = ends[0].dtype.kind != ends[1].dtype.kind
    ids, nodes = factorized(np.concatenate(ends, dtype=object if is_mixed else None), count)
    edges = Edges(ids, nodes[:count], nodes[count:], weights)
    return as_in_a_file(edges) if ids.dtype == object else edges


def from_entries(row: Any, column: Any, values: Any, ids: tuple[Any, Any], has_sides: bool) -> Edges:
    """The entries of a matrix whose rows and columns have these `ids`."""
    stored = values != 0
    edges = Edges(ids[0], row[stored], column[stored], values[stored], "entries")
    return with_sides(*ids, edges) if has_sides else edges
