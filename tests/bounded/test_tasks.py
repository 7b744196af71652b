"""Wide stages as Dask tasks."""

import numpy as np
import pytest

import hkdask
from hkdask._bounded import search
from hkdask._bounded.stages import cutoff, runner
from hkdask._bounded.stages.wide import graph, stages, task
from hkdask._dask.choice import Workers
from hkdask._dask.cluster import ClusterExecutor
from tests.bounded.helpers import KINDS, ROUTES, check, oracle, problem_of, solve_bounded, square, stubborn
from tests.helpers import until
from tests.rules.helpers import day_of, solve_day

MATRIX = stubborn(22) // 3  # with ties


@pytest.fixture
def eager(monkeypatch):
    """Stages with very little work are wide."""
    monkeypatch.setattr(runner, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(runner, "_WIDE_SECONDS", 0.002)
    monkeypatch.setattr(runner, "_TASK_SECONDS", {"inline": 1e9, "threads": 0.001, "distributed": 0.002})


@pytest.fixture
def all_wide(monkeypatch):
    monkeypatch.setattr(runner.StageRunner, "_is_quick", lambda *_: False)
    monkeypatch.setattr(runner.StageRunner, "_pieces", lambda *_: 3)


@pytest.fixture
def layers(monkeypatch):
    """What each sweep has proved, and the work so far. They show any difference between two searches."""
    seen = []
    run = runner.StageRunner.run

    def noting(self, *arguments):
        swept = run(self, *arguments)
        seen.append((swept.lower, swept.dropped, self._effort.evaluations))
        return swept

    monkeypatch.setattr(runner.StageRunner, "run", noting)
    return seen


def solve_everywhere(solve, places, layers):
    results = []
    histories = []
    for where in places:
        results.append(solve(**where))
        histories.append(layers.copy())
        layers.clear()
    assert all(result == results[0] for result in results)
    assert all(history == histories[0] for history in histories)
    assert any(dropped is not None for _, dropped, _ in histories[0]) or len(histories[0]) > 2
    return results


def test_the_search_is_the_same_on_any_workers(eager, client, layers, tmp_path):
    places = [{"threads": 1}, {"threads": 2}, {"threads": 3, "store": tmp_path}, {"client": client}]
    results = solve_everywhere(lambda **at: solve_bounded(MATRIX, good_tours=False, **at), places, layers)
    assert [result.executor for result in results] == ["inline", "threads", "threads", "distributed"]
    assert results[0].cost == hkdask.solve(MATRIX, method="full").cost
    until(lambda: not any(client.has_what().values()))


def test_the_search_is_the_same_when_cutoffs_are_sampled_and_pieces_drop_too_much(eager, layers, monkeypatch):
    monkeypatch.setattr(runner, "_WIDE_SECONDS", 0.0002)
    monkeypatch.setattr(runner, "_TASK_SECONDS", {"inline": 1e9, "threads": 0.0001})
    monkeypatch.setattr(search, "_FIRST_OPEN_WIDTH", 64)
    monkeypatch.setattr(cutoff, "_SAMPLE", 4)
    monkeypatch.setattr(stages, "_LEAST_CHILDREN_BYTES", 1)
    monkeypatch.setattr(stages, "SPARE_CHILDREN", 0.5)
    monkeypatch.setattr(task, "_CACHED_BYTES", 1)
    monkeypatch.setattr(task, "_LEAST_SLICE", 10)
    extended = stages.WideStages._extended
    spares = set()
    cutoffs = set()

    def noting(self, sweep, count, spare):
        spares.add(spare)
        cutoffs.add(sweep.layer.cutoff)
        return extended(self, sweep, count, spare)

    monkeypatch.setattr(stages.WideStages, "_extended", noting)
    places = [{"threads": 1}, {"threads": 2}]
    day = day_of("pairs in a plane", 0, 18)
    results = solve_everywhere(lambda **at: solve_day(day, most_rounds=1, **at), places, layers)
    assert [result.executor for result in results] == ["inline", "threads"]
    assert len(spares) > 1
    assert cutoffs - {None}
    assert results[0].cost == solve_day(day).cost


@pytest.mark.parametrize("kind", KINDS)
def test_wide_stages_agree_with_the_oracle(all_wide, kind):
    for seed, route in enumerate(ROUTES.values()):
        matrix = problem_of(kind, seed, 8, seed % 2)
        width = {"most_width": 2} if seed % 3 == 0 else {}
        proved = check(matrix, route, oracle(matrix, route), threads=1, good_tours=False, cuts=False, **width)
        assert proved or width


@pytest.mark.parametrize("width", [1, 100, 20_000, 70_000])
def test_a_cutoff_keeps_about_the_width_however_the_states_are_split(width):
    rng = np.random.default_rng(width)
    ranks = cutoff.Ranks(rng.integers(0, 5, 300_000), rng.integers(0, 2**64, 300_000, np.uint64))
    whole = cutoff.cutoff_from(cutoff.sample_of(ranks, width), width)
    pieces = [ranks.at(rows) for rows in np.array_split(rng.permutation(300_000), 7)]
    samples = [cutoff.merged([cutoff.sample_of(piece, width)], width) for piece in pieces]
    assert cutoff.cutoff_from(cutoff.merged(samples, width), width) == whole
    assert len(ranks.rows_below(whole)) == pytest.approx(width, rel=0.05)


def test_an_easy_problem_never_waits_for_dask(monkeypatch):
    monkeypatch.setattr(Workers, "for_stages", pytest.fail)
    assert hkdask.solve(square(0, 100)).executor == "inline"


def test_a_task_can_run_twice(eager, monkeypatch):
    ran = []

    def twice(*arguments):
        first = task.extend_piece(*arguments)
        second = task.extend_piece(*arguments)
        ran.append(
            np.array_equal(first.part.rows, second.part.rows) and np.array_equal(first.prev, second.prev)
        )
        return second

    monkeypatch.setattr(graph, "extend_piece", twice)
    solve_bounded(MATRIX, threads=2)
    assert ran
    assert all(ran)


def test_a_worker_gets_the_bound_once_for_a_sweep_and_the_caller_gets_no_wide_layer(
    eager, client, monkeypatch
):
    put = ClusterExecutor.put
    gathered = stages.WideStages.gathered
    advanced = stages.WideStages.advanced
    sent = []
    here = []
    there = []

    def putting(self, value, worker):
        sent.append((value, worker))
        return put(self, value, worker)

    monkeypatch.setattr(ClusterExecutor, "put", putting)
    monkeypatch.setattr(stages.WideStages, "gathered", lambda *a: here.append(a[1].size) or gathered(*a))
    monkeypatch.setattr(stages.WideStages, "advanced", lambda *a: there.append(a[1].size) or advanced(*a))
    solve_bounded(MATRIX, client=client, good_tours=False, cuts=False)
    bounds = [(id(value), worker) for value, worker in sent if not isinstance(value, list)]
    assert len(set(bounds)) == len(bounds) < len(there)
    assert len({worker for _, worker in bounds}) == 2
    assert 2 * max(here) < max(there)
