"""Every public name, keyword and result field of the Python package at commit ff3a978."""

import pickle
import subprocess
import sys

import anndata
import gigaleiden
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

SOURCES, TARGETS = [0, 1, 2, 3, 4, 5, 2], [1, 2, 0, 4, 5, 3, 3]
EDGES = list(zip(SOURCES, TARGETS, strict=True))
UPPER = sp.csr_array((np.ones(7), (SOURCES, TARGETS)), shape=(6, 6))
MATRIX = UPPER + UPPER.T
HALVES = [0, 0, 0, 1, 1, 1]
SETS = [{0, 1, 2}, {3, 4, 5}]
MODULARITY = pytest.approx(5 / 14)


def test_names():
    names = "Agreement Check Embedding Graph HierarchicalCluster Partition SweepStep check compare convert embed"
    names += " hierarchical_leiden leiden locale louvain scanpy sweep"
    assert set(names.split()) <= set(gigaleiden.__all__)
    printed = subprocess.run([sys.executable, "-m", "gigaleiden", "--version"], check=True, capture_output=True).stdout
    assert gigaleiden.__version__ in printed.decode()


@pytest.mark.parametrize(
    "graph",
    [
        *(MATRIX, MATRIX.astype(np.float32) * 2, MATRIX.tocsc(), sp.coo_matrix(MATRIX), UPPER),
        *((SOURCES, TARGETS), (SOURCES, TARGETS, [2.0] * 7), EDGES, np.array(EDGES)),
        *(pd.DataFrame({"source": SOURCES, "target": TARGETS, "weight": 0.5}), nx.Graph(EDGES), igraph.Graph(EDGES)),
    ],
)
def test_inputs(graph):
    found = gigaleiden.leiden(graph)
    assert isinstance(found, gigaleiden.Partition) and found.labels.dtype == np.int64
    assert (found.labels.tolist(), found.nodes.tolist(), found.communities) == (HALVES, list(range(6)), 2)
    assert (found.quality, found.modularity, found.resolution) == (MODULARITY, MODULARITY, 1)
    assert (found.iterations, found.stable, found.levels, found.parents) == (2, True, [], None)
    assert (found.to_dict(), found.to_sets()) == (dict(enumerate(HALVES)), SETS)


def test_files(tmp_path):
    (tmp_path / "odd.txt").write_text("!note\nw|a|b\n2|x|y\n3|x|y\n1|y|z\n1|z|z\n")
    reading = {
        "format": "edgelist",
        "delimiter": "|",
        "header": True,
        "source": "a",
        "target": 3,
        "weight": "w",
        "unweighted": False,
    }
    reading.update(duplicates="max", self_loops="drop", comments="!", encoding="utf-8")
    reading.update(memory=1 << 24, temp_dir=tmp_path, threads=1)
    assert gigaleiden.convert(tmp_path / "odd.txt", tmp_path / "odd.csr", **reading) is None
    for graph in (gigaleiden.Graph([tmp_path / "odd.txt"], **reading), gigaleiden.Graph(str(tmp_path / "odd.csr"))):
        graph = pickle.loads(pickle.dumps(graph))
        assert (len(graph), graph.edges, graph.nodes.tolist()) == (3, 2, ["x", "y", "z"])
    gigaleiden.convert(MATRIX, output=tmp_path / "matrix.csr")
    assert gigaleiden.leiden(tmp_path / "matrix.csr", checkpoint=tmp_path / "state").to_sets() == SETS


def test_options():
    graph = gigaleiden.Graph(MATRIX)
    for found in (
        gigaleiden.louvain(graph, iterations="stable"),
        gigaleiden.locale(graph, cardinality=4, iterations=3),
        gigaleiden.leiden(graph, objective="modularity", resolution=0.9, theta=0.05, seed=3, threads=2, levels=True),
        gigaleiden.leiden(graph, objective="cpm", resolution=0.5, node_weights=[1] * 6),
        gigaleiden.leiden(graph, trials=4, max_size=3, min_size=2),
        gigaleiden.leiden(graph, initial=gigaleiden.leiden(graph), fixed={0: "a", 5: "b"}),
        gigaleiden.leiden(graph, communities=2),
    ):
        assert found.labels.tolist() == HALVES
    assert gigaleiden.leiden(graph, initial={0: 7, 5: 4}, keep_ids=True).labels.tolist() == [7, 7, 7, 4, 4, 4]
    assert gigaleiden.leiden(graph, split_above=3).parents.tolist() == [-1, -1]


def test_errors(tmp_path):
    pytest.raises(ValueError, gigaleiden.leiden, MATRIX, resolution=-1)
    pytest.raises(TypeError, gigaleiden.leiden, MATRIX, no_such_option=1)
    pytest.raises(OSError, gigaleiden.leiden, tmp_path / "missing.txt")


def test_other_functions():
    step = gigaleiden.sweep(MATRIX, resolutions=[0.9, 1], seeds=2, algorithm="leiden", seed=1)[1]
    assert isinstance(step, gigaleiden.SweepStep)
    assert (step.resolution, step.partition.to_sets(), step.agreement, step.plateau) == (1, SETS, 1, 1)

    embedding = gigaleiden.embed(MATRIX, rounds=30, cardinality=3, seed=1)
    assert isinstance(embedding, gigaleiden.Embedding) and embedding.rounds == 30 and embedding.quality > 0.3
    assert len(embedding.nodes) == 6 and len(embedding.communities) == len(embedding.rows)
    assert np.bincount(embedding.rows, embedding.weights**2) == pytest.approx(np.ones(6), abs=1e-5)

    check = gigaleiden.check(MATRIX, labels=HALVES, objective="cpm", resolution=0.5, node_weights=[1] * 6)
    assert isinstance(check, gigaleiden.Check) and (check.modularity, check.quality) == (MODULARITY, 3)
    assert (check.communities, check.disconnected, check.mergeable_pairs, check.movable_nodes) == (2, 0, 0, 0)
    assert (check.badly_connected, check.quality_bound) == (None, None)
    assert gigaleiden.check(MATRIX, [0] * 6, deep=True).badly_connected == 1

    agreement = gigaleiden.compare(a=HALVES, b=list("aaabbb"))
    assert isinstance(agreement, gigaleiden.Agreement)
    assert (agreement.nmi, agreement.ari, agreement.vi) == pytest.approx((1, 1, 0))


def test_graspologic():
    edges = [(str(source), str(target), 1.0) for source, target in EDGES]
    keywords = {
        "starting_communities": None,
        "resolution": 1.0,
        "randomness": 0.001,
        "iterations": 1,
        "use_modularity": True,
    }
    keywords.update(max_cluster_size=1000, seed=1, max_local_moving_iterations=None)
    entries = gigaleiden.hierarchical_leiden(edges=edges, **keywords)
    assert entries == gigaleiden.hierarchical_leiden(edges, *keywords.values())
    assert all(isinstance(entry, gigaleiden.HierarchicalCluster) for entry in entries)
    assert {entry.node: entry.cluster for entry in entries} == dict(zip("012345", HALVES, strict=True))
    assert {(entry.level, entry.parent_cluster, entry.is_final_cluster) for entry in entries} == {(0, None, True)}


def test_scanpy():
    adata = anndata.AnnData(np.zeros((6, 1)), obsp={"connectivities": MATRIX}, uns={"neighbors": {}})
    assert gigaleiden.scanpy.leiden(adata, 1, neighbors_key="neighbors") is None
    assert adata.obs["leiden"].tolist() == list("000111") and adata.uns["leiden"]["params"]["resolution"] == 1
    keywords = {
        "random_state": 1,
        "key_added": "k",
        "directed": False,
        "use_weights": True,
        "n_iterations": 2,
        "flavor": "igraph",
    }
    copy = gigaleiden.scanpy.leiden(adata, adjacency=MATRIX, partition_type=None, copy=True, beta=0.1, **keywords)
    assert copy.obs["k"].dtype == "category" and "k" not in adata.obs
    gigaleiden.scanpy.leiden(adata, resolution=1, obsp="connectivities", restrict_to=("leiden", ["0"]))
    assert adata.obs["leiden_R"].tolist() == ["0,0"] * 3 + ["1"] * 3


def test_networkx():
    graph, keywords = nx.Graph(EDGES), {"resolution": 0.5, "seed": 1, "backend": "gigaleiden"}
    assert nx.community.leiden_communities(graph, **keywords) == SETS
    assert nx.community.louvain_communities(graph, **keywords) == SETS
    assert list(nx.community.leiden_partitions(graph, **keywords))[-1] == SETS
    assert list(nx.community.louvain_partitions(graph, **keywords))[-1] == SETS
