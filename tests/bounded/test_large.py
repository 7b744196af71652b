"""What only large problems use, tried on small ones beside an oracle, and then at the limit."""

import gc
import math

import networkx
import numpy as np
import pytest

import hkdask
from hkdask._bounded.costs.encoding import MISSING
from hkdask._bounded.effort import Effort
from hkdask._bounded.search import Search
from hkdask._bounded.trees import breeding, cutting, opening, relaxation
from hkdask._bounded.trees.graph import whole_graph
from hkdask._bounded.trees.improver import Improver
from hkdask._bounded.trees.lp import tableau
from hkdask._bounded.trees.root import root_of
from hkdask._bounded.trees.states import Penalties
from hkdask._model.cities import MAX_CITIES
from tests import naive
from tests.bounded.helpers import KINDS, ROUTES, check, problem_of, square, stubborn
from tests.bounded.test_properties import by_full_sweep
from tests.helpers import planted


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(opening, "LARGE", 0)
    monkeypatch.setattr(relaxation, "LARGE", 4)
    monkeypatch.setattr(opening, "_CLOSE", 0)
    monkeypatch.setattr(opening, "_BREEDING_SECONDS", 1e-5)
    monkeypatch.setattr(breeding, "_FIRST_MEMBERS", 4)
    monkeypatch.setattr(tableau, "_LARGE_CELLS", 0)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_the_opening_of_large_problems_agrees_with_the_full_sweep(all_are_large, kind, symmetric):
    routes = list(ROUTES.values())
    for seed, n in enumerate([3, 4, 5, 6, 9, 14, 17]):
        matrix = problem_of(kind, seed, n, symmetric)
        route = routes[(seed + len(kind)) % 5]
        expected = by_full_sweep(matrix, route)
        assert check(matrix, route, expected)
        assert check(matrix, route, expected, good_tours=False)


@pytest.mark.parametrize("symmetric", [True, False])
def test_an_lp_with_room_for_some_edges_proves_only_what_is_true(monkeypatch, symmetric):
    lp_for = relaxation.lp_for
    limits = []

    def counting(root, effort):
        assert len(root.graph.tail) <= 60
        limits.append(root.limit)
        return lp_for(root, effort)

    monkeypatch.setattr(relaxation, "lp_for", counting)
    monkeypatch.setattr(cutting, "_CELLS", 60 * 16 * (1 if symmetric else 2))
    with_an_lp = 0
    for seed in range(8):
        matrix = stubborn(16, seed) + np.array(problem_of("small", seed, 16, symmetric))
        limits.clear()
        assert check(matrix, {}, by_full_sweep(matrix, {}), good_tours=False)
        with_an_lp += bool(limits)
    assert with_an_lp >= 4


def test_an_lp_that_passes_its_lower_limit_still_guides_local_search(monkeypatch):
    follow = Improver.follow
    were_open = []

    def noting(self, root, x):
        were_open.append(root.is_open)
        follow(self, root, x)

    monkeypatch.setattr(Improver, "follow", noting)
    monkeypatch.setattr(cutting, "_CELLS", 30 * 16)
    for seed in range(8):
        matrix = stubborn(16, seed)
        assert check(matrix, {}, by_full_sweep(matrix, {}))
    assert False in were_open


def test_a_tree_among_more_edges_than_a_key_can_number():
    """Keys are then rounded down, so the bound may be a little low, but never high."""
    n = 600
    costs = square(0, n, side=10**9)
    np.fill_diagonal(costs, MISSING)
    graph = whole_graph(costs, int(costs.max()) * n, depot=0)
    assert len(graph.tail) > 2**17
    lower = root_of(graph, Penalties(np.zeros(n)), int(costs.max()) * n, Effort()).lower

    others = networkx.Graph()
    for city in range(1, n):
        nearest = 1 + costs[city, 1:].argsort()[1:25]
        others.add_weighted_edges_from((city, other, int(costs[city, other])) for other in nearest)
    tree = networkx.minimum_spanning_tree(others)
    assert networkx.is_tree(tree)
    one_tree = tree.size("weight") + np.sort(costs[0, 1:])[:2].sum()
    assert (1 - 1e-5) * one_tree <= lower <= one_tree


def test_fine_units_lose_well_under_a_part_in_a_billion_of_a_long_tour():
    """The last bits of these costs are all ones, so rounding down loses as much as it can."""
    angles = np.sort(np.random.default_rng(0).uniform(0, 2 * np.pi, 1000))
    ring = np.arange(1000)
    costs = (2**38 * np.abs(np.sin((angles[:, None] - angles) / 2))).astype(np.int64) * 2**12 + 2**12 - 1
    np.fill_diagonal(costs, MISSING)
    legs = costs[ring, np.roll(ring, -1)]
    graph = whole_graph(np.where(costs <= 2 * legs.max(), costs, MISSING), int(legs.sum()), depot=0)
    rounded = graph.weight[graph.edge_of[ring, np.roll(ring, -1)]].sum()
    assert 0 < 1 - (int(rounded) << -graph.shift) / legs.sum() < 3e-10


@pytest.mark.parametrize("symmetric", [True, False])
def test_the_most_cities_with_weights_whose_sums_pass_63_bits(symmetric):
    matrix, optimum = planted(0, MAX_CITIES, symmetric)
    matrix *= 2**45
    optimum *= 2**45
    matrix += np.add.outer(np.arange(MAX_CITIES), np.arange(MAX_CITIES)) ** 2 % 2
    result = hkdask.solve(matrix)
    assert result.optimal
    assert sorted(result.tour) == list(range(MAX_CITIES))
    assert optimum <= result.cost <= optimum + MAX_CITIES
    assert result.cost == sum(matrix[result.tour, np.roll(result.tour, -1)].tolist())


def test_large_searches_do_not_pile_up_in_memory():
    def searches():
        return sum(type(each) is Search for each in gc.get_objects())

    matrix, _ = planted(0, 800)
    gc.disable()
    try:
        hkdask.solve(matrix)
        after_one = searches()
        hkdask.solve(matrix)
        assert searches() <= after_one
    finally:
        gc.enable()


def test_the_longest_open_path():
    matrix, optimum = planted(0, MAX_CITIES)
    result = hkdask.solve(matrix, closed=False)
    assert sorted(result.tour) == list(range(MAX_CITIES))
    assert (result.optimal, result.cost) == (True, optimum - 19)


def test_a_time_limit_gives_a_large_problem_a_route_and_a_true_gap():
    """On a grid with an odd number of points, the best tour has one leg of two steps."""
    points = 10 * np.argwhere(np.ones((19, 19)))
    matrix = np.abs(points[:, None] - points).sum(axis=2)
    result = hkdask.solve(matrix, time_limit=0.5)
    optimum = 10 * (len(points) + 1)
    assert result.lower_bound <= optimum <= result.cost == naive.route_cost(matrix, result.tour) < math.inf
    assert result.optimal == (result.lower_bound == result.cost)
