"""Which method runs, and what happens when it is stopped."""

import csv
import logging
import math
import tracemalloc

import numpy as np
import pytest

import hkdask
from hkdask._bounded.stages import width
from hkdask._bounded.stages.wide import stages, task
from hkdask._bounded.trees import bound, breeding
from hkdask._dask.choice import Workers
from hkdask._model.instance import random_instance
from hkdask._model.options import Options
from hkdask._solve import choice
from tests import naive
from tests.bounded.helpers import solve_bounded, stubborn
from tests.helpers import planted, random_matrix


@pytest.mark.parametrize(
    ("n", "options", "method"),
    [
        (15, {}, "full"),
        (22, {"time_limit": 1e-9}, "full"),
        (15, {"method": "bounded"}, "bounded"),
        (28, {}, "bounded"),
        (28, {"threads": 1}, "bounded"),
        (28, {"memory_limit": "400MB"}, "bounded"),
        (24, {"method": "full"}, "full"),
        (40, {}, "bounded"),
        (300, {}, "bounded"),
    ],
)
def test_the_method(n, options, method):
    matrix, expected = planted(n, n)
    result = hkdask.solve(matrix, **options)
    assert (result.method, result.cost, result.lower_bound, result.optimal) == (
        method,
        expected,
        expected,
        True,
    )


def test_a_named_client_or_store_gets_the_full_sweep_if_that_fits(client, tmp_path):
    assert hkdask.solve(planted(0, 24)[0], client=client).method == "full"
    assert hkdask.solve(planted(0, 23)[0], store=tmp_path).method == "full"
    assert hkdask.solve(planted(0, 44)[0], client=client).method == "bounded"
    assert hkdask.solve(planted(0, 30)[0], client=client, time_limit=0.5).method == "bounded"


def test_where_bounds_fail_the_full_sweep_follows():
    shares = []
    result = hkdask.solve(stubborn(26), progress=lambda _, done: shares.append(done))
    assert (result.method, result.optimal, shares[-1]) == ("full", True, 1)
    assert shares == sorted(shares)


@pytest.mark.parametrize("method", ["auto", "full", "bounded"])
def test_more_than_2000_cities_are_refused(method):
    with pytest.raises(hkdask.ResourceError, match="2,001 cities are too many"):
        hkdask.solve(np.ones((2001, 2001), int), method=method)


@pytest.mark.parametrize("limit", [0, -1, math.nan, "3", True, -math.inf])
def test_a_limit_has_to_be_a_positive_number(limit):
    with pytest.raises(hkdask.InputError, match="positive number of seconds"):
        hkdask.solve(random_matrix(0, 5), time_limit=limit)


def test_bad_methods():
    with pytest.raises(hkdask.InputError, match="method must be"):
        hkdask.solve(random_matrix(0, 5), method="quick")
    with pytest.raises(hkdask.InputError, match="no GPU kernel"):
        hkdask.solve(random_matrix(0, 5), method="bounded", device="cuda")


@pytest.mark.parametrize("method", ["auto", "full", "bounded"])
def test_a_time_limit_gives_a_route_and_a_true_bound(method):
    matrix = stubborn(26)
    optimum, result = hkdask.solve(matrix).cost, hkdask.solve(matrix, method=method, time_limit=1e-3)
    assert not result.optimal
    assert 0 < result.lower_bound <= optimum <= result.cost == naive.route_cost(matrix, result.tour)


def test_without_a_limit_giving_up_is_an_error_that_keeps_the_route(monkeypatch):
    monkeypatch.setattr(choice, "GIVE_UP_SECONDS", 0.05)
    with pytest.raises(hkdask.ResourceError, match=r"(?s)Gave up.*gap of.*--time-limit") as caught:
        hkdask.solve(stubborn(60))
    assert not caught.value.result.optimal and caught.value.result.n == 60
    with pytest.raises(hkdask.ResourceError, match="Problem 1: Gave up") as caught:
        hkdask.solve_many([random_matrix(0, 5), stubborn(60)])
    assert caught.value.result.n == 60


def test_the_width_keeps_within_the_memory_limit(monkeypatch, caplog):
    room = 3_000_000
    monkeypatch.setattr(width, "PROCESS_BYTES", 0)
    monkeypatch.setattr(width, "_ROOT_BYTES", 0)
    # That reserve also covers these fixed buffers, so they have to shrink with it.
    monkeypatch.setattr(width, "_SURE_BYTES", 100_000)
    monkeypatch.setattr(stages, "_LEAST_CHILDREN_BYTES", 20_000)
    monkeypatch.setattr(task, "_BATCH_BYTES", 200_000)
    monkeypatch.setattr(bound, "_STEPS", 1)  # weak bounds fill the memory sooner
    monkeypatch.setattr(breeding, "_FIRST_DUE_IF_SMALL", math.inf)  # its kernels would be loaded on the way
    hkdask.solve(stubborn(60), time_limit=0.3)  # loads the kernels
    Workers(Options(threads=1)).for_stages()  # and Dask
    tracemalloc.start()
    try:
        with pytest.raises(hkdask.ResourceError, match="for lack of memory") as caught:
            solve_bounded(stubborn(60), memory_limit=room, threads=1, cuts=False)
        assert room / 8 < tracemalloc.get_traced_memory()[1] < 2 * room  # the root has memory of its own
    finally:
        tracemalloc.stop()
    assert caught.value.result.lower_bound < caught.value.result.cost


def test_an_interruption_keeps_the_route():
    def progress(stage, _done):
        if "gap" in stage:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        hkdask.solve(stubborn(60), progress=progress)
    assert sorted(caught.value.result.tour) == list(range(60))


def test_many_by_bounds():
    matrices = [random_matrix(seed, 1 + seed, symmetric=seed % 2) for seed in range(9)]
    large, cost = planted(0, 50)
    results = hkdask.solve_many([*matrices, large], method="bounded", time_limit=math.inf)
    assert [result.cost for result in results] == [*map(naive.optimum, matrices), cost]
    assert {result.method for result in results} == {"bounded"}


@pytest.mark.parametrize(
    ("n", "options", "says"),
    [
        (10, {}, "use the full sweep"),
        (27, {}, "then the full sweep"),
        (27, {"workers": 2}, "use the full sweep"),
        (100, {}, "the bounded method, for up to 60 s"),
        (100, {"time_limit": math.inf}, "the bounded method."),
    ],
)
def test_the_plan_says_what_solve_will_try(n, options, says):
    plan = hkdask.plan(random_instance(n, 0), **options)
    assert says in str(plan)
    assert plan.fits == (n < 100)


def test_a_long_full_sweep_mentions_the_other_method(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("hkdask._solve.one._LONG_SECONDS", 0)
    with caplog.at_level(logging.INFO, "hkdask"):
        hkdask.solve(random_instance(23, 0), store=tmp_path)
    assert "--method bounded" in caplog.text


def test_published_optima(shared_data):
    with (shared_data / "manifest.tsv").open() as manifest:
        rows = [row for row in csv.DictReader(manifest, delimiter="\t") if row["file"].endswith("tsp")]
    rows = [row for row in rows if row["published_optimum"] and int(row["n"]) <= 127]
    assert len(rows) > 30
    for row in rows:
        instance = hkdask.read(shared_data / row["file"])
        result = hkdask.solve(instance, method="bounded")
        assert result.cost == naive.route_cost(instance.weights, result.tour) == int(row["published_optimum"])


def test_a_call_gives_the_same_tour_each_time():
    matrix = np.array(random_matrix(0, 60, high=9))
    assert len({tuple(hkdask.solve(matrix).tour) for _ in range(3)}) == 1
