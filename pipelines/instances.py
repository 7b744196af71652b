"""Seeded families of instances."""

from collections.abc import Callable

import numpy as np

import hkdask
from hkdask._model.instance import random_instance
from pipelines.days import DAYS


def _rounded(points: np.ndarray) -> hkdask.Instance:
    return hkdask.Instance(np.rint(hkdask.Instance.from_points(points).weights))


def _square(n: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).uniform(0, 1000, (n, 2))


def _clustered(n: int, seed: int) -> hkdask.Instance:
    """Five tight groups."""
    rng = np.random.default_rng(seed)
    return _rounded(rng.uniform(0, 1000, (5, 2))[np.arange(n) % 5] + rng.normal(0, 20, (n, 2)))


def _lines(n: int, seed: int) -> hkdask.Instance:
    """Three parallel lines, further apart than the points along them: hard for linear-programming bounds."""
    cities = np.arange(n)
    return _rounded(np.column_stack([cities // 3 * 100, cities % 3 * 300]))


def _petersen(n: int, seed: int) -> hkdask.Instance:
    """Groups at the ten corners of Petersen's graph, which has no tour. Bounds say little here."""
    graph = np.full((10, 10), 2000) - 2000 * np.eye(10, dtype=int)
    for at in range(5):
        for one, other in (at, (at + 1) % 5), (at, 5 + at), (5 + at, 5 + (at + 2) % 5):
            graph[one, other] = graph[other, one] = 1000
    corners = np.arange(n) % 10
    noise = np.triu(np.random.default_rng(seed).integers(0, 10, (n, n)), 1)
    return hkdask.Instance(graph[np.ix_(corners, corners)] + noise + noise.T)


FAMILIES: dict[str, Callable[[int, int], hkdask.Instance]] = {
    "random": random_instance,
    "euclidean": lambda n, seed: _rounded(_square(n, seed)),
    "fractional": lambda n, seed: hkdask.Instance.from_points(_square(n, seed)),
    "clustered": _clustered,
    "lines": _lines,
    "petersen": _petersen,
    "asymmetric": lambda n, seed: hkdask.Instance(np.random.default_rng(seed).integers(1, 1024, (n, n))),
    **DAYS,
}


def make_instance(family: str, n: int, seed: int) -> hkdask.Instance:
    """A member of a family, or else the file of that name."""
    return FAMILIES[family](n, seed) if family in FAMILIES else hkdask.read(family)
