"""The time with random real weights, as a multiple of that without weights."""

import statistics

from . import suite
from .common import cluster, names, parser, print_table


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--graphs", type=names, default=[name for name in suite.NAMES if name not in suite.WEIGHTED])
    options.add_argument("--runs", type=int, default=5)
    options.add_argument("--iterations", type=int, default=1)
    args = options.parse_args()

    ratios = {}
    for name in args.graphs:
        pair = [path for weighted in (False, True) if (path := suite.make(name, args.data, args.work, weighted))]
        if not pair:
            continue
        flags = ["--iterations", args.iterations, "--threads", args.threads]
        runs = [
            [cluster(graph, args.work / "labels.npy", "--seed", seed, *flags)["seconds"]["cluster"] for graph in pair]
            for seed in range(args.runs)
        ]
        ratios[name] = statistics.median(weighted / plain for plain, weighted in runs)
    figures = [*ratios.values(), statistics.geometric_mean(ratios.values())]
    print_table([*ratios, "geometric mean"], [[f"{ratio:.2f}" for ratio in figures]])


if __name__ == "__main__":
    main()
