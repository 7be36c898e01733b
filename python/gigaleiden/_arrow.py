"""Tables of edges as Arrow streams. The native module reads them batch by batch, as it reads Parquet."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from . import _frames, _native


class Streamed(NamedTuple):
    graph: _native.Graph
    notes: list[str]
    # Of both ends: a type of integers, or `object` for text. Without one, the ids are as in a file.
    id_type: np.dtype[Any] | None


def is_held(source: Any) -> bool:
    """Whether a table is all in memory, so that it can be read again."""
    return hasattr(source, "get_column") or (hasattr(source, "num_rows") and hasattr(source, "columns"))


def as_stream(source: Any) -> Any:
    """A lazy table or an iterator of batches as an Arrow stream, and any other iterator as a list."""
    package = type(source).__module__.partition(".")[0]
    if package == "polars" and hasattr(source, "collect"):
        return source.collect_batches() if hasattr(source, "collect_batches") else source.collect()
    if package == "pyarrow" and hasattr(source, "to_batches") and not hasattr(source, "__arrow_c_stream__"):
        return (source.scanner() if hasattr(source, "scanner") else source).to_reader()
    if hasattr(source, "__arrow_c_stream__") or not isinstance(source, Iterator):
        return source
    first = list(itertools.islice(source, 1))
    if not (first and hasattr(first[0], "__arrow_c_stream__")):
        return [*first, *source]
    import pyarrow

    head = pyarrow.table(first[0])
    batches = (batch for table in itertools.chain([head], source) for batch in pyarrow.table(table).to_batches())
    return pyarrow.RecordBatchReader.from_batches(head.schema, batches)


def id_type(stream: _native.Stream, found: "_native.Found") -> np.dtype[Any] | None:
    names = [dict(stream.columns)[end] for end in found["ends"] or []]
    if found["has_float_ids"] or None in names or names.count("object") == 1:
        return None
    common: np.dtype[Any] = np.result_type(*names)
    return None if common.kind == "f" else common


def read_stream(source: Any, options: Mapping[str, Any], rules: Mapping[str, Any]) -> Streamed:
    stream = _native.Stream(source.__arrow_c_stream__())
    columns = _frames.column_options([name for name, _ in stream.columns], options)
    graph, found = stream.read({**rules, **columns}, options.get("threads"))
    return Streamed(graph, found["notes"], np.dtype(object) if options.get("bipartite") else id_type(stream, found))


def read(source: Any, options: Mapping[str, Any], rules: Mapping[str, Any]) -> Streamed | None:
    """`None` if it is no stream, or a table in memory that needs Python's objects: a matrix, or ids of other types."""
    if not hasattr(source, "__arrow_c_stream__") or hasattr(source, "iloc"):
        return None
    if not is_held(source):
        if options.get("format") == "matrix":
            raise ValueError("a stream is read as edges; collect it into a table first if it is a matrix")
        return read_stream(source, options, rules)
    if options.get("format") == "matrix" or source.shape[1] - source.shape[0] in (0, 1):
        return None
    try:
        streamed = read_stream(source, options, rules)
    except ValueError:
        return None
    return None if streamed.id_type is None else streamed
