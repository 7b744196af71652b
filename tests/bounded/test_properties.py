"""Seeded comparisons with the oracle, and with the full sweep where that is too slow."""

import math

import numpy as np
import pytest

import hkdask
from hkdask._bounded import layers, root, tasks
from hkdask._bounded.cuts.programme import Programme
from hkdask._bounded.effort import Effort
from hkdask._bounded.graph import whole_graph
from tests.bounded.helpers import KINDS, ROUTES, SETTINGS, check, oracle, problem_of, solve_bounded, square
from tests.full.test_properties import two_islands


def by_full_sweep(matrix, route):
    try:
        return hkdask.solve(matrix, method="full", **route).cost
    except hkdask.NoTourError:
        return math.inf


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_small_problems_agree_with_the_oracle(kind, symmetric):
    for n in range(2, 10):
        for seed, route in enumerate(ROUTES.values(), 10 * n):
            matrix = problem_of(kind, seed, n, symmetric)
            expected = oracle(matrix, route)
            for options in SETTINGS.values():
                check(matrix, route, expected, **options)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "first", [0, *(pytest.param(100 * at, marks=pytest.mark.slow) for at in range(1, 9))]
)
def test_larger_ones_agree_with_the_full_sweep(first, kind, symmetric):
    routes = list(ROUTES.values())
    for seed, n in enumerate([11, 13, 15, 16, 17, 18, 19, 22], first):
        matrix, route = problem_of(kind, seed, n, symmetric), routes[(seed + len(kind)) % 5 if n < 22 else 0]
        expected = by_full_sweep(matrix, route)
        for options in SETTINGS.values():
            check(matrix, route, expected, **options)


def test_narrow_sweeps_do_leave_some_problems_unproved():
    matrices = [square(seed, 18) for seed in range(20)]
    assert not all(check(m, {}, by_full_sweep(m, {}), **SETTINGS["width 1"]) for m in matrices)


@pytest.mark.parametrize("where", [root, tasks], ids=["at the root", "in the stages"])
def test_these_checks_notice_a_bound_that_is_one_unit_too_high(monkeypatch, where):
    def too_high(graph, scratch, ascent, limit, layer):
        return layers.bounded(graph, scratch, ascent, limit - 1, layer)

    monkeypatch.setattr(where, "bounded", too_high)
    with pytest.raises((AssertionError, hkdask.HkdaskError)):
        test_small_problems_agree_with_the_oracle("small", True)


@pytest.mark.parametrize("symmetric", [True, False])
def test_every_tour_obeys_every_cut(symmetric):
    rng, cuts = np.random.default_rng(0), 0
    for seed in range(30):
        costs = np.array(problem_of("plane", seed, 30, symmetric))
        np.fill_diagonal(costs, -1)
        programme = Programme(whole_graph(costs, int(costs.sum()), 0), Effort())
        best = np.array(solve_bounded(costs).tour)
        for _ in range(6):
            programme.add_cuts()
            graph, tolls = programme.relaxation()
            need, cuts = tolls[len(tolls) - len(graph.cut_pace) :], cuts + len(graph.cut_pace)
            for low, high in np.sort(rng.integers(0, 30, (30, 2))):  # near the best, where cuts are tight
                tour = np.concatenate([best[:low], best[low:high][::-1], best[high:]])
                assert (graph.coefficients[graph.edge_of[tour, np.roll(tour, -1)]].sum(axis=0) >= need).all()
    assert cuts > 50


@pytest.mark.parametrize("options", list(SETTINGS.values())[:3])
def test_the_widest_costs(options):
    assert check(two_islands(2**63 - 2, 7), {}, 2**63 - 2, **options)
    with pytest.raises(hkdask.InputError, match=r"too large.*row 2, column 5"):
        solve_bounded(two_islands(2**63 + 9, 7), **options)
    far = (np.array(problem_of("small", 0, 9, False), object) + 10**25).tolist()
    assert check(far, {}, oracle(far, {}), **options)
    apart = [[7 ** (30 + a * b) if a // 3 == b // 3 else math.inf for b in range(6)] for a in range(6)]
    assert check(apart, {}, math.inf, **options)


@pytest.mark.parametrize("n", [63, 64, 65, 128, 129])
def test_sets_of_several_words(n):
    """The stages have to find the tour that the cuts alone prove."""
    matrix = square(2, n)
    result = solve_bounded(matrix, good_tours=False)
    assert result.cost == solve_bounded(matrix, cuts=False).cost == solve_bounded(matrix).cost
