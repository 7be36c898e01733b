"""Data frames and two-dimensional arrays. The library decides about them as it does about files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._edges import Edges, from_columns, from_entries, in_id_order, objects, with_layers


@dataclass
class Table:
    names: list[Any]
    # Gives the column at a position, in a form that can be sliced.
    column: Callable[[int], Any]
    # The labels of the rows, where the table has such.
    index: Any = None

    @property
    def is_unnamed(self) -> bool:
        return self.names == list(range(len(self.names)))


def of_frame(frame: Any) -> Table:
    if not hasattr(frame, "iloc") or not hasattr(frame, "shape") or hasattr(frame, "compute"):
        names = list(frame if isinstance(frame, Mapping) else getattr(frame, "column_names", frame.columns))
        return Table(names, lambda at: frame[names[at]])
    # The named levels of pandas' index follow the columns, as they do in its Parquet files.
    own = list(frame.columns)
    levels = [name for name in frame.index.names if name is not None and name not in own]
    levels = levels if len(levels) > 1 or len(own) < 2 else []

    def column(at: int) -> Any:
        return frame.iloc[:, at] if at < len(own) else frame.index.get_level_values(levels[at - len(own)])

    return Table(own + levels, column, frame.index)


def of_array(array: NDArray[Any]) -> Table:
    return Table(list(range(array.shape[1])), lambda at: array[:, at])


def first_cells(column: Any) -> list[str]:
    first = column.head(_native.SAMPLE_ROWS) if hasattr(column, "head") else column[: _native.SAMPLE_ROWS]
    cells = first if isinstance(first, list | tuple) else np.asarray(first).tolist()
    texts = (str(cell).encode(errors="replace").decode() for cell in cells)
    return ["" if text in ("nan", "None", "<NA>", "NaT") else text for text in texts]


def from_dense(values: NDArray[Any], rows: Any, columns: Any, options: Mapping[str, Any]) -> Edges:
    """`rows` and `columns` are the ids, or `None` for numbers from 0."""
    if values.dtype.kind not in "biufc":
        values = values.astype(np.float64)
    row, column = np.nonzero(values)
    entries = values[row, column]
    given = zip((rows, columns), values.shape, strict=True)
    first, second = (np.arange(size) if ids is None else objects(list(ids)) for ids, size in given)
    places = {str(node): at for at, node in enumerate(first.tolist())}
    if len(places) < len(first) or len(set(map(str, second))) < len(second):
        raise ValueError("two rows or two columns of the matrix have the same name; give each its own")
    if options.get("bipartite") or places.keys() != set(map(str, second)):
        return from_entries(row, column, entries, (first, second), True)
    as_row = np.array([places[str(node)] for node in second.tolist()], np.intp)
    edges = from_entries(row, as_row[column], entries, (first, first), False)
    return edges if rows is None else in_id_order(edges)


def as_matrix(table: Table, options: Mapping[str, Any]) -> Edges | None:
    """The table as an adjacency matrix, if it is one."""
    is_asked, texts = options.get("format") == "matrix", [str(name) for name in table.names]
    says_edges = any(options.get(name) is not None for name in ("format", "source", "target", "weight", "layer"))
    if not texts or (says_edges and not is_asked) or hasattr(table.column(0), "compute"):
        return None
    height = len(table.column(0))
    if not is_asked and len(texts) not in (height, height + 1):
        return None

    columns = [np.asarray(table.column(at)) for at in range(len(texts))]
    names = None if table.is_unnamed else table.names
    rows = None if table.index is None else list(table.index)
    # Row numbers are no names, unless the columns have the same in another order.
    is_shuffled = names is None and height <= 3 and set(rows or []) == set(range(height))
    if is_shuffled or (rows == list(range(height)) and not (names and set(names) == set(rows))):
        rows = None
    # A named matrix that was read from CSV has its rows' names in the first column.
    if names and rows is None and (set(map(str, columns[0])) == set(texts[1:]) or columns[0].dtype.kind in "OUS"):
        rows, names = columns.pop(0).tolist(), names[1:]
    if not columns or not (is_asked or all(column.dtype.kind in "biuf" for column in columns)):
        return None
    values = np.column_stack(columns)
    is_square = height == len(columns)
    is_labelled = rows is not None and set(map(str, rows)) == set(map(str, names or range(height)))
    if is_square and (rows is None or names is None):
        rows = names = rows or names
    elif not (is_labelled or is_asked or (is_square and options.get("bipartite"))):
        return None
    names_ends = _native.name_ends(texts, or_pair=False)
    if is_asked or is_labelled or (not names_ends and is_matrix(values, has_names=names is not None)):
        return from_dense(values, rows, names, options)
    return None


def is_matrix(values: NDArray[Any], has_names: bool) -> bool:
    """Whether a square table of numbers is a matrix rather than so many edges."""
    if values.dtype.kind not in "biuf" or len(values) < 2:
        return False
    if _native.is_adjacency(values[:200, :200].astype(np.float64).tolist()):
        return True
    is_hollow_pair = len(values) == 2 and not values.diagonal().any() and values[0, 1] != 1
    if not has_names and (len(values) == 3 or is_hollow_pair) and np.array_equal(values, values.T):
        raise ValueError(
            f"these {len(values)} by {len(values)} numbers may be an adjacency matrix or a list of edges; "
            "pass format='matrix' or format='edgelist'"
        )
    return False


def column_options(labels: list[Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that choose the columns, as the native module takes them."""
    names = None if labels == list(range(len(labels))) else [str(name) for name in labels]
    given = {name: options.get(name) for name in ("format", "unweighted", "bipartite", "duplicates")}
    for role in ("source", "target", "weight", "layer"):
        wanted = options.get(role)
        is_number = isinstance(wanted, int) and 1 <= wanted <= len(labels)
        if wanted is not None and (is_number or wanted in labels):
            at = wanted - 1 if is_number else labels.index(wanted)
            wanted = names[at] if names and names.count(names[at]) == 1 else at + 1
        given[role] = None if wanted is None else str(wanted)
    return given


def from_table(table: Table, options: Mapping[str, Any]) -> Edges:
    if (matrix := as_matrix(table, options)) is not None:
        return matrix
    names = None if table.is_unnamed else [str(name) for name in table.names]
    given = column_options(table.names, options)
    first = [first_cells(table.column(at)) for at in range(min(len(table.names), _native.SAMPLE_COLUMNS))]
    ends, (weight, layer), notes = _native.choose_columns(names, len(table.names), first, given)
    weights = None if weight is None else table.column(weight)
    edges = from_columns(table.column(ends[0]), table.column(ends[1]), weights, bipartite=bool(given["bipartite"]))
    edges = edges if layer is None else with_layers(edges, table.column(layer))
    return replace(edges, notes=notes + edges.notes)


def from_array(array: NDArray[Any], options: Mapping[str, Any]) -> Edges:
    array, (height, width) = np.asarray(array), array.shape
    has_columns = options.get("source") is not None or options.get("layer") is not None
    says_edges = has_columns or options.get("format") not in (None, "matrix")
    is_dense = (height == width or options.get("bipartite")) and width not in (2, 3) and not says_edges
    if options.get("format") == "matrix" or is_dense:
        return from_dense(array, None, None, options)
    if width not in (2, 3) and not says_edges:
        raise TypeError(
            f"an array of {height} by {width} is neither a square matrix nor two or three columns of edges; "
            "pass its transpose if each column is an edge, format='matrix' for two kinds of nodes, "
            "or source= and target="
        )
    edges = from_table(of_array(array), options)
    if height == width and edges.listing == "arcs" and not says_edges and array.dtype.kind in "biuf":
        edges.notes.append(f"the square array was read as {height} edges; pass --format matrix if it is a matrix")
    return edges
