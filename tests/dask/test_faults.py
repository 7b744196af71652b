"""Clusters as people configure them: nothing may hang."""

import asyncio
import logging

import dask
import distributed
import pytest
from distributed import Client, LocalCluster
from distributed.core import Status

import hkdask
from hkdask._dask import survey
from tests.dask.test_remote import once_at
from tests.helpers import planted

MATRIX, BEST = planted(0, 24)
LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}


def start(workers, **more):
    settings = {
        "threads_per_worker": 1,
        "processes": False,
        "memory_limit": "20GB",
        "silence_logs": logging.CRITICAL,
    }
    return LocalCluster(
        n_workers=workers, worker_dashboard_address="127.0.0.1:0", **LOOPBACK, **settings | more
    )


@pytest.fixture
def two():
    # With no monitor, a worker stays in the state that a test gives it.
    unwatched = {f"distributed.worker.memory.{name}": False for name in ("spill", "pause")}
    with dask.config.set(unwatched), start(2) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def set_status(client, status, count=1):
    client.run(
        lambda dask_worker: setattr(dask_worker, "status", status), workers=sorted(client.nthreads())[:count]
    )
    while list(survey.worker_states(client).values()).count(status.name) < count:
        pass


@pytest.mark.parametrize("status", [Status.paused, Status.closing_gracefully])
def test_only_running_workers_get_work(two, status):
    set_status(two, status)
    assert hkdask.plan(MATRIX, client=two).workers == 1
    assert hkdask.solve(MATRIX, client=two).cost == BEST


def test_a_worker_that_pauses_midway_is_left_out(two, caplog, monkeypatch):
    monkeypatch.setattr("hkdask._dask.flight._PAUSE_SECONDS", 1)
    result = hkdask.solve(
        planted(0, 26)[0], client=two, progress=once_at(2, lambda: set_status(two, Status.paused))
    )
    assert result.cost == planted(0, 26)[1]
    assert "paused for lack of memory" in caplog.text


def test_a_cluster_of_paused_workers_is_named(two, monkeypatch):
    monkeypatch.setattr(survey, "PAUSE_SECONDS", 0.3)
    set_status(two, Status.paused, 2)
    with pytest.raises(hkdask.ResourceError, match="paused 2 of the cluster's 2 workers"):
        hkdask.solve(MATRIX, client=two)


def test_the_plan_stays_below_the_target_and_counts_what_is_held(two, monkeypatch):
    monkeypatch.setattr(survey, "free_memory", lambda: 10**12)
    monkeypatch.setattr(survey, "PROCESS_BYTES", 10**12)
    workers = sorted(two.nthreads())
    assert survey.survey(two, workers, "cpu").memory == 0.6 * 20e9
    monkeypatch.setattr(survey, "PROCESS_BYTES", 0)
    assert survey.survey(two, workers, "cpu").memory < 0.6 * 20e9 - 50e6


def solve_on_own_cluster():
    return hkdask.solve(MATRIX, client=distributed.get_client()).cost


def solve_after_seceding():
    with distributed.worker_client() as client:
        return hkdask.solve(MATRIX, client=client).cost


@pytest.mark.parametrize("task", [solve_on_own_cluster, solve_after_seceding])
def test_a_solve_inside_a_task(two, task):
    assert two.submit(task).result(timeout=120) == BEST


def test_an_adaptive_cluster_is_asked_for_workers_and_keeps_them():
    with start(0) as cluster, Client(cluster, set_as_default=False) as client:
        cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=20)
        closable = []
        progress = once_at(
            3, lambda: closable.append(client.sync(client.scheduler.workers_to_close, target=0))
        )
        assert hkdask.solve(MATRIX, client=client, progress=progress).cost == BEST
        assert list(map(len, closable)) == [0]


def test_an_active_asynchronous_client_is_left_alone():
    async def solve():
        async with start(1, asynchronous=True) as cluster, Client(cluster, asynchronous=True):
            return hkdask.solve(MATRIX, method="full")

    assert asyncio.run(solve()).executor == "threads"


def test_a_restart_is_named(two):
    def restart():
        two.restart(wait_for_workers=False)

    with pytest.raises(hkdask.HkdaskError, match="was restarted"):
        hkdask.solve(planted(0, 26)[0], client=two, progress=once_at(2, restart))
