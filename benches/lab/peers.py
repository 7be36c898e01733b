"""One iteration of gigaleiden and of its peers, in turn, on the benchmark suite."""

import statistics
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path

from . import plots, suite, tools
from .common import names, parser, print_table
from .tools import GVE, OURS, Result
from .worker import PEERS

SMALL_ONLY = {"leidenalg", "graspologic"}
SMALL_ARCS = 6_000_000
SERIAL = {"igraph", *SMALL_ONLY}
NOT_LEIDEN = {"NetworKit-PLM"}


def typical(results: list[Result]) -> Result:
    """The median time, the mean modularity, and the worst of the rest."""
    return Result(
        statistics.median(result.seconds for result in results),
        max(result.peak_bytes for result in results),
        statistics.mean(result.modularity for result in results),
        max(result.disconnected for result in results),
    )


def report(table: dict[str, dict[str, Result]]) -> None:
    header = ["graph", "tool", "seconds", "modularity", "disconnected", "peak MB"]
    rows = [
        [graph, tool, f"{r.seconds:.3g}", f"{r.modularity:.4f}", r.disconnected, round(r.peak_bytes / 1e6)]
        for graph, results in table.items()
        for tool, r in results.items()
    ]
    print_table(header, rows)
    ratios: dict[str, dict[str, float]] = {}
    for graph, results in table.items():
        peers = {tool: r.seconds / results[OURS].seconds for tool, r in results.items() if tool != OURS}
        leiden = [ratio for tool, ratio in peers.items() if tool not in NOT_LEIDEN]
        for tool, ratio in ({"the fastest Leiden peer": min(leiden)} if leiden else {}).items() | peers.items():
            ratios.setdefault(tool, {})[graph] = ratio
    groups = {"real": suite.REAL, "generated": suite.NAMES - suite.REAL.keys(), "all": suite.NAMES}

    def mean(found: dict[str, float], group: Collection[str]) -> str:
        among = [ratio for graph, ratio in found.items() if graph in group]
        return f"{statistics.geometric_mean(among):.2f}" if among else ""

    speedups = [
        [tool, *(f"{found[graph]:.1f}" if graph in found else "" for graph in table)]
        + [mean(found, group) for group in groups.values()]
        for tool, found in sorted(ratios.items())
    ]
    print_table(["times faster than", *table, *(f"geometric mean: {name}" for name in groups)], speedups)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--gve", type=Path, help="a GVE-Leiden binary, built for as many threads")
    options.add_argument("--graphs", type=names, default=suite.NAMES)
    options.add_argument("--peers", type=names, default=list(PEERS))
    options.add_argument("--runs", type=int, default=5, help="runs of each parallel tool")
    options.add_argument("--serial-runs", type=int, default=1, help="runs of each single-threaded tool")
    options.add_argument("--plot", type=Path, help="an SVG of time against quality [default: peers.svg in --work]")
    args = options.parse_args()

    table: dict[str, dict[str, Result]] = {}
    for name in args.graphs:
        if not (graph := suite.make(name, args.data, args.work)):
            continue
        matrix = suite.load(graph)
        peers = [peer for peer in args.peers if peer in PEERS and (peer not in SMALL_ONLY or matrix.nnz < SMALL_ARCS)]
        with ExitStack() as stack:
            started = {
                tool: stack.enter_context(tools.start(tool, graph, matrix, args.threads, args.gve))
                for tool in [OURS, *([GVE] if args.gve else []), *peers]
            }
            results: dict[str, list[Result]] = {tool: [] for tool in started}
            for seed in range(args.runs):
                for tool, run in started.items():
                    if tool not in SERIAL or seed < args.serial_runs:
                        results[tool].append(run(seed, 1))
        table[name] = {tool: typical(found) for tool, found in results.items()}
    report(table)
    plots.time_against_quality(table, args.plot or args.work / "peers.svg")


if __name__ == "__main__":
    main()
