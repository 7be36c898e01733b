import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading

import gigaleiden
import pytest


def labels_of(graph):
    return gigaleiden.leiden(graph, seed=3, threads=2).labels.tolist()


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_children_work_after_the_parent_has(planted, method):
    path, matrix, expected = planted
    assert labels_of(path) == expected
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(labels_of, [gigaleiden.Graph(path), gigaleiden.Graph(matrix)]).get(120) == [expected] * 2


def test_a_mapped_graph_pickles_as_its_path_and_dask_shares_a_sweep(planted, dask_client):
    graph = gigaleiden.Graph(planted[0])
    assert len(pickle.dumps(graph)) < 500
    shares = [[0.5, 1.0], [2.0, 4.0]]
    parts = dask_client.gather([dask_client.submit(gigaleiden.sweep, graph, share) for share in shares])
    together = gigaleiden.sweep(graph, shares[0] + shares[1])
    assert [step.partition.to_dict() for step in parts[0] + parts[1]] == [step.partition.to_dict() for step in together]


@pytest.fixture
def ctrl_c():
    # A shell's background job starts with SIGINT ignored, and Python then installs no handler.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    signal.signal(signal.SIGINT, earlier)


def test_other_threads_run_meanwhile_and_ctrl_c_interrupts(planted, ctrl_c):
    # The run would last for days, and the timer can fire only if the GIL is free.
    graph = gigaleiden.Graph(planted[0])
    ctrl_c.start()
    with pytest.raises(KeyboardInterrupt):
        gigaleiden.leiden(graph, iterations=10**9)
    assert labels_of(graph) == planted[2]


def test_ctrl_c_interrupts_a_small_graph_too(ctrl_c):
    graph = gigaleiden.Graph([(node, (node + 1) % 30) for node in range(30)])
    ctrl_c.start()
    with pytest.raises(KeyboardInterrupt):
        gigaleiden.leiden(graph, iterations=10**12)


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_a_small_graph_leaves_no_threads_behind_for_a_fork_to_lose():
    code = """if True:
        import gigaleiden, os
        graph = gigaleiden.Graph([(node, (node + 1) % 30) for node in range(30)])
        before = set(os.listdir("/proc/self/task"))
        gigaleiden.leiden(graph)
        gigaleiden.locale(graph, objective="cpm", resolution=0.1)
        gigaleiden.louvain(graph, resolution=2, max_size=4)
        assert set(os.listdir("/proc/self/task")) <= before
    """
    subprocess.run([sys.executable, "-c", code], check=True)
