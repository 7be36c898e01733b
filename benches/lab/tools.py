"""Every tool behind one interface."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from . import suite
from .common import cluster, gigaleiden, peak_bytes

OURS = "gigaleiden"
GVE = "GVE-Leiden"


@dataclass
class Result:
    seconds: float
    peak_bytes: int
    modularity: float
    disconnected: int


Tool = Callable[[int, int], Result]
"""Clusters with a seed and a number of iterations."""


def run_gve(binary: Path, graph: Path, is_weighted: bool) -> Result:
    """It writes no labels, so the scores are its own. So is the time, which leaves out allocation."""
    matrix = graph.with_suffix(".mtx")
    if not matrix.exists():
        gigaleiden("convert", graph, "-o", matrix)
    with subprocess.Popen([binary, matrix, "1", str(int(is_weighted))], stdout=subprocess.PIPE, text=True) as process:
        # A child's rusage would report this interpreter's size, which it inherits at the fork.
        peak = 0
        while process.poll() is None:
            peak = max(peak, peak_bytes(process.pid))
            time.sleep(0.02)
        output = process.communicate()[0]
    found = re.findall(r"\{([\d.]+)ms,.* ([\d.]+) modularity, (\d+)/\d+ disconnected\} leiden", output)
    if not found:
        sys.exit(f"{binary} printed no Leiden result")
    return Result(float(found[0][0]) / 1000, peak, float(found[0][1]), int(found[0][2]))


@contextmanager
def start(name: str, graph: Path, matrix: sp.csr_array, threads: int, gve: Path | None = None) -> Iterator[Tool]:
    labels = graph.with_suffix(f".{name}.{os.getpid()}.npy")

    def scored(seconds: float, peak: int) -> Result:
        found = np.load(labels).astype(np.int32)
        labels.unlink()
        return Result(seconds, peak, *suite.score(matrix, found))

    def ours(seed: int, iterations: int) -> Result:
        summary = cluster(graph, labels, "--seed", seed, "--iterations", iterations, "--threads", threads)
        return scored(summary["seconds"]["cluster"], summary["peak_memory_bytes"])

    if name == OURS:
        yield ours
    elif name == GVE and gve:
        yield lambda _seed, _iterations: run_gve(gve, graph, suite.is_weighted(matrix))
    else:
        command = [sys.executable, "-m", "lab.worker", name, str(graph), str(threads), str(labels)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:

            def answer() -> str:
                assert worker.stdout
                return worker.stdout.readline() or sys.exit(f"{name} failed on {graph}")

            def peer(seed: int, iterations: int) -> Result:
                print(seed, iterations, file=worker.stdin, flush=True)
                return scored(*json.loads(answer()))

            answer()
            yield peer
