"""What the calls return."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._edges import text_of


def label_names(levels: int) -> list[str]:
    """The columns that follow `node`, as in the program's tables."""
    return ["community", *(f"level_{level + 1}" for level in range(levels))]


def for_arrow(column: NDArray[Any]) -> NDArray[Any] | list[str]:
    """Arrow has one type for a column, so objects become integers if all are such, and otherwise text."""
    if column.dtype.kind in "iu" or column.dtype == np.float32:
        return column.astype(column.dtype.name, copy=False)
    items = column.tolist()
    if items and all(isinstance(item, int | np.integer) for item in items):
        for kind in (np.int64, np.uint64):
            if np.iinfo(kind).min <= min(items) and max(items) <= np.iinfo(kind).max:
                return np.array(items, kind)
    return [text_of(item) for item in items]


class Tabular(ABC):
    """A result that is a table. polars, pyarrow and DuckDB take it as it is."""

    @abstractmethod
    def _columns(self) -> dict[str, NDArray[Any]]: ...

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return _native.to_stream([(name, for_arrow(column)) for name, column in self._columns().items()])

    def to_arrow(self) -> Any:
        """The program's table, as a `pyarrow.Table`. Ids that are not all integers become text."""
        import pyarrow

        return pyarrow.table(self)

    def to_pandas(self) -> Any:
        """The program's table, as a `pandas.DataFrame`."""
        import pandas

        return pandas.DataFrame(self._columns())


@dataclass(frozen=True, eq=False, repr=False)
class Partition(Tabular):
    """A community for each node, numbered from 0, largest first, unless ids were kept."""

    labels: NDArray[np.int64]
    nodes: NDArray[Any]
    """The id of the node that each label belongs to."""
    communities: int
    quality: float
    """The value of the objective."""
    modularity: float
    """Modularity at resolution 1, in the form for the graph's kind."""
    resolution: float
    """NaN under Surprise."""
    iterations: int
    """0 for the partition of a `Tracker`."""
    stable: bool
    """Whether the last iteration changed nothing."""
    levels: list[NDArray[np.int64]] = field(default_factory=list)
    """With `levels=True`: the nested aggregation levels, finest first."""
    parents: NDArray[np.int64] | None = None
    """With `split_above`: the community that each was split from, or -1. Split ones follow the final ones."""

    def to_dict(self) -> dict[Any, int]:
        """The community of each node id."""
        return dict(zip(self.nodes.tolist(), self.labels.tolist(), strict=True))

    def to_sets(self) -> list[set[Any]]:
        """The node ids of each community, in the order of the labels."""
        return sets(self.nodes, self.labels)

    def _columns(self) -> dict[str, NDArray[Any]]:
        return {
            "node": self.nodes,
            **dict(zip(label_names(len(self.levels)), [self.labels, *self.levels], strict=True)),
        }

    def __repr__(self) -> str:
        quality = "" if self.quality == self.modularity else f"quality {self.quality:.6g}, "
        counts = f"{len(self.labels):,} nodes in {self.communities:,} communities"
        return f"<gigaleiden.Partition: {counts}, {quality}modularity {self.modularity:.4f}>"


def sets(nodes: NDArray[Any], labels: NDArray[np.int64]) -> list[set[Any]]:
    members: dict[int, set[Any]] = {}
    for node, label in zip(nodes.tolist(), labels.tolist(), strict=True):
        members.setdefault(label, set()).add(node)
    return [members[label] for label in sorted(members)]


@dataclass(frozen=True, eq=False)
class SweepStep:
    """The best partition at one resolution."""

    resolution: float
    partition: Partition
    agreement: float
    """The mean adjusted Rand index between seeds."""
    plateau: int | None
    """The number, from 1, of the run of resolutions with nearly this partition, if there is one."""
    recommendation: str | None = None
    """On the one step that is recommended: why."""


@dataclass(frozen=True, eq=False)
class FrameStep:
    """The best partition at one resolution, as a Spark or Dask data frame. The other fields are a `SweepStep`'s."""

    resolution: float
    partition: Any
    communities: int
    quality: float
    modularity: float
    agreement: float
    plateau: int | None
    recommendation: str | None


@dataclass(frozen=True)
class Change:
    """What became of some communities. Two are related if they share over half the nodes of either."""

    change: str
    """`new`, `gone`, `merged`, `split`, `grown` or `shrunk`."""
    before: list[Any]
    after: list[Any]
    """The labels of the earlier communities, and of the later ones."""
    size_before: int
    size_after: int


@dataclass(frozen=True, eq=False, repr=False)
class Update:
    """What `Tracker.update` did: node `moved[i]` went from community `before[i]`, or -1 if it is new, to `after[i]`."""

    moved: NDArray[Any]
    before: NDArray[np.int64]
    after: NDArray[np.int64]
    changes: list[Change]
    quality: float
    added: int
    removed: int
    reweighted: int
    unchanged: int
    """The edges that are new, gone, of another weight, and listed but as they were."""
    new_nodes: int
    renewal: bool
    """Whether so much had changed that the update made a full pass over the graph."""

    def __repr__(self) -> str:
        nodes = f"{self.new_nodes:,} nodes new and {len(self.moved) - self.new_nodes:,} moved"
        return f"<gigaleiden.Update: {nodes}, {len(self.changes):,} changes, quality {self.quality:.6g}>"


@dataclass(frozen=True, eq=False, repr=False)
class Embedding(Tabular):
    """Memberships as coordinates: node `nodes[rows[i]]` has `weights[i]` in `communities[i]`."""

    nodes: NDArray[Any]
    rows: NDArray[np.int64]
    communities: NDArray[np.int64]
    weights: NDArray[np.float32]
    quality: float
    """The relaxed objective."""
    rounds: int

    def _columns(self) -> dict[str, NDArray[Any]]:
        return {"node": self.nodes[self.rows], "community": self.communities, "weight": self.weights}

    def __repr__(self) -> str:
        counts = f"{len(self.nodes):,} nodes, {len(self.rows):,} memberships"
        return f"<gigaleiden.Embedding: {counts}, quality {self.quality:.6g}>"


@dataclass(frozen=True)
class Check:
    """The scores of a partition, and its faults. The last two need `deep=True`."""

    modularity: float
    quality: float
    communities: int
    disconnected: int
    mergeable_pairs: int
    movable_nodes: int
    badly_connected: int | None
    quality_bound: float | None
    """No partition is better than this, provided that no subset of a community gains by splitting off."""


@dataclass(frozen=True)
class Agreement:
    """Normalised mutual information, the adjusted Rand index, and the variation of information in nats."""

    nmi: float
    ari: float
    vi: float


@dataclass(frozen=True)
class Memory:
    """In bytes: the expected peak with everything in memory, and the smallest `max_memory` that a run accepts."""

    memory_bytes: int
    least_memory_bytes: int
