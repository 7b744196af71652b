import subprocess
import sys

import numpy as np
import pytest

from hkdask import Instance
from hkdask._full.inline import solve_inline
from hkdask._full.table.cells import INTEGER_CELLS, encode
from hkdask._full.table.tiny import TINY_CITIES, solve_tiny
from tests.helpers import random_matrix, write_tsplib

KINDS = {
    "ties": {"high": 3},
    "wide": {"high": 10**12},
    "negative": {"low": -5, "high": 5},
    "missing": {"high": 4, "missing": 0.5},
    "fractions": {"fractional": True},
}


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("kind", [*KINDS, "tenths"])
def test_numpy_finds_the_very_tour_that_the_kernels_find(kind, symmetric):
    for n in range(1, TINY_CITIES + 2):
        for seed in range(6):
            matrix = random_matrix(seed, n, symmetric=symmetric, **KINDS.get(kind, {"high": 4}))
            matrix = Instance(np.array(matrix) / 10 if kind == "tenths" else matrix).weights
            assert solve_tiny(encode(matrix, INTEGER_CELLS[-1])) == solve_inline(encode(matrix))


@pytest.mark.parametrize("flags", [[], ["--open"], ["--method", "full"]])
def test_the_command_loads_no_large_library_for_a_tiny_problem(tmp_path, flags):
    file = write_tsplib(tmp_path / "a.tsp", random_matrix(0, TINY_CITIES, high=10**6))
    command = [sys.executable, "-X", "importtime", "-m", "hkdask", "solve", str(file), *flags]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rsplit("|", 1)[-1].strip() for line in log.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"numba", "dask", "distributed", "zarr"}


def test_a_larger_problem_says_once_that_it_compiles(tmp_path):
    file = write_tsplib(tmp_path / "a.tsp", random_matrix(0, TINY_CITIES + 1))
    command = [sys.executable, "-m", "hkdask", "solve", str(file)]
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    logs = [subprocess.run(command, capture_output=True, text=True, env=cold).stderr for _ in range(2)]
    assert [log.count("Compiling") for log in logs] == [1, 0]
