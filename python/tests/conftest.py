import shutil
import subprocess
import sys

import pytest
import scipy.io


def program(*arguments):
    command = [sys.executable, "-m", "gigaleiden", "--quiet", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="session", params=[[], ["--random-weights"]], ids=["unweighted", "weighted"])
def planted(request, tmp_path_factory):
    """A graph large enough for the parallel path: its .csr file, its matrix, and the program's labels."""
    folder = tmp_path_factory.mktemp("planted")
    program("generate", "planted", "--nodes", 6000, "--degree", 16, "-o", folder / "g.csr", *request.param)
    program("convert", folder / "g.csr", "-o", folder / "g.mtx")
    rows = program("cluster", folder / "g.csr", "--seed", 3).splitlines()[1:]
    return folder / "g.csr", scipy.io.mmread(folder / "g.mtx").tocsr(), [int(row.split()[1]) for row in rows]


@pytest.fixture(scope="module")
def dask_client():
    """Two worker processes on the loopback address."""
    from dask.distributed import Client

    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "2GB"}
    with Client(host="127.0.0.1", dashboard_address=None, **options) as client:
        yield client


def prepare_spark(patch):
    """Keeps Spark on the loopback address, with this Python."""
    if not shutil.which("java"):
        pytest.skip("Spark needs Java")
    patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    patch.setenv("PYSPARK_PYTHON", sys.executable)
