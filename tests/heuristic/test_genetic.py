import numpy as np
import pytest

from hkdask._heuristic.genetic.arrays import Edges
from hkdask._heuristic.genetic.breeder import Breeder
from hkdask._heuristic.local import LocalSearch
from hkdask._heuristic.patching import patched_tour
from tests import naive
from tests.bounded.helpers import problem_of


def breeder_for(matrix, members, seed):
    """Its first members are random, so all progress is the crossover's."""
    rng = np.random.default_rng(seed)
    local = LocalSearch(matrix)
    edges = Edges(local.weights[0], *local.joining_neighbours, local.is_symmetric)
    return Breeder(edges, np.array([rng.permutation(len(matrix)) for _ in range(members)]), seed)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("n", [5, 6, 13, 80])
def test_members_stay_tours_with_the_costs_that_are_noted(n, symmetric):
    matrix = np.array(problem_of("plane", n, n, symmetric))
    breeder = breeder_for(matrix, members=10, seed=n)
    population = breeder._population
    while not breeder.is_spent:
        before = population.costs.copy()
        list(breeder.generation())
        assert (population.costs <= before).all()
        assert (np.sort(population.tours, axis=1) == np.arange(n)).all()
        costs = breeder._edges.weights[population.tours, np.roll(population.tours, -1, axis=1)].sum(axis=1)
        assert population.costs == pytest.approx(costs)
        assert population.counts.min() >= 0
        assert population.counts.sum() == population.tours.size


@pytest.mark.parametrize("symmetric", [True, False])
def test_it_breeds_the_optimum_of_most_small_problems(symmetric):
    found = 0
    for seed in range(8):
        matrix = np.array(problem_of("plane", seed, 11, symmetric))
        breeder = breeder_for(matrix, members=30, seed=seed)
        while not breeder.is_spent:
            list(breeder.generation())
        found += naive.route_cost(matrix, breeder.best.tolist()) == naive.optimum(matrix)
    assert found >= 7


@pytest.mark.parametrize("seed", range(10))
def test_patching_makes_one_tour_of_any_subtours(seed):
    weights = np.array(problem_of("small", seed, 30, symmetric=False), float)
    tour = patched_tour(weights, np.random.default_rng(seed).permutation(30))
    assert sorted(tour) == list(range(30))


def test_patching_makes_the_cheapest_exchange():
    weights = np.full((6, 6), 9.0)
    weights[1, 5] = weights[4, 2] = 1
    tail_of = np.array([2, 0, 1, 5, 3, 4])
    assert patched_tour(weights, tail_of).tolist() == [0, 1, 5, 3, 4, 2]
