import math

import pytest

import hkdask
from tests import naive
from tests.helpers import planted, random_matrix

MATRICES = [random_matrix(seed, 1 + seed % 8, symmetric=seed % 2) for seed in range(70)]


@pytest.mark.parametrize("on_cluster", [False, True])
def test_results_come_in_order_whatever_the_size(client, on_cluster):
    large, cost = planted(0, 23)
    results = hkdask.solve_many(
        iter([large, *MATRICES]), client=client if on_cluster else None, method="full"
    )
    assert [result.cost for result in results] == [cost, *map(naive.optimum, MATRICES)]


def test_paths():
    results = hkdask.solve_many(MATRICES[:6], closed=False, start=0, threads=2)
    assert [result.cost for result in results] == [naive.brute_force(m, False, 0) for m in MATRICES[:6]]


def test_a_bad_problem_need_not_lose_the_others():
    problems = [MATRICES[4], [[0, 1]], [[0, math.inf], [1, 0]], MATRICES[5]]
    kinds = [type(outcome) for outcome in hkdask.solve_many(problems, return_errors=True)]
    assert kinds == [hkdask.Result, hkdask.InputError, hkdask.NoTourError, hkdask.Result]
    with pytest.raises(hkdask.InputError, match="Problem 1: "):
        hkdask.solve_many(problems)


def test_none():
    assert hkdask.solve_many([]) == []
