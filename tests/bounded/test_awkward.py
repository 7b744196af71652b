"""Weights that are easy to get wrong, or to be slow on."""

import math
from unittest.mock import Mock

import numpy as np
import pytest

import hkdask
from hkdask._bounded.bounds import Bounds
from hkdask._bounded.costs.encoding import encode
from hkdask._bounded.costs.nodes import nodes_of
from hkdask._bounded.solver import BoundedRun
from hkdask._dask.choice import Workers
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from tests.bounded.helpers import ROUTES, check, distances, oracle, square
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
    assert not encode(seconds / unit, None).is_rounded
    assert hkdask.solve(seconds / unit).cost == pytest.approx(hkdask.solve(seconds).cost / unit)


def proved_cost(matrix, work, closed=True):
    run = BoundedRun(Problem(hkdask.Instance(matrix), closed), Options(), Workers(Options(threads=1)))
    run.run(most_work=work)
    assert run.is_settled
    return run.outcome().cost


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_points_on_a_line_are_proved_with_little_work(seed, whole):
    x = np.random.default_rng(seed).uniform(0, 10_000, 100 if whole else 50)
    x = x.round() if whole else x
    assert proved_cost(abs(x[:, None] - x), work=2) == pytest.approx(2 * np.ptp(x), rel=1e-9)


def test_ties_between_fractions_on_a_grid():
    points = 2.54 * np.array([divmod(at, 6) for at in range(36)])
    assert proved_cost(distances(points, whole=False), work=1, closed=False) == pytest.approx(35 * 2.54)


@pytest.mark.parametrize("factor", [0.8, 0.1, 1 / 1.609344, math.pi, 1e-30])
def test_whole_weights_in_another_unit_stay_whole(factor):
    whole = square(0, 40)
    matrix = (whole - 7) * factor + 7 * factor  # a bit or two off
    costs = encode(matrix, np.arange(40))
    assert not costs.is_rounded
    assert (costs.matrix == encode(whole, np.arange(40)).matrix).all()


@pytest.mark.parametrize(("low", "decimals"), [(10**9, 7), (10**11, 2), (10**6, 12)])
def test_long_decimals_stay_exact(low, decimals):
    whole = np.array(random_matrix(0, 40, low=low, high=10 * low))
    costs = encode(whole / 10**decimals, np.arange(40))
    assert not costs.is_rounded
    assert (costs.matrix == encode(whole, np.arange(40)).matrix).all()


def test_the_smallest_floats():
    matrix = np.array(random_matrix(0, 9, high=10**9)) * 5e-324
    assert not encode(matrix, np.arange(9)).is_nearly_best(matrix, np.arange(9), lower=0)
    assert check(matrix, {}, oracle(matrix, {}))


@pytest.mark.parametrize("gain", [1e-11, 1e-13])
def test_a_gap_that_can_be_closed_is_not_ignored(gain):
    matrix = np.full((9, 9), math.sqrt(2))
    matrix[2, 7] -= gain
    matrix[5, 1] -= gain / math.pi
    assert check(matrix, {}, oracle(matrix, {}), good_tours=False)


def test_a_missing_road_is_never_a_negligible_gap():
    """In the costs, the tour through it is only a few units dearer than a tour of the heaviest roads."""
    tour = np.arange(4)
    matrix = np.sqrt([[0, 1e6, 2, 3], [5, 0, 0, 7], [11, 13, 0, 0], [0, 17, 19, 0]])
    costs = encode(matrix, tour)
    assert costs.is_nearly_best(matrix, tour, lower=costs.of(tour))
    assert not costs.is_nearly_best(matrix, tour, lower=costs.of(tour) - 1)


def test_an_interruption_leaves_no_tour_with_costs_that_are_too_coarse(monkeypatch):
    matrix = np.array(random_matrix(0, 6, fractional=True))
    matrix[0, 1] = matrix[1, 0] = 1e30
    bounds = Bounds(matrix, np.arange(6))
    monkeypatch.setattr("hkdask._bounded.bounds.encode", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        bounds.offer(np.array([0, 2, 1, 3, 4, 5]))
    assert not bounds.is_settled


@pytest.mark.parametrize("good_tours", [True, False])
def test_a_deep_negative_edge_that_the_first_tour_lacks(good_tours):
    matrix = np.full((8, 8), math.inf)
    edges = (2, 0), (3, 0), (4, 1), (5, 1), (6, 3), (6, 5), (7, 1), (7, 2), (7, 4)
    for (one, other), weight in zip(edges, [46, 12, 95, 19, 5, 57, 28, 10, 62], strict=True):
        matrix[one, other] = matrix[other, one] = math.sqrt(weight)
    matrix[3, 4] = matrix[4, 3] = -1e6
    assert check(matrix, {}, oracle(matrix, {}), good_tours=good_tours)


@pytest.mark.parametrize("deep", [-1.5, -1e40, -1e250])
def test_a_deep_negative_edge_that_no_tour_can_take(deep):
    matrix = np.zeros((6, 6))
    matrix[0, 3] = deep
    matrix[4, 2] = -1e-17
    matrix[3] = math.inf
    matrix[3, 0] = 0
    assert solve_with(matrix, method="bounded").cost == -1e-17


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("unit", [1, 0.1, math.sqrt(2)])
def test_a_number_for_each_city_leaves_a_problem_symmetric(unit, route):
    service = np.random.default_rng(0).integers(0, 600, 9)
    matrix = (square(0, 9) + service) * float(unit)
    matrix[2, 5] = matrix[5, 2] = math.inf
    ends = {"closed": None, "start": None, "end": None} | ROUTES[route]
    weights = nodes_of(Problem.asked(hkdask.Instance(matrix), **ends)).weights
    assert (weights == weights.T).all()
    assert check(matrix, ROUTES[route], oracle(matrix, ROUTES[route]))


@pytest.mark.parametrize("fractional", [True, False])
def test_random_directed_weights_are_proved_with_little_work(fractional):
    matrix = random_matrix(1, 100, symmetric=False, fractional=fractional)
    assert proved_cost(matrix, work=2, closed=False) < proved_cost(matrix, work=2)


def test_a_time_limit_beyond_floats_is_none():
    assert hkdask.solve(random_matrix(0, 5), time_limit=10**400).optimal
