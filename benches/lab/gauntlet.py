"""Our quality at the defaults beside igraph's, on real and generated graphs. Fails if any case falls short."""

import argparse
import math
import os
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

from . import cases, suite
from .cases import SEEDS, Case
from .common import cluster, names, parser, print_table, program

TOLERANCE = 0.005


@dataclass(frozen=True)
class Comparison:
    """Two sets of scores for one case."""

    ours: list[float]
    theirs: list[float]

    @property
    def lead(self) -> float:
        """Of our mean, as a share of theirs."""
        ours, theirs = statistics.mean(self.ours), statistics.mean(self.theirs)
        return 0.0 if math.isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-9) else (ours - theirs) / abs(theirs or ours)

    @property
    def errors(self) -> float:
        """The difference of the means, in standard errors of that difference."""
        error = math.sqrt(sum(statistics.variance(side) / len(side) for side in (self.ours, self.theirs)))
        difference = statistics.mean(self.ours) - statistics.mean(self.theirs)
        return difference / error if error else math.copysign(math.inf, difference)

    @property
    def falls_short(self) -> bool:
        return self.lead < -TOLERANCE and self.errors < -2


def run_ours(case: Case) -> tuple[list[float], int]:
    """The quality for each seed, recomputed from the labels, and the disconnected communities of all."""
    matrix, file = cases.load(case.graph), case.graph.with_name(f"labels-{os.getpid()}.npy")
    scores, disconnected = [], 0
    for seed in SEEDS:
        cluster(case.graph, file, *case.flags, "--seed", seed, "--threads", 1)
        labels = np.load(file)
        scores.append(suite.quality(matrix, labels, case.objective, case.resolution))
        disconnected += suite.disconnected(matrix, labels)
    file.unlink()
    return scores, disconnected


def add_arguments(options: argparse.ArgumentParser) -> None:
    options.add_argument("--only", type=names, default=[], help="the cases whose name holds one of these words")
    options.add_argument("--draw", type=int, default=0, help="another number gives other graphs of the same families")


def main() -> None:
    options = parser(__doc__)
    add_arguments(options)
    options.add_argument("--all", action="store_true", help="print every case, and not just the ten worst")
    args = options.parse_args()

    os.environ["GIGALEIDEN"] = program()
    chosen = cases.gather(args.data, args.work, args.draw, args.only)
    kept = args.work / cases.KEPT_SCORES.name if args.draw else cases.KEPT_SCORES
    theirs = cases.igraph_scores(chosen, kept, args.threads)
    with ProcessPoolExecutor(args.threads) as pool:
        ours = dict(zip(chosen, pool.map(run_ours, chosen), strict=True))

    results = {case: Comparison(ours[case][0], theirs[case]) for case in chosen}
    ranked = sorted(results.items(), key=lambda item: (not item[1].falls_short, item[1].lead))
    failures = sum(result.falls_short for result in results.values())
    rows = [
        [case, f"{statistics.mean(result.ours):.6g}", f"{statistics.mean(result.theirs):.6g}"]
        + [f"{result.lead:+.2%}", f"{result.errors:+.1f}", "SHORT" if result.falls_short else ""]
        for case, result in (ranked if args.all else ranked[: max(failures, 10)])
    ]
    print_table(["case", "ours", "igraph", "lead", "standard errors", ""], rows)
    leads = [result.lead for result in results.values()]
    disconnected = sum(count for _, count in ours.values())
    print(f"{len(leads)} cases on {len({case.graph for case in chosen})} graphs: {failures} fall short of igraph.")
    print(f"Our lead is {statistics.mean(leads):+.2%} as a mean and {statistics.median(leads):+.2%} as a median.")
    print(f"{disconnected} communities are disconnected.")
    sys.exit(1 if failures or disconnected else 0)


if __name__ == "__main__":
    main()
