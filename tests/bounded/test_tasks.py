"""Wide stages as Dask tasks."""

import numpy as np
import pytest

import hkdask
from hkdask._bounded.stages import tasks
from hkdask._dask.choice import Workers
from hkdask._model.options import Options
from tests.bounded.helpers import solve_bounded, square, stubborn
from tests.dask.clusters import Cluster

MATRIX = stubborn(24) // 3  # with ties


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(tasks, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(tasks, "_WIDE_SECONDS", 0.002)
    monkeypatch.setattr(tasks, "_TASK_SECONDS", dict.fromkeys(["threads", "distributed"], (0.001, 0.1)))


def test_the_tour_is_the_same_on_any_workers(eager, client):
    places = {"threads": 1}, {"threads": 2}, {"threads": 3}, {"client": client}
    results = [solve_bounded(MATRIX, good_tours=False, **where) for where in places]
    assert [result.executor for result in results] == ["inline", "threads", "threads", "distributed"]
    assert all(result == results[0] for result in results)
    assert results[0].cost == hkdask.solve(MATRIX, method="full").cost


def test_an_easy_problem_never_waits_for_dask(monkeypatch):
    monkeypatch.setattr(Workers, "for_stages", pytest.fail)
    assert hkdask.solve(square(0, 100)).executor == "inline"


def test_a_task_can_run_twice(eager, monkeypatch):
    once, ran = tasks.advance_range, []

    def twice(*arguments):
        first, second = once(*arguments), once(*arguments)
        ran.append(all(map(np.array_equal, first[0], second[0])) and first[1] == second[1])
        return second

    monkeypatch.setattr(tasks, "advance_range", twice)
    solve_bounded(MATRIX, threads=2)
    assert ran and all(ran)


def test_dask_recovers_from_a_lost_worker(tmp_path, eager, monkeypatch):
    alone = solve_bounded(MATRIX, threads=1)
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(2)
        executor = Workers(Options(client=cluster.client)).for_stages()
        run, stages = executor.run, []

        def killing(jobs, finished, pinned):
            def after(job):
                if len(stages) == 2 and all(worker.poll() is None for worker in cluster.workers):
                    cluster.kill_worker()
                finished(job)

            stages.append(jobs)
            return run(jobs, after, pinned)

        monkeypatch.setattr(executor, "run", killing)
        monkeypatch.setattr(Workers, "for_stages", lambda _: executor)
        result = solve_bounded(MATRIX, client=cluster.client)
        assert len(stages) > 2 and len(cluster.client.nthreads()) == 1
    assert result == alone
