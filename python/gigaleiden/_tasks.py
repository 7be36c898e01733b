"""What the workers of Spark and Dask do. All that is large passes between them through one folder."""

import os
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._api import prepare
from ._graph import file_options
from ._messages import with_keywords
from ._results import label_names
from ._spread import Grid, Run, SharedFile, make_run, require_seen, turn

SCORES = ("resolution", "communities", "quality", "modularity")


def convert(edges: str, graph: str, reading: Mapping[str, Any]) -> tuple["_native.Found", bytes]:
    """Returns what reading found, and the header of the file."""
    require_seen(edges)
    try:
        with turn(reading):
            found = _native.convert([edges], graph, file_options(reading), reading.get("threads"))
    except ValueError as error:
        raise ValueError(with_keywords(str(error))) from None
    with open(graph, "rb") as file:
        return found, file.read(_native.HEADER_BYTES)


@dataclass(frozen=True)
class Search:
    file: SharedFile
    options: Mapping[str, Any]
    algorithm: str
    grid: Grid | None
    # For the runs.
    folder: str

    def _prepared(self, share: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
        options = {**share, **self.options}
        graph, given = prepare(self.file.open(options), options, needs_resolution=self.grid is None)
        return graph, {**given, "algorithm": self.algorithm}

    def run(self, share: Mapping[str, Any], number: int) -> None:
        with turn({**share, **self.options}):
            graph, given = self._prepared(share)
            columns, quality, iterations, is_stable = make_run(graph, given, self.grid, number)
            # A task may be killed, or run twice at once.
            partial = os.path.join(self.folder, f"{uuid.uuid4().hex}.npz")
            np.savez(partial, *columns, scores=[quality, iterations, is_stable])
            os.replace(partial, self._place(number))

    def _place(self, number: int) -> str:
        return os.path.join(self.folder, f"run-{number}.npz")

    def _load(self, number: int) -> Run:
        with np.load(self._place(number)) as stored:
            quality, iterations, is_stable = stored["scores"].tolist()
            columns = [stored[f"arr_{at}"] for at in range(len(stored) - 1)]
        return columns, quality, int(iterations), bool(is_stable)

    def finish(self, share: Mapping[str, Any], has_runs: bool, outputs: list[str]) -> list[tuple[Any, ...]]:
        """Writes a table for each step. Returns the `SCORES` of each, and what a sweep says about it."""
        with turn({**share, **self.options}):
            (graph, given), runs = self._prepared(share), self._load if has_runs else None
            steps: list[tuple[Any, ...]] = (
                [(_native.cluster(graph._native, given, runs),)]
                if self.grid is None
                else list(_native.sweep(graph._native, given, *self.grid, runs))
            )
            for (found, *_), output in zip(steps, outputs, strict=True):
                labels = [np.frombuffer(column, np.uint32) for column in (found["labels"], *found["levels"])]
                columns = list(zip(label_names(len(labels) - 1), labels, strict=True))
                _native.write_columns(graph._native, columns, output, given.get("threads"))
        return [(*(found[name] for name in SCORES), *rest) for found, *rest in steps]
