"""Seeded problems of every kind, and the checks that a bounded solve has to pass."""

import math

import numpy as np
import pytest

import hkdask
from hkdask._model.instance import as_instance
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._solve.one import solve_problem
from tests import naive
from tests.helpers import random_matrix

# Good tours and cuts leave the stages little to do, and would hide their faults.
SETTINGS = {
    "plain": {},
    "poor tour": {"good_tours": False},
    "poor tour, no cuts": {"good_tours": False, "cuts": False},
    "width 1": {"good_tours": False, "cuts": False, "most_width": 1},
    "width 2": {"good_tours": False, "most_width": 2},
}


def distances(points, whole=True):
    matrix = np.hypot(*(points[:, None] - points).transpose(2, 0, 1))
    return np.rint(matrix).astype(int) if whole else matrix


def square(seed, n, side=1000, whole=True):
    return distances(np.random.default_rng(seed).uniform(0, side, (n, 2)), whole)


def stubborn(n, seed=0):
    """Bounds say little here: the cities are near copies of those of Petersen's graph, which has no tour."""
    graph = np.full((10, 10), 2000) - 2000 * np.eye(10, dtype=int)
    for at in range(5):
        for one, other in (at, (at + 1) % 5), (at, 5 + at), (5 + at, 5 + (at + 2) % 5):
            graph[one, other] = graph[other, one] = 1000
    places = np.arange(n) % 10
    return graph[np.ix_(places, places)] + np.array(random_matrix(seed, n, high=10))


def _changed(matrix, seed, symmetric, weight, share):
    matrix = np.array(matrix, object)
    matrix[np.array(random_matrix(seed + 1, len(matrix), symmetric=symmetric, high=100)) >= 100 - share] = (
        weight
    )
    return matrix


def _roads(matrix, seed, symmetric):
    return (
        matrix if symmetric else matrix + np.array(random_matrix(seed, len(matrix), symmetric=False, high=9))
    )


def _with_twins(seed, n, symmetric):
    places = np.random.default_rng(seed).integers(0, max(2, 2 * n // 3), n)
    return np.array(random_matrix(seed, n + 2, symmetric=symmetric, high=30))[np.ix_(places, places)]


def _random(**kind):
    return lambda seed, n, symmetric: random_matrix(seed, n, symmetric=symmetric, **kind)


KINDS = {
    "ties": _random(high=3),
    "small": _random(high=30),
    "negative": _random(low=-500),
    "32-bit": _random(high=10**7),
    "64-bit": _random(high=2**57),
    "fractional": _random(low=-1, high=9, fractional=True),
    "sparse": _random(missing=0.55),
    "sparse and level": _random(missing=0.6, high=1),
    "sparse fractional": _random(missing=0.5, fractional=True),
    "twins": _with_twins,
    "plane": lambda seed, n, symmetric: _roads(square(seed, n, 60), seed, symmetric),
    "tiny floats": lambda seed, n, symmetric: _roads(square(seed, n, whole=False), seed, symmetric) * 1e-200,
    "decimals": lambda seed, n, symmetric: (
        np.array(random_matrix(seed, n, symmetric=symmetric, high=90)) / 10
    ),
    "far from zero": lambda seed, n, s: np.array(random_matrix(seed, n, symmetric=s), object) + 10**9,
    "no road": lambda seed, n, s: _changed(random_matrix(seed, n, symmetric=s), seed, s, 10**17, 45),
    "no road, fractional": lambda seed, n, s: _changed(
        random_matrix(seed, n, symmetric=s, fractional=True), seed, s, 1e300, 45
    ),
    "no roads, all different": lambda seed, n, s: (
        np.array(random_matrix(seed, n, symmetric=s)) + _changed(np.zeros((n, n), int), seed, s, 10**17, 25)
    ),
    "deep negative fractions": lambda seed, n, s: _changed(
        random_matrix(seed, n, symmetric=s, fractional=True, missing=0.3), seed, s, -1e20, 4
    ),
    "service times": lambda seed, n, s: _roads(square(seed, n, 60), seed, s) + np.arange(n) ** 2 % 23,
    "forced": lambda seed, n, s: _changed(random_matrix(seed, n, symmetric=s), seed, s, -5000, 3),
}
ROUTES = {
    "tour": {},
    "path": {"closed": False},
    "from": {"closed": False, "start": 1},
    "to": {"end": 0},
    "between": {"start": 0, "end": 1},
}


def problem_of(kind, seed, n, symmetric):
    return np.array(KINDS[kind](seed, n, symmetric), object).tolist()


def solve_bounded(matrix, route=None, **options):
    route = {"closed": None, "start": None, "end": None} | (route or {})
    return solve_problem(Problem.asked(as_instance(matrix), **route), Options(method="bounded", **options))


def oracle(matrix, route):
    """The naive optimum of any route. A path is a tour through one more city."""
    if not route:
        return naive.optimum(matrix)
    n = len(matrix)
    out, back = (
        [0 if route.get(end) in (None, city) else math.inf for city in range(n)] for end in ("start", "end")
    )
    return naive.optimum([[0, *out], *([home, *row] for home, row in zip(back, matrix, strict=True))])


def check(matrix, route, expected, **options):
    """Returns whether it was proved."""
    try:
        result = solve_bounded(matrix, route, **options)
    except hkdask.NoTourError:
        assert expected == math.inf
        return True
    except hkdask.ResourceError as error:
        assert "most_width" in options
        if (result := error.result) is None:
            return False
        assert not result.optimal
    rounding = 1e-13 * math.fsum(map(abs, result.legs)) if isinstance(result.cost, float) else 0
    assert sorted(result.tour) == list(range(len(matrix)))
    assert naive.route_cost(matrix, result.tour, closed=not route) == pytest.approx(
        result.cost, abs=rounding, rel=0
    )
    assert result.lower_bound - rounding <= expected <= result.cost + rounding
    assert result.optimal == (result.lower_bound == result.cost) or rounding
    assert not result.optimal or result.lower_bound == result.cost
    return result.optimal
