import math

import numpy as np
import pytest

from hkdask._heuristic.local import LocalSearch
from tests import naive
from tests.bounded.helpers import problem_of, square


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("kind", ["plane", "small", "negative", "no road, fractional", "sparse"])
def test_it_finds_the_optimum_of_most_small_problems(kind, symmetric):
    matrices = [np.array(problem_of(kind, seed, 10, symmetric), float) for seed in range(10)]
    tours = [LocalSearch(matrix).tour(kicks=100).tolist() for matrix in matrices]
    assert all(tour[0] == 0 and sorted(tour) == list(range(10)) for tour in tours)
    costs = [(naive.route_cost(m, tour), naive.optimum(m)) for m, tour in zip(matrices, tours, strict=True)]
    assert sum(math.isclose(*pair) for pair in costs) >= 9


@pytest.mark.parametrize("seed", range(5))
def test_it_reverses_a_stretch_of_a_nearly_symmetric_route(seed):
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    ring = (
        1000
        * np.abs(np.sin((angles[:, None] - angles) / 2))
        * np.random.default_rng(seed).uniform(1, 1.01, (40, 40))
    )
    crossed = np.array([*range(10), *range(29, 9, -1), *range(30, 40)])
    assert LocalSearch(ring).tour(0, crossed).tolist() in (list(range(40)), [0, *range(39, 0, -1)])


def test_it_never_makes_a_tour_worse():
    matrix = square(0, 60) + np.array(problem_of("small", 0, 60, symmetric=False))
    search = LocalSearch(matrix)
    tour = search.tour(0)
    for _ in range(50):
        tour, before = search.tour(3, tour), naive.route_cost(matrix, tour)
        assert naive.route_cost(matrix, tour) <= before
