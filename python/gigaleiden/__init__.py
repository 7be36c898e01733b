"""Parallel, reproducible Leiden community detection.

>>> import gigaleiden
>>> gigaleiden.leiden(([0, 1, 2, 3, 4, 5, 2], [1, 2, 0, 4, 5, 3, 3])).labels
array([0, 0, 0, 1, 1, 1])
"""

from . import scanpy
from ._api import check, compare, convert, embed, leiden, locale, louvain, memory, sweep
from ._graph import Graph
from ._graspologic import HierarchicalCluster, hierarchical_leiden
from ._native import VERSION
from ._results import Agreement, Check, Embedding, Memory, Partition, SweepStep

__version__ = VERSION
__all__ = [
    "Agreement",
    "Check",
    "Embedding",
    "Graph",
    "HierarchicalCluster",
    "Memory",
    "Partition",
    "SweepStep",
    "check",
    "compare",
    "convert",
    "embed",
    "hierarchical_leiden",
    "leiden",
    "locale",
    "louvain",
    "memory",
    "scanpy",
    "sweep",
]
