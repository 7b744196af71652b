import math
import weakref
from dataclasses import replace

import pytest
from dask.utils import key_split

from hkdask import Instance
from hkdask._dask.resources import Resources
from hkdask._full import graph, planner, tasks
from hkdask._full.cpu import kernel as cpu
from hkdask._full.plan import make_plan
from hkdask._full.table.cells import encode
from hkdask._full.table.footprint import crossing_bytes
from tests.helpers import assert_optimal, random_matrix, solve_with


def stages_of(n, workers, symmetric=True):
    cells = encode(Instance(random_matrix(0, n, symmetric=symmetric)).weights)
    plan = make_plan(n, cells.sides, cells.dtype, Resources(workers, 2, 10**12))
    names = [f"worker {number}" for number in range(workers)]
    return plan, list(graph.linked_stages(tasks.Run(cells, plan._schedule), lambda: names))


def test_stages_are_named_and_building_them_computes_nothing(monkeypatch):
    monkeypatch.setattr(tasks, "load_kernel", pytest.fail)
    plan, stages = stages_of(29, 1)
    names = [{key_split(job.key) for job in jobs} for jobs in stages]
    assert names == [{f"stage_{k:02}"} for k in range(1, 15)] + [{"join"}]
    assert sum(map(len, stages)) == plan.tasks < 150


@pytest.mark.parametrize("workers", [2, 3])
def test_only_pieces_that_were_cut_out_change_workers(workers):
    jobs = {job.key: job for stage in stages_of(30, workers)[1] for job in stage}
    crossing = {key for job in jobs.values() for key in job.needs if jobs[key].worker != job.worker}
    assert {key_split(key) for key in crossing} == {"send"}


def test_pieces_are_freed_as_they_are_read(monkeypatch):
    live, peak, allocate = {}, 0, cpu.allocate

    def counting(shapes, dtype):
        nonlocal peak
        arrays = allocate(shapes, dtype)
        for array in arrays:
            live[id(array)] = array.nbytes
            weakref.finalize(array, live.pop, id(array))
        peak = max(peak, sum(live.values()))
        return arrays

    monkeypatch.setattr(cpu, "allocate", counting)
    solve_with(random_matrix(0, 22), prefix_bits=5, threads=1)
    widest = 11 * 352716 * 2
    assert widest <= peak < 1.2 * widest
    assert not live


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("n", "workers"), [(28, 2), (29, 2), (28, 3), (29, 4), (30, 8)])
def test_the_plan_counts_the_bytes_that_the_graph_sends(n, workers, symmetric):
    plan, stages = stages_of(n, workers, symmetric)
    sends = [job for stage in stages for job in stage if key_split(job.key) == "send"]
    cells = sum(
        math.prod(plan._schedule.layout.shape(piece)) for job in sends for piece in job.function.args[-1]
    )
    assert 2 * cells == pytest.approx(crossing_bytes(plan._schedule), rel=0.1)


def test_a_task_that_runs_twice_starts_the_run_again(monkeypatch, caplog):
    extend, repeated = tasks.extend_blocks, []

    def twice_once(run, blocks, *bundles):
        if blocks[0].layer == 3 and not repeated:
            repeated.append(extend(run, blocks, *bundles))
        return extend(run, blocks, *bundles)

    monkeypatch.setattr(graph, "extend_blocks", twice_once)
    matrix = random_matrix(0, 10)
    assert_optimal(solve_with(matrix, prefix_bits=2, threads=1), matrix)
    assert "a task had to run twice. Starting again" in caplog.text


def test_blocks_are_freed_while_their_task_still_runs(monkeypatch):
    """A stage is two tasks, whose inputs alone would be half a layer each."""
    make = planner.make_plan

    def grouped(*arguments):
        plan = make(*arguments)
        return replace(plan, _schedule=replace(plan._schedule, group_bits=4))

    monkeypatch.setattr(planner, "make_plan", grouped)
    test_pieces_are_freed_as_they_are_read(monkeypatch)
