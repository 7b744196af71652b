"""Seeded comparisons with the oracle, and with the full sweep where that is too slow."""

import math

import numpy as np
import pytest

import hkdask
from hkdask._bounded.costs.encoding import MISSING
from hkdask._bounded.effort import Effort
from hkdask._bounded.stages.sweep import start_sweep
from hkdask._bounded.trees import bound, branching, cutting, root, states
from hkdask._bounded.trees.graph import whole_graph
from hkdask._bounded.trees.lp.lp import LP
from hkdask._bounded.trees.start import first_root
from tests import naive
from tests.bounded.helpers import (
    KINDS,
    ROUTES,
    SETTINGS,
    check,
    oracle,
    problem_of,
    solve_bounded,
    stubborn,
)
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
    matrices = [stubborn(15, seed) for seed in range(3)]
    assert not all(check(m, {}, by_full_sweep(m, {}), **SETTINGS["width 1"]) for m in matrices)


@pytest.mark.parametrize("where", [root, bound], ids=["at the root", "in the stages"])
def test_these_checks_notice_a_bound_that_is_one_unit_too_high(monkeypatch, where):
    def too_high(graph, scratch, ascent, limit, layer):
        trees = states.raise_bounds(graph, scratch, ascent, limit - 1, layer)
        layer.bound[:] += 1 << graph.shift
        return trees

    monkeypatch.setattr(where, "raise_bounds", too_high)
    with pytest.raises((AssertionError, hkdask.HkdaskError)):
        test_small_problems_agree_with_the_oracle("small", True)


@pytest.mark.parametrize("symmetric", [True, False])
def test_every_branch_has_a_true_bound(monkeypatch, symmetric):
    """A branch's own optimum is that of the problem without the edges that it rules out."""
    bound_of = branching.Branching._bound_of
    checked = []

    def checking(self, branch):
        found = bound_of(self, branch)
        graph = self._lp.graph
        costs = np.where(graph.edge_of < 0, math.inf, graph.cost[graph.edge_of])
        for edge, is_taken in branch.fixed:
            both = graph.edge_of == edge
            costs[both] = costs[both] - 10**6 if is_taken else math.inf
        optimum = by_full_sweep(costs, {}) + 10**6 * sum(fixed.is_taken for fixed in branch.fixed)
        assert optimum > 10**5 or self._scale.least_cost(found) <= optimum
        checked.append(len(branch.fixed))
        return found

    monkeypatch.setattr(branching.Branching, "_bound_of", checking)
    monkeypatch.setattr(cutting, "_ROUNDS", 0)
    monkeypatch.setattr(branching, "_MOST_ROUNDS", 1)
    for seed in range(6):
        matrix = stubborn(15, seed) + np.array(problem_of("small", seed, 15, symmetric))
        assert check(matrix, {}, by_full_sweep(matrix, {}), good_tours=False)
    assert len(checked) > 50 and max(checked) > 3


@pytest.mark.parametrize("symmetric", [True, False])
def test_every_tour_obeys_every_cut(symmetric):
    rng, cuts = np.random.default_rng(0), 0
    for seed in range(30):
        costs = np.array(problem_of("plane", seed, 30, symmetric))
        np.fill_diagonal(costs, -1)
        whole = whole_graph(costs, int(costs.sum()), 0)
        lp = LP(whole, whole.cost.argsort()[:60], gap=0, effort=Effort())
        best = np.array(solve_bounded(costs).tour)
        for _ in range(6):
            lp.add_cuts()
            graph, penalties = lp.lagrangian()
            cuts += len(penalties.needs)
            for low, high in np.sort(rng.integers(0, 30, (30, 2))):  # near the best, where cuts are tight
                tour = np.concatenate([best[:low], best[low:high][::-1], best[high:]])
                edges = graph.edge_of[tour, np.roll(tour, -1)]
                assert (graph.cuts.coefficients[edges].sum(axis=0) >= penalties.needs).all()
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
    """A sweep alone has to find the tour that local search and the cuts prove."""
    matrix = np.array(problem_of("32-bit", 0, n, symmetric=True))
    optimum = solve_bounded(matrix).cost
    np.fill_diagonal(matrix, MISSING)
    raised = first_root(matrix, optimum, Effort()).raised(Effort(), steps=300, patience=10).within(optimum)
    sweep = start_sweep(bound.tree_bound(raised, raised.graph, 10**6), 10**6)
    while not sweep.is_over:
        sweep = sweep.advanced(sweep.bound.advance(sweep.layer)[0], optimum)
    tour, lower = sweep.outcome()
    assert (sorted(tour), naive.route_cost(matrix, tour), lower) == (list(range(n)), optimum, optimum)
