"""The independent runs of a search, made by workers that map the same file."""

import contextlib
import functools
import os
import socket
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, Future, as_completed
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._graph import Graph
from ._messages import warn

Grid = tuple[list[float], int]
"""A sweep's resolutions and seeds. Without one, the runs are trials."""
Run = tuple[list[NDArray[np.uint32]], float, int, bool]
"""The labels followed by each level, the quality, the iterations, and whether the last of those was stable."""

# The options that still change a graph when it is read from a `.csr` file.
REREADING = ("format", "unweighted", "duplicates", "self_loops", "directed", "signed", "layer", "layer_weights")
_TURN = threading.Lock()


def turn(options: Mapping[str, Any]) -> contextlib.AbstractContextManager[Any]:
    """`max_memory` bounds a whole process, so its threads take turns."""
    return contextlib.nullcontext() if options.get("max_memory") is None else _TURN


def this_worker() -> str:
    return f"the worker on {socket.gethostname()}"


def unseen(path: str, error: OSError) -> OSError:
    remedy = "put it on storage that every worker has under this path"
    return OSError(error.errno, f"{this_worker()} cannot see {path}; {remedy}")


def require_seen(folder: str) -> None:
    try:
        os.listdir(folder)
    except OSError as error:
        raise unseen(folder, error) from None


@dataclass(frozen=True)
class SharedFile:
    """A `.csr` file, with what a worker needs to be sure that its runs fit those of the others."""

    path: str
    header: bytes
    reading: Mapping[str, Any]
    build: str

    def open(self, options: Mapping[str, Any]) -> Graph:
        if self.build != _native.BUILD:
            raise RuntimeError(
                f"{this_worker()} has gigaleiden {_native.BUILD} and the caller has {self.build}, "
                "so their labels may differ; install the same wheel everywhere"
            )
        other = f"{this_worker()} sees another file at {self.path} than the caller does"
        remedy = "give every worker the same file, and do not replace it while it is in use"
        graph = Graph.__new__(Graph)
        reading: Any = {**self.reading, **{name: options.get(name) for name in ("threads", "max_memory", "temp_dir")}}
        try:
            graph._read(self.path, reading)
        except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
            raise unseen(self.path, error) from None
        except ValueError as error:
            raise ValueError(f"{other} ({error}); {remedy}") from None
        if graph._file != (self.path, self.header):
            raise ValueError(f"{other}; {remedy}")
        return graph


def make_run(graph: Graph, given: Mapping[str, Any], grid: Grid | None, number: int) -> Run:
    columns, quality, iterations, is_stable = _native.make_run(graph._native, given, grid, number)
    return [np.frombuffer(labels, np.uint32) for labels in columns], quality, iterations, is_stable


def received(value: Any) -> Any:
    """An array that was sent may lie unaligned in its message, where the native module cannot read it."""
    return np.require(value, requirements="A").view(value.dtype.name) if isinstance(value, np.ndarray) else value


def work(file: SharedFile, given: Mapping[str, Any], grid: Grid | None, number: int) -> Run:
    # An executor counts a task as one core.
    given = {"threads": 1, **{name: received(value) for name, value in given.items()}}
    with turn(given):
        return make_run(file.open(given), given, grid, number)


def are_trials_independent(given: Mapping[str, Any]) -> bool:
    """The searches for a resolution and for a hierarchy make each run from the one before."""
    return not given.keys() & {"communities", "split_above"}


def gather(executor: Any, job: Callable[[int], Run], count: int) -> dict[int, Run]:
    """All runs, or those that were made before the executor broke."""
    futures: dict[Future[Run], int] = {}
    runs = {}
    try:
        with contextlib.suppress(BrokenExecutor):
            for number in range(count):
                futures[executor.submit(job, number)] = number
        for future in as_completed(futures):
            with contextlib.suppress(BrokenExecutor):
                columns, quality, iterations, is_stable = future.result()
                runs[futures[future]] = [received(labels) for labels in columns], quality, iterations, is_stable
    finally:
        for future in futures:
            future.cancel()
    return runs


def spread(executor: Any, graph: Graph, given: Mapping[str, Any], grid: Grid | None) -> Callable[[int], Run] | None:
    """Has the runs made, and returns what hands them over. `None` if there is nothing to spread."""
    if executor is None:
        return None
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor is a {type(executor).__name__}; pass a Dask client or a concurrent.futures.Executor")
    if not are_trials_independent(given):
        raise ValueError("communities and split_above make each run from the one before; leave out executor")
    if graph._file is None:
        raise ValueError(
            "workers map one .csr file; write it to shared storage with gigaleiden.convert(graph, path), and pass that path"
        )
    count = _native.count_runs(graph._native, given, grid)
    if grid is None and count == 1:
        warn(["one run cannot be spread, so it is made in this process; pass trials to give the executor work"])
        return None
    reading = {name: value for name, value in graph._options.items() if name in REREADING}
    file = SharedFile(*graph._file, reading, _native.BUILD)
    # Dask would take two equal calls for one, though the file may have changed between them.
    pool = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
    runs = gather(pool, functools.partial(work, file, given, grid), count)
    if missing := [number for number in range(count) if number not in runs]:
        warn(
            [f"the executor broke, as when a worker is killed; {len(missing)} of {count} runs are made in this process"]
        )
        runs.update((number, make_run(graph, given, grid, number)) for number in missing)
    return runs.pop
