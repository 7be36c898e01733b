"""The Python package beside the program and beside scanpy."""

import statistics
import timeit
import warnings

import anndata
import gigaleiden as package
import igraph
import numpy as np
import scanpy as sc
import scipy.sparse as sp

from . import suite
from .common import cluster, gigaleiden, parser, print_table, timed


def cells(count: int) -> anndata.AnnData:
    """Forty overlapping Gaussian cell types of unequal size in 20 dimensions, with scanpy's neighbour graph."""
    random = np.random.default_rng(0)
    types = random.choice(40, count, p=random.dirichlet(np.full(40, 2.0)))
    points = random.normal(size=(40, 20))[types] + random.normal(size=(count, 20))
    data = anndata.AnnData(points.astype(np.float32))
    sc.pp.neighbors(data, use_rep="X", transformer="sklearn")
    return data


def small_calls() -> None:
    """The karate club, prepared, at each tool's defaults. Both make two iterations."""
    theirs = igraph.Graph.Famous("Zachary")
    ours = package.Graph(theirs)
    calls = {"gigaleiden": lambda: package.leiden(ours), "igraph": lambda: theirs.community_leiden("modularity")}
    runs = [[timeit.timeit(call, number=200) / 200 for call in calls.values()] for _ in range(25)]
    rows = [[name, f"{seconds * 1e6:.0f}"] for name, seconds in zip(calls, np.median(runs, 0), strict=True)]
    print_table(["34 nodes", "microseconds a call"], rows)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--runs", type=int, default=5)
    options.add_argument("--cells", type=int, default=200_000)
    args = options.parse_args()
    warnings.simplefilter("ignore")

    small_calls()
    graph, labels = args.work / "ten-million.csr", args.work / "labels.npy"
    gigaleiden("generate", "planted", "--degree", 22, "-o", graph)
    matrix = suite.load(graph)
    times = [
        (
            cluster(graph, labels, "--threads", args.threads)["seconds"]["cluster"],
            timed(lambda: package.leiden(matrix, threads=args.threads)),
        )
        for _ in range(args.runs)
    ]
    same = np.array_equal(np.load(labels), package.leiden(matrix).labels)
    ratio = statistics.median(call / command for command, call in times)
    row = [f"{matrix.nnz // 2:,}", *(f"{seconds:.2f}" for seconds in np.median(times, 0)), f"{ratio:.2f}", same]
    print_table(["edges", "program seconds", "Python seconds", "ratio", "same labels"], [row])

    kept = args.work / f"cells-{args.cells}.npz"
    if not kept.exists():
        sp.save_npz(kept, cells(args.cells).obsp["connectivities"], compressed=False)
    neighbours, data = sp.load_npz(kept), anndata.AnnData(shape=(args.cells, 0))
    calls = {
        "gigaleiden": lambda: package.scanpy.leiden(data, adjacency=neighbours, n_iterations=2, threads=args.threads),
        "scanpy": lambda: sc.tl.leiden(data, adjacency=neighbours, n_iterations=2, flavor="igraph"),
    }
    runs = [
        [
            (timed(call), package.check(neighbours, data.obs["leiden"].cat.codes.to_numpy()).modularity)
            for call in calls.values()
        ]
        for _ in range(3)
    ]
    rows = [[name, f"{s:.3f}", f"{q:.5f}"] for name, (s, q) in zip(calls, np.median(runs, 0), strict=True)]
    print_table([f"{args.cells:,} cells", "seconds", "modularity"], rows)


if __name__ == "__main__":
    main()
