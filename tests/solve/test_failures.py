"""A failure never costs the route, and no wait outlasts a time limit."""

import ctypes
import errno
import json
import math
import signal
import subprocess
import time

import pytest
from distributed import Event

import hkdask
from hkdask._base import clock, compiling
from hkdask._base.errors import TimeUp
from hkdask._cli.output import exit_status
from hkdask._dask.cluster import ClusterExecutor
from hkdask._full import tasks
from hkdask._store import folders
from tests import naive
from tests.bounded.helpers import solve_bounded, stubborn
from tests.dask.clusters import Cluster
from tests.helpers import COMMAND, PATIENCE, planted, run_cli, until, write_tsplib

# Neither is proved for a long time.
PROBLEMS = {"full": stubborn(28), "bounded": stubborn(60)}
each_method = pytest.mark.parametrize("method", PROBLEMS)


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(1)
        yield cluster


def assert_is_a_route(result, matrix):
    assert sorted(result.tour) == list(range(len(matrix)))
    assert result.lower_bound <= result.cost == naive.route_cost(matrix, result.tour)


def has_our_tasks(client):
    keys = client.run_on_scheduler(lambda dask_scheduler: list(map(str, dask_scheduler.tasks)))
    return any("bound_" in key or "stage_" in key for key in keys)


def command_on(cluster, method, *flags):
    file = write_tsplib(cluster.folder / "problem", PROBLEMS[method])
    command = [*COMMAND, "solve", file, "--method", method, "--scheduler", cluster.address, "--json", *flags]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def occupy(cluster):
    """Another client's task, which lasts until the test ends."""
    task = cluster.client.submit(lambda: (Event("began").set(), time.sleep(10 * PATIENCE)))
    Event("began", cluster.client).wait(PATIENCE)
    return task


@pytest.mark.parametrize(
    ("method", "fault", "message"),
    [
        ("full", "scheduler", "connection to the cluster was lost"),
        ("bounded", "scheduler", "connection to the cluster was lost"),
        ("full", "workers", "0 of 1 workers"),
        ("bounded", "workers", "0 of 1 workers"),
    ],
)
def test_the_command_prints_and_writes_the_route_when_the_cluster_goes(cluster, method, fault, message):
    out = cluster.folder / "route.json"
    _busy = occupy(cluster)
    with command_on(cluster, method, "--wait=0.5", "--out", out) as process:
        until(lambda: has_our_tasks(cluster.client))
        (cluster.scheduler if fault == "scheduler" else cluster.workers[0]).kill()
        printed, log = process.communicate(timeout=PATIENCE)
    assert (process.returncode, "Traceback" in log) == (1, False), log
    assert message in log
    route = json.loads(printed)
    assert route["tour"] == json.loads(out.read_text())["tour"]
    assert route["cost"] == naive.route_cost(PROBLEMS[method], route["tour"])


def test_no_workers_for_the_first_wide_stage_is_a_failure_and_not_a_refusal(tmp_path):
    with Cluster(tmp_path) as cluster, pytest.raises(hkdask.HkdaskError, match="0 of 1 workers") as caught:
        solve_bounded(PROBLEMS["bounded"], client=cluster.client, wait=0.1)
    assert exit_status(caught.value) == 1
    assert_is_a_route(caught.value.result, PROBLEMS["bounded"])


def fill_the_disk(self, name, parts, synced=False, write=folders.LocalFolder.write_parts):
    if name != "zarr.json":
        raise OSError(errno.ENOSPC, "No space left on device")
    write(self, name, parts, synced)


@each_method
def test_a_full_disk_does_not_cost_the_route(tmp_path, monkeypatch, method):
    matrix = planted(0, 20)[0] if method == "full" else PROBLEMS[method]
    file = write_tsplib(tmp_path / "problem", matrix)
    full = {"hkdask._store.folders.LocalFolder.write_parts": fill_the_disk}
    flags = "--method", method, "--store", tmp_path / "a", "--out", tmp_path / "route.csv"
    done = run_cli("solve", file, *flags, constants=full, status=1)
    assert "is full" in done.stderr
    assert "Total" in done.stdout
    assert (tmp_path / "route.csv").exists()

    monkeypatch.setattr(folders.LocalFolder, "write_parts", fill_the_disk)
    with pytest.raises(hkdask.StoreError, match="is full") as caught:
        hkdask.solve(matrix, method=method, store=tmp_path / "b")
    assert_is_a_route(caught.value.result, matrix)
    assert [path.name for path in (tmp_path / "b").rglob("*") if path.is_file()] == ["zarr.json"]


def test_an_error_of_the_users_own_has_the_route_too():
    def progress(stage, _done):
        if "best" in stage:
            raise RuntimeError

    with pytest.raises(RuntimeError) as caught:
        hkdask.solve(PROBLEMS["bounded"], progress=progress)
    assert_is_a_route(caught.value.result, PROBLEMS["bounded"])


@pytest.mark.parametrize(("error", "raised"), [(MemoryError, hkdask.ResourceError), (OSError, OSError)])
def test_a_full_sweep_that_the_system_fails_has_a_route(monkeypatch, error, raised):
    def failing(*_):
        raise error

    monkeypatch.setattr("hkdask._solve.one.solve_full", failing)
    matrix = stubborn(20)
    with pytest.raises(raised) as caught:
        hkdask.solve(matrix, method="full")
    assert_is_a_route(caught.value.result, matrix)


def test_a_refusal_has_no_route():
    with pytest.raises(hkdask.ResourceError) as caught:
        hkdask.solve(stubborn(60), method="full")
    assert caught.value.result is None


@each_method
def test_a_time_limit_ends_the_wait_behind_another_clients_task(cluster, method):
    busy = occupy(cluster)
    result = hkdask.solve(PROBLEMS[method], method=method, client=cluster.client, time_limit=1.5)
    assert not busy.done()
    assert_is_a_route(result, PROBLEMS[method])


@each_method
def test_a_time_limit_ends_the_wait_for_a_worker_that_does_not_answer(cluster, method):
    def hold_the_gil():
        Event("began").set()
        ctypes.PyDLL(None).sleep(PATIENCE)

    busy = cluster.client.submit(hold_the_gil)
    Event("began", cluster.client).wait(PATIENCE)
    result = hkdask.solve(PROBLEMS[method], method=method, client=cluster.client, time_limit=1)
    assert not busy.done()
    assert_is_a_route(result, PROBLEMS[method])


@pytest.mark.parametrize("method", ["auto", "full", "bounded"])
def test_a_time_limit_ends_the_wait_for_workers(tmp_path, method):
    matrix = PROBLEMS.get(method, PROBLEMS["full"])
    with Cluster(tmp_path) as cluster:
        result = hkdask.solve(matrix, method=method, client=cluster.client, time_limit=1)
    assert_is_a_route(result, matrix)


def test_ctrl_c_on_a_busy_cluster_ends_the_process(cluster):
    busy = occupy(cluster)
    with command_on(cluster, "bounded") as process:
        until(lambda: has_our_tasks(cluster.client))
        process.send_signal(signal.SIGINT)
        printed, _ = process.communicate(timeout=PATIENCE)
    assert (process.returncode, busy.done()) == (130, False)
    assert sorted(json.loads(printed)["tour"]) == list(range(60))


def test_the_clock_stops_while_a_worker_compiles(client, monkeypatch):
    """The workers are in this process, so this pretends to compile in a way that stops no clock itself."""
    extend_block = tasks.extend_block
    stopped = []

    def is_stopped():
        before = clock.now()
        time.sleep(0.01)
        return clock.now() == before

    def compiling_first(*arguments, **keywords):
        if not stopped:
            compiling.begin()
            until(is_stopped)
            stopped.append(True)
            compiling.end()
        return extend_block(*arguments, **keywords)

    matrix, optimum = planted(0, 23)
    hkdask.solve(matrix, method="full", client=client)
    monkeypatch.setattr(tasks, "extend_block", compiling_first)
    assert hkdask.solve(matrix, method="full", client=client, time_limit=math.inf).cost == optimum
    assert stopped
    assert not is_stopped()


def test_the_clock_runs_again_when_the_compiling_worker_has_gone(tmp_path):
    with Cluster(tmp_path) as cluster:
        executor = ClusterExecutor(cluster.client, "cpu", wait=10, most=None, deadline=math.inf)
        deadline = executor._deadline
        deadline._set_paused(True)
        deadline._moment = clock.now() + 0.1
        try:
            with pytest.raises(TimeUp):
                executor.workers()
        finally:
            deadline.end_wait()
