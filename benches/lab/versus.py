"""This build beside another on the suite, in alternating runs: the ratio of their times, and their modularity."""

import json
import statistics
import subprocess
from pathlib import Path

from . import suite
from .common import names, parser, print_table, program


def run(binary: str, graph: Path, flags: list[str]) -> tuple[float, float]:
    """The seconds and the quality."""
    command = [binary, "--quiet", "cluster", str(graph), "-o", str(graph.with_name("labels.npy")), "--summary", "-"]
    summary = json.loads(subprocess.run(command + flags, check=True, stdout=subprocess.PIPE).stdout)
    return summary["seconds"]["cluster"], summary["quality"]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("other", help="the other build of the program")
    options.add_argument("--graphs", type=names, default=suite.NAMES)
    options.add_argument("--iterations", default="2")
    options.add_argument("--seeds", type=int, default=9)
    args = options.parse_args()

    rows, ratios = [], {}
    for name in args.graphs:
        if not (graph := suite.make(name, args.data, args.work)):
            continue
        flags = ["--threads", str(args.threads), "--iterations", args.iterations, "--seed"]
        pairs = []
        for seed in range(args.seeds):
            # Each build goes first in every other pair.
            order = -1 if seed % 2 else 1
            pairs.append([run(each, graph, [*flags, str(seed)]) for each in (program(), args.other)[::order]][::order])
        ratios[name] = statistics.median(this[0] / other[0] for this, other in pairs)
        seconds = [f"{statistics.median(pair[side][0] for pair in pairs):.3f}" for side in (0, 1)]
        qualities = [f"{statistics.mean(pair[side][1] for pair in pairs):.4f}" for side in (0, 1)]
        rows.append([name, f"{ratios[name]:.2f}", *seconds, *qualities])
    print_table(["graph", "ratio", "seconds", "the other's", "modularity", "the other's"], rows)
    if unweighted := [ratio for name, ratio in ratios.items() if name not in suite.WEIGHTED]:
        print(f"The geometric mean of the ratios without weights is {statistics.geometric_mean(unweighted):.3f}.")


if __name__ == "__main__":
    main()
