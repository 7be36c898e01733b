"""Mean modularity over seeds, beside igraph's, after one iteration and after two."""

import json
import statistics

from . import suite, tools
from .common import names, parser, print_table


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--graphs", type=names, default=suite.NAMES)
    options.add_argument("--seeds", type=int, default=5)
    args = options.parse_args()

    rows = []
    for name in args.graphs:
        if not (graph := suite.make(name, args.data, args.work)):
            continue
        matrix = suite.load(graph)
        jobs = [(seed, iterations) for iterations in (1, 2) for seed in range(args.seeds)]
        # igraph takes minutes and repeats itself for a seed, so its scores are kept beside the graph.
        kept = graph.with_suffix(f".igraph-{args.seeds}.json")
        if not kept.exists() or kept.stat().st_mtime < graph.stat().st_mtime:
            with tools.start("igraph", graph, matrix, 1) as igraph:
                kept.write_text(json.dumps([igraph(*job).modularity for job in jobs]))
        with tools.start(tools.OURS, graph, matrix, args.threads) as run:
            results = [run(*job) for job in jobs]
        row: list[object] = [name]
        for part in (slice(args.seeds), slice(args.seeds, None)):
            ours = statistics.mean(result.modularity for result in results[part])
            theirs = statistics.mean(json.loads(kept.read_text())[part])
            row += [f"{ours:.4f}", f"{theirs:.4f}", f"{ours - theirs:+.4f}"]
        rows.append([*row, sum(result.disconnected for result in results)])
    columns = ["igraph", "difference"]
    print_table(["graph", "1 iteration", *columns, "2 iterations", *columns, "disconnected"], rows)


if __name__ == "__main__":
    main()
