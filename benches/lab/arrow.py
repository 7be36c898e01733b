"""An Arrow table beside the same edges as a Parquet file, in alternating runs."""

import functools
import statistics
from collections.abc import Callable

import gigaleiden as package
import polars
import pyarrow
import pyarrow.parquet

from . import suite
from .common import gigaleiden, parser, print_table, timed

JOBS: dict[str, Callable[..., object]] = {"reading": package.Graph, "with clustering": package.leiden}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--graph", default="IMDB")
    options.add_argument("--runs", type=int, default=5)
    args = options.parse_args()
    if not (graph := suite.make(args.graph, args.data, args.work)):
        options.error("this graph needs --data")
    gigaleiden("convert", graph, "-o", path := args.work / "edges.parquet")
    numbers, rows = pyarrow.parquet.read_table(path).combine_chunks(), []
    words = (("n" + polars.col(end).cast(polars.String)).alias(end) for end in ("source", "target"))
    texts = polars.DataFrame(numbers).with_columns(words).to_arrow()
    for ids, table in [("integers", numbers), ("text", texts)]:
        pyarrow.parquet.write_table(table, path)
        sources = {"Parquet": path, "pyarrow": table, "polars": polars.DataFrame(table)}
        for job, call in JOBS.items():
            calls = [functools.partial(call, source, threads=args.threads) for source in sources.values()]
            runs = [[timed(each) for each in calls] for _ in range(args.runs)]
            ratios = [f"{statistics.median(run[at] / run[0] for run in runs):.2f}" for at in (1, 2)]
            rows.append([ids, job, f"{statistics.median(run[0] for run in runs):.2f}", *ratios])
    path.unlink()
    print_table(
        [f"ids of {len(numbers):,} edges", "job", "Parquet's seconds", "pyarrow's ratio", "polars' ratio"], rows
    )


if __name__ == "__main__":
    main()
