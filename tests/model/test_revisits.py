"""The shortest ways of large problems, which a kernel finds."""

import math

import numpy as np
import pytest

from hkdask import InputError, Instance
from hkdask._model import problem, revisits


def roads(kind):
    rng = np.random.default_rng(0)
    weights, times = rng.integers(0, 6, (2, 37, 37))
    absent = rng.random(weights.shape) < 0.9
    if kind == "fractions":
        weights = weights / 10
    if kind == "negative":
        weights = weights + np.arange(37) - np.arange(37)[:, None]
    if kind == "forbidden":
        return Instance(np.where(absent & (weights > 1), 2**63 - 1, weights))
    if kind == "huge":
        return Instance(weights + 2**60)
    return Instance(np.where(absent, math.inf, weights), times=times if kind == "timed" else None)


@pytest.mark.parametrize("kind", ["whole", "fractions", "negative", "timed", "forbidden", "huge"])
def test_the_kernel_finds_the_same_ways(kind, monkeypatch):
    instance = roads(kind)
    expected = revisits.shortest_ways(instance)
    monkeypatch.setattr(revisits, "_MOST_FOR_NUMPY", 0)
    found = revisits.shortest_ways(instance)
    assert found.costs.dtype == (object if kind == "huge" else float)
    for ours, theirs in zip(found, expected, strict=True):
        assert np.array_equal(ours, theirs)


def test_the_kernel_names_a_negative_round_trip(monkeypatch):
    monkeypatch.setattr(revisits, "_MOST_FOR_NUMPY", 0)
    weights = np.full((37, 37), 9)
    weights[3, 36] = -10
    with pytest.raises(InputError, match="round trip through 36 has a negative cost"):
        revisits.shortest_ways(Instance(weights))


def test_the_ways_are_found_once(monkeypatch):
    star = Instance([[0, 1, 1], [1, 0, math.inf], [1, math.inf, 0]])
    asked = problem.Problem.asked(star, None, None, None, revisit=True)
    monkeypatch.delattr(problem, "shortest_ways")
    assert asked.walk([0, 1, 2]) == [0, 1, 0, 2, 0]
    assert problem.Problem(star).revisits_would_help()
    assert not problem.Problem(Instance([[0, 1], [math.inf, 0]])).revisits_would_help()
