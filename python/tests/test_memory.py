import subprocess
import sys

import gigaleiden
import pytest


def test_a_compressed_file_gives_the_same_labels(planted, tmp_path):
    path, matrix, expected = planted
    for source in (path, matrix):
        gigaleiden.convert(source, tmp_path / "small.csr", compress=True)
        assert (tmp_path / "small.csr").stat().st_size < 0.7 * path.stat().st_size
        assert gigaleiden.leiden(tmp_path / "small.csr", seed=3).labels.tolist() == expected
    with pytest.raises(ValueError, match="--compress"):
        gigaleiden.convert(matrix, tmp_path / "g.mtx", compress=True)


def test_a_bound_that_is_too_low_is_a_memory_error_with_the_size(planted):
    path, matrix, _ = planted
    for graph in (path, matrix, gigaleiden.Graph(path)):
        with pytest.raises(MemoryError, match=r"needs \d+ MiB"):
            gigaleiden.leiden(graph, max_memory=1 << 20)
    with pytest.raises(MemoryError):
        gigaleiden.leiden(gigaleiden.Graph(matrix, max_memory=1 << 20))


# The bound is on the whole process, so this takes one of its own.
AT_THE_LEAST = """
import sys, gigaleiden
graph = gigaleiden.Graph(sys.argv[1])
need = gigaleiden.memory(graph)
assert need.least_memory_bytes <= need.memory_bytes
found = gigaleiden.leiden(graph, max_memory=need.least_memory_bytes, temp_dir=sys.argv[2])
assert graph.bytes_spilled > 0 and (found.labels == gigaleiden.leiden(graph).labels).all()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems count resident pages differently")
def test_the_least_bound_will_do(tmp_path):
    path = tmp_path / "g.csr"
    model = ["lfr", "--nodes", "50000", "--degree", "80", "--random-weights"]
    subprocess.run([sys.executable, "-m", "gigaleiden", "-q", "generate", *model, "-o", path], check=True)
    subprocess.run([sys.executable, "-c", AT_THE_LEAST, path, tmp_path], check=True)


UNDER_A_LIMIT = """
import re, resource, numpy, scipy.sparse, gigaleiden
nodes = 5_000_000
ones = numpy.ones(nodes - 1, numpy.float32)
path = scipy.sparse.diags_array([ones, ones], offsets=[-1, 1], format="csr")
graph = gigaleiden.Graph(path)
mapped = int(re.findall(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[0]) << 10
resource.setrlimit(resource.RLIMIT_AS, (mapped + (70 << 20), resource.RLIM_INFINITY))
for source in (graph, path):
    try:
        gigaleiden.leiden(source, threads=1)
    except MemoryError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the address space")
def test_memory_that_runs_out_raises_and_does_not_abort():
    printed = subprocess.run([sys.executable, "-c", UNDER_A_LIMIT], check=True, capture_output=True, text=True).stdout
    assert [("bytes" in line) for line in printed.splitlines()] == [True, True]
