"""Parallel, reproducible Leiden community detection.

>>> import gigaleiden
>>> gigaleiden.leiden(([0, 1, 2, 3, 4, 5, 2], [1, 2, 0, 4, 5, 3, 3])).labels
array([0, 0, 0, 1, 1, 1])
"""

from . import dask, scanpy, spark
from ._api import check, compare, convert, embed, leiden, locale, louvain, memory, sweep
from ._graph import Graph
from ._graspologic import HierarchicalCluster, hierarchical_leiden
from ._native import VERSION
from ._partitions import changes, communities, contract, extract
from ._results import Agreement, Change, Check, Embedding, FrameStep, Memory, Partition, SweepStep, Update
from ._tracker import Tracker

__version__ = VERSION
__all__ = [
    "Agreement",
    "Change",
    "Check",
    "Embedding",
    "FrameStep",
    "Graph",
    "HierarchicalCluster",
    "Memory",
    "Partition",
    "SweepStep",
    "Tracker",
    "Update",
    "changes",
    "check",
    "communities",
    "compare",
    "contract",
    "convert",
    "dask",
    "embed",
    "extract",
    "hierarchical_leiden",
    "leiden",
    "locale",
    "louvain",
    "memory",
    "scanpy",
    "spark",
    "sweep",
]
