"""Edges that plainly allow no tour."""

import math

import numpy as np
import pytest

import hkdask
from hkdask._model.obstacles import obstacle
from tests import naive


def with_edges(edges):
    return np.where(edges, 1, math.inf)


def test_two_towns_with_one_bridge():
    side = np.arange(100) < 50
    edges = side[:, None] == side
    edges[7, 60] = edges[60, 7] = True
    with pytest.raises(hkdask.NoTourError, match=r"passes through (7|60), which can be visited only once"):
        hkdask.solve(with_edges(edges))


def test_a_town_that_cannot_be_left():
    side = np.arange(100) < 50
    with pytest.raises(hkdask.NoTourError, match="no way leads from 50 to 0"):
        hkdask.solve(with_edges(side[:, None] >= side))


def test_an_odd_number_of_stops_that_have_to_alternate():
    kind = np.arange(49) % 2
    with pytest.raises(hkdask.NoTourError, match=r"25 cities \(0, 2, 4 and 22 more\).*only 24 \(1, 3, 5 "):
        hkdask.solve(with_edges(kind[:, None] != kind))


def test_a_paths_ends_have_their_own_names():
    side = np.arange(8) < 4
    instance = hkdask.Instance(with_edges(side[:, None] >= side), list("abcdefgh"))
    with pytest.raises(hkdask.NoTourError, match="no way leads from h to b"):
        hkdask.solve(instance, start="h", end="a")


def test_no_obstacle_is_seen_where_there_is_a_tour():
    rng = np.random.default_rng(0)
    reasons = set()
    for seed in range(1500):
        n = 3 + seed % 5
        edges = rng.random((n, n)) < 0.35 + 0.15 * (seed % 2)
        edges = (edges if seed % 2 else edges | edges.T) & ~np.eye(n, dtype=bool)
        if (reason := obstacle(edges, str, str)) is not None:
            assert naive.optimum(with_edges(edges)) == math.inf
            reasons.update(words for words in ("no way", "passes through", "next one") if words in reason)
    assert len(reasons) == 3
