"""One solve from end to end: cells, plan, stages, tour, check.

Dask and Numba are imported where they are first needed, so that a refusal or a small problem is quick.
"""

import sys
import time
from typing import TYPE_CHECKING, Any

import numpy as np

from hkdask._core.cells import FLOAT_CELL, INTEGER_CELLS, Cells, encode, is_whole
from hkdask._core.join import Meeting
from hkdask._core.plan import MAX_CITIES, MIN_STAGED_CITIES, Plan, Resources, is_small, make_plan
from hkdask._core.problem import Problem
from hkdask._errors import NoTourError, ResourceError
from hkdask._instance import Instance
from hkdask._options import Options
from hkdask._result import Result

if TYPE_CHECKING:
    from hkdask._engine.executor import Executor


def choose_executor(options: Options) -> "Executor":
    client = options.client
    if client is None and options.threads is None and options.memory_limit is None:
        client = _active_client()
    if client is not None:
        from hkdask._engine.cluster import ClusterExecutor

        return ClusterExecutor(client)
    from hkdask._engine.machine import local_resources
    from hkdask._engine.threads import ThreadExecutor

    return ThreadExecutor(local_resources(None, options.threads, options.memory_limit))


def _active_client() -> Any:
    distributed = sys.modules.get("distributed")
    # Inside a task, the new tasks could be waiting for the very thread that waits for them.
    if distributed is None or hasattr(distributed.worker.thread_state, "key"):
        return None
    try:
        return distributed.Client.current()
    except ValueError:
        return None


def plan_problem(problem: Problem, options: Options, resources: Resources) -> Plan:
    matrix = problem.matrix
    if len(matrix) <= MAX_CITIES:
        return _plan_cells(encode(matrix, options.narrowest), options, resources)
    # Far out of reach whatever the cell type, so spare the search for one.
    sides, cell = 2 - int((matrix == matrix.T).all()), INTEGER_CELLS[0] if is_whole(matrix) else FLOAT_CELL
    return make_plan(len(matrix), sides, cell, resources)


def _plan_cells(cells: Cells, options: Options, resources: Resources) -> Plan:
    return make_plan(cells.n, cells.sides, cells.dtype, resources, options.prefix_bits)


def require_fit(plan: Plan) -> Plan:
    if not plan.fits:
        raise ResourceError(plan.reason)
    return plan


def solve_problem(problem: Problem, options: Options) -> Result:
    started = time.perf_counter()
    if len(problem.matrix) > MAX_CITIES:
        require_fit(plan_problem(problem, options, Resources(1, 1, 0)))
    problem.check_reachable()
    cells = encode(problem.matrix, options.narrowest)
    try:
        found, executor = _search(cells, options)
    except MemoryError as error:
        raise ResourceError("Memory ran out, though the plan had room. Free some, or use a store.") from error
    if found is None:
        if cells.holds_optimum:
            raise NoTourError("No tour exists: the edges that are there cannot visit every city once.")
        # Every tour saturated, or there is none. The same edges at no cost tell which.
        solve_problem(Problem(Instance(np.where(problem.matrix == np.inf, np.inf, 0))), options)
        raise problem.too_large()
    route = problem.route(found[1])
    legs, labels = problem.legs(route), problem.instance.labels
    return Result(
        cost=problem.checked_cost(route, legs, cells.decode(found[0].cost)),
        tour=route,
        labels=[labels[city] for city in route],
        legs=legs,
        seconds=time.perf_counter() - started,
        executor=executor,
    )


def _search(cells: Cells, options: Options) -> tuple[tuple[Meeting, list[int]] | None, str]:
    if cells.n == 1:
        return (Meeting(0, 0, 0), [0]), "inline"
    chosen = options.client is not None or options.prefix_bits is not None
    if cells.n < MIN_STAGED_CITIES or (not chosen and is_small(cells.n, cells.sides, cells.dtype)):
        from hkdask._kernels.table import solve_inline

        return solve_inline(cells), "inline"
    executor = choose_executor(options)
    plan = require_fit(_plan_cells(cells, options, executor.resources()))

    from hkdask._engine.driver import run_in_memory
    from hkdask._engine.tasks import Run

    return run_in_memory(Run(cells, plan._schedule), executor, options.progress), executor.name
