"""The ten benchmark graphs, and scores for them that owe nothing to the tools under test."""

import struct
import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .common import gigaleiden

REAL = {
    "DBLP": "com-dblp.txt.gz",
    "IMDB": "imdb.txt.gz",
    "cnr-2000": "cnr-2000.txt.gz",
    "roads": "FLA.gr.xz",
    "genes": "human-gene-annotation.tsv.gz",
    "k-NN": "fashion-mnist-knn.tsv.gz",
}
READING = {"FLA.gr.xz": ["--format", "edgelist", "--comments", "cp"]}
GENERATED = {"planted": "planted", "LFR": "lfr", "grid": "grid"}
NAMES = [*REAL, *GENERATED, "web-lift"]
WEIGHTED = ["k-NN"]


def make(name: str, data: Path | None, work: Path, weighted: bool = False) -> Path | None:
    """The graph's file, made on first use. None if it needs real data that is not at hand."""
    path = work / f"{name}{'-weighted' if weighted else ''}.csr"
    if path.exists():
        return path
    if weighted and (plain := make(name, data, work)):
        gigaleiden("generate", "lift", plain, "--copies", 1, "--random-weights", "-o", path)
    elif name in GENERATED:
        gigaleiden("generate", GENERATED[name], "-o", path)
    elif name in REAL and data and (data / REAL[name]).exists():
        gigaleiden("convert", data / REAL[name], *READING.get(REAL[name], []), "--self-loops", "drop", "-o", path)
    elif name == "web-lift" and (base := make("cnr-2000", data, work)):
        gigaleiden("generate", "lift", base, "--copies", 16, "-o", path)
    else:
        print(f"skipping {name}: pass --data with the real graphs", file=sys.stderr)
        return None
    return path


def load(path: Path) -> sp.csr_array:
    """The adjacency matrix of a .csr file, as docs/csr-format.md describes it."""
    with path.open("rb") as file:
        header = file.read(512)
    sections = {}
    for index in range(struct.unpack_from("<I", header, 44)[0]):
        kind, _, offset, size = struct.unpack_from("<IIQQ", header, 56 + 24 * index)
        sections[kind] = offset, size
    offsets = np.fromfile(path, "<i8", sections[1][1] // 8, offset=sections[1][0]).astype(np.int32)
    targets = np.fromfile(path, "<i4", sections[2][1] // 4, offset=sections[2][0])
    weights = np.fromfile(path, "<f8", len(targets), offset=sections[3][0]) if 3 in sections else None
    values = np.ones(len(targets), np.float32) if weights is None else weights
    return sp.csr_array((values, targets, offsets), shape=(len(offsets) - 1,) * 2)


def is_weighted(matrix: sp.csr_array) -> bool:
    return bool((matrix.data != 1).any())


def is_inside(matrix: sp.csr_array, labels: NDArray[np.integer]) -> NDArray[np.bool_]:
    """For each arc, whether its ends are in one community."""
    inside: NDArray[np.bool_] = np.repeat(labels, np.diff(matrix.indptr)) == labels[matrix.indices]
    return inside


def quality(
    matrix: sp.csr_array, labels: NDArray[np.integer], objective: str = "modularity", resolution: float = 1.0
) -> float:
    """Modularity, or CPM as a share of the total weight."""
    # A self-loop is one arc, and counts for both its ends.
    loops = matrix.diagonal().astype(float)
    degrees = matrix @ np.ones(matrix.shape[0]) + loops
    inner, total = matrix.data.sum(where=is_inside(matrix, labels), dtype=float) + loops.sum(), degrees.sum()
    if objective == "cpm":
        sizes = np.bincount(labels).astype(float)
        return float((inner - resolution * (sizes * (sizes - 1)).sum()) / total)
    return float(inner / total - resolution * ((np.bincount(labels, degrees) / total) ** 2).sum())


def disconnected(matrix: sp.csr_array, labels: NDArray[np.integer]) -> int:
    """The number of communities that fall into several pieces."""
    inner = sp.csr_array((is_inside(matrix, labels), matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)
    inner.eliminate_zeros()
    # The matrix is symmetric, so its strong components are the connected ones, and quicker to find.
    _, pieces = sp.csgraph.connected_components(inner, connection="strong")
    firsts = np.unique(pieces, return_index=True)[1]
    return int((np.bincount(labels[firsts]) > 1).sum())


def score(matrix: sp.csr_array, labels: NDArray[np.integer]) -> tuple[float, int]:
    """Modularity and the number of disconnected communities."""
    return quality(matrix, labels), disconnected(matrix, labels)
