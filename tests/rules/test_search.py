"""Limits, stores, workers and loose rules."""

from contextlib import suppress

import numpy as np
import pytest

import hkdask
from hkdask import Instance
from hkdask._bounded.rules import relaxation, searches
from hkdask._bounded.search import TooWide
from hkdask._bounded.solver import BoundedRun
from hkdask._bounded.walks import labeller
from hkdask._bounded.walks.root import WalkRoot
from hkdask._dask.choice import Workers
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from tests.bounded.helpers import square
from tests.bounded.test_store import stop
from tests.bounded.test_tasks import all_wide, eager, layers, solve_everywhere  # noqa: F401
from tests.full.stored.helpers import record
from tests.rules.helpers import check, day_of, solve_day, windows_around
from tests.rules.oracle import Day
from tests.rules.test_properties import backwards, with_trees  # noqa: F401

HARD = {"weights": square(1, 60).tolist(), "before": [(city, city + 1) for city in range(1, 59, 2)]}


def run_of(instance, **limits):
    run = BoundedRun(Problem(instance), Options(), Workers(Options(threads=1)))
    run.run(**limits)
    return run


def test_a_limit_gives_a_route_that_keeps_the_rules():
    seen = []
    result = hkdask.solve(Instance(**HARD), time_limit=0.5, progress=lambda stage, _: seen.append(stage))
    assert not result.optimal
    assert result.lower_bound < result.cost == Day(**HARD).cost(result.tour)
    assert "gap" in seen[-1]


def test_a_limit_with_no_route_says_so():
    with pytest.raises(hkdask.ResourceError, match="No route was found, and none is ruled out") as caught:
        hkdask.solve(Instance(square(0, 9), before=[(5, 2)]), time_limit=1e-9)
    assert caught.value.result is None


def test_ctrl_c_keeps_the_route():
    def interrupt(stage, _):
        if "best" in stage:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        hkdask.solve(Instance(**HARD), progress=interrupt)
    assert caught.value.result.cost == Day(**HARD).cost(caught.value.result.tour)


@pytest.mark.parametrize("share", [0.1, 1])
def test_a_best_tour_that_keeps_its_windows_takes_little_more_work(share):
    weights = square(3, 100)
    plain = run_of(Instance(weights))
    tour = plain.outcome().tour
    windows = windows_around(np.random.default_rng(0), weights, [0] * 100, 2000, share, order=tour)
    windows = [window and (window[0] - 250, window[1]) for window in windows]
    run = run_of(Instance(weights, windows=windows))
    assert (run.is_settled, run.outcome().cost) == (True, plain.outcome().cost)
    assert run._effort.work < 2 * plain._effort.work + 0.02


def test_the_search_without_rules_goes_on_though_its_first_tour_misses_a_window():
    rng = np.random.default_rng(4)
    points = rng.uniform(0, 1000, (100, 2))
    weights = np.rint(np.linalg.norm(points[:, None] - points, axis=2)).astype(int)
    plain = hkdask.solve(weights)
    arrivals = np.cumsum([0, *plain.legs]).tolist()
    places = rng.choice(np.arange(1, 100), 15, replace=False)
    windows = {str(plain.tour[at]): (max(0, arrivals[at] - 500), arrivals[at] + 500) for at in places}
    run = run_of(Instance(weights, windows=windows), most_work=0.2)
    assert (run.is_settled, run.outcome().cost) == (True, plain.cost)


def test_trees_prove_a_route_that_a_few_pairs_make_a_little_longer():
    weights = square(0, 70)
    plain = hkdask.solve(weights)
    tour = plain.tour
    run = run_of(Instance(weights, before=[(tour[5], tour[60]), (tour[31], tour[30])]), most_work=2)
    assert run.is_settled
    assert run.outcome().cost > plain.cost


def test_a_route_is_found_where_local_search_finds_none(monkeypatch):
    day = day_of("narrow", 1, 14)
    monkeypatch.setattr(searches.Improver, "spend", lambda *_, **__: None)
    assert solve_day(day).cost == Day(**day).optimum_by_sets() < np.inf


@pytest.fixture
def weak(monkeypatch):
    """One round of walks, so that the sweeps get wide."""
    monkeypatch.setattr(relaxation.RuleRelaxation, "_is_round_due", lambda self: not self._walks.rounds)


def test_the_search_is_the_same_on_any_workers(eager, weak, client, layers):  # noqa: F811
    day = day_of("pairs in a plane", 0, 26)
    places = [{"threads": 1}, {"threads": 2}, {"client": client}]
    results = solve_everywhere(lambda **where: solve_day(day, **where), places, layers)
    assert [result.executor for result in results] == ["inline", "threads", "distributed"]


@pytest.mark.parametrize("way", ["weak", "backwards", "with_trees"])
@pytest.mark.parametrize("name", ["wide", "pairs"])
def test_wide_stages_agree_with_the_oracle(all_wide, request, name, way):  # noqa: F811
    request.getfixturevalue(way)
    for seed in range(4):
        day = day_of(name, seed, 10)
        with suppress(hkdask.NoTourError):
            cost = np.inf
            cost = solve_day(day, threads=1, good_tours=False).cost
        assert cost == Day(**day).optimum_by_sets()


@pytest.mark.parametrize("name", ["wide", "pairs"])
@pytest.mark.parametrize("way", ["weak", "backwards", "with_trees"])
def test_a_stopped_sweep_goes_on_from_its_stage(tmp_path, monkeypatch, request, name, way):
    day = day_of(name, 1, 12)
    expected = solve_day(day)
    request.getfixturevalue(way)
    monkeypatch.setattr(searches.PlainSearch, "run", lambda _: None)
    stop(tmp_path, monkeypatch, Instance(**day), stage=3, width=1, cuts=False)
    result = hkdask.resume(tmp_path)
    assert (record(tmp_path)["format"], result.resumed_from, result.cost) == (3, 3, expected.cost)
    assert hkdask.resume(tmp_path) == result
    assert (result.schedule is None) == (expected.schedule is None)


def test_a_store_belongs_to_its_rules(tmp_path):
    day = day_of("wide", 0, 7)
    hkdask.solve(Instance(**day), store=tmp_path)
    for other in {"windows": None}, {"service": 0}, {"before": [(1, 2)]}:
        with pytest.raises(hkdask.StoreError, match="another problem"):
            hkdask.solve(Instance(**day | other), store=tmp_path)


def test_a_store_without_a_route_names_the_conflict_again(tmp_path):
    for _ in range(2):
        with pytest.raises(hkdask.NoTourError, match="1 before 2 and 2 before 1"):
            hkdask.solve(Instance(square(0, 6), before=[(1, 2), (2, 1), (3, 4)]), store=tmp_path)


def test_an_overbooked_slot_is_seen_without_a_search():
    windows = [(0, 2000), *[(100, 180)] * 20, *[None] * 19]
    run = run_of(Instance(square(0, 40) // 200, windows=windows, service=6), most_work=0.05)
    assert (run.is_settled, run.outcome()) == (True, None)


@pytest.mark.parametrize("seed", range(4))
def test_the_pauses_between_windows_change_nothing(seed):
    days = np.random.default_rng(seed).integers(0, 5, 7).tolist()
    windows = [(0, 10**13), *((day * 10**12, (day + 1) * 10**12 + 900) for day in days)]
    day = {"weights": square(seed, 8).tolist(), "windows": windows}
    assert solve_day(day).cost == Day(**day).optimum()


def test_walks_that_do_not_fit_get_a_coarser_clock(monkeypatch):
    grains = set()
    walk_graph = labeller.walk_graph

    def noted(network, levels, first, grain):
        grains.add(grain)
        return walk_graph(network, levels, first, grain)

    monkeypatch.setattr(labeller, "walk_graph", noted)
    monkeypatch.setattr(labeller, "_FIRST_LABELS", 16)
    monkeypatch.setattr(labeller.Labeller, "_is_circling", True)
    for seed in range(6):
        day = day_of("wide", seed, 11)
        check(day, {}, Day(**day).optimum_by_sets(), good_tours=False)
    assert max(grains) >= 16 * min(grains)


def test_sweeps_go_on_when_stronger_walks_do_not_fit(monkeypatch):
    refused = []

    def no_room(_):
        refused.append(True)
        raise TooWide

    monkeypatch.setattr(WalkRoot, "_start_from_the_lp", no_room)
    day = day_of("pairs in a plane", 0, 18)
    result = solve_day(day)
    monkeypatch.undo()
    assert refused == [True]
    assert (result.optimal, result.cost) == (True, solve_day(day).cost)
