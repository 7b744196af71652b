"""Instances and shortcuts that many tests use."""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from hkdask import Instance
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._solve.one import solve_problem
from tests import naive
from tests.forks import Fork

COMMAND = [sys.executable, "-m", "hkdask"]
CELLS = ["uint16", "uint32", "uint64", "float64"]
PATIENCE = 300  # seconds after which a wait counts as a hang


def random_matrix(seed, n, *, symmetric=True, high=1024, low=0, missing=0.0, fractional=False):
    """Nested lists, so that large integers stay exact beside inf."""
    rng = np.random.default_rng(seed)
    values = rng.uniform(low, high, (n, n)) if fractional else rng.integers(low, high, (n, n))
    matrix = np.where(rng.random((n, n)) < missing, math.inf, values.astype(object))
    if symmetric:
        matrix = np.where(np.tri(n, dtype=bool), matrix.T, matrix)
    np.fill_diagonal(matrix, 0)
    return matrix.tolist()


def planted(seed, n, symmetric=True):
    """A matrix too large for the oracle, and its optimum: one hidden tour has all the light edges."""
    rng = np.random.default_rng(seed)
    matrix = np.array(random_matrix(seed, n, symmetric=symmetric, low=20))
    tour, legs = rng.permutation(n), rng.integers(1, 20, n)
    matrix[tour, np.roll(tour, -1)] = legs
    if symmetric:
        matrix[np.roll(tour, -1), tour] = legs
    return matrix, int(legs.sum())


def solve_with(matrix, *, method="full", **options):
    """`solve` by the full sweep, with the private options that choose block size and cell type."""
    if "narrowest" in options:
        options["narrowest"] = np.dtype(options["narrowest"])
    return solve_problem(Problem(Instance(matrix)), Options(method=method, **options))


def assert_optimal(result, matrix, expected=None):
    expected = naive.optimum(matrix) if expected is None else expected
    assert sorted(result.tour) == list(range(len(matrix)))
    assert result.tour[0] == 0
    if isinstance(expected, float):
        expected = pytest.approx(expected, rel=1e-12)
    assert result.cost == expected
    assert naive.route_cost(matrix, result.tour) == expected


def write_tsplib(path, matrix):
    rows = "\n".join(" ".join(map(str, row)) for row in naive.plain(matrix))
    header = f"TYPE: ATSP\nDIMENSION: {len(matrix)}\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    path.write_text(f"{header}EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{rows}\nEOF\n")
    return path


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def _run_forked(arguments, **keywords):
    with tempfile.TemporaryDirectory() as folder:
        stdout, stderr = Path(folder, "stdout"), Path(folder, "stderr")
        process = Fork("hkdask", arguments, stdout=stdout, stderr=stderr, **keywords)
        try:
            status = process.wait(PATIENCE)
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, status, stdout.read_text(), stderr.read_text())


def run_cli(*arguments, status=0, fresh=False, **keywords):
    """In a fork, unless `fresh` or a keyword that only `subprocess.run` has asks for a new interpreter.

    For a fork, `constants` maps dotted names to the values that replace them.
    """
    if fresh or keywords.keys() - {"cwd", "constants"}:
        command = [*COMMAND, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **keywords)
    else:
        done = _run_forked(arguments, **keywords)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli_json(*arguments, **keywords):
    return json.loads(run_cli(*arguments, "--json", **keywords).stdout)
