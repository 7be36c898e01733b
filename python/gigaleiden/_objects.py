"""Edges from the objects of Python and of other libraries, which are recognised without importing them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from . import _frames, _native
from ._edges import Edges, as_in_a_file, from_columns, from_entries, in_id_order, objects


def from_sparse(matrix: Any, options: Mapping[str, Any]) -> Edges:
    entries, (rows, columns) = matrix.tocoo(), matrix.shape
    has_sides = rows != columns or bool(options.get("bipartite"))
    return from_entries(entries.row, entries.col, entries.data, (np.arange(rows), np.arange(columns)), has_sides)


def optional_weights(values: list[Any]) -> Any:
    """An edge without a weight has 1, if any other has one."""
    if all(value is None for value in values):
        return None
    return np.array([1 if value is None else value for value in values])


def from_networkx(graph: Any, weight: Any) -> Edges:
    numbers = {node: number for number, node in enumerate(graph)}
    listed = list(graph.edges(data=weight)) if weight is not None else [(*edge, None) for edge in graph.edges()]
    sources, targets = (np.array([numbers[edge[end]] for edge in listed], np.intp) for end in (0, 1))
    edges = Edges(objects(numbers), sources, targets, optional_weights([edge[2] for edge in listed]))
    listing: Any = "arcs" if graph.is_directed() else "edges"
    return replace(in_id_order(edges), listing=listing, is_multigraph=graph.is_multigraph())


def from_igraph(graph: Any, weight: Any) -> Edges:
    """The nodes stay in vertex order, so the labels are a membership vector."""
    ends = np.array(graph.get_edgelist(), np.intp).reshape(-1, 2)
    weights = np.array(graph.es[weight]) if weight in graph.es.attributes() else None
    ids = objects(graph.vs["name"]) if "name" in graph.vs.attributes() else np.arange(graph.vcount())
    return Edges(ids, ends[:, 0], ends[:, 1], weights, "arcs" if graph.is_directed() else "edges", graph.has_multiple())


def weight_in(value: Any, options: Mapping[str, Any]) -> Any:
    """`value` is a weight, or the attributes of an edge."""
    return value.get(options.get("weight", "weight")) if isinstance(value, Mapping) else value


def from_rows(rows: list[Any], options: Mapping[str, Any]) -> Edges:
    """Each row has two ends, and perhaps, as its last, a weight or attributes."""
    weights = optional_weights([weight_in(row[-1], options) if len(row) > 2 else None for row in rows])
    ends = (objects([row[end] for row in rows]) for end in (0, 1))
    return from_columns(next(ends), next(ends), weights, bipartite=bool(options.get("bipartite")))


def from_edge_view(view: Any, options: Mapping[str, Any]) -> Edges:
    """NetworkX's `G.edges`, or what a call of it returns. In a multigraph, its third item may be a key."""
    kind, is_whole = type(view).__name__, isinstance(view, Mapping)
    rows = list(view() if is_whole else view)
    if getattr(view, "keys", False) is True and not getattr(view, "_data", True):
        rows = [row[:2] for row in rows]
    edges = from_rows(rows, options)
    if is_whole and not options.get("unweighted") and any("weight" in row[-1] for row in view(data=True)):
        edges.notes.append("G.edges has no weights; pass G or G.edges(data=True) to use them")
    is_directed = kind.startswith(("Out", "In"))
    return replace(edges, listing="arcs" if is_directed else "edges", is_multigraph="Multi" in kind)


def from_adjacency(lists: Mapping[Any, Any], options: Mapping[str, Any]) -> Edges:
    """Each node's neighbours, alone or with their weights or attributes."""
    rows: list[tuple[Any, Any, Any]] = []
    for node, neighbours in lists.items():
        if isinstance(neighbours, Mapping):
            rows += [(node, *entry) for entry in neighbours.items()]
        else:
            rows += [(node, neighbour, None) for neighbour in neighbours]
    if any(isinstance(row[2], Mapping) and any(isinstance(x, Mapping) for x in row[2].values()) for row in rows):
        raise ValueError("these dictionaries may describe parallel edges; pass the NetworkX multigraph itself")
    if options.get("bipartite"):
        return from_rows(rows, options)
    numbers = {node: number for number, node in enumerate(lists)}
    sources, targets = (
        np.array([numbers.setdefault(row[end], len(numbers)) for row in rows], np.intp) for end in (0, 1)
    )
    weights = optional_weights([weight_in(row[2], options) for row in rows])
    return as_in_a_file(Edges(objects(numbers), sources, targets, weights))


def lists_neighbours(mapping: Mapping[Any, Any], options: Mapping[str, Any]) -> bool:
    """Whether a dictionary has a key for each node, rather than for each column."""
    if any(options.get(name) is not None for name in ("format", "source", "target")):
        return options.get("format") == "adjlist"
    values = list(mapping.values())
    is_even = len({len(value) for value in values}) == 1
    if is_even and all(hasattr(value, "dtype") for value in values):
        return False
    items = [item for value in values for item in value]
    known = sum(isinstance(item, Hashable) and item in mapping for item in items)
    if not known and _native.name_ends([str(key) for key in mapping], or_pair=True):
        return False
    are_lists = all(isinstance(value, list | tuple) for value in values)
    if known == len(items) or (not (is_even and are_lists) and (known or len(mapping) > 3)):
        return True
    has_repeats = are_lists and any(len(set(map(str, value))) < len(value) for value in values)
    has_other_ids = not {type(item) for item in items} <= {type(key) for key in mapping}
    if is_even and are_lists and (has_repeats or has_other_ids):
        return False
    raise ValueError(
        "this dictionary may have a list for each node or for each column; pass format='adjlist' or format='edgelist'"
    )


def from_mapping(mapping: Mapping[Any, Any], options: Mapping[str, Any]) -> Edges:
    if "nodes" in mapping and ("links" in mapping or "edges" in mapping):
        raise TypeError("this is node-link data; pass networkx.node_link_graph(data), or the path of the JSON file")
    if lists_neighbours(mapping, options):
        return from_adjacency(mapping, options)
    # `DataFrame.to_dict()` gives a dictionary for each column.
    columns = {name: list(value.values()) if isinstance(value, Mapping) else value for name, value in mapping.items()}
    return _frames.from_table(_frames.of_frame(columns), options)


def from_list(rows: list[Any], options: Mapping[str, Any]) -> Edges | None:
    if rows and all(isinstance(row, list) and len(row) == len(rows) for row in rows):
        array = np.array(rows, object)
        if array.ndim == 2 and all(isinstance(cell, int | float) for cell in array.flat):
            return _frames.from_array(np.array(rows), options)
    if all(isinstance(row, tuple | list | np.ndarray) and len(row) in (2, 3) for row in rows):
        return from_rows(rows, options)
    return None


def from_object(graph: Any, options: Mapping[str, Any]) -> Edges:
    if isinstance(graph, Edges):
        return graph
    if hasattr(graph, "columns"):
        return _frames.from_table(_frames.of_frame(graph), options)
    if hasattr(graph, "tocoo"):
        return from_sparse(graph, options)
    if hasattr(graph, "get_edgelist") or hasattr(graph, "adj"):
        if options.get("bipartite"):
            raise ValueError("a graph's nodes are told apart already; leave out bipartite=True")
        read = from_igraph if hasattr(graph, "get_edgelist") else from_networkx
        edges = read(graph, options.get("weight", "weight"))
        if options.get("weight") is not None and edges.weights is None and len(edges.sources):
            raise ValueError(f"weight={options['weight']!r} is no attribute of any edge")
        return edges
    if type(graph).__name__.endswith(("EdgeView", "EdgeDataView")):
        return from_edge_view(graph, options)
    if isinstance(graph, Mapping):
        return from_mapping(graph, options)
    if isinstance(graph, np.ndarray) and graph.ndim == 2:
        return _frames.from_array(graph, options)
    if isinstance(graph, tuple) and len(graph) in (2, 3):
        edges = from_columns(*graph, bipartite=bool(options.get("bipartite")))
        if all(isinstance(column, tuple) and len(column) in (2, 3) for column in graph):
            edges.notes.append("the tuple was read as columns; pass a list if each of its tuples is an edge")
        return edges
    if isinstance(graph, Iterable) and (listed := from_list(list(graph), options)) is not None:
        return listed
    raise TypeError(
        f"cannot read a graph from this {type(graph).__name__}; pass a SciPy sparse matrix, a square array, "
        "a table, an Arrow stream or a list of edges, a dictionary of neighbours, a NetworkX or igraph graph, or a path"
    )
