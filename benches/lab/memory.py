"""Compressed files and the memory budget: sizes, times and peaks on the suite, or one large graph under a bound."""

import contextlib
import json
import os
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

from . import suite
from .common import cluster, gigaleiden, names, parser, print_table, program

Summary = dict[str, Any]


def seconds(summary: Summary) -> float:
    return float(summary["seconds"]["cluster"])


def drop_cached_pages(process: int) -> None:
    """Has the system forget the files that a process has open: its graph, and its spills once they are on disk."""
    with contextlib.suppress(OSError):
        for link in Path(f"/proc/{process}/fd").iterdir():
            if link.is_file():
                with link.open("rb") as file:
                    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def cold(graph: Path, labels: Path, *options: object) -> Summary:
    """Clusters with the page cache dropped ten times a second. Adds the system's counts of reads to the summary."""
    command = [program(), "--quiet", "cluster", graph, "-o", labels, "--summary", "-", *options]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as child:
        counts: dict[str, int] = {}
        while child.poll() is None:
            drop_cached_pages(child.pid)
            with contextlib.suppress(OSError):
                lines = Path(f"/proc/{child.pid}/io").read_text().splitlines()
                counts = {name: int(count) for name, count in (line.split(": ") for line in lines)}
            time.sleep(0.1)
        return {**json.loads(child.communicate()[0]), **counts}


def one_graph(graph: Path, bound: str, is_cold: bool, options: list[object]) -> None:
    free, bounded = graph.with_name("free.npy"), graph.with_name("bounded.npy")
    runs = [
        cluster(graph, free, *options),
        (cold if is_cold else cluster)(graph, bounded, *options, "--max-memory", bound),
    ]
    assert free.read_bytes() == bounded.read_bytes(), "the bound changed the labels"
    size = graph.stat().st_size
    rows = [
        [name, f"{seconds(run):.1f}", f"{run['peak_memory_bytes'] / 1e9:.2f}"]
        + [
            f"{run[field] / size:.1f}" if field in run else ""
            for field in ("bytes_read", "read_bytes", "bytes_spilled")
        ]
        + [f"{run['rchar'] / run['syscr'] / 1e3:.0f}" if "syscr" in run else ""]
        for name, run in zip(("none", bound), runs, strict=True)
    ]
    print_table(["bound", "seconds", "peak GB", "files read", "of them from disk", "files spilled", "kB a read"], rows)


def on_the_suite(plain: Path, runs: int, threads: int) -> tuple[float, list[str]]:
    """The compressed file's time over the plain one's, and the cells of a row."""
    small, labels = plain.with_name(f"{plain.stem}-compressed.csr"), plain.with_name("labels.npy")
    gigaleiden("convert", plain, "-o", small, "--compress")
    results = set()

    def run(graph: Path, *options: object) -> Summary:
        summary = cluster(graph, labels, "--threads", threads, *options)
        results.add(labels.read_bytes())
        return summary

    pairs = [[run(plain), run(small)] for _ in range(runs)]
    ratio = statistics.median(seconds(pair[1]) / seconds(pair[0]) for pair in pairs)
    cells = [f"{small.stat().st_size / pairs[0][0]['edges']:.2f}", f"{ratio:.2f}"]
    for side, graph in enumerate((plain, small)):
        info = json.loads(gigaleiden("info", graph, "--json", "--threads", threads))
        peak, least = max(pair[side]["peak_memory_bytes"] for pair in pairs), info["least_memory_bytes"]
        bounded = run(graph, "--max-memory", least)["peak_memory_bytes"]
        cells += [
            f"{peak / 1e6:.0f}",
            f"{info['memory_bytes'] / peak:.2f}",
            f"{bounded / 1e6:.0f} of {least / 1e6:.0f}",
        ]
    assert len(results) == 1, "the labels differ"
    return ratio, cells


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--graphs", type=names, default=suite.NAMES)
    options.add_argument("--runs", type=int, default=5)
    options.add_argument(
        "--bound", nargs=2, metavar=("GRAPH", "SIZE"), help="run one graph with and without this bound"
    )
    options.add_argument("--cold", action="store_true", help="drop the page cache during the run with the bound")
    options.add_argument("--iterations", default="2")
    args = options.parse_args()
    if args.bound:
        one_graph(
            Path(args.bound[0]), args.bound[1], args.cold, ["--threads", args.threads, "--iterations", args.iterations]
        )
        return
    graphs = {name: graph for name in args.graphs if (graph := suite.make(name, args.data, args.work))}
    found = {name: on_the_suite(graph, args.runs, args.threads) for name, graph in graphs.items()}
    memory = ["peak MB", "predicted over that", "peak at the least bound"]
    header = ["graph", "bytes an edge", "time over plain", *memory, *(f"compressed: {cell}" for cell in memory)]
    print_table(header, [[name, *cells] for name, (_, cells) in found.items()])
    print(f"The geometric mean of the times is {statistics.geometric_mean(each[0] for each in found.values()):.3f}.")


if __name__ == "__main__":
    main()
