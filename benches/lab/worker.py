"""One peer in a process of its own: it loads the graph once, then answers `seed iterations` lines."""

import json
import os
import random
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import suite
from .common import peak_bytes

Run = Callable[[int, int], Callable[[], Any]]
"""Clusters with a seed and a number of iterations. Fetching the labels afterwards is not timed."""


def edges(matrix: sp.csr_array) -> Any:
    return np.column_stack(sp.triu(matrix).nonzero())


def weights(matrix: sp.csr_array) -> Any:
    """Those of the `edges`, or None."""
    return sp.triu(matrix).data if suite.is_weighted(matrix) else None


def networkit(matrix: sp.csr_array, threads: int, leiden: bool) -> Run:
    import networkit as nk

    nk.setNumberOfThreads(threads)
    ends, values = tuple(np.ascontiguousarray(edges(matrix).T, np.uint64)), weights(matrix)
    graph = nk.GraphFromCoo(ends if values is None else (values, ends), n=matrix.shape[0], weighted=values is not None)

    def run(seed: int, iterations: int) -> Callable[[], Any]:
        nk.setSeed(seed, True)
        job = nk.community.ParallelLeiden(graph, iterations) if leiden else nk.community.PLM(graph)
        job.run()
        return lambda: job.getPartition().getVector()

    return run


def libreville(matrix: sp.csr_array, threads: int) -> Run:
    import cluster_libreville

    def run(seed: int, iterations: int) -> Callable[[], Any]:
        options = {"seed": seed, "n_iterations": iterations, "threads": threads, "check_symmetry": False}
        labels = cluster_libreville.leiden(matrix, **options)
        return lambda: labels

    return run


def igraph(matrix: sp.csr_array, use_leidenalg: bool) -> Run:
    import igraph as ig
    import leidenalg

    graph, values = ig.Graph(matrix.shape[0], edges(matrix)), weights(matrix)
    listed = None if values is None else values.tolist()

    def run(seed: int, iterations: int) -> Callable[[], Any]:
        random.seed(seed)
        if use_leidenalg:
            found = leidenalg.find_partition(
                graph, leidenalg.ModularityVertexPartition, weights=listed, n_iterations=iterations, seed=seed
            )
        else:
            found = graph.community_leiden("modularity", listed, n_iterations=iterations)
        return lambda: found.membership

    return run


def graspologic(matrix: sp.csr_array) -> Run:
    import graspologic_native

    nodes = matrix.shape[0]
    upper = sp.triu(matrix)
    listed = list(zip(map(str, upper.row), map(str, upper.col), upper.data.tolist(), strict=True))

    def run(seed: int, iterations: int) -> Callable[[], Any]:
        _, found = graspologic_native.leiden(listed, iterations=iterations, seed=seed + 1)
        return lambda: [found.get(str(node), nodes + node) for node in range(nodes)]

    return run


PEERS: dict[str, Callable[[sp.csr_array, int], Run]] = {
    "NetworKit-Leiden": lambda matrix, threads: networkit(matrix, threads, leiden=True),
    "NetworKit-PLM": lambda matrix, threads: networkit(matrix, threads, leiden=False),
    "libreville": libreville,
    "igraph": lambda matrix, _: igraph(matrix, use_leidenalg=False),
    "leidenalg": lambda matrix, _: igraph(matrix, use_leidenalg=True),
    "graspologic": lambda matrix, _: graspologic(matrix),
}


def main(peer: str, graph: str, threads: str, labels: str) -> None:
    run = PEERS[peer](suite.load(Path(graph)), int(threads))
    print("ready", flush=True)
    for line in sys.stdin:
        seed, iterations = map(int, line.split())
        Path("/proc/self/clear_refs").write_text("5")
        start = time.perf_counter()
        fetch = run(seed, iterations)
        seconds = time.perf_counter() - start
        peak = peak_bytes(os.getpid())
        np.save(labels, np.asarray(fetch(), np.int64))
        print(json.dumps([seconds, peak]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
