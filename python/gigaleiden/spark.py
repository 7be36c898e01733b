"""Communities of a Spark data frame. No edge passes through the driver."""

import contextlib
import os
import pickle
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar, Unpack

from . import _pipeline
from ._options import Algorithm, Options, Path, SweepOptions
from ._results import FrameStep

__all__ = ["leiden", "sweep"]

T = TypeVar("T")
Setting = Callable[[str], str | None]
MEBIBYTE = 1 << 20


def _bytes(setting: str) -> int:
    """Of one of Spark's sizes of memory, which are in MiB unless they have a unit."""
    size = re.fullmatch(r"(\d+)([kmgtp]?)(b?)", setting.strip().lower())
    if size is None:
        raise ValueError(f"Spark's setting {setting!r} is no size; pass max_memory in bytes")
    return int(size[1]) << 10 * "bkmgtp".index(size[2] or size[3] or "m")


def _is_local(setting: Setting) -> bool:
    return bool(re.fullmatch(r"local(\[.*\])?", setting("spark.master") or ""))


def _share(setting: Setting, is_alone: bool) -> dict[str, Any]:
    """A task's threads and memory, by Spark's settings. Those of an executor go to one task at a time."""
    if _is_local(setting):
        return {} if is_alone else {"threads": int(setting("spark.task.cpus") or 1)}
    master = setting("spark.master") or ""
    in_container = master.startswith(("yarn", "k8s"))
    cores = int(setting("spark.executor.cores") or in_container) or None
    memory = _bytes(setting("spark.executor.memory") or "1g")
    if python := setting("spark.executor.pyspark.memory"):
        # Spark itself holds each of an executor's Python processes to this.
        memory = _bytes(python) // (cores or 1)
    elif in_container:
        # The container is killed if Python takes more than is left beside the heap.
        factor = float(setting("spark.executor.memoryOverheadFactor") or (0.4 if master.startswith("k8s") else 0.1))
        overhead = setting("spark.executor.memoryOverhead")
        memory = _bytes(overhead) if overhead else max(int(factor * memory), 384 * MEBIBYTE)
    return {"threads": cores, "max_memory": memory}


@contextlib.contextmanager
def _turn() -> Iterator[None]:
    """An executor's tasks are processes that share its working folder, so a lock on that makes them take turns."""
    import fcntl

    folder = os.open(".", os.O_RDONLY)
    try:
        # Some network file systems lock no folders.
        with contextlib.suppress(OSError):
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


def _outcome(task: Callable[[int], Any], number: int, takes_turns: bool) -> bytes:
    """A fault of the input comes back as it is. Spark would try again, and then wrap it in Java's."""
    try:
        with _turn() if takes_turns else contextlib.nullcontext():
            return pickle.dumps(task(number))
    except (ValueError, TypeError, OSError, MemoryError, RuntimeError) as error:
        return pickle.dumps(error)


def _uri(path: str) -> str:
    """Without its scheme, a path would be on the default file system, such as HDFS. Hadoop takes it unescaped."""
    return f"file://{path}"


class _Spark:
    def __init__(self, edges: Any) -> None:
        if not self.is_frame(edges):
            raise TypeError(f"edges is a {type(edges).__name__} and no Spark data frame; pass it to gigaleiden.leiden")
        self.edges, self.session = edges, edges.sparkSession

    def is_frame(self, value: Any) -> bool:
        return hasattr(type(value), "sparkSession")

    def write(self, frame: Any, folder: str, as_one: bool) -> int:
        from pyspark.sql import Observation, functions

        seen, frame = Observation(), frame.repartition(1) if as_one else frame
        frame.observe(seen, functions.count(functions.lit(1)).alias("rows")).write.parquet(_uri(folder))
        return int(seen.get.get("rows", 0))

    def setting(self, name: str) -> str | None:
        value: str | None = self.session.conf.get(name, None)
        return value

    def share(self, is_alone: bool) -> dict[str, Any]:
        return _share(self.setting, is_alone)

    def map(self, task: Callable[[int], T], count: int) -> list[T]:
        from pyspark.sql import functions

        takes_turns = not _is_local(self.setting)
        call = functions.udf(lambda number: _outcome(task, number, takes_turns), "binary", useArrow=False)
        rows = self.session.range(count, numPartitions=count).select(call.asNondeterministic()("id")).collect()
        outcomes = [pickle.loads(row[0]) for row in rows]
        if errors := [outcome for outcome in outcomes if isinstance(outcome, Exception)]:
            raise errors[0]
        return outcomes

    def id_type(self, ends: list[str]) -> Any:
        from pyspark.sql import functions, types

        kinds = {field.name: field.dataType for field in self.edges.schema}
        # The reader calls a field of a struct by its path.
        columns = [self.edges["`{}`".format(end.replace("`", "``")) if end in kinds else end] for end in ends]
        fields = self.edges.select(*columns).schema.fields
        for end, field in zip(ends, fields, strict=True):
            kind = field.dataType
            if not isinstance(kind, types.StringType | types.NumericType) or getattr(kind, "scale", 0) != 0:
                raise ValueError(f"column {end!r} has the type {kind.simpleString()}; cast the ids to integers or text")
        if any(isinstance(field.dataType, types.StringType) for field in fields):
            return None
        return self.edges.select(functions.coalesce(*columns)).schema[0].dataType

    def read(self, path: str, id_type: Any) -> Any:
        frame = self.session.read.parquet(re.sub(r"[][{}*?\\]", r"\\\g<0>", _uri(path)))
        return frame.withColumn("node", frame["node"].cast(id_type or "string"))


def leiden(edges: Any, *, workdir: Path, algorithm: Algorithm = "leiden", **options: Unpack[Options]) -> Any:
    """Clusters a Spark data frame of edges on one executor, and returns a frame of `node` and `community`.

    `workdir` is a folder that all machines have under the same path. The result is read from a new folder in it, which
    stays until you delete it. The options are those of `gigaleiden.leiden`; `trials` spread over the executors.
    """
    return _pipeline.leiden(_Spark(edges), workdir, algorithm, options)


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
    return _pipeline.sweep(_Spark(edges), workdir, algorithm, options, resolutions, seeds)
