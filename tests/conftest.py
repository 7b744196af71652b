import compileall
import gc
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def pytest_sessionstart():
    """Under PYTHONDONTWRITEBYTECODE, each process that a test starts would compile hkdask's source again."""
    compileall.compile_dir(ROOT / "hkdask", quiet=2)


def pytest_collection_finish():
    """The libraries and the tests stay to the end, so the garbage collector need not walk them each time."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def shared_data():
    """Public instances, which are kept beside the checkout and not in it."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public instances (../shared/data) are not beside this checkout")
    return folder


@pytest.fixture(scope="module")
def client():
    """Two workers in this process, on loopback."""
    from hkdask._dask.clusters.launch import local_cluster
    from hkdask._dask.resources import Resources

    with local_cluster(Resources(2, 1, 8 * 10**9), processes=False) as client:
        yield client
