"""The NetworkX backend. NetworkX imports this module at its own start, so it imports NetworkX late."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from . import _api
from ._objects import from_networkx
from ._results import sets

FUNCTIONS = ["leiden_communities", "leiden_partitions", "louvain_communities", "louvain_partitions"]


def backend_info() -> dict[str, Any]:
    return {
        "backend_name": "gigaleiden",
        "project": "gigaleiden",
        "package": "gigaleiden",
        "short_summary": "Parallel, reproducible Leiden and Louvain.",
        "functions": {name: {} for name in FUNCTIONS},
    }


@dataclass
class BackendGraph:
    """A NetworkX graph. Its edges are read at each call, so a cached conversion is never stale."""

    __networkx_backend__ = "gigaleiden"
    graph: Any

    def is_directed(self) -> bool:
        return bool(self.graph.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.graph.is_multigraph())


def convert_from_nx(graph: Any, *_args: Any, **_kwargs: Any) -> BackendGraph:
    return BackendGraph(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.graph if isinstance(result, BackendGraph) else result


def default_metric() -> str:
    """CPM from NetworkX 3.7 on, and modularity before."""
    import networkx as nx

    metric = inspect.signature(nx.community.leiden_partitions).parameters.get("metric")
    return "modularity" if metric is None else str(metric.default)


def partitions(algorithm: str, G: BackendGraph, weight: Any, seed: Any, **options: Any) -> list[list[set[Any]]]:
    """The nested levels, finest first, and then the communities."""
    edges = from_networkx(G.graph, weight)
    if G.is_directed() and options.get("objective") == "cpm":
        # Directed CPM counts each pair of nodes in both directions.
        edges = replace(edges, listing="edges", is_multigraph=True)
        options["resolution"] *= 2
    else:
        options["directed"] = G.is_directed()
    given: Any = {"seed": seed.randrange(2**32) if hasattr(seed, "randrange") else seed or 0, "levels": True, **options}
    found = _api.cluster(algorithm, edges, given)
    return [sets(found.nodes, labels) for labels in [*found.levels, found.labels]]


def up_to(levels: Iterator[list[set[Any]]], max_level: int | None) -> list[set[Any]]:
    if max_level is not None and max_level <= 0:
        raise ValueError("max_level argument must be a positive integer or None")
    return list(levels)[:max_level][-1]


def leiden_partitions(
    G: BackendGraph,
    weight: Any = "weight",
    resolution: float = 1,
    seed: Any = None,
    *,
    metric: str | None = None,
    theta: float = 0.01,
) -> Iterator[list[set[Any]]]:
    import networkx as nx

    if (metric := metric or default_metric()) not in ("cpm", "modularity"):
        raise nx.NetworkXError(f"metric must be 'cpm' or 'modularity', not {metric!r}")
    return iter(partitions("leiden", G, weight, seed, objective=metric, resolution=resolution, theta=theta))


def leiden_communities(
    G: BackendGraph,
    weight: Any = "weight",
    resolution: float = 1,
    max_level: int | None = None,
    seed: Any = None,
    *,
    metric: str | None = None,
    theta: float = 0.01,
) -> list[set[Any]]:
    return up_to(leiden_partitions(G, weight, resolution, seed, metric=metric, theta=theta), max_level)


def louvain_partitions(
    G: BackendGraph, weight: Any = "weight", resolution: float = 1, threshold: float = 1e-7, seed: Any = None
) -> Iterator[list[set[Any]]]:
    """`threshold` has no effect: the levels go on until no two communities gain by merging."""
    return iter(partitions("louvain", G, weight, seed, resolution=resolution, iterations=1))


def louvain_communities(
    G: BackendGraph,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    max_level: int | None = None,
    seed: Any = None,
) -> list[set[Any]]:
    return up_to(louvain_partitions(G, weight, resolution, threshold, seed), max_level)
