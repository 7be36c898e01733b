"""The speed-up on two threads, the replay's projection for more, and the cost of a second iteration, on the suite."""

import json
import statistics
from pathlib import Path
from typing import Any

from . import suite
from .common import cluster, gigaleiden, names, parser, print_table

HEADER = ["graph", "two threads", "projected on 2", "its time over the measured", "on 16", "on 64"]
HEADER += ["on 64 with --max-size", "two iterations over one", "load over one iteration", "write over one iteration"]


def bench(graph: Path, *options: object) -> dict[str, Any]:
    results: dict[str, Any] = json.loads(gigaleiden("bench", graph, "--json", *options))
    return results


def measure(graph: Path, runs: int, max_size: int) -> list[float]:
    """The replay has each task's least time, so it stands beside the quickest run."""
    plain = bench(graph, "--threads", "1,2", "--project", "2,16,64", "--runs", runs)
    limited = bench(graph, "--threads", 2, "--project", 64, "--runs", 2, "--max-size", max_size)
    one, two = (row["least_seconds"] for row in plain["runs"])

    def seconds(iterations: int, seed: int) -> dict[str, float]:
        flags = ["--iterations", iterations, "--seed", seed, "--threads", 2]
        found: dict[str, float] = cluster(graph, graph.with_name("labels.tsv"), *flags)["seconds"]
        return found

    pairs = [(seconds(1, seed), seconds(2, seed)) for seed in range(runs)]
    return [
        one / two,
        plain["projected"]["2"],
        plain["projections"][0]["seconds"] / two,
        plain["projected"]["16"],
        plain["projected"]["64"],
        limited["projected"]["64"],
        statistics.median(second["cluster"] / first["cluster"] for first, second in pairs),
        *(statistics.median(first[step] / first["cluster"] for first, _ in pairs) for step in ("load", "write")),
    ]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--graphs", type=names, default=suite.NAMES)
    options.add_argument("--runs", type=int, default=5)
    options.add_argument("--max-size", type=int, default=1000)
    args = options.parse_args()
    graphs = {name: graph for name in args.graphs if (graph := suite.make(name, args.data, args.work))}
    found = {name: measure(graph, args.runs, args.max_size) for name, graph in graphs.items()}
    found["geometric mean"] = [statistics.geometric_mean(column) for column in zip(*found.values(), strict=True)]
    print_table(HEADER, [[name, *(f"{figure:.2f}" for figure in figures)] for name, figures in found.items()])


if __name__ == "__main__":
    main()
