"""Graphs that are given as a matrix for each layer."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def is_matrix(value: Any) -> bool:
    return (hasattr(value, "tocoo") or isinstance(value, np.ndarray)) and value.ndim == 2


def matrices_of(graph: Any) -> dict[str, Any] | None:
    """By the layers' names, which for a list are their places in it."""
    if not isinstance(graph, list | tuple | Mapping) or not graph:
        return None
    if not all(map(is_matrix, graph.values() if isinstance(graph, Mapping) else graph)):
        return None
    matrices = {str(name): each for name, each in (graph.items() if isinstance(graph, Mapping) else enumerate(graph))}
    if len(shapes := {matrix.shape for matrix in matrices.values()}) > 1:
        raise ValueError(f"the layers have the shapes {sorted(shapes)}; give each a row for every node")
    return matrices


def named_weights(weights: Any) -> list[tuple[str, float]]:
    if weights is not None and not hasattr(weights, "items"):
        raise ValueError("layer_weights can be a sequence only for a list of matrices; pass a mapping by name")
    return [] if weights is None else [(str(name), float(weight)) for name, weight in weights.items()]


def weights_of(names: list[str], weights: Any) -> list[float]:
    """The weight of each of the layers with these `names`."""
    if weights is not None and not hasattr(weights, "items"):
        if len(weights) != len(names):
            raise ValueError(f"layer_weights has {len(weights)} values for {len(names)} layers")
        return [float(weight) for weight in weights]
    given = dict(named_weights(weights))
    if unknown := given.keys() - set(names):
        raise ValueError(f"layer_weights names {min(unknown)!r}, which is no layer; the graph has {names}")
    return [given.get(name, 1.0) for name in names]
