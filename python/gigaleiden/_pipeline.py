"""From a distributed frame of edges to one of communities. The engine moves the data and schedules the tasks."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Protocol, TypeVar
from urllib.parse import unquote, urlsplit

from . import _native, _tasks
from ._api import BUDGET, stated, still_apply
from ._messages import warn
from ._options import Options, Path, ReadOptions, SweepOptions, check_choices, validate
from ._results import FrameStep
from ._spread import Grid, SharedFile, are_trials_independent

T = TypeVar("T")
BY_NODE = ("initial", "fixed", "node_weights")


class Engine(Protocol):
    """Spark or Dask, with the frame of the edges."""

    edges: Any

    def is_frame(self, value: Any) -> bool: ...

    def write(self, frame: Any, folder: str, as_one: bool) -> int:
        """Writes a frame to Parquet files in a new folder, and returns the number of its rows."""

    def share(self, is_alone: bool) -> dict[str, Any]:
        """The `threads` and the `max_memory` of a task, which may be the only one on its worker."""

    def map(self, task: Callable[[int], T], count: int) -> list[T]:
        """Runs the task on the workers, once for each number."""

    def id_type(self, ends: list[str]) -> Any:
        """The type that holds the ids of these two columns, or `None` for text."""

    def read(self, path: str, id_type: Any) -> Any:
        """The frame of a result."""


def local_path(workdir: Path) -> str:
    parts = urlsplit(text := os.fspath(workdir))
    if parts.scheme == "file" and not parts.netloc:
        return unquote(parts.path)
    if "://" in text or parts.scheme == "dbfs":
        raise ValueError(f"workdir={text!r} cannot be mapped into memory; give a folder that all workers have mounted")
    return os.path.abspath(text)


def stage(engine: Engine, name: str, value: Any, scratch: str) -> Any:
    """An option's value as the workers take it."""
    if name in BY_NODE and engine.is_frame(value):
        engine.write(value, folder := os.path.join(scratch, name), as_one=True)
        return next(os.path.join(folder, part) for part in os.listdir(folder) if part.endswith(".parquet"))
    is_path = name in (*BY_NODE, "names", "checkpoint") and isinstance(value, str | os.PathLike)
    return os.path.abspath(value) if is_path else value


def convert(engine: Engine, reading: Mapping[str, Any], scratch: str) -> tuple[SharedFile, Any, list[str]]:
    """Returns the graph, the type of its ids, and the notes."""
    edges, graph = os.path.join(scratch, "edges"), os.path.join(scratch, "graph.csr")
    rows, options = engine.write(engine.edges, edges, as_one=False), {**engine.share(is_alone=True), **reading}
    ((found, header),) = engine.map(lambda _: _tasks.convert(edges, graph, options), 1)
    if found["rows"] != rows:
        raise OSError(
            f"{rows} edges were written to {edges}, but a worker sees {found['rows']} there; "
            "give a workdir on storage that all machines share"
        )
    shutil.rmtree(edges)
    id_type = None if reading.get("bipartite") or not found["ends"] else engine.id_type(found["ends"])
    if id_type is None and found["has_float_ids"]:
        raise ValueError('the ids are text such as "1.0", which is read as the id 1; cast the columns to integers')
    return SharedFile(graph, header, {}, _native.BUILD), id_type, found["notes"]


def search(
    engine: Engine, workdir: Path, options: Mapping[str, Any], algorithm: str, grid: Grid | None
) -> list[tuple[Any, tuple[Any, ...]]]:
    """The frame and the scores of each step."""
    if options.get("executor") is not None:
        raise ValueError("the frame's own cluster makes the runs; leave out executor")
    if "cardinality" in options and algorithm != "locale":
        raise ValueError("cardinality is an option of algorithm='locale'")
    check_choices({"algorithm": algorithm})
    given = stated(options, needs_resolution=grid is None)
    plain = {name: value for name, value in given.items() if name not in BY_NODE}
    _native.check_options(plain | {"algorithm": algorithm}, grid)
    folder = os.path.join(local_path(workdir), f"gigaleiden-{uuid.uuid4().hex}")
    os.makedirs(scratch := os.path.join(folder, "scratch"))
    try:
        given = {name: stage(engine, name, value, scratch) for name, value in given.items()}
        reading = {name: value for name, value in given.items() if name in ReadOptions.__annotations__}
        file, id_type, notes = convert(engine, reading, scratch)
        warn(still_apply(notes, given))
        own = {name: value for name, value in given.items() if name not in reading or name in ("threads", *BUDGET)}
        job, alone = _tasks.Search(file, own, algorithm, grid, scratch), engine.share(is_alone=True)
        trials = given.get("trials", 1) if are_trials_independent(given) else 1
        count = len(grid[0]) * grid[1] if grid else trials
        if count > 1:
            engine.map(partial(job.run, engine.share(is_alone=False)), count)
        outputs = [os.path.join(folder, f"communities-{step}.parquet") for step in range(len(grid[0]) if grid else 1)]
        (scores,) = engine.map(lambda _: job.finish(alone, count > 1, outputs), 1)
        return [(engine.read(output, id_type), step) for output, step in zip(outputs, scores, strict=True)]
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def leiden(engine: Engine, workdir: Path, algorithm: str, options: Options) -> Any:
    validate(options, Options)
    return search(engine, workdir, options, algorithm, None)[0][0]


def sweep(
    engine: Engine, workdir: Path, algorithm: str, options: SweepOptions, resolutions: Iterable[float], seeds: int
) -> list[FrameStep]:
    validate(options, SweepOptions)
    steps = search(engine, workdir, options, algorithm, (list(resolutions), seeds))
    return [FrameStep(resolution, frame, *rest) for frame, (resolution, *rest) in steps]
