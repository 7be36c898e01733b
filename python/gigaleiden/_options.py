"""The keyword options. They are those of the program, with underscores for hyphens."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

Path = str | os.PathLike[str]


class ReadOptions(TypedDict, total=False):
    """How a graph is read. Columns are given by name or by number from 1; `memory` and `max_memory` are in bytes.

    `names` is a mapping by node id, a sequence in node order, or for a graph in files also a path.
    `layer_weights` is a mapping by the layers' names, or for a list of matrices also a sequence.
    """

    format: str
    delimiter: str
    header: bool
    source: str | int
    target: str | int
    weight: str | int
    unweighted: bool
    bipartite: bool
    directed: bool
    signed: bool
    layer: str | int
    layer_weights: Mapping[Any, float] | Sequence[float]
    duplicates: Literal["sum", "max", "error", "count"]
    self_loops: Literal["keep", "drop"]
    comments: str
    encoding: str
    names: Any
    memory: int
    max_memory: int | None
    temp_dir: Path
    threads: int | None


class ScoreOptions(ReadOptions, total=False):
    """The objective. `node_weights` is a mapping by node id, a sequence in node order, or a file."""

    objective: Literal["modularity", "cpm", "barber", "surprise"]
    resolution: float | None
    node_weights: Any


class EmbedOptions(ScoreOptions, total=False):
    seed: int
    cardinality: int


class SweepOptions(EmbedOptions, total=False):
    """`initial` and `fixed` are a Partition, a mapping by node id, a sequence in node order, or a file.

    `executor` is a Dask client or a `concurrent.futures.Executor`, whose workers make the runs of a sweep or the trials.
    """

    iterations: int | Literal["stable"]
    theta: float
    trials: int
    initial: Any
    fixed: Any
    max_size: int | None
    min_size: int
    levels: bool
    executor: Any


class Options(SweepOptions, total=False):
    keep_ids: bool
    communities: int | None
    split_above: int | None
    checkpoint: Path | None


class TrackerOptions(ReadOptions, total=False):
    """All but the objective, `theta` and `seed` shape only the first communities."""

    objective: Literal["modularity", "cpm"]
    resolution: float | None
    seed: int
    iterations: int | Literal["stable"]
    theta: float
    trials: int
    initial: Any
    checkpoint: Path | None


Algorithm = Literal["leiden", "louvain", "locale"]
CHOICES = {
    "objective": ("modularity", "cpm", "barber", "surprise"),
    "duplicates": ("sum", "max", "error", "count"),
    "self_loops": ("keep", "drop"),
    "algorithm": ("leiden", "louvain", "locale"),
}


def check_choices(options: Mapping[str, Any]) -> None:
    for name, choices in CHOICES.items():
        if options.get(name, choices[0]) not in choices:
            raise ValueError(f"{name}={options[name]!r} is none of {choices}")


def validate(options: Mapping[str, Any], kind: type) -> None:
    if unknown := sorted(options.keys() - kind.__annotations__.keys()):
        raise TypeError(f"unknown option {unknown[0]!r}; the options are {', '.join(sorted(kind.__annotations__))}")
    check_choices(options)
