"""A large Spark frame on two executor processes of this machine, with a small driver."""

import os
import shutil
import sys
import threading
import time

import gigaleiden as package
import psutil
from pyspark.sql import SparkSession, functions

from .common import parser, peak_bytes, print_table

GROUP = 1000


def watch(peaks: dict[str, int]) -> None:
    """Keeps the largest resident size of each kind of process."""
    kinds = {"SparkSubmit": "driver", "CoarseGrainedExecutorBackend": "executor", "pyspark.daemon": "Python task"}
    while True:
        peaks["caller"] = peak_bytes(os.getpid())
        for child in psutil.Process().children(recursive=True):
            try:
                for word, kind in kinds.items():
                    if word in " ".join(child.cmdline()):
                        peaks[kind] = max(peaks.get(kind, 0), peak_bytes(child.pid))
            except (psutil.Error, OSError):
                continue
        time.sleep(0.5)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--edges", type=int, default=100_000_000)
    options.add_argument("--memory", type=int, default=1024, help="of the driver and of each executor, in MiB")
    args = options.parse_args()
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    peaks: dict[str, int] = {}
    threading.Thread(target=watch, args=[peaks], daemon=True).start()

    settings = {f"spark.{role}.memory": f"{args.memory}m" for role in ("driver", "executor")}
    builder = SparkSession.builder.master(f"local-cluster[2,1,{args.memory}]").config("spark.ui.enabled", "false")
    with builder.config(map=settings).getOrCreate() as spark:
        # Each node begins 20 edges, of which four in five stay in its group.
        nodes, source = args.edges // 20, functions.floor(functions.col("id") / 20)
        inside = functions.floor(source / GROUP) * GROUP + functions.floor(functions.rand(1) * GROUP)
        target = functions.when(functions.rand(2) < 0.8, inside).otherwise(functions.floor(functions.rand(3) * nodes))
        edges = spark.range(args.edges, numPartitions=16).select(source.alias("src"), target.alias("dst"))
        started = time.perf_counter()
        found = package.spark.leiden(edges, workdir=args.work / "spark", threads=args.threads)
        seconds = time.perf_counter() - started
        counts = found.select(functions.count("node"), functions.count_distinct("community")).first()
    shutil.rmtree(args.work / "spark")
    row = [f"{args.edges:,}", *(f"{count:,}" for count in counts), f"{seconds:.0f}"]
    header = ["edges", "nodes", "communities", "seconds", *(f"{kind}'s peak MB" for kind in peaks)]
    print_table(header, [row + [f"{peak / 1e6:.0f}" for peak in peaks.values()]])


if __name__ == "__main__":
    main()
