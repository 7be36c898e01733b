"""The gauntlet's cases: a graph and an objective each, with igraph's scores for them."""

import functools
import random
import sys
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from . import suite
from .common import ROOT, gigaleiden
from .families import RECIPES

SEEDS = range(5)
KEPT_SCORES = ROOT / "benches/igraph-scores.tsv"
"""igraph is slow. A row counts for as long as its graph has the same checksum."""

NOT_GRAPHS = (".md", ".properties", "-labels.txt")
READING = {
    **suite.READING,
    "Pd.mtx": ["--unweighted"],
    "bitcoin-otc.csv": ["--unweighted"],
    "wiki-RfA.csv.gz": ["--unweighted"],
}
CPM_PLACES = (0.1, 0.3, 0.6, 0.9)
"""CPM's range reaches from the graph's density (0) to its mean weight (1), on a logarithmic scale."""
LARGE_EDGES = 2_000_000
"""A larger graph gets only modularity at 1 and one CPM."""


@dataclass(frozen=True)
class Case:
    graph: Path
    checksum: str
    objective: str
    resolution: float

    def __str__(self) -> str:
        return f"{self.graph.stem} {self.objective} {self.resolution:g}"

    @property
    def flags(self) -> list[object]:
        return ["--objective", self.objective, "--resolution", self.resolution]

    @property
    def key(self) -> str:
        return f"{self.graph.stem}\t{self.checksum}\t{self.objective}\t{self.resolution:g}"


load = functools.lru_cache(maxsize=1)(suite.load)


def graphs(data: Path | None, work: Path, draw: int) -> Iterator[Path]:
    """The generated graphs and those in `data`, converted on first use."""
    folder = work / "gauntlet"
    folder.mkdir(exist_ok=True)
    for recipe in RECIPES:
        path = folder / f"{recipe}{f'-draw{draw}' if draw else ''}.csr"
        if not path.exists():
            sp.save_npz(folder / "matrix.npz", recipe.matrix(draw), compressed=False)
            gigaleiden("convert", folder / "matrix.npz", "-o", path)
        yield path
    if not data:
        print("only generated graphs: pass --data with the real ones", file=sys.stderr)
    # Files with one name hold one graph in several formats.
    files = {file.name.split(".")[0]: file for file in sorted(data.iterdir() if data else []) if is_graph(file)}
    for name, file in files.items():
        if not (path := folder / f"{name}.csr").exists():
            gigaleiden("convert", file, *READING.get(file.name, []), "-o", path)
        yield path


def is_graph(file: Path) -> bool:
    return not file.name.endswith(NOT_GRAPHS)


def cases_of(graph: Path) -> list[Case]:
    matrix, checksum = load(graph), f"{zlib.crc32(graph.read_bytes()):08x}"
    mean, density = matrix.data.mean(dtype=float), matrix.data.sum(dtype=float) / matrix.shape[0] ** 2
    modularity = [("modularity", resolution) for resolution in (0.1, 1.0, 10.0)]
    cpm = [("cpm", float(f"{density ** (1 - place) * mean**place:.2g}")) for place in CPM_PLACES]
    objectives = [modularity[1], cpm[1]] if matrix.nnz > 2 * LARGE_EDGES else modularity + cpm
    return [Case(graph, checksum, *objective) for objective in objectives]


def is_among(case: Case, only: list[str]) -> bool:
    return not only or any(word in str(case) for word in only)


def gather(data: Path | None, work: Path, draw: int, only: list[str]) -> list[Case]:
    """The cases whose name holds one of the words in `only`, or all. Small graphs come first."""
    paths = sorted(graphs(data, work, draw), key=lambda path: path.stat().st_size)
    return [case for path in paths for case in cases_of(path) if is_among(case, only)]


def run_igraph(case: Case) -> list[float]:
    import igraph

    matrix = load(case.graph)
    upper = sp.triu(matrix).tocoo()
    graph = igraph.Graph(matrix.shape[0], np.column_stack([upper.row, upper.col]))
    weights = None if (upper.data == 1).all() else upper.data.tolist()
    scores = []
    for seed in SEEDS:
        random.seed(seed)
        found = graph.community_leiden(case.objective, weights, case.resolution, n_iterations=2)
        scores.append(suite.quality(matrix, np.array(found.membership), case.objective, case.resolution))
    return scores


def igraph_scores(cases: list[Case], kept: Path, processes: int) -> dict[Case, list[float]]:
    """The quality for each seed. What the file `kept` lacks is computed and added to it."""
    rows = [line.rsplit("\t", 1) for line in kept.read_text().splitlines()] if kept.exists() else []
    known = {key: [float(score) for score in scores.split()] for key, scores in rows}
    missing = [case for case in cases if case.key not in known]
    with ProcessPoolExecutor(processes) as pool, kept.open("a") as file:
        for case, scores in zip(missing, pool.map(run_igraph, missing), strict=True):
            print(f"igraph: {case}", file=sys.stderr)
            print(case.key, " ".join(f"{score:.7g}" for score in scores), sep="\t", file=file, flush=True)
            known[case.key] = scores
    return {case: known[case.key] for case in cases}
