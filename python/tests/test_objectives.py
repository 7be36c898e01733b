"""Directed, bipartite, signed and layered graphs, and Surprise. NetworkX, igraph and leidenalg recompute the quality."""

import math
import os
import pickle
import statistics
import warnings
from pathlib import Path

import gigaleiden
import igraph
import leidenalg
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

GRAPHS = Path(os.environ.get("GIGALEIDEN_GRAPHS", "/nonexistent"))
RB = leidenalg.RBConfigurationVertexPartition


def planted(seed, nodes=120, edges=900, signs=False):
    """Six groups, with repeats, self-loops and real weights."""
    random = np.random.default_rng(seed)
    source = random.integers(nodes, size=edges)
    is_inside = random.random(edges) < 0.7
    target = np.where(is_inside, source % 6 + 6 * random.integers(nodes // 6, size=edges), random.permutation(source))
    weight = random.uniform(0.1, 3, edges) * np.where(signs & ~is_inside & (random.random(edges) < 0.8), -1, 1)
    return pd.DataFrame({"source": source, "target": target, "weight": weight})


def as_igraph(frame, nodes, directed=False):
    graph = igraph.Graph(nodes, frame[["source", "target"]].to_numpy().tolist(), directed=directed)
    graph.es["weight"] = frame["weight"].tolist()
    return graph


def excess(frame, labels, resolution=1):
    """The weight inside communities less what modularity expects, by leidenalg."""
    graph = as_igraph(frame, len(labels))
    return RB(graph, labels.tolist(), weights="weight", resolution_parameter=resolution).quality() / 2


def matrix_of(frame, shape):
    return scipy.sparse.coo_array((frame["weight"], (frame["source"], frame["target"])), shape).tocsr()


@pytest.mark.parametrize("resolution", [0.5, 1, 2])
def test_directed_modularity_is_that_of_networkx_and_igraph_from_every_input(resolution):
    frame = planted(1)
    multigraph = nx.from_pandas_edgelist(frame, edge_attr="weight", create_using=nx.MultiDiGraph)
    graph = as_igraph(frame, 120, directed=True)
    found = gigaleiden.leiden(frame, directed=True, resolution=resolution)
    assert found.quality == pytest.approx(nx.community.modularity(multigraph, found.to_sets(), resolution=resolution))
    assert found.modularity == pytest.approx(graph.modularity(found.labels.tolist(), "weight", directed=True))
    assert found.quality != pytest.approx(gigaleiden.check(frame, found, resolution=resolution).quality, abs=1e-6)
    for source in (multigraph, graph, matrix_of(frame, (120, 120)), matrix_of(frame, (120, 120)).toarray()):
        assert gigaleiden.check(source, found.labels, directed=True, resolution=resolution).quality == pytest.approx(
            found.quality
        )
    assert gigaleiden.leiden(graph, directed=True, resolution=resolution).labels.tolist() == found.labels.tolist()


def test_parallel_arcs_count_and_an_undirected_edge_is_an_arc_each_way():
    arcs = nx.from_pandas_edgelist(planted(2), create_using=nx.MultiDiGraph)
    found = gigaleiden.leiden(arcs, directed=True)
    assert found.quality == pytest.approx(nx.community.modularity(arcs, found.to_sets()))
    karate = nx.karate_club_graph()
    graph = gigaleiden.Graph(karate, directed=True)
    assert (graph.kind, graph.edges) == ("directed", 156)
    found = gigaleiden.leiden(pickle.loads(pickle.dumps(graph)))
    assert found.quality == pytest.approx(nx.community.modularity(karate, found.to_sets()))


def test_the_backend_serves_directed_graphs():
    graph = nx.from_pandas_edgelist(planted(3), edge_attr="weight", create_using=nx.DiGraph)
    ours = nx.community.louvain_communities(graph, seed=1, backend="gigaleiden")
    theirs = nx.community.louvain_communities(graph, seed=1, backend="networkx")
    assert nx.community.modularity(graph, ours) >= nx.community.modularity(graph, theirs) - 0.005
    # No leaf gains by the hub if the arcs' direction counts.
    star = nx.DiGraph([(0, leaf) for leaf in (1, 2, 3)])
    assert len(nx.community.louvain_communities(star, resolution=1.5, backend="gigaleiden")) == 4
    assert len(nx.community.louvain_communities(nx.Graph(star), resolution=1.5, backend="gigaleiden")) < 4


def test_barbers_modularity_is_directed_modularity_from_rows_to_columns():
    frame = planted(4).assign(target=lambda frame: frame["target"] % 90)
    matrix = matrix_of(frame, (120, 90))
    found = gigaleiden.leiden(matrix, objective="barber")
    arcs = nx.MultiDiGraph((f"row:{u}", f"column:{v}", {"weight": w}) for u, v, w in frame.itertuples(index=False))
    arcs.add_nodes_from(found.nodes)
    assert found.quality == pytest.approx(nx.community.modularity(arcs, found.to_sets()))
    assert gigaleiden.leiden(matrix.toarray(), bipartite=True, objective="barber").to_sets() == found.to_sets()
    # The table lacks the nodes without an edge.
    listed = gigaleiden.leiden(frame, bipartite=True, objective="barber")
    assert listed.quality == pytest.approx(nx.community.modularity(arcs.subgraph(listed.nodes), listed.to_sets()))
    # The sides of a plain graph follow from its edges.
    assert gigaleiden.check(nx.MultiGraph(arcs), found, objective="barber").quality == pytest.approx(found.quality)
    with pytest.raises(ValueError, match="odd length"):
        gigaleiden.leiden(nx.cycle_graph(5), objective="barber")


def test_signed_modularity_and_cpm_are_those_of_leidenalg():
    frame = planted(5, signs=True)
    ends = np.sort(frame[["source", "target"]].to_numpy())
    net = frame.assign(source=ends[:, 0], target=ends[:, 1]).groupby(["source", "target"], as_index=False).sum()
    positive, negative = net[net["weight"] > 0], net[net["weight"] < 0].assign(weight=lambda part: -part["weight"])
    found = gigaleiden.leiden(frame, signed=True, resolution=1.3)
    expected = excess(positive, found.labels, 1.3) - excess(negative, found.labels, 1.3)
    assert found.quality == pytest.approx(expected / net["weight"].abs().sum())
    assert all(nx.is_connected(nx.from_pandas_edgelist(positive).subgraph(nodes)) for nodes in found.to_sets())
    table = pd.DataFrame(gigaleiden.communities(frame, found, signed=True))
    assert table["negative_inner_weight"].sum() + table["negative_cut_weight"].sum() / 2 == pytest.approx(
        negative["weight"].sum()
    )
    for resolution in (0, 0.05):
        found = gigaleiden.leiden(frame, signed=True, objective="cpm", resolution=resolution)
        partition = leidenalg.CPMVertexPartition(
            as_igraph(net, 120), found.labels.tolist(), "weight", None, resolution, correct_self_loops=False
        )
        assert found.quality == pytest.approx(partition.quality() / 2)
    with pytest.raises(ValueError, match="signed=True"):
        gigaleiden.leiden(frame)


def test_layers_have_the_quality_of_leidenalgs_multiplex_from_every_input(tmp_path):
    frames, weights = [planted(6), planted(7, edges=300)], [1, 0.4]
    matrices = [matrix_of(frame, (120, 120)) for frame in frames]
    found = gigaleiden.leiden(matrices, layer_weights=weights)
    expected = sum(weight * excess(frame, found.labels) for frame, weight in zip(frames, weights, strict=True))
    assert found.quality == pytest.approx(
        expected / sum(w * f["weight"].sum() for f, w in zip(frames, weights, strict=True))
    )

    table = pd.concat([frame.assign(kind=name) for frame, name in zip(frames, ["rna", "space"], strict=True)])
    table.to_csv(tmp_path / "edges.csv", index=False)
    table.to_parquet(tmp_path / "edges.parquet", index=False)
    graphs = [
        gigaleiden.Graph({"rna": matrices[0], "space": matrices[1].toarray()}, layer_weights={"space": 0.4}),
        *(
            gigaleiden.Graph(source, layer="kind", layer_weights={"space": 0.4})
            for source in (table, tmp_path / "edges.csv", tmp_path / "edges.parquet")
        ),
    ]
    for graph in graphs:
        assert graph.layers == {"rna": 1, "space": 0.4}
        assert gigaleiden.check(graph, found.labels).quality == pytest.approx(found.quality)


@pytest.mark.parametrize("has_loops", [False, True])
def test_surprise_is_that_of_leidenalg(has_loops):
    frame = planted(8)
    frame = frame if has_loops else frame[frame["source"] != frame["target"]]
    found = gigaleiden.leiden(frame, objective="surprise")
    graph = as_igraph(frame, 120)
    assert found.quality == pytest.approx(
        leidenalg.SurpriseVertexPartition(graph, found.labels.tolist(), "weight").quality()
    )
    assert gigaleiden.check(frame, found, objective="surprise").quality == pytest.approx(found.quality)
    assert math.isnan(found.resolution)


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (gigaleiden.leiden, {"directed": True, "signed": True}, "--directed together with --signed"),
        (gigaleiden.leiden, {"directed": True, "objective": "cpm", "resolution": 1}, "cpm is not built for a directed"),
        (gigaleiden.leiden, {"objective": "surprise", "resolution": 1}, "no resolution"),
        (gigaleiden.leiden, {"layer_weights": {"a": 1}}, "for a graph with layers"),
        (gigaleiden.leiden, {"layer": "weight", "layer_weights": [1]}, "pass a mapping"),
        (gigaleiden.locale, {"signed": True}, "locale is not built for a signed"),
        (gigaleiden.embed, {"directed": True}, "embed is not built for a directed"),
        (gigaleiden.Tracker, {"directed": True}, "not built for a directed"),
    ],
)
def test_what_is_not_built_is_refused_by_name(call, options, message):
    with pytest.raises(ValueError, match=message):
        call(planted(9), **options)


def test_layers_must_fit_each_other_and_their_weights():
    matrix = matrix_of(planted(1), (120, 120))
    for layers, options, message in [
        ([matrix, matrix[:9, :9]], {}, "shapes"),
        ([matrix, matrix], {"layer_weights": [1]}, "1 values for 2 layers"),
        ([matrix, matrix], {"layer_weights": [1, -1]}, "0 or more"),
        ({"a": matrix}, {"layer_weights": {"b": 1}}, "no layer"),
        ([matrix], {"directed": True}, "not built"),
    ]:
        with pytest.raises(ValueError, match=message):
            gigaleiden.Graph(layers, **options)


def test_scanpy_clusters_an_asymmetric_graph_with_its_direction():
    anndata = pytest.importorskip("anndata")
    frame, adata = planted(10), anndata.AnnData(np.zeros((120, 1)))
    gigaleiden.scanpy.leiden(adata, adjacency=matrix_of(frame, (120, 120)), directed=True)
    labels = adata.obs["leiden"].astype(int).tolist()
    assert adata.uns["leiden"]["modularity"] == pytest.approx(as_igraph(frame, 120, True).modularity(labels, "weight"))


CORRELATION = {"signed": True, "objective": "cpm", "resolution": 0}


@pytest.mark.skipif(not GRAPHS.is_dir(), reason="needs the real graphs in GIGALEIDEN_GRAPHS")
@pytest.mark.parametrize(
    ("name", "options", "reference"),
    [
        ("wiki-Vote.txt", {"directed": True}, 0.4301),
        ("email-Eu-core.txt.gz", {"directed": True}, 0.4389),
        ("cnr-2000.txt.gz", {"directed": True}, 0.9275),
        ("human-gene-annotation.tsv.gz", {"objective": "barber"}, 0.4434),
        ("bitcoin-otc.csv", {"signed": True}, 0.4119),
        ("bitcoin-otc.csv", CORRELATION, 56_348),
        ("wiki-RfA.csv.gz", {"signed": True}, 0.3514),
        ("wiki-RfA.csv.gz", CORRELATION, 111_433),
        ("amazon-layers.tsv.gz", {"layer": "layer"}, 0.7531),
        ("football.graph", {"objective": "surprise"}, 701.2),
        ("PGPgiantcompo.graph", {"objective": "surprise"}, 113_410),
        ("astro-ph.graph", {"objective": "surprise"}, 442_210),
    ],
)
def test_real_graphs_reach_the_quality_of_leidenalg(name, options, reference):
    """The reference is the better of leidenalg's mean and the score of a plain clustering."""
    scoring = {key: options[key] for key in options.keys() & {"objective", "resolution"}}
    with warnings.catch_warnings(action="ignore"):
        graph = gigaleiden.Graph(GRAPHS / name, **{key: options[key] for key in options.keys() - scoring.keys()})
    runs = [gigaleiden.leiden(graph, seed=seed, **scoring) for seed in range(5)]
    assert statistics.mean(run.quality for run in runs) >= (reference - 0.001 if reference < 1 else 0.995 * reference)
    checked = gigaleiden.check(graph, runs[0], **scoring)
    assert (checked.quality, checked.disconnected, checked.mergeable_pairs) == (pytest.approx(runs[0].quality), 0, 0)
