import math
import time

import distributed
import psutil
import pytest

import hkdask
from hkdask._dask.cluster import ClusterExecutor
from hkdask._dask.clusters.launch import local_cluster
from hkdask._dask.executor import Job
from hkdask._dask.resources import Resources
from tests.helpers import assert_optimal, planted, random_matrix, solve_with


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("n", [4, 9, 10])
def test_a_cluster_finds_the_tour_that_one_thread_does(client, n, symmetric):
    matrix = random_matrix(n, n, symmetric=symmetric, high=4)
    result = solve_with(matrix, client=client, prefix_bits=4)
    assert_optimal(result, matrix)
    assert (result.executor, result.tour) == ("distributed", hkdask.solve(matrix).tour)


def test_the_active_client_takes_all_but_small_problems(client):
    matrix, expected = planted(0, 24)
    with client.as_current():
        result = hkdask.solve(matrix, method="full")
        assert hkdask.solve(random_matrix(0, 8)).executor == "inline"
    assert (result.cost, result.executor) == (expected, "distributed")


def test_the_plan_uses_the_workers_of_a_client(client):
    plan = hkdask.plan(random_matrix(0, 36), client=client)
    assert (plan.workers, plan.threads, plan.fits) == (2, 1, False)


def test_a_solve_inside_a_task_does_not_wait_for_its_own_thread(client):
    def task(matrix):
        with distributed.get_client().as_current():
            return hkdask.solve(matrix, method="full")

    matrix, expected = planted(0, 23)
    result = client.submit(task, matrix).result(timeout=60)
    assert (result.cost, result.executor) == (expected, "threads")


@pytest.mark.parametrize(("n", "symmetric", "high"), [(25, True, 9), (26, True, 1024), (25, False, 10**7)])
def test_pieces_packed_for_another_worker_give_the_same_tour(client, n, symmetric, high):
    matrix = random_matrix(n, n, symmetric=symmetric, high=high)
    assert hkdask.solve(matrix, client=client, method="full") == hkdask.solve(
        matrix, threads=2, method="full"
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_a_local_cluster_listens_on_loopback_only(workers):
    matrix, expected = planted(0, 12)
    with local_cluster(Resources(workers, 2, 10**9), processes=False) as client:
        listening = [each for each in psutil.Process().net_connections() if each.status == psutil.CONN_LISTEN]
        assert {each.laddr.ip for each in listening} == {"127.0.0.1"}
        assert client.dashboard_link.startswith("http://127.0.0.1:")
        assert hkdask.solve(matrix, client=client, method="full").cost == expected


def test_small_stages_share_a_task_and_are_still_reported():
    (matrix, expected), stages = planted(0, 26), []
    with local_cluster(Resources(1, 2, 4 * 10**9), processes=False) as client:
        result = hkdask.solve(
            matrix, client=client, progress=lambda *call: stages.append(call), method="full"
        )
        (tasks,) = client.run(lambda dask_worker: dask_worker.state.executed_count).values()
        assert (result.cost, stages[-1]) == (expected, ("join", 1))
        assert tasks < hkdask.plan(matrix, client=client).tasks - 5
    assert {name for name, _ in stages} == {"join", *(f"stage {stage}/13" for stage in range(1, 14))}


class SlowToArrive:
    def __reduce__(self):
        time.sleep(1.5)
        return str, ("arrived",)


def test_results_that_are_slow_to_fetch_still_arrive(client):
    executor = ClusterExecutor(client, "cpu", wait=1, most=None, deadline=math.inf)
    job = Job(("slow", 0), SlowToArrive, 1, executor.workers()[0], work=1)
    assert executor.run([[job]], lambda _: None, pinned=True) == ["arrived"]
