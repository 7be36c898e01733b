import gigaleiden
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from conftest import program


def shuffled_rows(matrix):
    order = np.lexsort((-matrix.indices, matrix.tocoo().row))
    return sp.csr_array((matrix.data[order], matrix.indices[order], matrix.indptr), shape=matrix.shape)


def repeated_and_zero_entries(matrix):
    data = np.column_stack([matrix.data / 2, matrix.data / 2, np.zeros(matrix.nnz)]).ravel()
    indices = np.column_stack([matrix.indices, matrix.indices, np.zeros(matrix.nnz, np.int32)]).ravel()
    return sp.csr_array((data, indices, 3 * matrix.indptr), shape=matrix.shape)


def wide_indices(matrix):
    wide = matrix.copy()
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    return wide


def little_endian(matrix):
    marked = matrix.astype(np.float64)
    marked.data = marked.data.view(marked.dtype.newbyteorder("<"))
    return marked


def upper(matrix):
    entries = sp.triu(matrix).tocoo()
    return entries.row, entries.col, entries.data


FORMS = {
    "csr": lambda matrix: matrix,
    "csc": sp.csc_array,
    "coo": sp.coo_matrix,
    "one triangle": lambda matrix: sp.triu(matrix).tocsr(),
    "unsorted": shuffled_rows,
    "repeats and zeros": repeated_and_zero_entries,
    "64-bit": wide_indices,
    "explicit byte order": little_endian,
    "columns": upper,
    "array": lambda matrix: np.column_stack(upper(matrix)),
    "frame": lambda matrix: pd.DataFrame(dict(zip(["Target", "Source", "weight"], upper(matrix), strict=True))),
    "text ids": lambda matrix: [(str(a), str(b), weight) for a, b, weight in zip(*upper(matrix), strict=True)],
    "networkx": nx.from_scipy_sparse_array,
    "igraph": lambda m: igraph.Graph(m.shape[0], np.column_stack(upper(m)[:2]), edge_attrs={"weight": upper(m)[2]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_programs_labels_and_is_left_unchanged(planted, form):
    _, matrix, expected = planted
    graph = FORMS[form](matrix)
    arrays = [getattr(graph, name) for name in ("data", "indices", "indptr") if getattr(graph, "format", "") == "csr"]
    before = [array.copy() for array in arrays]
    assert gigaleiden.leiden(graph, seed=3).labels.tolist() == expected
    assert all(map(np.array_equal, arrays, before))


def test_a_path_gives_the_programs_labels_and_independent_scores(planted):
    path, matrix, expected = planted
    found = gigaleiden.leiden(path, seed=3, threads=5)
    assert found.labels.tolist() == expected and found.nodes.tolist() == list(range(6000))
    assert found.modularity == pytest.approx(
        nx.community.modularity(nx.from_scipy_sparse_array(matrix), found.to_sets())
    )
    assert repr(found).startswith("<gigaleiden.Partition: 6,000 nodes in ")


def test_changing_a_csr_matrix_does_not_reach_its_graph():
    matrix = sp.csr_array(np.array([[0, 2, 0], [2, 0, 3], [0, 3, 0]], np.float32))
    graph = gigaleiden.Graph(matrix)
    matrix.data[:] = np.nan
    matrix.indices[:] = 2**31 - 1
    assert gigaleiden.leiden(graph, objective="cpm", resolution=0).quality == 5


def test_text_ids_are_in_the_programs_order(tmp_path):
    edges = [("é", "Z"), ("Z", "10"), ("10", "9"), ("9", "a"), ("a", "b"), ("b", "9")]
    (tmp_path / "e.tsv").write_text("".join(f"{a}\t{b}\n" for a, b in edges), encoding="utf-8")
    rows = [row.split("\t") for row in program("cluster", tmp_path / "e.tsv").splitlines()[1:]]
    for graph in (edges, nx.Graph(edges), tmp_path / "e.tsv"):
        assert [[node, str(label)] for node, label in gigaleiden.leiden(graph).to_dict().items()] == rows


def total_weight(graph, **options):
    graph = gigaleiden.Graph(graph, **options)
    return gigaleiden.check(graph, [0] * len(graph), objective="cpm", resolution=0).quality


def test_the_rules_for_repeats_and_loops():
    assert total_weight(sp.csr_array([[0, 1], [2, 0]])) == 3
    assert total_weight(sp.csr_array([[5, 2], [2, 0]])) == 7
    assert total_weight(sp.csr_array([[5, 2], [2, 0]]), self_loops="drop") == 2
    assert total_weight(sp.csr_array([[0, -1], [2, 0]]), unweighted=True) == 1
    assert total_weight([(0, 1, 1), (1, 0, 4), (0, 1, 2)], duplicates="max") == 4
    assert total_weight([(0, 1, 2), (1, 0, 2)], duplicates="error") == 2
    assert total_weight(nx.MultiGraph([(0, 1, {"weight": 2}), (1, 0, {"weight": 2})])) == 4
    assert gigaleiden.Graph(sp.csr_array([[1, 0]])).nodes.tolist() == ["column:0", "column:1", "row:0"]
    assert gigaleiden.leiden([]).labels.size == gigaleiden.leiden(sp.csr_array((0, 0))).labels.size == 0
    assert gigaleiden.leiden(nx.grid_2d_graph(2, 2)).nodes[3] == (1, 1)


@pytest.mark.parametrize(
    ("graph", "options", "error", "words"),
    [
        (sp.csr_array([[0, -1], [-1, 0]]), {}, ValueError, "0 - 1 has weight -1.0; pass signed=True.*unweighted"),
        ([("a", "b", float("nan"))], {}, ValueError, "a - b has weight nan"),
        (pd.DataFrame({"a": [1, 2], "b": [2, None]}), {}, ValueError, "edge 1"),
        (pd.DataFrame({"a": ["x", "y"], "b": ["y", None]}), {}, ValueError, "edge 1: a node id is missing"),
        (([1, 2], [2]), {}, ValueError, "equally long"),
        ([(1, 2), (1, 2)], {"duplicates": "error"}, ValueError, "1 - 2 is listed 2 times"),
        ("no-such-file.txt", {}, FileNotFoundError, "no-such-file.txt"),
        (np.zeros((2, 5)), {}, TypeError, "transpose"),
        (7, {}, TypeError, "SciPy sparse matrix"),
        ([(1, 2)], {"resolutoin": 2}, TypeError, "resolutoin"),
        ([(1, 2)], {"objective": "cpm"}, ValueError, "resolution"),
        ([(1, 2)], {"seed": -1}, ValueError, "seed"),
        ([(1, 2)], {"theta": 0}, ValueError, "theta"),
        ([(1, 2)], {"fixed": {7: 0}}, ValueError, "node 7 is not in the graph"),
    ],
)
def test_errors_are_ordinary_exceptions(graph, options, error, words):
    with pytest.raises(error, match=words):
        gigaleiden.leiden(graph, **options)
