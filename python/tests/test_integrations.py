import inspect
import os
import subprocess
import sys
from collections import Counter

import gigaleiden
import graspologic_native
import networkx as nx
from gigaleiden import _networkx


def test_hierarchical_leiden_has_the_contract_of_graspologic():
    calls = gigaleiden.hierarchical_leiden, graspologic_native.hierarchical_leiden
    ours, theirs = ([(p.name, p.default) for p in inspect.signature(call).parameters.values()] for call in calls)
    assert ours == theirs
    assert gigaleiden.hierarchical_leiden([]) == []

    def tree(entries):
        members = {e.cluster: frozenset(x.node for x in entries if x.cluster == e.cluster) for e in entries}
        return Counter(
            (e.node, members[e.cluster], e.level, members.get(e.parent_cluster), e.is_final_cluster) for e in entries
        )

    triangles = [(str(k + a), str(k + b), 1.0) for k in (0, 3, 6, 9) for a, b in ((0, 1), (1, 2), (0, 2))]
    edges = [*triangles, ("2", "3", 1.0), ("8", "9", 1.0), ("5", "6", 0.1), ("6", "5", 50.0)]
    for size in (2, 6, 7):
        assert (
            len({frozenset(tree(call(edges, resolution=0.3, max_cluster_size=size, seed=1)).items()) for call in calls})
            == 1
        )


def test_hierarchical_leiden_has_the_objective_of_graspologic_at_every_level():
    def clusters(call, edges, **options):
        members = {}
        for entry in call(edges, seed=1, iterations=5, **options):
            members.setdefault((entry.level, entry.cluster), set()).add(entry.node)
        return Counter((level, frozenset(nodes)) for (level, _), nodes in members.items())

    cliques = [(str(a), str(b), 1.0) for a, b in nx.ring_of_cliques(4, 4).edges]
    pairs = [(a, b, 2.0 if {a, b} in ({"1", "4"}, {"9", "12"}) else w) for a, b, w in cliques]
    loops = [(str(node), str(node), 5.0) for node in range(16)]
    for edges, options in [
        (pairs + loops, {}),
        (pairs + loops, {"max_cluster_size": 5}),
        (pairs + loops, {"max_cluster_size": 4, "resolution": 1.5}),
        (pairs, {"use_modularity": False, "resolution": 0.09, "max_cluster_size": 5}),
        (cliques + loops, {"use_modularity": False, "resolution": 0.5, "max_cluster_size": 3}),
    ]:
        calls = gigaleiden.hierarchical_leiden, graspologic_native.hierarchical_leiden
        ours, theirs = (clusters(call, edges, **options) for call in calls)
        assert ours == theirs, options


def test_the_leiden_tests_of_networkx_pass_through_the_backend(tmp_path):
    command = [sys.executable, "-m", "pytest", "-q"]
    if _networkx.default_metric() == "cpm":
        # From 3.7 on, these pin the partitions, or the number of levels, that NetworkX's own code finds for a seed.
        pinned = "expected_stable or partitions_yields_copy or comms_change_after_aggregation or cpm_node_weights_on_G"
        command += ["-k", f"not ({pinned})"]
    command += ["--pyargs", "networkx.algorithms.community.tests.test_leiden"]
    environment = {**os.environ, "NETWORKX_BACKEND_PRIORITY": "gigaleiden"}
    result = subprocess.run(command, check=False, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 0 and "skipped" not in result.stdout, result.stdout


def test_the_backend_takes_the_calls_of_both_networkx_versions():
    barbell = nx.barbell_graph(5, 0)
    halves = [set(range(5)), set(range(5, 10))]
    assert nx.community.louvain_communities(barbell, backend="gigaleiden") == halves
    graph = _networkx.convert_from_nx(barbell)
    assert _networkx.leiden_communities(graph, "weight", 0.5, None, 1) == halves
    assert _networkx.leiden_communities(graph, metric="cpm", resolution=0.01, theta=0.1) == [set(range(10))]
    assert nx.community.louvain_communities(nx.DiGraph(barbell), backend="gigaleiden") == halves
