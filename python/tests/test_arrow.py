"""Arrow streams are read as their Parquet files are, and results go back as tables."""

import decimal
import pickle
import sqlite3
import subprocess
import sys
import uuid

import duckdb
import gigaleiden
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from conftest import program

U, V = [0, 0, 1, 2, 3, 3, 4], [1, 2, 2, 3, 4, 5, 5]
HALVES = [0, 0, 0, 1, 1, 1]


def reader(table, rows=2):
    return table.to_reader(max_chunksize=rows)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Rows for several tasks, with repeats whose sums depend on their order: the table, its file, and the labels."""
    random, path = np.random.default_rng(1), tmp_path_factory.mktemp("large") / "edges.parquet"
    source = random.integers(3000, size=200_000)
    target = (source // 30 * 30 + random.integers(45, size=len(source))) % 3000
    table = pa.table({"when": source * 0, "src": source * 7, "dst": target * 7, "weight": random.random(len(source))})
    pq.write_table(table, path, row_group_size=50_000)
    program("cluster", path, "--seed", 3, "-o", path.with_name("labels.parquet"))
    return table, path, pq.read_table(path.with_name("labels.parquet")).to_pydict()


SOURCES = {
    "table": lambda table, path: table,
    "batch": lambda table, path: table.combine_chunks().to_batches()[0],
    "slices": lambda table, path: pa.concat_tables([table[:3], table[3:3], table[3:70_001], table[70_001:]]),
    "reader": lambda table, path: reader(table, 999),
    "batches": lambda table, path: pq.ParquetFile(path).iter_batches(777),
    "dataset": lambda table, path: ds.dataset(path),
    "scanner": lambda table, path: ds.dataset(path).scanner(),
    "polars": lambda table, path: pl.from_arrow(table),
    "lazy": lambda table, path: pl.scan_parquet(path),
    "duckdb": lambda table, path: duckdb.read_parquet(str(path)),
}


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_every_source_gives_the_program_s_table(large, source, tmp_path):
    table, path, expected = large
    graph = gigaleiden.Graph(source(table, path))
    assert gigaleiden.leiden(graph, seed=3).to_arrow().to_pydict() == expected
    gigaleiden.convert(graph, tmp_path / "stream.csr")
    gigaleiden.convert(path, tmp_path / "file.csr")
    assert (tmp_path / "stream.csr").read_bytes() == (tmp_path / "file.csr").read_bytes()


@pytest.mark.parametrize(
    ("kind", "ids", "dtype"),
    [
        (pa.int8(), [-3, -2, -1, 0, 1, 2], np.int8),
        (pa.int32(), [1, 2, 3, 10, 20, 30], np.int32),
        (pa.uint16(), [1, 2, 3, 10, 20, 65535], np.uint16),
        (pa.int64(), [-(2**63), -5, 0, 2**31, 2**40, 2**63 - 1], np.int64),
        (pa.uint64(), [0, 1, 2, 2**63, 2**64 - 2, 2**64 - 1], np.uint64),
        (pa.string(), ["1", "2", "3", "10", "20", "30"], object),
        (pa.large_string(), ["007", "7", "=a", "b", "c,d", "é"], object),
        (pa.string_view(), [f"a rather long name {at}" for at in range(6)], object),
        (pa.dictionary(pa.int8(), pa.string()), list("abcdef"), object),
    ],
)
def test_ids_keep_their_type(kind, ids, dtype):
    table = pa.table({name: pa.array([ids[node] for node in end], kind) for name, end in [("src", U), ("dst", V)]})
    for source in (table, reader(table), pl.from_arrow(table)):
        found = gigaleiden.leiden(source)
        assert (found.nodes.tolist(), found.nodes.dtype, found.labels.tolist()) == (ids, dtype, HALVES)
    assert found.to_arrow().to_pydict() == {"node": ids, "community": HALVES}
    assert found.to_arrow()["node"].type == (pa.large_string() if dtype is object else kind)
    assert gigaleiden.extract(table, found, 1).nodes.tolist() == ids[3:]
    assert gigaleiden.Tracker(table).partition().to_dict() == found.to_dict()
    assert gigaleiden.leiden(reader(table), fixed=dict.fromkeys(ids[2:4], 0)).to_dict()[ids[2]] == 0


@pytest.mark.parametrize(
    "column",
    [
        lambda end: pa.array(np.float32(end)),
        lambda end: pa.array(np.float16(end)),
        lambda end: pa.array([decimal.Decimal(10**30 + node) for node in end], pa.decimal128(38, 2)),
        lambda end: pa.array([uuid.UUID(int=node << 70).bytes for node in end], pa.uuid()),
        lambda end: pa.array([b"n\xe9%d" % node for node in end]),
        lambda end: pa.array([f"{node}.0" for node in end]),
    ],
)
@pytest.mark.filterwarnings("ignore:some ids are not UTF-8")
def test_other_types_are_as_in_the_file(column, tmp_path):
    table = pa.table({"src": column(U), "dst": column(V), "tags": [["x"]] * 7, "note": [None] * 7})
    pq.write_table(table, tmp_path / "t.parquet")
    found = gigaleiden.leiden(reader(table))
    assert found.to_dict() == gigaleiden.leiden(tmp_path / "t.parquet").to_dict() and found.labels.tolist() == HALVES


@pytest.mark.parametrize(
    "options",
    [
        {"directed": True},
        {"signed": True, "weight": "trust"},
        {"layer": "kind", "layer_weights": {"b": 3}},
        {"bipartite": True, "objective": "barber"},
        {"source": 2, "target": 1, "duplicates": "count", "self_loops": "drop"},
    ],
)
def test_the_options_of_reading(options, tmp_path):
    table = pa.table({"src": U, "dst": V, "kind": list("abababa"), "trust": [1, 2, 3, -4, 5, 6, 7]})
    pq.write_table(table, tmp_path / "t.parquet")
    found = [gigaleiden.leiden(source, **options) for source in (table, reader(table), tmp_path / "t.parquet")]
    assert len({(tuple(each.to_dict().items()), each.quality) for each in found}) == 1


def test_faults_name_the_row_or_the_column():
    def fails(words, **columns):
        with pytest.raises(ValueError, match=words):
            gigaleiden.Graph(reader(pa.table({"src": U, "dst": V, **columns})))

    fails('row 6: column "dst" is null; fill in', dst=[*V[:5], None, 5])
    fails('row 3: column "dst" is null', dst=pa.array(["a", "b", None, *"cdef"]).dictionary_encode())
    fails("row 7: .*signed=True", weight=[1] * 6 + [-1])
    fails('column "dst" has the type List.*one row for each edge', dst=[[node] for node in V])
    fails('column "dst" has the type Timestamp.*cast it', dst=pa.array(V, pa.timestamp("s")))
    with pytest.raises(ValueError, match="cannot be read as a table"):
        gigaleiden.Graph(pa.chunked_array([U]))
    with pytest.raises(TypeError, match="stream cannot be pickled"):
        pickle.dumps(gigaleiden.Graph(reader(pa.table({"src": U, "dst": V}))))
    with pytest.warns(UserWarning, match="no nodes"):
        assert len(gigaleiden.Graph(reader(pa.table({"src": U, "dst": V})[:0]))) == 0


def test_a_stream_that_breaks_off_gives_no_graph():
    def batches():
        yield pa.record_batch({"src": U, "dst": V})
        raise ConnectionError("the server went away")

    with pytest.raises(ValueError, match="the server went away"):
        gigaleiden.Graph(batches())


def test_batches_are_fetched_on_the_caller_s_thread_and_let_go():
    cursor, held = sqlite3.connect(":memory:"), []

    def batches():
        for _ in range(60):
            held.append(pa.total_allocated_bytes())
            (one,) = cursor.execute("select 1").fetchone()
            yield pa.record_batch({"src": pa.repeat(0, 50_000), "dst": pa.repeat(one, 50_000)})

    assert gigaleiden.Graph(batches(), threads=2).edges == 1
    assert max(held) - held[0] < 10 * 800_000


def test_tables_in_memory_may_hold_matrices_and_any_objects():
    matrix = pa.table({"a": [0, 1, 1], "b": [1, 0, 1], "c": [1, 1, 0]})
    assert gigaleiden.Graph(matrix).nodes.tolist() == ["a", "b", "c"]
    lines = pa.table({"src": [f"a\n{node}" for node in U], "dst": [f"a\n{node}" for node in V]})
    assert gigaleiden.leiden(lines).labels.tolist() == HALVES
    numbered = pa.table({"0": U, "1": V, "2": [9] * 7})
    assert len(pickle.loads(pickle.dumps(gigaleiden.Graph(numbered, source=1, target=2)))) == 6


def test_results_are_the_program_s_tables(planted, tmp_path):
    program("cluster", planted[0], "--levels", "-o", tmp_path / "t.parquet")
    found, expected = gigaleiden.leiden(planted[0], levels=True), pq.read_table(tmp_path / "t.parquet")
    assert found.to_arrow().equals(expected) and "level_1" in expected.column_names
    pd.testing.assert_frame_equal(found.to_pandas(), expected.to_pandas())
    assert pl.DataFrame(found).equals(pl.from_arrow(expected))
    assert duckdb.sql("select count(distinct community) from found").fetchall() == [(found.communities,)]

    tuples = gigaleiden.leiden([((0, u), (0, v)) for u, v in zip(U, V, strict=True)])
    assert tuples.to_arrow()["node"][0].as_py() == "(0, 0)" and tuples.to_pandas()["node"][0] == (0, 0)
    overlap = gigaleiden.embed(([node + 10 for node in U], [node + 10 for node in V]))
    assert overlap.to_arrow().to_pydict() == overlap.to_pandas().to_dict("list")
    assert set(overlap.to_pandas()["node"]) == set(range(10, 16))


@pytest.mark.parametrize(
    "code",
    [
        "import polars as pl; assert pl.DataFrame(gigaleiden.leiden(pl.DataFrame(EDGES).lazy())).height == 6",
        "import duckdb; assert len(gigaleiden.Graph(duckdb.sql('select range a, range + 1 b from range(9)'))) == 10",
    ],
)
def test_neither_pandas_nor_pyarrow_is_needed(code):
    edges = {"src": U, "dst": V}
    start = f"import sys; sys.modules.update(pandas=None, pyarrow=None); EDGES = {edges}; import gigaleiden"
    subprocess.run([sys.executable, "-c", f"{start}\n{code}"], check=True)
