"""Directed, bipartite, signed and layered graphs and Surprise: beside leidenalg, and beside a plain run."""

import csv
import os
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import igraph
import leidenalg
import numpy as np

from .common import cluster, gigaleiden, names, parser, print_table, timed

CORRELATION = ("--objective", "cpm", "--resolution", "0")
SURPRISE = ("--objective", "surprise")


@dataclass(frozen=True)
class Row:
    file: str
    objective: str
    reading: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()


ROWS = [
    Row("wiki-Vote.txt", "directed", ("--directed",)),
    Row("email-Eu-core.txt.gz", "directed", ("--directed",)),
    Row("cnr-2000.txt.gz", "directed", ("--directed",)),
    Row("human-gene-annotation.tsv.gz", "Barber", (), ("--objective", "barber")),
    Row("bitcoin-otc.csv", "signed modularity", ("--signed",)),
    Row("bitcoin-otc.csv", "signed CPM", ("--signed",), CORRELATION),
    Row("wiki-RfA.csv.gz", "signed modularity", ("--signed",)),
    Row("wiki-RfA.csv.gz", "signed CPM", ("--signed",), CORRELATION),
    Row("amazon-layers.tsv.gz", "layers", ("--layer", "layer")),
    Row("football.graph", "Surprise", (), SURPRISE),
    Row("PGPgiantcompo.graph", "Surprise", (), SURPRISE),
    Row("astro-ph.graph", "Surprise", (), SURPRISE),
]


def converted(source: Path, work: Path, reading: Sequence[str]) -> Path:
    path = work / f"{source.name.split('.')[0]}{''.join(reading[:1])}.csr"
    if not path.exists():
        gigaleiden("convert", source, "-o", path, *reading)
    return path


def as_igraph(path: Path, row: Row) -> Any:
    """With the edge attributes `weight` and, if the graph has them, `layer`."""
    gigaleiden("convert", path, "-o", listed := path.with_suffix(".tsv"))
    with listed.open() as lines:
        header, *edges = csv.reader(lines, delimiter="\t")
    listed.unlink()
    # In a listing of a graph with two sides, the first side is that of the lower ids, so all arcs point one way.
    graph = igraph.Graph.TupleList((edge[:2] for edge in edges), directed=row.objective in ("directed", "Barber"))
    graph.es["weight"] = [float(edge[2]) for edge in edges] if "weight" in header else 1.0
    graph.es["layer"] = [edge[-1] for edge in edges] if "layer" in header else ""
    return graph


def peer(graph: Any, objective: str, seed: int) -> Callable[[], object]:
    """Two iterations of leidenalg."""
    modularity = leidenalg.RBConfigurationVertexPartition
    weights = "weight" if set(graph.es["weight"]) != {1.0} else None
    if objective in ("layers", "signed modularity"):
        is_signed = objective != "layers"
        keys = [weight < 0 for weight in graph.es["weight"]] if is_signed else graph.es["layer"]
        graph.es["weight"] = [abs(weight) for weight in graph.es["weight"]]
        chosen = ([edge for edge, own in enumerate(keys) if own == key] for key in sorted(set(keys)))
        layers = [graph.subgraph_edges(edges, delete_vertices=False) for edges in chosen]
        optimiser = leidenalg.Optimiser()
        optimiser.set_rng_seed(seed)
        factors = [1, -1] if is_signed else [1] * len(layers)
        return lambda: optimiser.optimise_partition_multiplex(
            [modularity(layer, weights=weights) for layer in layers], factors, n_iterations=2
        )
    kind, options = {
        "signed CPM": (leidenalg.CPMVertexPartition, {"resolution_parameter": 0}),
        "Surprise": (leidenalg.SurpriseVertexPartition, {}),
    }.get(objective, (modularity, {}))
    return lambda: leidenalg.find_partition(graph, kind, weights=weights, n_iterations=2, seed=seed, **options)


def runs(jobs: Sequence[tuple[Path, Sequence[str], str]], seeds: int, threads: int) -> list[list[dict[str, Any]]]:
    """The summaries of each graph with its flags and without its rules. They take turns."""
    found: list[list[dict[str, Any]]] = [[] for _ in jobs]
    for seed in range(seeds):
        for summaries, (graph, flags, without) in zip(found, jobs, strict=True):
            os.environ["GIGALEIDEN_WITHOUT"] = without
            summaries.append(
                cluster(graph, graph.with_name("labels.npy"), *flags, "--seed", seed, "--threads", threads)
            )
    return found


def seconds(summaries: list[dict[str, Any]]) -> float:
    return float(statistics.median(summary["seconds"]["cluster"] for summary in summaries))


def quality(summaries: list[dict[str, Any]]) -> float:
    return float(statistics.mean(summary["quality"] for summary in summaries))


def shown(value: float) -> str:
    return f"{value:.4f}" if value < 1 else f"{value:,.1f}"


def against_leidenalg(args: Any) -> None:
    rows, ratios = [], []
    for row in ROWS:
        path = converted(args.data / row.file, args.work, row.reading)
        (ours,) = runs([(path, row.flags, "")], args.seeds, args.threads)
        cells = [row.file.split(".")[0], row.objective, shown(quality(ours)), f"{seconds(ours):.4f}"]
        if args.peer_runs:
            graph = as_igraph(path, row)
            count = 1 if graph.ecount() > 1e6 else args.peer_runs
            theirs = statistics.median(timed(peer(graph.copy(), row.objective, seed)) for seed in range(count))
            ratios.append(theirs / seconds(ours))
            cells += [f"{theirs:.3g}", f"{ratios[-1]:.0f}"]
        rows.append(cells)
    print_table(["graph", "objective", "quality", "seconds", *(["leidenalg's", "ratio"] if ratios else [])], rows)
    if ratios:
        print(f"The geometric mean of the ratios is {statistics.geometric_mean(ratios):.1f}.\n")


def layered_graphs(data: Path, work: Path, layers: int) -> list[tuple[str, Path, Path]]:
    """Each with its sum: DBLP with its edges dealt out at random, and noisy copies of one planted partition."""
    random, made = np.random.default_rng(1), []
    for name in ("DBLP, dealt out", "planted, repeated"):
        layered, summed = (work / f"{name.split(',')[0]}-{layers}-{part}.csr" for part in ("layers", "sum"))
        if not summed.exists():
            if name.startswith("DBLP"):
                ends = np.loadtxt(data / "com-dblp.txt.gz", np.int64)
            else:
                nodes, size, edges = 50_000, 100, 5_000_000
                source, is_inside = random.integers(nodes, size=edges), random.random(edges) < 0.6
                inside = source // size * size + random.integers(size, size=edges)
                ends = np.column_stack([source, np.where(is_inside, inside, random.integers(nodes, size=edges))])
            table = np.column_stack([ends, random.integers(layers, size=len(ends))])
            np.savetxt(listed := work / "layers.csv", table, "%d", ",", header="source,target,layer", comments="")
            gigaleiden("convert", listed, "-o", layered, "--layer", "layer", "--duplicates", "count")
            gigaleiden("convert", listed, "-o", summed, "--duplicates", "count")
            listed.unlink()
        made.append((name, layered, summed))
    return made


def against_plain(args: Any) -> None:
    pairs = []
    for row in (row for row in ROWS if row.objective == "directed"):
        arcs, edges = (converted(args.data / row.file, args.work, reading) for reading in (row.reading, ()))
        pairs.append((f"{row.file.split('.')[0]}, directed", arcs, edges))
    for layers in args.layers:
        made = layered_graphs(args.data, args.work, layers)
        pairs += [(f"{name}, {layers} layers", layered, summed) for name, layered, summed in made]
    rows = []
    for name, graph, plain in pairs:
        both = runs([(graph, (), ""), (plain, (), "")], 2 * args.seeds - 1, args.threads)
        peaks = [f"{max(summary['peak_memory_bytes'] for summary in each) / 1e6:.0f}" for each in both]
        rows.append(
            [name, *(f"{seconds(each):.4f}" for each in both), f"{seconds(both[0]) / seconds(both[1]):.2f}", *peaks]
        )
    print_table(["graph", "seconds", "the plain run's", "ratio", "peak MB", "the plain run's"], rows)


def ablate(args: Any) -> None:
    cases: list[tuple[str, Path, Sequence[str]]] = [
        (f"{row.file}, {row.objective}", converted(args.data / row.file, args.work, row.reading), row.flags)
        for row in ROWS
    ]
    cases += [(name, graph, ()) for name, graph, _ in layered_graphs(args.data, args.work, args.layers[0])]
    for rule in args.without:
        rows = []
        for name, graph, flags in cases:
            on, off = runs([(graph, flags, ""), (graph, flags, rule)], args.seeds, args.threads)
            rows.append([name, f"{seconds(off) / seconds(on):.2f}", f"{quality(off) / quality(on) - 1:+.2%}"])
        print_table(["graph", f"time without {rule}", "quality"], rows)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=5)
    options.add_argument("--peer-runs", type=int, default=3, help="of leidenalg; a large graph gets one")
    options.add_argument("--layers", type=lambda text: [int(count) for count in names(text)], default=[50, 1000])
    options.add_argument("--without", type=names, help="ablate these rules; needs a build with the feature ablation")
    args = options.parse_args()
    if args.data is None:
        options.error("--data is needed")
    for job in [ablate] if args.without else [against_leidenalg, against_plain]:
        job(args)


if __name__ == "__main__":
    main()
