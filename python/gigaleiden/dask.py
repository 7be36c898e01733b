"""Communities of a Dask data frame. No edge passes through the client."""

import os
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, Unpack

import numpy as np

from . import _pipeline
from ._options import Algorithm, Options, Path, SweepOptions
from ._results import FrameStep
from ._spread import require_seen

__all__ = ["leiden", "sweep"]

T = TypeVar("T")
# Dask pauses a worker at 80% of its limit, and kills it at 95%.
MEMORY_SHARE = 0.75


def _write_part(part: Any, folder: str, number: int) -> int:
    require_seen(folder)
    has_named_index = any(name is not None for name in part.index.names)
    part.rename(columns=str).to_parquet(os.path.join(folder, f"part-{number:08}.parquet"), index=has_named_index)
    return len(part)


def _with_ids(part: Any, id_type: Any) -> Any:
    nodes = part["node"]
    # Integers beyond 2^63 are stored as text.
    if id_type.kind in "iu" and nodes.dtype.kind != "i":
        nodes = nodes.astype(object).map(int)
    return part.assign(node=nodes.astype(id_type))


class _Dask:
    def __init__(self, edges: Any) -> None:
        if not self.is_frame(edges):
            raise TypeError(f"edges is a {type(edges).__name__} and no Dask data frame; pass it to gigaleiden.leiden")
        self.edges = edges

    def is_frame(self, value: Any) -> bool:
        return hasattr(type(value), "to_delayed") and hasattr(type(value), "columns")

    def write(self, frame: Any, folder: str, as_one: bool) -> int:
        import dask

        os.mkdir(folder)
        parts = (frame.repartition(npartitions=1) if as_one else frame).to_delayed()
        return sum(dask.compute(*(dask.delayed(_write_part)(part, folder, at) for at, part in enumerate(parts))))

    def share(self, is_alone: bool) -> dict[str, Any]:
        """Those of the least worker, as a task may land on any. Under a limit, a worker's tasks take turns."""
        try:
            from distributed import get_client

            client = get_client()
        except (ImportError, ValueError):
            return {} if is_alone else {"threads": 1}
        client.wait_for_workers(1)
        limits = client.run(lambda dask_worker: (dask_worker.state.nthreads, dask_worker.memory_manager.memory_limit))
        threads, memory = min(each[0] for each in limits.values()), [each[1] for each in limits.values() if each[1]]
        if not memory:
            return {"threads": threads if is_alone else 1}
        return {"threads": threads, "max_memory": int(MEMORY_SHARE * min(memory))}

    def map(self, task: Callable[[int], T], count: int) -> list[T]:
        import dask

        call = dask.delayed(task, name=f"gigaleiden-{os.urandom(16).hex()}", pure=False)
        return list(dask.compute(*(call(number) for number in range(count))))

    def id_type(self, ends: list[str]) -> Any:
        import pandas

        empty = self.edges._meta
        index = empty.index.to_frame(index=False)
        kinds = {str(name): kind for frame in (index, empty) for name, kind in frame.dtypes.items()}
        pair = [kinds[end].categories.dtype if hasattr(kinds[end], "categories") else kinds[end] for end in ends]
        for end, kind in zip(ends, pair, strict=True):
            if kind.kind not in "iuf" and not pandas.api.types.is_string_dtype(kind):
                raise ValueError(f"column {end!r} has the type {kind}; cast the ids to integers or text")
        if any(kind.kind not in "iuf" for kind in pair):
            return None
        if pair[0] == pair[1]:
            return pair[0]
        common = np.result_type(*(getattr(kind, "numpy_dtype", kind) for kind in pair))
        if common.kind == "f" and any(kind.kind != "f" for kind in pair):
            raise ValueError(f"the columns {ends} have the types {pair[0]} and {pair[1]}; cast them to one type")
        return common

    def read(self, path: str, id_type: Any) -> Any:
        import dask.dataframe

        frame = dask.dataframe.read_parquet(path)
        if id_type is None:
            return frame.astype({"node": "string[pyarrow]"})
        return frame.map_partitions(_with_ids, id_type, meta=frame._meta.astype({"node": id_type}))


def leiden(edges: Any, *, workdir: Path, algorithm: Algorithm = "leiden", **options: Unpack[Options]) -> Any:
    """Clusters a Dask data frame of edges on one worker, and returns a frame of `node` and `community`.

    `workdir` is a folder that all machines have under the same path. The result is read from a new folder in it, which
    stays until you delete it. The options are those of `gigaleiden.leiden`; `trials` spread over the workers.
    """
    return _pipeline.leiden(_Dask(edges), workdir, algorithm, options)


def sweep(
    edges: Any,
    resolutions: Iterable[float],
    *,
    workdir: Path,
    seeds: int = 3,
    algorithm: Algorithm = "leiden",
    **options: Unpack[SweepOptions],
) -> list[FrameStep]:
    """Like `gigaleiden.sweep`, with a task for each resolution and seed, and a frame for each partition."""
    return _pipeline.sweep(_Dask(edges), workdir, algorithm, options, resolutions, seeds)
