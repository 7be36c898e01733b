"""Spark and Dask data frames, on clusters of two worker processes."""

import datetime
import os
import shutil
import time
from functools import partial

import dask
import dask.dataframe as dd
import gigaleiden
import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import prepare_spark, program
from gigaleiden import _native
from pyspark.sql import SparkSession

U, V = [0, 0, 1, 2, 3, 3, 4], [1, 2, 2, 3, 4, 5, 5]


class Spark:
    module, inner = gigaleiden.spark, gigaleiden.spark._Spark

    def __init__(self, session, folder):
        self.session, self.folder = session, folder

    def frame(self, columns):
        pq.write_table(pa.table(columns), path := self.folder / f"{len(os.listdir(self.folder))}.parquet")
        return self.session.read.parquet(str(path)).repartition(3)

    def table(self, frame):
        return {name: [row[name] for row in rows] for rows in [frame.collect()] for name in frame.columns}

    def type(self, frame, column):
        return frame.schema[column].dataType


class Dask:
    module, inner = gigaleiden.dask, gigaleiden.dask._Dask

    def frame(self, columns):
        return dd.from_pandas(pa.table(columns).to_pandas(), npartitions=3)

    def table(self, frame):
        computed = frame.compute()
        assert computed.dtypes.equals(frame.dtypes)
        return computed.to_dict("list")

    def type(self, frame, column):
        return "text" if pd.api.types.is_string_dtype(frame[column].dtype) else frame[column].dtype


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        prepare_spark(patch)
        settings = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1", "spark.sql.shuffle.partitions": "2"}
        with SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate() as session:
            yield Spark(session, tmp_path_factory.mktemp("frames"))


@pytest.fixture(params=["spark", "dask"])
def engine(request):
    if request.param == "spark":
        return request.getfixturevalue("spark")
    request.getfixturevalue("dask_client")
    return Dask()


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    """The columns of a graph on which every seed finds something else, and its file."""
    ends = np.unique(np.sort(np.random.default_rng(1).integers(1500, size=(6000, 2))), axis=0) * 3
    columns = {"src": ends[:, 0], "dst": ends[:, 1], "weight": 1.5 + ends[:, 0] % 2}
    pq.write_table(pa.table(columns), path := tmp_path_factory.mktemp("edges") / "edges.parquet")
    return columns, path


@pytest.mark.parametrize(
    ("options", "flags"),
    [({"seed": 3}, "--seed 3"), ({"trials": 4, "levels": True, "directed": True}, "--trials 4 --levels --directed")],
)
def test_the_result_is_the_program_s_table(engine, edges, options, flags, tmp_path):
    found = engine.module.leiden(engine.frame(edges[0]), workdir=tmp_path / "work dir %41 [1]", **options)
    program("cluster", edges[1], *flags.split(), "-o", tmp_path / "expected.parquet")
    assert engine.table(found) == pq.read_table(tmp_path / "expected.parquet").to_pydict()
    assert [path.name for path in (tmp_path / "work dir %41 [1]").glob("*/*")] == ["communities-0.parquet"]


def test_a_sweep_is_that_of_one_process(engine, edges, tmp_path):
    steps = engine.module.sweep(engine.frame(edges[0]), [0.5, 2], seeds=2, workdir=f"file://{tmp_path}")
    for step, expected in zip(steps, gigaleiden.sweep(edges[1], [0.5, 2], seeds=2), strict=True):
        assert engine.table(step.partition) == expected.partition.to_arrow().to_pydict()
        for name in ("resolution", "agreement", "plateau", "recommendation"):
            assert getattr(step, name) == getattr(expected, name)
        for name in ("communities", "quality", "modularity"):
            assert getattr(step, name) == getattr(expected.partition, name)


def test_the_work_is_done_by_both_workers_and_not_by_the_caller(engine, edges, tmp_path, monkeypatch):
    inner = engine.inner(engine.frame(edges[0]))

    def meet(number):
        (tmp_path / str(os.getpid())).touch()
        for _ in range(600):
            time.sleep(0 if len(os.listdir(tmp_path)) > 1 else 0.1)
        return os.getpid()

    workers = set(inner.map(meet, 2))
    assert len(workers) == 2 and os.getpid() not in workers
    for name in ("convert", "cluster", "make_run", "Graph"):
        monkeypatch.setattr(_native, name, None)
    assert len(engine.table(engine.module.leiden(inner.edges, workdir=tmp_path, trials=2))["node"]) > 1400


@pytest.mark.parametrize(
    ("kind", "ids"),
    [
        (pa.int32(), [-3, 0, 1, 10, 20, 30]),
        (pa.int64(), [-(2**63), -5, 0, 2**31, 2**53 + 1, 2**63 - 1]),
        (pa.uint64(), [0, 1, 2, 2**63, 2**64 - 2, 2**64 - 1]),
        (pa.float64(), [1.0, 2.0, 3.0, 10.0, 20.0, 3e15]),
        (pa.string(), ["1", "2", "3", "10", "20", "30"]),
        (pa.string(), ["007", "7", "=a", "b", "c,d", "é"]),
    ],
)
def test_ids_keep_their_type(engine, kind, ids, tmp_path):
    frame = engine.frame({name: pa.array([ids[node] for node in end], kind) for name, end in [("a.b", U), ("c", V)]})
    found = engine.module.leiden(frame, workdir=tmp_path, source="a.b", target="c")
    assert engine.table(found) == {"node": ids, "community": [0, 0, 0, 1, 1, 1]}
    assert engine.type(found, "node") == engine.type(frame, "c")


def test_values_by_node_may_be_frames(engine, tmp_path):
    fixed = engine.frame({"node": [2, 3, 5], "community": [40, 40, 7]})
    found = engine.module.leiden(engine.frame({"src": U, "dst": V}), workdir=tmp_path, fixed=fixed, keep_ids=True)
    expected = gigaleiden.leiden((U, V), fixed={2: 40, 3: 40, 5: 7}, keep_ids=True)
    assert engine.table(found)["community"] == expected.labels.tolist()


def test_faults_are_plain_errors_and_leave_nothing_behind(engine, tmp_path):
    def fails(kind, words, columns=(), **options):
        with pytest.raises(kind, match=words):
            engine.module.leiden(
                engine.frame({"src": U, "dst": V, **dict(columns)}), **{"workdir": tmp_path, **options}
            )
        assert not os.listdir(tmp_path)

    fails(ValueError, "signed=True", {"weight": [1] * 6 + [-1]})
    fails(ValueError, '"dst" is null', {"dst": [*"abcdef", None]})
    fails(ValueError, "cast the columns", {"src": [f"{node}.0" for node in U], "dst": [f"{node}.0" for node in V]})
    fails(ValueError, "cast", {"dst": [datetime.datetime(2020, 1, 1 + node) for node in V]})
    fails(MemoryError, "max.memory", max_memory=1 << 20)
    fails(ValueError, "all workers have mounted", workdir="s3://bucket/work")
    fails(ValueError, "trials", trials=0)
    fails(TypeError, "unknown option", resolutions=2)
    with pytest.raises(TypeError, match="pass it to gigaleiden.leiden"):
        engine.module.leiden(pd.DataFrame({"src": U, "dst": V}), workdir=tmp_path)


@pytest.mark.parametrize(
    ("hidden", "words"), [("part", "7 edges were written .* a worker sees"), ("all", "cannot see")]
)
def test_a_workdir_that_is_not_shared_is_noticed(engine, hidden, words, tmp_path, monkeypatch):
    write = engine.inner.write

    def write_elsewhere(self, frame, folder, as_one):
        rows = write(self, frame, folder, as_one)
        os.remove(max(tmp_path.rglob("*.parquet"), key=lambda part: pq.read_metadata(part).num_rows))
        if hidden == "all":
            shutil.rmtree(folder)
        return rows

    monkeypatch.setattr(engine.inner, "write", write_elsewhere)
    with pytest.raises(OSError, match=words):
        engine.module.leiden(engine.frame({"src": U, "dst": V}), workdir=tmp_path)


def test_a_frame_without_rows(engine, tmp_path):
    frame = engine.frame({"src": U, "dst": V})
    with pytest.warns(UserWarning, match="no nodes"):
        found = engine.module.leiden(frame[frame["src"] < 0], workdir=tmp_path)
    assert engine.table(found) == {"node": [], "community": []}


def test_dask_s_index_and_its_local_scheduler(tmp_path):
    frame = dd.from_pandas(pd.DataFrame({"src": U, "dst": V}).set_index("src"), npartitions=2)
    with dask.config.set(scheduler="threads"):
        assert gigaleiden.dask.leiden(frame, workdir=tmp_path).compute()["community"].tolist() == [0, 0, 0, 1, 1, 1]


def test_a_killed_worker_changes_nothing(engine, edges, tmp_path, monkeypatch):
    spread, mark = engine.inner.map, tmp_path / "killed"

    def die_once(task, number):
        if number == 3 and not mark.exists():
            mark.touch()
            # Under Spark, the executor started the daemon that started this process.
            for parent in psutil.Process().parents()[:2]:
                if any(word.endswith("CoarseGrainedExecutorBackend") for word in parent.cmdline()):
                    parent.kill()
            psutil.Process().kill()
        return task(number)

    monkeypatch.setattr(engine.inner, "map", lambda self, task, count: spread(self, partial(die_once, task), count))
    steps = engine.module.sweep(engine.frame(edges[0]), [0.5, 2], workdir=tmp_path)
    expected = gigaleiden.sweep(edges[1], [0.5, 2])
    assert mark.exists() and [step.agreement for step in steps] == [step.agreement for step in expected]
    assert engine.table(steps[1].partition) == expected[1].partition.to_arrow().to_pydict()


@pytest.mark.parametrize(
    ("settings", "threads", "mebibytes"),
    [
        ({"master": "local[4]", "task.cpus": "2"}, 2, None),
        ({"master": "local-cluster[2,1,1024]"}, None, 1024),
        ({"master": "spark://m", "executor.memory": "8G", "executor.cores": "4"}, 4, 8192),
        ({"master": "yarn"}, 1, 384),
        ({"master": "yarn", "executor.memoryOverhead": "6000", "executor.cores": "3"}, 3, 6000),
        ({"master": "k8s://m", "executor.memory": "10gb"}, 1, 4096),
        ({"master": "yarn", "executor.pyspark.memory": "4g", "executor.cores": "2"}, 2, 2048),
    ],
)
def test_a_run_s_share_of_a_spark_executor(settings, threads, mebibytes):
    share = gigaleiden.spark._share(lambda name: settings.get(name.removeprefix("spark.")), is_alone=False)
    assert (share["threads"], share.get("max_memory")) == (threads, mebibytes and mebibytes << 20)
