"""Running on clusters that `dask scheduler` and `dask worker` started."""

import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Security

import hkdask
from tests.dask.clusters import Cluster
from tests.helpers import COMMAND, cli_json, planted, run_cli, solve_with, until, write_tsplib


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as cluster:
        yield cluster


def once_at(stage, action):
    """A progress function that acts when a stage is first under way."""

    def progress(name, _done):
        if name != "join" and int(name.split()[1].split("/")[0]) >= stage and not progress.acted:
            progress.acted = True
            action()

    progress.acted = False
    return progress


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.parametrize(
    ("n", "workers", "stored"),
    [(26, 3, False), (24, 3, True)]
    + [pytest.param(28, w, s, marks=pytest.mark.slow) for w in (2, 3, 4) for s in (False, True)],
)
def test_the_optimum_with_all_workers_and_with_one_killed(cluster, tmp_path, n, workers, stored):
    matrix, expected = planted(workers, n)
    cluster.add_workers(workers)
    stores = [tmp_path / name if stored else None for name in "ab"]
    assert hkdask.solve(matrix, client=cluster.client, store=stores[0], method="full").cost == expected
    assert all(tasks_run(cluster.client).values())
    killing = once_at(n // 2 - 2, cluster.kill_worker)
    assert (
        hkdask.solve(matrix, client=cluster.client, store=stores[1], progress=killing, method="full").cost
        == expected
    )
    assert killing.acted


def test_a_worker_that_joins_takes_a_share(cluster, monkeypatch):
    # Scaled down with the problem, so that its stages are still placed in several batches.
    monkeypatch.setattr("hkdask._dask.cluster._LITTLE_WORK", 200_000_000)
    monkeypatch.setattr("hkdask._dask.cluster._BATCH_WORK", 1_000_000_000)
    monkeypatch.setattr("hkdask._dask.cluster._ROLL_CALL_SECONDS", 0)
    matrix, expected = planted(0, 27)
    cluster.add_workers(1)
    joining = once_at(2, lambda: cluster.add_workers(1))
    assert solve_with(matrix, client=cluster.client, progress=joining, prefix_bits=4).cost == expected
    assert min(tasks_run(cluster.client).values()) > 10


def test_two_solves_share_a_cluster_and_leave_it_as_it_was(cluster):
    problems = [planted(seed, 24, symmetric=seed) for seed in (0, 1)]
    cluster.add_workers(2)
    theirs = cluster.client.submit(abs, -7)
    with ThreadPoolExecutor() as pool:
        results = pool.map(
            lambda problem: hkdask.solve(problem[0], client=cluster.client, method="full"), problems
        )
    assert [result.cost for result in results] == [expected for _, expected in problems]

    def keys():
        return list(cluster.client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks)))

    until(lambda: len(keys()) == 1)
    assert (keys(), theirs.result(), len(cluster.client.nthreads())) == ([theirs.key], 7, 2)


def test_tls_and_queued_workers(tmp_path):
    security = Security.temporary()
    (tmp_path / "cert.pem").write_text(security.tls_ca_file)
    (tmp_path / "key.pem").write_text(security.tls_client_key)
    tls = [
        f"--tls-{flag}={tmp_path}/{name}.pem"
        for flag, name in (("ca-file", "cert"), ("cert", "cert"), ("key", "key"))
    ]
    matrix, expected = planted(0, 23)
    file = write_tsplib(tmp_path / "problem", matrix)
    with Cluster(tmp_path, tls, security, dashboard=True) as cluster:
        assert cluster.address.startswith("tls://")
        assert "--tls-ca-file" in run_cli("solve", file, "--scheduler", cluster.address, status=2).stderr
        remote = ["--scheduler-file", cluster.file, *tls]
        assert "0 of 1 workers after 0.2 s" in run_cli("solve", file, *remote, "--wait=0.2", status=2).stderr
        command = [*COMMAND, "solve", file, *remote, "--method=full", "--min-workers=2"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            next(
                line for line in process.stderr if line.startswith("Waiting up to 300 s for workers: 0 of 2")
            )
            cluster.add_workers(2)
            output, log = process.communicate(timeout=120)
        assert f"Total  {expected}\n" in output
        assert "Dashboard: http://127.0.0.1:" in log
        assert cli_json("plan", file, *remote)["workers"] == 2
        assert run_cli("doctor", *remote).stdout.count(": ok\n") == 2


@pytest.mark.parametrize(
    ("source", "message"),
    [("__version__ = '0.0.1'", "has hkdask 0.0.1"), ("raise ImportError('absent')", "cannot import hkdask")],
)
def test_a_worker_without_our_version_is_named(cluster, tmp_path, source, message):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "hkdask.py").write_text(source)
    cluster.add_workers(1, first_on_path=[tmp_path / "other"])
    with pytest.raises(hkdask.ResourceError, match=f"worker tcp://127.0.0.1:.* {message}"):
        hkdask.solve(planted(0, 9)[0], client=cluster.client)
    assert message in run_cli("doctor", "--scheduler", cluster.address, status=1).stdout


def test_losing_every_worker_ends_the_run(cluster):
    cluster.add_workers(1)
    with pytest.raises(hkdask.HkdaskError, match="0 of 1 workers"):
        solve_with(
            planted(0, 28)[0], client=cluster.client, wait=0.5, progress=once_at(2, cluster.kill_worker)
        )


def test_losing_the_scheduler_ends_the_run(cluster):
    cluster.add_workers(1)
    command = [*COMMAND, "solve", "--random=30", "--method=full", "--scheduler", cluster.address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("stage 5/"))
        cluster.scheduler.kill()
        log = process.communicate(timeout=120)[1]
    assert process.returncode == 1, log
    assert "Traceback" not in log
    assert "hkdask: The c" in log


def test_a_dead_address():
    with socket.socket() as ours:  # bound, so that nobody else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        impatient = {"hkdask._dask.clusters.connect._CONNECT_SECONDS": 0.2}
        done = run_cli("solve", "--random=9", "--scheduler", address, status=2, constants=impatient)
    assert "Cannot reach a Dask scheduler" in done.stderr


def test_a_performance_report_names_the_stages(tmp_path):
    run_cli("solve", "--random=12", "--report", tmp_path / "report.html")
    assert "stage_06" in (tmp_path / "report.html").read_text()
