"""Weights that are easy to get wrong, or to be slow on."""

import math

import numpy as np
import pytest

import hkdask
from hkdask._bounded.costs import encode
from hkdask._bounded.solver import BoundedRun
from hkdask._dask.choice import Workers
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from tests.helpers import random_matrix, solve_with


def test_a_tour_of_zeros_does_not_hide_small_negative_weights():
    x, t, h = math.inf, -1 / 7, 1e18
    matrix = [
        [0, 0, x, h, t, x],
        [0, x, 0, x, h, x],
        [t, 0, x, 0, 0, 0],
        [0, x, t, t, 0, 0],
        [0, x, h, x, x, 0],
        [x, t, t, x, 0, h],
    ]
    assert solve_with(np.array(matrix), method="bounded", good_tours=False).cost == 2 * t


@pytest.mark.parametrize("unit", [60, 3600, 86_400])
def test_seconds_as_minutes_hours_or_days_keep_their_ties(unit):
    seconds = np.array(random_matrix(0, 60, low=1, high=20))
    assert not encode(seconds / unit, None).rounded
    assert hkdask.solve(seconds / unit).cost == pytest.approx(hkdask.solve(seconds).cost / unit)


@pytest.mark.parametrize("seed", range(4))
def test_points_on_a_line_are_proved_with_little_work(seed):
    x = np.random.default_rng(seed).integers(0, 10_000, 50)
    run = BoundedRun(Problem(hkdask.Instance(abs(x[:, None] - x))), Options(), Workers(Options()))
    run.run(most_work=2)
    assert run.is_settled and run.outcome().cost == 2 * np.ptp(x)


def test_a_time_limit_beyond_floats_is_none():
    assert hkdask.solve(random_matrix(0, 5), time_limit=10**400).optimal
