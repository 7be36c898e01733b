"""A search that is spread over workers gives the result of one process."""

import dataclasses
import multiprocessing
import os
import shutil
import signal
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import gigaleiden
import numpy as np
import pytest
from conftest import program
from gigaleiden import _native

RESOLUTIONS = [0.3, 1, 1.1, 5]


def whole(result):
    """All fields, with arrays as their bytes."""
    if dataclasses.is_dataclass(result):
        return [whole(getattr(result, field.name)) for field in dataclasses.fields(result)]
    if isinstance(result, list):
        return [whole(item) for item in result]
    return (result.dtype, result.tolist()) if isinstance(result, np.ndarray) else repr(result)


@pytest.fixture(scope="module")
def blurred(tmp_path_factory):
    """A graph on which every seed finds something else."""
    path = tmp_path_factory.mktemp("blurred") / "g.csr"
    np.savetxt(path.with_suffix(".txt"), np.random.default_rng(1).integers(1500, size=(6000, 2)) * 3, "%d")
    gigaleiden.convert(path.with_suffix(".txt"), path)
    return path


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(params=["dask", "processes", "threads"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("dask_client")
    else:
        with processes() if request.param == "processes" else ThreadPoolExecutor(2) as pool:
            yield pool


def test_trials_and_sweeps_equal_those_of_one_process(blurred, executor):
    found = gigaleiden.leiden(blurred, trials=5, seed=7, executor=executor)
    rows = program("cluster", blurred, "--trials", 5, "--seed", 7).splitlines()[1:]
    assert found.labels.tolist() == [int(row.split()[1]) for row in rows]
    assert whole(found) == whole(gigaleiden.leiden(blurred, trials=5, seed=7))
    assert whole(gigaleiden.locale(blurred, trials=2, executor=executor)) == whole(gigaleiden.locale(blurred, trials=2))
    steps = gigaleiden.sweep(blurred, RESOLUTIONS, seed=7, executor=executor)
    assert whole(steps) == whole(gigaleiden.sweep(blurred, RESOLUTIONS, seed=7))
    assert steps[1].agreement < 0.9


@pytest.mark.parametrize(
    "options",
    [
        {"levels": True, "iterations": "stable"},
        {"fixed": {0: 4, 3: 4, 6: 2}, "min_size": 30},
        {"initial": {node: node % 7 for node in range(0, 900, 3)}, "max_size": 40},
        {"objective": "cpm", "node_weights": {node: 1 + node % 2 for node in range(0, 4500, 3)}},
        {"self_loops": "drop", "max_memory": 1 << 34, "threads": 2},
        {"seed": 2**64 - 2},
    ],
)
def test_the_options_reach_the_workers(blurred, dask_client, options):
    known = set(gigaleiden.Graph(blurred).nodes.tolist())
    options = {
        name: {node: value[node] for node in known & value.keys()} if isinstance(value, dict) else value
        for name, value in options.items()
    }
    calls = [
        lambda **more: gigaleiden.leiden(blurred, trials=3, resolution=0.05, **options, **more),
        lambda **more: gigaleiden.sweep(blurred, [0.05, 2], seeds=2, trials=2, algorithm="louvain", **options, **more),
    ]
    for call in calls:
        assert whole(call(executor=dask_client)) == whole(call())


@pytest.mark.parametrize("reading", [{"directed": True}, {"signed": True, "weight": 3}, {"layer": 3}])
@pytest.mark.filterwarnings("ignore")
def test_other_kinds_of_graph(reading, tmp_path):
    random = np.random.default_rng(2)
    third = random.choice([1, 2, -1] if "signed" in reading else [1, 2], 2000)
    np.savetxt(tmp_path / "e.txt", np.c_[random.integers(400, size=(2000, 2)), third], "%d")
    gigaleiden.convert(tmp_path / "e.txt", tmp_path / "g.csr", **reading)
    graph = gigaleiden.Graph(tmp_path / "g.csr", **({"layer_weights": {"2": 5}} if "layer" in reading else {}))
    with ThreadPoolExecutor(2) as pool:
        assert whole(gigaleiden.leiden(graph, trials=3, executor=pool)) == whole(gigaleiden.leiden(graph, trials=3))
        assert whole(gigaleiden.sweep(graph, [1, 2], executor=pool)) == whole(gigaleiden.sweep(graph, [1, 2]))


class Killing(Executor):
    """Kills the first worker that takes up the sixth run, and leaves a `mark`."""

    def __init__(self, inner, mark):
        self.inner, self.mark = inner, mark

    def submit(self, job, number):
        return self.inner.submit(die_once, self.mark, job, number)


def die_once(mark, job, number):
    if number == 5 and not mark.exists():
        mark.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return job(number)


def test_a_killed_dask_worker_changes_nothing(blurred, dask_client, tmp_path):
    steps = gigaleiden.sweep(blurred, RESOLUTIONS, executor=Killing(dask_client.get_executor(), tmp_path / "killed"))
    assert (tmp_path / "killed").exists() and whole(steps) == whole(gigaleiden.sweep(blurred, RESOLUTIONS))
    dask_client.wait_for_workers(2)


def test_a_killed_process_of_a_pool_changes_nothing(blurred, tmp_path):
    with processes() as pool, pytest.warns(UserWarning, match="the executor broke.* of 12 runs"):
        steps = gigaleiden.sweep(blurred, RESOLUTIONS, executor=Killing(pool, tmp_path / "killed"))
    assert whole(steps) == whole(gigaleiden.sweep(blurred, RESOLUTIONS))


def test_a_worker_without_the_file_or_with_another_says_so(blurred, executor, tmp_path):
    graph = gigaleiden.Graph(path := shutil.copy(blurred, tmp_path / "g.csr"))
    os.remove(path)
    with pytest.raises(FileNotFoundError, match=f"the worker on .* cannot see {path}; put it on storage"):
        gigaleiden.sweep(graph, [1], executor=executor)
    # The same counts, and other ids.
    np.savetxt(tmp_path / "e.txt", np.loadtxt(blurred.with_suffix(".txt")) * 2, "%d")
    gigaleiden.convert(tmp_path / "e.txt", path)
    assert path.stat().st_size == blurred.stat().st_size
    with pytest.raises(ValueError, match=f"the worker on .* sees another file at {path}"):
        gigaleiden.leiden(graph, trials=2, executor=executor)
    os.remove(path)
    path.write_bytes(blurred.read_bytes()[:5000])
    with pytest.raises(ValueError, match="sees another file .*truncated"):
        gigaleiden.sweep(graph, [1], executor=executor)


def test_a_worker_with_another_build_says_so(blurred, monkeypatch):
    monkeypatch.setattr(_native, "BUILD", "0.0.1+0")
    with processes() as pool, pytest.raises(RuntimeError, match="the caller has 0.0.1.*the same wheel"):
        gigaleiden.sweep(blurred, [1], executor=pool)


def test_what_cannot_be_spread(blurred):
    with ThreadPoolExecutor(1) as pool:
        for graph in (blurred.with_suffix(".txt"), [(0, 1), (1, 2)], [blurred, blurred]):
            with pytest.raises(ValueError, match="workers map one .csr file"):
                gigaleiden.leiden(graph, trials=2, executor=pool)
        with pytest.raises(ValueError, match="leave out executor"):
            gigaleiden.leiden(blurred, trials=2, communities=5, executor=pool)
        with pytest.raises(ValueError, match="number of seeds"):
            gigaleiden.sweep(blurred, [1], seeds=0, executor=pool)
        with pytest.warns(UserWarning, match="one run cannot be spread"):
            assert whole(gigaleiden.leiden(blurred, executor=pool)) == whole(gigaleiden.leiden(blurred))
    with pytest.raises(TypeError, match="pass a Dask client"):
        gigaleiden.sweep(blurred, [1], executor="dask")
