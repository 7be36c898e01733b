import re
from pathlib import Path

import gigaleiden
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from conftest import prepare_spark
from sklearn import metrics

EDGES = [tuple(pair) for pair in ["ab", "bc", "ca", "cd", "de", "ef", "fd"]]


def test_the_options_steer():
    def labels(**options):
        return "".join(map(str, gigaleiden.leiden(EDGES, **options).labels))

    assert labels(initial={"a": 7, "f": 4, "gone": 1}, keep_ids=True) == "777444"
    assert labels(fixed={"a": "x", "f": "x"}, iterations="stable")[::5] == "00"
    assert labels(max_size=2) == "001122"
    assert labels(min_size=4) == labels(communities=1) == "000000"
    assert labels(objective="cpm", resolution=0.4, node_weights=[9, 1, 1, 1, 1, 1]) == "211000"
    assert gigaleiden.leiden(EDGES, resolution=0.01, objective="cpm", split_above=3).parents.tolist() == [2, 2, -1]
    for call in (gigaleiden.louvain, gigaleiden.locale):
        assert call(EDGES, trials=3).to_sets() == [set("abc"), set("def")]


def test_check_sweep_embed_and_convert(tmp_path):
    graph = gigaleiden.Graph(nx.karate_club_graph(), unweighted=True)
    found = gigaleiden.leiden(graph, trials=8)
    check = gigaleiden.check(graph, found, deep=True)
    assert (check.disconnected, check.badly_connected, check.modularity) == (0, 0, pytest.approx(0.419790, abs=1e-6))
    steps = gigaleiden.sweep(graph, [0.1, 0.95, 1.0, 5.0])
    assert [step.partition.communities for step in steps][:3] == [1, 4, 4] and steps[0].plateau is None

    embedding = gigaleiden.embed(graph)
    vectors = sp.csr_array((embedding.weights, (embedding.rows, embedding.communities))).toarray()
    adjacency = nx.to_numpy_array(nx.karate_club_graph(), weight=None)
    surplus = adjacency - np.outer(*[adjacency.sum(0)] * 2) / 156
    assert (surplus * (vectors @ vectors.T)).sum() / 156 == pytest.approx(embedding.quality, abs=1e-6)
    assert embedding.quality == pytest.approx(0.43877, abs=1e-4)

    gigaleiden.convert(graph, tmp_path / "g.mtx")
    gigaleiden.convert(tmp_path / "g.mtx", tmp_path / "g.csr")
    assert np.array_equal(gigaleiden.leiden(tmp_path / "g.csr", trials=8).labels, found.labels)


@pytest.mark.parametrize("seed", range(10))
def test_compare_agrees_with_scikit_learn(seed):
    random = np.random.default_rng(seed)
    a = random.integers(0, 1 + seed**2, 500)
    b = np.where(random.random(500) < 0.5, a, random.integers(-3, 9, 500))
    information = metrics.mutual_info_score
    found = gigaleiden.compare(dict(enumerate(a)), dict(reversed(list(enumerate(b)))))
    assert found.nmi == pytest.approx(metrics.normalized_mutual_info_score(a, b), abs=1e-12)
    assert found.ari == pytest.approx(metrics.adjusted_rand_score(a, b), abs=1e-12)
    assert found.vi == pytest.approx(information(a, a) + information(b, b) - 2 * information(a, b), abs=1e-12)


EXAMPLES = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/python.md").read_text(), re.DOTALL)


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_the_examples_in_the_docs_run_and_their_assertions_hold(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "assert " in example
    if "pyspark" in example:
        prepare_spark(monkeypatch)
    exec(example, {"__name__": "__main__"})  # noqa: S102
