import math
import weakref

import pytest
from dask.utils import key_split

from hkdask import Instance
from hkdask._core.cells import encode
from hkdask._core.footprint import crossing_bytes
from hkdask._core.plan import Resources, make_plan
from hkdask._engine import graph, tasks
from hkdask._kernels import cpu
from tests.helpers import random_matrix, solve_with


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
